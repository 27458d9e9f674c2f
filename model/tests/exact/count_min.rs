//! Count-min against the ageing paper's algorithms.

use proptest::prelude::*;
use wiresketch_model::{Record, Sketches};

use crate::naive;
use crate::support::{config, filled, hash, item_at, items, key, only, table, timed};

const KEYS: u64 = 24;

pub fn columns_of(sketches: &Sketches, item: u64, rows: usize, columns: usize) -> Vec<usize> {
    let width = if columns > 65_536 { 32 } else { 16 };
    hash(sketches, item).fields(width).take(rows).map(|field| field as usize % columns).collect()
}

fn count(sketches: &Sketches, item: u64) -> u128 {
    only(sketches).point(&key(item))
}

pub fn weighing(item: u64, packets: u64) -> Record {
    let mut record = Record::item(item);
    record.packets = packets;
    record
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn plain_counters_saturate_and_are_otherwise_the_papers(
        seed: u64,
        rows in 1..=16usize,
        power in 1..7u32,
        bits in prop::sample::select(&[2u32, 9, 14, 32, 64][..]),
        weight in prop::sample::select(&["packets", "bytes"][..]),
        stream in prop::collection::vec((0..KEYS, prop_oneof![300 => 0..1500u64, 1 => any::<u64>()]), 0..200),
    ) {
        let (columns, highest) = (1 << power, (1u128 << bits) - 1);
        let sizes = format!("rows = {rows}; columns = {columns}; counter_bits = {bits}; weight = '{weight}'");
        let mut sketches = items(seed, "count-min", &sizes);
        let mut paper = naive::CountMin::new(rows, columns);
        for &(item, amount) in &stream {
            let mut record = weighing(item, if weight == "packets" { amount } else { 7 });
            record.bytes = if weight == "bytes" { amount } else { 7 };
            let places = columns_of(&sketches, item, rows, columns);
            paper.add(&places, amount);
            let outcome = sketches.parts_mut()[0].update(&record);
            prop_assert_eq!(outcome.result, paper.query(&places).min(highest));
            let full = paper.counters.iter().zip(places).any(|(row, column)| row[column] >= highest);
            prop_assert_eq!(outcome.event, full);
        }
        let sketch = only(&sketches);
        for (column, cells) in table(sketch, 0).into_iter().enumerate() {
            let wanted: Vec<u64> = paper.counters.iter().map(|row| row[column].min(highest) as u64).collect();
            prop_assert_eq!(cells, wanted);
        }
        for item in 0..KEYS {
            let wanted = paper.query(&columns_of(&sketches, item, rows, columns)).min(highest);
            prop_assert_eq!(count(&sketches, item), wanted);
        }
        let (wanted, estimate) = (count(&sketches, 0), sketch.query(&key(0)).unwrap());
        prop_assert_eq!(estimate.value, wanted as f64);
        prop_assert_eq!(estimate.high, if wanted == highest { f64::INFINITY } else { estimate.value });
        let all = paper.counters.concat();
        let saturated = all.iter().any(|&counter| counter >= highest);
        prop_assert_eq!(sketch.warning().is_some(), saturated);
        prop_assert_eq!(sketch.fill(), all.iter().filter(|&&counter| counter > 0).count() as f64 / all.len() as f64);
        let total = stream.iter().map(|&(_, amount)| u128::from(amount)).sum::<u128>() as f64;
        let whole = sketch.estimate();
        if saturated {
            prop_assert!(whole.low <= total && whole.high.is_infinite());
        } else {
            prop_assert_eq!([whole.low, whole.value, whole.high], [total; 3]);
        }
    }

    #[test]
    fn bit_marking_is_algorithm_1(
        seed: u64,
        rows in 1..5usize,
        in_time: bool,
        length in 1..20u64,
        stream in timed(KEYS, 300),
    ) {
        let window = if in_time { format!("'{length}ms'") } else { length.to_string() };
        let sizes = format!("rows = {rows}; columns = 16; ageing = 'bit-marking'; window = {window}");
        let mut sketches = items(seed, "count-min", &sizes);
        let places: Vec<_> = (0..KEYS).map(|item| columns_of(&sketches, item, rows, 16)).collect();
        let (mut paper, mut latest) = (naive::CountMin::new(rows, 16), 0);
        for (&(item, ms), records) in stream.iter().zip(1..) {
            sketches.add(&item_at(item, ms * 1_000_000));
            if in_time {
                (latest / length..ms / length).take(3).for_each(|_| paper.end_window());
            }
            latest = ms.max(latest);
            paper.add(&places[item as usize], 1);
            if !in_time && records % length == 0 {
                paper.end_window();
            }
            for (item, places) in (0..).zip(&places) {
                prop_assert_eq!(count(&sketches, item), paper.query(places));
            }
        }
        for (column, cells) in table(only(&sketches), 0).into_iter().enumerate() {
            for (row, pair) in cells.chunks(2).enumerate() {
                let (counter, marked) = (paper.counters[row][column], paper.marks[row][column]);
                prop_assert_eq!(pair, [counter as u64, u64::from(counter > 0 && !marked)]);
            }
        }
    }

    #[test]
    fn the_sliding_window_is_algorithm_2(
        seed: u64,
        rows in 1..5usize,
        in_time: bool,
        segments in 2..7u64,
        length in 1..8u64,
        stream in timed(KEYS, 300),
    ) {
        let window = format!("'{}{}'", segments * length, if in_time { "ms" } else { "" });
        let sizes = format!("rows = {rows}; columns = 8; ageing = 'sliding'; segments = {segments}; window = {window}");
        let mut sketches = items(seed, "count-min", &sizes);
        let places: Vec<_> = (0..KEYS).map(|item| columns_of(&sketches, item, rows, 8)).collect();
        let (mut paper, mut segment) = (naive::SlidingCountMin::new(rows, 8, segments as usize), 0);
        for (&(item, ms), index) in stream.iter().zip(0..) {
            sketches.add(&item_at(item, ms * 1_000_000));
            let now = segment.max(if in_time { ms } else { index } / length);
            (segment..now).take(10).for_each(|_| paper.start_segment());
            segment = now;
            paper.queue[0].add(&places[item as usize], 1);
            for (item, places) in (0..).zip(&places) {
                let sum: u128 = paper.queue.iter().map(|sketch| sketch.query(places)).sum();
                prop_assert_eq!(count(&sketches, item), sum);
            }
        }
        let covered: u128 = paper.queue.iter().flat_map(|sketch| &sketch.counters[0]).sum();
        prop_assert_eq!(only(&sketches).estimate().value, covered as f64);
        paper.queue.rotate_left(1);
        for (column, cells) in table(only(&sketches), 0).into_iter().enumerate() {
            let newest_first = paper.queue.iter().rev().flat_map(|sketch| &sketch.counters);
            prop_assert_eq!(cells, newest_first.map(|row| row[column] as u64).collect::<Vec<_>>());
        }
    }
}

#[test]
fn columns_beyond_65536_take_whole_words() {
    for columns in [1 << 16, 1 << 17] {
        let sketches = filled("count-min", &format!("rows = 3; columns = {columns}"), 1);
        for (row, column) in columns_of(&sketches, 0, 3, columns).into_iter().enumerate() {
            assert_eq!(only(&sketches).read(0, column)[row], 1);
        }
    }
}

#[test]
fn only_some_kinds_answer_for_keys() {
    assert!(only(&filled("count-min", "", 5)).top().is_none());
    let hll = filled("hll", "", 5);
    assert!(only(&hll).top().is_none() && only(&hll).query(&key(0)).is_none());
}
