//! An entry of a `spread`'s table, and how it counts a value within one clock.

use wiresketch_model::Scale;
use wiresketch_model::sketch::spread::{TAG_BITS, alarm_strength};

use crate::blocks::RANK_BITS;
use crate::rtl::prelude::*;

packed! {
    /// `counts` has each bitmap's set bits, as far as `full_at`.
    pub struct Entry {
        used: Bit,
        strength: Word,
        tag: Word,
        stamp: Word,
        base: Word,
        bitmaps: Word,
        counts: Word,
    }
}

packed! {
    pub struct Value {
        /// Its bitmap and its position there, one bit for each.
        bitmap: Word,
        position: Word,
        /// Whether the slot before had the same position.
        again: Bit,
        /// Whether its level is the last that can be a base, and so is never recycled.
        last: Bit,
    }
}

packed! {
    /// Whether a value falls into any of an entry's bitmaps, and into the first.
    pub struct Reach { inside: Bit, first: Bit }
}

#[derive(Clone, Copy)]
pub struct Sizes {
    pub scale: Scale,
    pub alarm: u32,
    pub entry: Entry,
    pub value: Value,
}

impl Sizes {
    pub fn new(scale: Scale, threshold: u64, stamp_bits: usize) -> Self {
        let (bits, bitmaps) = (scale.bits as usize, scale.bitmaps as usize);
        let (alarm, level) = (alarm_strength(scale, threshold), Word(RANK_BITS));
        let entry = Entry {
            used: false,
            strength: Word(bits_for(alarm.into())),
            tag: Word(TAG_BITS as usize),
            stamp: Word(stamp_bits),
            base: level,
            bitmaps: Word(bitmaps * bits),
            counts: Word(bitmaps * bits_for(scale.full_at.into())),
        };
        let value = Value { bitmap: Word(bitmaps), position: Word(bits), ..Value::default() };
        Self { scale, alarm, entry, value }
    }
}

/// Where a value stands to an entry's bitmaps.
#[derive(Clone, LogicBlock)]
pub struct Aim {
    pub base: Input,
    /// The value's level, then that less 1, 2 and so on. One that wraps is no base.
    pub levels: Input,
    pub reach: Output<Reach>,
    /// The same if the entry is recycled first.
    pub reach_after: Output<Reach>,
    hits: Wire,
    own: Wire,
}

impl Aim {
    pub fn new(sizes: Sizes) -> Self {
        let (bitmaps, reach) = (sizes.scale.bitmaps as usize, Reach::default());
        Self {
            base: word(RANK_BITS),
            levels: word(RANK_BITS * (bitmaps + 1)),
            reach: shaped(reach),
            reach_after: shaped(reach),
            hits: word(bitmaps + 1).forwarding(1),
            own: word(bitmaps),
        }
    }
}

impl Logic for Aim {
    #[hdl_gen]
    fn update(&mut self) {
        for i in 0..self.hits.val().bits() {
            self.hits.next = self
                .hits
                .val()
                .replace_bit(i, self.base.val() == self.levels.val().get_bits::<RANK_BITS>(5 * i));
        }
        self.own.next = self.hits.val().get_bits::<FIT>(0);
        self.reach.next.inside = self.own.val().any();
        self.reach.next.first = self.hits.val().get_bit(0);
        self.reach_after.next.inside = (self.hits.val() >> 1).any();
        self.reach_after.next.first = self.hits.val().get_bit(1);
    }
}

/// One bitmap of an entry, and what a value makes of it.
#[derive(Clone, LogicBlock)]
struct Bitmap {
    pub bits: Wire,
    pub count: Wire,
    pub hit: Wire<Bit>,
    pub fresh: Wire<Bit>,
    pub recycle: Wire<Bit>,
    pub new_bits: Wire,
    pub new_count: Wire,
}

impl Logic for Bitmap {
    fn update(&mut self) {}
}

/// An entry after it has counted a value.
#[derive(Clone, LogicBlock)]
pub struct Grow {
    pub old: Input<Entry>,
    pub value: Input<Value>,
    pub reach: Input<Reach>,
    /// For each bitmap: whether the value's position is set there, whether the value falls into it,
    /// and whether it is recycled.
    pub seen: Input,
    pub hits: Output,
    pub recycled: Output,
    pub new: Output<Entry>,
    first: Wire<Bit>,
    part: Vec<Bitmap>,
    fresh: Wire<Bit>,
    bitmaps: Wire,
    counts: Wire,
    bits: Const,
    count_bits: Const,
    full_at: Const,
    alarm: Const,
}

impl Grow {
    pub fn new(Sizes { scale, alarm, entry, value }: Sizes) -> Self {
        let (bits, count_bits) = (scale.bits as usize, bits_for(scale.full_at.into()));
        let part = Bitmap {
            bits: word(bits),
            count: word(count_bits),
            hit: bit(),
            fresh: bit(),
            recycle: bit(),
            new_bits: word(bits),
            new_count: word(count_bits),
        };
        Self {
            old: shaped(entry),
            value: shaped(value),
            new: shaped(entry),
            reach: shaped(Reach::default()),
            first: bit(),
            part: many(scale.bitmaps as usize, part),
            fresh: bit(),
            seen: shaped(value.bitmap),
            hits: shaped(value.bitmap),
            recycled: shaped(value.bitmap),
            bitmaps: shaped(entry.bitmaps),
            counts: shaped(entry.counts),
            bits: Const::new(bits),
            count_bits: Const::new(count_bits),
            full_at: Const::new(scale.full_at),
            alarm: Const::new(alarm),
        }
    }
}

impl Logic for Grow {
    #[hdl_gen]
    fn update(&mut self) {
        self.first.next = self.reach.val().first && !self.value.val().last;
        for i in 0..self.part.len() {
            self.part[i].bits.next = self.old.val().bitmaps.get_bits::<FIT>(self.bits.val() * i);
            self.part[i].count.next =
                self.old.val().counts.get_bits::<FIT>(self.count_bits.val() * i);
            self.part[i].hit.next = self.reach.val().inside && self.value.val().bitmap.get_bit(i);
            self.part[i].fresh.next = self.part[i].hit.val() && !self.seen.val().get_bit(i);
            self.part[i].recycle.next = self.first.val()
                && self.value.val().bitmap.get_bit(i)
                && (self.part[i].count.val() == self.full_at.val()
                    || (self.part[i].count.val() == self.full_at.val() - 1
                        && !self.seen.val().get_bit(i)));
            self.part[i].new_bits.next = self.part[i].bits.val();
            self.part[i].new_count.next = self.part[i].count.val();
            if self.part[i].hit.val() {
                self.part[i].new_bits.next = self.part[i].bits.val() | self.value.val().position;
            }
            if self.part[i].fresh.val() && self.part[i].count.val() != self.full_at.val() {
                self.part[i].new_count.next = (self.part[i].count.val() + 1).get_bits::<FIT>(0);
            }
            if self.part[i].recycle.val() {
                self.part[i].new_bits.next = 0.into();
                self.part[i].new_count.next = 0.into();
            }
            self.fresh.next = self.fresh.val() || self.part[i].fresh.val();
            self.hits.next = self.hits.val().replace_bit(i, self.part[i].hit.val());
            self.recycled.next = self.recycled.val().replace_bit(i, self.part[i].recycle.val());
            self.bitmaps.next =
                self.bitmaps.val() | (self.part[i].new_bits.val() << (self.bits.val() * i));
            self.counts.next =
                self.counts.val() | (self.part[i].new_count.val() << (self.count_bits.val() * i));
        }
        self.new.next = self.old.val();
        self.new.next.bitmaps = self.bitmaps.val();
        self.new.next.counts = self.counts.val();
        if self.fresh.val() && self.old.val().strength != self.alarm.val() {
            self.new.next.strength = (self.old.val().strength + 1).get_bits::<FIT>(0);
        }
        if self.recycled.val().any() {
            self.new.next.base = (self.old.val().base + 1).get_bits::<FIT>(0);
        }
    }
}
