//! `plan`. The model's statistical tests show that its designs meet their errors.

use std::fs;
use std::path::Path;

use serde_json::{Value, json};

use crate::support::{Sandbox, design, pcap};

const DESIGNS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../designs");

fn plan(arguments: &str) -> Value {
    Sandbox::new().run(&format!("plan --json {arguments}")).json()
}

fn candidate<'a>(plan: &'a Value, name: &str) -> &'a Value {
    plan["candidates"].as_array().unwrap().iter().find(|row| row["sketch"] == name).unwrap()
}

#[test]
fn the_bits_in_theory_are_the_s_bitmap_papers_table_2() {
    // Hundreds of bits for HyperLogLog and S-bitmap, at errors of 1%, 3% and 9%.
    for (count, row) in [
        ("1000", [[432.6, 59.1], [48.1, 11.3], [5.3, 2.4]]),
        ("10,000", [[432.6, 104.9], [48.1, 21.9], [5.3, 3.8]]),
        ("100k", [[540.8, 202.2], [60.1, 34.5], [6.7, 5.2]]),
        ("1e6", [[540.8, 315.2], [60.1, 47.2], [6.7, 6.6]]),
        ("10M", [[540.8, 430.1], [60.1, 60.0], [6.7, 8.1]]),
    ] {
        for (error, paper) in ["1%", "0.03", "9%"].into_iter().zip(row) {
            let plan = plan(&format!("--distinct {count} --error {error}"));
            let bits = ["hll", "s-bitmap"]
                .map(|name| candidate(&plan, name)["theory_bits"].as_f64().unwrap());
            assert_eq!(bits.map(|bits| (bits / 10.0).round() / 10.0), paper, "{count} {error}");
        }
    }
}

#[test]
fn the_choice_follows_memory_the_part_and_what_was_asked() {
    for (arguments, wanted) in [
        ("--distinct 1M", "s-bitmap"),
        ("--distinct 1M --merge", "ultraloglog"),
        ("--distinct 1M --board ulx3s", "hll"),
        ("--distinct 1M --kind LogLog", "loglog"),
        ("--distinct 1M --window 10s", "sliding-hll"),
        ("--share 0.3%", "count-min"),
        ("--share 0.3% --window 10s", "sliding"),
        ("--share 0.6% --window 10s --part ice40-hx8k --ipv4", "bit-marking"),
        ("--spread 100", "spread"),
    ] {
        assert_eq!(plan(arguments)["recommended"], wanted, "{arguments}");
    }
    let plan = plan("--distinct 1M --error 1% --board icebreaker --ipv4");
    let fields = |name| ["merges", "fits"].map(|field| &candidate(&plan, name)[field]);
    assert_eq!(
        json!([fields("s-bitmap"), fields("linear-bitmap")]),
        json!([[false, true], [true, false]])
    );
}

#[test]
fn the_design_that_it_writes_runs_and_is_measured_on_a_capture() {
    let sandbox = Sandbox::new();
    sandbox.run("sample --out sample.pcap --packets 20000").ok();
    for (need, words) in [
        ("--distinct 20k --error 5% --key src", "16 seeds"),
        ("--distinct 20k --error 5% --window 20s", "distinct keys"),
        ("--share 0.2% --weight bytes --top 5 --window 5000", "recent keys"),
        ("--spread 100 --key dst --of src --pairs 20k", "truly past the threshold"),
    ] {
        let table = sandbox.run(&format!("plan sample.pcap {need} --out d.toml")).ok().stdout;
        assert!(table.contains(words) && table.ends_with("wrote d.toml\n"), "{table}");
        let plan = sandbox.run(&format!("plan sample.pcap {need} --json")).json();
        for row in plan["candidates"].as_array().unwrap() {
            // The RMS of 16 runs passes 1.75 times its mean once in 30,000.
            let [measured, expected] =
                ["measured", "error"].map(|field| row[field].as_f64().unwrap());
            assert!(measured > 0.0 && measured < 1.75 * expected, "{need}: {row}");
        }
        let chosen = candidate(&plan, plan["recommended"].as_str().unwrap());
        let written = fs::read_to_string(sandbox.path("d.toml")).unwrap();
        assert_eq!(written.split_once('\n').unwrap().1, chosen["design"]);
        assert_eq!(sandbox.run("run sample.pcap --design d.toml --json").json()["keyed"], 20_000);
    }
    let outcome = sandbox.run("plan sample.pcap --distinct 100").ok();
    assert!(
        outcome.stderr.contains("more than --distinct") && outcome.stdout.contains("[[sketch]]")
    );
}

#[test]
fn when_nothing_fits_each_way_out_that_it_names_works() {
    let sandbox = Sandbox::new();
    for (kept, changed, ways) in [
        ("--distinct 1M --window 10s", ["--error 3%", "--board icebreaker"], 2),
        ("--window 10s --top 10", ["--share 0.01%", "--part ecp5-25f-6"], 1),
        ("--distinct 10k --key src --ipv4", ["--error 10%", "--part ice40-hx1k"], 1),
        // Its RAM would fit, but not its logic.
        ("--window 10s", ["--share 0.6%", "--part ice40-up5k"], 2),
        ("--distinct 4G", ["--error 0.01%", ""], 1),
        ("", ["--spread 100", "--part ice40-hx8k"], 2),
    ] {
        let outcome = sandbox.run(&format!("plan {kept} {} --out d.toml", changed.join(" ")));
        assert!(outcome.status == Some(1) && !sandbox.path("d.toml").exists(), "{outcome:?}");
        let named: Vec<&str> =
            outcome.stderr.trim().split_once("would: ").unwrap().1.split(", ").collect();
        assert!(named.len() >= ways, "{named:?}");
        for way in named {
            let ([goal, place], way) = (changed, way.trim_end_matches(" in place of --board"));
            let arguments = match way {
                _ if way == "--ipv4" || way.starts_with("--packet-rate") => [goal, place, way],
                _ if way.starts_with("--part") => [goal, way, ""],
                _ => [way, place, ""],
            };
            sandbox.run(&format!("plan {kept} {}", arguments.join(" "))).ok();
        }
    }
    sandbox.run("plan --distinct 1e15 --error 1%").fails(1, &["nothing meets this need"]);
    sandbox.run("plan --spread 100 --merge").ok();
    sandbox.run("plan --content 40 --merge").fails(1, &["leaving out --merge"]);
    sandbox.run("plan --distinct 5 --window 1us").fails(1, &["too short to age in"]);
}

#[test]
fn wrong_needs_are_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("empty.pcap", pcap([]));
    for (arguments, words) in [
        ("", "--distinct"),
        ("--distinct 0", "a whole number"),
        ("--distinct 1,5M", "a whole number"),
        ("--distinct 10 --error 3", "such as 3%"),
        ("--distinct 10 --error NaN", "such as 3%"),
        ("--distinct 10 --share 1%", "cannot be used with"),
        ("--distinct 10 --top 5", "cannot be used with"),
        ("--distinct 10 --kind spread", "use hll, ultraloglog, s-bitmap"),
        ("--distinct 10 --board nexys", "icebreaker"),
        ("--spread 10 --of src", "must differ"),
        ("--distinct 10 empty.pcap --out empty.pcap", "would replace"),
    ] {
        sandbox.run(&format!("plan {arguments}")).fails(2, &[words]);
    }
    sandbox.run("plan --distinct 10 empty.pcap").fails(1, &["nothing to measure"]);
}

#[test]
fn a_design_file_is_costed_against_a_part() {
    let sandbox = Sandbox::new();
    sandbox.write("d.toml", design(&[("a", "kind = 'hll'"), ("b", "kind = 'count-min'")]));
    let table = sandbox.run("plan --design d.toml --part ecp5-25f-6").ok().stdout;
    assert!(table.contains("214,016 bits; RAM blocks: 13 of 56; logic cells: "), "{table}");
    assert!(table.trim_end().ends_with(" of 24,288; fits: yes"), "{table}");
    sandbox.run("plan --design d.toml --board icebreaker").fails(1, &["more RAM", "ice40-up5k"]);
    sandbox.write("e.toml", design(&[("a", "kind = 'hll'")]));
    sandbox.run("plan --design e.toml --part ice40-hx1k").fails(1, &["more logic", "ice40-hx1k"]);
    for (head, kind, target, words) in [
        ("", "content", "", "content takes one byte"),
        ("input = 'ethernet'", "hll", "--board colorlight-i5", "port gives a byte"),
    ] {
        sandbox.write("e.toml", format!("{head}\nframe_bits = 64\n[[sketch]]\nkind = '{kind}'"));
        sandbox.run(&format!("plan --design e.toml {target}")).fails(1, &[words]);
    }
    sandbox.write("e.toml", "input = 'ethernet'\nlanes = 2\n[[sketch]]\nkind = 'hll'");
    sandbox.run("plan --design e.toml --board ulx3s").ok();
    sandbox.run("plan --design d.toml --window 1s").fails(2, &["cannot be used with"]);
}

/// Compares the RAM blocks and the logic cells of `plan` and of synthesis for an example design.
fn check_size(name: &str, target: &str, family: &str) {
    let text = fs::read_to_string(Path::new(DESIGNS).join(name)).unwrap();
    check_size_of(name, &text, target, family);
}

fn check_size_of(name: &str, text: &str, target: &str, family: &str) {
    let sandbox = Sandbox::new();
    sandbox.write("d.toml", text);
    let planned = sandbox.run(&format!("plan --design d.toml {target} --json")).json();
    let takes_frames = text.contains("\"ethernet\"") && target.starts_with("--part");
    let timer = if takes_frames { "--timer-mhz 125" } else { "" };
    let built =
        sandbox.run(&format!("build --design d.toml {target} {timer} --no-route --json")).json();
    let cells =
        [&planned["logic_cells"][family], &built["logic_cells"]].map(|own| own.as_f64().unwrap());
    println!("{name} {target}: {} blocks, cells {cells:?}", built["ram_blocks"]);
    assert_eq!(planned["ram_blocks"][family], built["ram_blocks"], "{name} {target}");
    assert!((cells[0] / cells[1] - 1.0).abs() <= 0.2, "{name} {target}: {cells:?}");
}

#[test]
fn ram_blocks_and_logic_cells_are_those_of_synthesis() {
    check_size("ice40/s_bitmap.toml", "--board icebreaker", "ice40");
    check_size("count_min.toml", "--part ecp5-25f-6", "ecp5");
}

#[test]
fn the_bits_that_a_prefix_clears_take_no_ram_in_a_delay() {
    // Narrow counters leave the part room. A crowded one would fill its spare blocks with delay lines.
    let sketch = "kind = 'count-min'\nkey = 'src/24/48'\nrows = 1\ntop = 4\ncounter_bits = 16";
    let text = design(&[("a", sketch)]);
    check_size_of("src/24/48", &text, "--part ice40-hx8k", "ice40");
}

#[test]
fn the_ecp5s_own_ram_cells_are_counted_too() {
    let sketch = design(&[("a", "kind = 'count-min'\nkey = 'dst-port'\nrows = 1\ncolumns = 512")]);
    let text = format!("ram = 'ecp5'\nclocks_per_key = 12\n{sketch}");
    check_size_of("512 counters", &text, "--part ecp5-25f-6", "ecp5");
}

#[test]
#[ignore = "synthesises every example design, which takes half an hour"]
fn ram_blocks_and_logic_cells_are_those_of_synthesis_for_every_example() {
    for folder in [".", "boards", "fast", "ice40", "recipes", "small"] {
        let files = fs::read_dir(Path::new(DESIGNS).join(folder)).unwrap();
        for file in files.map(|file| file.unwrap().file_name().into_string().unwrap()) {
            let Some(name) = file.strip_suffix(".toml") else { continue };
            let (target, family) = match (folder, name) {
                ("boards", "icebreaker" | "alchitry-cu") => (format!("--board {name}"), "ice40"),
                ("boards", _) => (format!("--board {name}"), "ecp5"),
                (_, "probe" | "sifter") => ("--board colorlight-i5".to_owned(), "ecp5"),
                ("ice40" | "small", _) => ("--part ice40-hx8k".to_owned(), "ice40"),
                _ => ("--part ecp5-85f-6".to_owned(), "ecp5"),
            };
            check_size(&format!("{folder}/{file}"), &target, family);
        }
    }
}
