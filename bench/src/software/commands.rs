//! `wiresketch run` beside other programs, on sample captures that lie in the page cache.
//!
//! Programs take turns, and each keeps its best round. The ratio is that of CPU time.

use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;
use wiresketch_capture::sample::Sample;

use crate::Row;

const ROUNDS: usize = 7;

/// Runs a command to its end, and gives what it printed on both streams.
fn output(command: &mut Command) -> Result<String> {
    let output =
        command.stdin(Stdio::null()).output().with_context(|| format!("cannot run {command:?}"))?;
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    ensure!(output.status.success(), "{command:?} failed: {text}");
    Ok(text)
}

fn version(program: &str, flag: &str) -> Result<String> {
    let text = output(Command::new(program).arg(flag))?;
    let number =
        text.split_whitespace().find(|word| word.starts_with(|c: char| c.is_ascii_digit()));
    Ok(format!("{program} {}", number.unwrap_or("of an unknown version")))
}

fn children_cpu_time() -> Result<Duration> {
    let usage = getrusage(UsageWho::RUSAGE_CHILDREN)?;
    Ok(Duration::from_micros((usage.user_time() + usage.system_time()).num_microseconds() as u64))
}

pub fn measure(binary: &Path) -> Result<Vec<Row>> {
    let binary = &fs::canonicalize(binary).with_context(|| binary.display().to_string())?;
    let folder = tempfile::tempdir()?;
    let folder = folder.path();
    for (name, packets) in [("6.pcap", 1_000_000), ("7.pcap", 10_000_000)] {
        let file = File::create(folder.join(name))?;
        Sample { packets, ..Sample::default() }.write(&file)?;
        file.sync_all()?;
    }
    fs::write(folder.join("hll.toml"), "[[sketch]]\nkind = 'hll'\nkey = 'flow'\n")?;
    fs::create_dir(folder.join("flows"))?;
    let command = |program: &Path, arguments: &str| {
        let mut command = Command::new(program);
        command.args(arguments.split(' ')).current_dir(folder);
        command
    };

    let (small, large) = ("Read 10^6 packets", "Read 10^7 packets");
    let ours = "`wiresketch run`, one HLL".to_owned();
    let tcpdump = format!("{}, `-w /dev/null`", version("tcpdump", "--version")?);
    let mut entries = [
        (small, ours.clone(), command(binary, "run 6.pcap --design hll.toml")),
        (small, "`wiresketch run`, default design".to_owned(), command(binary, "run 6.pcap")),
        (small, tcpdump, command("tcpdump".as_ref(), "-r 6.pcap -w /dev/null")),
        (small, version("nfpcapd", "-V")?, command("nfpcapd".as_ref(), "-r 6.pcap -w flows")),
        (large, ours, command(binary, "run 7.pcap --design hll.toml")),
    ]
    .map(|entry| (entry, Duration::MAX, Duration::MAX));
    for _ in 0..ROUNDS {
        for ((.., command), cpu, wall) in &mut entries {
            let (before, start) = (children_cpu_time()?, Instant::now());
            output(command)?;
            (*wall, *cpu) = (start.elapsed().min(*wall), (children_cpu_time()? - before).min(*cpu));
        }
    }
    let first = entries[0].1;
    let mut rows = Vec::from(entries.map(|((task, who, _), cpu, wall)| Row {
        task: task.to_owned(),
        who,
        result: format!("{} ms of CPU time, {} ms elapsed", cpu.as_millis(), wall.as_millis()),
        ratio: cpu.div_duration_f64(first),
    }));

    // A child's peak includes its parent's from before `exec`, so a small parent must measure it.
    let mut first = None;
    for power in [6, 7] {
        let mut timed = command("time".as_ref(), "-f %M -o peak");
        output(timed.arg(binary).args(["run", &format!("{power}.pcap")]))?;
        let kilobytes: f64 = fs::read_to_string(folder.join("peak"))?.trim().parse()?;
        rows.push(Row {
            task: format!("Peak memory, 10^{power} packets"),
            who: "`wiresketch run`, default design".to_owned(),
            result: format!("{:.1} MB", kilobytes * 1024.0 / 1e6),
            ratio: kilobytes / *first.get_or_insert(kilobytes),
        });
    }
    Ok(rows)
}
