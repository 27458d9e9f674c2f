//! The user's own seed, and that of a snapshot or a core.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use crate::support::{Outcome, Running, Sandbox, design, pcap};

fn seed_in(sandbox: &Sandbox, snapshot: &str) -> String {
    let design = sandbox.run(&format!("show {snapshot} --print-design")).ok().stdout;
    design.lines().next().unwrap().strip_prefix("seed = ").unwrap().to_owned()
}

fn mode(sandbox: &Sandbox, name: &str) -> u32 {
    fs::metadata(sandbox.path(name)).unwrap().permissions().mode() & 0o777
}

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("a.pcap", pcap((0..200).map(|at| (at, at as u8, 1))));
    sandbox.write("d.toml", design(&[("s", "kind = 'hll', key = 'src', buckets = 16")]));
    sandbox
}

#[test]
fn keys_that_collide_under_the_public_seed_hide_nobody() {
    let log = "src,dst,proto,sport,dport,packets\n192.0.2.53,198.51.100.1,udp,1,1,1\n100.26.138.98,198.51.100.1,udp,1,1,10000\n";
    let sandbox = Sandbox::new();
    let first = |outcome: Outcome| outcome.json()["sketches"]["talkers"]["top"][0]["key"].clone();
    assert_eq!(first(sandbox.write("a.csv", log).run("run a.csv --json")), "192.0.2.53");
    assert_eq!(first(sandbox.run_as("ann", "run a.csv --json")), "100.26.138.98");
}

#[test]
fn each_user_has_a_private_secret_and_each_design_its_own_seed() {
    let sandbox = sandbox();
    let text = fs::read_to_string(sandbox.path("d.toml")).unwrap();
    sandbox.write("probe.toml", format!("input = 'ethernet'\nclocks_per_key = 12\n{text}"));
    let seed = |user: &str, design: &str| {
        assert_eq!(sandbox.run_as(user, &format!("run a.pcap {design} --save s")).ok().stderr, "");
        seed_in(&sandbox, "s")
    };
    let own = seed("ann", "-d d.toml");
    assert!(
        own.len() > 10 && own == seed("ann", "-d d.toml") && own == seed("ann", "-d probe.toml")
    );
    assert!(own != seed("ben", "-d d.toml") && own != seed("ann", ""));
    assert_eq!(
        [mode(&sandbox, "ann/wiresketch/secret"), mode(&sandbox, "ann/wiresketch")],
        [0o600, 0o700]
    );

    // A secret that went through a Windows editor is the same one.
    let secret = fs::read_to_string(sandbox.path("ann/wiresketch/secret")).unwrap();
    sandbox.write("ben/wiresketch/secret", format!("\u{feff}{}\r\n", secret.trim().to_uppercase()));
    assert_eq!(own, seed("ben", "-d d.toml"));
    sandbox.write("ben/wiresketch/secret", "hunter2");
    sandbox
        .run_as("ben", "run a.pcap")
        .fails(1, &["ben/wiresketch/secret", "32 hexadecimal digits"]);
}

#[test]
fn without_a_place_for_a_secret_each_run_has_its_own() {
    let sandbox = sandbox();
    let seeds = ["s", "t"].map(|name| {
        let outcome = sandbox.run_as("a.pcap/config", &format!("run a.pcap --save {name}")).ok();
        assert!(outcome.stderr.contains("random seed of its own"), "{outcome:?}");
        seed_in(&sandbox, name)
    });
    assert!(seeds[0] != seeds[1] && seeds[0].len() > 10);
}

#[test]
fn the_flag_beats_the_design_which_beats_the_variable() {
    let sandbox = sandbox();
    sandbox.write("named.toml", "seed = 5\n[[sketch]]\nkind = 'hll'");
    for (arguments, wanted) in
        [("-d d.toml", "3"), ("", "3"), ("-d named.toml", "5"), ("-d named.toml --seed 7", "7")]
    {
        Outcome::of(
            sandbox
                .command(&format!("run a.pcap --save s {arguments}"))
                .env("WIRESKETCH_SEED", "3"),
        )
        .ok();
        assert_eq!(seed_in(&sandbox, "s"), wanted);
    }
    assert!(!sandbox.path("user").exists());
    Outcome::of(sandbox.command("run a.pcap").env("WIRESKETCH_SEED", "x"))
        .fails(2, &["WIRESKETCH_SEED"]);
    assert!(!sandbox.run("plan --distinct 1k").ok().stdout.contains("seed"));
}

#[test]
fn two_users_snapshots_do_not_merge_and_the_error_says_what_to_do() {
    let sandbox = sandbox();
    ["ann", "ben"]
        .iter()
        .for_each(|user| drop(sandbox.run_as(user, &format!("run a.pcap --save {user}.s")).ok()));
    let outcome = sandbox.run_as("ann", "merge ann.s ben.s");
    assert!(!outcome.stderr.contains(&seed_in(&sandbox, "ann.s")));
    outcome.fails(1, &["the seeds differ", "wiresketch/secret to every machine", "seed = N"]);
}

/// The stored one has seed 1, counters of 32 bits and scaled bitmaps, and its design file says none of that.
#[test]
fn what_a_design_leaves_unsaid_comes_from_the_snapshot() {
    let sandbox = sandbox();
    let sketches = [
        ("t", "kind = 'count-min', key = 'src', top = 3, alert_above = 5000000000"),
        ("s", "kind = 'spread'"),
    ];
    sandbox
        .write("d.toml", design(&sketches))
        .write("s", include_bytes!("version_4/defaults.snapshot"));
    let before = sandbox.run("show s --print-design").ok().stdout;
    assert!(
        ["seed = 1\n", "counter_bits = 32", "full_at = 20"]
            .iter()
            .all(|line| before.contains(line))
    );
    for command in ["run a.pcap -d d.toml --resume s --save s", "watch a.pcap -d d.toml --state s"]
    {
        let warnings = sandbox.run_as("ann", command).ok().stderr;
        assert!(
            warnings.contains("public seed 1") && warnings.contains("no answer can be above"),
            "{warnings}"
        );
    }
    assert_eq!(sandbox.run("show s --print-design").ok().stdout, before);
    assert_eq!(sandbox.run("show s --json").json()["keyed"], 160 + 400);
}

#[test]
fn snapshots_are_private_even_where_the_old_file_was_not() {
    let sandbox = sandbox();
    for (command, name) in
        [("run a.pcap --save s", "s"), ("watch a.pcap --state t", "t"), ("merge s t --out u", "u")]
    {
        for _ in 0..2 {
            sandbox.run(command).ok();
            assert_eq!(mode(&sandbox, name), 0o600, "{command}");
            fs::set_permissions(sandbox.path(name), PermissionsExt::from_mode(0o644)).unwrap();
        }
    }
    assert!(sandbox.run("verilog -d d.toml -o core").ok().stdout.contains("hold the seed"));
    assert_eq!(mode(&sandbox, "core"), 0o700);
    sandbox.run("verilog -d d.toml -o .").ok();
    assert_eq!(mode(&sandbox, "wiresketch_core.v"), 0o600);
}

#[test]
fn a_core_is_read_under_its_own_seed_and_seed_1_brings_a_warning() {
    let sandbox = sandbox();
    let board = Running::start(&mut sandbox.command("sim-board -d d.toml"));
    let port = format!("-d d.toml --port {}", board.line());
    assert!(sandbox.run_as("ann", &format!("show {port}")).ok().stderr.contains("public seed 1"));
    assert!(sandbox.run_as("ann", &format!("clear {port}")).ok().stdout.contains("your own seed"));
    let counted = sandbox.run_as("ann", &format!("run a.pcap {port} --save ann.s --json")).json();
    assert_eq!(counted, sandbox.run_as("ann", "run a.pcap -d d.toml --json").json());

    // Another user has to work the seed out from the core's register.
    let shown = sandbox.run_as("ben", &format!("show {port} --save ben.s --json"));
    assert_eq!(shown.stderr, "");
    assert_eq!(shown.json()["sketches"], counted["sketches"]);
    assert_eq!(seed_in(&sandbox, "ben.s"), seed_in(&sandbox, "ann.s"));
    assert!(sandbox.run_as("ann", &format!("clear {port}")).ok().stdout.contains("keeps its seed"));
    sandbox.run_as("ann", &format!("show {port} --seed 4")).fails(1, &["another seed"]);
}
