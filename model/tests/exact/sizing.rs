//! Sizing: the designs that it picks, their memory, and what it says when there is none.

use wiresketch_model::sizing::{
    Goal, Need, ideal_hll_bits, ideal_s_bitmap_bits, memory_bits, sizes,
};
use wiresketch_model::{KeyKind, Span, Weight};

use crate::support::design;

fn need(goal: Goal, window: Option<u64>) -> Need {
    Need {
        goal,
        key: KeyKind::Flow,
        window: window.map(Span::Records),
        interval: None,
        link_rate: None,
        ipv6: true,
    }
}

fn offers(need: Need) -> String {
    let lines = need.offers().into_iter().map(|(kind, offer)| match offer {
        Ok(candidate) => {
            let (ideal, second) =
                (candidate.ideal_bits.map(f64::round), candidate.caveat.is_some());
            format!(
                "{kind}: {}; {:.3e}, {ideal:?}, {second}\n",
                sizes(candidate.spec()),
                candidate.error
            )
        }
        Err(why) => format!("{kind}: {why}\n"),
    });
    lines.collect()
}

/// The statistical tests show that such designs meet their goals; this shows when one moves.
#[test]
fn designs_are_as_recorded() {
    let distinct = |max_count, error| Goal::Distinct { max_count, error };
    let counts = |share, weight, top| Goal::Counts { share, weight, top };
    let spreaders = |threshold| Goal::Spreaders { of: KeyKind::DstPort, threshold, pairs: 300_000 };
    let needs = [
        need(distinct(1_000_000, 0.03), None),
        need(distinct(1, 0.5), None),
        need(distinct(1 << 32, 0.0005), None),
        need(distinct(1_000_000, 0.04), Some(1_000_000)),
        Need { window: Some(Span::Nanos(1 << 30)), ipv6: false, ..need(distinct(100, 0.1), None) },
        need(distinct(1000, 0.1), Some(1001)),
        need(counts(0.001, Weight::Packets, 0), None),
        need(counts(0.0022, Weight::Packets, 0), None),
        need(counts(0.003, Weight::Bytes, 5), Some(10_000)),
        need(counts(1e-7, Weight::Packets, 0), None),
        need(spreaders(30), None),
        need(spreaders(100), Some(500)),
        need(spreaders(5000), None),
    ];
    let within = need(spreaders(100), Some(500)).offers().remove(0).1.unwrap();
    assert_eq!(within.spec().interval, Some(Span::Records(500)));
    let text = needs.map(offers).join("\n");
    assert!(text == include_str!("sizing.txt"), "sizing.txt would read:\n{text}");
}

#[test]
fn no_offer_is_beyond_its_range() {
    let offers = |max_count| offers(need(Goal::Distinct { max_count, error: 0.3 }, None));
    let [small, vast] = [1 << 20, 1_000_000_000_000].map(offers);
    assert!(
        small.contains("loglog: buckets = 32;") && small.contains("scaled-bitmap: bits"),
        "{small}"
    );
    assert!(vast.contains("loglog: buckets = 2048;") && vast.contains("too few levels"), "{vast}");
}

#[test]
fn a_window_gets_a_thousand_ticks_only_if_they_are_whole() {
    for (window, tick) in [(3000, "tick = 3,"), (2500, "tick = 1,")] {
        let text = offers(need(Goal::Distinct { max_count: 1000, error: 0.1 }, Some(window)));
        assert!(text.contains(tick), "{text}");
    }
}

#[test]
fn only_a_list_of_keys_needs_a_fourth_row() {
    for (top, rows) in [(0, "rows = 3,"), (1, "rows = 4,")] {
        let text = offers(need(Goal::Counts { share: 0.003, weight: Weight::Packets, top }, None));
        assert!(text.contains(rows), "{text}");
    }
}

#[test]
fn ideal_sizes_are_table_2s() {
    for (max_count, error, wanted) in [(10_000, 0.01, [432.6, 104.9]), (100_000, 0.09, [6.7, 5.2])]
    {
        let bits = [ideal_hll_bits(max_count, error), ideal_s_bitmap_bits(max_count, error)];
        assert_eq!(bits.map(|bits| (bits / 10.0).round() / 10.0), wanted);
    }
}

#[test]
fn goals_loosen_in_round_steps() {
    let loosened = |goal| {
        let figure = |need: Need| match need.goal {
            Goal::Content { bytes } => bytes as f64,
            Goal::Distinct { error, .. } | Goal::Counts { share: error, .. } => error,
            Goal::Spreaders { threshold, .. } => threshold as f64,
        };
        need(goal, None)
            .loosened()
            .take(4)
            .map(|need| format!("{:.5}", figure(need)))
            .collect::<Vec<_>>()
    };
    assert_eq!(loosened(Goal::Distinct { max_count: 9, error: 0.3 }), ["0.40000", "0.50000"]);
    assert_eq!(loosened(Goal::Counts { share: 7e-5, weight: Weight::Bytes, top: 0 })[1], "0.00010");
    let finest = need(Goal::Counts { share: 1e-7, weight: Weight::Bytes, top: 0 }, None);
    assert_eq!(finest.loosened().count(), 8 + 5 * 9 + 7, "from 1.5e-7 to 0.5");
    assert_eq!(
        loosened(Goal::Spreaders { of: KeyKind::Item, threshold: 60, pairs: 1 })[0],
        "80.00000"
    );
}

#[test]
fn memory_counts_tables_stamps_and_keys() {
    let (counters, top) = (4 * 1024 * 51, |key: u64| 256 * (16 + 51 + key));
    for (kind, sizes, ipv6, wanted) in [
        ("hll", "", true, 1024 * 5),
        ("sliding-hll", "window = 1024", true, 1024 * 12 * (5 + 11)),
        ("s-bitmap", "", true, 8000 + 110 * 14),
        ("mr-bitmap", "", true, 11 * 727),
        ("linear-bitmap", "", true, 16_384),
        ("scaled-bitmap", "", true, 96 + 5),
        ("count-min", "", true, counters),
        ("count-min", "ageing = 'sliding'", true, 5 * 4096 * 32 + 4096 * 4),
        ("count-min", "ageing = 'bit-marking'; top = 1", true, counters + 4096 * 2 + top(297 + 2)),
        ("count-min", "top = 1; key = 'biflow'", false, counters + top(104)),
        ("count-min", "top = 1; key = 'pair/24/64'", true, counters + top(129)),
        ("count-min", "top = 1; key = 'dst/24'", false, counters + top(24)),
        ("count-min", "top = 1; key = 'dst-port'", true, counters + top(16)),
        ("count-min", "top = 1; key = 'item'", true, counters + top(64)),
        ("spread", "window = 9", true, 1024 * (6 + 16 + 2 + 112 + 129)),
        ("spread", "window = 9; bits = 32", true, 1024 * (6 + 16 + 2 + 101 + 129)),
    ] {
        assert_eq!(
            memory_bits(&design(kind, sizes).sketches()[0], ipv6),
            wanted,
            "{kind}, {sizes}"
        );
    }
}

#[test]
fn a_counter_is_just_too_wide_for_a_link_to_fill() {
    // In a second, so many of the shortest frames; one more may have begun before it.
    for (frames, bits) in [(65_533, 16), (65_534, 17)] {
        let goal = Goal::Counts { share: 0.01, weight: Weight::Packets, top: 0 };
        let second = Some(Span::Nanos(1_000_000_000));
        let need = Need { interval: second, link_rate: Some(frames * 84 * 8), ..need(goal, None) };
        let found = sizes(need.offers().remove(0).1.unwrap().spec());
        assert!(found.contains(&format!("counter_bits = {bits},")), "{found}");
    }
}

#[test]
fn each_byte_of_a_string_takes_eight_bits_in_every_slot() {
    let [short, long] = [32, 33].map(|length| {
        memory_bits(
            &design("content", &format!("slots = 64; length = {length}")).sketches()[0],
            true,
        )
    });
    assert_eq!(long - short, 64 * 8);
}
