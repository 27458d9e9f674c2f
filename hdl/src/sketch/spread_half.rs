//! One of a `spread`'s two tables. What the loop needs to know of an entry is found a clock early,
//! in the table's `other`, and then corrected for what the slot before does to the same row. If that
//! slot clears the row, `other` is stale, but the entry is then not live and nothing else matters.

use wiresketch_host::sketch as host;

use super::key_store::KeyStore;
use super::spread_bitmap::Bitmap;
use super::spread_bits::Bitset;
use super::spread_entry::{Aim, Entry, Newcomer, Sizes, Successor, Value};
use super::{Context, Readout, Shown, Wiring, shown};
use crate::blocks::{Alive, Table};
use crate::rtl::prelude::*;

shown! {
    struct Resident { entry: Shown, now: Shown, key: Shown }
}

/// One table, and what the slot in the loop does to its entry.
#[derive(Clone, LogicBlock)]
pub struct Half {
    pub table: Table<Entry>,
    pub keys: KeyStore,
    pub newcomer: Input<Newcomer>,
    pub now: Input,
    /// The value and its levels, a clock before `ahead`.
    pub decoded: Input<Value>,
    pub levels: Reg,
    /// These belong to the slot that is in `ahead`.
    pub horizon: Input,
    pub tag: Input,
    /// Whether that slot will find the entry live, unless it is `replaced`.
    pub stays_live: Output<Bit>,
    /// The entry's strength, and whether the slot before raises it.
    pub strength: Output,
    pub rises: Output<Bit>,
    /// Whether the slot has a key, and the entry is live and has its tag.
    pub matching: Reg<Bit>,
    pub own: Input<Bit>,
    pub taken: Input<Bit>,
    /// The same three if the slot in `ahead` has that row. They come from registers of their own, as
    /// the others have a whole row to drive.
    pub just_matching: Reg<Bit>,
    pub just_own: Input<Bit>,
    pub replaced: Input<Bit>,
    will_match: Wire<Bit>,
    pub alarmed: Output<Bit>,
    pub raised: Output<Bit>,
    pub row: Output,
    old: Wire<Entry>,
    other: Wire<Entry>,
    /// The value in `ahead`, and its position in the next two stages. Each half has its own, close by.
    coming: Reg<Value>,
    positions: Vec<Reg>,
    /// A copy of the table's, which has a whole row to drive.
    follows: Reg<Bit>,
    live: Reg<Bit>,
    alive: Alive,
    aim: Aim,
    newcomer_aim: Aim,
    /// Whether the slot before recycles a bitmap of the same entry.
    just_rose: Wire<Bit>,
    inside: Reg<Bit>,
    bitmap: Vec<Bitmap>,
    bitset: Vec<Bitset>,
    /// All the bitsets' outputs of these names.
    coming_bits: Wire,
    current_bits: Wire,
    changed_bits: Wire,
    counts: Wire,
    /// Whether the value is new to its bitmap, and whether it fills that, if the entry is the key's.
    unseen: Wire<Bit>,
    fills: Wire<Bit>,
    /// Whether the strength has reached the alarm's, and so grows no more.
    at_alarm: Reg<Bit>,
    would_grow: Wire<Bit>,
    next_strength: Successor,
    next_base: Successor,
    was_taken: Reg<Bit>,
    was_touched: Reg<Bit>,
    was_alarmed: Reg<Bit>,
    shown: Resident,
    alarm: Const,
    bits: Const,
    count_bits: Const,
}

impl Half {
    pub fn new(table: &host::Table, sizes: Sizes, context: Context) -> (Self, Readout) {
        let (rows, entry) = (table.rows, sizes.entry);
        // The entry keeps its bitmaps in one word, and the row shows each by itself.
        let bitmap = |at: u32| (format!("bitmap_{at}"), sizes.scale.bits as usize);
        let parts = entry.fields().into_iter().flat_map(|(name, bits)| match name {
            "bitmaps" => (0..sizes.scale.bitmaps).map(bitmap).collect(),
            _ => vec![(name.to_owned(), bits)],
        });
        let mut wiring = Wiring::new(table);
        let shown = Resident {
            entry: wiring.record(parts),
            now: wiring.field("now"),
            key: KeyStore::shown(&mut wiring, context),
            placed: wiring.placed(),
        };
        let half = Self {
            table: Table::with_foresight(rows, entry, 1, entry.stamp.0 > 0, context.storage)
                .amended(),
            keys: KeyStore::new(rows, context),
            newcomer: shaped(sizes.newcomer),
            now: shaped(entry.stamp),
            decoded: shaped(sizes.value),
            horizon: shaped(entry.stamp),
            tag: shaped(entry.tag).beside("table.ahead"),
            levels: context.storage.copy(shaped(Aim::new(sizes).levels.val())),
            stays_live: bit().forwarding(1),
            strength: shaped(entry.strength),
            just_matching: bit().forwarding(1),
            just_own: bit().forwarding(1),
            replaced: bit().forwarding(1),
            will_match: bit().forwarding(1),
            follows: context.storage.copy(bit()),
            matching: bit().forwarding(1),
            own: bit(),
            taken: bit(),
            rises: bit().forwarding(1),
            next_strength: Successor::new(entry.strength),
            alarmed: bit(),
            raised: bit(),
            row: wiring.placed(),
            old: shaped(entry),
            other: shaped(entry),
            coming: context.storage.copy(shaped(sizes.value)),
            positions: many(2, context.storage.copy(shaped(sizes.value.position))),
            live: bit().forwarding(1),
            alive: Alive::new(entry.stamp),
            aim: Aim::new(sizes),
            newcomer_aim: Aim::new(sizes),
            just_rose: bit().forwarding(1),
            inside: bit().forwarding(1),
            bitmap: many(
                sizes.scale.bitmaps as usize,
                Bitmap::new(sizes, !context.storage.schedule.is_slow()),
            ),
            bitset: many(
                sizes.scale.bitmaps as usize,
                Bitset::new(sizes.value.position, context.storage),
            ),
            coming_bits: shaped(entry.bitmaps),
            current_bits: shaped(entry.bitmaps),
            changed_bits: shaped(entry.bitmaps),
            counts: shaped(entry.counts),
            unseen: bit(),
            fills: bit(),
            at_alarm: bit().forwarding(1),
            would_grow: bit(),
            next_base: Successor::new(entry.base),
            was_taken: bit(),
            was_touched: bit(),
            was_alarmed: bit(),
            shown,
            alarm: Const::new(sizes.alarm),
            bits: Const::new(sizes.scale.bits),
            count_bits: Const::new(bits_for(sizes.scale.full_at.into())),
        };
        (half, wiring.finish())
    }
}

impl Logic for Half {
    #[hdl_gen]
    fn update(&mut self) {
        self.old.next = self.table.cells[0].old.val();
        self.other.next = self.table.cells[0].other.val();
        self.follows.next = self.table.cells[0].will_follow.val();
        self.coming.next = self.decoded.val();
        self.positions[0].next = self.coming.val().position;
        self.positions[1].next = self.positions[0].val();

        self.alive.stamp.next = self.other.val().stamp;
        self.alive.horizon.next = self.horizon.val();
        self.stays_live.next = self.other.val().used && self.alive.holds.val();
        if self.follows.val() {
            // The key's own entry is live, and gets a new stamp.
            self.stays_live.next = self.live.val() && (self.alive.holds.val() || self.own.val());
        }
        self.strength.next = self.other.val().strength;
        self.rises.next = self.just_own.val() && self.would_grow.val();
        self.aim.base.next = self.other.val().base;
        self.aim.levels.next = self.levels.val();
        self.newcomer_aim.base.next = self.newcomer.val().recycled.into();
        self.newcomer_aim.levels.next = self.levels.val();
        self.just_rose.next = self.just_own.val() && self.fills.val();
        if self.replaced.val() {
            self.live.next = self.newcomer.val().used;
            self.will_match.next = self.table.ahead.val().key
                && self.newcomer.val().used
                && self.coming.val().same_tag;
            self.inside.next = self.newcomer_aim.reach.val().inside;
        } else {
            self.live.next = self.stays_live.val();
            self.will_match.next = self.table.ahead.val().key
                && self.stays_live.val()
                && self.other.val().tag == self.tag.val();
            self.inside.next = self.aim.reach.val().inside;
            if self.just_rose.val() {
                self.inside.next = self.aim.reach_after.val().inside;
            }
        }
        self.matching.next = self.will_match.val();
        self.just_matching.next = self.will_match.val();
        if !self.table.cells[0].will_follow.val() {
            self.just_matching.next = false;
        }

        for i in 0..self.bitmap.len() {
            self.bitmap[i].just_own.next = self.just_own.val();
            self.bitmap[i].replaced.next = self.replaced.val();
            self.bitmap[i].other_count.next =
                self.other.val().counts.get_bits::<FIT>(self.count_bits.val() * i);
            self.bitmap[i].found.next = self.bitset[i].found.val();
            self.bitmap[i].since_cleared.next = self.bitset[i].since_cleared.val();
            self.bitmap[i].since_marked.next = self.bitset[i].since_marked.val();
            self.bitmap[i].coming_here.next = self.coming.val().bitmap.get_bit(i);
            self.bitmap[i].same_position.next = self.coming.val().again;
            self.bitmap[i].at_base.next = self.aim.reach.val().first;
            self.bitmap[i].above_base.next = self.aim.reach_after.val().first;
            self.bitmap[i].just_rose.next = self.just_rose.val();
            self.bitmap[i].newcomer_first.next = self.newcomer_aim.reach.val().first;
            self.bitmap[i].recyclable.next = !self.coming.val().last;

            self.bitmap[i].count.next =
                self.old.val().counts.get_bits::<FIT>(self.count_bits.val() * i);
            self.bitmap[i].inside.next = self.inside.val();
            self.bitmap[i].own.next = self.own.val();
            self.bitmap[i].taken.next = self.taken.val();
            self.bitmap[i].marked.next = self.newcomer.val().marked.get_bit(i);
            self.counts.next =
                self.counts.val() | (self.bitmap[i].new_count.val() << (self.count_bits.val() * i));
            self.unseen.next = self.unseen.val() || self.bitmap[i].unseen.val();
            self.fills.next = self.fills.val() || self.bitmap[i].fills.val();
        }
        for i in 0..self.bitset.len() {
            self.bitset[i].other.next =
                self.other.val().bitmaps.get_bits::<FIT>(self.bits.val() * i);
            self.bitset[i].old.next = self.old.val().bitmaps.get_bits::<FIT>(self.bits.val() * i);
            self.bitset[i].stored.next =
                self.table.cells[0].stored.val().bitmaps.get_bits::<FIT>(self.bits.val() * i);
            self.bitset[i].lags.next = self.table.cells[0].will_lag.val();
            self.bitset[i].followed.next = self.follows.val();
            self.bitset[i].empties.next = self.bitmap[i].emptied.val();
            self.bitset[i].marks.next = self.bitmap[i].marking.val();
            self.bitset[i].position.next = self.positions[1].val();
            self.bitset[i].sought.next = self.coming.val().position;
            self.bitset[i].is_same.next = self.coming.val().returns;
            self.coming_bits.next =
                self.coming_bits.val() | (self.bitset[i].coming.val() << (self.bits.val() * i));
            self.current_bits.next =
                self.current_bits.val() | (self.bitset[i].current.val() << (self.bits.val() * i));
            self.changed_bits.next =
                self.changed_bits.val() | (self.bitset[i].changed.val() << (self.bits.val() * i));
        }
        self.table.cells[0].amendment[0].coming.next = self.table.cells[0].coming.val();
        self.table.cells[0].amendment[0].coming.next.bitmaps = self.coming_bits.val();
        self.table.cells[0].amendment[0].stored.next = self.table.cells[0].stored.val();
        self.table.cells[0].amendment[0].stored.next.bitmaps = self.changed_bits.val();
        // No strength passes the alarm's, so a test of a number's set bits is enough.
        if self.replaced.val() {
            self.at_alarm.next = self.alarm.val() == 1 && self.newcomer.val().used;
        } else if self.rises.val() {
            self.at_alarm.next =
                (self.other.val().strength & (self.alarm.val() - 1)) == self.alarm.val() - 1;
        } else {
            self.at_alarm.next = (self.other.val().strength & self.alarm.val()) == self.alarm.val();
        }
        self.would_grow.next = (self.inside.val() && !self.at_alarm.val()) && self.unseen.val();
        self.next_strength.of.next = self.old.val().strength;
        self.next_base.of.next = self.old.val().base;

        self.table.cells[0].new.next = self.old.val();
        self.table.cells[0].new.next.used = self.live.val();
        self.table.cells[0].new.next.bitmaps = self.current_bits.val();
        self.table.cells[0].new.next.counts = self.counts.val();
        if self.own.val() && self.would_grow.val() {
            self.table.cells[0].new.next.strength = self.next_strength.is.val();
        }
        if self.own.val() && self.fills.val() {
            self.table.cells[0].new.next.base = self.next_base.is.val();
        }
        if self.taken.val() {
            self.table.cells[0].new.next.used = self.newcomer.val().used;
            self.table.cells[0].new.next.strength = self.newcomer.val().used.into();
            self.table.cells[0].new.next.tag = self.newcomer.val().tag;
            self.table.cells[0].new.next.base = self.newcomer.val().recycled.into();
        }
        if self.own.val() || self.taken.val() {
            self.table.cells[0].new.next.stamp = self.now.val();
        }

        self.was_taken.next = self.taken.val();
        self.was_touched.next = self.own.val() || self.taken.val();
        self.was_alarmed.next = self.own.val() && self.at_alarm.val();
        self.alarmed.next =
            self.was_touched.val() && self.table.cells[0].stored.val().strength == self.alarm.val();
        self.raised.next = self.alarmed.val() && !self.was_alarmed.val();
        self.keys.write.next = self.was_taken.val();
        self.keys.at.era.next = self.table.storing.val().era;
        self.keys.at.row.next = self.table.storing.val().row;
        self.shown.entry.value.next = self.table.cells[0].amendment[0].stored.val().to_bits();
        self.shown.now.value.next = self.now.val();
        self.shown.key.value.next = self.keys.owner.val();
        self.row.next = self.shown.placed.val();
    }
}
