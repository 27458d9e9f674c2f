//! The true number of distinct keys in any part of a window.

use crate::exact::{Exact, Recent};
use crate::{Key, Record};

pub(super) struct RecentKeys(pub Recent<()>);

impl Exact for RecentKeys {
    fn add(&mut self, now: u64, key: Key, _record: &Record) {
        self.0.touch(key, now);
    }

    fn total(&self, now: u64) -> u128 {
        self.0.within(now, self.0.ticks()).count() as u128
    }

    fn last(&self, now: u64, ticks: u64) -> Option<u128> {
        Some(self.0.within(now, ticks).count() as u128)
    }

    fn of_key(&self, _now: u64, _key: &Key) -> Option<u128> {
        None
    }
}
