//! Puts wiresketch's hash, a sketch and a table into a design of your own, and prints its Verilog.
//!
//! ```text
//! address ─ hash ─┬─ HyperLogLog ─ rank
//!                 └─ table ─ + 1 ─ packets
//! ```
//!
//! Run it with `cargo run -p wiresketch-hdl --example own_design`.

use wiresketch_hdl::pipeline::{Hash, Sketch, Slot, Table};
use wiresketch_hdl::rtl::prelude::*;
use wiresketch_hdl::rtl::{Verilog, emit_checked};
use wiresketch_hdl::{Layout, Options, RamStyle};
use wiresketch_model::Design;

/// The sketch is described as in any design file.
pub const DESIGN: &str = "
addresses = 'ipv4'

[[sketch]]
name = 'sources'
kind = 'hll'
key = 'src'
buckets = 256
";

/// The rows of the sketch, and of the table.
pub const ROWS: usize = 256;

/// Counts distinct sources, and the packets in each bin of sources.
#[derive(LogicBlock)]
struct Monitor {
    /// With `key`, counts `address`. With `clear`, empties `row` of both.
    pub slot: Input<Slot>,
    pub address: Input,
    pub seed: Input,
    /// The bucket's rank after each key, and its bin's count.
    pub rank: Output,
    pub packets: Output,
    /// The slot again, when its hash is ready.
    hashed: Wire<Slot>,
    hash: Hash,
    sources: Sketch,
    bins: Table<Word>,
}

impl Logic for Monitor {
    #[hdl_gen]
    fn update(&mut self) {
        self.hash.key.next.src = self.address.val();
        self.hash.seed.next = self.seed.val();
        self.hashed.next = self.slot.val();

        self.sources.io.slot.next = self.hashed.val();
        self.sources.io.hash.next = self.hash.hash.val();
        self.rank.next = self.sources.io.result.val();

        self.bins.slot.next = self.hashed.val();
        self.bins.index.next = self.hash.hash.val().get_bits::<FIT>(64);
        self.bins.cells[0].new.next =
            (self.bins.cells[0].old.val() + self.bins.updating.val().key).get_bits::<32>(0);
        self.packets.next = self.bins.cells[0].stored.val();
    }
}

/// The module `wiresketch_monitor`, and the clocks from an address to its `rank` and `packets`.
pub fn monitor(design: &Design) -> (Verilog, usize) {
    let sketch = &Layout::new(design, Options::default()).sketches[0];
    let (key, sources) = (sketch.spec.key, sketch.pipeline());
    let hashing = Hash::latency(key, design.ipv6());
    let latency = hashing + sources.latency();
    let monitor = Monitor {
        // A carried signal is delayed for each reader, so `hashed` needs no delay line of its own.
        slot: shaped(Slot::reaching(ROWS)).at_stage(0).carried(),
        hashed: shaped(Slot::reaching(ROWS)).after("slot", hashing),
        address: word(32),
        seed: word(96),
        rank: shaped(sources.io.result.val()),
        packets: word(32),
        hash: Hash::new(key, design.ipv6(), 1),
        sources,
        bins: Table::new(ROWS, Word(32), 1, false, RamStyle::Portable),
    };
    (emit_checked("monitor", &monitor), latency)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    print!("{}", monitor(&Design::parse(DESIGN)?).0.text());
    Ok(())
}
