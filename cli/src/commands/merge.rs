//! `wiresketch merge`.

use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use wiresketch_model::{Position, Sketches, Snapshot};

use crate::count::Questions;
use crate::count::render::{FormatArgs, timestamp};
use crate::{files, snapshots};

/// Combine the snapshots of several probes or files, and print the answers for all of them
#[derive(clap::Args)]
pub struct Args {
    /// Snapshots of one design and seed
    #[arg(value_name = "SNAPSHOT", required = true)]
    snapshots: Vec<PathBuf>,
    /// Write the merged snapshot to this file
    #[arg(long, short, visible_alias = "save", value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    questions: Questions,
    #[command(flatten)]
    format: FormatArgs,
}

pub fn run(args: Args) -> Result<()> {
    if let Some(path) = &args.out {
        files::check_output("--out", path, [])?;
    }
    let first = &args.snapshots[0];
    let mut merged = snapshots::load(first)?;
    args.questions.check(merged.sketches.design())?;
    let mut parts = vec![Part::new(first, &merged)];
    for path in &args.snapshots[1..] {
        let snapshot = snapshots::load(path)?;
        parts.push(Part::new(path, &snapshot));
        merged
            .merge(&snapshot)
            .with_context(|| format!("cannot merge {} and {}", first.display(), path.display()))?;
    }
    if let Some(path) = &args.out {
        snapshots::save(path, &merged)?;
    }
    // A snapshot without records adds nothing, whenever and however often it is given.
    parts.retain(|part| part.position.records > 0);
    let outdated = parts.iter().filter_map(|part| part.outdated(&merged.sketches));
    let warnings: Vec<String> = repeats(&parts).chain(outdated).collect();
    snapshots::print(merged, args.questions, args.format, &warnings)
}

/// What the warnings need to know of one snapshot.
struct Part<'a> {
    path: &'a Path,
    position: Position,
    /// A hash of its content, by which a copy under another name is known too.
    content: u64,
}

impl<'a> Part<'a> {
    fn new(path: &'a Path, snapshot: &Snapshot) -> Self {
        let content = BuildHasherDefault::<DefaultHasher>::new().hash_one(snapshot.to_bytes());
        Self { path, position: snapshot.sketches.position(), content }
    }

    /// A warning if even its latest record has left one of the merged windows.
    fn outdated(&self, merged: &Sketches) -> Option<String> {
        let passed = merged.iter().filter(|sketch| {
            let window = sketch.spec().ticks();
            window.is_some_and(|window| sketch.now() - window.now(&self.position) >= window.ticks)
        });
        let names: Vec<_> = passed.map(|sketch| format!("{:?}", sketch.spec().name)).collect();
        (!names.is_empty()).then(|| {
            format!(
                "{}: it adds nothing to {}: it ends at {}, wholly outside the merged window, which \
                 ends at {}",
                self.path.display(),
                names.join(" or "),
                timestamp(self.position.time_ns),
                timestamp(merged.position().time_ns)
            )
        })
    }
}

/// A warning for each snapshot that equals an earlier one.
fn repeats(parts: &[Part<'_>]) -> impl Iterator<Item = String> {
    let mut seen = HashMap::new();
    parts.iter().filter_map(move |part| {
        let earlier = seen.insert(part.content, part.path)?;
        let what = match earlier == part.path {
            true => "it is given twice".to_owned(),
            false => format!("it is the same snapshot as {}", earlier.display()),
        };
        Some(format!("{}: {what}, so its records and weights count twice", part.path.display()))
    })
}
