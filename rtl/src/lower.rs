//! Gives each signal of a netlist one expression.

use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use rust_hdl::core::ast::{VerilogOp, VerilogOpUnary};

use super::FIT;
use super::netlist::{Drive, Netlist, Term, path_of};
use super::node::{Graph, Id, Node, Op};
use super::note::Note;
use super::signal::Role;

/// The most places that a shift by a signal can need.
const WIDEST_SHIFT: usize = 12;

/// The expressions of the signals that something needs.
pub(super) struct Lowered<'a> {
    pub netlist: &'a Netlist,
    pub graph: Graph,
    /// A wire's value, or a register's next.
    pub values: HashMap<usize, Id>,
    /// The assignments that lose bits without saying so.
    pub cuts: BTreeSet<String>,
    clock: usize,
    /// Whether every signal stays in the expressions that read it, unless it is constant.
    as_written: bool,
    /// Registers that only ever take one value.
    constant: HashMap<usize, u128>,
    open: Vec<usize>,
}

/// The assignment that an expression is part of.
#[derive(Clone, Copy)]
struct Target {
    net: usize,
    /// The signal's value up to here.
    so_far: Id,
    /// How many of its bits are assigned.
    bits: usize,
}

impl<'a> Lowered<'a> {
    /// Lowers nothing yet, and will keep even plain wiring by name, for its stage to be found.
    pub fn as_written(netlist: &'a Netlist, clock: usize) -> Self {
        let (graph, values, cuts, constant, open) = Default::default();
        Self { netlist, graph, values, cuts, clock, as_written: true, constant, open }
    }

    /// Lowers all that the module's outputs, taps and instances depend on.
    pub fn new(netlist: &'a Netlist, clock: usize) -> Self {
        let mut constant = HashMap::new();
        loop {
            let fresh = Self::as_written(netlist, clock);
            let mut lowered = Self { as_written: false, constant, ..fresh };
            let needed = lowered.needed();
            let known = lowered.constant.len();
            for net in needed.into_iter().filter(|&net| netlist.nets[net].role == Role::Reg) {
                let value = lowered.graph.value(lowered.values[&net]);
                lowered.constant.extend(value.map(|value| (net, value)));
            }
            if lowered.constant.len() == known {
                return lowered;
            }
            constant = lowered.constant;
        }
    }

    /// The signals that have to be in the Verilog, in the order of their declaration.
    pub fn needed(&mut self) -> Vec<usize> {
        let netlist = self.netlist;
        let mut needed = vec![false; netlist.nets.len()];
        let mut nets: Vec<usize> = (0..needed.len())
            .filter(|&net| {
                let net = &netlist.nets[net];
                net.role == Role::Tap || (net.port && net.role == Role::Output)
            })
            .collect();
        nets.extend(netlist.instances.iter().flat_map(|instance| &instance.nets));
        let mut seen = std::collections::HashSet::new();
        while let Some(net) = nets.pop() {
            if std::mem::replace(&mut needed[net], true) || self.is_given(net) {
                continue;
            }
            let mut nodes = vec![self.value(net)];
            while let Some(id) = nodes.pop() {
                match *self.graph.node(id) {
                    Node::Net(net) => nets.push(net),
                    _ if seen.insert(id) => nodes.extend(self.graph.operands(id)),
                    _ => {}
                }
            }
        }
        (0..needed.len()).filter(|&net| needed[net] && netlist.nets[net].bits > 0).collect()
    }

    /// Whether the signal is driven from outside the module's own logic.
    pub fn is_given(&self, net: usize) -> bool {
        let net = &self.netlist.nets[net];
        net.source.is_some() || (net.port && net.role == Role::Input)
    }

    pub fn value(&mut self, index: usize) -> Id {
        if let Some(&value) = self.values.get(&index) {
            return value;
        }
        let net = &self.netlist.nets[index];
        assert!(!self.open.contains(&index), "{} depends on itself within a clock", net.path);
        self.open.push(index);
        let start = if net.drives.is_empty() && net.path.ends_with("$clk") {
            self.graph.add(Node::Net(self.clock), 1)
        } else if net.role.is_register() {
            self.graph.add(Node::Net(index), net.bits)
        } else {
            self.graph.number(0, net.bits)
        };
        let driven = !net.drives.is_empty() || net.bits == 0 || net.path.ends_with("$clk");
        assert!(driven, "nothing drives {}", net.path);
        let value = self.apply(index, &net.drives, 0, start);
        self.open.pop();
        self.values.insert(index, value);
        value
    }

    /// Applies assignments that share their first `depth` conditions.
    fn apply(&mut self, net: usize, mut drives: &[Drive], depth: usize, mut value: Id) -> Id {
        while let Some(first) = drives.first() {
            let Some((test, _)) = first.when.get(depth) else {
                let part = self.term(&first.value, Target { net, so_far: value, bits: first.bits });
                self.note_cut(net, part, first.bits);
                let part = self.graph.slice(part, 0, first.bits);
                value = self.graph.replace(value, first.offset, part);
                drives = &drives[1..];
                continue;
            };
            let within = |branch: bool| {
                move |drive: &&Drive| {
                    let when = drive.when.get(depth);
                    when.is_some_and(|when| Rc::ptr_eq(&when.0, test) && when.1 == branch)
                }
            };
            let (yes, rest) = drives.split_at(drives.iter().take_while(within(true)).count());
            let (no, rest) = rest.split_at(rest.iter().take_while(within(false)).count());
            let test = self.term(test, Target { net, so_far: value, bits: 1 });
            value = match self.graph.value(test) {
                Some(0) => self.apply(net, no, depth + 1, value),
                Some(_) => self.apply(net, yes, depth + 1, value),
                None => {
                    let [yes, no] = [yes, no].map(|side| self.apply(net, side, depth + 1, value));
                    self.graph.mux(test, yes, no)
                }
            };
            drives = rest;
        }
        value
    }

    /// A target of no bits is one that the design leaves out, so it loses nothing that matters.
    fn note_cut(&mut self, net: usize, value: Id, bits: usize) {
        let (net, given) = (&self.netlist.nets[net], self.graph.bits(value));
        if bits > 0 && given > bits && !net.is(&Note::Wrapping) && !self.as_written {
            let lost = self.graph.slice(value, bits, given - bits);
            if self.graph.value(lost) != Some(0) {
                self.cuts.insert(format!("{} keeps {bits} of {given} bits", path_of(&net.path)));
            }
        }
    }

    fn read(&mut self, index: usize, reader: usize) -> Id {
        let net = &self.netlist.nets[index];
        if let Some(&value) = self.constant.get(&index) {
            return self.graph.number(value, net.bits);
        }
        if net.role == Role::Const {
            return self.graph.number(net.value, net.bits);
        }
        if !net.role.is_register() && !self.is_given(index) {
            let value = self.value(index);
            let inline = match self.as_written {
                true if net.is_pinned() => false,
                true => net.is(&Note::Mixed) || self.graph.value(value).is_some(),
                // What crosses the border of a part becomes a port, so it keeps its name.
                false if self.netlist.are_apart(index, reader) => self.graph.value(value).is_some(),
                false => net.role != Role::Tap && self.is_wiring(value),
            };
            if inline {
                return value;
            }
        }
        self.graph.add(Node::Net(index), net.bits)
    }

    /// Whether the node is too plain to deserve a name.
    fn is_wiring(&self, id: Id) -> bool {
        match self.graph.node(id) {
            Node::Number(_) | Node::Net(_) => true,
            Node::Slice(of, _) => self.is_wiring(*of),
            Node::Concat(parts) => parts.len() <= 12 && parts.iter().all(|&of| self.is_wiring(of)),
            _ => false,
        }
    }

    fn term(&mut self, term: &Term, target: Target) -> Id {
        let nets = &self.netlist.nets;
        match term {
            Term::Net(net) if *net == target.net && !nets[*net].role.is_register() => target.so_far,
            Term::Net(net) => {
                let stray = nets[*net].is(&Note::Carried) && nets[target.net].is(&Note::Mixed);
                assert!(!stray, "{} has no stage to carry a signal to", nets[target.net].path);
                self.read(*self.netlist.delayed.get(&(target.net, *net)).unwrap_or(net), target.net)
            }
            Term::Number(value) => {
                self.graph.number(*value, (u128::BITS - value.leading_zeros()).max(1) as usize)
            }
            Term::Unknown(name) => panic!("there is no signal {name}"),
            Term::Unary(op, of) => {
                let of = self.term(of, target);
                match op {
                    VerilogOpUnary::Not => self.graph.not(of),
                    VerilogOpUnary::All => self.graph.fold(Op::And, of),
                    VerilogOpUnary::Any => self.graph.fold(Op::Or, of),
                    VerilogOpUnary::Xor => self.graph.fold(Op::Xor, of),
                    VerilogOpUnary::Neg => panic!("values are unsigned"),
                }
            }
            Term::Binary(left, op, right) => {
                let left = self.term(left, target);
                match (op, self.graph.value(left)) {
                    (VerilogOp::LogicalAnd, Some(0)) | (VerilogOp::LogicalOr, Some(1)) => left,
                    _ => {
                        let right = self.term(right, target);
                        binary(&mut self.graph, op, left, right)
                    }
                }
            }
            Term::Slice { of, offset, bits } => {
                let [of, offset] = [of, offset].map(|term| self.term(term, target));
                let shifted = binary(&mut self.graph, &VerilogOp::Shr, of, offset);
                self.graph.slice(shifted, 0, if *bits == FIT { target.bits } else { *bits })
            }
            Term::ReplaceBit { of, index, bit } => {
                let [of, index, bit] = [of, index, bit].map(|term| self.term(term, target));
                let index = self.graph.value(index).expect("replace_bit takes a constant index");
                self.graph.replace(of, index as usize, bit)
            }
        }
    }
}

/// Widens the operands as the operator needs.
fn binary(graph: &mut Graph, op: &VerilogOp, left: Id, right: Id) -> Id {
    let (left_bits, right_bits) = (graph.bits(left), graph.bits(right));
    let wider = left_bits.max(right_bits);
    let (op, bits, swap, invert) = match (op, graph.value(right)) {
        (VerilogOp::Shl, Some(by)) => {
            let zeros = graph.number(0, by as usize);
            return graph.concat(&[zeros, left]);
        }
        (VerilogOp::Shl, None) => {
            assert!(right_bits <= WIDEST_SHIFT, "a shift by {right_bits} bits is too wide");
            let left = graph.slice(left, 0, left_bits + (1 << right_bits) - 1);
            return graph.binary(Op::Shl, left, right);
        }
        (VerilogOp::Shr, Some(by)) => {
            return graph.slice(left, by as usize, left_bits.saturating_sub(by as usize));
        }
        (VerilogOp::Shr, None) => return graph.binary(Op::Shr, left, right),
        (VerilogOp::Add, _) => (Op::Add, wider + 1, false, false),
        (VerilogOp::Sub, _) => (Op::Sub, wider, false, false),
        (VerilogOp::Mul, _) => (Op::Mul, left_bits + right_bits, false, false),
        (VerilogOp::BitAnd | VerilogOp::LogicalAnd, _) => (Op::And, wider, false, false),
        (VerilogOp::BitOr | VerilogOp::LogicalOr, _) => (Op::Or, wider, false, false),
        (VerilogOp::BitXor, _) => (Op::Xor, wider, false, false),
        (VerilogOp::Eq, _) => (Op::Equal, wider, false, false),
        (VerilogOp::Ne, _) => (Op::Equal, wider, false, true),
        (VerilogOp::Lt, _) => (Op::Less, wider, false, false),
        (VerilogOp::Ge, _) => (Op::Less, wider, false, true),
        (VerilogOp::Gt, _) => (Op::Less, wider, true, false),
        (VerilogOp::Le, _) => (Op::Less, wider, true, true),
    };
    let sides = if swap { [right, left] } else { [left, right] };
    let [left, right] = sides.map(|side| graph.slice(side, 0, bits));
    let result = graph.binary(op, left, right);
    if invert { graph.not(result) } else { result }
}
