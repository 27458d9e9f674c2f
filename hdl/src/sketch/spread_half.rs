//! One of a `spread`'s two tables. What the loop needs to know of an entry is found a clock early,
//! for each of the three that the row may hold by then.

use wiresketch_host::sketch as host;

use super::key_store::KeyStore;
use super::spread_entry::{Aim, Entry, Grow, Reach, Sizes, Value};
use super::{Context, Readout, Shown, Wiring, shown};
use crate::blocks::{Alive, Below, Table};
use crate::rtl::prelude::*;

shown! {
    struct Resident { entry: Shown, now: Shown, key: Shown }
}

/// One table, and what the slot in the loop does to its entry.
#[derive(Clone, LogicBlock)]
pub struct Half {
    pub table: Table<Entry>,
    pub grow: Grow,
    pub keys: KeyStore,
    pub newcomer: Input<Entry>,
    pub now: Input,
    /// These four belong to the slot that is in `ahead`.
    pub coming: Input<Value>,
    pub horizon: Input,
    pub tag: Input,
    pub levels: Input,
    pub live: Reg<Bit>,
    /// Whether it is live and has the key's tag.
    pub matching: Reg<Bit>,
    /// Whether it would lose to the key.
    pub beaten: Below,
    pub own: Input<Bit>,
    pub taken: Input<Bit>,
    pub alarmed: Output<Bit>,
    pub raised: Output<Bit>,
    pub row: Output,
    /// The table's `other` and its `old`, as that slot would find them.
    alive: Vec<Alive>,
    /// For `other`, `old` and the newcomer.
    aim: Vec<Aim>,
    reach: Reg<Reach>,
    /// For each bitmap, whether that slot's position is set in `other`, in `old`, in the newcomer.
    set: Vec<Wire>,
    seen: Reg,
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
            table: Table::with_foresight(rows, entry, 1, entry.stamp.0 > 0, context.ram),
            grow: Grow::new(sizes),
            keys: KeyStore::new(rows, context),
            newcomer: shaped(entry),
            now: shaped(entry.stamp),
            horizon: shaped(entry.stamp),
            live: bit().forwarding(1),
            matching: bit().forwarding(1),
            beaten: Below::new(entry.strength),
            own: bit(),
            taken: bit(),
            alarmed: bit(),
            raised: bit(),
            row: wiring.placed(),
            tag: shaped(entry.tag).beside("table.ahead"),
            alive: many(2, Alive::new(entry.stamp)),
            levels: shaped(Aim::new(sizes).levels.val()),
            aim: many(3, Aim::new(sizes)),
            reach: shaped(Reach::default()).forwarding(1),
            coming: shaped(sizes.value),
            set: many(3, shaped(sizes.value.bitmap).forwarding(1)),
            seen: shaped(sizes.value.bitmap).forwarding(1),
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
        self.grow.old.next = self.table.cells[0].old.val();
        self.alive[0].stamp.next = self.table.cells[0].other.val().stamp;
        self.alive[1].stamp.next = self.grow.old.val().stamp;
        for i in 0..2 {
            self.alive[i].horizon.next = self.horizon.val();
        }
        self.aim[0].base.next = self.table.cells[0].other.val().base;
        self.aim[1].base.next = self.grow.old.val().base;
        self.aim[2].base.next = self.newcomer.val().base;
        for i in 0..3 {
            self.aim[i].levels.next = self.levels.val();
        }
        for i in 0..self.seen.val().bits() {
            self.set[0].next = self.set[0].val().replace_bit(
                i,
                (self.table.cells[0].other.val().bitmaps >> (self.bits.val() * i)
                    & self.coming.val().position)
                    .any(),
            );
            self.set[1].next = self.set[1].val().replace_bit(
                i,
                (self.grow.old.val().bitmaps >> (self.bits.val() * i) & self.coming.val().position)
                    .any(),
            );
            // A newcomer has set one bit at most.
            self.set[2].next = self.set[2].val().replace_bit(
                i,
                self.coming.val().again
                    && self.newcomer.val().counts.get_bit(self.count_bits.val() * i),
            );
        }
        if !self.table.cells[0].follows.val() {
            self.seen.next = self.set[0].val();
            self.reach.next = self.aim[0].reach.val();
            self.live.next = self.table.cells[0].other.val().used && self.alive[0].holds.val();
            self.matching.next = self.table.cells[0].other.val().used
                && self.alive[0].holds.val()
                && self.table.cells[0].other.val().tag == self.tag.val();
        } else if self.taken.val() {
            self.seen.next = self.set[2].val();
            self.reach.next = self.aim[2].reach.val();
            self.live.next = self.newcomer.val().used;
            self.matching.next =
                self.newcomer.val().used && self.newcomer.val().tag == self.tag.val();
        } else {
            self.seen.next = self.set[1].val();
            if self.own.val() && self.coming.val().again {
                self.seen.next =
                    (self.set[1].val() | self.grow.hits.val()) & !self.grow.recycled.val();
            } else if self.own.val() {
                self.seen.next = self.set[1].val() & !self.grow.recycled.val();
            }
            self.reach.next = self.aim[1].reach.val();
            if self.own.val() && self.grow.recycled.val().any() {
                self.reach.next = self.aim[1].reach_after.val();
            }
            self.live.next = self.own.val() || (self.live.val() && self.alive[1].holds.val());
            self.matching.next = (self.own.val() || (self.live.val() && self.alive[1].holds.val()))
                && self.grow.old.val().tag == self.tag.val();
        }

        self.grow.reach.next = self.reach.val();
        self.grow.seen.next = self.seen.val();
        self.beaten.left.next = self.grow.old.val().strength;

        self.table.cells[0].new.next = self.grow.old.val();
        self.table.cells[0].new.next.used = self.live.val();
        if self.own.val() {
            self.table.cells[0].new.next = self.grow.new.val();
        }
        if self.taken.val() {
            self.table.cells[0].new.next = self.newcomer.val();
        }
        if self.own.val() || self.taken.val() {
            self.table.cells[0].new.next.stamp = self.now.val();
        }

        self.was_taken.next = self.taken.val();
        self.was_touched.next = self.own.val() || self.taken.val();
        self.was_alarmed.next = self.own.val() && self.grow.old.val().strength == self.alarm.val();
        self.alarmed.next =
            self.was_touched.val() && self.table.cells[0].stored.val().strength == self.alarm.val();
        self.raised.next = self.alarmed.val() && !self.was_alarmed.val();
        self.keys.write.next = self.was_taken.val();
        self.keys.row.next = self.table.storing.val().row;
        self.shown.entry.value.next = self.table.cells[0].stored.val().to_bits();
        self.shown.now.value.next = self.now.val();
        self.shown.key.value.next = self.keys.owner.val();
        self.row.next = self.shown.placed.val();
    }
}
