//! The claim that a mutant differs from the sound design only in states that neither can reach.
//!
//! Both start with every register at 0. Only the logic near the fault is kept, and what comes into
//! it may be anything. Whatever leaves it must be the same in both, for ever.

use std::collections::{BTreeSet, HashMap, VecDeque};

use super::module::{Module, Statement};
use super::sites::Mutant;

/// Each try: the fault is followed through a number of signals in this range, to where the fewest bits
/// carry it on, and so many other signals are worked out.
pub const TRIES: [Try; 3] = [((1, 60), 100), ((12, 24), 200), ((80, 100), 300)];
pub type Try = ((usize, usize), usize);

/// Merges the registers that are provably equal, and searches for an invariant for so many seconds.
pub const PROOF: &str = "strash; scleanup; scorr -C 100; pdr -T 3";

/// Some of the signals that a fault can change, the nearest first, and those of them that are read
/// anywhere else.
fn reach<'a>(
    module: &Module<'a>,
    mutant: &Mutant,
    (least, most): (usize, usize),
) -> [BTreeSet<&'a str>; 2] {
    let mut readers = HashMap::<&str, Vec<&'a str>>::new();
    for own in &module.statements {
        module.names(own).for_each(|name| readers.entry(name).or_default().push(own.target));
    }
    let readers = |name: &str| readers.get(name).into_iter().flatten().copied();
    let first = module.widths.get_key_value(mutant.target.as_str()).map(|(name, _)| *name);
    let (mut waiting, mut order) = (VecDeque::from_iter(first), Vec::new());
    while let Some(name) = waiting.pop_front().filter(|_| order.len() < most) {
        if !order.contains(&name) {
            order.push(name);
            waiting.extend(readers(name));
        }
    }
    let cut = |count: usize| {
        let reached: BTreeSet<&str> = order[..count].iter().copied().collect();
        let leaves = |name: &&str| {
            module.outputs.contains(name) || readers(name).any(|own| !reached.contains(own))
        };
        let shown = reached.iter().copied().filter(leaves).collect();
        [reached, shown]
    };
    let cuts = (least.min(order.len())..=order.len()).rev().map(cut);
    cuts.min_by_key(|[_, shown]| shown.iter().map(|own| module.widths[own]).sum::<usize>()).unwrap()
}

/// A module whose `differs` is 1 when the fault shows. What the fault can reach is there twice.
pub fn miter<'a>(module: &Module<'a>, mutant: &Mutant, (range, mut budget): Try) -> String {
    let [reach, shown] = reach(module, mutant, range);
    let drivers: HashMap<&str, &Statement> =
        module.statements.iter().map(|own| (own.target, own)).collect();
    let name = |(signal, is_faulty): (&str, bool)| match is_faulty {
        true => format!("faulty_{signal}"),
        false => format!("sound_{signal}"),
    };
    let mut waiting: VecDeque<_> = [mutant.target.as_str()]
        .into_iter()
        .chain(shown.iter().copied())
        .flat_map(|signal| [(signal, false), (signal, true)])
        .collect();
    let (mut seen, mut inputs) = (BTreeSet::new(), String::new());
    let (mut wires, mut statements) = (String::new(), String::new());
    while let Some((signal, is_faulty)) = waiting.pop_front() {
        if !seen.insert((signal, is_faulty)) {
            continue;
        }
        let (own, high) = (name((signal, is_faulty)), module.widths[signal] - 1);
        let is_apart = !reach.contains(signal);
        let is_free = is_apart && (budget == 0 || signal.contains("_round_"));
        let Some(driver) = drivers.get(signal).filter(|_| !is_free) else {
            inputs += &format!(", input [{high}:0] {own}");
            continue;
        };
        budget -= usize::from(is_apart);
        let expression = match is_faulty && signal == mutant.target {
            true => mutant.expression(module.text, "1'b1"),
            false => module.text[driver.expression.clone()].to_owned(),
        };
        let expression = module.renamed(&expression, |read| {
            let read = (read, is_faulty && reach.contains(read));
            waiting.push_back(read);
            name(read)
        });
        if driver.is_clocked {
            wires += &format!("reg [{high}:0] {own} = 0;\n");
            statements += &format!("always @(posedge clk) {own} <= {expression};\n");
        } else {
            wires += &format!("wire [{high}:0] {own};\n");
            statements += &format!("assign {own} = {expression};\n");
        }
    }
    let unequal = |port: &&str| format!(", {} != {}", name((port, false)), name((port, true)));
    let unequal: String = shown.iter().map(unequal).collect();
    format!(
        "module miter(input clk, output differs{inputs});\n{wires}{statements}\
         assign differs = |{{1'b0{unequal}}};\nendmodule\n"
    )
}
