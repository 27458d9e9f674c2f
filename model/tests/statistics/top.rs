//! The list of heavy keys under floods and changing traffic, by packets and by bytes.

use std::collections::HashMap;

use fastrand::Rng;
use wiresketch_model::{Design, Estimate, Record, Sketches};

use crate::support::{only, packet, sketches, v4};

const KEYS: u32 = 200_000;
const PACKETS: usize = 2_000_000;
const FLOOD: u32 = 1_000_000;
const SEEDS: u64 = 5;

/// Zipf's law with exponent 1.
fn zipf(rng: &mut Rng) -> Vec<u32> {
    let sums = (1..=KEYS).scan(0.0, |sum, rank| {
        *sum += 1.0 / f64::from(rank);
        Some(*sum)
    });
    let sums: Vec<f64> = sums.collect();
    let mut draw = || {
        let drawn = rng.f64() * sums[sums.len() - 1];
        sums.partition_point(|&sum| sum < drawn) as u32
    };
    (0..PACKETS).map(|_| draw()).collect()
}

fn workloads(plain: &[u32]) -> [(&'static str, Vec<u32>); 6] {
    let flood: Vec<u32> = (2 * KEYS..2 * KEYS + FLOOD).collect();
    let among = plain.chunks(2).zip(&flood).flat_map(|(two, &one)| [two[0], two[1], one]);
    let changed =
        plain.iter().enumerate().map(|(at, key)| key + KEYS * u32::from(at >= PACKETS / 2));
    let eight: Vec<u32> = (0..80_000).map(|at| 2 * KEYS + at % 8).collect();
    [
        ("as it is", plain.to_vec()),
        ("a flood before", [&flood, plain].concat()),
        ("a flood among", among.collect()),
        ("a flood after", [plain, &flood].concat()),
        ("all keys change half-way", changed.collect()),
        ("eight new keys at the end", [plain, &eight].concat()),
    ]
}

/// The share of the list that belongs on it, its mean error, and the share of intervals that hold.
fn score(listed: &[(u32, Estimate)], truth: &[u64]) -> [f64; 3] {
    let mut heaviest = truth.to_vec();
    let least = *heaviest.select_nth_unstable_by(31, |a, b| b.cmp(a)).1;
    let mean = |of: &dyn Fn(&Estimate, f64) -> f64| {
        listed.iter().map(|(key, count)| of(count, truth[*key as usize] as f64)).sum::<f64>() / 32.0
    };
    [
        mean(&|_, truth| (truth >= least as f64).into()),
        mean(&|count, truth| (count.value / truth - 1.0).abs()),
        mean(&|count, truth| (count.low..=count.high).contains(&truth).into()),
    ]
}

#[test]
fn top_32_finds_98_percent_within_1_percent() {
    let weights = ["packets", "bytes"];
    let sketch = |weight| {
        format!(
            "[[sketch]]\nname = '{weight}'\nkind = 'count-min'\nkey = 'src'\ntop = 32\nweight = '{weight}'\n"
        )
    };
    let design = Design::parse(&weights.map(sketch).concat()).unwrap();
    let mut scores = HashMap::<_, [f64; 3]>::new();
    for seed in 1..=SEEDS {
        let mut rng = Rng::with_seed(seed);
        for (name, keys) in workloads(&zipf(&mut rng)) {
            let mut counted = Sketches::new(&design.clone().with_seed(seed));
            let mut truth = [(); 2].map(|()| vec![0; (2 * KEYS + FLOOD) as usize]);
            for part in keys.chunks(4096) {
                let mut record = |&key: &u32| {
                    let bytes = [40, 40, 576, 1500][rng.usize(..4)];
                    truth[0][key as usize] += 1;
                    truth[1][key as usize] += bytes;
                    Record::packet(0, v4(key, 0), bytes)
                };
                counted.add_batch(&part.iter().map(&mut record).collect::<Vec<_>>());
            }
            for ((sketch, truth), weight) in counted.iter().zip(&truth).zip(weights) {
                let listed = sketch.top().unwrap().into_iter();
                let listed: Vec<_> =
                    listed.map(|(key, count)| (key.fields().src as u32, count)).collect();
                let sums = scores.entry((name, weight)).or_default();
                sums.iter_mut().zip(score(&listed, truth)).for_each(|(sum, one)| *sum += one);
            }
        }
    }
    let mut scores: Vec<_> = scores.into_iter().collect();
    scores.sort_by_key(|score| score.0);
    let mut sound = true;
    for ((name, weight), sums) in scores {
        let [found, error, holds] = sums.map(|sum| 100.0 * sum / SEEDS as f64);
        println!("{name}, {weight}: {found:.1}% found, error {error:.2}%, {holds:.1}% hold");
        sound &= found >= 98.0 && error < 1.0 && holds >= 93.0;
    }
    assert!(sound);
}

#[test]
fn ten_sources_of_40_packets_outlast_a_flood_of_50_000() {
    let heavy = (0..400).map(|at| at % 10);
    let records: Vec<Record> = heavy.chain(10..50_010).map(|src| packet(src, 0)).collect();
    let right = |seed: &u64| {
        let mut sketches = sketches(*seed, "kind = 'count-min'; key = 'src'; top = 10");
        sketches.add_batch(&records);
        let top = only(&sketches).top().unwrap();
        top.iter()
            .filter(|(key, count)| key.fields().src < 10 && count.low <= 40.0 && 40.0 <= count.high)
            .count()
            == 10
    };
    let seeds = (1..=100).filter(right).count();
    println!("right under {seeds} seeds of 100");
    assert!(right(&1) && seeds >= 97);
}

#[test]
fn under_ageing_counts_are_close_and_intervals_hold() {
    for (ageing, from) in
        [("sliding'; window = 500000", 500_000), ("bit-marking'; window = 100000", 0)]
    {
        let mut sums = [0.0; 3];
        for seed in 1..=SEEDS {
            let keys = &zipf(&mut Rng::with_seed(seed))[..1_000_000];
            let sizes = format!("kind = 'count-min'; key = 'src'; top = 32; ageing = '{ageing}");
            let (mut sketches, mut truth) = (sketches(seed, &sizes), vec![0; KEYS as usize]);
            keys.iter().for_each(|&key| _ = sketches.add(&packet(key, 0)));
            keys[from..].iter().for_each(|&key| truth[key as usize] += 1);
            let listed = only(&sketches).top().unwrap().into_iter();
            let listed: Vec<_> =
                listed.map(|(key, count)| (key.fields().src as u32, count)).collect();
            sums.iter_mut().zip(score(&listed, &truth)).for_each(|(sum, one)| *sum += one);
        }
        let [found, error, holds] = sums.map(|sum| 100.0 * sum / SEEDS as f64);
        println!("'{ageing}: {found:.1}% found, error {error:.2}%, {holds:.1}% hold");
        assert!(found >= 96.0 && error < 3.0 && holds >= 93.0);
    }
}
