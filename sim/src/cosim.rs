//! Counts records in a simulated core.

use std::path::Path;

use wiresketch_hdl::Layout;
use wiresketch_host::Outline;
use wiresketch_host::driver::Driver;
use wiresketch_model::{Record, Sketches};

use crate::{Bench, Compiled, SimError, Statistics};

/// Offers a core a beat on every clock, and reads it as a host would.
pub struct Cosim {
    driver: Driver<Bench>,
    /// The model as `run` drives it, from the records' own times.
    reference: Sketches,
}

#[allow(clippy::missing_errors_doc, reason = "every method fails with the first mismatch")]
impl Cosim {
    /// Compiles and starts a core whose time comes with the stream.
    pub fn new(layout: &Layout, waves: Option<&Path>) -> Result<Self, SimError> {
        // The seed goes in through its register, so that one compiled core serves every seed.
        let built = Layout::new(&layout.design.clone().with_seed(1), layout.options);
        let bench = Bench::new(&built, &Compiled::new(&built.verilog(), waves)?, 1)?;
        let mut driver = Driver::open(bench, Outline::new(&layout.design, layout.options))?;
        if built.design != layout.design {
            driver.transport_mut().expect_seed(layout.design.seed());
            driver.restart()?;
            driver.check_seed()?;
            // Waiting for the clear must not count as a stall of the first keys.
            (0..layout.clear_clocks).for_each(|_| driver.transport_mut().offer(None));
        }
        Ok(Self { driver, reference: Sketches::new(&layout.design) })
    }

    /// Counts records that the design accepts.
    pub fn add(&mut self, records: &[Record]) -> Result<(), SimError> {
        for record in records {
            self.reference.add(record);
        }
        self.driver.add(records)
    }

    /// Lets time pass without a record.
    pub fn advance_to(&mut self, time_ns: u64) -> Result<(), SimError> {
        self.reference.advance_to(time_ns);
        self.driver.advance_to(time_ns)
    }

    /// What the bench has seen so far.
    pub fn statistics(&self) -> Statistics {
        self.driver.transport().statistics()
    }

    /// The core's state, read through its bus, and compared with the model's.
    pub fn state(&mut self) -> Result<Sketches, SimError> {
        let state = self.driver.state()?;
        let (bench, design) = (self.driver.transport(), self.driver.design());
        for (found, model) in state.iter().zip(self.reference.iter()) {
            let name = &model.spec().name;
            bench.expect(&format!("the level of {name:?}"), found.level(), model.level())?;
            // Each lane has counters of its own, which saturate later than their sum.
            if design.lanes() == 1 {
                bench.expect(&format!("the events of {name:?}"), found.events(), model.events())?;
            }
            for (table, shape) in model.shapes().iter().enumerate() {
                let differs = |&row: &usize| found.read(table, row) != model.read(table, row);
                if let Some(row) = (0..shape.rows).find(differs) {
                    let what = format!("row {row} in table {table} of {name:?}");
                    bench.expect(&what, found.read(table, row), model.read(table, row))?;
                }
            }
        }
        Ok(state)
    }
}
