//! With `--exact`, the keys that belong on a list and are not on it.

use serde_json::{Value, json};

use crate::support::{Sandbox, design, pcap};

/// Seven scanners, each wider than the one before, for a table that has room for four.
fn crowded() -> Sandbox {
    let sandbox = Sandbox::new();
    let scans = (1..=7).flat_map(|src| (0..100 + src).map(move |dst| (1, src, dst)));
    sandbox.write("a.pcap", pcap(scans));
    sandbox.write("d.toml", design(&[("s", "kind = 'spread', slots = 4, threshold = 20")]));
    sandbox
}

#[test]
fn missed_keys_are_in_the_json_the_table_and_the_report() {
    let sandbox = crowded();
    let json = sandbox.run("run a.pcap -d d.toml --exact --json").json();
    let sketch = &json["sketches"]["s"];
    let listed = sketch["top"].as_array().unwrap();
    let scanners = (1..=7).rev().map(|src| (format!("10.0.0.{src}"), 100 + src));
    let missed: Vec<_> =
        scanners.filter(|(key, _)| listed.iter().all(|row| row["key"] != *key)).collect();
    assert!(missed.len() >= 3);
    let objects = missed.iter().map(|(key, exact)| json!({"key": key, "exact": exact}));
    assert_eq!(sketch["missed"], objects.collect::<Value>());

    let words = |arguments: &str| {
        sandbox.run(arguments).ok().stdout.split_whitespace().collect::<Vec<_>>().join(" ")
    };
    let table = words("run a.pcap -d d.toml --exact");
    let rows: String = missed.iter().map(|(key, exact)| format!(" missed {key} {exact}")).collect();
    assert!(table.ends_with(&rows), "{table}");
    let series = words("run a.pcap -d d.toml --exact --every 1s");
    let cells = format!(" 7 {} 10.0.", missed.len());
    assert!(series.contains("exact missed top of s") && series.contains(&cells), "{series}");
    let page = words("report a.pcap -d d.toml --exact --out -");
    assert!(page.split_once("Missed at the end").unwrap().1.contains(&missed[0].0));
}

#[test]
fn the_field_needs_the_truth_and_a_list() {
    let sandbox = crowded();
    assert!(!sandbox.run("run a.pcap -d d.toml --json").ok().stdout.contains("missed"));
    let sketches = sandbox.run("run a.pcap --exact --json").json()["sketches"].take();
    assert_eq!(sketches["talkers"]["missed"], json!([]));
    assert!(sketches["flows"].get("missed").is_none());
}
