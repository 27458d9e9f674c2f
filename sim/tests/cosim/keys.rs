//! Records for the streams, and those among them whose hashes are rare. Chance gives no high ranks,
//! so these were found by search. They hold under seed 1.

use std::net::{Ipv4Addr, Ipv6Addr};

use wiresketch_model::hash::{Hash, expand_seed, rank};
use wiresketch_model::{Flow, KeyKind, Prefix, Record};

/// The ranks from 1 up.
pub const RANKS: usize = 31;

/// Up to this rank, records are searched for when they are needed.
const SEARCHED: usize = 10;

/// For each higher rank, sources that have it and fall on different bits, as far as there are any.
const RANKED: [&[u32]; RANKS - SEARCHED] = [
    &[1537, 3308, 6944],
    &[5907, 11891, 14467],
    &[15807, 17223, 71976],
    &[78578, 138186, 141391],
    &[93893, 99758, 123863],
    &[17662, 90011, 151273],
    &[125742, 699205, 772729],
    &[115280, 974712, 1974517],
    &[1340689, 2841673, 3502542],
    &[465035, 887868, 1267571],
    &[1333222, 1514422, 9083709],
    &[7007908, 14206007, 17682033],
    &[6361487, 17517819, 24566514],
    &[1075048, 30639728, 99512870],
    &[159452274, 163011728, 210888263],
    &[129758749, 277669867, 562507807],
    &[57258455, 59822218, 241171104],
    &[101578093, 153932665, 3514003382],
    &[479714302, 793684448, 3049653899],
    &[2023787469, 2548892836],
    &[1574309843],
];

/// The same for destinations in the `spread` of [`SCANNER`].
const LEVELLED: [&[u32]; RANKS - SEARCHED] = [
    &[3016, 5606, 8381],
    &[6837, 9246, 30539],
    &[3364, 5288, 61228],
    &[6291, 9241, 45553],
    &[24110, 68947, 112402],
    &[3429, 65428, 506769],
    &[31782, 52981, 459559],
    &[244518, 1783935, 1844703],
    &[10726, 44997, 1202161],
    &[169715, 967071, 3116006],
    &[113658, 12120713, 15152204],
    &[3615784, 9463808, 21625208],
    &[4969802, 14253873, 35764873],
    &[51277353, 61385584, 79733444],
    &[101531, 12260831, 18032406],
    &[28609038, 134697753, 150355006],
    &[33383264, 87260207, 543697146],
    &[19712129, 1411186288, 1629518827],
    &[79851510, 1021296349, 1635106052],
    &[748270107, 1288140577],
    &[733013787, 1243340713, 1590952422],
];
const SCANNER: u32 = 7;

/// For each rank, a destination that gives so much luck to source 100 + rank.
const LUCKY: [u32; RANKS] = [
    2, 2, 0, 0, 61, 47, 82, 257, 421, 224, 456, 2394, 10890, 30932, 18283, 206975, 57676, 337496,
    52788, 757799, 777820, 15478938, 6319984, 81277912, 2762964, 105026576, 107443913, 472240932,
    567390766, 1166503115, 812242461,
];

/// For each rank from 1 up, a source that has it and falls in bucket 0 of up to 256.
pub const RUNGS: [u32; LADDER] = [
    38, 1280, 1292, 571, 17938, 30242, 21613, 101304, 153822, 313851, 693324, 891992, 5604204,
    2056184, 10318589, 3611719, 9685920, 84876878, 75429311, 236871543, 361411183, 551987879,
];
pub const LADDER: usize = 22;

pub fn scramble(value: u64) -> u64 {
    let mixed = (value ^ value >> 31).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    mixed ^ mixed >> 29
}

/// A record whose every field depends on `rest`, and now and then equals its counterpart.
pub fn record(source: u32, rest: u64, ipv6: bool) -> Record {
    let [a, b, c] = [1, 2, 3].map(|lane| scramble(scramble(rest).wrapping_add(lane)));
    let flow = if ipv6 && source.is_multiple_of(3) {
        let wide =
            u128::from(scramble(source.into())) << 64 | u128::from(scramble(!u64::from(source)));
        let other = wide ^ (u128::from(a) << 64 | u128::from(b)) >> (c % 128);
        Flow::v6(Ipv6Addr::from_bits(wide), Ipv6Addr::from_bits(other))
    } else {
        Flow::v4(
            Ipv4Addr::from_bits(source),
            Ipv4Addr::from_bits(source ^ (a as u32).unbounded_shr(c as u32 % 40)),
        )
    };
    let mut record =
        Record::packet(0, flow.with_ports((c >> 8) as u8, (c >> 16) as u16, (c >> 32) as u16), 1);
    record.item = b;
    // Small values as often as not, so that a tag or flags of 0 come too.
    let small = (a >> 40).unbounded_shr((a >> 36) as u32 % 32);
    record.flow.vlan = (a >> 32 & 1 == 1).then_some(small as u16 & Flow::VLAN_IDS);
    record.flow.tcp_flags = (a >> 33 & 1 == 1).then_some((small >> 4) as u8);
    record
}

/// A record whose source depends on `bits` too.
pub fn any_record(bits: u64, ipv6: bool) -> Record {
    record(scramble(bits) as u32, bits, ipv6)
}

fn pair(source: u32, destination: u32) -> Record {
    Record::packet(0, Flow::v4(source.into(), destination.into()), 1)
}

fn hash(kind: fn(Prefix) -> KeyKind, record: &Record) -> [u32; 3] {
    let kind = kind(Prefix::WHOLE);
    Hash::new(expand_seed(1), kind, &kind.of(record)).words
}

fn rank_of(record: &Record) -> usize {
    rank(hash(KeyKind::Src, record)[1]).into()
}

/// The rank of a word of the destination's hash, as a `spread` salts it.
fn salted_rank(record: &Record, word: usize) -> usize {
    rank(hash(KeyKind::Dst, record)[word] ^ hash(KeyKind::Src, record)[2]).into()
}

/// So many addresses that `fit` a rank, or those in `table` if the rank is high.
fn addresses(rank: usize, count: usize, table: &[&[u32]], fit: impl Fn(&u32) -> bool) -> Vec<u32> {
    match rank.checked_sub(SEARCHED + 1) {
        Some(high) => table[high].iter().copied().take(count).collect(),
        None => (0..).filter(fit).take(count).collect(),
    }
}

/// Records whose sources have this rank.
pub fn ranked(rank: usize, count: usize) -> impl Iterator<Item = Record> {
    let from = |source| record(source, 0, false);
    addresses(rank, count, &RANKED, |&source| rank_of(&from(source)) == rank).into_iter().map(from)
}

/// The same for the destinations of one source, in its `spread`.
pub fn levelled(rank: usize, count: usize) -> impl Iterator<Item = Record> {
    let to = |destination| pair(SCANNER, destination);
    addresses(rank, count, &LEVELLED, |&own| salted_rank(&to(own), 1) == rank).into_iter().map(to)
}

/// A record that challenges a `spread`'s residents with so much luck.
pub fn lucky(rank: usize) -> Record {
    pair(100 + rank as u32, LUCKY[rank - 1])
}

/// For each rank up to `highest`, so many records of one key that have it in this `spread`.
pub fn values(key: KeyKind, of: KeyKind, highest: usize, each: usize) -> Vec<Vec<Record>> {
    let seed = expand_seed(1);
    let words = |kind: KeyKind, record: &Record| Hash::new(seed, kind, &kind.of(record)).words;
    let salt = words(key, &pair(SCANNER, 0))[2];
    let mut found = vec![Vec::new(); highest];
    for record in (0..(each as u32) << highest).map(|destination| pair(SCANNER, destination)) {
        let own = found.get_mut(usize::from(rank(words(of, &record)[1] ^ salt)) - 1);
        own.filter(|own| own.len() < each).into_iter().for_each(|own| own.push(record));
    }
    found
}

#[test]
fn the_rare_records_have_their_ranks() {
    for rank in 1..=RANKS {
        assert!(ranked(rank, 3).all(|record| rank_of(&record) == rank));
        assert!(levelled(rank, 3).all(|record| salted_rank(&record, 1) == rank));
        assert_eq!(salted_rank(&lucky(rank), 2), rank);
    }
    for (rank, rung) in (1..).zip(RUNGS.map(|source| record(source, 0, false))) {
        assert_eq!((rank_of(&rung), hash(KeyKind::Src, &rung)[0] >> 24), (rank, 0));
    }
}
