//! `run`: its answers, their truth, and the three formats.

use serde_json::{Value, json};
use wiresketch_capture::sample::Sample;

use crate::support::{Outcome, Sandbox, design, pcap};

fn keys(list: &Value) -> Vec<&str> {
    list.as_array().unwrap().iter().map(|entry| entry["key"].as_str().unwrap()).collect()
}

#[test]
fn json_has_the_documented_fields() {
    let sandbox = Sandbox::new();
    sandbox.write("a.pcap", pcap([(0, 1, 1), (1, 1, 2), (2, 1, 2), (3, 2, 1)]));
    let mut json = sandbox.run("run a.pcap --exact --json --query 10.0.0.2").json();
    let talkers = json["sketches"]["talkers"].take();
    let count =
        |key: &str, n: u64| json!({"key": key, "estimate": n, "low": n, "high": n, "exact": n});
    assert_eq!(talkers["exact"], 4);
    assert_eq!(talkers["top"], json!([count("10.0.0.1", 3), count("10.0.0.2", 1)]));
    assert_eq!(talkers["queries"], json!([count("10.0.0.2", 1)]));
    let distinct = |n: u64| json!({"estimate": n, "low": n, "high": n, "exact": n});
    let sketches = json!({"flows": distinct(3), "sources": distinct(2), "talkers": null});
    assert_eq!(json, json!({"records": 4, "keyed": 4, "skipped": {}, "sketches": sketches}));
    assert!(sandbox.run("run a.pcap --json").json()["sketches"]["flows"].get("exact").is_none());
}

#[test]
fn the_sample_shows_what_was_planted() {
    let sandbox = Sandbox::new();
    let spread = |key: &str, of: &str| {
        format!("kind = 'spread', key = '{key}', of = '{of}', threshold = 2000")
    };
    sandbox.write(
        "d.toml",
        design(&[("scan", &spread("src", "dst")), ("flood", &spread("dst", "src"))]),
    );
    sandbox.run("sample --out s.pcap").ok();
    let json = sandbox.run("run s.pcap --design d.toml --exact --json").json();
    assert_eq!(json["keyed"], 100_000);
    for (name, event) in [("scan", Sample::default().scan()), ("flood", Sample::default().flood())]
    {
        let top = &json["sketches"][name]["top"];
        assert_eq!(keys(top)[0], event.hosts[0].to_string());
        assert!(top[0]["exact"].as_u64().unwrap() > 5000);
        assert_eq!(json["sketches"][name]["exact"], 1);
    }
}

#[test]
fn ipv6_is_skipped_under_an_ipv4_design() {
    let sandbox = Sandbox::new();
    sandbox.write("d.toml", "addresses = 'ipv4'\n[[sketch]]\nkind = 'hll'\nkey = 'src'");
    let json =
        sandbox.write("a.txt", "::1\n10.0.0.1\n::2\n").run("run a.txt -d d.toml --json").json();
    assert_eq!(
        [&json["records"], &json["keyed"], &json["skipped"]],
        [&json!(3), &json!(1), &json!({"ipv6": 2})]
    );
}

#[test]
fn items_keep_their_text_in_every_format() {
    let sandbox = Sandbox::new();
    sandbox.write("d.toml", design(&[("w", "kind = 'count-min', key = 'item', top = 3")]));
    // Enough other items follow that the texts of those not listed are dropped on the way.
    let heavy = ["=1+1\n".repeat(900), "a,\"b\"\n".repeat(800), "\x1b[2Jgone\n".repeat(700)];
    let others: String = (0..6000).map(|number| format!("{number:x>1000}\n")).collect();
    sandbox.write("a.txt", heavy.concat() + &others);

    let json = sandbox.run("run a.txt -d d.toml --json --query =1+1 --save s").json();
    assert_eq!(keys(&json["sketches"]["w"]["top"]), ["=1+1", "a,\"b\"", "\x1b[2Jgone"]);
    assert_eq!(keys(&json["sketches"]["w"]["queries"]), ["=1+1"]);
    let csv = sandbox.run("show s --csv").ok().stdout;
    assert!(csv.contains(",top,'=1+1,") && csv.contains(",top,\"a,\"\"b\"\"\","), "{csv}");
    let table = sandbox.run("show s").ok().stdout;
    assert!(table.contains("\\u{1b}[2Jgone") && !table.contains('\x1b'), "{table}");
}

#[test]
fn saturation_is_counted_and_leaves_no_upper_bound() {
    let sandbox = Sandbox::new();
    sandbox.write("d.toml", design(&[("c", "kind = 'count-min', key = 'src', counter_bits = 2")]));
    let outcome = sandbox.write("a.pcap", pcap([(0, 1, 1); 5])).run("run a.pcap -d d.toml --json");
    assert!(outcome.stderr.contains("saturated"), "{outcome:?}");
    let json = outcome.json();
    assert_eq!(json["sketches"]["c"]["overflows"], 3);
    assert_eq!(json["sketches"]["c"]["high"], Value::Null);
    assert!(json["warnings"][0].as_str().unwrap().contains("saturated"));
}

#[test]
fn a_cut_capture_gives_the_counts_so_far_and_a_warning() {
    let whole = pcap([(0, 1, 1), (1, 2, 1), (2, 3, 1)]);
    let outcome =
        Sandbox::new().write("a.pcap", &whole[..whole.len() - 5]).run("run a.pcap --json");
    assert!(outcome.stderr.starts_with("warning: a.pcap: the capture is truncated"), "{outcome:?}");
    assert_eq!(outcome.json()["records"], 2);
}

#[test]
fn a_question_that_no_sketch_can_answer_is_wrong_usage() {
    let sandbox = Sandbox::new();
    sandbox.write("a.pcap", pcap([])).write("d.toml", design(&[("s", "kind = 'sliding-hll'")]));
    sandbox.run("run a.pcap --query nobody").fails(2, &["nobody", "10.0.0.1"]);
    sandbox.run("run a.pcap --last 1s").fails(2, &["sliding-hll"]);
    sandbox.run("run a.pcap -d d.toml --last 11s").fails(2, &["10s", "11s"]);
    sandbox.run("run a.pcap -d d.toml --query 10.0.0.1").fails(2, &["count-min"]);
    sandbox.run("run a.pcap --every 0s").fails(2, &["duration"]);
}

#[test]
fn a_design_is_read_as_windows_saves_it() {
    let text = "\u{feff}# Zähler\r\n[[Sketch]]\r\nName = 'größe'\r\nKind = 'HLL'\r\n";
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let sandbox = Sandbox::new();
    sandbox.write("a.pcap", pcap([(0, 1, 1)])).write("d.toml", utf16);
    assert_eq!(
        sandbox.run("run a.pcap -d d.toml --json").json()["sketches"]["größe"]["estimate"],
        1
    );
    sandbox.write("d.toml", b"# Z\xe4hler\n[[sketch]]\nkind = 'hll'\nname = 'gr\xf6\xdfe'");
    sandbox.run("run a.pcap -d d.toml").fails(1, &["line 4", "UTF-8"]);
}

#[test]
fn standard_input_and_files_are_one_stream() {
    let sandbox = Sandbox::new();
    sandbox
        .write("a.pcap", pcap([(0, 1, 1)]))
        .write("b.csv", "src,dst,proto,sport,dport\n10.0.0.1,10.0.1.1,udp,1,2\n");
    let piped = std::fs::File::open(sandbox.path("b.csv")).unwrap();
    let json = Outcome::of(sandbox.command("run a.pcap - --exact --json").stdin(piped)).json();
    assert_eq!([&json["records"], &json["sketches"]["flows"]["exact"]], [2, 1]);
}

#[test]
fn columns_line_up_beside_wide_letters_and_combining_accents() {
    let sandbox = Sandbox::new();
    sandbox.write("a.pcap", pcap([(0, 1, 1)]));
    let table = |name: &str, command: &str| {
        sandbox.write("d.toml", design(&[(name, "kind = 'hll', key = 'src'")]));
        sandbox.run(&format!("{command} a.pcap -d d.toml")).ok().stdout.replace(name, "NAME")
    };
    for command in ["run", "run --every 1"] {
        let plain = table("twelve_cells", command);
        assert!(plain.contains("NAME"));
        assert_eq!(table("送信元の総数", command), plain);
        assert_eq!(table("de\u{301}bit_entre\u{301}e", command), plain);
    }
}
