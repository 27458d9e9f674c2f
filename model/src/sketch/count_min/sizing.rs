//! The smallest count-min for a need.

use super::estimate::count_min_error;
use super::{Builder, Weight};
use crate::build::AnySketch;
use crate::sizing::{Candidate, Goal, Need, Offer, power_of_two};

/// With a window there is an offer for each way of ageing, under that way's name.
pub(super) fn offers(need: &Need) -> Vec<Offer> {
    let Goal::Counts { share, weight, top } = need.goal else { return Vec::new() };
    // Three rows need the fewest counters. A list of keys needs a fourth, or some light key would
    // share all its counters with a heavy one.
    let fewest_rows = if top > 0 { 4 } else { 3 };
    let columns = |rows: u32| power_of_two((count_min_error(rows, 1) / share).max(64.0));
    let rows = (fewest_rows..=5).min_by_key(|&rows| u64::from(rows) * columns(rows));
    let rows = rows.unwrap_or(fewest_rows);
    let error = count_min_error(rows, 1) / columns(rows) as f64;
    let counter_bits = if weight == Weight::Bytes { 48 } else { 32 };
    let plain = Builder::new().rows(rows).counter_bits(counter_bits).weight(weight).top(top);
    let offer =
        |sketch| need.candidate(AnySketch::from(sketch).with("columns", columns(rows)), error);
    let Some(window) = need.window else { return vec![("count-min", offer(plain))] };
    let caveat =
        Some("it counts a key until it is silent for a window, and gives only upper bounds");
    let marking = offer(plain.clone().bit_marking(window));
    vec![
        ("sliding", offer(plain.sliding(window))),
        ("bit-marking", marking.map(|candidate| Candidate { caveat, ..candidate })),
    ]
}
