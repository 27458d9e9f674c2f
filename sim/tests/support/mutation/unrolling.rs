//! The claim that a fault has no effect from any state at all.
//!
//! The logic around the fault is unrolled for a few clocks, with the fault starting on clock 0 and
//! again with it starting on clock 1. If it never shows at a port or a RAM, and both end in the same
//! state, then an older fault leaves no trace, however long it lasts.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap, HashMap, HashSet};

use super::module::{Module, Statement};
use super::sites::Mutant;

/// Gives up after so many conflicts.
pub const PROOF: &str = "strash; dsat -C 20000";

/// Each try: the clocks within which the fault must die out, and how many values of the sound
/// design the solver works out beside those that the fault reaches. All others are free.
pub const TRIES: [(i32, usize); 3] = [(1, 300), (4, 600), (8, 3000)];

/// A signal on one clock, with the clock on which the fault began, if that can have changed it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Value<'a> {
    signal: &'a str,
    clock: i32,
    since: Option<i32>,
}

impl Value<'_> {
    fn name(self) -> String {
        let world = self.since.map_or("sound".to_owned(), |since| format!("since{since}"));
        format!("{world}_at{}_{}", self.clock, self.signal).replace('-', "m")
    }
}

/// The signals that a fault may have changed, so many clocks after it began.
fn reach<'a>(module: &Module<'a>, mutant: &Mutant, clocks: i32) -> Vec<BTreeSet<&'a str>> {
    let driven = |changed: &BTreeSet<&str>, is_clocked: bool| -> Vec<&'a str> {
        let reads = |own: &Statement| module.names(own).any(|name| changed.contains(name));
        let kind = module.statements.iter().filter(|own| own.is_clocked == is_clocked);
        kind.filter(|own| own.target == mutant.target || reads(own)).map(|own| own.target).collect()
    };
    let (mut all, mut changed) = (Vec::new(), BTreeSet::new());
    for _ in 0..=clocks {
        let mut count = usize::MAX;
        while count != changed.len() {
            count = changed.len();
            changed.extend(driven(&changed, false));
        }
        let registers = driven(&changed, true).into_iter().collect();
        all.push(std::mem::replace(&mut changed, registers));
    }
    all
}

/// A module without state, whose `differs` is 1 if the fault shows or lingers.
pub fn miter<'a>(
    module: &Module<'a>,
    mutant: &Mutant,
    (clocks, mut budget): (i32, usize),
) -> String {
    let reach = reach(module, mutant, clocks);
    let drivers: HashMap<&str, &Statement> =
        module.statements.iter().map(|own| (own.target, own)).collect();
    let value = |signal: &'a str, clock: i32, since: Option<i32>| {
        let reached =
            |&since: &i32| clock >= since && reach[(clock - since) as usize].contains(signal);
        Value { signal, clock, since: since.filter(reached) }
    };
    let shown =
        (0..=clocks).flat_map(|clock| module.outputs.iter().map(move |&port| (port, clock)));
    let shown = shown.map(|(port, clock)| [Some(0), None].map(|since| value(port, clock, since)));
    let registers = reach[clocks as usize].iter().filter(|name| drivers[*name].is_clocked);
    let left = registers.map(|name| [0, 1].map(|since| value(name, clocks, Some(since))));
    let pairs: Vec<[Value; 2]> = shown.chain(left).filter(|[a, b]| a != b).collect();

    // The nearest values come first. A wide one counts as far, so control is followed further back.
    let mut waiting: BinaryHeap<_> = pairs.iter().flatten().map(|&own| Reverse((0, own))).collect();
    let (mut seen, mut inputs) = (HashSet::new(), String::new());
    let (mut wires, mut assignments) = (String::new(), String::new());
    while let Some(Reverse((distance, own))) = waiting.pop() {
        if !seen.insert(own) {
            continue;
        }
        let declared = format!("[{}:0] {}", module.widths[own.signal] - 1, own.name());
        // A solver cannot invert the hash in any useful time, so its values are free too.
        let is_apart = value(own.signal, own.clock, Some(0)).since.is_none();
        let is_free = is_apart && (budget == 0 || own.signal.contains("_round_"));
        let Some(driver) = drivers.get(own.signal).filter(|_| !is_free) else {
            inputs += &format!(", input {declared}");
            continue;
        };
        wires += &format!("wire {declared};\n");
        budget -= usize::from(is_apart);
        let expression = match own.since.is_some() && own.signal == mutant.target {
            true => mutant.expression(module.text, "1'b1"),
            false => module.text[driver.expression.clone()].to_owned(),
        };
        let expression = module.renamed(&expression, |signal| {
            let read = value(signal, own.clock - i32::from(driver.is_clocked), own.since);
            let step = if module.widths[signal] > 8 { 8 } else { 1 };
            waiting.push(Reverse((distance + step, read)));
            read.name()
        });
        assignments += &format!("assign {} = {expression};\n", own.name());
    }
    let unequal: String =
        pairs.iter().map(|[a, b]| format!(", {} != {}", a.name(), b.name())).collect();
    format!(
        "module miter(output differs{inputs});\n{wires}{assignments}assign differs = |{{1'b0{unequal}}};\nendmodule\n"
    )
}
