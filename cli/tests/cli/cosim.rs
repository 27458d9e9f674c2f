//! `cosim`, and `run --engine verilator`.

use std::path::{Path, PathBuf};

use crate::support::{Outcome, Sandbox, design, log};

/// Every kind, and every way of ageing, with IPv6.
fn every_kind() -> String {
    let count_min =
        |rest: &str| format!("kind = 'count-min', key = 'src', rows = 2, columns = 256{rest}");
    design(&[
        ("hll", "kind = 'hll'"),
        ("loglog", "kind = 'loglog', buckets = 64"),
        ("sliding", "kind = 'sliding-hll', buckets = 64, window = '2s', tick = '100ms', depth = 6"),
        ("learning", "kind = 's-bitmap', bits = 1800"),
        ("resolutions", "kind = 'mr-bitmap', bits = 1800"),
        ("virtual", "kind = 'linear-bitmap', bits = 1000, sample = 0.5"),
        ("scaled", "kind = 'scaled-bitmap'"),
        ("plain", &count_min(", weight = 'bytes'")),
        ("marking", &count_min(", ageing = 'bit-marking', window = '1s', top = 4")),
        ("segments", &count_min(", ageing = 'sliding', window = 900, segments = 3")),
        ("scanners", "kind = 'spread', slots = 64, threshold = 20, window = '5s'"),
    ])
}

fn with_sample() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("d.toml", every_kind()).run("sample --out s.pcap").ok();
    sandbox
}

#[test]
fn the_verilog_gives_the_models_answers_and_snapshot_under_any_seed() {
    let sandbox = with_sample();
    let [model, verilator] = ["model", "verilator"].map(|engine| {
        let run =
            format!("run s.pcap --design d.toml --seed 7 --every 20s --json --engine {engine}");
        let answers = sandbox.run(&format!("{run} --save {engine}.snap")).json_lines();
        (answers, std::fs::read(sandbox.path(&format!("{engine}.snap"))).unwrap())
    });
    assert!(model.0.len() > 1 && model == verilator);
}

#[test]
fn cosim_counts_keys_and_cycles_and_writes_waves() {
    let sandbox = Sandbox::new();
    sandbox.write("d.toml", design(&[("n", "kind = 'hll', key = 'item', buckets = 16")]));
    sandbox.write("list.txt", "a\nb\nc\na\n");
    let json = sandbox.run("cosim list.txt --design d.toml --json --waves w.vcd").json();
    assert_eq!([&json["keys"], &json["stall_cycles"], &json["mismatches"]], [4, 0, 0]);
    assert!(json["cycles"].as_u64().unwrap() > 16);
    assert!(std::fs::read_to_string(sandbox.path("w.vcd")).unwrap().contains("s_axis_tdata"));
    sandbox.run("cosim list.txt --design d.toml --waves no/w.vcd").fails(1, &["no/w.vcd"]);
}

#[test]
fn a_missing_compiler_is_named() {
    let sandbox = with_sample();
    let mut cosim = sandbox.command("cosim s.pcap");
    cosim.env("CXX", "no-such-compiler").env("WIRESKETCH_CACHE", sandbox.path("cache"));
    Outcome::of(&mut cosim).fails(1, &["no-such-compiler", "C++ compiler"]);
}

#[test]
fn several_lanes_overflow_as_one_does() {
    let sandbox = Sandbox::new();
    let sketch = "kind = 'count-min', rows = 1, columns = 4, counter_bits = 2, key = 'dst-port'";
    sandbox.write("d.toml", format!("lanes = 4\n{}", design(&[("c", sketch)])));
    // With 8 keys no lane saturates on its own, and with 20 each does.
    for keys in [8, 20] {
        sandbox.write("a.csv", log(0..keys));
        let [model, verilator] = ["model", "verilator"].map(|engine| {
            let run = format!("run a.csv -d d.toml --json --engine {engine} --save s");
            (sandbox.run(&run).json(), std::fs::read(sandbox.path("s")).unwrap())
        });
        assert_eq!(model.0["sketches"]["c"]["overflows"], keys - 2);
        assert_eq!(model, verilator);
    }
}

#[test]
fn a_large_table_of_keys_takes_a_few_clocks_for_each_row() {
    let sandbox = Sandbox::new();
    let sketch = "kind = 'count-min', key = 'src', rows = 1, columns = 16, top = 1024";
    sandbox.write("d.toml", design(&[("c", sketch)])).write("a.csv", log(0..8));
    let json = sandbox.run("cosim a.csv -d d.toml --json").json();
    assert!(json["mismatches"] == 0 && json["cycles"].as_u64().unwrap() < 100_000, "{json}");
}

#[test]
fn a_damaged_entry_in_the_cache_is_made_again() {
    let sandbox = Sandbox::new();
    sandbox.write("d.toml", design(&[("n", "kind = 'hll', buckets = 16")])).write("a", log(0..3));
    let cosim = || {
        let mut cosim = sandbox.command("cosim a -d d.toml --json");
        Outcome::of(cosim.env("WIRESKETCH_CACHE", sandbox.path("cache"))).json()
    };
    let before = cosim();
    let files = std::fs::read_dir(sandbox.path("cache")).unwrap().map(|file| file.unwrap().path());
    let libraries: Vec<_> = files.filter(|file| file.extension().unwrap() == "so").collect();
    let whole = std::fs::read(&libraries[0]).unwrap();
    std::fs::write(&libraries[0], &whole[..whole.len() / 4]).unwrap();
    assert_eq!(cosim(), before);
}

#[test]
#[ignore = "needs WIRESKETCH_CAPTURES"]
fn public_captures_have_no_mismatch() {
    let folder =
        std::env::var_os("WIRESKETCH_CAPTURES").expect("WIRESKETCH_CAPTURES names the folder");
    let files = std::fs::read_dir(Path::new(&folder).join("traffic")).unwrap();
    let files: Vec<PathBuf> = files.map(|file| file.unwrap().path()).collect();
    assert!(!files.is_empty());
    let sandbox = Sandbox::new();
    sandbox.write("d.toml", every_kind());
    for file in files {
        for arguments in ["cosim --json", "cosim --json --design d.toml"] {
            let json = Outcome::of(sandbox.command(arguments).arg(&file)).json();
            assert!(json["mismatches"] == 0 && json["keys"].as_u64().unwrap() > 1000, "{json}");
        }
    }
}
