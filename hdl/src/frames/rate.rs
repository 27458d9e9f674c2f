//! The fastest link whose every frame a core counts.

use crate::{Layout, READ_PERIOD, SWEEP_PERIOD};

/// Ethernet's shortest frame and a jumbo frame, as a MAC delivers them.
const FRAME_BYTES: std::ops::RangeInclusive<usize> = 60..=9014;

/// A core's limit at the size of frame that is hardest for it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct LineRate {
    /// That size, without the checksum.
    pub worst_bytes: usize,
    /// The link's bits for each clock. Times the clock, that is the line rate.
    pub bits_per_clock: f64,
}

impl LineRate {
    /// What a frame takes on the wire beside itself: its checksum, the gap and the preamble.
    pub const OVERHEAD_BYTES: usize = 4 + 12 + 8;

    /// For frames on the core's clock, while the core ages and a host reads it without pause.
    pub fn of(layout: &Layout) -> Self {
        let bits = layout.design.frame_bits();
        let sweeping = if layout.ages() { 1.0 / SWEEP_PERIOD as f64 } else { 0.0 };
        let clocks_per_key = 1.0 / (1.0 - sweeping - 1.0 / READ_PERIOD as f64);
        let at = |bytes: usize| {
            let clocks = clocks_per_key.max((8 * bytes).div_ceil(bits) as f64);
            let wire_bits = 8 * (bytes + Self::OVERHEAD_BYTES);
            Self { worst_bytes: bytes, bits_per_clock: wire_bits as f64 / clocks }
        };
        let slower = |a: Self, b: Self| if b.bits_per_clock < a.bits_per_clock { b } else { a };
        let worst = FRAME_BYTES.map(at).fold(at(*FRAME_BYTES.start()), slower);
        // Still longer frames come ever closer to the width of the bus.
        Self { bits_per_clock: worst.bits_per_clock.min(bits as f64), ..worst }
    }
}
