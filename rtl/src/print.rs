//! Prints a lowered netlist as one Verilog-2005 module.

use std::collections::{BTreeMap, HashMap, HashSet};

use bitvec::vec::BitVec;

use super::lower::Lowered;
use super::module::{Port, PortKind};
use super::netlist::{Instance, Netlist};
use super::node::{Id, Node, Op};
use super::signal::Role;

/// Words of Verilog and SystemVerilog that a field is likely to be called.
const RESERVED: &str = "alias always and assert assign assume automatic before begin bind bins bit \
    buf byte case cell checker class clocking config constraint context cover cross default design \
    dist edge end event expect export final first_match force function global ignore_bins initial \
    inout input inside instance int integer interface join large library local logic matches medium \
    module nand new nor not null or output packed parameter primitive priority program property \
    rand real ref reg release repeat restrict sequence signed small soft solve string strong table \
    tagged task this time tri type unique until use var void wait weak wire with within xor";

struct Printer<'a> {
    lowered: Lowered<'a>,
    names: Vec<String>,
    taken: HashSet<String>,
    /// How many expressions use each node.
    uses: HashMap<Id, usize>,
    hoisted: HashMap<Id, String>,
    /// For each declared name, the bits that something reads.
    read: BTreeMap<String, BitVec>,
    declarations: String,
    logic: String,
    /// The signal being printed, which lends its name to the wires that it needs.
    current: usize,
}

/// The module's text and ports.
pub(super) fn module(name: &str, netlist: &Netlist, clock: usize) -> (String, Vec<Port>) {
    let mut lowered = Lowered::new(netlist, clock);
    let needed = lowered.needed();
    let clocked = needed.iter().any(|&net| net == clock || netlist.nets[net].role.is_register());
    let mut printer = Printer::new(lowered, &needed);
    let others = (0..netlist.nets.len()).filter(|&net| net != clock);
    let listed = clocked.then_some(clock).into_iter().chain(others);
    let ports: Vec<Port> = listed.filter_map(|net| printer.port(net)).collect();
    let connected: HashSet<usize> =
        netlist.instances.iter().flat_map(|instance| instance.nets.clone()).collect();
    let mut named = needed;
    named.retain(|&net| !connected.contains(&net) || !printer.is_inline(net));
    named.iter().for_each(|&net| printer.declare_net(net));
    named.iter().for_each(|&net| printer.define(net, clock));
    netlist.instances.iter().for_each(|instance| printer.instance(instance));
    let header: Vec<String> = ports
        .iter()
        .filter(|port| port.bits > 0)
        .filter_map(|port| match port.kind {
            PortKind::Input => Some(format!("    input  wire {}{}", range(port.bits), port.name)),
            PortKind::Output => Some(format!("    output wire {}{}", range(port.bits), port.name)),
            PortKind::Tap => None,
        })
        .collect();
    let (header, unused) = (header.join(",\n"), printer.unused());
    let Printer { declarations, logic, .. } = printer;
    (format!("module {name} (\n{header}\n);\n{declarations}\n{logic}{unused}endmodule\n"), ports)
}

fn range(bits: usize) -> String {
    if bits == 1 { String::new() } else { format!("[{}:0] ", bits - 1) }
}

fn select(name: &str, whole: usize, offset: usize, bits: usize) -> String {
    match bits {
        _ if bits == whole => name.to_owned(),
        1 => format!("{name}[{offset}]"),
        _ => format!("{name}[{}:{offset}]", offset + bits - 1),
    }
}

impl<'a> Printer<'a> {
    fn new(lowered: Lowered<'a>, needed: &[usize]) -> Self {
        let mut uses = HashMap::new();
        let mut nodes: Vec<Id> =
            needed.iter().filter_map(|net| lowered.values.get(net).copied()).collect();
        while let Some(id) = nodes.pop() {
            let count = uses.entry(id).or_insert(0);
            *count += 1;
            if *count == 1 {
                nodes.extend(lowered.graph.operands(id));
            }
        }
        let nets = &lowered.netlist.nets;
        let mut printer = Self {
            lowered,
            names: vec![String::new(); nets.len()],
            taken: RESERVED.split_whitespace().map(str::to_owned).collect(),
            uses,
            hoisted: HashMap::new(),
            read: BTreeMap::new(),
            declarations: String::new(),
            logic: String::new(),
            current: 0,
        };
        let mut order: Vec<usize> = (0..nets.len()).collect();
        order.sort_by_key(|&net| !nets[net].port);
        for net in order {
            printer.names[net] = printer.unique(&nets[net].path.replace('$', "_"));
        }
        printer
    }

    fn unique(&mut self, wanted: &str) -> String {
        let numbered = (1..).map(|number| format!("{wanted}_{number}"));
        let mut names = std::iter::once(wanted.to_owned()).chain(numbered);
        names.find(|name| self.taken.insert(name.clone())).expect("numbers do not run out")
    }

    fn port(&mut self, index: usize) -> Option<Port> {
        let net = &self.lowered.netlist.nets[index];
        let kind = match (net.role, net.port) {
            (Role::Input, true) => PortKind::Input,
            (Role::Output, true) => PortKind::Output,
            (Role::Tap, _) => PortKind::Tap,
            _ => return None,
        };
        let name = self.names[index].clone();
        self.read.insert(name.clone(), BitVec::repeat(kind == PortKind::Output, net.bits));
        Some(Port { name, bits: net.bits, kind, path: net.path.clone() })
    }

    /// Whether an instance's input is written out at the instance, where a clock stays a clock.
    fn is_inline(&self, net: usize) -> bool {
        let value = self.lowered.values.get(&net);
        value.is_some_and(|&id| matches!(self.lowered.graph.node(id), Node::Net(_)))
    }

    fn declare_net(&mut self, index: usize) {
        let net = &self.lowered.netlist.nets[index];
        let (name, bits) = (self.names[index].clone(), net.bits);
        match net.role {
            _ if net.port => {}
            Role::Preset => {
                self.declare("reg ", &name, bits);
                self.logic += &format!("    initial {name} = {bits}'h{:x};\n", net.value);
            }
            role if role.is_register() => self.declare("reg ", &name, bits),
            _ => self.declare("wire", &name, bits),
        }
    }

    fn declare(&mut self, kind: &str, name: &str, bits: usize) {
        self.declarations += &format!("    {kind} {}{name};\n", range(bits));
        self.read.insert(name.to_owned(), BitVec::repeat(false, bits));
    }

    fn define(&mut self, net: usize, clock: usize) {
        let Some(&value) = self.lowered.values.get(&net) else { return };
        self.current = net;
        let (name, role) = (self.names[net].clone(), self.lowered.netlist.nets[net].role);
        let line = if role.is_register() {
            let keep = if role == Role::Copy { "(* keep *) " } else { "" };
            let clock = self.bits_of(self.names[clock].clone(), 0, 1);
            format!("    {keep}always @(posedge {clock}) {name} <= {};\n", self.whole(value))
        } else {
            format!("    assign {name} = {};\n", self.whole(value))
        };
        self.logic += &line;
    }

    fn instance(&mut self, instance: &Instance) {
        let netlist = self.lowered.netlist;
        let mut connections = Vec::new();
        for &net in instance.nets.iter().filter(|&&net| netlist.nets[net].bits > 0) {
            let port = netlist.nets[net].path[instance.path.len() + 1..].replace('$', "_");
            let signal = match netlist.nets[net].source {
                Some(_) => self.names[net].clone(),
                None if self.is_inline(net) => self.whole(self.lowered.values[&net]),
                None => self.bits_of(self.names[net].clone(), 0, netlist.nets[net].bits),
            };
            connections.push(format!("        .{port}({signal})"));
        }
        let name = self.unique(&instance.path.replace('$', "_"));
        let (module, connections) = (&instance.module.name, connections.join(",\n"));
        self.logic += &format!("    {module} {name} (\n{connections}\n    );\n");
    }

    /// Gathers the bits that nothing reads, under a name that linters know.
    fn unused(&mut self) -> String {
        let mut parts = vec!["1'b0".to_owned()];
        for (name, read) in &self.read {
            let zeros: Vec<usize> = read.iter_zeros().collect();
            let runs = zeros.chunk_by(|low, high| low + 1 == *high);
            parts.extend(runs.map(|run| select(name, read.len(), run[0], run.len())));
        }
        if parts.len() == 1 {
            return String::new();
        }
        format!(
            "\n    // Bits that no logic reads. Synthesis removes them.\n    wire {} = &{{\n        {}\n    }};\n",
            self.unique("unused"),
            parts.join(",\n        ")
        )
    }

    fn bits_of(&mut self, name: String, offset: usize, bits: usize) -> String {
        let read = self.read.get_mut(&name).expect("every signal is declared before it is used");
        read[offset..offset + bits].fill(true);
        select(&name, read.len(), offset, bits)
    }

    /// The name of a wire that carries the node.
    fn named(&mut self, id: Id) -> String {
        if let Node::Net(net) = *self.lowered.graph.node(id) {
            return self.names[net].clone();
        }
        if !self.hoisted.contains_key(&id) {
            let value = self.bare(id);
            let name = self.unique(&format!("{}_t", self.names[self.current]));
            self.declare("wire", &name, self.lowered.graph.bits(id));
            self.logic += &format!("    assign {name} = {value};\n");
            self.hoisted.insert(id, name);
        }
        self.hoisted[&id].clone()
    }

    fn is_shared(&self, id: Id) -> bool {
        let logic = matches!(self.lowered.graph.node(id), Node::Binary(..) | Node::Mux(..));
        logic && self.uses[&id] > 1
    }

    /// The node where it needs no brackets.
    fn whole(&mut self, id: Id) -> String {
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
            Node::Net(net) => self.bits_of(self.names[net].clone(), 0, bits),
            Node::Slice(of, offset) => {
                let name = self.named(of);
                self.bits_of(name, offset, bits)
            }
            Node::Concat(parts) => {
                let parts: Vec<String> = parts.iter().rev().map(|&part| self.whole(part)).collect();
                let lines: Vec<String> = parts.chunks(8).map(|line| line.join(", ")).collect();
                format!("{{{}}}", lines.join(",\n        "))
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
