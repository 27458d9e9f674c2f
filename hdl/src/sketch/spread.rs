//! Spreaders: two tables whose entries are scaled bitmaps.
//!
//! ```text
//! key's hash ─┬─ table 0 ─ old ─┬─ own? weaker? ─ keep, grow or replace ─ stored ─ alarm
//!             └─ table 1 ─ old ─┘      ▲                  ▲          └─ key stores
//! value's hash ─ draw ─────────────────┘    level, bit ───┘
//! ```
//!
//! Both entries are grown side by side before it is known whether either is the key's, and the
//! entry of a newcomer is ready a clock early, as is whether an entry is the key's and has the
//! value's bit. Level `l` lives
//! in bitmap `l % bitmaps`, so that a recycling moves nothing.

use wiresketch_host::sketch::{Description, spread as host};

use super::key_store::KeyStore;
use super::spread_entry::{Aim, Entry, Grow, Sizes, Value};
use super::spread_half::Half;
use super::{About, Context, Ports, Sketch};
use crate::blocks::{Age, Below, FORESIGHT, LongDelay, RANK_BITS, Rank, Slot};
use crate::rtl::prelude::*;

#[derive(LogicBlock)]
struct Spread {
    io: Ports,
    salted: Vec<Reg>,
    level: Rank,
    /// The rank of a random draw, which says how strong an entry the key may evict.
    draw: Rank,
    hashed_position: Wire,
    position: Wire,
    position_before: Reg,
    tag: Wire,
    key: LongDelay,
    age: Age,
    now: Reg,
    decoded: Wire<Value>,
    lower: Wire,
    levels: Reg,
    first_aim: Aim,
    value_ahead: Reg<Value>,
    value_updating: Reg<Value>,
    /// The strength below which a resident loses to this key; then the same, at most the alarm's.
    drawn_limit: Reg,
    eviction_limit: Reg,
    first_steps: Grow,
    newcomer: Reg<Entry>,
    half: Vec<Half>,
    /// The slot has a key, and neither table has an entry for it.
    miss: Wire<Bit>,
    second_weaker: Below,
    alarm_up: Reg<Bit>,
    alarm_raised: Reg<Bit>,
    one: Const,
    bitmap_of: Vec<Const>,
    position_bits: Const,
    /// The row is the top bits of a word of the hash, from this bit up.
    index_offset: Const,
    last_base: Const,
    alarm: Const,
}

pub fn build(spread: &host::Spread, context: Context) -> Sketch {
    let host::Spread { rows, threshold, scale, life, stamp_bits, .. } = *spread;
    let sizes = Sizes::new(scale, threshold, stamp_bits);
    let (half, tables) =
        spread.tables().iter().map(|table| Half::new(table, sizes, context)).unzip();
    let about = About::new(spread, tables);
    let position_bits = scale.bits.ilog2() as usize;
    let aim = Aim::new(sizes);
    let pipeline = Spread {
        io: Ports::new(&about, context),
        now: word(stamp_bits),
        salted: many(2, word(32)),
        level: Rank::new(),
        draw: Rank::new(),
        hashed_position: word(position_bits).carried(),
        position: word(position_bits).beside("level.rank"),
        position_before: word(position_bits),
        tag: shaped(sizes.entry.tag).carried(),
        key: KeyStore::approach(FORESIGHT, context),
        age: Age::new(Slot::reaching(rows), life, stamp_bits, 0),
        decoded: shaped(sizes.value).forwarding(1),
        lower: shaped(aim.levels.val()),
        levels: shaped(aim.levels.val()),
        first_aim: aim,
        value_ahead: shaped(sizes.value),
        value_updating: shaped(sizes.value),
        drawn_limit: word(RANK_BITS + 1),
        eviction_limit: shaped(sizes.entry.strength),
        first_steps: Grow::new(sizes),
        newcomer: shaped(sizes.entry),
        half,
        miss: bit(),
        second_weaker: Below::new(sizes.entry.strength),
        alarm_up: bit(),
        alarm_raised: bit(),
        one: Const::new(1),
        bitmap_of: (0..31).map(|level| Const::new(1 << (level % scale.bitmaps))).collect(),
        position_bits: Const::new(position_bits),
        last_base: Const::new(scale.last_base()),
        index_offset: Const::new(32 - index_bits(rows)),
        alarm: Const::new(sizes.alarm),
    };
    Sketch::new(about, context, pipeline)
}

impl Logic for Spread {
    #[hdl_gen]
    fn update(&mut self) {
        for i in 0..2 {
            self.salted[i].next = self.io.of.val().get_bits::<32>(32 + 32 * i)
                ^ self.io.hash.val().get_bits::<32>(64);
        }
        self.level.word.next = self.salted[0].val();
        self.draw.word.next = self.salted[1].val();
        self.hashed_position.next =
            (self.io.of.val().get_bits::<32>(0) << self.position_bits.val()) >> 32;
        self.position.next = self.hashed_position.val();
        self.tag.next = self.io.hash.val().get_bits::<FIT>(64);
        self.key.d.next = self.io.key.val().to_bits();
        self.age.slot.next = self.half[0].table.addressing.val();
        self.now.next = self.age.now.val();

        self.decoded.next.position = (self.one.val() << self.position.val()).get_bits::<FIT>(0);
        self.position_before.next = self.position.val();
        self.decoded.next.again = self.position.val() == self.position_before.val();
        self.decoded.next.last = self.level.rank.val() == self.last_base.val() + 1;
        for level in 0..self.bitmap_of.len() {
            if self.level.rank.val() == level + 1 {
                self.decoded.next.bitmap = self.bitmap_of[level].val();
            }
        }
        for i in 0..self.first_aim.levels.val().bits().div_ceil(RANK_BITS) {
            self.lower.next = self.lower.val()
                | ((self.level.rank.val() - (i + 1)).get_bits::<RANK_BITS>(0) << (5 * i));
        }
        self.levels.next = self.lower.val();
        self.value_ahead.next = self.decoded.val();
        self.value_updating.next = self.value_ahead.val();
        self.drawn_limit.next = 1.into();
        if self.draw.rank.val() > 2 {
            self.drawn_limit.next = (self.draw.rank.val() - 2) << 1;
        }
        self.eviction_limit.next = self.alarm.val();
        if self.drawn_limit.val() < self.alarm.val() {
            self.eviction_limit.next = self.drawn_limit.val().get_bits::<FIT>(0);
        }
        self.first_aim.base.next = 0.into();
        self.first_aim.levels.next = self.levels.val();
        self.first_steps.reach.next = self.first_aim.reach.val();
        self.first_steps.old.next = 0.into();
        self.first_steps.seen.next = 0.into();
        self.first_steps.value.next = self.value_ahead.val();
        self.newcomer.next = self.first_steps.new.val();
        self.newcomer.next.used = self.first_steps.new.val().strength.any();
        self.newcomer.next.tag = self.tag.val();

        self.miss.next = self.half[0].table.updating.val().key
            && !self.half[0].matching.val()
            && !self.half[1].matching.val();
        self.second_weaker.left.next = self.half[1].table.cells[0].old.val().strength;
        self.second_weaker.right.next = self.half[0].table.cells[0].old.val().strength;
        self.half[0].taken.next = self.miss.val()
            && (!self.half[0].live.val()
                || (self.half[1].live.val()
                    && self.half[0].beaten.holds.val()
                    && !self.second_weaker.holds.val()));
        self.half[1].taken.next = self.miss.val()
            && self.half[0].live.val()
            && (!self.half[1].live.val()
                || (self.half[1].beaten.holds.val() && self.second_weaker.holds.val()));

        for h in 0..2 {
            self.half[h].table.index.next =
                self.io.hash.val().get_bits::<FIT>(self.index_offset.val() + 32 * h);
            self.half[h].table.slot.next = self.io.slot.val();
            self.half[h].grow.value.next = self.value_updating.val();
            self.half[h].coming.next = self.value_ahead.val();
            self.half[h].newcomer.next = self.newcomer.val();
            self.half[h].beaten.right.next = self.eviction_limit.val();
            self.half[h].now.next = self.now.val();
            self.half[h].tag.next = self.tag.val();
            self.half[h].levels.next = self.levels.val();
            self.half[h].horizon.next = self.age.horizon.val();
            self.half[h].own.next = self.half[0].table.updating.val().key
                && self.half[h].matching.val()
                && (h == 0 || !self.half[0].matching.val());
            self.half[h].keys.key.next = self.key.q.val();
            self.io.rows[h].next = self.half[h].row.val();
        }

        self.alarm_up.next = self.half[0].alarmed.val() || self.half[1].alarmed.val();
        self.alarm_raised.next = self.half[0].raised.val() || self.half[1].raised.val();
        self.io.result.next = self.alarm_up.val().into();
        self.io.event.next = self.alarm_raised.val();
    }
}
