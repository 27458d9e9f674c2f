//! Spreaders: two tables whose entries are scaled bitmaps.
//!
//! ```text
//! key's hash ─┬─ table 0 ─ old ─┬─ own? weaker? ─ keep, grow or replace ─ stored ─ alarm
//!             └─ table 1 ─ old ─┘      ▲                  ▲          └─ key stores
//! value's hash ─ luck ─────────────────┘    level, bit ───┘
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
use crate::blocks::{Age, Below, Delay, FORESIGHT, LongDelay, RANK_BITS, Rank, STORED};
use crate::rtl::prelude::*;

#[derive(LogicBlock)]
struct Spread {
    io: Ports,
    salted: Vec<Reg>,
    level: Rank,
    luck: Rank,
    position: Delay,
    position_before: Reg,
    tag: Delay,
    key: LongDelay,
    age: Age,
    now: Reg,
    decoded: Wire<Value>,
    lower: Wire,
    levels: Reg,
    first_aim: Aim,
    value: Vec<Reg<Value>>,
    /// The strength below which a resident loses to this key.
    bar: Vec<Reg>,
    first_steps: Grow,
    newcomer: Reg<Entry>,
    half: Vec<Half>,
    stranger: Wire<Bit>,
    second_weaker: Below,
    alarm_up: Reg<Bit>,
    alarm_raised: Reg<Bit>,
    one: Const,
    bitmap_of: Vec<Const>,
    position_bits: Const,
    spare: Const,
    last_base: Const,
    alarm: Const,
}

pub fn build(spread: &host::Spread, context: Context) -> Sketch {
    let host::Spread { rows, threshold, scale, life, stamp_bits, .. } = *spread;
    let sizes = Sizes::new(scale, threshold, stamp_bits);
    let (half, tables) =
        spread.tables().iter().map(|table| Half::new(table, sizes, context)).unzip();
    let about = About::new(spread, FORESIGHT + STORED + 1, tables);
    let position_bits = scale.bits.ilog2() as usize;
    let aim = Aim::new(sizes);
    let pipeline = Spread {
        io: Ports::new(&about, context),
        now: word(stamp_bits),
        salted: many(2, word(32)),
        level: Rank::new(2),
        luck: Rank::new(2),
        position: Delay::new(Word(position_bits), FORESIGHT + 2),
        position_before: word(position_bits),
        tag: Delay::new(sizes.entry.tag, FORESIGHT + 3),
        key: KeyStore::approach(FORESIGHT, context),
        age: Age::new(life, stamp_bits, 0),
        decoded: shaped(sizes.value),
        lower: shaped(aim.levels.val()),
        levels: shaped(aim.levels.val()),
        first_aim: aim,
        value: many(2, shaped(sizes.value)),
        bar: vec![word(RANK_BITS + 1), shaped(sizes.entry.strength)],
        first_steps: Grow::new(sizes),
        newcomer: shaped(sizes.entry),
        half,
        stranger: bit(),
        second_weaker: Below::new(sizes.entry.strength),
        alarm_up: bit(),
        alarm_raised: bit(),
        one: Const::new(1),
        bitmap_of: (0..31).map(|level| Const::new(1 << (level % scale.bitmaps))).collect(),
        position_bits: Const::new(position_bits),
        last_base: Const::new(scale.last_base()),
        spare: Const::new(32 - index_bits(rows)),
        alarm: Const::new(sizes.alarm),
    };
    Sketch::new(about, context, pipeline)
}

impl Logic for Spread {
    #[hdl_gen]
    fn update(&mut self) {
        for i in 0..2 {
            self.salted[i].next = (self.io.of.val() >> (32 + 32 * i)) ^ (self.io.hash.val() >> 64);
        }
        self.level.word.next = self.salted[0].val();
        self.luck.word.next = self.salted[1].val();
        self.position.d.next =
            (self.io.of.val().get_bits::<32>(0) << self.position_bits.val()) >> 32;
        self.tag.d.next = self.io.hash.val() >> 64;
        self.key.d.next = self.io.key.val().to_bits();
        self.age.slot.next = self.half[0].table.at[1].val();
        self.now.next = self.age.now.val();

        self.decoded.next.position = self.one.val() << self.position.q.val();
        self.position_before.next = self.position.q.val();
        self.decoded.next.again = self.position.q.val() == self.position_before.val();
        self.decoded.next.last = self.level.rank.val() == self.last_base.val() + 1;
        for level in 0..self.bitmap_of.len() {
            if self.level.rank.val() == level + 1 {
                self.decoded.next.bitmap = self.bitmap_of[level].val();
            }
        }
        for i in 0..self.first_aim.levels.val().bits().div_ceil(RANK_BITS) {
            self.lower.next = self.lower.val() | ((self.level.rank.val() - (i + 1)) << (5 * i));
        }
        self.levels.next = self.lower.val();
        self.value[0].next = self.decoded.val();
        self.value[1].next = self.value[0].val();
        self.bar[0].next = 1.into();
        if self.luck.rank.val() > 2 {
            self.bar[0].next = (self.luck.rank.val() - 2) << 1;
        }
        self.bar[1].next = self.alarm.val();
        if self.bar[0].val() < self.alarm.val() {
            self.bar[1].next = self.bar[0].val();
        }
        self.first_aim.base.next = 0.into();
        self.first_aim.levels.next = self.levels.val();
        self.first_steps.reach.next = self.first_aim.reach.val();
        self.first_steps.old.next = 0.into();
        self.first_steps.seen.next = 0.into();
        self.first_steps.value.next = self.value[0].val();
        self.newcomer.next = self.first_steps.new.val();
        self.newcomer.next.used = self.first_steps.new.val().strength.any();
        self.newcomer.next.tag = self.tag.q.val();

        self.stranger.next = self.half[0].table.at[4].val().key
            && !self.half[0].matching.val()
            && !self.half[1].matching.val();
        self.second_weaker.left.next = self.half[1].table.cells[0].old.val().strength;
        self.second_weaker.right.next = self.half[0].table.cells[0].old.val().strength;
        self.half[0].taken.next = self.stranger.val()
            && (!self.half[0].live.val()
                || (self.half[1].live.val()
                    && self.half[0].beaten.holds.val()
                    && !self.second_weaker.holds.val()));
        self.half[1].taken.next = self.stranger.val()
            && self.half[0].live.val()
            && (!self.half[1].live.val()
                || (self.half[1].beaten.holds.val() && self.second_weaker.holds.val()));

        for h in 0..2 {
            self.half[h].table.index.next = self.io.hash.val() >> (self.spare.val() + 32 * h);
            self.half[h].table.slot.next = self.io.slot.val();
            self.half[h].grow.value.next = self.value[1].val();
            self.half[h].coming.next = self.value[0].val();
            self.half[h].newcomer.next = self.newcomer.val();
            self.half[h].beaten.right.next = self.bar[1].val();
            self.half[h].now.next = self.now.val();
            self.half[h].tag.next = self.tag.q.val();
            self.half[h].levels.next = self.levels.val();
            self.half[h].horizon.next = self.age.horizon.val();
            self.half[h].own.next = self.half[0].table.at[4].val().key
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
