//! `spread` and `top` in generated traffic.

use std::collections::BTreeSet;

use fastrand::Rng;
use wiresketch_model::sizing::{Goal, Need};
use wiresketch_model::{Kind, Sketches};

use crate::support::{only, packet, sketches};

const BACKGROUND: u32 = 100_000;
const SPREADERS: u32 = 1 << 30;
const MODEST: u32 = 1 << 31;

fn listed(sketches: &Sketches) -> BTreeSet<u32> {
    only(sketches).top().unwrap().iter().map(|(key, _)| key.fields().src as u32).collect()
}

/// Background sources reach 1 to 10 destinations, most of them few. Among them 50 sources reach
/// twice the threshold and 100 half of it. Each pair sends `repeats` packets, in random order.
fn traffic(rng: &mut Rng, threshold: u32, repeats: usize) -> Vec<(u32, u32)> {
    let mut reach: Vec<_> =
        (0..BACKGROUND).map(|src| (src, (1.0 / rng.f64()).min(10.0) as u32)).collect();
    reach.extend((0..50).map(|index| (SPREADERS + index, 2 * threshold)));
    reach.extend((0..100).map(|index| (MODEST + index, threshold / 2)));
    let pairs = reach.into_iter().flat_map(|(src, count)| (0..count).map(move |dst| (src, dst)));
    let mut packets = pairs.collect::<Vec<_>>().repeat(repeats);
    rng.shuffle(&mut packets);
    packets
}

#[test]
fn spread_reports_keys_at_twice_the_threshold_and_not_those_at_half() {
    let mut failed = Vec::new();
    // The default table, then those that sizing picks: a low threshold needs more slots.
    let planned = |threshold: u32| {
        let goal = Goal::Spreaders {
            of: "dst".parse().unwrap(),
            threshold: threshold.into(),
            pairs: 300_000,
        };
        let need = Need {
            goal,
            key: "src".parse().unwrap(),
            window: None,
            interval: None,
            link_rate: None,
            ipv6: true,
        };
        let candidate = need.offers().remove(0).1.unwrap();
        let Kind::Spread { slots, .. } = candidate.spec().kind else { unreachable!() };
        (threshold, slots)
    };
    let cases = [(50, 1024), (100, 1024), planned(16), planned(30), planned(1000)];
    for ((threshold, slots), repeats) in cases.into_iter().flat_map(|case| [(case, 1), (case, 4)]) {
        let sizes = format!("kind = 'spread'; threshold = {threshold}; slots = {slots}");
        let (mut found, mut false_alarms, mut background, mut covered) = (0, 0, 0, 0);
        for seed in 0..8 {
            let mut sketches = sketches(seed, &sizes);
            for (src, dst) in traffic(&mut Rng::with_seed(seed), threshold, repeats) {
                sketches.add(&packet(src, dst));
            }
            let listed = listed(&sketches);
            found += listed.range(SPREADERS..MODEST).count();
            false_alarms += listed.range(MODEST..).count();
            background += listed.range(..SPREADERS).count();
            let truth = f64::from(2 * threshold);
            let top = only(&sketches).top().unwrap();
            covered +=
                top.iter().filter(|(_, count)| (count.low..=count.high).contains(&truth)).count();
        }
        println!(
            "{sizes}, {repeats} packets a pair: {found} of 400 found, {covered} within \
             their interval, {false_alarms} of 800 false, {background} from the background"
        );
        // Of 800,000 background sources, one now and then shares a slot and a tag with another.
        if found < 380 || false_alarms >= 8 || background > 4 || 100 * covered < 93 * found {
            failed.push((threshold, repeats));
        }
    }
    assert_eq!(failed, []);
}

#[test]
fn a_flood_of_one_packet_keys_pushes_no_spreader_out() {
    for seed in 0..3 {
        let mut sketches = sketches(seed, "kind = 'spread'");
        let scan = |sketches: &mut Sketches, first: u32, targets: std::ops::Range<u32>| {
            for (src, dst) in targets.flat_map(|dst| (first..first + 40).map(move |src| (src, dst)))
            {
                sketches.add(&packet(src, dst));
            }
        };
        // One group is past the threshold when the flood comes, the other a third of the way.
        scan(&mut sketches, SPREADERS, 0..200);
        scan(&mut sketches, MODEST, 0..33);
        for src in 0..2_000_000 {
            sketches.add(&packet(src, 1));
        }
        assert_eq!(listed(&sketches), (SPREADERS..SPREADERS + 40).collect());
        scan(&mut sketches, MODEST, 33..170);
        assert_eq!(listed(&sketches).range(MODEST..).count(), 40);
    }
}

#[test]
fn top_16_finds_the_ten_heaviest_among_100_000_sources() {
    for ageing in ["none'", "bit-marking'; window = 100000", "sliding'; window = 200000"] {
        let mut found = Vec::new();
        for seed in 0..20 {
            let sizes = format!("kind = 'count-min'; key = 'src'; top = 16; ageing = '{ageing}");
            let (mut sketches, mut rng) = (sketches(seed, &sizes), Rng::with_seed(seed));
            for _ in 0..250_000 {
                // Zipf's law: source k sends a share in proportion to 1/k.
                sketches.add(&packet(f64::from(BACKGROUND).powf(rng.f64()) as u32, 0));
            }
            found.push(listed(&sketches).range(1..=10).count());
        }
        println!("ageing '{ageing}: {found:?} of 10 found");
        assert!(found.iter().all(|&count| count == 10));
    }
}
