//! The batch path against the scalar one, in cases that random streams reach only now and then.

use wiresketch_model::{Design, Flow, Ipv4Flow, KeyKind, Packed, Record, Sketches, Snapshot};

use crate::support::{design, items, only, table};

fn assert_batch_equals_scalar(design: &Design, records: &[Record]) {
    let (mut batched, mut scalar) = (Sketches::new(design), Sketches::new(design));
    batched.add_batch(records);
    records.iter().for_each(|record| _ = scalar.add(record));
    let (mut from_packed, mut packed) = (Sketches::new(design), Packed::default());
    packed.extend(records);
    from_packed.add_packed(&packed);
    let [batched, from_packed, scalar] =
        [batched, from_packed, scalar].map(|sketches| Snapshot::new(sketches).to_bytes());
    assert!(batched == scalar, "{design:?}");
    assert!(from_packed == scalar, "packed, {design:?}");
}

#[test]
fn a_record_that_differs_from_a_plain_packet_in_one_field_keeps_it() {
    let changes: [fn(&mut Record); 9] = [
        |record| record.item = 7,
        |record| record.packets = 0,
        |record| record.packets = 5,
        |record| record.bytes = 1 << 32,
        |record| record.time_ns = 0,
        |record| record.flow.vlan = Some(5),
        |record| record.flow.tcp_flags = Some(2),
        |record| record.flow.ipv6 = true,
        |record| record.flow = Flow::v6((1 << 40).into(), 2.into()),
    ];
    let plain = Record::packet(9, Flow::v4(1.into(), 2.into()).with_ports(6, 3, 4), 40);
    for change in changes {
        let mut records = [plain; 70];
        records.iter_mut().skip(1).step_by(3).for_each(change);
        for key in ["flow", "item", "vlan+tcp-flags"] {
            for weight in ["packets", "bytes"] {
                let sizes = format!("key = '{key}'; weight = '{weight}'; counter_bits = 64");
                assert_batch_equals_scalar(&design("count-min", &sizes), &records);
            }
        }
    }
}

#[test]
fn every_key_is_hashed_alike_in_a_mix_of_ipv4_and_ipv6() {
    let record = |index: u128| {
        let src = index.wrapping_mul(0x9e37_79b9_7f4a_7c15_f39c_c060_5ced_c835);
        let dst = if index.is_multiple_of(5) { src } else { src.rotate_left(41) };
        let flow = match index % 3 {
            0 => Flow::v6(src.into(), dst.into()),
            _ => Flow::v4((src as u32).into(), (dst as u32).into()),
        };
        Record::packet(0, flow.with_ports(6, (src >> 40) as u16, (src >> 60) as u16), 40)
    };
    let records: Vec<Record> = (0..100).map(record).collect();
    for key in ["flow", "biflow", "src/20/100", "dst/31/127", "pair/30/70", "dst-port"] {
        for (kind, sizes) in [("hll", "buckets = 256"), ("count-min", "columns = 64")] {
            assert_batch_equals_scalar(&design(kind, &format!("key = '{key}'; {sizes}")), &records);
        }
    }
}

#[test]
fn a_counter_saturates_after_many_chunks_that_had_room() {
    for top in [0, 1] {
        let sizes = format!("key = 'item'; columns = 8; counter_bits = 9; top = {top}");
        assert_batch_equals_scalar(&design("count-min", &sizes), &[Record::item(7); 600]);
    }
}

#[test]
fn a_counter_that_was_loaded_nearly_full_saturates() {
    let mut sketches = items(1, "count-min", "rows = 1; columns = 8; counter_bits = 9");
    (0..8).for_each(|column| sketches.parts_mut()[0].write(0, column, &[510]).unwrap());
    sketches.add_batch(&[Record::item(7); 64]);
    assert_eq!(table(only(&sketches), 0).concat().into_iter().max(), Some(511));
}

#[test]
fn a_flow_counts_as_one_packet() {
    let (src, dst) = ([10, 0, 0, 1].into(), [10, 0, 0, 2].into());
    let mut sketches = Sketches::new(&design("count-min", "key = 'flow'"));
    sketches.add_flows(&[Ipv4Flow::new(src, dst, 6, 1000, 443); 70]);
    let key = KeyKind::Flow.of(&Record::packet(0, Flow::v4(src, dst).with_ports(6, 1000, 443), 0));
    assert_eq!(only(&sketches).point(&key), 70);
}
