//! Each key's true set of values.

use std::collections::HashSet;

use crate::exact::{Exact, Recent};
use crate::{Key, KeyKind, Record};

pub(super) struct Values {
    pub of: KeyKind,
    pub threshold: u64,
    pub keys: Recent<HashSet<Key>>,
}

impl Exact for Values {
    fn add(&mut self, now: u64, key: Key, record: &Record) {
        self.keys.touch(key, now).insert(self.of.of(record));
    }

    fn total(&self, now: u64) -> u128 {
        let live = self.keys.within(now, self.keys.ticks());
        live.filter(|values| values.len() as u64 >= self.threshold).count() as u128
    }

    fn last(&self, _now: u64, _ticks: u64) -> Option<u128> {
        None
    }

    fn of_key(&self, now: u64, key: &Key) -> Option<u128> {
        Some(self.keys.get(key, now).map_or(0, HashSet::len) as u128)
    }
}
