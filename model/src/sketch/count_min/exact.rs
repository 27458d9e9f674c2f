//! Each key's true weight.

use std::collections::VecDeque;

use crate::exact::{Exact, Recent};
use crate::{Ageing, Key, Record, Weight};

/// A key's weight in each segment, oldest first. Only a sliding window has more than one.
type Segments = VecDeque<(u64, u128)>;

pub(super) struct Weights {
    weight: Weight,
    sliding: bool,
    keys: Recent<Segments>,
}

impl Weights {
    pub fn new(weight: Weight, ageing: Ageing) -> Self {
        let sliding = matches!(ageing, Ageing::Sliding(_));
        Self { weight, sliding, keys: Recent::new(ageing.window()) }
    }

    fn segment(&self, now: u64) -> u64 {
        if self.sliding { now } else { 0 }
    }

    fn sum(&self, segments: &Segments, now: u64) -> u128 {
        let (newest, ticks) = (self.segment(now), self.keys.ticks());
        let live = segments.iter().filter(|&&(segment, _)| newest - segment < ticks);
        live.map(|&(_, weight)| weight).sum()
    }
}

impl Exact for Weights {
    fn add(&mut self, now: u64, key: Key, record: &Record) {
        let (newest, ticks) = (self.segment(now), self.keys.ticks());
        let weight = u128::from(self.weight.of(record));
        let segments = self.keys.touch(key, now);
        segments.retain(|&(segment, _)| newest - segment < ticks);
        match segments.back_mut() {
            Some((last, sum)) if *last == newest => *sum += weight,
            _ => segments.push_back((newest, weight)),
        }
    }

    fn total(&self, now: u64) -> u128 {
        self.keys.within(now, self.keys.ticks()).map(|segments| self.sum(segments, now)).sum()
    }

    fn last(&self, _now: u64, _ticks: u64) -> Option<u128> {
        None
    }

    fn of_key(&self, now: u64, key: &Key) -> Option<u128> {
        Some(self.keys.get(key, now).map_or(0, |segments| self.sum(segments, now)))
    }
}
