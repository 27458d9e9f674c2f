//! Asks for the next chunk of entries, which then arrives while this one is counted.

use super::LANES;
use super::entries::Entries;
use super::packed::Head;

#[inline(always)]
#[cfg_attr(target_arch = "x86_64", expect(unsafe_code, reason = "a hint to the processor"))]
fn line(_address: *const i8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 has SSE, and a prefetch of any address has no effect on the program.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(_address);
    }
}

/// Asks for a whole chunk at once. Packed entries are left to [`next_head`].
#[inline(always)]
pub(super) fn chunk(chunk: Entries<'_>) {
    let (start, bytes) = match chunk {
        Entries::Records(records) => (records.as_ptr().cast::<i8>(), size_of_val(records)),
        Entries::Flows(flows) => (flows.as_ptr().cast::<i8>(), size_of_val(flows)),
        Entries::Packed(..) => return,
    };
    (0..bytes).step_by(64).for_each(|offset| line(start.wrapping_add(offset)));
}

/// Asks for the head a chunk after this one. Heads come from another processor's cache, which
/// serves them faster one at a time.
#[inline(always)]
pub(super) fn next_head(head: &Head) {
    line(std::ptr::from_ref(head).wrapping_add(LANES).cast());
}
