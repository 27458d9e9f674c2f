//! The parser for more than a byte on each clock, frame by frame against the capture reader.

use std::collections::BTreeMap;

use crate::parser::{
    Check, EVERY_FIELD, FEW_FIELDS, Parser, any_frames, by_rule, offloaded, public_captures,
    with_tunnels,
};
use crate::traffic::{self, Frame};

const WIDTHS: [usize; 6] = [32, 64, 128, 256, 512, 1024];

fn parser(bits: usize, design: &str) -> Parser {
    Parser::new(&format!("frame_bits = {bits}\n{design}"))
}

/// One of each width, one that opens tunnels, and one that reads little.
fn parsers() -> Vec<Parser> {
    let others = [parser(512, &with_tunnels(EVERY_FIELD)), parser(64, FEW_FIELDS)];
    WIDTHS.into_iter().map(|bits| parser(bits, EVERY_FIELD)).chain(others).collect()
}

/// What is asked of each: random frames, frames by rule, every length up to 300 bytes, and very long
/// frames.
pub fn checks() -> Vec<Check> {
    let samples = traffic::samples(100);
    let lengths = samples.iter().flat_map(|whole| {
        let bytes = move |length| whole.iter().copied().cycle().take(length).collect();
        (1..=300).map(move |length| Frame::good(bytes(length)))
    });
    let frames: Vec<Frame> = lengths.chain(offloaded([9018, 65_549, 65_550, 131_086])).collect();
    let mut checks = any_frames(200, 80);
    checks.extend(by_rule(60));
    checks.push(Box::new(Parser::counts_what_only_the_reader_follows_as_not_ip));
    checks.push(Box::new(Parser::refuses_a_pseudowire_that_starts_like_ip));
    checks.push(Box::new(move |parser| {
        let counts = parser.check(1, &frames, 0);
        let outcomes = ["keyed", "truncated", "malformed", "not-ip", "too-deep"];
        assert!(outcomes.iter().all(|outcome| counts[outcome] > 100), "{counts:?}");
    }));
    checks
}

#[test]
fn any_frames_give_the_readers_keys_or_are_past_the_bound_and_none_disturbs_the_next() {
    let parsers = parsers();
    checks().iter().for_each(|check| parsers.iter().for_each(check));
}

#[test]
fn generated_frames_are_often_opened_within_the_bound() {
    let opening = parser(512, &with_tunnels(EVERY_FIELD));
    let shut = wiresketch_model::Design::parse(EVERY_FIELD).unwrap();
    let mut frames = traffic::some(8000, traffic::frame());
    frames.retain(|frame| frame.expected(&shut) != frame.expected(&opening.layout.design));
    let counts = opening.check(2, &frames, 0);
    assert!(counts["keyed"] > 100 && counts["too-deep"] > 100, "{counts:?}");
}

#[test]
#[ignore = "needs WIRESKETCH_CAPTURES"]
fn public_captures_give_the_readers_keys_at_every_width() {
    let captures = public_captures();
    for parser in parsers() {
        let mut traffic = BTreeMap::from([("keyed", 0), ("too-deep", 0)]);
        for (name, frames) in &captures {
            let counts = parser.check(3, frames, 0);
            if let Some(count) = counts.get("too-deep") {
                println!("{name}: {count} of {} are too deep", frames.len());
            }
            for (outcome, count) in counts.into_iter().filter(|_| name.starts_with("traffic/")) {
                *traffic.entry(outcome).or_default() += count;
            }
        }
        println!("{} bits: {traffic:?}", parser.layout.design.frame_bits());
        assert!(traffic["keyed"] > 20_000 && 1000 * traffic["too-deep"] <= traffic["keyed"]);
    }
}
