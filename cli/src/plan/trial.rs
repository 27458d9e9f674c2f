//! Feeds the user's traffic to a trial of the candidates, and says what was measured.

use anyhow::{Result, bail};
use wiresketch_model::plan::{SEEDS, Trial, TrialSummary};
use wiresketch_model::sizing::{Goal, Need};

use super::Plan;
use crate::args::InputArgs;
use crate::count::render::grouped;
use crate::output;

/// Runs every candidate on the inputs.
pub fn measure(plan: &mut Plan, inputs: &InputArgs) -> Result<()> {
    let Some(first) = plan.model.rows.first() else { return Ok(()) };
    let Need { goal, key, .. } = plan.model.need;
    let mut input = inputs.open(&first.candidate.design)?;
    let mut trial = Trial::new(&mut plan.model);
    while let Some(batch) = input.next()? {
        trial.add(&batch.records);
    }
    let Some(TrialSummary { records, total, recent_keys }) = trial.finish() else {
        bail!("the inputs hold no record with a {key} key, so there is nothing to measure");
    };
    let (records, truth) = (grouped(records.into()), grouped(total));
    let what = match goal {
        Goal::Distinct { max_count, .. } => {
            if total > max_count.into() {
                output::warn(format_args!(
                    "the inputs hold {truth} distinct keys, more than --distinct"
                ));
                plan.advice = Some(format!("raise --distinct to {total} or more"));
            }
            format!("the RMS error over {SEEDS} seeds, on {truth} distinct keys")
        }
        Goal::Counts { .. } => format!(
            "the excess that 95% of {} recent keys stay within",
            grouped(recent_keys as u128)
        ),
        Goal::Content { .. } => bail!("content is not measured here; use run --exact"),
        Goal::Spreaders { .. } => {
            plan.advice = Some("raise --pairs, or count in a shorter --interval".to_owned());
            format!(
                "the RMS error of the counts reported, in which a missed key with twice the threshold \
                 counts as 0; {truth} keys are truly past the threshold"
            )
        }
    };
    plan.trial = Some(format!("{what}, at the end of {records} records"));
    Ok(())
}
