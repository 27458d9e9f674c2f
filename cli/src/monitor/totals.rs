//! Keeps the counters of a merged view from falling. A source that goes on from its state file
//! after a crash comes back without its last few seconds.

use std::collections::HashMap;

use crate::count::Answers;

/// The highest that each counter has been, by its sketch or reason and its name.
#[derive(Default)]
pub struct Totals(HashMap<(String, &'static str), u64>);

impl Totals {
    pub fn hold(&mut self, answers: &mut Answers) {
        let mut hold = |owner: &str, name: &'static str, count: &mut u64| {
            let highest = self.0.entry((owner.to_owned(), name)).or_default();
            *count = (*count).max(*highest);
            *highest = *count;
        };
        hold("", "keyed", &mut answers.tally.keyed);
        answers.tally.skipped.iter_mut().for_each(|(reason, count)| hold(reason, "skipped", count));
        for sketch in answers.sketches.iter_mut().filter(|sketch| sketch.interval.is_none()) {
            sketch
                .overflows
                .iter_mut()
                .for_each(|count| hold(&sketch.spec.name, "overflows", count));
            sketch.matched.iter_mut().for_each(|count| hold(&sketch.spec.name, "matched", count));
        }
        for ((reason, _), &count) in self.0.iter().filter(|((_, name), _)| *name == "skipped") {
            answers.tally.skipped.entry(reason.clone()).or_insert(count);
        }
    }
}
