//! Candidates for the heaviest keys of a count-min.
//!
//! A key has one slot, picked by its hash. It takes the slot if its estimate is at least the one
//! stored there, or if that one has aged out; and it always renews its own entry.
//!
//! A row is `[tag, score, age, key…]`, or zeros.

use crate::Key;
use crate::sketch::{BadState, KEY_CELLS, Shape, check, key_cells, key_from_cells};

/// Hash bits by which a key knows its own entry.
pub const TAG_BITS: u32 = 16;

/// Slots for a list of `top` keys: enough that two of them seldom share one.
pub fn slots(top: u32) -> u32 {
    (32 * top).next_power_of_two().max(256)
}

#[derive(Clone, Copy, Debug, Default)]
struct Slot {
    tag: u64,
    /// The key's estimate when it last came; 0 in an empty slot.
    score: u64,
    tick: u64,
    key: Key,
}

#[derive(Clone, Debug)]
pub(super) struct Top {
    slots: Vec<Slot>,
    listed: usize,
    ticks: u64,
}

impl Top {
    pub fn new(top: u32, ticks: Option<u64>) -> Self {
        Self {
            slots: vec![Slot::default(); slots(top) as usize],
            listed: top as usize,
            ticks: ticks.unwrap_or(1),
        }
    }

    fn live(&self, now: u64, index: usize) -> Option<&Slot> {
        Some(&self.slots[index])
            .filter(|slot| slot.score > 0 && now.wrapping_sub(slot.tick) < self.ticks)
    }

    pub fn offer(&mut self, now: u64, key: &Key, [place, tag]: [u32; 2], estimate: u128) {
        let index = place as usize & (self.slots.len() - 1);
        let tag = u64::from(tag) % (1 << TAG_BITS);
        let score = u64::try_from(estimate).unwrap_or(u64::MAX);
        if self.live(now, index).is_none_or(|slot| slot.tag == tag || score >= slot.score) {
            self.slots[index] = Slot { tag, score, tick: now, key: *key };
        }
    }

    pub fn shape(&self) -> Shape {
        Shape { rows: self.slots.len(), cells: 3 + KEY_CELLS }
    }

    pub fn read(&self, now: u64, row: usize) -> Vec<u64> {
        match self.live(now, row) {
            Some(slot) => {
                [&[slot.tag, slot.score, now.wrapping_sub(slot.tick)], &key_cells(&slot.key)[..]]
                    .concat()
            }
            None => vec![0; self.shape().cells],
        }
    }

    pub fn write(&mut self, now: u64, row: usize, cells: &[u64]) -> Result<(), BadState> {
        check(cells[0] >> TAG_BITS == 0 && cells[2] < self.ticks, "candidate")?;
        let key = key_from_cells(&cells[3..])?;
        self.slots[row] =
            Slot { tag: cells[0], score: cells[1], tick: now.wrapping_sub(cells[2]), key };
        Ok(())
    }

    pub fn candidates(&self, now: u64) -> (Vec<Key>, usize) {
        (
            (0..self.slots.len())
                .filter_map(|index| self.live(now, index))
                .map(|slot| slot.key)
                .collect(),
            self.listed,
        )
    }
}
