//! One bitmap of a `spread`'s entry. Two flags, `emptied` and `marking`, say all that happens to
//! its bits, and each is two gates away from registers.

use super::spread_entry::{Reach, Sizes, Successor};
use crate::rtl::prelude::*;

/// What the slot in `updating` does to a bitmap, and what the slot in `ahead` will find there.
#[derive(Clone, LogicBlock)]
pub struct Bitmap {
    /// The bitmap and its number of set bits, as the table's `old` has them.
    pub bits: Input,
    pub count: Input,
    /// The value's position, as one set bit.
    pub position: Input,
    pub reach: Input<Reach>,
    /// Whether the entry is the key's, and whether a newcomer takes its place. Never both.
    pub own: Input<Bit>,
    pub taken: Input<Bit>,
    /// Whether the newcomer has its bit in this bitmap.
    pub marked: Input<Bit>,
    pub new_bits: Output,
    pub new_count: Output,
    /// If the entry is the key's: whether the bitmap is to be recycled.
    pub fills: Output<Bit>,

    /// These belong to the slot in `ahead`: the table's `follows` and `other`, and the value.
    pub follows: Input<Bit>,
    pub other_bits: Input,
    pub other_count: Input,
    pub coming_position: Input,
    pub coming_here: Input<Bit>,
    pub same_position: Input<Bit>,

    /// Whether the value's level is one of those that this bitmap takes in turn.
    here: Reg<Bit>,
    /// Whether it is, and the value's position is not set.
    pub unseen: Reg<Bit>,
    /// Whether it is, and the count has reached `full_at`.
    full: Reg<Bit>,
    /// Whether the count is one short of `full_at`. It may be anything once the count is there.
    nearly_full: Reg<Bit>,
    emptied: Wire<Bit>,
    marking: Wire<Bit>,
    counted: Wire<Bit>,
    next_count: Successor,
    will_be_seen: Wire<Bit>,
    will_be_full: Wire<Bit>,
    /// Whether `other_count` is 0, 1 and 2 short of `full_at`; it may also hold for a higher
    /// count. No count passes `full_at`, so a test of the number's set bits is enough.
    within: Vec<Wire<Bit>>,
    short_by: Vec<Const>,
}

impl Bitmap {
    pub fn new(Sizes { scale, value, .. }: Sizes) -> Self {
        let count = Word(bits_for(scale.full_at.into()));
        Self {
            bits: shaped(value.position),
            count: shaped(count),
            position: shaped(value.position),
            reach: shaped(Reach::default()),
            own: bit(),
            taken: bit(),
            marked: bit(),
            new_bits: shaped(value.position),
            new_count: shaped(count),
            fills: bit(),
            follows: bit(),
            other_bits: shaped(value.position),
            other_count: shaped(count),
            coming_position: shaped(value.position),
            coming_here: bit(),
            same_position: bit(),
            here: bit(),
            unseen: bit(),
            full: bit(),
            nearly_full: bit().forwarding(1),
            emptied: bit(),
            marking: bit(),
            counted: bit(),
            next_count: Successor::new(count),
            will_be_seen: bit().forwarding(1),
            will_be_full: bit().forwarding(1),
            within: many(3, bit()),
            short_by: (0..3).map(|by| Const::new(scale.full_at.saturating_sub(by))).collect(),
        }
    }
}

impl Logic for Bitmap {
    #[hdl_gen]
    fn update(&mut self) {
        self.fills.next = self.reach.val().first
            && (self.full.val() || (self.nearly_full.val() && self.unseen.val()));
        self.counted.next =
            self.own.val() && (self.reach.val().inside && self.unseen.val() && !self.full.val());
        self.emptied.next = self.taken.val() || (self.own.val() && self.fills.val());
        self.marking.next = (self.taken.val() && self.marked.val())
            || (self.own.val() && self.reach.val().inside && self.here.val() && !self.fills.val());

        self.next_count.of.next = self.count.val();
        if self.emptied.val() {
            self.new_count.next = (self.taken.val() && self.marked.val()).into();
        } else if self.counted.val() {
            self.new_count.next = self.next_count.is.val();
        } else {
            self.new_count.next = self.count.val();
        }
        // Gates and not a choice, which synthesis would turn into a register's slower reset pin.
        for i in 0..self.bits.val().bits() {
            self.new_bits.next = self.new_bits.val().replace_bit(
                i,
                (self.bits.val().get_bit(i) && !self.emptied.val())
                    || (self.position.val().get_bit(i) && self.marking.val()),
            );
        }

        self.will_be_seen.next =
            (self.follows.val() && self.same_position.val() && self.marking.val())
                || (!(self.follows.val() && self.emptied.val())
                    && (self.other_bits.val() & self.coming_position.val()).any());
        for by in 0..3 {
            self.within[by].next =
                (self.other_count.val() & self.short_by[by].val()) == self.short_by[by].val();
        }
        if self.follows.val() && self.emptied.val() {
            self.will_be_full.next = self.marking.val() && self.short_by[1].val() == 0;
            self.nearly_full.next =
                self.short_by[1].val() == 0 || (self.marking.val() && self.short_by[2].val() == 0);
        } else if self.follows.val() && self.counted.val() {
            self.will_be_full.next = self.within[1].val();
            self.nearly_full.next = self.within[2].val();
        } else {
            self.will_be_full.next = self.within[0].val();
            self.nearly_full.next = self.within[1].val();
        }
        self.here.next = self.coming_here.val();
        self.unseen.next = self.coming_here.val() && !self.will_be_seen.val();
        self.full.next = self.coming_here.val() && self.will_be_full.val();
    }
}
