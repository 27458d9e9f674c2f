//! Spreaders: a table with one scaled bitmap per key.
//!
//! The table has two halves, and a key has one slot in each. An entry's *strength* is the number
//! of bits that it has ever set. A key that is in neither slot challenges the weaker: it takes an
//! empty one at once, and an occupied one with chance 2^-(2 + strength/2). An entry raises its
//! alarm at the strength that `threshold` distinct values give on average, and is never evicted
//! from then on.
//!
//! Tables 0 and 1 are the halves. A row is `[strength, tag, age, base, bitmap…, key…]`, or zeros.
//! The per-key result is 1 if the key's alarm is up; the event is an alarm going up.

use std::collections::BTreeMap;
use std::hint::select_unpredictable;
use std::iter::zip;

use super::{Gauge, census};
use crate::batch::Run;
use crate::hash::{Hash, State, rank, reduce};
use crate::sketch::{
    Algorithm, BadState, Input, KEY_CELLS, Outcome, Shape, check, key_cells, key_from_cells, share,
};
use crate::{Estimate, Key, Scale, Window};

/// The low bits of the third hash word by which a key knows its own entry.
pub const TAG_BITS: u32 = 16;

/// An allowance for the values that a key brought while it was still fighting for a slot.
const MISSED_BEFORE_ADMISSION: f64 = 32.0;

/// The strength that `threshold` distinct values give on average: halfway between values that
/// come once and values that all come again after every recycling, and so set more bits.
pub fn alarm_strength(scale: Scale, threshold: u64) -> u32 {
    let [once, again] = [false, true].map(|again| mean_strength(scale, threshold as f64, again));
    (once.midpoint(again).round() as u32).max(1)
}

fn mean_strength(scale: Scale, values: f64, again: bool) -> f64 {
    let bits = f64::from(scale.bits);
    let miss = libm::log1p(-1.0 / bits);
    let set_by = |load: f64| -bits * libm::expm1(load * miss);
    let full_load = libm::log1p(-f64::from(scale.full_at) / bits) / miss;
    // The load of a bitmap is the number of values that fell into it.
    let mut loads = vec![0.0; scale.bitmaps as usize];
    let (mut left, mut recycled) = (values, 0.0);
    for base in 0..=scale.last_base() {
        let part = |bitmap: usize| 1.0 / (2u64 << (base as usize + bitmap)) as f64;
        let taken = left.min((full_load - loads[0]).max(0.0) / part(0));
        loads.iter_mut().enumerate().for_each(|(bitmap, load)| *load += taken * part(bitmap));
        left -= taken;
        if left <= 0.0 {
            break;
        }
        recycled += set_by(loads.remove(0));
        loads.push(if again { (values - left) * part(scale.bitmaps as usize) } else { 0.0 });
    }
    recycled + loads.into_iter().map(set_by).sum::<f64>()
}

#[derive(Clone, Copy, Debug, Default)]
struct Entry {
    /// The values since the key won its slot. Its strength is 0 in an empty slot.
    values: Gauge,
    tag: u32,
    tick: u64,
    key: Key,
}

/// The two halves of the table.
#[derive(Clone, Debug)]
pub struct Spread {
    halves: [Vec<Entry>; 2],
    scale: Scale,
    threshold: u64,
    alarm: u32,
    ticks: u64,
}

impl Spread {
    pub(super) fn new(slots: u32, threshold: u64, scale: Scale, window: Option<Window>) -> Self {
        Self {
            halves: [0, 1].map(|_| vec![Entry::default(); slots as usize / 2]),
            scale,
            threshold,
            alarm: alarm_strength(scale, threshold),
            ticks: window.map_or(1, |window| window.ticks),
        }
    }

    fn live(&self, now: u64, half: usize, index: usize) -> Option<&Entry> {
        Some(&self.halves[half][index])
            .filter(|entry| entry.values.strength > 0 && now.wrapping_sub(entry.tick) < self.ticks)
    }

    fn all(&self, now: u64) -> impl Iterator<Item = Option<&Entry>> {
        (0..2).flat_map(move |half| {
            (0..self.halves[half].len()).map(move |index| self.live(now, half, index))
        })
    }

    fn alarmed(&self, now: u64) -> impl Iterator<Item = &Entry> {
        self.all(now).flatten().filter(|entry| entry.values.strength == self.alarm)
    }

    #[inline]
    fn places(&self, words: State) -> [usize; 2] {
        let rows = self.halves[0].len() as u32;
        [reduce(words[0], rows), reduce(words[1], rows)]
    }

    /// Counts a value, from the hashes of its key and of itself.
    #[inline(always)]
    fn add(&mut self, now: u64, words: State, of: State, key: impl FnOnce() -> Key) -> Outcome {
        let places = self.places(words);
        let salt = words[2];
        let tag = salt % (1 << TAG_BITS);
        // No processor can predict which slots are in use, or by whom, so this takes no branch.
        let resident = |half: usize| {
            let entry = &self.halves[half][places[half]];
            let is_fresh = now.wrapping_sub(entry.tick) < self.ticks;
            let strength = select_unpredictable(is_fresh, entry.values.strength, 0);
            (strength, (strength > 0) & (entry.tag == tag))
        };
        let ((first, owns_first), (second, owns_second)) = (resident(0), resident(1));
        let mut half = usize::from(!owns_first);
        if !(owns_first | owns_second) {
            let (weaker, luck) = (first.min(second), u32::from(rank(of[2] ^ salt)));
            if (weaker > 0) & ((weaker >= self.alarm) | (luck <= 2 + weaker / 2)) {
                return Outcome::default();
            }
            half = usize::from(second < first);
            self.halves[half][places[half]] = Entry { tag, key: key(), ..Entry::default() };
        }

        let entry = &mut self.halves[half][places[half]];
        let before = entry.values.strength;
        entry.tick = now;
        // The salt gives keys that reach the same values errors of their own.
        entry.values.add(self.scale, self.alarm, of[0], of[1] ^ salt);
        let alarm = entry.values.strength == self.alarm;
        Outcome { result: alarm.into(), event: alarm && before < self.alarm }
    }

    fn entry_of(&self, now: u64, key: &Key, hash: &Hash) -> Option<&Entry> {
        let places = self.places(hash.words);
        (0..2).filter_map(|half| self.live(now, half, places[half])).find(|entry| entry.key == *key)
    }

    /// The interval of every entry. Most entries are alike, and an interval takes a search.
    fn counts(&self, now: u64) -> Vec<Estimate> {
        let mut known = BTreeMap::new();
        let count = |entry: &Entry| {
            let alike = known.entry((entry.values.base, entry.values.set_bits()));
            *alike.or_insert_with(|| entry.values.estimate(self.scale))
        };
        self.all(now).flatten().map(count).collect()
    }

    /// The halves have hashes of their own, so their equal rows are a fair sample of a key's pairs.
    fn weaker_of_each_row(&self, now: u64) -> Vec<u32> {
        let strength =
            |half, row| self.live(now, half, row).map_or(0, |entry| entry.values.strength);
        (0..self.halves[0].len()).map(|row| strength(0, row).min(strength(1, row))).collect()
    }
}

impl Algorithm for Spread {
    fn update(&mut self, now: u64, input: &Input<'_>) -> Outcome {
        self.add(now, input.hash.words, input.of.words, || *input.key)
    }

    fn update_run<'a>(&mut self, now: u64, run: &Run<'a>) -> u64 {
        let states = |[a, b, c]: [&'a [u32]; 3]| zip(zip(a, b), c).map(|((&a, &b), &c)| [a, b, c]);
        let mut alarms = 0;
        for (at, (words, of)) in zip(states(run.block(0)), states(run.second())).enumerate() {
            alarms += u64::from(self.add(now, words, of, || run.key(at)).event);
        }
        alarms
    }

    fn shapes(&self) -> Vec<Shape> {
        vec![
            Shape { rows: self.halves[0].len(), cells: 4 + self.scale.bitmaps as usize + KEY_CELLS };
            2
        ]
    }

    fn read(&self, now: u64, table: usize, row: usize) -> Vec<u64> {
        let Some(entry) = self.live(now, table, row) else {
            return vec![0; self.shapes()[table].cells];
        };
        let head = [
            entry.values.strength.into(),
            entry.tag.into(),
            now.wrapping_sub(entry.tick),
            entry.values.base.into(),
        ];
        [&head[..], entry.values.bitmaps(self.scale), &key_cells(&entry.key)].concat()
    }

    fn write(&mut self, now: u64, table: usize, row: usize, cells: &[u64]) -> Result<(), BadState> {
        let (words, key) = cells[4..].split_at(self.scale.bitmaps as usize);
        check(cells[1] >> TAG_BITS == 0 && cells[2] < self.ticks, "entry")?;
        self.halves[table][row] = Entry {
            values: Gauge::restored(self.scale, self.alarm, [cells[0], cells[3]], words)?,
            tag: cells[1] as u32,
            tick: now.wrapping_sub(cells[2]),
            key: key_from_cells(key)?,
        };
        Ok(())
    }

    fn estimate(&self, now: u64) -> Estimate {
        let reported = self.alarmed(now).count() as f64;
        let contests = census::contests(self.scale, self.alarm, &self.weaker_of_each_row(now));
        let (low, high) =
            census::bounds(self.scale, self.threshold as f64, &self.counts(now), &contests);
        Estimate::new(reported, low.min(reported), high.max(reported))
    }

    fn query(&self, now: u64, key: &Key, hash: &Hash) -> Option<Estimate> {
        // A key that is not in the table may have been turned away any number of times.
        let Some(entry) = self.entry_of(now, key, hash) else {
            return Some(Estimate::new(0.0, 0.0, f64::INFINITY));
        };
        let (mut estimate, places) = (entry.values.estimate(self.scale), self.places(hash.words));
        if (0..2).all(|half| self.live(now, half, places[half]).is_some()) {
            estimate.high += MISSED_BEFORE_ADMISSION;
        }
        Some(estimate)
    }

    /// The list is ranked by this, so it is the list's count and not the query's.
    fn point(&self, now: u64, key: &Key, hash: &Hash) -> u128 {
        self.entry_of(now, key, hash)
            .map_or(0, |entry| entry.values.listed(self.scale).round() as u128)
    }

    fn listed(&self, now: u64, keys: &[(Key, Hash)]) -> Option<Vec<Estimate>> {
        let listed = |(key, hash): &(Key, Hash)| {
            let Estimate { low, high, .. } = self.query(now, key, hash)?;
            let count = self.entry_of(now, key, hash)?.values.listed(self.scale);
            Some(Estimate::new(count, low.min(count), high.max(count)))
        };
        keys.iter().map(listed).collect()
    }

    fn candidates(&self, now: u64) -> Option<(Vec<Key>, usize)> {
        Some((self.alarmed(now).map(|entry| entry.key).collect(), usize::MAX))
    }

    fn fill(&self, now: u64) -> f64 {
        share(self.all(now).map(|entry| entry.is_some()))
    }

    fn warning(&self, now: u64, _events: u64) -> Option<String> {
        let (reported, slots) = (self.alarmed(now).count(), 2 * self.halves[0].len());
        (4 * reported > slots).then(|| {
            format!("{reported} of {slots} slots hold reported keys, so others may find no room; raise slots or threshold")
        })
    }
}
