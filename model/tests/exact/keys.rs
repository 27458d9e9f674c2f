//! Keys: what each kind takes from a record, and their text.

use proptest::prelude::*;
use wiresketch_model::{Flow, KeyKind, Record};

use crate::support::config;

fn record(src: &str, dst: &str, protocol: u8) -> Record {
    let flow = Flow::between(src.parse().unwrap(), dst.parse().unwrap()).unwrap();
    let mut record = Record::packet(0, flow.with_ports(protocol, 5000, 443), 40);
    record.item = u64::MAX - 1;
    if protocol == 6 {
        (record.flow.vlan, record.flow.tcp_flags) = (Some(100), Some(0x12));
    }
    record
}

fn kind(text: &str) -> KeyKind {
    text.parse().unwrap()
}

#[test]
fn each_kind_takes_its_part_of_a_record() {
    let records =
        [record("198.51.100.7", "192.0.2.255", 6), record("2001:db8:1:2::3", "ff02::1", 99)];
    let v6_flow = "99 [2001:db8:1:2::3]:5000 > [ff02::1]:443";
    for (name, wanted) in [
        ("flow", ["tcp 198.51.100.7:5000 > 192.0.2.255:443", v6_flow]),
        ("biflow", ["tcp 192.0.2.255:443 > 198.51.100.7:5000", v6_flow]),
        ("src", ["198.51.100.7", "2001:db8:1:2::3"]),
        ("dst", ["192.0.2.255", "ff02::1"]),
        ("pair", ["198.51.100.7 > 192.0.2.255", "2001:db8:1:2::3 > ff02::1"]),
        ("src/0", ["0.0.0.0/0", "::/0"]),
        ("dst/25", ["192.0.2.128/25", "ff02::/25"]),
        ("src/48", ["198.51.100.7", "2001:db8:1::/48"]),
        ("pair/8/64", ["198.0.0.0/8 > 192.0.0.0/8", "2001:db8:1:2::/64 > ff02::/64"]),
        ("dst-port", ["443"; 2]),
        ("item", ["18446744073709551614"; 2]),
        ("src-port", ["5000"; 2]),
        ("protocol", ["tcp", "99"]),
        ("vlan", ["100", "0"]),
        ("tcp-flags", ["SYN|ACK", "none"]),
        ("dst/24+protocol+src-port", ["192.0.2.0/24 + tcp + 5000", "ff02::/24 + 99 + 5000"]),
        ("dst-port+src-port", ["443 + 5000"; 2]),
        ("dst/8+src/48", ["192.0.0.0/8 + 198.51.100.7", "ff00::/8 + 2001:db8:1::/48"]),
        (
            "vlan+biflow",
            ["100 + tcp 192.0.2.255:443 > 198.51.100.7:5000", &format!("0 + {v6_flow}")],
        ),
    ] {
        let kind = kind(name);
        assert_eq!(kind.to_string(), name);
        for (record, text) in records.iter().zip(wanted) {
            let key = kind.of(record);
            assert_eq!(kind.format(&key), text);
            assert_eq!((kind.parse_key(text), kind.of(&key.record())), (Ok(key), key));
        }
    }
}

#[test]
fn keys_and_kinds_are_read_as_people_write_them() {
    assert_eq!([kind(" DST_Port "), kind("src/32/128")], [KeyKind::DstPort, kind("src")]);
    let flow = |text| KeyKind::Flow.parse_key(text).unwrap();
    assert_eq!(flow("UDP,10.0.0.1:1->10.0.0.2:2"), flow("17 10.0.0.1:1 10.0.0.2:2"));
    assert_eq!(kind("src/24").parse_key("10.0.0.9"), kind("src/24").parse_key("10.0.0.0/24"));
}

#[test]
fn a_key_has_one_form() {
    let item = |text| KeyKind::Item.parse_key(text).unwrap();
    assert_eq!(item(" 2001:DB8:0::1 "), item("2001:db8::1"));
    let plain = record("10.0.0.1", "10.0.0.2", 6);
    let mut wide = plain;
    (wide.flow.src, wide.flow.dst) = (wide.flow.src | 1 << 32, wide.flow.dst | 1 << 127);
    assert_eq!(KeyKind::Flow.of(&wide), KeyKind::Flow.of(&plain));
}

#[test]
fn what_is_no_key_is_refused() {
    let joined = ["src+", "src+src/8", "flow+protocol", "pair+dst", "item+vlan", "vlan/8+src"];
    let single =
        ["", "flow/24", "biflow/8", "item/8", "dst-port/8", "src/129", "src/33/64", "dst/x"];
    for text in single.into_iter().chain(joined) {
        assert!(text.parse::<KeyKind>().is_err(), "{text}");
    }
    for (name, text) in [
        ("src", "10.0.0.1 10.0.0.2"),
        ("src/24", "10.0.0.0/16"),
        ("pair", "10.0.0.1"),
        ("pair", "10.0.0.1 > ::1"),
        ("flow", "quic 10.0.0.1:1 > 10.0.0.2:2"),
        ("dst-port", "65536"),
        ("vlan", "4096"),
        ("tcp-flags", "SYN|SIN"),
        ("dst+dst-port", "10.0.0.1"),
        ("src+dst", "10.0.0.1 + ::1"),
    ] {
        let error = kind(name).parse_key(text).unwrap_err().to_string();
        assert!(error.starts_with(&format!("{text:?} is not a {name} key, such as")), "{error}");
    }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn both_directions_are_one_biflow(ends in prop::array::uniform2((0..3u32, 0..3u16))) {
        let key = |[(src, src_port), (dst, dst_port)]: [(u32, u16); 2], kind: KeyKind| {
            let flow = Flow::v4(src.into(), dst.into()).with_ports(6, src_port, dst_port);
            kind.of(&Record::packet(0, flow, 0))
        };
        let (back, mut sorted) = ([ends[1], ends[0]], ends);
        sorted.sort();
        prop_assert_eq!([ends, back].map(|ends| key(ends, KeyKind::Biflow)), [key(sorted, KeyKind::Flow); 2]);
    }
}
