//! Measures tests by the faults that they catch. `scripts/mutate-hardware` adds up what it prints.
#![allow(dead_code, reason = "each test program uses its own part")]

pub mod equivalence;
mod induction;
mod module;
pub mod sites;
mod unrolling;

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::{env, fs};

use proptest::test_runner::{RngAlgorithm, TestRng};
use wiresketch_hdl::rtl::{Port, PortKind, Verilog};
use wiresketch_sim::{Compiled, SimError};
use xxhash_rust::xxh3::xxh3_128_with_seed;

use self::equivalence::Verdict;
use self::sites::Mutant;

/// A test fails by an error or by a panic.
pub type Test<'a> = &'a dyn Fn(&Compiled) -> Result<(), SimError>;
/// Tries one test on all the mutants that are left.
pub type Trial<'a> = &'a dyn Fn(Test) -> Result<(), SimError>;

/// A design, and how it is tested.
pub struct Subject<'a> {
    pub name: &'a str,
    /// Its first source is one module, which gets the faults.
    pub verilog: &'a dyn Fn() -> Verilog,
    /// Whether the statement that drives this signal may have one.
    pub may_change: fn(&str) -> bool,
    pub compile: &'a dyn Fn(&Verilog) -> Compiled,
    /// Gives each of its tests a trial.
    pub tests: &'a dyn Fn(Trial),
}

/// Those of a set of mutants, one bit each, that fail alone.
///
/// Mutants that pass together are taken to pass alone, so all that are left cost one run. Two that
/// undo each other are therefore both missed.
pub fn failing(set: u128, passes: &impl Fn(u128) -> bool) -> u128 {
    if set == 0 || passes(set) {
        return 0;
    }
    let lower = (0..set.count_ones() / 2).fold(set, |rest, _| rest ^ 1 << rest.ilog2());
    if lower == set { set } else { failing(lower, passes) | failing(set ^ lower, passes) }
}

/// So many mutants, and the design with all of them behind its input `mutant`.
pub fn mutated(
    mut verilog: Verilog,
    may_change: fn(&str) -> bool,
    count: usize,
    seed: u128,
) -> (Vec<Mutant>, Verilog) {
    let mut rng = TestRng::from_seed(RngAlgorithm::XorShift, &seed.to_le_bytes());
    let text = &mut verilog.sources[0].text;
    let mutants = sites::sample(text, may_change, count, &mut rng);
    *text = sites::apply(text, &mutants);
    verilog.ports.push(Port::new("mutant", count, PortKind::Input));
    (mutants, verilog)
}

fn setting(name: &str) -> Option<String> {
    env::var(name).ok().filter(|value| !value.is_empty())
}

/// Whether a test passes. A panic, which is expected here, prints nothing.
fn passes_quietly(test: impl FnOnce() -> Result<(), SimError>) -> bool {
    let hook = panic::take_hook();
    panic::set_hook(Box::new(|_| ()));
    let outcome = panic::catch_unwind(AssertUnwindSafe(test));
    panic::set_hook(hook);
    outcome.is_ok_and(|end| end.is_ok())
}

impl Subject<'_> {
    /// Those of a set of mutants that are left after all the tests.
    fn left_of(&self, compiled: &Compiled, set: u128) -> u128 {
        let alive = Cell::new(set);
        (self.tests)(&|test| {
            let run = |set: u128| test(&compiled.clone().tied("mutant", set));
            let caught = failing(alive.get(), &|set| passes_quietly(|| run(set)));
            alive.set(alive.get() ^ caught);
            // A test that fails without a fault has caught nothing.
            if caught > 0 { run(0) } else { Ok(()) }
        });
        alive.get()
    }

    /// Prints each mutant's fate, and a row of the table, unless `DESIGNS` leaves the design out.
    pub fn measure(&self) {
        let name = self.name;
        if setting("DESIGNS").is_some_and(|only| only.split(',').all(|own| own != name)) {
            return;
        }
        let number = |name: &str| -> u64 {
            let value = setting(name).and_then(|value| value.parse().ok());
            value.unwrap_or_else(|| panic!("{name} must be a number: run scripts/mutate-hardware"))
        };
        let (count, seed) = (number("MUTANTS") as usize, number("SEED"));
        assert!((2..=128).contains(&count), "MUTANTS is from 2 to 128 for each design");
        let (sound, seed) = ((self.verilog)(), xxh3_128_with_seed(name.as_bytes(), seed));
        // For whoever looks into a survivor.
        let kept = format!("{}/{name}.v", env!("CARGO_TARGET_TMPDIR"));
        fs::write(kept, &sound.sources[0].text).unwrap();
        let (mutants, verilog) = mutated(sound.clone(), self.may_change, count, seed);
        let compiled = (self.compile)(&verilog);

        // One mutant can hide others until it is caught, so the rest meet the tests again.
        let (mut before, mut alive) = (0, u128::MAX >> (128 - count));
        while before != alive {
            (before, alive) = (alive, self.left_of(&compiled, alive));
        }

        let (missed, caught): (Vec<_>, Vec<_>) =
            mutants.into_iter().enumerate().partition(|(index, _)| alive >> index & 1 == 1);
        caught.iter().for_each(|(_, mutant)| println!("{name}: {mutant}: caught"));
        let missed: Vec<Mutant> = missed.into_iter().map(|(_, mutant)| mutant).collect();
        let verdicts = equivalence::verdicts(&sound, &missed);
        for (mutant, verdict) in missed.iter().zip(&verdicts) {
            let text = &sound.sources[0].text;
            match verdict {
                Verdict::Equivalent => println!("{name}: {mutant}: equivalent"),
                Verdict::Unreachable => println!("{name}: {mutant}: equivalent from power-up"),
                Verdict::Open => println!("{name}: {mutant}: SURVIVED in {}", mutant.quote(text)),
            }
        }
        let equivalent = verdicts.iter().filter(|&&own| own != Verdict::Open).count();
        println!("| `{name}` | {} | {equivalent} | {} |", caught.len(), missed.len() - equivalent);
    }
}
