//! A `spread`'s own interval, and the bias of its listed counts.

use fastrand::Rng;
use wiresketch_model::Sketches;

use crate::support::{Runs, only, packet, sketches};

/// So many sources of each reach, one packet for each pair, in random order.
fn traffic(groups: &[(u32, u32)]) -> Vec<(u32, u32)> {
    let reaches = groups.iter().flat_map(|&(sources, reach)| (0..sources).map(move |_| reach));
    let pairs = (0..).zip(reaches).flat_map(|(src, reach)| (0..reach).map(move |dst| (src, dst)));
    let mut pairs: Vec<_> = pairs.collect();
    Rng::with_seed(1).shuffle(&mut pairs);
    pairs
}

fn after(seed: u64, threshold: u32, pairs: &[(u32, u32)]) -> Sketches {
    let mut sketches = sketches(seed, &format!("kind = 'spread'; threshold = {threshold}"));
    for &(src, dst) in pairs {
        sketches.add(&packet(src, dst));
    }
    sketches
}

#[test]
fn the_number_of_spreaders_is_within_its_interval() {
    let every_reach: Vec<_> = (1..=200).map(|reach| (1, reach)).collect();
    // Each case ends with the most that the median interval may be wide.
    for (name, threshold, groups, widest) in [
        ("far above", 100, &[(40, 500), (100, 1)][..], 1.0),
        ("none near", 100, &[(300, 10)], 1.0),
        ("every reach to 200", 100, &every_reach, 125.0),
        ("all at the threshold", 100, &[(50, 100)], 60.0),
        ("all just below", 100, &[(50, 99)], 60.0),
        ("in a flood", 100, &[(20, 400), (50_000, 1)], 5.0),
        ("low, in a flood", 20, &[(20, 40), (50_000, 1)], 25.0),
    ] {
        let spreaders = groups.iter().filter(|group| group.1 >= threshold).map(|group| group.0);
        let (mut runs, pairs) = (Runs::of(spreaders.sum::<u32>().into()), traffic(groups));
        runs.estimates.extend((0..60).map(|seed| only(&after(seed, threshold, &pairs)).estimate()));
        let (truth, held, width) = (runs.truth, runs.coverage(), runs.width());
        println!("{name}: {truth} spreaders, held in {held:.3} of runs, {width} wide");
        assert!(held >= 0.93 && width <= widest, "{name}");
    }
}

#[test]
fn a_table_full_of_reported_keys_gives_no_upper_bound() {
    let mut sketches = sketches(0, "kind = 'spread'; slots = 4; threshold = 5");
    for (src, dst) in traffic(&[(30, 100)]) {
        sketches.add(&packet(src, dst));
    }
    let spreaders = only(&sketches).estimate();
    assert_eq!([spreaders.value, spreaders.high], [4.0, f64::INFINITY]);
}

#[test]
fn listed_counts_have_the_bias_that_the_manual_states() {
    for (reach, flood, passes, bias) in [
        (200, 0, 1, -0.03..0.03),
        (1000, 0, 1, -0.03..0.03),
        (200, 100_000, 1, -0.04..0.03),
        (200, 1_000_000, 1, -0.09..0.0),
        (1000, 1_000_000, 1, -0.04..0.03),
        (200, 0, 4, 0.15..0.3),
        (1000, 0, 4, 0.2..0.36),
    ] {
        let pairs = traffic(&[(50, reach), (flood, 1)]).repeat(passes);
        let [mut listed, mut queried] = [0; 2].map(|_| Runs::of(reach.into()));
        for seed in 0..8 {
            let sketches = after(seed, 100, &pairs);
            for (key, count) in only(&sketches).top().unwrap() {
                listed.estimates.push(count);
                queried.estimates.extend(only(&sketches).query(&key));
            }
        }
        let [ours, papers] =
            [&listed, &queried].map(|runs| format!("{:+.3}, RMS {:.3}", runs.bias(), runs.error()));
        let held = listed.coverage();
        println!(
            "{reach} values {passes} times among {flood}: listed {ours}; queried {papers}; held {held:.3}"
        );
        assert!(bias.contains(&listed.bias()) && held >= 0.93);
    }
}

#[test]
fn a_listed_count_never_falls_while_its_flood_grows() {
    let mut worst_query = 0f64;
    for sizes in ["", "bits = 16; bitmaps = 2", "bits = 8; bitmaps = 1", "bitmaps = 8; full_at = 2"]
    {
        for seed in 0..20 {
            let victims = format!("kind = 'spread'; key = 'dst'; of = 'src'; slots = 4; {sizes}");
            let mut sketches = sketches(seed, &victims);
            let (mut before, mut highest_query, mut next_look) = (0.0, 0f64, 0);
            for src in 0..20_000 {
                sketches.add(&packet(src, 1));
                // Some 300 looks, evenly spaced on a logarithmic scale.
                if src < next_look {
                    continue;
                }
                next_look = src + src / 50;
                for (key, count) in only(&sketches).top().unwrap() {
                    assert!(count.value >= before, "{sizes}, seed {seed}, {src} sources");
                    before = count.value;
                    let queried = only(&sketches).query(&key).unwrap().value;
                    highest_query = highest_query.max(queried);
                    if sizes.is_empty() {
                        worst_query = worst_query.max(1.0 - queried / highest_query);
                    }
                }
            }
            assert!(before > 1000.0, "{sizes}, seed {seed}");
        }
    }
    println!("with the default bitmaps, a query's count fell by {worst_query:.2} at most");
}
