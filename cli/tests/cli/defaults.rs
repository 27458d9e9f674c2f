//! What a user gets with no flags and no sizes, and with features combined.

use std::fs;

use fastrand::Rng;

use crate::support::{Running, Sandbox, design, pcap};

#[test]
fn a_clear_reaches_every_row_of_a_slow_core_with_an_interval() {
    let sandbox = Sandbox::new();
    let sketch =
        design(&[("s", "kind = 'linear-bitmap', key = 'src', bits = 40, interval = 1000000")]);
    sandbox.write("d.toml", format!("addresses = 'ipv4'\nclocks_per_key = 33\n{sketch}"));
    sandbox
        .write("many.pcap", pcap((0..250).map(|at| (at, at as u8, 1))))
        .write("one.pcap", pcap([(0, 1, 1)]));
    let board = Running::start(&mut sandbox.command("sim-board -d d.toml"));
    let port = format!("-d d.toml --port {}", board.line());
    let sources = |command: &str| {
        sandbox.run(&format!("{command} {port} --json")).json()["sketches"]["s"]["estimate"].clone()
    };
    assert!(sources("run many.pcap").as_u64() > Some(100));
    assert_eq!(sources("run one.pcap"), 1);
    sandbox.run(&format!("clear {port}")).ok();
    assert_eq!(sources("show"), 0);
}

#[test]
fn the_protocol_alone_is_a_key_in_hardware() {
    let sandbox = Sandbox::new();
    let sketches = [
        ("a", "kind = 'count-min', key = 'protocol', columns = 8"),
        ("b", "kind = 'spread', of = 'protocol', slots = 4"),
    ];
    sandbox.write("d.toml", design(&sketches)).run("sample --packets 500 --out a.pcap").ok();
    for command in ["plan -d d.toml", "verilog -d d.toml -o core", "cosim a.pcap -d d.toml"] {
        assert_eq!(sandbox.run(command).ok().stderr, "");
    }
}

#[test]
fn a_flood_of_ten_gigabits_is_counted_in_full_and_raises_its_alert() {
    let sandbox = Sandbox::new();
    let rows = [(1, 1, 5), (2, 2, 4), (3, 2, 4), (4, 2, 4), (11, 3, 0)];
    let rows = rows.map(|(second, host, gigabytes)| {
        format!("{},100.64.0.{host},{gigabytes}000000000\n", 1_735_689_600 + second)
    });
    sandbox.write("a.csv", format!("ts,dst,bytes\n{}", rows.concat()));
    for level in ["6250000000", "'5 Gbit/s'"] {
        let sketch = format!(
            "kind = 'count-min', key = 'dst', weight = 'bytes', top = 5, interval = '10s', alert_above = {level}"
        );
        let outcome = sandbox
            .write("d.toml", design(&[("v", &sketch)]))
            .run("run a.csv -d d.toml --fail-on-alert");
        assert!(outcome.status == Some(3) && outcome.stdout.contains("9.6 Gbit/s"), "{outcome:?}");
    }
}

#[test]
fn clients_that_return_are_counted_once() {
    let (sandbox, mut rng) = (Sandbox::new(), Rng::with_seed(1));
    let reach = |src: u32| 100 + 8 * src;
    let pairs = (0..123).flat_map(|src| {
        (0..reach(src)).map(move |dst| format!("10.0.0.{src},10.1.{}.{}\n", dst >> 8, dst & 255))
    });
    let mut rows: Vec<String> = pairs.flat_map(|row| vec![row; 4]).collect();
    rng.shuffle(&mut rows);
    sandbox
        .write("a.csv", format!("src,dst\n{}", rows.concat()))
        .write("d.toml", design(&[("s", "kind = 'spread'")]));
    let lists = (1..=4).map(|seed| {
        sandbox.run(&format!("run a.csv -d d.toml --exact --json --seed {seed}")).json()
    });
    let listed: Vec<_> =
        lists.flat_map(|all| all["sketches"]["s"]["top"].as_array().unwrap().clone()).collect();
    let ratios =
        listed.iter().map(|own| own["estimate"].as_f64().unwrap() / own["exact"].as_f64().unwrap());
    let bias = ratios.sum::<f64>() / listed.len() as f64 - 1.0;
    assert!(listed.len() > 4 * 118 && bias.abs() < 0.05, "{bias}");
}

#[test]
fn a_scanner_that_four_snapshots_share_is_listed_in_their_merge() {
    let sandbox = Sandbox::new();
    sandbox.write("d.toml", design(&[("s", "kind = 'spread', interval = '1m'")]));
    for part in 0..4 {
        sandbox.write("a.pcap", pcap((0..55).map(|at| (1000, 7, 55 * part + at))));
        let counted = sandbox
            .run_as("ann", &format!("run a.pcap -d d.toml --save {part} --json --seed 3"))
            .json();
        assert_eq!(counted["sketches"]["s"]["estimate"], 0);
    }
    sandbox.run("merge 0 1 2 3 --out all").ok();
    let listed = &sandbox.run("show all --json").json()["sketches"]["s"]["top"][0];
    assert!(
        listed["key"] == "10.0.0.7"
            && (listed["low"].as_u64()..=listed["high"].as_u64()).contains(&Some(220)),
        "{listed}"
    );
}

#[test]
fn an_alert_is_checked_at_the_ticks_of_the_records_that_its_filter_selects() {
    let sandbox = Sandbox::new();
    let sketch = "kind = 'count-min', key = 'src', top = 1, filter = 'tcp', ageing = 'sliding', window = 2000, segments = 2, alert_above = 1500";
    let rows = "10.0.0.1,udp\n".repeat(900) + &"10.0.0.1,tcp\n".repeat(10_100);
    sandbox.write("d.toml", design(&[("s", sketch)])).write("a.csv", format!("src,proto\n{rows}"));
    assert_eq!(sandbox.run("run a.csv -d d.toml --json").json()["alerts"][0]["estimate"], 2000);
}

#[test]
fn no_output_replaces_a_file_of_another_kind() {
    let sandbox = Sandbox::new();
    sandbox
        .write("c1.pcap", pcap([(0, 1, 1)]))
        .write("c2.pcap", pcap([(1, 1, 1)]))
        .write("notes", "mine\n");
    sandbox.run("run c2.pcap --save s").ok();
    sandbox.write("d.toml", design(&[("s", "kind = 'hll', key = 'protocol', buckets = 16")]));
    for (command, own) in [
        ("run c2.pcap --save", "s"),
        ("merge s --out", "s"),
        ("report c2.pcap --out", "page"),
        ("plan --distinct 1k --out", "planned"),
        ("sample --packets 9 --out", "sample.pcap"),
        ("cosim c2.pcap -d d.toml --waves", "waves"),
    ] {
        for other in ["c1.pcap", "notes", "s"].into_iter().filter(|other| *other != own) {
            let before = fs::read(sandbox.path(other)).unwrap();
            sandbox.run(&format!("{command} {other}")).fails(2, &["would replace", other]);
            assert!(before == fs::read(sandbox.path(other)).unwrap());
        }
        (0..2).for_each(|_| drop(sandbox.run(&format!("{command} {own}")).ok()));
    }
}

#[test]
fn a_merged_list_does_not_take_noise_for_weight_and_bounds_what_it_leaves_out() {
    let (sandbox, mut rng) = (Sandbox::new(), Rng::with_seed(1));
    sandbox.write("d.toml", design(&[("s", "kind = 'count-min', key = 'src', top = 10")]));
    for probe in 0..24 {
        let local =
            (0..400).flat_map(|key| vec![format!("10.{probe}.{}.{}\n", key >> 8, key & 255); 50]);
        let mut keys: Vec<String> = local.chain(vec!["192.0.2.1\n".to_owned(); 20]).collect();
        rng.shuffle(&mut keys);
        sandbox
            .write("a.txt", keys.concat())
            .run(&format!("run a.txt -d d.toml --save {probe}"))
            .ok();
    }
    let all = format!("merge {}", (0..24).map(|probe| format!("{probe} ")).collect::<String>());
    let merged = &sandbox.run(&format!("{all} --json")).json()["sketches"]["s"];
    assert!(merged["top"].as_array().unwrap().iter().all(|own| own["estimate"] == 50), "{merged}");
    assert!((480..1200).contains(&merged["unlisted_high"].as_u64().unwrap()), "{merged}");
    assert!(sandbox.run(&all).ok().stdout.contains("any other key"));
}

#[test]
fn plan_recommends_nothing_that_it_has_measured_as_failing() {
    let sandbox = Sandbox::new();
    sandbox.write("a.txt", (0..60_000).map(|item| format!("{item}\n")).collect::<String>());
    let plan = sandbox.run("plan a.txt --distinct 10k --key item --json").json();
    let candidates = plan["candidates"].as_array().unwrap();
    let chosen = candidates.iter().find(|own| own["sketch"] == plan["recommended"]).unwrap();
    assert!(chosen["measured"].as_f64().unwrap() <= 0.03, "{plan}");
    assert!(candidates.iter().any(|own| own["sketch"] == "s-bitmap" && own["failed"] == true));
    sandbox
        .run("plan a.txt --distinct 10k --key item --kind s-bitmap -o d.toml")
        .fails(1, &["missed it", "--distinct to 60000"]);
    assert!(!sandbox.path("d.toml").exists());
}

#[test]
fn plan_writes_a_pace_that_a_probe_takes() {
    let sandbox = Sandbox::new();
    let need = "plan --distinct 100k --packet-rate 1.488M --board colorlight-5a-75b";
    assert!(sandbox.run(need).ok().stdout.contains("clocks_per_key = 33"));
    sandbox.run(&format!("{need} --probe -o d.toml")).ok();
    let text = fs::read_to_string(sandbox.path("d.toml")).unwrap();
    assert!(text.contains("input = \"ethernet\"\nclocks_per_key = 33"), "{text}");
    sandbox.run("verilog -d d.toml --frames=own-clock --timer-mhz 50 -o core").ok();
    sandbox.run("plan --distinct 100k --probe --board icebreaker").fails(1, &["RGMII"]);
    sandbox.run("plan --distinct 100k --probe --key item").fails(1, &["items"]);
}
