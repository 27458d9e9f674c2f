//! The bits that a sketch's state and tables need. RAM blocks hold more, as their shapes are fixed.

use crate::hash::MAX_RANK;
use crate::{KeyKind, Spec, Window};

/// The bits of a rank.
pub(crate) const RANK_BITS: u64 = width(MAX_RANK as u64);

/// The bits that hold any number up to `highest`.
pub(crate) const fn width(highest: u64) -> u64 {
    (u64::BITS - highest.leading_zeros()) as u64
}

fn key_bits(kind: KeyKind, ipv6: bool) -> u64 {
    let address = |prefix: crate::Prefix| u64::from(prefix.mask(ipv6).count_ones());
    let (whole, family) = (address(crate::Prefix::WHOLE), u64::from(ipv6));
    match kind {
        KeyKind::Flow | KeyKind::Biflow => 2 * whole + 40 + family,
        KeyKind::Src(prefix) | KeyKind::Dst(prefix) => address(prefix) + family,
        KeyKind::Pair(prefix) => 2 * address(prefix) + family,
        KeyKind::DstPort => 16,
        KeyKind::Item => 64,
    }
}

/// The bits of a stamp, which tells a live entry from one that is up to a window too old.
pub(crate) fn stamp_bits(window: Option<Window>) -> u64 {
    window.map_or(0, |window| width(2 * window.ticks - 1))
}

/// The bits of a sketch's state, with its table of rates or its stored keys.
pub fn memory_bits(spec: &Spec, ipv6: bool) -> u64 {
    spec.kind.memory_bits(key_bits(spec.key, ipv6))
}
