//! `run --every`, windows and their truth, and Ctrl-C.

use serde_json::{Value, json};

use crate::support::{Running, Sandbox, design, pcap};

fn column(lines: &[Value], pointer: &str) -> Value {
    lines.iter().map(|line| line.pointer(pointer).unwrap().clone()).collect()
}

#[test]
fn a_gap_is_reported_only_while_a_window_empties() {
    let sandbox = Sandbox::new();
    sandbox.write("d.toml", design(&[("s", "kind = 'sliding-hll', window = '3s'")]));
    let month = 30 * 86_400_000;
    sandbox.write("a.pcap", pcap([(500, 1, 1), (1000, 2, 1), (month, 3, 1), (month + 1, 4, 1)]));
    let lines = sandbox.run("run a.pcap -d d.toml --every 1s --exact --json").json_lines();
    assert_eq!(column(&lines, "/time"), json!([1.0, 2.0, 4.0, 5.0, 2_592_001.0]));
    assert_eq!(column(&lines, "/records"), json!([1, 2, 2, 2, 4]));
    assert_eq!(column(&lines, "/sketches/s/exact"), json!([1, 2, 1, 0, 2]));
    assert_eq!(column(&lines, "/sketches/s/estimate"), json!([1, 2, 1, 0, 2]));
    // Without a window, nothing changes in a gap, however many intervals it has.
    assert_eq!(sandbox.run("run a.pcap --every 1us --json").json_lines().len(), 4);
}

#[test]
fn the_last_interval_is_the_whole_run_at_the_time_on_its_label() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "d.toml",
        design(&[
            ("s", "kind = 'sliding-hll'"),
            ("c", "kind = 'count-min', ageing = 'sliding', top = 3"),
        ]),
    );
    sandbox.run("sample --out s.pcap --packets 5000").ok();
    let run = |rest: &str| sandbox.run(&format!("run -d d.toml --exact --last 2s --json {rest}"));
    let mut lines = run("s.pcap --every 700").json_lines();
    assert_eq!(lines.len(), 8);
    lines[7].as_object_mut().unwrap().remove("time");
    assert_eq!(lines[7], run("s.pcap --save whole").json());

    // In time, the last row is what it would be if the stream went on, and the state is the whole.
    let lines = run("s.pcap --every 5s --save series").json_lines();
    assert_eq!(lines.len(), 12);
    sandbox.write("later", pcap([(1000 * lines[11]["time"].as_f64().unwrap() as u64, 1, 1)]));
    assert_eq!(lines, run("s.pcap later --every 5s").json_lines()[..12]);
    assert_eq!(sandbox.run("show series --json").json(), sandbox.run("show whole --json").json());
}

/// Sketches this roomy have no collisions, so they and the truth check each other's windows.
#[test]
fn the_truth_covers_the_same_window_as_each_sketch() {
    let count_min = |ageing: &str, window: &str| {
        format!(
            "kind = 'count-min', key = 'src', top = 4, weight = 'bytes', ageing = '{ageing}', window = {window}"
        )
    };
    let sliding = |window: &str| {
        format!("kind = 'sliding-hll', key = 'src', buckets = 4096, window = {window}")
    };
    let sketches = [
        ("a", &*count_min("sliding", "'1s'")),
        ("b", &count_min("sliding", "20")),
        ("c", &count_min("bit-marking", "'400ms'")),
        ("d", &count_min("bit-marking", "7")),
        ("e", &sliding("'1s'")),
        ("f", &sliding("9")),
    ];
    let sandbox = Sandbox::new();
    let packets = (0..200u64).map(|n| (n * 37 + n / 60 * 900, (n * n / 23 % 13) as u8, 1));
    sandbox.write("d.toml", design(&sketches)).write("a.pcap", pcap(packets));
    let arguments =
        "run a.pcap -d d.toml --exact --json --every 130ms -q 10.0.0.3 --last 250ms --last 4";
    let lines = sandbox.run(arguments).json_lines();
    assert!(lines.len() > 60);
    for (name, sketch) in lines.iter().flat_map(|line| line["sketches"].as_object().unwrap()) {
        let lists = ["top", "queries", "last"].map(|list| sketch[list].as_array());
        assert!(lists.iter().any(Option::is_some));
        for answer in lists.into_iter().flatten().flatten().chain([sketch]) {
            assert_eq!(answer["estimate"], answer["exact"], "{name}: {answer}");
        }
    }
}

#[test]
fn a_spreaders_truth_restarts_after_a_silent_window() {
    let sandbox = Sandbox::new();
    sandbox.write("d.toml", design(&[("s", "kind = 'spread', threshold = 30, window = '1s'")]));
    let burst = |millis: u64, count: u8| (0..count).map(move |dst| (millis, 1, dst));
    sandbox.write("a.pcap", pcap(burst(0, 20).chain(burst(1500, 50)).chain(burst(3000, 5))));
    let lines =
        sandbox.run("run a.pcap -d d.toml --exact --json --every 1s -q 10.0.0.1").json_lines();
    assert_eq!(column(&lines, "/sketches/s/queries/0/exact"), json!([20, 50, 5]));
    assert_eq!(column(&lines, "/sketches/s/exact"), json!([0, 1, 0]));
}

#[test]
fn one_absurd_timestamp_empties_no_window() {
    let sandbox = Sandbox::new();
    sandbox.write("d.toml", design(&[("s", "kind = 'sliding-hll', key = 'src', window = '5s'")]));
    let packets = (0..20).map(|n| (if n == 8 { 4_000_000_000_000 } else { 1000 * n }, n as u8, 1));
    let outcome = sandbox.write("a.pcap", pcap(packets)).run("run a.pcap -d d.toml --exact --json");
    assert!(outcome.stderr.contains("absurd timestamps: 1"), "{outcome:?}");
    assert_eq!(outcome.json()["sketches"]["s"]["exact"], 5);
}

#[test]
fn a_series_comes_as_a_table_and_as_csv() {
    let sandbox = Sandbox::new();
    sandbox
        .write("d.toml", design(&[("n", "kind = 'hll'")]))
        .write("a.pcap", pcap([(0, 1, 1), (1000, 2, 1)]));
    assert_eq!(
        sandbox.run("run a.pcap -d d.toml --every 1s --exact --csv").ok().stdout,
        "time,records,sketch,answer,key,estimate,low,high,exact\n\
         1970-01-01T00:00:01Z,1,n,total,,1,1,1,1\n1970-01-01T00:00:02Z,2,n,total,,2,2,2,2\n"
    );
    let table = sandbox.run("run a.pcap -d d.toml --every 1s").ok().stdout;
    let cells: Vec<&str> = table.split_whitespace().collect();
    assert_eq!(cells.join(" "), "time records n 1970-01-01T00:00:01Z 1 1 1970-01-01T00:00:02Z 2 2");
}

#[test]
fn a_pipe_prints_as_it_goes_and_ctrl_c_prints_and_saves() {
    let sandbox = Sandbox::new();
    let mut run = Running::start(&mut sandbox.command("run - --every 1s --json --save s"));
    let capture = pcap([(0, 1, 1), (10, 2, 1), (1500, 3, 1), (1600, 4, 1)]);
    run.send(&capture[..capture.len() - 9]);
    assert_eq!(serde_json::from_str::<Value>(&run.line()).unwrap()["records"], 2);
    assert_eq!(run.interrupt().json()["records"], 3);
    assert_eq!(sandbox.run("show s --json").json()["records"], 3);
}

#[test]
fn an_absurd_timestamp_is_judged_by_the_file_before() {
    let sandbox = Sandbox::new();
    sandbox.write("d.toml", design(&[("s", "kind = 'sliding-hll', key = 'src'")]));
    sandbox.write("a", pcap([(1000, 1, 1)])).write("b", pcap([(4_000_000_000_000, 2, 1)]));
    let outcome = sandbox.run("run a b -d d.toml --json");
    assert!(outcome.stderr.contains("b: absurd timestamps: 1"), "{outcome:?}");
    assert_eq!(outcome.json()["sketches"]["s"]["estimate"], 2);
}

#[test]
fn a_series_is_dated_by_a_log_whose_time_no_sketch_needs() {
    let sandbox = Sandbox::new();
    sandbox.write("d.toml", design(&[("s", "kind = 'hll', key = 'src'")]));
    let series = |log: &str| sandbox.write("a", log).run("run a -d d.toml --every 1 --json");
    assert_eq!(series("time,src\n1700000000,::1\n").json_lines()[0]["time"], 1.7e9);
    assert!(
        series("time,src\nnoon,::1\n").ok().stderr.contains("times are left out where \"noon\"")
    );
}
