//! Frames that are made by rule. A wide parser has logic of its own for each place at which a header
//! can stand, and chance seldom brings a rare value to a rare place.

use fastrand::Rng;

use crate::traffic::{self, Frame};

fn tagged(frame: &[u8], tags: usize) -> Vec<u8> {
    [&frame[..12], &[0x81, 0, 0x2a, 0xb5].repeat(tags), &frame[12..]].concat()
}

/// So many frames behind up to four more tags, with each bit of their headers turned over in turn.
pub fn neighbours(count: usize) -> Vec<Frame> {
    let near = |(at, sample): (usize, Vec<u8>)| {
        let whole = tagged(&sample[..sample.len().min(200)], [0, 0, 1, 2, 3, 4][at % 6]);
        (8 * 12..8 * whole.len().min(120)).map(move |bit| {
            let mut bytes = whole.clone();
            bytes[bit / 8] ^= 1 << (bit % 8);
            Frame::good(bytes)
        })
    };
    traffic::samples(count).into_iter().enumerate().flat_map(near).collect()
}

/// Each header of the link behind each number of tags, whole and with each bit turned over.
pub fn link_stacks() -> Vec<Frame> {
    let packets = [1, 2, 3, 4, 5, 6, 7, 8, 9].map(|number| Frame::shortest(number).bytes);
    let mut frames = Vec::new();
    for (kind, ppp) in [([8, 0], 0x21), ([0x86, 0xdd], 0x57)] {
        let plain = packets.iter().find(|bytes| bytes[12..14] == kind).unwrap();
        let headers: [&[&[u8]]; 8] = [
            &[&kind],
            &[&[0x88, 0xa8, 0, 7], &kind],
            &[&[0x91, 0, 0, 7], &kind],
            &[&[0x88, 0x47, 0, 6, 0x41, 0x40]],
            &[&[0x88, 0x48, 0, 6, 0x40, 0x40, 0, 7, 0x41, 0x40]],
            &[&[0x88, 0x64, 0x11, 0, 0, 1, 0, 50, 0, ppp]],
            &[&[0x88, 0x64, 0x11, 0, 0, 1, 0, 50, 2, 0x81, 0, 6, 0x41, 0x40]],
            &[&[0x05, 0xdc, 0xaa, 0xaa, 3, 0, 0, 0], &kind],
        ];
        for (header, tags) in headers.iter().flat_map(|own| (0..7).map(move |tags| (own, tags))) {
            let header = header.concat();
            let whole = tagged(&[&plain[..12], &header, &plain[14..]].concat(), tags);
            for bit in 0..8 * (header.len() + 1) {
                let mut bytes = whole.clone();
                bytes[12 + 4 * tags + bit / 8] ^= 1 << (bit % 8);
                frames.push(Frame::good(bytes));
            }
            frames.push(Frame::good(whole));
        }
    }
    frames
}

/// Every pair of IPv6's extension headers of up to ten units each, each of them alone, and one
/// before every protocol.
pub fn extension_pairs() -> Vec<Frame> {
    let mut rng = Rng::with_seed(1);
    let each =
        [0, 43, 44, 51, 60].into_iter().flat_map(|kind| (0..10).map(move |size| (kind, size)));
    let each: Vec<(u8, u8)> = each.collect();
    let usual = [6, 6, 17, 132, 60];
    let alone =
        each.iter().flat_map(|&one| usual.repeat(4).into_iter().map(move |last| (vec![one], last)));
    let before_any =
        (0..6).flat_map(|size| (0..=u8::MAX).map(move |last| (vec![(60, size)], last)));
    let pairs = each.iter().flat_map(|&one| each.iter().map(move |&other| vec![one, other]));
    let pairs = pairs.zip(usual.into_iter().chain([6, 17]).cycle());
    let frame = |(headers, last): (Vec<(u8, u8)>, u8)| {
        let mut packet: Vec<u8> = (0..240).map(|_| rng.u8(..)).collect();
        let (mut next_at, mut at) = (6, 40);
        for (kind, size) in headers {
            (packet[next_at], packet[at + 1], next_at) = (kind, size, at);
            if kind == 44 {
                (packet[at + 2], packet[at + 3]) = (0, rng.u8(..9));
            }
            at += match kind {
                44 => 8,
                51 => 4 * (usize::from(size) + 2),
                _ => 8 * (usize::from(size) + 1),
            };
        }
        let end = at + rng.usize(..24);
        let [stated, cut] = [[end, 240], [240, end], [240, 240]][rng.usize(..3)];
        (packet[0], packet[next_at]) = (0x60, last);
        packet[4..6].copy_from_slice(&(stated as u16 - 40).to_be_bytes());
        Frame::good(tagged(&[&[2; 12][..], &[0x86, 0xdd], &packet[..cut]].concat(), rng.usize(..6)))
    };
    alone.chain(before_any).chain(pairs).map(frame).collect()
}
