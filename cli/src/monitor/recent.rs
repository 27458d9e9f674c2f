//! The alerts of the last minutes. One that comes and goes between two scrapes would never be seen
//! if it were exported only while it is up.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use super::series::Series;
use crate::count::{Change, SketchAnswers};

/// For how long an alert is exported after it has cleared.
const MEMORY: Duration = Duration::from_secs(600);
/// The most keys that are remembered.
const MOST: usize = 4096;

/// One sketch's alerts. `None` stands for the sketch's own answer.
pub struct Recent {
    /// When each was last up.
    last_up: HashMap<Option<String>, Instant>,
    /// They have an allowance of their own, which a list of ever new keys cannot use up.
    series: Series,
}

impl Recent {
    pub fn new(series: Series) -> Self {
        Self { last_up: HashMap::new(), series }
    }

    /// Takes the alerts that are up, and those that have changed since the answers before.
    pub fn note(&mut self, sketch: &SketchAnswers, changes: &[Change], now: Instant) {
        let changed = changes.iter().filter(|change| change.sketch == sketch.spec.name);
        let up = sketch.alerts.iter().flat_map(|alerts| alerts.keys());
        for key in changed.map(|change| change.key.as_deref()).chain(up) {
            self.last_up.insert(key.map(str::to_owned), now);
        }
        if self.last_up.len() > MOST {
            self.last_up.retain(|_, last_up| *last_up == now);
        }
    }

    /// Those that are exported, each with the time since it was last up. The latest come first, and
    /// among them those that have series already.
    pub fn exported(&mut self, now: Instant) -> Vec<(Option<&str>, Duration)> {
        self.last_up.retain(|_, last_up| now - *last_up < MEMORY);
        let mut all: Vec<_> =
            self.last_up.iter().map(|(key, at)| (key.as_deref(), now - *at)).collect();
        all.sort_by_key(|&(key, age)| (age, !key.is_some_and(|key| self.series.knows(key)), key));
        let picked = self.series.pick(all.iter().filter_map(|&(key, _)| key), now);
        all.retain(|(key, _)| key.is_none_or(|key| picked.contains(key)));
        all
    }
}
