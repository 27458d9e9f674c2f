//! Measures the co-simulation tests by the faults that they catch.

use proptest::test_runner::{RngAlgorithm, TestRng};
use wiresketch_hdl::proofs;
use xxhash_rust::xxh3::xxh3_128_with_seed;

use crate::designs::{self, compile_verilog};
use crate::mutants::equivalence::{Verdict, verdicts};
use crate::mutants::{Subject, Trial, failing, mutated, sites};
use crate::sketches::{CHECKS, SUITES};
use crate::slow;
use crate::streams::{each_seeded_stream, each_stream, play};

#[test]
#[ignore = "takes long: scripts/mutate-hardware runs it"]
fn mutants_of_fast_cores() {
    for suite in SUITES.iter().filter(|suite| suite.mutated) {
        let layout = &(suite.layout)();
        let tests = |trial: Trial| {
            CHECKS.iter().for_each(|check| trial(&|core| check(layout, core)).unwrap());
            let played = each_stream(layout, suite.cases, |stream| {
                trial(&|core| play(layout, core, stream, |_| {}))
            });
            assert_eq!(played, Ok(()), "{}", suite.name);
        };
        let subject = Subject {
            name: suite.name,
            verilog: &|| proofs::flat(layout),
            may_change: |_| true,
            compile: &|verilog| compile_verilog(layout, verilog),
            tests: &tests,
        };
        subject.measure();
    }
}

/// Its sketches are those of a fast core, so the faults go into all the rest.
#[test]
#[ignore = "takes long: scripts/mutate-hardware runs it"]
fn mutants_of_a_slow_core() {
    let layout = &slow::thorough();
    let tests = |trial: Trial| {
        slow::THOROUGH_CHECKS.iter().for_each(|check| trial(&|core| check(layout, core)).unwrap());
        let played = each_seeded_stream(slow::THOROUGH_CASES, |stream| {
            trial(&|core| play(layout, core, stream, |_| {}))
        });
        assert_eq!(played, Ok(()));
    };
    let subject = Subject {
        name: "slow",
        verilog: &|| proofs::flat(layout),
        may_change: |signal| !signal.contains("_sketch_") || signal.contains("_kept_row_"),
        compile: &|verilog| compile_verilog(layout, verilog),
        tests: &tests,
    };
    subject.measure();
}

#[test]
fn the_same_seed_draws_the_same_mutants() {
    let text = proofs::flat(&designs::lanes(2)).sources.remove(0).text;
    let draw = || {
        sites::sample(&text, |_| true, 128, &mut TestRng::deterministic_rng(RngAlgorithm::XorShift))
    };
    let mutated = sites::apply(&text, &draw());
    assert!(mutated == sites::apply(&text, &draw()));
    assert_eq!(mutated.matches("(mutant[").count(), 128);
}

#[test]
fn halving_finds_just_the_mutants_that_fail_alone() {
    let passes = |set: u128| set & (1 << 127 | 0b1001) == 0 && set & 0b110 != 0b110;
    assert_eq!(failing(u128::MAX, &passes), 1 << 127 | 0b1001);
}

/// A check that called every mutant equivalent would make any tests look good.
#[test]
fn no_mutant_that_a_stream_catches_is_shown_to_be_equivalent() {
    let layout = designs::layout(designs::IPV4, "hll dst-port buckets=16");
    let (mutants, verilog) =
        mutated(proofs::flat(&layout), |_| true, 8, xxh3_128_with_seed(b"", 1));
    let compiled = compile_verilog(&layout, &verilog);
    let fails = |at: usize| {
        let core = compiled.clone().tied("mutant", 1 << at);
        each_stream(&layout, 1, |stream| play(&layout, &core, stream, |_| {})).is_err()
    };
    let caught: Vec<_> = (0..8).filter(|&at| fails(at)).map(|at| mutants[at].clone()).collect();
    assert!(caught.len() >= 4);
    assert_eq!(verdicts(&proofs::flat(&layout), &caught), vec![Verdict::Open; caught.len()]);
}
