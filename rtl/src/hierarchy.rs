//! Shares a lowered netlist out among its parts, and finds the signals that cross their borders.

use std::collections::{BTreeSet, HashSet};

use super::lower::Lowered;
use super::netlist::is_within;
use super::signal::Role;

/// One module of the Verilog.
#[derive(Debug, Default)]
pub(super) struct Unit {
    /// The path of its block.
    pub scope: String,
    /// What it adds to the top's name; also its instance's name.
    pub name: String,
    pub about: String,
    pub parent: Option<usize>,
    /// The nets that it drives or declares, and its instances.
    pub nets: Vec<usize>,
    pub instances: Vec<usize>,
    pub inputs: BTreeSet<usize>,
    pub outputs: BTreeSet<usize>,
    /// The nets that come out of its own parts.
    pub received: BTreeSet<usize>,
}

impl Unit {
    /// Whether nothing needs it.
    pub fn is_idle(&self) -> bool {
        self.parent.is_some() && self.outputs.is_empty() && self.inputs.is_empty()
    }
}

/// The top, then with `parts` each part, behind its parent.
pub(super) fn units(lowered: &Lowered, needed: &[usize], clock: usize, parts: bool) -> Vec<Unit> {
    let netlist = lowered.netlist;
    let mut units = vec![Unit::default()];
    let mut marked: Vec<&(String, String, String)> = netlist.parts.iter().collect();
    marked.sort_by_key(|part| part.0.matches('$').count());
    let mut names = HashSet::new();
    for (scope, wanted, about) in marked {
        if scope.is_empty() {
            units[0].about.clone_from(about);
        } else if parts {
            let name = unique(&mut names, wanted);
            let (scope, about, parent) = (scope.clone(), about.clone(), Some(owner(&units, scope)));
            units.push(Unit { scope, name, about, parent, ..Unit::default() });
        }
    }

    let mut home: Vec<usize> = netlist.nets.iter().map(|net| owner(&units, net.home())).collect();
    for (index, instance) in netlist.instances.iter().enumerate() {
        let unit = owner(&units, &instance.path);
        units[unit].instances.push(index);
        instance.nets.iter().for_each(|&net| home[net] = unit);
    }
    for &net in needed {
        units[home[net]].nets.push(net);
        let value = lowered.values.get(&net);
        let mut read = value.map_or(Vec::new(), |&value| lowered.graph.nets(value));
        read.extend(netlist.nets[net].role.is_register().then_some(clock));
        read.into_iter().for_each(|source| route(&mut units, source, home[source], home[net]));
        if netlist.nets[net].role == Role::Tap {
            route(&mut units, net, home[net], 0);
        }
    }
    units
}

/// `wanted`, or else that with the first number that is not taken.
pub(super) fn unique(taken: &mut HashSet<String>, wanted: &str) -> String {
    let numbered = (1..).map(|number| format!("{wanted}_{number}"));
    let mut names = std::iter::once(wanted.to_owned()).chain(numbered);
    names.find(|name| taken.insert(name.clone())).expect("numbers do not run out")
}

/// The innermost unit around a path.
fn owner(units: &[Unit], path: &str) -> usize {
    units.iter().rposition(|unit| is_within(path, &unit.scope)).unwrap_or(0)
}

/// Gives a net the ports that it needs between two units.
fn route(units: &mut [Unit], net: usize, mut from: usize, mut to: usize) {
    while from != to {
        // A parent comes before its parts, so the later of the two is not around the other.
        if from > to {
            units[from].outputs.insert(net);
            from = units[from].parent.unwrap_or(0);
            units[from].received.insert(net);
        } else {
            units[to].inputs.insert(net);
            to = units[to].parent.unwrap_or(0);
        }
    }
}
