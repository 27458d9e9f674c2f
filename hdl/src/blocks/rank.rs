//! The position of a word's first 1 bit, as `wiresketch_model::hash::rank` gives it.

pub use wiresketch_host::sketch::RANK_BITS;

use crate::rtl::prelude::*;

/// Finds the first 1 within each byte, then the first byte that has one. That takes two clocks,
/// and `rank` is carried to whatever stage reads it.
#[derive(Clone, LogicBlock)]
pub struct Rank {
    pub word: Input,
    pub rank: Output,
    /// Bit 1 is forced, so that the rank fits five bits.
    floored: Wire,
    found: Vec<Reg<Bit>>,
    within: Vec<Reg>,
    first: Reg,
}

impl Rank {
    pub fn new() -> Self {
        Self {
            word: word(32),
            rank: word(RANK_BITS).carried(),
            floored: word(32),
            found: many(4, bit()),
            within: many(4, word(RANK_BITS)),
            first: word(RANK_BITS),
        }
    }
}

impl Logic for Rank {
    #[hdl_gen]
    fn update(&mut self) {
        self.floored.next = self.word.val().replace_bit(1, true);
        for byte in 0..4 {
            self.found[byte].next = self.floored.val().get_bits::<8>(8 * byte).any();
            for i in 0..8 {
                if byte + i > 0 && (i == 0 || self.floored.val().get_bit(8 * byte + i)) {
                    self.within[byte].next = (32 - 8 * byte - i).into();
                }
            }
            if byte == 0 || self.found[byte].val() {
                self.first.next = self.within[byte].val();
            }
        }
        self.rank.next = self.first.val();
    }
}
