//! What one of the core's 64-bit counters must show, clock by clock.

use crate::Signal;

/// A status counter, which shows an event or a border after three clocks, and a clear after two.
pub(crate) struct Tally {
    pub signal: Signal,
    pub count: u64,
    /// The count at the last border.
    pub previous: u64,
    /// Events on their way, and whether a border comes before them.
    coming: [(u64, bool); 2],
    clearing: bool,
}

impl Tally {
    pub fn new(signal: Signal) -> Self {
        Self { signal, count: 0, previous: 0, coming: [(0, false); 2], clearing: false }
    }

    pub fn advance(&mut self, events: u64, border: bool, clear: bool) {
        let [(arriving, at_border), mut behind] = self.coming;
        if at_border {
            self.previous = std::mem::take(&mut self.count);
        }
        self.count = self.count.wrapping_add(arriving);
        if self.clearing {
            (self.count, self.previous, behind.0) = (0, 0, 0);
        }
        (self.coming, self.clearing) = ([behind, (events, border)], clear);
    }
}
