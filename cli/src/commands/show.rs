//! `wiresketch show`.

use std::path::PathBuf;

use anyhow::Result;

use crate::count::Questions;
use crate::count::render::FormatArgs;
use crate::{output, snapshots};

/// Print and query a snapshot
#[derive(clap::Args)]
pub struct Args {
    /// A file from `run --save` or `merge`; - is standard input
    snapshot: PathBuf,
    #[command(flatten)]
    questions: Questions,
    #[command(flatten)]
    format: FormatArgs,
    /// Print the snapshot's design file instead
    #[arg(long, conflicts_with_all = ["query", "last", "json", "csv"])]
    print_design: bool,
}

pub fn run(args: Args) -> Result<()> {
    let snapshot = snapshots::load(&args.snapshot)?;
    if args.print_design {
        return output::bytes(snapshot.sketches.design().to_string().as_bytes());
    }
    snapshots::print(snapshot, args.questions, args.format, &[])
}
