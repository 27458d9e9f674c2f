//! `wiresketch self-check`.

use anyhow::{Result, bail};
use serde_json::json;

use crate::designs::DesignArgs;
use crate::port::PortArgs;
use crate::{output, progress};

/// Have a board count keys of its own at its full clock rate, and compare it with the model
#[derive(clap::Args)]
#[command(mut_arg("port", |port| port.required(true)))]
pub struct Args {
    #[command(flatten)]
    design: DesignArgs,
    /// How many keys. Whatever the board has counted is lost
    #[arg(long, value_name = "N", default_value_t = 1_000_000,
          value_parser = clap::value_parser!(u64).range(1..=1 << 48))]
    keys: u64,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    port: PortArgs,
}

pub fn run(args: Args) -> Result<()> {
    let mut board = args.port.connect(&args.port.design(&args.design, None)?.with_own_seed()?)?;
    let bar = progress::start("counting on the board", Some(args.keys));
    let (keys, difference) =
        board.drive(|driver| driver.self_check(args.keys, |keys| bar.inc(keys)))?;
    let repeats = board.drive(|driver| Ok(driver.repeats()))?;
    drop(bar);

    if args.json {
        let summary = json!({"keys": keys, "agrees": difference.is_none(), "repeats": repeats});
        output::before_verdict(output::json(&summary))?;
    }
    match difference {
        Some(difference) => bail!("after {keys} keys, {difference}"),
        None if args.json => Ok(()),
        None => output::line(format_args!(
            "the board agrees with the model after {keys} keys ({repeats} repeats on the link)"
        )),
    }
}
