//! `wiresketch watch`.

use std::io::{self, IsTerminal};
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use wiresketch_model::{Design, Sketches};

use crate::args::{self, DesignArgs, InputArgs, Usage};
use crate::boards::{PortArgs, Watched};
use crate::count::render::{self, FormatArgs, Printer};
use crate::count::{Answers, Counter, Onsets, Questions};
use crate::monitor::http::{self, Server};
use crate::monitor::{Reading, Reconnecting, Source, Stream, metrics};
use crate::{interrupt, output};

/// Show live estimates, and serve them to Prometheus
#[derive(clap::Args)]
#[command(mut_arg("inputs", |inputs| {
    inputs.required(false).help("Captures, flow logs or lists [default: standard input; with --port \
        none, to show what the board holds]")
}))]
pub struct Args {
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    design: DesignArgs,
    /// Serve /metrics here until stopped: a port on loopback, or an address such as 0.0.0.0:9464
    #[arg(long, value_name = "ADDRESS", value_parser = http::address)]
    listen: Option<SocketAddr>,
    /// How often to renew the answers
    #[arg(long, value_name = "DURATION", default_value = "1s", value_parser = args::duration)]
    every: u64,
    #[command(flatten)]
    questions: Questions,
    #[command(flatten)]
    format: FormatArgs,
    #[command(flatten)]
    port: PortArgs,
}

impl Args {
    fn source(&self, design: &Design) -> Result<Box<dyn Source>> {
        let mut input = self.input.clone();
        if input.inputs.is_empty() && self.port.port.is_some() {
            let (port, design, questions) =
                (self.port.clone(), design.clone(), self.questions.clone());
            let connect = move || Watched::new(port.connect(&design)?, questions.clone());
            return Ok(Box::new(Reconnecting::new(connect)?));
        }
        if input.inputs.is_empty() {
            input.inputs.push("-".into());
        }
        if input.inputs[0].as_os_str() == "-" && io::stdin().is_terminal() {
            let how =
                "nothing to watch: pipe a capture in, as with tcpdump -U -w - | wiresketch watch";
            bail!(Usage(how.to_owned()));
        }
        let input = input.open_dated(design, None)?.without_progress();
        let engine = match self.port.port {
            Some(_) => self.port.connect(design)?.into_engine()?,
            None => Box::new(Sketches::new(design)),
        };
        let counter = Counter::new(engine, design, self.questions.clone(), None);
        Ok(Box::new(Stream::new(input, counter)))
    }
}

pub fn run(args: Args) -> Result<()> {
    let design = args.port.design(&args.design)?;
    args.questions.check(&design)?;
    interrupt::catch()?;
    // Starting the source may empty a board, so an address that is taken is refused first.
    let mut listener = args.listen.map(http::listen).transpose()?;
    let mut source = args.source(&design)?;
    let mut display = Display::new(args.format, args.listen.is_some());
    let mut server: Option<Server> = None;
    let (mut deadline, every) = (Instant::now(), Duration::from_nanos(args.every));
    loop {
        let mut reading = source.read(deadline)?;
        if let Reading::Live(answers) | Reading::Ended(answers, _) = &mut reading {
            answers.show_complete_intervals();
        }
        // Where answering takes longer than the period, counting still gets a whole one.
        let now = Instant::now();
        deadline = if deadline + every > now { deadline + every } else { now + every };
        // Nothing is served before the first answers, so that no scrape finds a page without them.
        if let Some(listener) = listener.take() {
            let address = server.insert(Server::start(listener, &metrics::page(&reading))?).address;
            output::note(format_args!("serving http://{address}/metrics"));
        } else if let Some(server) = &server {
            server.publish(&metrics::page(&reading));
        }
        display.show(&reading)?;
        match reading {
            Reading::Ended(..) => break,
            Reading::Lost(_) if interrupt::requested() => break,
            _ => {}
        }
    }
    if server.is_some() && !interrupt::requested() {
        output::note("the input has ended; its last answers are served until Ctrl-C");
        while !interrupt::requested() {
            interrupt::sleep_until(Instant::now() + Duration::from_secs(60));
        }
    }
    Ok(())
}

/// A table that is redrawn on a terminal, or a line whenever the answers change.
struct Display {
    printer: Option<Printer>,
    redraw: bool,
    shown: Option<Answers>,
    lost: Option<String>,
    onsets: Onsets,
}

impl Display {
    fn new(format: FormatArgs, serving: bool) -> Self {
        let redraw = format.is_table() && io::stdout().is_terminal();
        // A service's log does not want a line every second.
        let lines = !format.is_table() || !(redraw || serving);
        let printer = lines.then(|| Printer::new(format, true));
        Self { printer, redraw, shown: None, lost: None, onsets: Onsets::default() }
    }

    fn show(&mut self, reading: &Reading) -> Result<()> {
        let (answers, warnings) = match reading {
            Reading::Lost(why) => {
                if self.lost.replace(why.clone()).as_ref() != Some(why) {
                    output::warn(format_args!("{why}; trying again"));
                }
                self.shown = None;
                return Ok(());
            }
            Reading::Live(answers) => (answers, &[][..]),
            Reading::Ended(answers, warnings) => (answers, &warnings[..]),
        };
        if self.lost.take().is_some() {
            output::note("connected again");
        }
        // Before the first record a stream has no time to print.
        let started = answers.tally.records() > 0 || matches!(reading, Reading::Ended(..));
        let is_known = self.shown.as_ref().is_some_and(|shown| shown.reads_as(answers));
        if (is_known && (self.redraw || warnings.is_empty())) || !(started || self.redraw) {
            return Ok(());
        }
        self.shown = Some(answers.clone());
        if self.redraw {
            output::bytes(format!("\x1b[H\x1b[2J{}\n", render::table(answers)).as_bytes())?;
            warnings.iter().chain(&answers.warnings()).for_each(output::warn);
            return Ok(());
        }
        self.onsets.warn(answers.warnings(), answers.time_ns);
        self.printer.as_mut().map_or(Ok(()), |printer| printer.print(answers, warnings))
    }
}
