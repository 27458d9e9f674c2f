//! Estimates what synthesis will make of a block, in a fraction of the time that synthesis takes.
//!
//! ```text
//! expressions ─ gates and registers ─ merge equal and constant registers ─ cover with lookup tables
//! ```

mod blast;
mod cover;
mod gates;

use std::ops::Add;

use rust_hdl::core::prelude::Block;

use super::lower::Lowered;
use super::netlist::{Net, Netlist};
use super::signal::Role;
use super::stage;

/// The logic of one module, without the [`Module`](super::Module)s and primitives inside it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Area {
    /// Lookup tables of four inputs.
    pub tables: usize,
    /// The bits of its adders and comparisons, each of which takes a cell of a carry chain.
    pub carries: usize,
    /// Its flip-flops.
    pub flip_flops: usize,
    /// Those that do not have a table or a carry to themselves, with which to share a cell.
    pub lone_flip_flops: usize,
    /// Those of them inside a delay line, where RAM could stand in. A line's first three and its last
    /// are not counted, so short lines have none.
    pub delay_flip_flops: usize,
    /// The bits that its modules and primitives put out.
    pub instance_bits: usize,
    /// The bits of its own input and output ports.
    pub port_bits: [usize; 2],
}

/// A module with another inside it, whose ports are therefore not counted.
impl Add for Area {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            tables: self.tables + other.tables,
            carries: self.carries + other.carries,
            flip_flops: self.flip_flops + other.flip_flops,
            lone_flip_flops: self.lone_flip_flops + other.lone_flip_flops,
            delay_flip_flops: self.delay_flip_flops + other.delay_flip_flops,
            instance_bits: self.instance_bits + other.instance_bits,
            port_bits: self.port_bits,
        }
    }
}

/// Estimates a block's logic. An output port counts only if `is_used` holds for its path, in which
/// `$` joins the fields' names.
pub fn area(top: &dyn Block, is_used: impl Fn(&str) -> bool) -> Area {
    let mut netlist = Netlist::of(top);
    let clock = netlist.clock();
    stage::align(&mut netlist, clock);
    let mut circuit = blast::circuit(Lowered::new(&netlist, clock), is_used);
    while let Some(smaller) = circuit.merged() {
        circuit = smaller;
    }
    let bits = |is_counted: &dyn Fn(&Net) -> bool| {
        netlist.nets.iter().filter(|net| is_counted(net)).map(|net| net.bits).sum()
    };
    Area {
        instance_bits: bits(&|net| net.source.is_some()),
        port_bits: [Role::Input, Role::Output]
            .map(|role| bits(&|net| net.port && net.role == role)),
        ..cover::area(&circuit)
    }
}
