//! One bitmap of a `spread`'s entry. Two flags, `emptied` and `marking`, say all that happens to
//! its bits, and each is two gates away from registers.

use super::spread_entry::{Sizes, Successor};
use crate::rtl::prelude::*;

/// What the slot in `updating` does to a bitmap, and what the slot in `ahead` will find there.
#[derive(Clone, LogicBlock)]
pub struct Bitmap {
    /// The bitmap and its number of set bits, as the table's `old` has them.
    pub bits: Input,
    pub count: Input,
    /// The value's position, as one set bit.
    pub position: Input,
    /// Whether the value's level has a bitmap in this entry.
    pub inside: Input<Bit>,
    /// Whether the entry is the key's, and whether a newcomer takes its place. Never both.
    pub own: Input<Bit>,
    pub taken: Input<Bit>,
    /// Whether the newcomer has its bit in this bitmap.
    pub marked: Input<Bit>,
    pub new_bits: Output,
    pub new_count: Output,
    /// If the entry is the key's: whether the bitmap is to be recycled.
    pub fills: Reg<Bit>,

    /// These belong to the slot in `ahead`: the table's `follows` and `other`, and the value.
    pub follows: Input<Bit>,
    pub other_bits: Input,
    pub other_count: Input,
    pub coming_position: Input,
    pub coming_here: Input<Bit>,
    pub same_position: Input<Bit>,
    /// Whether its level is the base of the resident or of the newcomer, and is ever recycled.
    pub coming_first: Input<Bit>,
    pub newcomer_first: Input<Bit>,
    pub recyclable: Input<Bit>,

    /// Whether the value's level is one of those that this bitmap takes in turn.
    here: Reg<Bit>,
    /// Whether it is, and the value's position is not set.
    pub unseen: Reg<Bit>,
    /// Whether the count has reached `full_at`.
    full: Reg<Bit>,
    hit: Wire<Bit>,
    adds: Wire<Bit>,
    emptied: Wire<Bit>,
    marking: Wire<Bit>,
    next_count: Successor,
    /// Whether `other` has the coming position set.
    found: Wire<Bit>,
    /// What the slot in `updating` does to its own entry, if that is the row of the slot in `ahead`.
    just_own: Wire<Bit>,
    just_recycled: Wire<Bit>,
    just_counted: Wire<Bit>,
    just_marked: Wire<Bit>,
    /// Whether the coming value leaves the bitmap full whatever `found` says, and unless `found`.
    fills_anyway: Wire<Bit>,
    fills_if_new: Wire<Bit>,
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
            inside: bit(),
            own: bit(),
            taken: bit(),
            marked: bit(),
            new_bits: shaped(value.position),
            new_count: shaped(count),
            fills: bit().forwarding(1),
            follows: bit(),
            other_bits: shaped(value.position),
            other_count: shaped(count),
            coming_position: shaped(value.position),
            coming_here: bit(),
            same_position: bit(),
            coming_first: bit(),
            newcomer_first: bit(),
            recyclable: bit(),
            here: bit(),
            unseen: bit().forwarding(1),
            full: bit().forwarding(1),
            hit: bit(),
            adds: bit(),
            emptied: bit(),
            marking: bit(),
            next_count: Successor::new(count),
            found: bit(),
            just_own: bit().forwarding(1),
            just_recycled: bit().forwarding(1),
            just_counted: bit().forwarding(1),
            just_marked: bit().forwarding(1),
            fills_anyway: bit().forwarding(1),
            fills_if_new: bit().forwarding(1),
            within: many(3, bit()),
            short_by: (0..3).map(|by| Const::new(scale.full_at.saturating_sub(by))).collect(),
        }
    }
}

impl Logic for Bitmap {
    #[hdl_gen]
    fn update(&mut self) {
        self.hit.next = self.inside.val() && self.here.val();
        self.adds.next = self.inside.val() && self.unseen.val() && !self.full.val();
        self.emptied.next = self.taken.val() || (self.own.val() && self.fills.val());
        self.marking.next = (self.taken.val() && self.marked.val())
            || (self.own.val() && (self.hit.val() && !self.fills.val()));

        self.next_count.of.next = self.count.val();
        if self.emptied.val() {
            self.new_count.next = (self.taken.val() && self.marked.val()).into();
        } else if self.own.val() && self.adds.val() {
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

        self.found.next = (self.other_bits.val() & self.coming_position.val()).any();
        for by in 0..3 {
            self.within[by].next =
                (self.other_count.val() & self.short_by[by].val()) == self.short_by[by].val();
        }
        self.just_own.next = self.follows.val() && self.own.val();
        self.just_recycled.next = self.just_own.val() && self.fills.val();
        self.just_counted.next = self.just_own.val() && self.adds.val();
        self.just_marked.next = self.just_own.val() && (self.hit.val() && self.same_position.val());
        if self.just_recycled.val() {
            self.full.next = false;
            self.fills_anyway.next = self.short_by[0].val() == 1;
        } else if self.just_counted.val() {
            self.full.next = self.within[1].val();
            self.fills_anyway.next = self.within[1].val();
            self.fills_if_new.next = self.within[2].val() && !self.same_position.val();
        } else {
            // Short of `full_at`, a bit that the slot before marks but does not count is `found`.
            self.full.next = self.within[0].val();
            self.fills_anyway.next = self.within[0].val();
            self.fills_if_new.next = self.within[1].val();
        }
        self.here.next = self.coming_here.val();
        // Whether a newcomer takes the place is known last, so it decides last.
        if self.follows.val() && self.taken.val() {
            self.full.next = self.short_by[0].val() == 1 && self.marked.val();
            self.unseen.next =
                self.coming_here.val() && !(self.marked.val() && self.same_position.val());
            self.fills.next = self.newcomer_first.val()
                && (self.coming_here.val() && self.recyclable.val())
                && (self.short_by[0].val() == 1
                    || (self.short_by[0].val() == 2
                        && self.marked.val()
                        && !self.same_position.val()));
        } else {
            self.unseen.next = self.coming_here.val()
                && (self.just_recycled.val() || !(self.just_marked.val() || self.found.val()));
            self.fills.next = (self.coming_first.val()
                && (self.coming_here.val() && self.recyclable.val()))
                && (self.fills_anyway.val() || (self.fills_if_new.val() && !self.found.val()));
        }
    }
}
