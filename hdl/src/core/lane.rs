//! One lane of a sketch, and the merging of several lanes' state.

use crate::blocks::{Combine, Delay, Slot, Tree};
use crate::rtl::prelude::*;
use crate::sketch::{About, Sketch};
use crate::stream::Fields;

/// Brings a slot to a sketch together with its hashes, and gives it a row if it has no key.
#[derive(LogicBlock)]
pub struct Lane {
    pub rst: Input<Bit>,
    /// The slot at the front, and this lane's `key` and `tick` in it.
    pub slot: Input<Slot>,
    pub key: Input<Bit>,
    pub tick: Input<Bit>,
    pub record: Input<Fields>,
    pub hash: Delay,
    pub of: Delay,

    /// The row that a read asks for.
    pub row: Input,
    pub sketch: Sketch,
    /// Whether the sketch's result is a key's.
    pub valid: Output<Bit>,
    flags: Delay<Slot>,
    weight: Delay,
    placed: Reg<Slot>,
    sweep: Reg,
    keys: Reg,
    in_bytes: Const<Bit>,
    latency: Const,
}

/// Clocks from the front to a sketch, and to its two hashes.
#[derive(Clone, Copy, Debug)]
pub struct Arrival {
    pub slot: usize,
    pub hash: usize,
    pub of: usize,
}

impl Lane {
    pub fn new(sketch: Sketch, arrival: Arrival, record: Fields, in_bytes: bool) -> Self {
        let (slot, latency) = (sketch.io.slot.val(), arrival.slot + sketch.about.latency);
        Self {
            rst: bit(),
            slot: shaped(Slot::default()),
            key: bit(),
            tick: bit(),
            record: shaped(record),
            flags: Delay::new(Slot::default(), arrival.slot - 1),
            hash: Delay::new(sketch.io.hash.val(), arrival.slot - arrival.hash),
            of: Delay::new(sketch.io.of.val(), arrival.slot - arrival.of),
            weight: Delay::new(sketch.io.weight.val(), arrival.slot),
            row: shaped(slot.row),
            sketch,
            valid: bit(),
            placed: shaped(slot),
            sweep: shaped(slot.row).wrapping(),
            keys: word(latency).wrapping(),
            in_bytes: Const::flag(in_bytes),
            latency: Const::new(latency),
        }
    }
}

impl Logic for Lane {
    #[hdl_gen]
    fn update(&mut self) {
        self.flags.d.next = self.slot.val();
        self.flags.d.next.key = self.key.val();
        self.flags.d.next.tick = self.tick.val();
        if self.in_bytes.val() {
            self.weight.d.next = self.record.val().bytes;
        } else {
            self.weight.d.next = self.record.val().packets;
        }

        self.placed.next = self.flags.q.val();
        self.placed.next.row = self.sweep.val();
        if self.flags.q.val().read {
            self.placed.next.row = self.row.val();
        }
        // A clear lasts for a whole round from any start; a four-state simulator needs a known one.
        if self.flags.q.val().clear && !self.placed.val().clear {
            self.sweep.next = 0.into();
        } else if !(self.flags.q.val().key || self.flags.q.val().query || self.flags.q.val().read) {
            self.sweep.next = self.sweep.val() + 1;
        }
        self.sketch.io.slot.next = self.placed.val();
        self.sketch.io.hash.next = self.hash.q.val();
        self.sketch.io.of.next = self.of.q.val();
        self.sketch.io.weight.next = self.weight.q.val();

        self.keys.next = (self.keys.val() << 1) | self.key.val();
        if self.rst.val() {
            self.keys.next = 0.into();
        }
        self.valid.next = self.keys.val().get_bit(self.latency.val() - 1);
    }
}

/// Makes of several lanes' rows the row that one lane would have, and of that a query's answer.
#[derive(Clone, LogicBlock)]
pub struct Merge {
    pub rows: Vec<Input>,
    pub row: Output,
    pub answer: Output,
    trees: Vec<Tree>,
    merged: Vec<Reg>,
    least: Tree,
    bits: Const,
    highest: Const,
}

impl Merge {
    /// The sketch's one table holds numbers of the result's width.
    pub fn new(combine: Combine, about: &About, lanes: usize) -> Self {
        let (row_bits, bits) = (about.tables[0].bits(), about.features.result_bits);
        Self {
            rows: many(lanes, word(row_bits)),
            row: word(row_bits),
            answer: word(bits),
            trees: many(row_bits / bits, Tree::new(combine, lanes, bits)),
            merged: many(row_bits / bits, word(bits)),
            least: Tree::new(Combine::Least, row_bits / bits, bits),
            bits: Const::new(bits),
            highest: Const::new(u64::MAX >> (64 - bits)),
        }
    }

    /// Clocks from `rows` to `row`, and to `answer`.
    pub fn latencies(&self) -> (usize, usize) {
        let row = self.trees[0].latency() + 1;
        (row, row + self.least.latency())
    }
}

impl Logic for Merge {
    #[hdl_gen]
    fn update(&mut self) {
        for i in 0..self.trees.len() {
            for lane in 0..self.rows.len() {
                self.trees[i].inputs[lane].next =
                    self.rows[lane].val().get_bits::<FIT>(self.bits.val() * i);
            }
            self.merged[i].next = self.trees[i].result.val().get_bits::<FIT>(0);
            if (self.trees[i].result.val() >> self.bits.val()).any() {
                self.merged[i].next = self.highest.val();
            }
            self.row.next = self.row.val() | (self.merged[i].val() << (self.bits.val() * i));
            self.least.inputs[i].next = self.merged[i].val();
        }
        self.answer.next = self.least.result.val();
    }
}
