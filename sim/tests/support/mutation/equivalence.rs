//! Has Yosys show that a mutant cannot be told from the sound design.
//!
//! The logic around the fault is unrolled for a few clocks, from any state at all, with the fault
//! starting on clock 0 and again with it starting on clock 1. If it never shows at a port or a RAM,
//! and both end in the same state, then an older fault leaves no trace, however long it lasts.
//! What that leaves open goes to [`induction`].

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap, HashMap, HashSet};

use wiresketch_hdl::rtl::Verilog;

use super::induction;
use super::module::{Module, Statement};
use super::sites::{self, Mutant};
use crate::support::Folder;

/// Each try: the clocks within which the fault must die out, and how many values of the sound
/// design the solver works out beside those that the fault reaches. All others are free.
const TRIES: [(i32, usize); 3] = [(1, 300), (4, 600), (8, 3000)];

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
fn unrolled<'a>(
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
    let (mut seen, mut wires, mut assignments) = (HashSet::new(), String::new(), String::new());
    while let Some(Reverse((distance, own))) = waiting.pop() {
        if !seen.insert(own) {
            continue;
        }
        wires += &format!("wire [{}:0] {};\n", module.widths[own.signal] - 1, own.name());
        // A solver cannot invert the hash in any useful time, so its values are free too.
        let is_apart = value(own.signal, own.clock, Some(0)).since.is_none();
        let is_free = is_apart && (budget == 0 || own.signal.starts_with("hash_"));
        let Some(driver) = drivers.get(own.signal).filter(|_| !is_free) else { continue };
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
        "module unrolled(output differs);\n{wires}{assignments}assign differs = |{{1'b0{unequal}}};\nendmodule\n"
    )
}

/// Whether each mutant reaches no output once the design is single gates. As in synthesis, a
/// register that is never given any value but one is taken to start with it.
fn unused(sound: &Verilog, mutants: &[Mutant]) -> Vec<bool> {
    let folder = Folder::of(sound);
    let parts = sound.sources[1..].iter();
    let parts: String =
        parts.map(|part| format!("read_verilog -lib {}; ", part.file_name())).collect();
    folder.write("mutated", &sites::apply(&sound.sources[0].text, mutants));
    let mut script = format!(
        "{parts}read_verilog mutated; proc; cd {}
         opt; techmap; opt_expr; opt_clean; splitnets -ports w:mutant\n",
        sound.top
    );
    script.extend((0..mutants.len()).map(|at| {
        format!("tee -q -o used_{at} select -list w:mutant?{at}? %a %co1 c:* o:* %u %i\n")
    }));
    folder.yosys(&script);
    (0..mutants.len()).map(|at| folder.read(&format!("used_{at}")).trim().is_empty()).collect()
}

/// Whether each mutant is shown to be equivalent.
pub fn shown(sound: &Verilog, mutants: &[Mutant]) -> Vec<bool> {
    if mutants.is_empty() {
        return Vec::new();
    }
    let (module, folder) = (Module::new(&sound.sources[0].text), Folder::new());
    let mut shown = unused(sound, mutants);
    for each in TRIES {
        let open: Vec<usize> = (0..mutants.len()).filter(|&at| !shown[at]).collect();
        let prove = |&at: &usize| {
            folder.write(&format!("{at}.v"), &unrolled(&module, &mutants[at], each));
            format!("design -reset; read_verilog {at}.v; tee -q -o {at} sat -prove differs 0\n")
        };
        folder.yosys(&open.iter().map(prove).collect::<String>());
        for at in open {
            shown[at] = folder.read(&at.to_string()).contains("no model found: SUCCESS!");
        }
    }
    let open: Vec<usize> = (0..mutants.len()).filter(|&at| !shown[at]).collect();
    let proved = induction::proved(&module, open.iter().map(|&at| &mutants[at]));
    open.into_iter().zip(proved).for_each(|(at, proved)| shown[at] = proved);
    shown
}
