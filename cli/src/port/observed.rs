//! A core that is only looked at.

use std::collections::BTreeMap;
use std::sync::Once;
use std::time::{SystemTime, UNIX_EPOCH};

use anyhow::Result;
use wiresketch_host::driver::Driver;
use wiresketch_model::{Sketches, Snapshot};

use super::{Bus, Connected};
use crate::count::{Answers, Questions};
use crate::designs::{self, Asked};
use crate::monitor::Device;

pub struct Observed {
    core: Connected<Bus>,
    questions: Questions,
}

fn now_ns() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos() as u64
}

impl Observed {
    pub fn new(mut core: Connected<Bus>, asked: &Asked, questions: Questions) -> Result<Self> {
        static WARNED: Once = Once::new();
        core.drive(Driver::check_seed)?;
        if core.has_public_seed(asked) {
            WARNED.call_once(|| designs::warn_of_public_seed("the core", "build it again"));
        }
        Ok(Self { core, questions })
    }

    /// Its whole state, dated by this computer's clock, and the answers.
    pub fn read_whole(&mut self) -> Result<(Answers, Snapshot)> {
        let skipped = self.skipped()?;
        let mut snapshot = Snapshot::new(self.core.drive(|driver| driver.observe(now_ns()))?);
        snapshot.skipped = skipped;
        Ok((self.answers(&snapshot.sketches, snapshot.skipped.clone()), snapshot))
    }

    fn skipped(&mut self) -> Result<BTreeMap<String, u64>> {
        let skipped =
            self.core.drive(Driver::frames)?.into_iter().flat_map(|frames| frames.skipped);
        let seen = skipped.filter(|&(_, count)| count > 0);
        Ok(seen.map(|(reason, count)| (reason.to_owned(), count)).collect())
    }

    fn answers(&self, state: &Sketches, skipped: BTreeMap<String, u64>) -> Answers {
        let mut answers = self.questions.ask_state(state);
        answers.forget_borders();
        answers.tally.skipped = skipped;
        answers
    }
}

impl Device for Observed {
    fn read(&mut self, keep: bool) -> Result<(Answers, Option<Snapshot>)> {
        if keep || !self.questions.last.is_empty() {
            return self.read_whole().map(|(answers, snapshot)| (answers, Some(snapshot)));
        }
        let skipped = self.skipped()?;
        let glance = self.core.drive(|driver| driver.glance(now_ns()))?;
        let mut answers = self.answers(&glance.state, skipped);
        for (sketch, fill) in answers.sketches.iter_mut().zip(glance.fills) {
            sketch.fill = fill.unwrap_or(sketch.fill);
        }
        Ok((answers, None))
    }
}
