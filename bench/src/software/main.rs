//! Measures wiresketch's software beside its peers, and prints one Markdown table.
//!
//! `scripts/benchmark software` runs it. Its argument is a release build of `wiresketch`.
//!
//! It needs tcpdump, nfpcapd (from nfdump) and GNU time, and 1 GB in the temporary folder.

mod commands;
mod sketches;

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, Result};

/// One line of the table.
struct Row {
    task: String,
    who: String,
    result: String,
    /// The result over that of wiresketch's first row for the task.
    ratio: f64,
}

fn main() -> Result<()> {
    let binary = std::env::args_os().nth(1).map(PathBuf::from);
    let binary = binary.context("give the path of a release build of wiresketch")?;
    let rows = sketches::measure()?.into_iter().chain(commands::measure(&binary)?);
    let mut out = io::stdout().lock();
    writeln!(out, "| Task | Program | Result | Ratio |\n|---|---|---|---|")?;
    for Row { task, who, result, ratio } in rows {
        writeln!(out, "| {task} | {who} | {result} | {ratio:.2} |")?;
    }
    Ok(())
}
