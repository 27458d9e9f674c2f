//! Candidates for the heaviest keys of a count-min.
//!
//! The slots come in pairs, and a key's hash picks one pair. A slot counts the weight that comes
//! with its tag, from when its key took it. A key that has neither slot of its pair *challenges*
//! them, and takes one whose count is below its *challenge*. If both are, it takes the weaker.
//! So the stronger key of a pair is safe from any number of light keys.
//!
//! Pair p is rows p and p + slots / 2. A row is `[tag, count, age, key…]`, or zeros. The bit above
//! the tag is set in the weaker slot of a pair.

use crate::Key;
use crate::sketch::{BadState, KEY_CELLS, Shape, check, key_cells, key_from_cells};

/// Hash bits by which a key knows its own slot.
pub const TAG_BITS: u32 = 15;

/// A challenge by chance is cut by so many bits, so that light keys seldom win.
pub const CHALLENGE_SHIFT: u32 = 1;

/// Slots for a list of `top` keys: enough that three of them seldom share a pair.
pub fn slots(top: u32) -> u32 {
    (32 * top).next_power_of_two().max(256)
}

/// The count below which a slot loses to a record that took its key's estimate up to `estimate`.
///
/// It is at least the weight, so one heavy record wins at once. Beyond that, it grows with the
/// highest bit of the estimate that the record changed. That bit is worth c for about one in
/// c / weight of a key's records, so a key that keeps coming wins in the end. It is never worth more
/// than the estimate, so a key that the counters show to be light never wins.
fn challenge(estimate: u64, weight: u64) -> u64 {
    (estimate ^ (estimate - weight)) >> CHALLENGE_SHIFT | weight
}

/// A key that holds a slot.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Slot {
    pub key: Key,
    /// 0 in an empty slot.
    pub count: u64,
    tag: u64,
    tick: u64,
}

#[derive(Clone, Copy, Debug, Default)]
struct Pair {
    slots: [Slot; 2],
    /// Which slot had the lower count before the pair's last record. Hardware has no time to
    /// compare the counts after it.
    weaker: usize,
}

#[derive(Clone, Debug)]
pub(super) struct Top {
    pairs: Vec<Pair>,
    /// How many keys to list.
    pub listed: usize,
    /// For how many ticks a silent key keeps its slot.
    ticks: u64,
    /// Whether a count is halved when its key comes in a new tick, as under a sliding window.
    halving: bool,
    highest: u64,
}

impl Top {
    pub fn new(top: u32, count_bits: u32, ticks: Option<u64>, halving: bool) -> Self {
        Self {
            pairs: vec![Pair::default(); slots(top) as usize / 2],
            listed: top as usize,
            ticks: ticks.unwrap_or(1),
            halving,
            highest: u64::MAX >> (64 - count_bits),
        }
    }

    /// Counts a record whose weight is already part of `estimate`.
    pub fn offer(&mut self, now: u64, key: &Key, fields: [u32; 2], weight: u64, estimate: u128) {
        if weight == 0 {
            return;
        }
        let (place, tag) = (fields[0] as usize, u64::from(fields[1]) % (1 << TAG_BITS));
        let (index, top_bit) = (place & (self.pairs.len() - 1), self.highest / 2 + 1);
        let Pair { slots, weaker } = &mut self.pairs[index];
        let live = |slot: &Slot| now.wrapping_sub(slot.tick) < self.ticks;
        let counts = [0, 1].map(|at| if live(&slots[at]) { slots[at].count } else { 0 });
        let was_weaker = std::mem::replace(weaker, usize::from(counts[1] < counts[0]));

        if let Some(own) = (0..2).find(|&at| counts[at] > 0 && slots[at].tag == tag) {
            let slot = &mut slots[own];
            let kept = slot.count >> u32::from(self.halving && slot.tick != now);
            // A count that overflows keeps its top bit. It stays strong, and is still not too high.
            let overflow = if weight > self.highest - kept { top_bit } else { 0 };
            (slot.count, slot.tick) = (kept.wrapping_add(weight) & self.highest | overflow, now);
            return;
        }
        let estimate = u64::try_from(estimate).unwrap_or(u64::MAX);
        let challenge = challenge(estimate, weight).min(top_bit - 1);
        let beaten = counts.map(|count| count < challenge);
        let taken = match (counts, beaten) {
            ([0, _], _) | (_, [true, false]) => 0,
            ([_, 0], _) | (_, [false, true]) => 1,
            (_, [true, true]) => was_weaker,
            (_, [false, false]) => return,
        };
        slots[taken] = Slot { key: *key, count: weight, tag, tick: now };
        // A key that beat both slots is likely to outweigh the one that it left.
        *weaker ^= usize::from(beaten == [true; 2]);
    }

    fn live(&self, now: u64, row: usize) -> Option<&Slot> {
        Some(&self.pairs[row % self.pairs.len()].slots[row / self.pairs.len()])
            .filter(|slot| slot.count > 0 && now.wrapping_sub(slot.tick) < self.ticks)
    }

    pub fn shape(&self) -> Shape {
        Shape { rows: 2 * self.pairs.len(), cells: 3 + KEY_CELLS }
    }

    pub fn read(&self, now: u64, row: usize) -> Vec<u64> {
        let Some(slot) = self.live(now, row) else { return vec![0; self.shape().cells] };
        let weaker = self.pairs[row % self.pairs.len()].weaker == row / self.pairs.len();
        let head =
            [u64::from(weaker) << TAG_BITS | slot.tag, slot.count, now.wrapping_sub(slot.tick)];
        [&head[..], &key_cells(&slot.key)].concat()
    }

    pub fn write(&mut self, now: u64, row: usize, cells: &[u64]) -> Result<(), BadState> {
        let [marked, count, age] = [cells[0], cells[1], cells[2]];
        check(marked >> TAG_BITS <= 1 && count <= self.highest && age < self.ticks, "candidate")?;
        let (key, tag) = (key_from_cells(&cells[3..])?, marked % (1 << TAG_BITS));
        let (index, side) = (row % self.pairs.len(), row / self.pairs.len());
        let pair = &mut self.pairs[index];
        pair.slots[side] = Slot { key, count, tag, tick: now.wrapping_sub(age) };
        if count > 0 {
            pair.weaker = if marked == tag { 1 - side } else { side };
        }
        Ok(())
    }

    /// The slots that are in use.
    pub fn candidates(&self, now: u64) -> impl Iterator<Item = &Slot> {
        (0..self.shape().rows).filter_map(move |row| self.live(now, row))
    }

    /// Gives every slot that is in use a new count.
    pub fn recount(&mut self, count: impl Fn(&Key) -> u64) {
        for pair in &mut self.pairs {
            for slot in pair.slots.iter_mut().filter(|slot| slot.count > 0) {
                slot.count = count(&slot.key).clamp(1, self.highest);
            }
            pair.weaker = usize::from(pair.slots[1].count < pair.slots[0].count);
        }
    }

    /// How many different tags and pairs there are for keys to fall on.
    pub fn places(&self) -> f64 {
        (self.pairs.len() << TAG_BITS) as f64
    }
}
