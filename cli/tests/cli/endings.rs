//! Signals, and what a run that was killed leaves behind.

use std::fs::{self, File};
use std::process::Command;

use crate::support::{Running, Sandbox, design, pcap};

#[test]
fn a_hang_up_saves_as_a_request_to_end_does() {
    for signal in ["HUP", "TERM"] {
        let sandbox = Sandbox::new();
        // The tests themselves may have been started with `nohup`.
        let mut command = Command::new("env");
        command.args(["--default-signal=HUP", env!("CARGO_BIN_EXE_wiresketch")]);
        command.args("run - --every 1s --json --save s".split(' ')).current_dir(sandbox.path(""));
        let mut run = Running::start(&mut command);
        run.send(&pcap([(0, 1, 1), (1500, 2, 1)]));
        run.line();
        run.signal(signal);
        assert_eq!(run.wait().json()["records"], 2);
        assert_eq!(sandbox.run("show s --json").json()["records"], 2);
    }
}

#[test]
fn under_nohup_a_hang_up_is_still_ignored() {
    let mut command = Command::new("nohup");
    command.args([env!("CARGO_BIN_EXE_wiresketch"), "run", "-", "--every", "1s", "--json"]);
    let mut run = Running::start(&mut command);
    run.send(&pcap([(0, 1, 1), (1500, 2, 1)]));
    run.line();
    run.signal("HUP");
    drop(run.child.stdin.take());
    assert_eq!(run.wait().ok().stderr, "");
}

#[test]
fn a_save_removes_what_a_killed_one_left_and_nothing_else() {
    let sandbox = Sandbox::new();
    let names = [".wiresketch-killed.partial", ".wiresketch-atwork.partial", ".wiresketch-config"];
    names.iter().for_each(|name| _ = sandbox.write(name, "half"));
    let at_work = File::open(sandbox.path(names[1])).unwrap();
    at_work.lock().unwrap();
    sandbox.write("a.pcap", pcap([(0, 1, 1)])).run("run a.pcap --save s").ok();
    assert_eq!(names.map(|name| sandbox.path(name).exists()), [false, true, true]);
    assert_eq!(fs::read_dir(sandbox.path("")).unwrap().count(), 4);
}

#[test]
fn a_simulation_that_has_hours_to_go_stops_and_saves() {
    let sandbox = Sandbox::new();
    let sketch = "kind = 'sliding-hll', buckets = 16, window = '1s', tick = '10us'";
    sandbox.write("d.toml", design(&[("s", sketch)]));
    sandbox.write("a.pcap", pcap((0..20_000).map(|at| (at * 900, at as u8, 1))));
    let arguments = "run a.pcap -d d.toml --engine verilator --every 1 --json --save s";
    let run = Running::start(&mut sandbox.command(arguments));
    run.line();
    run.signal("TERM");
    let outcome = run.wait();
    assert!(outcome.stderr.contains("the simulation was stopped"), "{}", outcome.stderr);
    let (last, saved) = (outcome.json_lines().pop().unwrap(), sandbox.run("show s --json").json());
    assert_eq!([&last["records"], &last["sketches"]], [&saved["records"], &saved["sketches"]]);
}
