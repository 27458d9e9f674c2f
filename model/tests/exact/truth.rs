//! Exact counting, on streams short enough to count by eye.

use std::net::Ipv4Addr;

use wiresketch_model::exact::Truth;
use wiresketch_model::{Flow, Record, Sketches, Span};

use crate::support::{design, only};

fn packet(src: u32, dst: u32) -> Record {
    Record::packet(0, Flow::v4(Ipv4Addr::from_bits(src), Ipv4Addr::from_bits(dst)), 40)
}

/// The truth after one packet from each source, each to a destination of its own, and the tick.
fn after(kind: &str, parameters: &str, sources: &[u32]) -> (Truth, u64) {
    let design = design(kind, &format!("key = 'src'; {parameters}"));
    let (mut sketches, mut truth) = (Sketches::new(&design), Truth::new(&design.sketches()[0]));
    for (dst, &src) in (0..).zip(sources) {
        sketches.add(&packet(src, dst));
        truth.add(&sketches.position(), &packet(src, dst));
    }
    (truth, only(&sketches).now())
}

#[test]
fn the_truth_forgets_as_its_sketch_does() {
    let first = "src".parse::<wiresketch_model::KeyKind>().unwrap().of(&packet(1, 0));
    for (kind, parameters, total, of_first) in [
        ("hll", "", 3, None),
        ("sliding-hll", "window = 3", 2, None),
        ("count-min", "weight = 'bytes'", 280, Some(160)),
        ("count-min", "ageing = 'sliding'; window = 4; segments = 2", 3, Some(1)),
        ("count-min", "ageing = 'bit-marking'; window = 2", 3, Some(1)),
        ("spread", "threshold = 2", 2, Some(4)),
        ("spread", "threshold = 2; window = 2", 1, Some(1)),
    ] {
        let (truth, now) = after(kind, parameters, &[1, 1, 1, 2, 3, 3, 1]);
        let wanted = (total, of_first);
        assert_eq!((truth.total(now), truth.of_key(now, &first)), wanted, "{kind}: {parameters}");
    }
}

#[test]
fn a_part_of_a_window_is_rounded_up_to_ticks() {
    let sources: Vec<u32> = (0..5000).collect();
    let (truth, now) = after("sliding-hll", "window = 100; tick = 10", &sources);
    let last = [1, 11, 100].map(|records| truth.last(now, Span::Records(records)));
    assert_eq!(last, [Some(10), Some(20), Some(100)]);
}
