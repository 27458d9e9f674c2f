//! Has ABC prove that a mutant differs from the sound design only in states that neither can reach.
//!
//! Both start with every register at 0, and then get the same inputs, which may be anything. So may
//! the hashes and whatever a RAM returns. They must agree for ever at every port and every RAM.

use std::collections::{BTreeSet, HashMap};

use wiresketch_board::Tool;

use super::module::{Module, Statement};
use super::sites::Mutant;
use crate::support::{Folder, command};

/// Merges the registers that are provably equal, and searches for an invariant for so many seconds.
const PROOF: &str = "strash; scleanup; lcorr; scorr; dc2; pdr -T 6";

/// The signals that a fault can ever change.
fn reach<'a>(module: &Module<'a>, mutant: &Mutant) -> BTreeSet<&'a str> {
    let mut readers = HashMap::<&str, Vec<&'a str>>::new();
    for own in &module.statements {
        module.names(own).for_each(|name| readers.entry(name).or_default().push(own.target));
    }
    let first = module.widths.get_key_value(mutant.target.as_str()).map(|(name, _)| *name);
    let (mut waiting, mut reached) = (Vec::from_iter(first), BTreeSet::new());
    while let Some(name) = waiting.pop() {
        if reached.insert(name) {
            waiting.extend(readers.get(name).into_iter().flatten());
        }
    }
    reached
}

/// A module whose `differs` is 1 when the fault shows. What the fault can reach is there twice.
fn miter<'a>(module: &Module<'a>, mutant: &Mutant) -> String {
    let reach = reach(module, mutant);
    let drivers: HashMap<&str, &Statement> =
        module.statements.iter().map(|own| (own.target, own)).collect();
    let name = |(signal, is_faulty): (&str, bool)| match is_faulty {
        true => format!("faulty_{signal}"),
        false => format!("sound_{signal}"),
    };
    let shown: BTreeSet<&str> =
        module.outputs.iter().copied().filter(|port| reach.contains(port)).collect();
    let mut waiting: Vec<_> =
        shown.iter().flat_map(|&port| [(port, false), (port, true)]).collect();
    let (mut seen, mut inputs) = (BTreeSet::new(), String::new());
    let (mut wires, mut statements) = (String::new(), String::new());
    while let Some((signal, is_faulty)) = waiting.pop() {
        if !seen.insert((signal, is_faulty)) {
            continue;
        }
        let (own, high) = (name((signal, is_faulty)), module.widths[signal] - 1);
        let is_free = signal.starts_with("hash_") && !reach.contains(signal);
        let Some(driver) = drivers.get(signal).filter(|_| !is_free) else {
            inputs += &format!(", input [{high}:0] {own}");
            continue;
        };
        let expression = match is_faulty && signal == mutant.target {
            true => mutant.expression(module.text, "1'b1"),
            false => module.text[driver.expression.clone()].to_owned(),
        };
        let expression = module.renamed(&expression, |read| {
            let read = (read, is_faulty && reach.contains(read));
            waiting.push(read);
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

/// Whether the proof succeeds for each mutant.
pub fn proved<'m>(module: &Module, mutants: impl Iterator<Item = &'m Mutant>) -> Vec<bool> {
    let folder = Folder::new();
    let gates = mutants.enumerate().map(|(at, mutant)| {
        folder.write(&format!("{at}.v"), &miter(module, mutant));
        format!(
            "design -reset; read_verilog {at}.v; proc -norom; opt_clean; techmap; aigmap
             setundef -zero; write_aiger {at}.aig\n"
        )
    });
    let scripts: Vec<String> = gates.collect();
    folder.yosys(&scripts.concat());
    let prove = |at: usize| {
        let script = format!("read {at}.aig; {PROOF}");
        let said = folder.finish(command(Tool::Abc).args(["-c", &script])).ok();
        said.contains("Property proved")
    };
    (0..scripts.len()).map(prove).collect()
}
