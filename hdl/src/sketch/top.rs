//! Candidates for the heaviest keys of a count-min.
//!
//! ```text
//! place ─ table ─ expired, own or lighter? ─ old ─ keep or replace ─ stored
//! the count-min's estimate ───┘                           └─ key store
//! ```
//!
//! The choice is made a clock before the loop, for each entry that the row may hold by then.

use wiresketch_host::sketch::count_min::Candidates;
use wiresketch_model::sketch::top::TAG_BITS;

use super::key_store::KeyStore;
use super::{Context, Readout, Shown, Wiring, shown};
use crate::blocks::{Age, Alive, FORESIGHT, LongDelay, Slot, Table, UPDATING};
use crate::rtl::prelude::*;

packed! {
    struct Entry { used: Bit, tag: Word, score: Word, stamp: Word }
}

shown! {
    struct Candidate { entry: Shown, now: Shown, key: Shown }
}

/// Whether an entry keeps its row against the key that is one clock from the loop.
#[derive(Clone, LogicBlock)]
struct Contest {
    pub entry: Input<Entry>,
    pub live: Input<Bit>,
    pub tag: Input,
    /// The key's score, inverted, so that a bare carry chain compares them.
    pub headroom: Input,
    pub holds: Output<Bit>,
    score_bits: Const,
}

impl Logic for Contest {
    #[hdl_gen]
    fn update(&mut self) {
        self.holds.next = self.live.val()
            && self.entry.val().tag != self.tag.val()
            && (self.entry.val().score + self.headroom.val()).get_bit(self.score_bits.val());
    }
}

#[derive(LogicBlock)]
pub struct Top {
    pub slot: Input<Slot>,
    pub place: Input,
    pub tag: Input,
    pub key: LongDelay,
    pub estimate: Input,
    pub row: Output,
    shown: Candidate,
    index: Wire,
    table: Table<Entry>,
    age: Age,
    now: Reg,
    keys: KeyStore,
    score: Wire,
    /// The entry that is offered next, with its score inverted.
    coming: Reg<Entry>,
    offered: Reg<Entry>,
    /// For the table's `other`, its `old`, and the offered entry.
    contest: Vec<Contest>,
    alive: Vec<Alive>,
    holds: Wire<Bit>,
    live: Reg<Bit>,
    replace: Reg<Bit>,
    replaced: Reg<Bit>,
    highest: Const,
}

impl Top {
    /// `estimate` has so many bits, and comes `estimate_latency` clocks after its slot.
    pub fn new(
        sizes: &Candidates,
        estimate_bits: usize,
        estimate_latency: usize,
        context: Context,
    ) -> (Self, Readout) {
        // The estimate must be in `coming` a clock before the loop.
        let (rows, wait) = (sizes.rows, estimate_latency + 2 - UPDATING - FORESIGHT);
        let (tag, score) = (Word(TAG_BITS as usize), Word(sizes.score_bits));
        let entry = Entry { used: false, tag, score, stamp: Word(sizes.stamp_bits) };
        let mut wiring = Wiring::new(&sizes.table());
        let shown = Candidate {
            entry: wiring.record(entry.fields()),
            now: wiring.field("now"),
            key: KeyStore::shown(&mut wiring, context),
            placed: wiring.placed(),
        };
        let contest = Contest {
            entry: shaped(entry),
            live: bit().forwarding(1),
            tag: shaped(entry.tag),
            headroom: shaped(entry.score),
            holds: bit().forwarding(1),
            score_bits: Const::new(entry.score.0),
        };
        let top = Self {
            slot: shaped(Slot::reaching(rows)).wrapping().carried(),
            place: word(index_bits(rows)).carried(),
            index: word(index_bits(rows)).after("place", wait),
            tag: shaped(entry.tag).carried(),
            key: KeyStore::approach(wait + FORESIGHT, context),
            estimate: word(estimate_bits),
            row: wiring.placed(),
            shown,
            table: Table::with_foresight(rows, entry, 1, sizes.stamp_bits > 0, context.ram),
            age: Age::new(Slot::reaching(rows), sizes.life, sizes.stamp_bits, 0),
            now: word(sizes.stamp_bits),
            keys: KeyStore::new(rows, context),
            score: shaped(entry.score),
            coming: shaped(Entry { stamp: Word(0), ..entry }),
            offered: shaped(Entry { stamp: Word(0), ..entry }),
            contest: many(3, contest),
            alive: many(2, Alive::new(entry.stamp)),
            holds: bit().forwarding(1),
            live: bit().forwarding(1),
            replace: bit(),
            replaced: bit(),
            highest: Const::new(u64::MAX >> (64 - sizes.score_bits)),
        };
        (top, wiring.finish())
    }
}

impl Logic for Top {
    #[hdl_gen]
    fn update(&mut self) {
        self.table.slot.next = self.slot.val();
        self.index.next = self.place.val();
        self.table.index.next = self.index.val();
        self.age.slot.next = self.table.addressing.val();
        self.now.next = self.age.now.val();
        self.score.next = self.estimate.val().get_bits::<FIT>(0);
        if (self.estimate.val() >> 64).any() {
            self.score.next = self.highest.val();
        }
        self.coming.next.used = self.estimate.val().any();
        self.coming.next.tag = self.tag.val();
        self.coming.next.score = !self.score.val();
        self.offered.next = self.coming.val();
        self.offered.next.score = !self.coming.val().score;

        self.alive[0].stamp.next = self.table.cells[0].other.val().stamp;
        self.alive[1].stamp.next = self.table.cells[0].old.val().stamp;
        for i in 0..2 {
            self.alive[i].horizon.next = self.age.horizon.val();
        }
        self.contest[0].entry.next = self.table.cells[0].other.val();
        self.contest[0].live.next =
            self.table.cells[0].other.val().used && self.alive[0].holds.val();
        self.contest[1].entry.next = self.table.cells[0].old.val();
        self.contest[1].live.next = self.live.val() && self.alive[1].holds.val();
        // An entry lives for two ticks or more, so a new one outlasts the next slot.
        self.contest[2].entry.next = self.offered.val();
        self.contest[2].live.next = self.offered.val().used;
        for i in 0..3 {
            self.contest[i].tag.next = self.coming.val().tag;
            self.contest[i].headroom.next = self.coming.val().score;
        }
        if !self.table.cells[0].follows.val() {
            self.live.next = self.contest[0].live.val();
            self.holds.next = self.contest[0].holds.val();
        } else if !self.replace.val() {
            self.live.next = self.contest[1].live.val();
            self.holds.next = self.contest[1].holds.val();
        } else {
            self.live.next = self.contest[2].live.val();
            self.holds.next = self.contest[2].holds.val();
        }
        self.replace.next = self.table.ahead.val().key && !self.holds.val();

        self.table.cells[0].new.next = self.table.cells[0].old.val();
        self.table.cells[0].new.next.used = self.live.val();
        if self.replace.val() {
            self.table.cells[0].new.next = self.offered.val();
            self.table.cells[0].new.next.stamp = self.now.val();
        }

        self.replaced.next = self.replace.val();
        self.keys.write.next = self.replaced.val();
        self.keys.row.next = self.table.storing.val().row;
        self.keys.key.next = self.key.q.val();
        self.shown.entry.value.next = self.table.cells[0].stored.val().to_bits();
        self.shown.now.value.next = self.now.val();
        self.shown.key.value.next = self.keys.owner.val();
        self.row.next = self.shown.placed.val();
    }
}
