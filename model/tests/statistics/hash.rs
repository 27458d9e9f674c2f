//! The hash is as good as an ideal one on structured keys.

use std::collections::HashSet;
use std::net::Ipv6Addr;

use wiresketch_model::hash::{Hash, expand_seed, rank, reduce};
use wiresketch_model::{Flow, KeyKind, Record, estimate};

use crate::support::{Runs, SIGMAS, only, sketches, v4};

const KEYS: u32 = 1 << 14;

struct Pattern {
    name: String,
    kind: KeyKind,
    /// Distinct keys for the numbers below 2^16.
    record: Box<dyn Fn(u32) -> Record>,
}

impl Pattern {
    fn keys(&self, set: u32) -> Vec<wiresketch_model::Key> {
        (set * KEYS..(set + 1) * KEYS).map(|index| self.kind.of(&(self.record)(index))).collect()
    }
}

fn patterns() -> Vec<Pattern> {
    const A: u32 = 0x0a00_0000;
    const B: u32 = 0xc0a8_0000;
    let mut all = Vec::new();
    let mut add = |name: &str, kinds: &[&str], flow: &dyn Fn(u32) -> Flow| {
        for kind in kinds {
            let flows: Vec<Flow> = (0..1 << 16).map(flow).collect();
            all.push(Pattern {
                name: format!("{name} as {kind}"),
                kind: kind.parse().unwrap(),
                record: Box::new(move |index| Record::packet(0, flows[index as usize], 0)),
            });
        }
    };
    let tcp = |flow: Flow| flow.with_ports(6, 40_000, 443);
    add("consecutive sources", &["src", "flow"], &|i| tcp(v4(A + i, B)));
    add("consecutive destinations", &["dst", "flow"], &|i| tcp(v4(A, B + i)));
    add("source ports", &["flow"], &|i| v4(A, B).with_ports(6, i as u16, 443));
    add("destination ports", &["dst-port", "flow"], &|i| v4(A, B).with_ports(6, 40_000, i as u16));
    add("protocols and ports", &["flow"], &|i| v4(A, B).with_ports(i as u8, 0, (i >> 8) as u16));
    for stride in [2, 3, 16, 255, 256, 257, 4096, 65_535, 65_536] {
        add(&format!("stride {stride}"), &["src"], &|i| v4(A.wrapping_add(i * stride), B));
    }
    add("stride 256", &["dst", "flow"], &|i| tcp(v4(A, B + (i << 8))));
    add("rising together", &["pair", "flow"], &|i| tcp(v4(A + i, B + i)));
    add("swapped pairs", &["pair", "flow"], &|i| {
        let ends = [A + i / 2, B + i / 2];
        tcp(v4(ends[i as usize % 2], ends[1 - i as usize % 2]))
    });
    let v6 = |src: u128, dst: u128| {
        let base = 0x2001_0db8 << 96;
        tcp(Flow::v6(Ipv6Addr::from_bits(base ^ src), Ipv6Addr::from_bits(base ^ dst)))
    };
    for word in 0..4 {
        let at = |i: u32| u128::from(i) << (32 * word);
        add(&format!("IPv6 source word {word}"), &["src", "flow"], &|i| v6(at(i), 1));
        add(&format!("IPv6 destination word {word}"), &["dst", "flow"], &|i| v6(1, at(i)));
        add(&format!("IPv6 word {word} rising together"), &["pair"], &|i| v6(at(i), at(i)));
    }
    add("IPv6 swapped pairs", &["pair"], &|i| {
        let ends = [u128::from(i / 2) << 64, 1 << 95];
        v6(ends[i as usize % 2], ends[1 - i as usize % 2])
    });
    add("source ports", &["src-port", "dst/24+protocol+src-port"], &|i| {
        v4(A, B).with_ports(6, i as u16, 443)
    });
    add("ports rising together", &["src-port+dst-port"], &|i| {
        v4(A, B).with_ports(6, i as u16, i as u16)
    });
    add("a host and a port rising together", &["dst+dst-port", "dst+src-port"], &|i| {
        v4(A, B + i).with_ports(6, i as u16, i as u16)
    });
    add("IPv6 hosts and ports", &["src+dst-port"], &|i| {
        v6(u128::from(i >> 8) << 64, 1).with_ports(6, 0, i as u16 & 255)
    });
    let tagged = |mut flow: Flow, vlan: u32, flags: u32| {
        (flow.vlan, flow.tcp_flags) = (Some(vlan as u16 & Flow::VLAN_IDS), Some(flags as u8));
        flow
    };
    add("tags and flags", &["vlan+tcp-flags", "flow+vlan+tcp-flags"], &|i| {
        tagged(tcp(v4(A, B)), i, i >> 12)
    });
    add("flags and protocols", &["protocol+tcp-flags"], &|i| {
        tagged(v4(A, B).with_ports((i >> 8) as u8, 0, 0), 0, i)
    });
    add("a source and a tag rising together", &["src+vlan"], &|i| tagged(v4(A + i, B), i, 0));
    for shift in [0, 32] {
        let record = Box::new(move |i| Record::item(u64::from(i) << shift));
        all.push(Pattern { name: format!("items << {shift}"), kind: KeyKind::Item, record });
    }
    all
}

/// Each seed counts two runs of keys, so that 15% is over four standard errors.
#[test]
fn hll_and_linear_counting_errors_are_within_15_percent_of_theory() {
    let n = f64::from(KEYS);
    // At a load of 16 HyperLogLog has all but reached its limit; linear counting has a load of 1.
    let theory = [1.04 / 32.0, (n * (1f64.exp() - 2.0)).sqrt() / n];
    for pattern in patterns() {
        let mut runs = [Runs::of(KEYS.into()), Runs::of(KEYS.into())];
        for keys in [pattern.keys(0), pattern.keys(1)] {
            for seed in (1..=200).map(expand_seed) {
                let (mut registers, mut bitmap) = ([0; 1024], [0u8; KEYS as usize]);
                for key in &keys {
                    let [first, second, _] = Hash::new(seed, pattern.kind, key).words;
                    let register = &mut registers[reduce(first, 1024)];
                    *register = rank(second).max(*register);
                    bitmap[reduce(first, KEYS)] = 1;
                }
                let set = bitmap.into_iter().map(u32::from).sum();
                runs[0].estimates.push(estimate::hll(&registers));
                runs[1].estimates.push(estimate::linear_bitmap(KEYS, set, 1.0));
            }
        }
        let ratios = [0, 1].map(|sketch| runs[sketch].error() / theory[sketch]);
        println!("{}: {ratios:.3?} of theory", pattern.name);
        assert!(ratios.iter().all(|ratio| (ratio - 1.0).abs() < 0.15), "{}", pattern.name);
    }
}

/// These keys have too few values for the patterns above, so all their values are tried at once.
#[test]
fn the_narrow_keys_fill_a_bitmap_as_random_ones_would() {
    for (name, count) in [("protocol", 256_u32), ("tcp-flags", 256), ("vlan", 4096)] {
        let (kind, n): (KeyKind, f64) = (name.parse().unwrap(), count.into());
        let keys: Vec<_> =
            (0..count).map(|key| kind.parse_key(&key.to_string()).unwrap()).collect();
        let mut runs = Runs::of(count.into());
        for (seed, word) in (1..=200).flat_map(|seed| [(seed, 0), (seed, 1), (seed, 2)]) {
            let place = |key| reduce(Hash::new(expand_seed(seed), kind, key).words[word], count);
            let set = keys.iter().map(place).collect::<HashSet<_>>().len() as u32;
            runs.estimates.push(estimate::linear_bitmap(count, set, 1.0));
        }
        let ratio = runs.error() / ((n * (1f64.exp() - 2.0)).sqrt() / n);
        assert!((ratio - 1.0).abs() < 0.15, "{name}: {ratio} of theory");
    }
}

/// Keys that meet in one row meet in another no more often, and no less, than by chance. The last
/// two fields are those of `top`.
#[test]
fn any_two_of_16_rows_are_independent() {
    let pairs = f64::from(KEYS) * f64::from(KEYS - 1) / 2.0;
    let expected = pairs / 65_536.0;
    let mut scores = Vec::new();
    for (pattern, seed) in patterns().iter().zip(1..) {
        let keys = pattern.keys(0);
        for (width, shift) in [(16, 0), (16, 8), (32, 0), (32, 12)] {
            let mut rows = vec![Vec::new(); 18];
            for key in &keys {
                let hash = Hash::new(expand_seed(seed), pattern.kind, key);
                for (row, field) in rows.iter_mut().zip(hash.fields(width)) {
                    row.push((field >> shift) as u8);
                }
            }
            for (one, other) in (0..18).flat_map(|one| (0..one).map(move |other| (one, other))) {
                let (mut cells, mut met) = (vec![0u8; 65_536], 0);
                for (&a, &b) in rows[one].iter().zip(&rows[other]) {
                    let cell = &mut cells[usize::from(a) << 8 | usize::from(b)];
                    met += u32::from(*cell);
                    *cell = cell.saturating_add(1);
                }
                let score = (f64::from(met) - expected) / expected.sqrt();
                // Of some 30,000 normal scores, one passes 5.5 in a thousand such tests.
                assert!(score.abs() < 5.5, "{}: rows {one}, {other}: {score}", pattern.name);
                scores.push(score);
            }
        }
    }
    let count = scores.len() as f64;
    let deviation = (scores.iter().map(|score| score * score).sum::<f64>() / count).sqrt();
    println!("{count} pairs of rows, with scores of deviation {deviation:.3}");
    assert!((deviation - 1.0).abs() < SIGMAS / (2.0 * count).sqrt());
}

/// An absent key reads above 0 only if it meets a used counter in every row.
#[test]
fn all_rows_together_are_independent() {
    for rows in 1..=16 {
        let mut sketches =
            sketches(rows, &format!("kind = 'count-min'; key = 'item'; rows = {rows}"));
        for item in 0..1500 {
            sketches.add(&Record::item(item));
        }
        let sketch = only(&sketches);
        let columns: Vec<_> = (0..1024).map(|column| sketch.read(0, column)).collect();
        let used = |row| columns.iter().filter(|cells| cells[row as usize] > 0).count() as f64;
        let expected = 50_000.0 * (0..rows).map(|row| used(row) / 1024.0).product::<f64>();
        let absent = (1500..51_500).map(|item| KeyKind::Item.of(&Record::item(item)));
        let hits = absent.filter(|key| sketch.point(key) > 0).count() as f64;
        assert!(
            (hits - expected).abs() < SIGMAS * expected.sqrt(),
            "{rows} rows: {hits}, {expected}"
        );
    }
}
