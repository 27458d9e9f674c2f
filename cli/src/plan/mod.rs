//! A plan as the command line presents it. The model makes the choice.

mod cost;
mod render;
pub mod trial;

use anyhow::{Result, bail};
use wiresketch_board::Part;
use wiresketch_model::Design;
use wiresketch_model::plan::{self, Limits, Verdict, WayOut};
use wiresketch_model::sizing::{Goal, Need};

use crate::args::Usage;
pub use cost::Target;

pub struct Plan {
    model: plan::Plan<Target>,
    /// What was measured, in words.
    trial: Option<String>,
    /// What to ask for instead, if the inputs are beyond the need.
    advice: Option<String>,
}

impl Plan {
    pub fn new(need: Need, limits: Limits<Target>) -> Self {
        Self { model: plan::Plan::new(need, limits), trial: None, advice: None }
    }

    /// Refuses a `--kind` that is not on the list.
    pub fn check_kind(&self) -> Result<()> {
        let names = self.model.names();
        match &self.model.limits.kind {
            Some(kind) if !names.contains(&kind.as_str()) => {
                bail!(Usage(format!(
                    "--kind {kind:?} is not for this need: use {}",
                    names.join(", ")
                )))
            }
            _ => Ok(()),
        }
    }

    /// The chosen design.
    pub fn design(&self) -> Option<Design> {
        Some(self.model.limits.target.paced(&self.model.choice()?.candidate.design))
    }

    /// Its file, under a comment that says what it is for. It names no seed, so each user gets their own.
    pub fn design_file(&self) -> Option<String> {
        Some(format!("# {}\n{}", self.title(), self.design()?.without_seed()))
    }

    /// Why nothing was chosen, and what would give a choice.
    pub fn way_out(&self) -> String {
        let target = self.model.limits.target;
        let mut untried = self.model.clone();
        untried.rows.iter_mut().for_each(|row| row.verdict = Verdict::Holds);
        if untried.choice().is_some() {
            let advice =
                self.advice.as_deref().unwrap_or("ask for a smaller error, to get a larger sketch");
            return format!(
                "every sketch that suits this need{} missed it on the inputs; {advice}",
                target.place()
            );
        }
        let parts = Part::all().filter(|_| target.part.is_some());
        let ways = self.model.ways_out(parts.map(|part| Target { part: Some(part), ..target }));
        let is_looser = ways.iter().any(|way| matches!(way, WayOut::Looser { .. }));
        let slower = self.slower(!is_looser);
        let ways: Vec<String> =
            slower.into_iter().chain(ways.into_iter().filter_map(as_flags)).collect();
        let advice = match self.model.unable.first() {
            _ if !ways.is_empty() => format!("any one of these would: {}", ways.join(", ")),
            Some((name, why)) => format!("for {name}, {why}"),
            None => "ask for less, or name a larger part".to_owned(),
        };
        format!("nothing meets this need{}; {advice}", target.place())
    }

    /// The flags for a core that only keeps up with a gigabit link, if its logic would fit.
    fn slower(&self, may_loosen: bool) -> Option<String> {
        let Limits { target, .. } = self.model.limits;
        let sifts = matches!(self.model.need.goal, Goal::Content { .. });
        target.part.filter(|_| target.clocks_per_key.is_none() && !sifts)?;
        let flags = "--packet-rate 1.5M --clock 48";
        let target = Target { clocks_per_key: Some(31), ..target };
        let plan = plan::Plan::new(self.model.need, Limits { target, ..self.model.limits.clone() });
        if plan.choice().is_some() {
            return Some(flags.to_owned());
        }
        let ways = if may_loosen { plan.ways_out([]) } else { Vec::new() };
        let looser = ways.into_iter().find(|way| matches!(way, WayOut::Looser { .. }));
        Some(format!("{} {flags}", as_flags(looser?)?))
    }
}

/// What to change on the command line.
fn as_flags(way: WayOut<Target>) -> Option<String> {
    Some(match way {
        WayOut::Looser { goal, without_ipv6 } => {
            let goal = match goal {
                Goal::Distinct { error, .. } => format!("--error {}", render::percent(error)),
                Goal::Counts { share, .. } => format!("--share {}", render::percent(share)),
                Goal::Spreaders { threshold, .. } => format!("--spread {threshold}"),
                Goal::Content { bytes } => format!("--content {bytes}"),
            };
            if without_ipv6 { format!("--ipv4 {goal}") } else { goal }
        }
        WayOut::Target(Target { part, board_mhz, .. }) => {
            format!("--part {}{}", part?, board_mhz.map_or("", |_| " in place of --board"))
        }
        WayOut::WithoutIpv6 => "--ipv4".to_owned(),
        WayOut::WithoutMerge => "leaving out --merge".to_owned(),
        WayOut::AnyKind => "leaving out --kind".to_owned(),
    })
}
