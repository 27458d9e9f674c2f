//! The registers that belong to the core as a whole, not to one sketch.

use crate::bus::{Decoder, Request, Widths};
use crate::registers::RegisterMap;
use crate::rtl::prelude::*;

/// Each register's decoder, under the register's name.
#[derive(LogicBlock)]
pub struct Control {
    part: Part,
    pub rst: Input<Bit>,
    pub access: Input<Request>,
    /// Those of all its registers, side by side.
    pub replies: Output,
    pub replies_bits: Const,
    pub control: Decoder,
    pub command: Decoder,
    pub seed: Decoder,
    pub status: Decoder,
    pub keys: Decoder,
    pub drops: Decoder,
    pub query_key: Vec<Decoder>,
    constant: Vec<Decoder>,
    reply_bits: Const,
}

/// Ties each of the listed decoders, and each in the listed `Vec`s, to the bus.
macro_rules! on_the_bus {
    ($($one:ident),*; $($many:ident),*) => {
        impl Control {
            pub fn new(map: &RegisterMap, widths: Widths) -> Self {
                let decoder = |register| Decoder::new(register, widths);
                let constant = [&map.id, &map.version, &map.design, &map.clock_hz].map(decoder);
                let count = [$(&map.$one),*].len() + map.query_key.iter().len() + constant.len();
                let about = "The registers of the whole core: control, status, seed and counts.";
                Self {
                    part: Part::new("registers", about),
                    rst: bit(),
                    access: shaped(widths.request()),
                    replies: word(count * widths.reply().bits()),
                    replies_bits: Const::new(count * widths.reply().bits()),
                    $($one: decoder(&map.$one),)*
                    query_key: map.query_key.iter().map(decoder).collect(),
                    constant: constant.into(),
                    reply_bits: Const::new(widths.reply().bits()),
                }
            }
        }

        impl Logic for Control {
            #[hdl_gen]
            fn update(&mut self) {
                $(
                    self.$one.rst.next = self.rst.val();
                    self.$one.access.next = self.access.val();
                    self.replies.next = (self.replies.val() << self.reply_bits.val())
                        | self.$one.reply.val().to_bits();
                )*
                $(for i in 0..self.$many.len() {
                    self.$many[i].rst.next = self.rst.val();
                    self.$many[i].access.next = self.access.val();
                    self.replies.next = (self.replies.val() << self.reply_bits.val())
                        | self.$many[i].reply.val().to_bits();
                })*
            }
        }
    };
}

on_the_bus!(control, command, seed, status, keys, drops; query_key, constant);
