//! A true count for each key, with their sum and the highest of them kept up to date.
//!
//! Within a tick counts only rise, so the sum and the leaders can follow each record. They are
//! worked out afresh when a tick starts, which a key lives to see only a few times. A series can
//! therefore ask at every interval without walking over all keys.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::Recent;
use crate::{Key, Window};

/// What is kept for one key.
pub(crate) trait Count: Default {
    /// The key's count in tick `now`, in a window of so many `ticks`.
    fn count(&self, now: u64, ticks: u64) -> u128;
}

/// The sum and the leaders in one tick.
#[derive(Clone)]
pub(crate) struct Standing {
    tick: u64,
    /// The sum of all counts.
    pub sum: u128,
    leaders: BTreeSet<(Reverse<u128>, Key)>,
    /// How many leaders there may be, and the lowest count that makes one.
    places: usize,
    least: u128,
}

impl Standing {
    /// The leaders with their counts, highest first.
    pub fn leaders(&self) -> impl ExactSizeIterator<Item = (Key, u128)> {
        self.leaders.iter().map(|&(Reverse(count), key)| (key, count))
    }

    fn raise(&mut self, key: Key, before: u128, after: u128) {
        self.sum += after - before;
        let entry = (Reverse(after), key);
        let has_place = self.leaders.len() < self.places
            || self.leaders.last().is_some_and(|lowest| entry < *lowest);
        if after > before && after >= self.least && has_place {
            self.leaders.remove(&(Reverse(before), key));
            self.leaders.insert(entry);
            if self.leaders.len() > self.places {
                self.leaders.pop_last();
            }
        }
    }
}

pub(crate) struct Ranked<T> {
    keys: Recent<T>,
    standing: Standing,
}

impl<T: Count> Ranked<T> {
    /// The leaders are the `places` highest keys among those that count at `least` so much.
    pub fn new(window: Option<Window>, places: usize, least: u128) -> Self {
        let standing = Standing { tick: 0, sum: 0, leaders: BTreeSet::new(), places, least };
        Self { keys: Recent::new(window), standing }
    }

    pub fn ticks(&self) -> u64 {
        self.keys.ticks()
    }

    /// Lets `add` count a record of this key. It must not lower the key's count.
    pub fn add(&mut self, now: u64, key: Key, add: impl FnOnce(&mut T)) {
        if now != self.standing.tick {
            self.keys.forget_silent(now);
            self.standing = self.standing(now).into_owned();
        }
        let ticks = self.ticks();
        let value = self.keys.touch(key, now);
        let before = value.count(now, ticks);
        add(value);
        self.standing.raise(key, before, value.count(now, ticks));
    }

    pub fn of_key(&self, now: u64, key: &Key) -> u128 {
        self.keys.get(key, now).map_or(0, |value| value.count(now, self.ticks()))
    }

    pub fn standing(&self, now: u64) -> Cow<'_, Standing> {
        if now == self.standing.tick {
            return Cow::Borrowed(&self.standing);
        }
        let mut fresh = Standing { tick: now, sum: 0, leaders: BTreeSet::new(), ..self.standing };
        for (&key, value) in self.keys.live(now) {
            fresh.raise(key, 0, value.count(now, self.ticks()));
        }
        Cow::Owned(fresh)
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;
    use crate::{KeyKind, Record, Span};

    thread_local!(static LOOKS: Cell<u64> = const { Cell::new(0) });

    #[derive(Default)]
    struct Watched(u128);

    impl Count for Watched {
        fn count(&self, _now: u64, _ticks: u64) -> u128 {
            LOOKS.set(LOOKS.get() + 1);
            self.0
        }
    }

    #[test]
    fn asking_after_every_record_looks_at_each_key_only_a_few_times() {
        let ageing = Window { tick: Span::Records(1000), ticks: 2, ends_at_once: false };
        for (window, sum) in [(None, 5000), (Some(ageing), 2000)] {
            let mut ranked = Ranked::<Watched>::new(window, 10, 1);
            LOOKS.set(0);
            for item in 0..5000 {
                let now = window.map_or(0, |_| item / 1000);
                ranked.add(now, KeyKind::Item.of(&Record::item(item)), |count| count.0 += 1);
                assert_eq!(ranked.standing(now).leaders().len() as u64, (item + 1).min(10));
            }
            assert_eq!(ranked.standing.sum, sum);
            assert!(LOOKS.get() <= 3 * 5000, "{}", LOOKS.get());
        }
    }
}
