//! What the command says of a `spread`: its intervals, and what its `window` means.

use serde_json::Value;

use crate::public_captures::folder;
use crate::support::{Outcome, Sandbox, design};

#[test]
fn a_window_is_described_as_until_silent() {
    let sandbox = Sandbox::new();
    let read = |name: &str| std::fs::read_to_string(sandbox.path(name)).unwrap();
    sandbox.write("d.toml", design(&[("s", "kind = 'spread', window = '1m'")]));
    let text = sandbox.run("run - --design d.toml").ok().stdout;
    assert!(text.contains("until silent for 1m"), "{text}");
    sandbox.run("verilog --design d.toml --out core").ok();
    let sheet = read("core/wiresketch_core.md");
    assert!(sheet.contains("keeps its whole count until it is silent for a whole tick"));
}

fn holds(answer: &Value) -> bool {
    let [low, exact] = ["low", "exact"].map(|field| answer[field].as_u64().unwrap());
    low <= exact && answer["high"].as_u64().is_none_or(|high| exact <= high)
}

#[test]
#[ignore = "needs WIRESKETCH_CAPTURES"]
fn intervals_hold_the_truth_on_public_captures() {
    const SEEDS: usize = 100;
    let sandbox = Sandbox::new();
    let probe = "kind = 'spread', key = 'src/32/64', slots = 512";
    let spreads = [
        ("default", "kind = 'spread'"),
        ("probe", probe),
        ("low", "kind = 'spread', threshold = 20"),
    ];
    sandbox.write("d.toml", design(&spreads));
    for file in [
        "busy-link-2010.pcap",
        "dns-generated-2-hosts.pcap",
        "lan-28min.pcapng",
        "wan-link-2000.pcap",
    ] {
        let run = |seed: usize| {
            let mut command =
                sandbox.command(&format!("run -d d.toml --exact --json --seed {seed}"));
            Outcome::of(command.arg(folder().join("traffic").join(file))).json()["sketches"].take()
        };
        let runs: Vec<Value> = (0..SEEDS).map(run).collect();
        for (name, _) in spreads {
            let own = || runs.iter().map(|run| &run[name]);
            let keys = || own().flat_map(|own| own["top"].as_array().unwrap());
            let median = |field: &str| {
                let mut all: Vec<u64> = own().map(|own| own[field].as_u64().unwrap()).collect();
                *all.select_nth_unstable(SEEDS / 2).1
            };
            let [low, exact, high] = ["low", "exact", "high"].map(median);
            let held = own().filter(|own| holds(own)).count();
            let (keys_held, listed) = (keys().filter(|key| holds(key)).count(), keys().count());
            println!(
                "{file}, {name}: {exact} spreaders, {low} to {high}, held under {held} seeds; \
                 {keys_held} of {listed} listed keys held"
            );
            assert!(100 * held >= 93 * SEEDS && 100 * keys_held >= 93 * listed, "{file}, {name}");
            assert!(high - low <= 2 * exact + 2, "{file}, {name}");
        }
    }
}
