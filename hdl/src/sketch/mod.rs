//! The sketches' pipelines. Each does on one clock what its namesake in the model does in `update`.

mod count_min;
mod count_min_row;
mod hll;
mod key_store;
mod linear_bitmap;
mod mr_bitmap;
mod readout;
mod s_bitmap;
mod scaled_bitmap;
mod sliding_hll;
mod spread;
mod spread_entry;
mod spread_half;
mod top;

use rust_hdl::core::prelude::{Block, Probe};
use wiresketch_host::sketch::entry::StoredKey;
use wiresketch_host::sketch::{Described, Description, Features};

use crate::blocks::{Combine, RANK_BITS, RamStyle, Slot};
use crate::rtl::prelude::*;
use crate::stream::Fields;
pub(crate) use readout::TimedField;
use readout::{Readout, Shown, Wiring, shown};

const _: () = assert!(RANK_BITS == wiresketch_host::sketch::RANK_BITS, "a row holds whole ranks");

/// The pipeline for one lane of a sketch. This is the gateware's only list of the kinds.
pub(crate) fn build(sketch: &Described, context: Context) -> Sketch {
    match sketch {
        Described::Hll(sizes) | Described::LogLog(sizes) => hll::build(sizes, context),
        Described::SlidingHll(sizes) => sliding_hll::build(sizes, context),
        Described::SBitmap(sizes) => s_bitmap::build(sizes, context),
        Described::MrBitmap(sizes) => mr_bitmap::build(sizes, context),
        Described::LinearBitmap(sizes) => linear_bitmap::build(sizes, context),
        Described::ScaledBitmap(sizes) => scaled_bitmap::build(sizes, context),
        Described::CountMin(sizes) => count_min::build(sizes, context),
        Described::Spread(sizes) => spread::build(sizes, context),
    }
}

/// What a sketch needs to know of the core around it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Context {
    pub ram: RamStyle,
    pub key: Fields,
    /// How many bits of the key synthesis finds to be always 0.
    pub zero_bits: usize,
    /// The same bits as `key`, under the names that they have in a row.
    pub stored_key: StoredKey,
    pub weight_bits: usize,
    /// Clocks by which `key` comes before the slot and the hash.
    pub lead: usize,
}

/// What the core needs to know of a sketch.
#[derive(Clone)]
pub(crate) struct About {
    pub features: Features,
    /// Clocks from the slot to `result` and `event`.
    pub latency: usize,
    pub hash_blocks: usize,
    pub tables: Vec<Readout>,
    /// How the rows of several lanes become one.
    pub merge: Option<Combine>,
}

impl About {
    /// A sketch that takes one block of the hash, and has one lane.
    fn new(sketch: &impl Description, latency: usize, tables: Vec<Readout>) -> Self {
        Self { features: sketch.features(), latency, hash_blocks: 1, tables, merge: None }
    }

    /// The rows of its largest table.
    pub fn rows(&self) -> usize {
        self.tables.iter().map(|table| table.rows).max().unwrap_or(0)
    }

    fn slot(&self) -> Slot {
        Slot::reaching(self.rows())
    }
}

/// The ports of every sketch.
#[derive(Clone, LogicBlock)]
pub(crate) struct Ports {
    pub slot: Input<Slot>,
    pub hash: Input,
    /// The hash of a `spread`'s second key.
    pub of: Input,
    pub weight: Input,
    /// The key itself, [`Context::lead`] clocks early.
    pub key: Input<Fields>,
    /// The ticks that a read looks back.
    pub last: Input,
    pub result: Output,
    pub event: Output<Bit>,
    /// For each table, its fields side by side.
    pub rows: Vec<Output>,
}

impl Logic for Ports {
    fn update(&mut self) {}
}

impl Ports {
    fn new(about: &About, context: Context) -> Self {
        Self {
            slot: shaped(about.slot()),
            hash: word(96 * about.hash_blocks),
            of: word(96),
            weight: word(context.weight_bits),
            key: shaped(context.key),
            last: word(about.features.last_bits),
            result: word(about.features.result_bits),
            event: bit(),
            rows: about.tables.iter().map(|table| word(table.bits())).collect(),
        }
    }
}

/// A sketch of any kind. A kernel reaches the pipeline's field `io` through this `io`.
pub(crate) struct Sketch {
    pub io: Ports,
    pub about: About,
    pipeline: Box<dyn Block>,
}

impl Sketch {
    fn new(about: About, context: Context, pipeline: impl Block + 'static) -> Self {
        Self { io: Ports::new(&about, context), about, pipeline: Box::new(pipeline) }
    }
}

impl Logic for Sketch {
    fn update(&mut self) {}
}

impl Block for Sketch {
    fn connect_all(&mut self) {}

    fn update_all(&mut self) {}

    fn has_changed(&self) -> bool {
        false
    }

    fn accept(&self, name: &str, probe: &mut dyn Probe) {
        self.pipeline.accept(name, probe);
    }
}
