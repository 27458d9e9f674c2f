//! `top` against plain counting, on logs and on public captures.

use std::collections::HashMap;
use std::fs::{self, File};
use std::path::Path;

use wiresketch_capture::{Batch, Options, Reader};
use wiresketch_model::{Design, Key, Record, Sketches, Spec};

use crate::public_captures::folder;
use crate::support::{Sandbox, design};

#[test]
fn two_heavy_sources_that_share_a_place_are_both_listed() {
    let sandbox = Sandbox::new();
    let log = "src,dst,proto,sport,dport,packets\n\
               192.0.2.10,198.51.100.2,tcp,5000,443,1000\n\
               198.51.100.81,198.51.100.2,tcp,5001,443,999\n\
               203.0.113.254,198.51.100.2,tcp,5002,443,1\n";
    sandbox.write("a.csv", log);
    let json = sandbox.run("run a.csv --json").json();
    let top = json["sketches"]["talkers"]["top"].as_array().unwrap();
    let shown =
        top.iter().map(|row| ["low", "estimate", "high"].map(|at| row[at].as_f64().unwrap()));
    assert_eq!(shown.collect::<Vec<_>>(), [[1000.0; 3], [999.0; 3], [1.0; 3]]);
}

fn records(file: &Path, design: &Design) -> Vec<Record> {
    let mut reader = Reader::new(File::open(file).unwrap(), &Options::for_design(design)).unwrap();
    let (mut batch, mut records) = (Batch::default(), Vec::new());
    while reader.read(&mut batch).unwrap() {
        records.extend(&batch.records);
    }
    records
}

/// Each key's weight in the sketch's window, which ends in the tick of the latest record.
fn truth(spec: &Spec, records: &[Record]) -> HashMap<Key, f64> {
    let latest = records.iter().scan(0, |latest, record| {
        *latest = record.time_ns.max(*latest);
        Some(*latest)
    });
    let end = latest.clone().last().unwrap();
    let recent = |time: u64| {
        let Some(window) = spec.kind.window() else { return true };
        end / window.tick.amount() - time / window.tick.amount() < window.ticks
    };
    let mut truth = HashMap::new();
    for (record, _) in records.iter().zip(latest).filter(|&(_, time)| recent(time)) {
        let weight = if spec.name == "bytes" { record.bytes } else { record.packets };
        *truth.entry(spec.key.of(record)).or_default() += weight as f64;
    }
    truth
}

/// A design's list of this name, in a design of its own. The hash does not depend on its neighbours.
fn alone(design: &Design, name: &str) -> Design {
    let text = design.to_string();
    let own = text.split("[[sketch]]").find(|part| part.contains(&format!("name = \"{name}\"")));
    Design::parse(&format!("[[sketch]]{}", own.unwrap())).unwrap()
}

#[test]
#[ignore = "needs WIRESKETCH_CAPTURES"]
fn the_ten_heaviest_sources_in_the_captures_are_listed_under_97_of_100_seeds() {
    let probe = Design::parse(include_str!("../../../designs/probe.toml")).unwrap();
    let bytes = design(&[("bytes", "kind = 'count-min', key = 'src', top = 16, weight = 'bytes'")]);
    let designs = [
        ("default", alone(&Design::default(), "talkers")),
        ("probe", alone(&probe, "talkers")),
        ("bytes", Design::parse(&bytes).unwrap()),
    ];
    let files: Vec<_> = fs::read_dir(folder().join("traffic")).unwrap().collect();
    let mut sound = !files.is_empty();
    for file in files.into_iter().map(|file| file.unwrap().path()) {
        for (name, design) in &designs {
            let records = records(&file, design);
            let truth = truth(&design.sketches()[0], &records);
            let mut weights: Vec<f64> = truth.values().copied().collect();
            weights.sort_by(|a, b| b.total_cmp(a));
            // A key within 5% of the eleventh is a near tie.
            let needed = weights.get(10).map_or(0.0, |eleventh| 1.05 * eleventh);
            let (mut complete, mut held, mut listed, mut width) = (0, 0, 0, 0.0);
            for seed in 1..=100 {
                let mut sketches = Sketches::new(&design.clone().with_seed(seed));
                sketches.add_batch(&records);
                let top: HashMap<_, _> = sketches.iter().flat_map(|s| s.top().unwrap()).collect();
                let mut heaviest = truth.iter().filter(|(_, weight)| **weight > needed);
                complete += usize::from(heaviest.all(|(key, _)| top.contains_key(key)));
                for (key, count) in &top {
                    let truth = truth.get(key).copied().unwrap_or(0.0);
                    held += usize::from((count.low..=count.high).contains(&truth));
                    width += (count.high - count.low) / count.value;
                    listed += 1;
                }
            }
            let [held, width] = [held as f64, width].map(|sum| 100.0 * sum / f64::from(listed));
            let file = file.file_name().unwrap().display();
            println!("{file}, {name}: {complete} seeds; {held:.1}% hold, {width:.1}% wide");
            sound &= complete >= 97 && held >= 93.0;
        }
    }
    assert!(sound);
}
