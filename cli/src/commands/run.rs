//! `wiresketch run`.

use std::path::PathBuf;

use anyhow::{Result, bail};
use wiresketch_model::{Design, Snapshot, Span};

use crate::args::{self, DesignArgs, InputArgs};
use crate::boards::PortArgs;
use crate::count::render::{FormatArgs, Printer};
use crate::count::{Counter, Onsets, Questions};
use crate::engine::EngineArgs;
use crate::input::Input;
use crate::output::ClosedPipe;
use crate::{files, interrupt, output, snapshots};

/// Count captures, flow logs or lists
#[derive(clap::Args)]
#[command(mut_arg("port", |port| port.conflicts_with_all(["engine", "resume"])))]
pub struct Args {
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    design: DesignArgs,
    #[command(flatten)]
    engine: EngineArgs,
    /// Add the true value to every answer; this takes memory for every key
    #[arg(long, conflicts_with = "resume")]
    exact: bool,
    #[command(flatten)]
    questions: Questions,
    /// Answer at the end of every interval: a duration such as 1s, or a number of records
    #[arg(long, value_name = "DURATION", value_parser = args::span)]
    every: Option<Span>,
    #[command(flatten)]
    format: FormatArgs,
    /// Write the final state to a snapshot file
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    /// Go on from a snapshot, under its design
    #[arg(long, value_name = "FILE")]
    resume: Option<PathBuf>,
    #[command(flatten)]
    port: PortArgs,
}

pub fn run(args: Args) -> Result<()> {
    let resume = args.resume.as_deref().map(snapshots::load).transpose()?;
    let design = args.design(resume.as_ref())?;
    let questions = Questions { exact: args.exact, ..args.questions.clone() };
    questions.check(&design)?;
    args.check_save()?;
    Input::check(&args.input.inputs)?;

    let engine = match args.port.port {
        Some(_) => args.port.connect(&design)?.into_engine()?,
        None => args.engine.start(&design, resume.as_ref().map(|from| from.sketches.clone()))?,
    };
    let mut counter = Counter::new(engine, &design, questions, args.every);
    let resumed_ns = resume.as_ref().map(|snapshot| snapshot.sketches.position().time_ns);
    if let Some(snapshot) = resume {
        counter = counter.resuming(snapshot);
    }
    interrupt::catch()?;
    let mut input = match args.every {
        Some(_) => args.input.open_dated(&design, args.every)?.for_series(),
        None => args.input.open(&design)?,
    };
    if let Some((path, latest_ns)) = args.resume.as_ref().zip(resumed_ns) {
        input = input.resuming(&path.display().to_string(), latest_ns);
    }
    let mut onsets = Onsets::default();
    let mut printer = Printer::new(args.format, args.every.is_some());
    while let Some(batch) = input.next()? {
        counter.add(batch, &mut |answers| {
            let printed = printer.print(&answers, &[]);
            onsets.warn(answers.sketch_warnings(), answers.time_ns);
            // The snapshot is still wanted when nobody reads the series any more, as after the
            // terminal has hung up.
            let unread = |error: &anyhow::Error| error.is::<ClosedPipe>() || interrupt::requested();
            match printed {
                Err(error) if args.save.is_some() && unread(&error) => Ok(()),
                printed => printed,
            }
        })?;
    }

    if interrupt::requested() {
        output::note("interrupted: these are the counts so far");
    }
    let saved = args.save.as_ref().map(|path| snapshots::save(path, &counter.snapshot()?));
    let answers = counter.finish()?;
    if args.every.is_some() {
        onsets.warn(answers.sketch_warnings(), answers.time_ns);
    }
    answers.warnings().iter().filter(|warning| !onsets.has_given(warning)).for_each(output::warn);
    let printed = printer.print(&answers, input.warnings());
    saved.transpose().and(printed)
}

impl Args {
    /// The design that was asked for, or the snapshot's. Where there are both, they must agree.
    fn design(&self, resume: Option<&Snapshot>) -> Result<Design> {
        let Some(stored) = resume.map(|snapshot| snapshot.sketches.design()) else {
            return self.port.design(&self.design);
        };
        let asked = match self.design.design {
            Some(_) => self.design.load()?,
            None => self.design.seeded(stored.clone()),
        };
        if let Some(difference) = stored.difference(&asked) {
            bail!("the snapshot was made with another design: {difference}");
        }
        Ok(stored.clone())
    }

    fn check_save(&self) -> Result<()> {
        let Some(path) = &self.save else { return Ok(()) };
        files::check_output("--save", path, self.input.inputs.iter().chain(&self.design.design))
    }
}
