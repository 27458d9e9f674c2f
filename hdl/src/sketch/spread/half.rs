//! One of a `spread`'s two tables. What the loop needs to know of an entry is found a clock early,
//! in the table's `other`, and then corrected for what the slot before does to the same row. If that
//! slot clears the row, `other` is stale, but the entry is then not live and nothing else matters.

use wiresketch_host::sketch as host;
use wiresketch_model::sketch::spread::TAG_BITS;

use super::counter::Counter;
use crate::blocks::{Alive, Successor, Table};
use crate::rtl::prelude::*;
use crate::sketch::key_store::KeyStore;
use crate::sketch::{Context, Readout, Shown, Wiring, shown};

packed! {
    /// `values` is the state of its [`Counter`].
    pub struct Entry { used: Bit, strength: Word, tag: Word, stamp: Word, values: Word }
}

shown! {
    struct Resident { entry: Shown, now: Shown, key: Shown }
}

/// One table, and what the slot in the loop does to its entry.
#[derive(LogicBlock)]
pub struct Half {
    pub table: Table<Entry>,
    pub keys: KeyStore,
    pub counter: Counter,
    /// These belong to the slot that is in `updating`.
    pub now: Input,
    pub new_tag: Input,
    /// These belong to the slot that is in `ahead`.
    pub horizon: Input,
    pub tag: Input,
    /// Whether the slot before it has the same tag.
    pub same_tag: Reg<Bit>,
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
    landing: Wire<Entry>,
    fetched: Wire<Entry>,
    /// A copy of the table's, which has a whole row to drive.
    follows: Reg<Bit>,
    live: Reg<Bit>,
    alive: Alive,

    /// Whether the strength has reached the alarm's, and so grows no more.
    at_alarm: Reg<Bit>,
    would_grow: Wire<Bit>,
    next_strength: Successor,

    was_taken: Reg<Bit>,
    was_touched: Reg<Bit>,
    was_alarmed: Reg<Bit>,
    shown: Resident,
    alarm: Const,
}

impl Half {
    pub fn new(
        table: &host::Table,
        sizes: &host::spread::Spread,
        context: Context,
    ) -> (Self, Readout) {
        let (rows, counter) = (table.rows, Counter::new(sizes.counter, context.storage));
        let entry = Entry {
            used: false,
            strength: Word(bits_for(sizes.alarm.into())),
            tag: Word(TAG_BITS as usize),
            stamp: Word(sizes.stamp_bits),
            values: counter.io.old.val(),
        };
        // The row shows the counter's state field by field. Whatever lies above those stays inside.
        let mut values = sizes.counter.fields();
        let hidden = entry.values.0 - values.iter().map(|(_, bits)| bits).sum::<usize>();
        values.push((String::new(), hidden));
        let parts = entry.fields().into_iter().flat_map(|(name, bits)| match name {
            "values" => values.clone(),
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
            counter,
            new_tag: shaped(entry.tag),
            now: shaped(entry.stamp),

            horizon: shaped(entry.stamp),
            tag: shaped(entry.tag).beside("table.ahead"),
            same_tag: context.storage.copy(bit()).forwarding(1),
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
            landing: shaped(entry),
            fetched: shaped(entry),
            live: bit().forwarding(1),
            alive: Alive::new(entry.stamp),

            at_alarm: bit().forwarding(1),
            would_grow: bit(),

            was_taken: bit(),
            was_touched: bit(),
            was_alarmed: bit(),
            shown,
            alarm: Const::new(sizes.alarm),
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
        self.landing.next = self.table.cells[0].landing.val().into();
        self.fetched.next = self.table.cells[0].fetched.val().into();

        self.alive.stamp.next = self.other.val().stamp;
        self.alive.horizon.next = self.horizon.val();
        self.stays_live.next = self.other.val().used && self.alive.holds.val();
        if self.follows.val() {
            // The key's own entry is live, and gets a new stamp.
            self.stays_live.next = self.live.val() && (self.alive.holds.val() || self.own.val());
        }
        self.strength.next = self.other.val().strength;
        self.rises.next = self.just_own.val() && self.would_grow.val();
        if self.replaced.val() {
            self.live.next = self.counter.io.is_seen.val();
            self.will_match.next =
                self.table.ahead.val().key && self.counter.io.is_seen.val() && self.same_tag.val();
        } else {
            self.live.next = self.stays_live.val();
            self.will_match.next = self.table.ahead.val().key
                && self.stays_live.val()
                && self.other.val().tag == self.tag.val();
        }
        self.matching.next = self.will_match.val();
        self.just_matching.next = self.will_match.val();
        if !self.table.cells[0].will_follow.val() {
            self.just_matching.next = false;
        }

        for i in 0..self.counter.io.same.len() {
            self.counter.io.same[i].next = self.table.same[i].val();
        }
        self.counter.io.will_follow.next = self.table.cells[0].will_follow.val();
        self.counter.io.will_lag.next = self.table.cells[0].will_lag.val();
        self.counter.io.landing.next = self.landing.val().values;
        self.counter.io.fetched.next = self.fetched.val().values;
        self.counter.io.other.next = self.other.val().values;
        self.counter.io.coming.next = self.table.cells[0].coming.val().values;
        self.counter.io.old.next = self.old.val().values;
        self.counter.io.stored.next = self.table.cells[0].stored.val().values;
        self.counter.io.own.next = self.own.val();
        self.counter.io.taken.next = self.taken.val();
        self.counter.io.just_own.next = self.just_own.val();
        self.counter.io.replaced.next = self.replaced.val();
        self.table.cells[0].amendment[0].coming.next = self.table.cells[0].coming.val();
        self.table.cells[0].amendment[0].coming.next.values = self.counter.io.amended_coming.val();
        self.table.cells[0].amendment[0].stored.next = self.table.cells[0].stored.val();
        self.table.cells[0].amendment[0].stored.next.values = self.counter.io.amended_stored.val();

        // No strength passes the alarm's, so a test of a number's set bits is enough.
        if self.replaced.val() {
            self.at_alarm.next = self.alarm.val() == 1 && self.counter.io.is_seen.val();
        } else if self.rises.val() {
            self.at_alarm.next =
                (self.other.val().strength & (self.alarm.val() - 1)) == self.alarm.val() - 1;
        } else {
            self.at_alarm.next = (self.other.val().strength & self.alarm.val()) == self.alarm.val();
        }
        self.would_grow.next = self.counter.io.is_new.val() && !self.at_alarm.val();
        self.next_strength.of.next = self.old.val().strength;

        self.table.cells[0].new.next = self.old.val();
        self.table.cells[0].new.next.used = self.live.val();
        self.table.cells[0].new.next.values = self.counter.io.new.val();
        if self.own.val() && self.would_grow.val() {
            self.table.cells[0].new.next.strength = self.next_strength.is.val();
        }

        if self.taken.val() {
            self.table.cells[0].new.next.used = self.counter.io.is_seen.val();
            self.table.cells[0].new.next.strength = self.counter.io.is_seen.val().into();
            self.table.cells[0].new.next.tag = self.new_tag.val();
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
