//! Snapshot files.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use wiresketch_model::{Snapshot, SnapshotError};

use crate::count::render::{FormatArgs, Printer};
use crate::count::{Counter, Questions};
use crate::{files, output};

/// More than the largest design's state can take.
const MAX_BYTES: u64 = 1 << 30;

/// Reads a snapshot; `-` is standard input.
pub fn load(path: &Path) -> Result<Snapshot> {
    let load = || {
        let mut file: Box<dyn Read> = if path == Path::new("-") {
            Box::new(io::stdin())
        } else {
            Box::new(File::open(path)?)
        };
        // Some other file, however large, is refused by its first bytes.
        let mut bytes = Vec::new();
        file.by_ref().take(16).read_to_end(&mut bytes)?;
        if let Err(error @ SnapshotError::NotSnapshot) = Snapshot::from_bytes(&bytes) {
            bail!(error);
        }
        file.take(MAX_BYTES).read_to_end(&mut bytes)?;
        ensure!(bytes.len() as u64 <= MAX_BYTES, "a snapshot holds 1 GiB at most");
        Ok(Snapshot::from_bytes(&bytes)?)
    };
    load().with_context(|| path.display().to_string())
}

pub fn save(path: &Path, snapshot: &Snapshot) -> Result<()> {
    files::replace(path, |file| file.write_all(&snapshot.to_bytes()))
}

/// Prints a snapshot's time, and its answers as `run` printed them. `warnings` are about its making.
pub fn print(
    snapshot: Snapshot,
    questions: Questions,
    format: FormatArgs,
    warnings: &[String],
) -> Result<()> {
    let (design, engine) =
        (snapshot.sketches.design().clone(), Box::new(snapshot.sketches.clone()));
    questions.check(&design)?;
    let answers = Counter::new(engine, &design, questions, None).resuming(snapshot).finish()?;
    warnings.iter().chain(&answers.warnings()).for_each(output::warn);
    Printer::for_snapshot(format).print(&answers, warnings)
}
