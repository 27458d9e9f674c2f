//! The count of a listed key, from its slot and from the counters.
//!
//! The slot's count is too low by what the key sent before it took the slot. The counters' estimate
//! is too high by what other keys added, and keys that never came show how much that usually is.

use crate::Estimate;

/// A key is listed with at most so many times what its slot has counted. A light key can share all
/// its counters with heavy ones, and then only its slot tells that it is light.
const MOST_TRUST: f64 = 4.0;

/// What keys that never came read from the counters: a sample of what others add to any key.
pub(super) struct Noise(Vec<u128>);

impl Noise {
    pub fn new(mut readings: Vec<u128>) -> Self {
        readings.sort_unstable();
        Self(readings)
    }

    /// What so many keys in a hundred do not pass.
    pub fn percentile(&self, percent: usize) -> f64 {
        self.0[self.0.len() * percent / 100] as f64
    }

    /// A count for a key of which only the counters' estimate is known. It is just low enough for
    /// [`listed`] to go by the counters.
    pub fn surely_counted(&self, estimate: f64) -> f64 {
        estimate - self.percentile(99) - 1.0
    }
}

/// What is known of one candidate.
#[derive(Clone, Copy)]
pub(super) struct Evidence {
    /// Its slot's count.
    pub count: f64,
    /// The counters' estimate, and whether that has saturated.
    pub estimate: f64,
    pub saturated: bool,
    /// How much of the count may have come from other keys with the same tag.
    pub foreign: f64,
    /// The segments of a sliding window, or 1.
    pub segments: usize,
}

pub(super) fn listed(evidence: Evidence, noise: &Noise) -> Estimate {
    let Evidence { count, estimate, saturated, foreign, segments } = evidence;
    let [little, usual, much] = [1, 50, 99].map(|percent| noise.percentile(percent));
    let count = count.min(estimate);
    // Under a sliding window, the count has been halved for each segment since the oldest.
    let most = count * MOST_TRUST * 2f64.powi(segments as i32 - 1);
    let by_counters = (estimate - usual).clamp(count, most);
    let (value, low) = if saturated {
        (estimate.min(most), count - foreign)
    } else if segments == 1 {
        (if estimate - count <= much { count } else { by_counters }, count - foreign)
    } else if estimate - much <= count * segments as f64 {
        // A halved count can still hold a little weight that has left the window, so it is no bound.
        (by_counters, estimate - much)
    } else {
        (by_counters, count)
    };
    let high = if saturated { f64::INFINITY } else { (estimate - little).max(value) };
    Estimate::new(value, low.clamp(0.0, value), high)
}
