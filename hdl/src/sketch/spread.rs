//! Spreaders: two tables whose entries are scaled bitmaps.
//!
//! ```text
//!                         ahead                          updating               storing
//! key's hash ─┬─ table 0 ─┬─ own? weaker? beaten? ────── keep, grow or replace ─ stored ─ alarm
//!             └─ table 1 ─┘  bit set? bitmap full? ◄───────────┘     └─ key stores
//! value's hash ─ draw, level, bit ──┘
//! ```
//!
//! Every comparison is made a clock early, and then corrected for what the key before does.
//! So the choice to keep, grow or replace starts from a few flags, and has time to reach the whole
//! row. Only the bitmaps' bits are too many for that, and change a clock later.
//!
//! Level `l` lives in bitmap `l % bitmaps`, so that a recycling moves nothing.

use wiresketch_host::sketch::{Description, spread as host};

use super::key_store::KeyStore;
use super::spread_entry::{Aim, Newcomer, Sizes, Value};
use super::spread_half::Half;
use super::spread_weaker::Weaker;
use super::{About, Context, Ports, Sketch};
use crate::blocks::{Age, FORESIGHT, LongDelay, RANK_BITS, Rank};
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
    positions_before: Vec<Reg>,
    tag: Wire,
    early_tag: Wire,
    tag_before: Reg,
    key: LongDelay,
    age: Age,
    now: Reg,
    decoded: Wire<Value>,
    lower: Wire,
    levels: Reg,
    first_aim: Aim,
    /// The value's bitmap, as one set bit.
    bitmap: Reg,
    /// The strength below which a resident loses to this key. It is the alarm's at most.
    eviction_limit: Reg,
    newcomer: Reg<Newcomer>,
    /// Whether the newcomer's one bit fills its first bitmap.
    fills: Wire<Bit>,
    half: Vec<Half>,
    weaker: Weaker,
    /// Neither table has an entry for the slot's key.
    miss: Wire<Bit>,
    alarm_up: Reg<Bit>,
    alarm_raised: Reg<Bit>,
    one: Const,
    bitmap_of: Vec<Const>,
    position_bits: Const,
    /// The row is the top bits of a word of the hash, from this bit up.
    index_offset: Const,
    last_base: Const,
    full_at: Const,
    /// The eviction limit for each rank of the draw.
    limit_of: Vec<Const>,
}

pub fn build(spread: &host::Spread, context: Context) -> Sketch {
    let host::Spread { rows, threshold, scale, life, stamp_bits, .. } = *spread;
    let sizes = Sizes::new(scale, threshold, stamp_bits);
    let (half, tables) =
        spread.tables().iter().map(|table| Half::new(table, sizes, context)).unzip();
    let about = About::new(spread, tables);
    let position_bits = scale.bits.ilog2() as usize;
    let aim = Aim::new(sizes);
    let limit = |rank: u32| (2 * rank.saturating_sub(2)).clamp(1, sizes.alarm);
    let pipeline = Spread {
        io: Ports::new(&about, context),
        now: word(stamp_bits),
        salted: many(2, word(32)),
        level: Rank::new(),
        draw: Rank::new(),
        hashed_position: word(position_bits).carried(),
        position: word(position_bits).beside("level.rank"),
        positions_before: many(2, word(position_bits)),
        tag: shaped(sizes.entry.tag).carried(),
        early_tag: shaped(sizes.entry.tag).beside("level.rank"),
        tag_before: shaped(sizes.entry.tag),
        key: KeyStore::approach(FORESIGHT, context),
        age: Age::new(context.storage.slot(rows), life, stamp_bits, 0),
        decoded: shaped(sizes.value).forwarding(2),
        lower: shaped(aim.levels.val()),
        levels: shaped(aim.levels.val()),
        first_aim: aim,
        bitmap: shaped(sizes.value.bitmap),
        eviction_limit: shaped(sizes.entry.strength),
        newcomer: shaped(sizes.newcomer),
        fills: bit(),
        half,
        weaker: Weaker::new(sizes),
        miss: bit(),
        alarm_up: bit(),
        alarm_raised: bit(),
        one: Const::new(1),
        bitmap_of: (0..31).map(|level| Const::new(1 << (level % scale.bitmaps))).collect(),
        position_bits: Const::new(position_bits),
        last_base: Const::new(scale.last_base()),
        index_offset: Const::new(32 - index_bits(rows)),
        full_at: Const::new(scale.full_at),
        limit_of: (0..1 << RANK_BITS).map(|rank| Const::new(limit(rank))).collect(),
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
        self.key.soon.next = self.io.soon.val();
        self.age.slot.next = self.half[0].table.addressing.val();
        self.now.next = self.age.now.val();

        self.decoded.next.position = (self.one.val() << self.position.val()).get_bits::<FIT>(0);
        self.positions_before[0].next = self.position.val();
        self.positions_before[1].next = self.positions_before[0].val();
        self.decoded.next.again = self.position.val() == self.positions_before[0].val();
        self.decoded.next.returns = self.position.val() == self.positions_before[1].val();
        self.early_tag.next = self.tag.val();
        self.tag_before.next = self.early_tag.val();
        self.decoded.next.same_tag = self.early_tag.val() == self.tag_before.val();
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
        self.bitmap.next = self.decoded.val().bitmap;
        self.eviction_limit.next = 0.into();
        for rank in 0..self.limit_of.len() {
            if self.draw.rank.val() == rank {
                self.eviction_limit.next = self.limit_of[rank].val();
            }
        }

        self.first_aim.base.next = 0.into();
        self.first_aim.levels.next = self.levels.val();
        self.fills.next = self.full_at.val() == 1 && self.first_aim.reach.val().first;
        self.newcomer.next.used = self.first_aim.reach.val().inside;
        self.newcomer.next.tag = self.tag.val();
        self.newcomer.next.recycled = self.fills.val();
        self.newcomer.next.marked = 0.into();
        if self.first_aim.reach.val().inside && !self.fills.val() {
            self.newcomer.next.marked = self.bitmap.val();
        }

        self.miss.next = !self.half[0].matching.val() && !self.half[1].matching.val();
        for h in 0..2 {
            self.half[h].table.index.next =
                self.io.hash.val().get_bits::<FIT>(self.index_offset.val() + 32 * h);
            self.half[h].table.slot.next = self.io.slot.val();
            self.half[h].decoded.next = self.decoded.val();
            self.half[h].newcomer.next = self.newcomer.val();
            self.half[h].now.next = self.now.val();
            self.half[h].tag.next = self.tag.val();
            self.half[h].levels.next = self.lower.val();
            self.half[h].horizon.next = self.age.horizon.val();
            self.half[h].own.next =
                self.half[h].matching.val() && (h == 0 || !self.half[0].matching.val());
            self.half[h].taken.next = self.miss.val()
                && self.weaker.resident[h].beaten.val()
                && self.weaker.second.val() == (h == 1);
            self.half[h].just_own.next =
                self.half[h].just_matching.val() && (h == 0 || !self.half[0].matching.val());
            self.half[h].replaced.next = self.miss.val()
                && self.weaker.resident[h].just_beaten.val()
                && self.weaker.second.val() == (h == 1);
            self.half[h].keys.key.next = self.key.q.val();
            self.io.rows[h].next = self.half[h].row.val();

            self.weaker.resident[h].challenged.next = self.half[0].table.ahead.val().key;
            self.weaker.resident[h].followed.next = self.half[h].table.cells[0].will_follow.val();
            self.weaker.resident[h].limit.next = self.eviction_limit.val();
            self.weaker.resident[h].live.next = self.half[h].stays_live.val();
            self.weaker.resident[h].strength.next = self.half[h].strength.val();
            self.weaker.resident[h].rises.next = self.half[h].rises.val();
            self.weaker.resident[h].replaced.next = self.half[h].replaced.val();
            self.weaker.resident[h].newcomer_live.next = self.newcomer.val().used;
        }

        self.alarm_up.next = self.half[0].alarmed.val() || self.half[1].alarmed.val();
        self.alarm_raised.next = self.half[0].raised.val() || self.half[1].raised.val();
        self.io.result.next = self.alarm_up.val().into();
        self.io.event.next = self.alarm_raised.val();
    }
}
