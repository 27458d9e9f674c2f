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
    let (spread, now) = after("spread", "window = 100", &sources);
    assert_eq!(spread.last(now, Span::Records(100)), None);
}

#[test]
fn a_missed_key_is_one_that_no_listed_key_can_stand_in_for() {
    let key = |src: u32| "src".parse::<wiresketch_model::KeyKind>().unwrap().of(&packet(src, 0));
    let missed = |kind: &str, parameters: &str, listed: &[u32]| {
        let (truth, now) = after(kind, parameters, &[1, 1, 1, 2, 2, 3, 3, 4]);
        truth.missed(now, listed.iter().map(|&src| key(src)))
    };
    assert_eq!(missed("count-min", "top = 2", &[1, 2]), []);
    assert_eq!(missed("count-min", "top = 2", &[1, 3]), []);
    assert_eq!(missed("count-min", "top = 2", &[2, 3]), [(key(1), 3)]);
    assert_eq!(missed("count-min", "top = 2", &[1, 4]), [(key(2), 2)]);
    assert_eq!(missed("count-min", "", &[]), []);
    let sliding = "top = 2; ageing = 'sliding'; window = 4; segments = 2";
    assert_eq!(missed("count-min", sliding, &[1]), [(key(3), 2), (key(2), 1)]);
    assert_eq!(missed("spread", "threshold = 2", &[2, 4]), [(key(1), 3), (key(3), 2)]);
}

#[test]
fn a_silent_window_changes_only_when_its_next_change_is_due() {
    const MS: u64 = 1_000_000;
    let design = design("sliding-hll", "key = 'src'; window = '1s'; tick = '1ms'");
    let (mut sketches, mut truth) = (Sketches::new(&design), Truth::new(&design.sketches()[0]));
    for src in 0..40 {
        let mut record = packet(src % 30, 0);
        record.time_ns = u64::from(src) * 7 * MS;
        sketches.add(&record);
        truth.add(&sketches.position(), &record);
    }
    let part = Span::Nanos(100 * MS);
    let look = |sketches: &Sketches| {
        let (sketch, now) = (only(sketches), only(sketches).now());
        let estimates = (sketch.estimate(), sketch.last(part).unwrap());
        let truths = (truth.total(now), truth.last(now, part));
        ((estimates, sketch.next_change(&[part])), (truths, truth.next_change(now, &[part])))
    };
    for time in (274..1400).map(|millis| millis * MS) {
        let (sketch, exact) = look(&sketches);
        sketches.advance_to(time);
        let (later_sketch, later_exact) = look(&sketches);
        assert_eq!(later_sketch.0 != sketch.0, sketch.1 == Some(time), "{time}");
        assert_eq!(later_exact.0 != exact.0, exact.1 == Some(time), "{time}");
    }
}
