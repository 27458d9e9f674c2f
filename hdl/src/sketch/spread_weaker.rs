//! Which of a key's two residents is the weaker, and whether the key beats it. Both are found a
//! clock early, while the key before may still raise a strength or replace a resident. So each
//! outcome has a comparison of its own, and only the choice among them waits for that key.

use super::spread_entry::Sizes;
use crate::blocks::Below;
use crate::rtl::prelude::*;

/// A resident as the slot in `ahead` will find it, and that slot's challenge to it.
#[derive(Clone, LogicBlock)]
pub struct Standing {
    pub live: Input<Bit>,
    /// Its strength, unless it `rises` or is `replaced`.
    pub strength: Input,
    /// Whether the key before raises its strength to `raised`.
    pub rises: Input<Bit>,
    pub raised: Input,
    /// Whether the key before takes its place, and so has a strength of 1 if it is live.
    pub replaced: Input<Bit>,
    /// Whether the slot has a key, and the strength below which a resident loses to it.
    pub challenged: Input<Bit>,
    pub limit: Input,
    /// A clock later: whether the key may have this place.
    pub beaten: Reg<Bit>,
    below_limit: Below,
    raised_below_limit: Below,
    loses: Wire<Bit>,
}

impl Standing {
    pub fn new(Sizes { entry, .. }: Sizes) -> Self {
        Self {
            live: bit(),
            strength: shaped(entry.strength),
            rises: bit().forwarding(1),
            raised: shaped(entry.strength).beside("strength").forwarding(1),
            replaced: bit().forwarding(1),
            challenged: bit(),
            limit: shaped(entry.strength),
            beaten: bit(),
            below_limit: Below::new(entry.strength),
            raised_below_limit: Below::new(entry.strength),
            loses: bit(),
        }
    }
}

impl Logic for Standing {
    #[hdl_gen]
    fn update(&mut self) {
        self.below_limit.left.next = self.strength.val();
        self.below_limit.right.next = self.limit.val();
        self.raised_below_limit.left.next = self.raised.val();
        self.raised_below_limit.right.next = self.limit.val();
        if self.replaced.val() {
            self.loses.next = (self.limit.val() >> 1).any();
        } else if self.rises.val() {
            self.loses.next = self.raised_below_limit.holds.val();
        } else {
            self.loses.next = self.below_limit.holds.val();
        }
        self.beaten.next = self.challenged.val() && (!self.live.val() || self.loses.val());
    }
}

/// Compares the two residents. An empty place is the weakest, and a tie goes to the first.
#[derive(LogicBlock)]
pub struct Weaker {
    pub resident: Vec<Standing>,
    /// A clock later: whether the key challenges the second.
    pub second: Reg<Bit>,
    as_they_are: Below,
    first_raised: Below,
    second_raised: Below,
    below_first: Wire<Bit>,
}

impl Weaker {
    pub fn new(sizes: Sizes) -> Self {
        let below = Below::new(sizes.entry.strength);
        Self {
            resident: many(2, Standing::new(sizes)),
            second: bit(),
            as_they_are: below.clone(),
            first_raised: below.clone(),
            second_raised: below,
            below_first: bit(),
        }
    }
}

impl Logic for Weaker {
    #[hdl_gen]
    fn update(&mut self) {
        self.as_they_are.left.next = self.resident[1].strength.val();
        self.as_they_are.right.next = self.resident[0].strength.val();
        self.first_raised.left.next = self.resident[1].strength.val();
        self.first_raised.right.next = self.resident[0].raised.val();
        self.second_raised.left.next = self.resident[1].raised.val();
        self.second_raised.right.next = self.resident[0].strength.val();
        // A key changes one resident at most.
        if self.resident[0].replaced.val() {
            self.below_first.next = false;
        } else if self.resident[1].replaced.val() {
            self.below_first.next = (self.resident[0].strength.val() >> 1).any();
        } else if self.resident[0].rises.val() {
            self.below_first.next = self.first_raised.holds.val();
        } else if self.resident[1].rises.val() {
            self.below_first.next = self.second_raised.holds.val();
        } else {
            self.below_first.next = self.as_they_are.holds.val();
        }
        self.second.next =
            self.resident[0].live.val() && (!self.resident[1].live.val() || self.below_first.val());
    }
}
