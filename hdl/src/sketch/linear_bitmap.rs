//! Linear counting and the virtual bitmap.
//!
//! ```text
//! hash word 0 ─ reduce ─ table ─ old ─ or ─ stored
//! hash word 1 ─ ≤ limit ───────────────┘
//! ```

use wiresketch_host::sketch::{Description, linear_bitmap as host};
use wiresketch_model::sketch::linear_bitmap::sample_limit;

use super::{About, Context, Ports, Shown, Sketch, Wiring};
use crate::blocks::{AHEAD, Delay, Reduce, STORED, Table};
use crate::rtl::prelude::*;

#[derive(LogicBlock)]
struct LinearBitmap {
    io: Ports,
    shown: Shown,
    reduce: Reduce,
    table: Table<Word>,
    sampled: Delay<Bit>,
    offered: Reg<Bit>,
    fresh: Reg<Bit>,
    limit: Const,
}

pub fn build(sizes: &host::LinearBitmap, context: Context) -> Sketch {
    let host::LinearBitmap { bits, sample } = *sizes;
    let (rows, reduce) = (bits as usize, Reduce::new(bits));
    let latency = reduce.latency() + STORED;
    let mut wiring = Wiring::new(&sizes.tables()[0]);
    let shown = wiring.field("bit", latency);
    let about = About::new(sizes, latency, vec![wiring.finish()]);
    let pipeline = LinearBitmap {
        io: Ports::new(&about, context),
        shown,
        table: Table::new(rows, Word(1), 1, false, context.ram),
        sampled: Delay::new(false, reduce.latency() + AHEAD),
        reduce,
        offered: bit(),
        fresh: bit(),
        limit: Const::new(sample_limit(sample)),
    };
    Sketch::new(about, context, pipeline)
}

impl Logic for LinearBitmap {
    #[hdl_gen]
    fn update(&mut self) {
        self.reduce.slot.next = self.io.slot.val();
        self.reduce.word.next = self.io.hash.val();
        self.table.slot.next = self.reduce.late.q.val();
        self.table.index.next = self.reduce.index.val();
        self.sampled.d.next = self.io.hash.val().get_bits::<32>(32) <= self.limit.val();
        self.offered.next = self.table.at[3].val().key && self.sampled.q.val();
        self.table.cells[0].new.next = self.table.cells[0].old.val() | self.offered.val();
        self.fresh.next = self.offered.val() && !self.table.cells[0].old.val().any();
        self.io.result.next = self.fresh.val().into();
        self.io.event.next = false;
        self.shown.value.next = self.table.cells[0].stored.val();
        self.io.rows[0].next = self.shown.placed.val();
    }
}
