//! The count that makes the buckets most likely, and its error.
//!
//! With a Poisson number of keys, `load` to a bucket, each rank of each bucket is seen or not on its
//! own: it stays unseen with the chance exp(−load × chance of the rank). A bucket tells which it is
//! for every rank from `history` below its highest upwards.

use super::Buckets;
use crate::estimate::Estimate;
use crate::hash::MAX_RANK;
use crate::sketch::hll::estimate::{beyond_range, log_normal};

const TOP: u32 = MAX_RANK as u32;

/// The chance that a key's rank is above this one.
fn above(rank: u32) -> f64 {
    if rank < TOP { 1.0 / f64::from(1u32 << rank) } else { 0.0 }
}

/// The chance that a key has this rank.
fn chance(rank: u32) -> f64 {
    above(rank - 1) - above(rank)
}

/// The maximum-likelihood estimate, less its bias.
pub fn most_likely(buckets: &[u16], format: Buckets) -> Estimate {
    let ranks: Vec<u8> = buckets.iter().map(|&bucket| format.rank(bucket.into()) as u8).collect();
    if ranks.iter().all(|&rank| rank == 0) {
        return Estimate::new(0.0, 0.0, 0.0);
    }
    beyond_range(&ranks).unwrap_or_else(|| {
        let raw = buckets.len() as f64 * load(buckets, format);
        let error = |count: f64| error(buckets.len() as u32, format.history, count);
        // The estimate is high by about its own relative variance.
        log_normal(raw / (1.0 + error(raw).powi(2)), error, &ranks)
    })
}

/// The load at which the likelihood is flat. Its slope only falls, so halving finds that place.
fn load(buckets: &[u16], format: Buckets) -> f64 {
    let mut alike = vec![0.0; (TOP as usize + 1) << format.history];
    buckets.iter().for_each(|&bucket| alike[usize::from(bucket)] += 1.0);
    // How many buckets saw each rank, and the chances of all ranks that are known to be unseen.
    let (mut seen, mut unseen) = ([0.0; TOP as usize + 1], 0.0);
    for (bucket, &count) in (0..).zip(&alike).filter(|(_, count)| **count > 0.0) {
        let highest = format.rank(bucket) as u32;
        unseen += count * above(highest);
        for rank in highest.saturating_sub(format.history).max(1)..=highest {
            match format.seen(bucket) >> rank & 1 {
                1 => seen[rank as usize] += count,
                _ => unseen += count * chance(rank),
            }
        }
    }
    let slope = |load: f64| {
        let pull = |rank: u32| seen[rank as usize] * chance(rank) / (load * chance(rank)).exp_m1();
        (1..=TOP).filter(|&rank| seen[rank as usize] > 0.0).map(pull).sum::<f64>() - unseen
    };
    let (mut low, mut high) = (0.25 / buckets.len() as f64, 1e12);
    for _ in 0..50 {
        let middle = (low * high).sqrt();
        *(if slope(middle) > 0.0 { &mut low } else { &mut high }) = middle;
    }
    low
}

/// The relative standard error, from the buckets' Fisher information. For many keys it is 0.86,
/// 0.76, 0.71 and 0.68 over √buckets, with a history of 1 to 4.
pub fn error(buckets: u32, history: u32, count: f64) -> f64 {
    let load = count / f64::from(buckets);
    let information = (1..=TOP).map(|rank| {
        // A rank counts unless one that is too far above it was seen.
        let (keys, remembered) = (load * chance(rank), (-load * above(rank + history)).exp());
        remembered * keys * keys / keys.exp_m1()
    });
    // Taking away the Poisson number's own variance leaves that for exactly `count` keys.
    (1.0 / (f64::from(buckets) * information.sum::<f64>()) - 1.0 / count).max(0.0).sqrt()
}
