//! The smallest count-min for a need.

use super::estimate::count_min_error;
use super::{Builder, Weight};
use crate::build::AnySketch;
use crate::sizing::{Candidate, Goal, Need, Offer, power_of_two};

/// The bits that the shortest Ethernet frame takes on a link, with its preamble and gap.
const SHORTEST_FRAME_BITS: u128 = 84 * 8;

/// The width of a counter that one key cannot fill, even if it has the whole link to itself for a
/// whole window or interval.
fn bits_for_link(need: &Need, weight: Weight) -> Option<u32> {
    let nanos = need.interval.or(need.window).filter(|span| span.is_time())?.amount();
    let bits = (u128::from(need.link_rate?) * u128::from(nanos)).div_ceil(1_000_000_000);
    // One more packet may have begun before the border. A counter at its highest is saturated.
    let most = match weight {
        Weight::Bytes => bits / 8 + u128::from(u16::MAX),
        _ => bits / SHORTEST_FRAME_BITS + 1,
    };
    Some((most + 1).ilog2() + 1)
}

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
    let usual_bits = if weight == Weight::Bytes { 48 } else { 32 };
    let counter_bits = bits_for_link(need, weight).unwrap_or(usual_bits);
    let plain = Builder::new().rows(rows).counter_bits(counter_bits).weight(weight).top(top);
    let offer =
        |sketch| need.candidate(AnySketch::from(sketch).with("columns", columns(rows)), error);
    let Some(window) = need.window else { return vec![("count-min", offer(plain))] };
    let caveat =
        Some("it counts a key until it is silent for a window, and gives only upper bounds");
    let marking = match need.link_rate {
        Some(_) => {
            Err("it adds up for as long as a key sends, so any counter can saturate".to_owned())
        }
        None => offer(plain.clone().bit_marking(window)),
    };
    vec![
        ("sliding", offer(plain.sliding(window))),
        ("bit-marking", marking.map(|candidate| Candidate { caveat, ..candidate })),
    ]
}
