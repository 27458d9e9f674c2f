//! UltraLogLog against buckets that keep every rank that they have seen.

use std::collections::BTreeSet;

use proptest::prelude::*;
use wiresketch_model::hash::{rank, reduce};
use wiresketch_model::{Design, Record};

use crate::support::{config, hash, items, only, table};

/// The highest rank, then a bit for each rank below it, nearest first.
fn naive(ranks: &BTreeSet<i64>, history: i64) -> Vec<u64> {
    let highest = ranks.last().copied().unwrap_or(0);
    let below = (1..=history).map(|by| ranks.contains(&(highest - by)));
    vec![below.fold(highest as u64, |bucket, seen| 2 * bucket + u64::from(seen))]
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn buckets_hold_the_highest_ranks_however_the_stream_is_split(
        seed: u64,
        history in 1..=4i64,
        stream in prop::collection::vec((0..3000u64, any::<bool>()), 0..2000),
    ) {
        let empty = items(seed, "ultraloglog", &format!("buckets = 16; history = {history}"));
        let (mut whole, mut parts) = (empty.clone(), [empty.clone(), empty]);
        let mut seen = vec![BTreeSet::new(); 16];
        for (item, side) in stream {
            let [first, second, _] = hash(&whole, item).words;
            seen[reduce(first, 16)].insert(rank(second).into());
            whole.add(&Record::item(item));
            parts[usize::from(side)].add(&Record::item(item));
        }
        let expected: Vec<_> = seen.iter().map(|ranks| naive(ranks, history)).collect();
        prop_assert_eq!(&table(only(&whole), 0), &expected);
        let [mut merged, other] = parts;
        merged.merge(&other).unwrap();
        prop_assert_eq!(&table(only(&merged), 0), &expected);
    }
}

#[test]
fn a_bucket_that_no_keys_could_leave_is_refused() {
    let mut sketches = items(1, "ultraloglog", "history = 2");
    for (bucket, possible) in
        [(0b00001, false), (0b00110, false), (0b01001, false), (0b01010, true), (128, false)]
    {
        assert_eq!(sketches.parts_mut()[0].write(0, 0, &[bucket]).is_ok(), possible, "{bucket:b}");
    }
}

#[test]
fn full_buckets_give_a_warning_and_no_upper_bound() {
    let mut sketches = items(1, "ultraloglog", "buckets = 16");
    (0..16).for_each(|row| sketches.parts_mut()[0].write(0, row, &[511]).unwrap());
    let (estimate, warning) = (only(&sketches).estimate(), only(&sketches).warning().unwrap());
    assert!(estimate.high.is_infinite() && warning.contains("raise buckets"));
}

#[test]
fn the_history_has_one_to_four_bits() {
    for history in [0, 5] {
        let text = format!("[[sketch]]\nkind = 'ultraloglog'\nhistory = {history}");
        let error = Design::parse(&text).unwrap_err().to_string();
        assert!(error.contains("line 3") && error.contains("1 to 4"), "{error}");
    }
}
