//! All of the frame input that runs on the frames' clock.

use wiresketch_model::Design;

use super::parser::{FramePorts, Parser};
use super::{COUNTS, GRAY_BITS};
use crate::blocks::Delay;
use crate::rtl::prelude::*;
use crate::stream::Fields;

/// A count that another clock may sample at any time, because one bit changes at once.
#[derive(Clone, LogicBlock)]
struct GrayCount {
    pub rst: Input<Bit>,
    pub event: Reg<Bit>,
    pub gray: Reg,
    count: Reg,
}

impl Logic for GrayCount {
    #[hdl_gen]
    fn update(&mut self) {
        self.count.next = self.count.val() + self.event.val();
        self.gray.next = self.count.val() ^ (self.count.val() >> 1);
        if self.rst.val() {
            self.count.next = 0.into();
            self.gray.next = 0.into();
        }
    }
}

/// The parser, and the writing side of a queue of one key. Every output but `ready` comes straight
/// from a register.
#[derive(Clone, LogicBlock)]
pub(super) struct Receiver {
    part: Part,
    /// From the core's clock. It must stay high until `resetting` shows it.
    pub reset: Input<Bit>,
    pub resetting: Output<Bit>,
    pub s_axis: FramePorts,
    pub ready: Output<Bit>,
    /// Stands still from when `written` changes until `read` equals it.
    pub record: Output,
    pub written: Output<Bit>,
    /// From the core's clock.
    pub read: Input<Bit>,
    /// The low bits of each of [`COUNTS`] in Gray code, the first lowest.
    pub counts: Output,
    reset_seen: Reg,
    rst: Wire<Bit>,
    read_seen: Delay<Bit>,
    parser: Parser,
    free: Wire<Bit>,
    load: Reg<Bit>,
    held: Reg<Fields>,
    pointer: Reg<Bit>,
    count: Vec<GrayCount>,
    gray_bits: Const,
    stages: Const,
}

impl Receiver {
    /// `stages` flip-flops stand between the clocks.
    pub fn new(record: Fields, design: &Design, stages: usize) -> Self {
        let count = GrayCount {
            rst: bit(),
            event: bit(),
            gray: word(GRAY_BITS),
            count: word(GRAY_BITS).wrapping(),
        };
        let about = "The frame input, on the clock of the frames: hands each key to the core.";
        Self {
            part: Part::new("frames", about),
            reset: bit(),
            resetting: bit(),
            s_axis: FramePorts::new(),
            ready: bit(),
            record: word(record.bits()),
            written: bit(),
            read: bit(),
            counts: word(COUNTS.len() * GRAY_BITS),
            // The core reads it while this clock may never have run.
            reset_seen: word(stages).starting_at(0).wrapping(),
            rst: bit(),
            read_seen: Delay::new(false, stages),
            parser: Parser::new(record, design),
            free: bit(),
            load: bit(),
            held: shaped(record),
            pointer: bit(),
            count: many(COUNTS.len(), count),
            gray_bits: Const::new(GRAY_BITS),
            stages: Const::new(stages),
        }
    }
}

impl Logic for Receiver {
    #[hdl_gen]
    fn update(&mut self) {
        self.reset_seen.next = (self.reset_seen.val() << 1) | self.reset.val();
        self.rst.next =
            ((self.reset_seen.val() << 1) | self.reset.val()).get_bit(self.stages.val());
        self.resetting.next = self.rst.val();
        self.ready.next = !self.rst.val();

        self.parser.rst.next = self.rst.val();
        self.parser.s_axis.tdata.next = self.s_axis.tdata.val();
        self.parser.s_axis.tvalid.next = self.s_axis.tvalid.val();
        self.parser.s_axis.tlast.next = self.s_axis.tlast.val();
        self.parser.s_axis.tuser.next = self.s_axis.tuser.val();

        self.read_seen.d.next = self.read.val();
        self.free.next = self.pointer.val() == self.read_seen.q.val();
        self.load.next = self.parser.outcome.val().keyed && self.free.val() && !self.rst.val();
        if self.load.val() {
            self.held.next = self.parser.record.val();
        }
        self.pointer.next = (self.pointer.val() ^ self.load.val()) && !self.rst.val();
        self.record.next = self.held.val().to_bits();
        self.written.next = self.pointer.val();

        self.count[0].event.next = self.parser.outcome.val().to_bits().any();
        self.count[1].event.next = self.parser.outcome.val().keyed && !self.free.val();
        for i in 2..self.count.len() {
            self.count[i].event.next = self.parser.outcome.val().to_bits().get_bit(i - 1);
        }
        for i in 0..self.count.len() {
            self.count[i].rst.next = self.rst.val();
            if self.rst.val() {
                self.count[i].event.next = false;
            }
            self.counts.next =
                self.counts.val() | (self.count[i].gray.val() << (self.gray_bits.val() * i));
        }
    }
}
