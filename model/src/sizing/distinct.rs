//! The search for the smallest distinct counter, which every such kind runs over its own sizes.

use super::{Goal, Need};
use crate::design::limits::MAX_BITS;

/// Keys to a bucket, beyond which ranks saturate and the error formulas mean nothing.
const HIGHEST_LOAD: f64 = 5e8;

/// A need's [`Goal::Distinct`].
#[derive(Clone, Copy)]
pub(crate) struct DistinctGoal {
    /// The highest count, raised to the least that a design allows.
    pub max_count: u64,
    pub error: f64,
}

/// A size with its error, or why no size will do.
type Found = Result<(u32, f64), String>;

impl Need {
    /// The goal, if it is to count distinct keys, in a window or not.
    pub(crate) fn distinct(&self) -> Option<DistinctGoal> {
        let Goal::Distinct { max_count, error } = self.goal else { return None };
        Some(DistinctGoal { max_count: max_count.max(16), error })
    }

    /// The goal, if a distinct counter that never forgets can meet it.
    pub(crate) fn distinct_without_window(&self) -> Option<DistinctGoal> {
        self.distinct().filter(|_| self.window.is_none())
    }
}

impl DistinctGoal {
    /// The highest count, for the error formulas.
    pub fn count(self) -> f64 {
        self.max_count as f64
    }

    /// The first size whose error is small enough.
    pub fn smallest(self, sizes: impl Iterator<Item = u32>, error: impl Fn(u32) -> f64) -> Found {
        let mut errors = sizes.map(|size| (size, error(size)));
        let found = errors.find(|&(_, error)| error <= self.error);
        found.ok_or("its largest size is too small".to_owned())
    }

    /// The fewest buckets of ranks, given the error for a number of buckets and a count.
    pub fn fewest_buckets(self, error: impl Fn(u32, f64) -> f64) -> Found {
        let sizes = (4..=18).map(|power| 1 << power);
        let sizes = sizes.filter(|&buckets| self.count() / f64::from(buckets) <= HIGHEST_LOAD);
        // The error rises with the count. With few buckets it is a little over the limit for many.
        self.smallest(sizes, |buckets| {
            error(buckets, self.count()) * (1.0 + 2.0 / f64::from(buckets))
        })
    }
}

/// Every size of bitmap from `fewest` bits on, in steps of 0.4%.
pub(crate) fn bitmap_sizes(fewest: f64) -> impl Iterator<Item = u32> {
    let sizes = std::iter::successors(Some(fewest.ceil() as u32), |bits| {
        Some(bits.saturating_add(1 + bits / 256))
    });
    sizes.take_while(|&bits| bits <= MAX_BITS)
}
