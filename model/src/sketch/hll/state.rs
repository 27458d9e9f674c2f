//! HyperLogLog and LogLog: each bucket keeps the highest rank that it has seen.
//!
//! A row is `[rank]`. The per-key result is the bucket's rank after the key.

use crate::Estimate;
use crate::hash::{MAX_RANK, rank, reduce};
use crate::sketch::{Algorithm, BadState, Input, Outcome, Shape, check, share};

/// The registers, and the estimator that reads them.
#[derive(Clone, Debug)]
pub struct Hll {
    pub(crate) registers: Vec<u8>,
    estimator: fn(&[u8]) -> Estimate,
}

impl Hll {
    /// Empty registers, of any number.
    pub fn new(buckets: u32, estimator: fn(&[u8]) -> Estimate) -> Self {
        Self { registers: vec![0; buckets as usize], estimator }
    }

    /// [`update`](Algorithm::update) for many keys, each given as its bucket above a byte of rank.
    #[inline(never)]
    pub(crate) fn add_offers(&mut self, offers: &[u32]) {
        /// Few keys raise their bucket; this keeps the others' path free of jumps and stores.
        #[cold]
        fn raise(register: &mut u8, rank: u8) {
            *register = rank;
        }
        let registers = &mut self.registers[..];
        let Some(mask) = registers.len().checked_sub(1) else { return };
        let mut add = |offer: u32| {
            let register = &mut registers[offer as usize >> 8 & mask];
            if offer as u8 > *register {
                raise(register, offer as u8);
            }
        };
        let (groups, rest) = offers.as_chunks::<8>();
        groups.iter().for_each(|group| group.iter().copied().for_each(&mut add));
        rest.iter().copied().for_each(add);
    }

    /// Each bucket's highest rank.
    pub fn registers(&self) -> &[u8] {
        &self.registers
    }
}

impl Algorithm for Hll {
    fn update(&mut self, _now: u64, input: &Input<'_>) -> Outcome {
        let bucket = reduce(input.hash.words[0], self.registers.len() as u32);
        let register = &mut self.registers[bucket];
        *register = rank(input.hash.words[1]).max(*register);
        Outcome { result: (*register).into(), event: false }
    }

    fn shapes(&self) -> Vec<Shape> {
        vec![Shape { rows: self.registers.len(), cells: 1 }]
    }

    fn read(&self, _now: u64, _table: usize, row: usize) -> Vec<u64> {
        vec![self.registers[row].into()]
    }

    fn write(
        &mut self,
        _now: u64,
        _table: usize,
        row: usize,
        cells: &[u64],
    ) -> Result<(), BadState> {
        check(cells[0] <= MAX_RANK.into(), "rank")?;
        self.registers[row] = cells[0] as u8;
        Ok(())
    }

    fn estimate(&self, _now: u64) -> Estimate {
        (self.estimator)(&self.registers)
    }

    fn fill(&self, _now: u64) -> f64 {
        share(self.registers.iter().map(|&rank| rank > 0))
    }

    fn warning(&self, now: u64, _events: u64) -> Option<String> {
        range_warning(self.estimate(now))
    }
}

pub(crate) fn range_warning(estimate: Estimate) -> Option<String> {
    let text = "most buckets are at their highest rank: the count is beyond this sketch's range";
    estimate.high.is_infinite().then(|| format!("{text}; raise buckets"))
}
