//! Text from an input never steers a terminal, in any output.

use crate::support::{Sandbox, design, pcap};

/// Escape, bell, delete, the one-byte escape of C1, and a turn of direction.
const STEERING: [char; 5] = ['\x1b', '\x07', '\x7f', '\u{9b}', '\u{202e}'];

#[test]
fn those_of_a_key_are_spelt_out_and_json_gives_them_back() {
    let sandbox = Sandbox::new();
    let key = format!("a{}z", String::from_iter(STEERING));
    sandbox.write("d.toml", design(&[("w", "kind = 'count-min', key = 'item', top = 3")]));
    sandbox.write("a.txt", format!("{key}\n"));
    for command in ["run", "run --csv", "run --every 1", "watch --csv", "report --out -"] {
        let text = sandbox.run(&format!("{command} a.txt --lines -d d.toml")).ok().stdout;
        assert!(text.contains(r"a\u{1b}\u{7}\u{7f}\u{9b}\u{202e}z"), "{command}: {text}");
        assert!(!text.contains(STEERING), "{command}");
    }
    let json = sandbox.run("run a.txt --lines -d d.toml --json");
    assert!(!json.stdout.contains(STEERING));
    assert_eq!(json.json()["sketches"]["w"]["top"][0]["key"], key);
}

#[test]
fn those_of_a_name_or_a_header_are_spelt_out_in_warnings_and_errors() {
    let sandbox = Sandbox::new();
    let (name, capture) = (String::from_iter(STEERING), pcap([(0, 1, 1), (1, 2, 1)]));
    sandbox.write(&name, &capture[..capture.len() - 5]);
    sandbox.write("a.csv", format!("src,x{name}\n10.0.0.1,1\n"));
    sandbox.write("d.toml", format!("[[sketch]]\nkind = '{name}'"));
    for arguments in [
        format!("run {name}"),
        format!("report {name} --out -"),
        format!("run no{name}"),
        "run a.csv".to_owned(),
        "run a.csv -d d.toml".to_owned(),
    ] {
        let said = sandbox.run(&arguments);
        assert!(!said.stderr.is_empty(), "{arguments:?}");
        assert!(!said.stderr.contains(STEERING) && !said.stdout.contains(STEERING), "{said:?}");
    }
}
