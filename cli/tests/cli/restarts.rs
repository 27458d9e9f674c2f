//! `watch` when an input fails, a clock steps back, a source restarts or a peer misbehaves.

use std::io::{Read, Write};
use std::net::TcpListener;
use std::thread;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde_json::Value;

use crate::support::{Running, Sandbox, design, eventually, pcap};
use crate::watch::{page_with, serve};

const PCAP_HEADER: usize = 24;

fn now_ms() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_millis() as u64
}

#[test]
fn what_was_counted_is_saved_when_the_input_fails() {
    let sandbox = Sandbox::new();
    let mut capture = pcap((0..60_000).map(|at| (at, at as u8, 1)));
    capture.extend([0xff; 200]);
    sandbox.write("a.pcap", capture).run("watch a.pcap --state s").fails(1, &["a.pcap"]);
    assert_eq!(sandbox.run("show s --json").json()["keyed"], 60_000);
}

#[test]
fn windows_recover_when_a_live_clock_is_corrected_also_across_a_restart() {
    for restarts in [false, true] {
        let sandbox = Sandbox::new();
        let sketches = [
            ("flows", "kind = 'sliding-hll', key = 'dst', window = '500ms'"),
            (
                "talkers",
                "kind = 'count-min', key = 'src', top = 1, interval = '200ms', alert_above = 30",
            ),
        ];
        sandbox.write("d.toml", design(&sketches));
        let start = || {
            Running::start(&mut sandbox.command("watch -d d.toml --state s --every 20ms --json"))
        };
        let mut watch = start();
        let ahead = now_ms() + 3_600_000;
        watch.send(&pcap((0..20).map(|at| (ahead + 20 * at, 1, at as u8))));
        watch.line();
        if restarts {
            watch.interrupt().ok();
            watch = start();
            watch.send(&pcap([]));
        }
        // At 50 packets a second, no interval has more than ten, and a window has 25.
        let corrected = now_ms();
        for at in 0..100 {
            watch.send(&pcap([(corrected + 20 * at, 1, 100 + at as u8)])[PCAP_HEADER..]);
            thread::sleep(Duration::from_millis(20));
        }
        watch.note_after("the input's clock has gone back by");
        let lines = watch.interrupt().json_lines();
        assert!(lines.iter().all(|line| line["alerts"].as_array().unwrap().is_empty()));
        let all_in = lines.iter().find(|line| line["records"] == 120).unwrap();
        assert!(all_in["sketches"]["flows"]["estimate"].as_u64().unwrap() <= 26, "{all_in}");
        assert!(all_in["time"].as_f64().unwrap() < (ahead / 1000 - 1800) as f64);
    }
}

#[test]
fn a_flood_that_is_over_before_a_scrape_still_shows_with_its_key() {
    let sandbox = Sandbox::new();
    let sketch =
        "kind = 'count-min', key = 'dst', top = 3, interval = '1s', alert_above = '50 packet/s'";
    let floods =
        (1..=6).flat_map(|victim| (0..100).map(move |at| (victim * 15_000 + at, 1, victim as u8)));
    sandbox
        .write("d.toml", design(&[("v", sketch)]))
        .write("a.pcap", pcap(floods.chain([(200_000, 1, 9)])));
    let (watch, address) = serve(&sandbox, "a.pcap -d d.toml");
    let page = page_with(&address, "wiresketch_source_up 0");
    assert!(
        page.contains("\nwiresketch_alerts_active{sketch=\"v\"} 0\n")
            && !page.contains("\nwiresketch_alert{")
    );
    for victim in 1..=6 {
        assert!(
            page.contains(&format!(
                "\nwiresketch_alert_age_seconds{{sketch=\"v\",key=\"10.0.1.{victim}\"}} "
            )),
            "{page}"
        );
    }
    watch.interrupt().ok();
}

#[test]
fn a_merged_total_never_falls_and_a_restart_is_named() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "d.toml",
        design(&[("t", "kind = 'count-min', key = 'src', top = 1, alert_above = 4000")]),
    );
    for (name, count, src) in
        [("east", 1000, 1), ("west", 5000, 2), ("few", 100, 3), ("many", 9000, 4), ("more", 7, 5)]
    {
        sandbox.write(name, pcap((0..count).map(|at| (at, src, 1))));
    }
    let (_east, east) = serve(&sandbox, "east -d d.toml --serve-snapshot");
    let (mut source, west) = serve(&sandbox, "west -d d.toml --serve-snapshot");
    let (centre, address) = serve(&sandbox, &format!("--merge {east} {west}"));
    page_with(&address, "wiresketch_keyed_records_total 6000");
    // The second comes back with more than it had, and the third goes on from the second's state.
    for (input, total, said) in [
        ("few", 6100, "; the 5000"),
        ("many --state s", 15_100, "; the 100"),
        ("more --state s", 15_107, ", and goes on"),
    ] {
        source.interrupt().ok();
        source = Running::start(&mut sandbox.command(&format!(
            "watch {input} -d d.toml --serve-snapshot --every 20ms --listen {west}"
        )));
        let page = page_with(&address, &format!("wiresketch_keyed_records_total {total}"));
        assert!(page.contains("\nwiresketch_alert{sketch=\"t\",key=\"10.0.0.2\"} 1\n"), "{page}");
        centre.note_after(&format!("{west}/snapshot has restarted{said}"));
    }
    page_with(
        &address,
        &format!("wiresketch_merge_source_restarts_total{{source=\"http://{west}/snapshot\"}} 3"),
    );
}

#[test]
fn one_source_under_two_names_counts_once() {
    let sandbox = Sandbox::new();
    let (_probe, probe) =
        serve(sandbox.write("a.pcap", pcap([(0, 1, 1); 70])), "a.pcap --serve-snapshot");
    page_with(&probe, "wiresketch_source_up 0");
    let twice = format!("watch --json --merge {probe} {}", probe.replace("127.0.0.1", "localhost"));
    let centre = Running::start(&mut sandbox.command(&twice));
    centre.note_after("is the same source as");
    assert_eq!(serde_json::from_str::<Value>(&centre.line()).unwrap()["records"], 70);
}

/// A server on loopback that gives each client `start`, and then `more` again and again.
fn endless(
    start: Vec<u8>,
    more: Vec<u8>,
    pause: Duration,
) -> (String, std::sync::mpsc::Receiver<()>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (address, (asked, has_asked)) =
        (listener.local_addr().unwrap().to_string(), std::sync::mpsc::channel());
    thread::spawn(move || {
        for mut client in listener.incoming().flatten() {
            drop((client.read(&mut [0; 4096]), asked.send(()), client.write_all(&start)));
            while client.write_all(&more).is_ok() {
                thread::sleep(pause);
            }
        }
    });
    (address, has_asked)
}

#[test]
fn a_reply_without_end_is_cut_off_at_the_size_of_its_design() {
    let sandbox = Sandbox::new();
    sandbox.write("a.pcap", pcap([(0, 1, 1)])).run("run a.pcap --save s").ok();
    let snapshot = std::fs::read(sandbox.path("s")).unwrap();
    for (start, why) in [
        (snapshot, "longer than any snapshot of the design"),
        (Vec::new(), "not a wiresketch snapshot"),
    ] {
        let (address, _) = endless(
            [b"HTTP/1.1 200 OK\r\n\r\n", &start[..]].concat(),
            vec![0; 1 << 16],
            Duration::ZERO,
        );
        let centre =
            Running::start(&mut sandbox.command(&format!("watch --every 5s --merge {address}")));
        assert!(centre.note_after("is down").contains(why));
    }
}

#[test]
fn a_signal_ends_it_while_a_peer_drips_its_reply() {
    let sandbox = Sandbox::new();
    for source in ["--port litex:", "--merge "] {
        let (address, has_asked) = endless(Vec::new(), b"N".to_vec(), Duration::from_secs(8));
        let mut watch = Running::start(&mut sandbox.command(&format!("watch {source}{address}")));
        has_asked.recv().unwrap();
        watch.signal("TERM");
        assert_eq!(eventually(|| watch.child.try_wait().unwrap()).code(), Some(0), "{source}");
    }
}
