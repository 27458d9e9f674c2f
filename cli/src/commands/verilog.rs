//! `wiresketch verilog`.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;

use crate::designs::DesignArgs;
use crate::hardware::HardwareArgs;
use crate::{files, output};

/// Write a design's core as Verilog, with its C header, data sheet and test bench
///
/// The Verilog and the test bench hold the design's seed, so keep them private.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    design: DesignArgs,
    /// The folder to write to; other files in it are left alone
    #[arg(long, short, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    hardware: HardwareArgs,
}

pub fn run(args: Args) -> Result<()> {
    let layout = args.hardware.layout(&args.design.load()?)?;
    let all = wiresketch_hdl::files::all(&layout, &args.hardware.prefix);
    let folder = args.out.display();
    files::private_folder(&args.out)?;
    for file in &all {
        files::replace_private(&args.out.join(&file.name), |to| {
            to.write_all(file.text.as_bytes())
        })?;
    }
    let width = all.iter().map(|file| file.name.len()).max().unwrap_or(0);
    output::line(format_args!("{folder}:"))?;
    all.iter().try_for_each(|file| {
        output::line(format_args!("  {:width$}  {}", file.name, file.about))
    })?;
    output::line(
        "The core and its vectors hold the seed. Whoever has them can send traffic that it miscounts.",
    )
}
