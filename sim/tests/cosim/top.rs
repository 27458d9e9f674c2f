//! The table of heavy keys, with several keys fighting for each pair of slots on consecutive clocks.

use std::net::Ipv4Addr;

use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};
use wiresketch_model::{Flow, Record, Sketches};
use wiresketch_sim::Cosim;

use crate::designs::{IPV4, layout};

const PAIRS: usize = 128;
const RIVALS: usize = 4;

fn record(src: u32, time_ns: u64, bytes: u64) -> Record {
    Record::packet(time_ns, Flow::v4(Ipv4Addr::from_bits(src), Ipv4Addr::UNSPECIFIED), bytes)
}

#[test]
fn rivals_for_a_pair_leave_what_the_model_does() {
    let head = "count-min src rows=1 columns=64 weight='bytes' top=1";
    let sketches = [
        "counter_bits=20",
        "counter_bits=8",
        "counter_bits=12 ageing='bit-marking' window='2ms'",
        "counter_bits=12 ageing='sliding' window='3ms' segments=3",
    ];
    let layout = layout(IPV4, &sketches.map(|own| format!("{head} {own}")).join("\n"));
    // With one row of counters, the hash's second field picks the pair.
    let (model, mut rivals) = (Sketches::new(&layout.design), vec![Vec::new(); PAIRS]);
    let sketch = model.iter().next().unwrap();
    for src in 0..4000 {
        let hash = sketch.hash(&sketch.spec().key.of(&record(src, 0, 0)));
        rivals[hash.fields(16).nth(1).unwrap() as usize % PAIRS].push(src);
    }

    let mut cosim = Cosim::new(&layout, None).unwrap();
    let mut rng = TestRng::deterministic_rng(RngAlgorithm::XorShift);
    let mut below = |limit: usize| rng.next_u32() as usize % limit;
    let (mut time_ns, mut listed) = (0, 0);
    for round in 0..40 {
        // A burst is short, so that what each key did is still there when the state is read.
        let mut records = Vec::new();
        for _ in 0..100 {
            let near = below(PAIRS - 1);
            for _ in 0..below(10) {
                let bytes = [0, 1, 1, 2, 3, below(16), below(8 << (round / 4))][below(7)];
                time_ns += if below(200) == 0 { 1_000_000 } else { 0 };
                let pair = near + usize::from(below(4) == 0);
                records.push(record(rivals[pair][below(RIVALS)], time_ns, bytes as u64));
            }
        }
        cosim.add(&records).unwrap();
        let state = cosim.state().unwrap();
        listed += state.iter().map(|sketch| sketch.candidates().len()).min().unwrap();
    }
    assert!(listed > 1000, "{listed}");
}
