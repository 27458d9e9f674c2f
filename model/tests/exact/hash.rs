//! Known answers that freeze the hash, and the functions that cut it up.

use proptest::prelude::*;
use wiresketch_model::hash::{Hash, expand_seed, rank, reduce, seed_behind};
use wiresketch_model::{KeyKind, item_word};

use crate::support::config;

fn hash_of(seed: u64, kind: &str, key: &str) -> Hash {
    let kind: KeyKind = kind.parse().unwrap();
    Hash::new(expand_seed(seed), kind, &kind.parse_key(key).unwrap())
}

/// Snapshots and bitstreams in the field depend on these values: never update them.
#[test]
fn known_answers() {
    for line in include_str!("hash_vectors.txt").lines().skip(1) {
        let cells: Vec<&str> = line.split(" | ").collect();
        let hash = hash_of(cells[0].parse().unwrap(), cells[1], cells[2]);
        let blocks = [0, 5].map(|index| hash.block(index).map(|word| format!("{word:08x}")));
        assert_eq!(blocks.map(|words| words.join(" ")), cells[3..], "{line}");
    }
}

#[test]
fn text_items_have_fixed_words() {
    assert_eq!(item_word(""), 0x2d06_8005_38d3_94c2, "XXH3-64 of no bytes");
    assert_eq!(["0", "7", "18446744073709551615"].map(item_word), [0, 7, u64::MAX]);
    for text in ["07", "+7", "7 7", "18446744073709551616"] {
        assert_eq!(item_word(text), xxhash_rust::xxh3::xxh3_64(text.as_bytes()), "{text}");
    }
}

/// These two flows follow the likeliest differential trail through the first two rounds.
#[test]
fn a_change_of_protocol_is_not_cancelled_by_a_chosen_change_of_addresses() {
    let flows = ["6 0.0.0.0:0 > 0.0.0.0:0", "7 8.0.32.16:2048 > 136.0.32.17:8209"];
    for seed in 0..2000 {
        let [one, other] = flows.map(|flow| hash_of(seed, "flow", flow));
        assert_ne!(one.words, other.words, "seed {seed}");
    }
}

#[test]
fn fields_run_from_the_low_end_of_each_block() {
    let hash = hash_of(1, "src", "192.0.2.1");
    let words = [hash.block(0), hash.block(1), hash.block(2)].concat();
    let halves: Vec<u32> = words.iter().flat_map(|word| [word & 0xffff, word >> 16]).collect();
    assert_eq!(hash.fields(32).take(9).collect::<Vec<_>>(), words);
    assert_eq!(hash.fields(16).take(18).collect::<Vec<_>>(), halves);
}

#[test]
fn rank_is_the_place_of_the_first_one() {
    for place in 1..=31 {
        assert_eq!([rank(1 << (32 - place)), rank(u32::MAX >> (place - 1))], [place; 2]);
    }
    assert_eq!([rank(1), rank(0)], [31, 31]);
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn reduce_scales_the_top_bits(word: u32, size in 1..5000u32, power in 1..=24u32) {
        let kept = (0..).find(|bits| 1 << bits >= size).unwrap() + 8;
        let share = f64::from(word >> (32 - kept)) / f64::from(1 << kept);
        prop_assert_eq!(reduce(word, size), (share * f64::from(size)) as usize);
        prop_assert_eq!(reduce(word, 1 << power), (word >> (32 - power)) as usize);
    }
}

#[test]
fn a_seed_is_found_again_from_what_it_expands_to() {
    for seed in [0, 1, 0x0123_4567_89ab_cdef, u64::MAX] {
        // The low half of SplitMix's last product, which the search has to guess.
        let z = seed.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (z ^ z >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let low = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb) as u32;
        assert_eq!(seed_behind(expand_seed(seed), low & !0xffff..=low | 0xffff), Some(seed));
        assert_eq!(seed_behind(expand_seed(seed), !low & !0xffff..=!low | 0xffff), None);
    }
}
