//! Covers a circuit's gates with lookup tables, by *area flow*: a table's cost is shared among the
//! gates that read it.

use std::collections::{HashMap, HashSet};
use std::iter::successors;

use super::Area;
use super::gates::{Circuit, Gate, Register, Wire};

const INPUTS: usize = 4;
/// The cheapest cuts that are kept for each gate.
const CHOICES: usize = 5;

/// The gates that one table would read, in rising order behind zeros.
type Cut = [u32; INPUTS];

fn joined(mut cut: Cut, other: &Cut) -> Option<Cut> {
    for &gate in other {
        if gate != 0 && !cut.contains(&gate) {
            (cut[0] == 0).then_some(())?;
            cut[0] = gate;
            cut.sort_unstable();
        }
    }
    Some(cut)
}

fn is_logic(gate: &Gate) -> bool {
    !matches!(gate, Gate::Source | Gate::Carry(_))
}

/// How often each gate is read, if a gate reads `inputs` and only what reaches an output counts.
fn readers(circuit: &Circuit, inputs: impl Fn(usize) -> Vec<usize>) -> Vec<u32> {
    let mut registers: Vec<Option<&Register>> = vec![None; circuit.gates.len()];
    circuit.registers.iter().for_each(|own| registers[own.output.gate()] = Some(own));
    let mut open: Vec<usize> = circuit.outputs.iter().map(|wire| wire.gate()).collect();
    let mut readers = vec![0; circuit.gates.len()];
    while let Some(gate) = open.pop() {
        readers[gate] += 1;
        match registers[gate] {
            _ if readers[gate] > 1 => {}
            Some(own) => open.extend([own.data, own.enable, own.reset[0]].map(Wire::gate)),
            None => open.extend(inputs(gate)),
        }
    }
    readers
}

/// The cheapest table for each gate that is logic.
fn best_cuts(circuit: &Circuit, readers: &[u32]) -> Vec<Cut> {
    let (mut cuts, mut flows) = (Vec::<Vec<Cut>>::new(), Vec::<f32>::new());
    for (gate, &readers) in circuit.gates.iter().zip(readers) {
        if readers == 0 || !is_logic(gate) {
            cuts.push(Vec::new());
            flows.push(0.0);
            continue;
        }
        let mut own = vec![[0; INPUTS]];
        for input in gate.inputs().iter().map(|wire| wire.gate()) {
            let itself = [0, 0, 0, input as u32];
            let with = |cut: Cut| {
                cuts[input].iter().chain([&itself]).filter_map(move |other| joined(cut, other))
            };
            own = own.into_iter().flat_map(with).collect();
        }
        // Among equals, a cut with fewer inputs leaves more room for the gates that follow.
        let cost = |cut: &Cut| {
            let each = cut.iter().filter(|&&gate| gate != 0);
            each.map(|&gate| flows[gate as usize] + 0.001).sum::<f32>()
        };
        own.sort_by(|one, other| cost(one).total_cmp(&cost(other)).then(one.cmp(other)));
        own.dedup();
        own.truncate(CHOICES);
        flows.push((1.0 + cost(&own[0])) / readers as f32);
        cuts.push(own);
    }
    cuts.iter().map(|own| own.first().copied().unwrap_or_default()).collect()
}

/// [`Area::delay_flip_flops`] among the registers that are used.
fn delay_flip_flops<'a>(used: impl Iterator<Item = &'a Register>, readers: &[u32]) -> usize {
    let used: HashMap<Wire, &Register> = used.map(|own| (own.output, own)).collect();
    let feeding: HashSet<Wire> = used.values().map(|own| own.data).collect();
    let before = |own: &&Register| used.get(&own.data).copied();
    let is_inside = |own: &&Register| {
        let is_plain = own.enable == Wire::HIGH && own.reset[0] == Wire::LOW;
        let only_feeds = readers[own.output.gate()] == 1 && feeding.contains(&own.output);
        is_plain && only_feeds && before(own).is_some()
    };
    let depth = |own| successors(Some(own), before).take(3).take_while(is_inside).count();
    used.values().filter(|&&own| depth(own) == 3).count()
}

pub(super) fn area(circuit: &Circuit) -> Area {
    let gates = &circuit.gates;
    let direct = |gate: usize| gates[gate].inputs().iter().map(|wire| wire.gate()).collect();
    let cuts = best_cuts(circuit, &readers(circuit, direct));
    let readers = readers(circuit, |gate| match is_logic(&gates[gate]) {
        true => cuts[gate].iter().map(|&input| input as usize).collect(),
        false => direct(gate),
    });

    let used = || (0..gates.len()).filter(|&gate| readers[gate] > 0);
    let registers = circuit.registers.iter().filter(|own| readers[own.output.gate()] > 0);
    let is_lone = |own: &&Register| match gates[own.data.gate()] {
        Gate::Source => true,
        // The next cell of the chain is a reader too.
        Gate::Carry(_) => readers[own.data.gate()] > 2,
        _ => readers[own.data.gate()] > 1,
    };
    Area {
        tables: used().filter(|&gate| is_logic(&gates[gate])).count(),
        carries: used().filter(|&gate| matches!(gates[gate], Gate::Carry(_))).count(),
        flip_flops: registers.clone().count(),
        lone_flip_flops: registers.clone().filter(is_lone).count(),
        delay_flip_flops: delay_flip_flops(registers, &readers),
        ..Area::default()
    }
}
