//! UltraLogLog.
//!
//! ```text
//! hash word 0 ─ table ─ how far from the bucket's rank? ─ old ─ shift or set ─ stored ─ result
//! hash word 1 ─ rank ─ its neighbours ─┘
//! ```
//!
//! The distance between the key's rank and the bucket's is found a clock before the loop, for each
//! of the three ranks that the bucket may hold by then. Only the history's shift is left in the loop.

use wiresketch_host::sketch::{Description, ultraloglog as host};

use super::{About, Context, Ports, Shown, Sketch, Wiring};
use crate::blocks::{Below, RANK_BITS, Rank, Table};
use crate::rtl::prelude::*;

packed! {
    struct Bucket { history: Word, rank: Word }
}

packed! {
    /// Where a key's rank stands to a bucket's.
    struct Distance {
        higher: Bit,
        /// Bit n: it is n + 1 above a bucket that is not empty.
        up: Word,
        /// It is so far below that it sets this bit of the history.
        down: Word,
    }
}

/// Compares one rank of a bucket with the key's rank and its neighbours.
#[derive(Clone, LogicBlock)]
struct Measure {
    pub held: Input,
    pub rank: Input,
    pub lower: Vec<Input>,
    pub upper: Vec<Input>,
    pub distance: Output<Distance>,
    raised: Below,
    up: Wire,
    down: Wire,
    history: Const,
}

impl Measure {
    /// `held` may be that of the slot before the key's.
    fn new(distance: Distance) -> Self {
        let (history, mut raised) = (distance.up.0, Below::new(Word(RANK_BITS)));
        raised.holds = raised.holds.forwarding(1);
        Self {
            held: word(RANK_BITS),
            rank: word(RANK_BITS),
            lower: many(history, word(RANK_BITS + 1)),
            upper: many(history, word(RANK_BITS + 1)),
            distance: shaped(distance),
            raised,
            up: word(history).forwarding(1),
            down: word(history).forwarding(1),
            history: Const::new(history),
        }
    }
}

impl Logic for Measure {
    #[hdl_gen]
    fn update(&mut self) {
        self.raised.left.next = self.held.val();
        self.raised.right.next = self.rank.val();
        for i in 0..self.lower.len() {
            self.up.next = self.up.val().replace_bit(i, self.held.val() == self.lower[i].val());
            self.down.next = self
                .down
                .val()
                .replace_bit(self.history.val() - (i + 1), self.held.val() == self.upper[i].val());
        }
        self.distance.next.higher = self.raised.holds.val();
        self.distance.next.up = self.up.val();
        self.distance.next.down = self.down.val();
    }
}

#[derive(LogicBlock)]
struct UltraLogLog {
    io: Ports,
    shown: Shown,
    table: Table<Bucket>,
    rank: Rank,
    /// The rank of the key in `ahead`, then that less and plus 1, 2 and so on.
    coming: Reg,
    lower: Vec<Reg>,
    upper: Vec<Reg>,
    offered: Reg,
    /// Against the table's `other`, its `old`, and `offered`.
    measure: Vec<Measure>,
    distance: Reg<Distance>,
    /// The old rank as one more bit above its history, and that moved down for a higher key.
    window: Wire,
    shifted: Wire,
    /// Equals no bucket's rank.
    no_rank: Const,
    history: Const,
    /// The row is the top bits of a word of the hash, from this bit up.
    index_offset: Const,
}

pub fn build(sizes: &host::UltraLogLog, context: Context) -> Sketch {
    let (rows, history) = (sizes.buckets as usize, Word(sizes.history as usize));
    let bucket = Bucket { history, rank: Word(RANK_BITS) };
    let distance = Distance { higher: false, up: history, down: history };
    let mut wiring = Wiring::new(&sizes.tables()[0]);
    let shown = wiring.record(bucket.fields());
    let about = About::new(sizes, vec![wiring.finish()]);
    let pipeline = UltraLogLog {
        io: Ports::new(&about, context),
        shown,
        table: Table::with_foresight(rows, bucket, 1, false, context.storage),
        rank: Rank::new(),
        coming: word(RANK_BITS),
        lower: many(history.0, word(RANK_BITS + 1)),
        upper: many(history.0, word(RANK_BITS + 1)),
        offered: word(RANK_BITS),
        measure: many(3, Measure::new(distance)),
        distance: shaped(distance).forwarding(1),
        window: word(history.0 + 1),
        shifted: shaped(history),
        no_rank: Const::new(1 << RANK_BITS),
        history: Const::new(history.0),
        index_offset: Const::new(32 - index_bits(rows)),
    };
    Sketch::new(about, context, pipeline)
}

impl Logic for UltraLogLog {
    #[hdl_gen]
    fn update(&mut self) {
        self.table.slot.next = self.io.slot.val();
        self.table.index.next = self.io.hash.val().get_bits::<FIT>(self.index_offset.val());
        self.rank.word.next = self.io.hash.val().get_bits::<32>(32);

        // A slot without a key offers rank 0, which has no neighbours and so changes nothing.
        self.coming.next = 0.into();
        if self.table.fetching.val().key {
            self.coming.next = self.rank.rank.val();
        }
        for i in 0..self.lower.len() {
            self.lower[i].next = (self.rank.rank.val() - (i + 1)).get_bits::<RANK_BITS>(0);
            self.upper[i].next = self.rank.rank.val() + (i + 1);
            if !self.table.fetching.val().key || self.rank.rank.val() <= i + 1 {
                self.lower[i].next = self.no_rank.val();
            }
            if !self.table.fetching.val().key {
                self.upper[i].next = self.no_rank.val();
            }
        }

        self.offered.next = self.coming.val();
        self.measure[0].held.next = self.table.cells[0].other.val().rank;
        self.measure[1].held.next = self.table.cells[0].old.val().rank;
        self.measure[2].held.next = self.offered.val();
        for m in 0..self.measure.len() {
            self.measure[m].rank.next = self.coming.val();
            for i in 0..self.lower.len() {
                self.measure[m].lower[i].next = self.lower[i].val();
                self.measure[m].upper[i].next = self.upper[i].val();
            }
        }
        if !self.table.cells[0].follows.val() {
            self.distance.next = self.measure[0].distance.val();
        } else if !self.distance.val().higher {
            self.distance.next = self.measure[1].distance.val();
        } else {
            self.distance.next = self.measure[2].distance.val();
        }

        self.window.next = self.table.cells[0].old.val().history;
        self.window.next = self.window.val().replace_bit(self.history.val(), true);
        for i in 0..self.lower.len() {
            if self.distance.val().up.get_bit(i) {
                self.shifted.next = self.shifted.val() | (self.window.val() >> (i + 1));
            }
        }
        self.table.cells[0].new.next = self.table.cells[0].old.val();
        self.table.cells[0].new.next.history =
            self.table.cells[0].old.val().history | self.distance.val().down;
        if self.distance.val().higher {
            self.table.cells[0].new.next.rank = self.offered.val();
            self.table.cells[0].new.next.history = self.shifted.val();
        }

        self.io.result.next = self.table.cells[0].stored.val().to_bits();
        self.io.event.next = false;
        self.shown.value.next = self.table.cells[0].stored.val().to_bits();
        self.io.rows[0].next = self.shown.placed.val();
    }
}
