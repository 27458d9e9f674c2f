//! Delay lines: `q` is what `d` was so many clocks before.

use super::{Ram, RamStyle};
use crate::rtl::prelude::*;

/// A delay line of flip-flops.
#[derive(Clone, LogicBlock)]
pub struct Delay<T: Shape = Word> {
    pub d: Input<T>,
    pub q: Output<T>,
    stages: Vec<Reg<T>>,
}

impl<T: Shape> Delay<T> {
    pub fn new(layout: T, clocks: usize) -> Self {
        Self { d: shaped(layout), q: shaped(layout), stages: many(clocks, shaped(layout)) }
    }
}

impl<T: Shape> Logic for Delay<T> {
    #[hdl_gen]
    fn update(&mut self) {
        self.q.next = self.d.val();
        for i in 0..self.stages.len() {
            if i == 0 {
                self.stages[i].next = self.d.val();
            } else {
                self.stages[i].next = self.stages[i - 1].val();
            }
            self.q.next = self.stages[i].val();
        }
    }
}

/// A delay line that is a ring in RAM where flip-flops would be too many.
#[derive(Clone, LogicBlock)]
pub struct LongDelay {
    pub d: Input,
    pub q: Output,
    line: Delay,
    ring: Vec<Ram>,
    head: Reg,
    tail: Reg,
    distance: Const,
}

impl LongDelay {
    const MOST_FLIP_FLOPS: usize = 320;

    /// Of the `bits` of `d`, `zero_bits` are always 0.
    pub fn new(bits: usize, zero_bits: usize, clocks: usize, style: RamStyle) -> Self {
        let in_ram = clocks > 8 && bits * clocks > Self::MOST_FLIP_FLOPS;
        let rows = clocks.next_power_of_two();
        Self {
            d: word(bits),
            q: word(bits).after("d", clocks),
            line: Delay::new(Word(bits), if in_ram { 1 } else { clocks }),
            ring: many(in_ram.into(), Ram::new(rows, bits, style).storing(bits - zero_bits)),
            // Any start would do, but a four-state simulator needs one.
            head: Reg::starting_at(word(index_bits(rows)), 0).wrapping(),
            tail: word(index_bits(rows)),
            distance: Const::new(clocks.saturating_sub(2 + Ram::LATENCY)),
        }
    }
}

impl Logic for LongDelay {
    #[hdl_gen]
    fn update(&mut self) {
        self.line.d.next = self.d.val();
        self.q.next = self.line.q.val();
        for i in 0..self.ring.len() {
            self.head.next = self.head.val() + 1;
            self.tail.next = self.head.val() - self.distance.val();
            self.ring[i].write.next = true;
            self.ring[i].write_address.next = self.head.val();
            self.ring[i].write_data.next = self.line.q.val();
            self.ring[i].read_address.next = self.tail.val();
            self.q.next = self.ring[i].read_data.val();
        }
    }
}
