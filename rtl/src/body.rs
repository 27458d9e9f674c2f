//! Prints the declarations and the statements inside one module.

use std::collections::{BTreeMap, HashMap, HashSet};

use bitvec::vec::BitVec;

use super::hierarchy::unique;
use super::lower::Lowered;
use super::node::{Id, Node, Op};
use super::note::Note;
use super::signal::Role;

/// A statement is broken between two words to keep its lines this short.
const LINE: usize = 100;

pub(super) struct Body<'a> {
    lowered: &'a Lowered<'a>,
    names: &'a HashMap<usize, String>,
    pub taken: HashSet<String>,
    /// How many expressions use each node.
    uses: HashMap<Id, usize>,
    hoisted: HashMap<Id, String>,
    /// For each declared name, the bits that something reads.
    read: BTreeMap<String, BitVec>,
    declarations: String,
    pub logic: String,
    /// The signal being printed, which lends its name to the wires that it needs.
    current: usize,
}

/// Words as lines of at most [`LINE`] characters, where no word is longer.
pub(super) fn wrapped(start: &str, text: &str, indent: &str) -> String {
    let (mut lines, mut line) = (String::new(), start.to_owned());
    for (index, word) in text.split_whitespace().enumerate() {
        if index > 0 && line.len() + 1 + word.len() > LINE {
            lines += &(std::mem::replace(&mut line, indent.to_owned()) + "\n");
        }
        line += &format!(" {word}");
    }
    lines + &line + "\n"
}

pub(super) fn range(bits: usize) -> String {
    if bits == 1 { String::new() } else { format!("[{}:0] ", bits - 1) }
}

fn select(name: &str, whole: usize, offset: usize, bits: usize) -> String {
    match bits {
        _ if bits == whole => name.to_owned(),
        1 => format!("{name}[{offset}]"),
        _ => format!("{name}[{}:{offset}]", offset + bits - 1),
    }
}

impl<'a> Body<'a> {
    /// The body of a module that will define these nets.
    pub fn new(
        lowered: &'a Lowered<'a>,
        nets: &[usize],
        names: &'a HashMap<usize, String>,
        taken: HashSet<String>,
    ) -> Self {
        let mut uses = HashMap::new();
        let mut nodes: Vec<Id> =
            nets.iter().filter_map(|net| lowered.values.get(net).copied()).collect();
        while let Some(id) = nodes.pop() {
            let count = uses.entry(id).or_insert(0);
            *count += 1;
            if *count == 1 {
                nodes.extend(lowered.graph.operands(id));
            }
        }
        let (hoisted, read, declarations, logic, current) = Default::default();
        Self { lowered, names, taken, uses, hoisted, read, declarations, logic, current }
    }

    pub fn name(&self, net: usize) -> String {
        self.names[&net].clone()
    }

    /// Makes a port known, which the module's header declares.
    pub fn port(&mut self, net: usize, is_output: bool) {
        let bits = self.lowered.netlist.nets[net].bits;
        self.read.insert(self.name(net), BitVec::repeat(is_output, bits));
    }

    /// Declares a net that is no port.
    pub fn declare_net(&mut self, net: usize, is_register: bool) {
        let kind = match is_register {
            true if self.lowered.netlist.nets[net].is(&Note::Synchronising) => {
                "(* ASYNC_REG = \"TRUE\" *) reg "
            }
            true => "reg ",
            false => "wire",
        };
        self.declare(kind, &self.name(net), self.lowered.netlist.nets[net].bits);
    }

    fn declare(&mut self, kind: &str, name: &str, bits: usize) {
        self.declarations += &format!("    {kind} {}{name};\n", range(bits));
        self.read.insert(name.to_owned(), BitVec::repeat(false, bits));
    }

    fn state(&mut self, head: &str, value: &str) {
        self.logic += &wrapped(&format!("    {head}"), &format!("{value};"), "       ");
    }

    pub fn define(&mut self, index: usize, clock: usize) {
        let Some(&value) = self.lowered.values.get(&index) else { return };
        self.current = index;
        let (name, net) = (self.name(index), &self.lowered.netlist.nets[index]);
        if net.role == Role::Preset {
            self.state(&format!("initial {name} ="), &format!("{}'h{:x}", net.bits, net.value));
        }
        let head = if net.role.is_register() {
            let keep = if net.role == Role::Copy { "(* keep *) " } else { "" };
            format!("{keep}always @(posedge {}) {name} <=", self.bits_of(self.name(clock), 0, 1))
        } else {
            format!("assign {name} =")
        };
        let value = self.whole(value);
        self.state(&head, &value);
    }

    /// All of it. The bits that nothing reads are gathered under a name that linters know.
    pub fn text(mut self) -> String {
        let mut parts = vec!["1'b0".to_owned()];
        for (name, read) in &self.read {
            let zeros: Vec<usize> = read.iter_zeros().collect();
            let runs = zeros.chunk_by(|low, high| low + 1 == *high);
            parts.extend(runs.map(|run| select(name, read.len(), run[0], run.len())));
        }
        if parts.len() > 1 {
            self.logic += "\n    // Bits that no logic reads. Synthesis removes them.\n";
            let head = format!("wire {} =", unique(&mut self.taken, "unused"));
            self.state(&head, &format!("&{{{}}}", parts.join(", ")));
        }
        format!("{}\n{}", self.declarations, self.logic)
    }

    pub fn bits_of(&mut self, name: String, offset: usize, bits: usize) -> String {
        let read = self.read.get_mut(&name).expect("every signal is declared before it is used");
        read[offset..offset + bits].fill(true);
        select(&name, read.len(), offset, bits)
    }

    /// The name of a wire that carries the node.
    fn named(&mut self, id: Id) -> String {
        if let Node::Net(net) = *self.lowered.graph.node(id) {
            return self.name(net);
        }
        if !self.hoisted.contains_key(&id) {
            let value = self.bare(id);
            let name = unique(&mut self.taken, &format!("{}_t", self.names[&self.current]));
            self.declare("wire", &name, self.lowered.graph.bits(id));
            self.state(&format!("assign {name} ="), &value);
            self.hoisted.insert(id, name);
        }
        self.hoisted[&id].clone()
    }

    fn is_shared(&self, id: Id) -> bool {
        let logic = matches!(self.lowered.graph.node(id), Node::Binary(..) | Node::Mux(..));
        logic && self.uses[&id] > 1
    }

    /// The node where it needs no brackets.
    pub fn whole(&mut self, id: Id) -> String {
        if self.is_shared(id) { self.operand(id) } else { self.bare(id) }
    }

    fn operand(&mut self, id: Id) -> String {
        match self.lowered.graph.node(id) {
            _ if self.is_shared(id) => {
                let name = self.named(id);
                self.bits_of(name, 0, self.lowered.graph.bits(id))
            }
            Node::Binary(..) | Node::Mux(..) | Node::Fold(..) | Node::Not(_) => {
                format!("({})", self.bare(id))
            }
            _ => self.bare(id),
        }
    }

    fn bare(&mut self, id: Id) -> String {
        let bits = self.lowered.graph.bits(id);
        match self.lowered.graph.node(id).clone() {
            Node::Number(value) => format!("{bits}'h{value:x}"),
            Node::Net(net) => self.bits_of(self.name(net), 0, bits),
            Node::Slice(of, offset) => {
                let name = self.named(of);
                self.bits_of(name, offset, bits)
            }
            Node::Concat(parts) => {
                let parts: Vec<String> = parts.iter().rev().map(|&part| self.whole(part)).collect();
                format!("{{{}}}", parts.join(", "))
            }
            Node::Not(of) => format!("~{}", self.operand(of)),
            Node::Fold(op, of) => format!("{}{}", symbol(op), self.operand(of)),
            Node::Binary(op, left, right) => {
                format!("{} {} {}", self.operand(left), symbol(op), self.operand(right))
            }
            Node::Mux(test, yes, no) => {
                format!("{} ? {} : {}", self.operand(test), self.operand(yes), self.whole(no))
            }
        }
    }
}

fn symbol(op: Op) -> &'static str {
    match op {
        Op::And => "&",
        Op::Or => "|",
        Op::Xor => "^",
        Op::Add => "+",
        Op::Sub => "-",
        Op::Mul => "*",
        Op::Shl => "<<",
        Op::Shr => ">>",
        Op::Equal => "==",
        Op::Less => "<",
    }
}
