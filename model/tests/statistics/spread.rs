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

const COUNTERS: [&str; 2] = ["ultraloglog", "scaled-bitmap"];

fn after(seed: u64, counter: &str, threshold: u32, pairs: &[(u32, u32)]) -> Sketches {
    let mut sketches =
        sketches(seed, &format!("kind = 'spread'; counter = '{counter}'; threshold = {threshold}"));
    for part in pairs.chunks(4096) {
        sketches.add_batch(&part.iter().map(|&(src, dst)| packet(src, dst)).collect::<Vec<_>>());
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
        for counter in COUNTERS {
            let (mut runs, pairs) =
                (Runs::of(spreaders.clone().sum::<u32>().into()), traffic(groups));
            runs.estimates.extend(
                (0..60).map(|seed| only(&after(seed, counter, threshold, &pairs)).estimate()),
            );
            let (truth, held, width) = (runs.truth, runs.coverage(), runs.width());
            println!(
                "{counter}, {name}: {truth} spreaders, held in {held:.3} of runs, {width} wide"
            );
            assert!(held >= 0.93 && width <= widest, "{counter}, {name}");
        }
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
fn listed_counts_have_no_bias_however_often_their_values_come() {
    let mut faults = Vec::new();
    // Each case is the values of each of 50 keys, and the one-packet sources around them.
    let alone = [100, 120, 150, 200, 500, 2000, 20_000].map(|reach| (reach, 0));
    for (reach, flood) in alone.into_iter().chain([
        (100, 100_000),
        (200, 100_000),
        (200, 1_000_000),
        (1000, 1_000_000),
    ]) {
        for passes in [1, 16].into_iter().filter(|&passes| passes == 1 || flood < 1_000_000) {
            let (keys, seeds) = (50, 40);
            let mut pairs = traffic(&[(keys, reach), (flood, 1)]).repeat(passes);
            Rng::with_seed(2).shuffle(&mut pairs);
            let mut listed = Runs::of(reach.into());
            for seed in 0..seeds {
                let top = only(&after(seed, COUNTERS[0], 100, &pairs)).top().unwrap();
                listed.estimates.extend(top.into_iter().map(|(_, count)| count));
            }
            let (bias, error, held) = (listed.bias(), listed.error(), listed.coverage());
            let line = format!(
                "{reach} values {passes} times among {flood}: {:.3} listed, bias {bias:+.3}, RMS {error:.3}, held {held:.3}",
                listed.count() / (u64::from(keys) * seeds) as f64
            );
            println!("{line}");
            // A flood keeps a key out of the table for its first values.
            let most_bias = if flood < 1_000_000 { 0.05 } else { 0.1 };
            faults.extend((bias.abs() >= most_bias || error > 0.2 || held < 0.93).then_some(line));
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn a_scanner_that_four_streams_share_is_listed_in_their_merge() {
    let mut listed = 0;
    for seed in 0..200 {
        let [mut merged, rest @ ..] = [0, 1, 2, 3].map(|part| {
            let own = |(src, dst): (u32, u32)| {
                (if src == 0 { 0 } else { src + part * 10_000 }, dst + part * 51)
            };
            after(
                seed,
                COUNTERS[0],
                100,
                &traffic(&[(1, 51), (2000, 3)]).into_iter().map(own).collect::<Vec<_>>(),
            )
        });
        rest.iter().for_each(|part| merged.merge(part).unwrap());
        listed += only(&merged).top().unwrap().len();
    }
    println!("listed in {listed} of 200 merges");
    assert!((196..=200).contains(&listed));
}

#[test]
fn a_scaled_bitmaps_listed_counts_have_the_bias_that_the_manual_states() {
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
            let sketches = after(seed, COUNTERS[1], 100, &pairs);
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
    // An UltraLogLog forgets its lowest ranks as it rises, which can cost a little.
    for sizes in [
        "",
        "bits = 32",
        "bits = 16; bitmaps = 2",
        "bits = 8; bitmaps = 1",
        "bitmaps = 8; full_at = 2",
    ] {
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
                    let least = if sizes.is_empty() { 0.95 * before } else { before };
                    assert!(count.value >= least, "{sizes}, seed {seed}, {src} sources");
                    before = count.value.max(before);
                    let queried = only(&sketches).query(&key).unwrap().value;
                    highest_query = highest_query.max(queried);
                    if sizes == "bits = 32" {
                        worst_query = worst_query.max(1.0 - queried / highest_query);
                    }
                }
            }
            assert!(before > 1000.0, "{sizes}, seed {seed}");
        }
    }
    println!("with the default bitmaps, a query's count fell by {worst_query:.2} at most");
}
