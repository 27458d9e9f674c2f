//! The background sweep, which visits every row in turn to remove what has expired.
//!
//! Entries are stamped with a tick count that wraps, so a stamp must be wide enough to last until
//! the sweep's next visit. That makes the sweep's pace a part of a row's layout.

use wiresketch_model::{MIN_TICK_NS, Span, Window};
use wiresketch_rtl::bits_for;

/// In a design that ages, one clock in so many sweeps.
pub const SWEEP_PERIOD: u64 = 64;

/// How often the sweep comes to a row.
#[derive(Clone, Copy, Debug)]
pub struct Sweep {
    /// Rows to sweep for each tick in time; 0 for ticks in records.
    pub quota: u64,
    /// The most ticks that can start between two visits to a row.
    pub between: u64,
}

impl Sweep {
    /// The least sweeping that keeps `between` within `wanted`, if the sweep's share allows it.
    pub fn new(window: Window, rows: usize, wanted: u64) -> Self {
        let rows = rows as u64;
        match window.tick {
            Span::Records(records) => {
                Self { quota: 0, between: (SWEEP_PERIOD * rows).div_ceil(records) }
            }
            Span::Nanos(nanos) => {
                let quota = rows.div_ceil(wanted.max(2) - 1).min(nanos / MIN_TICK_NS);
                // A tick may start while the quota of the one before it is still owed.
                Self { quota, between: rows.div_ceil(quota) + 1 }
            }
        }
    }

    /// The width of the stamp of an entry that lives for `life` ticks.
    pub fn stamp_bits(self, life: u64) -> usize {
        bits_for(life + self.between - 1) + 1
    }
}
