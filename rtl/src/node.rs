//! Expressions in which every operand has exactly the width that its operator needs.
//!
//! The constructors fold constants and turn fixed shifts into wiring.

use std::collections::{HashMap, HashSet};

/// A node of a [`Graph`]. Equal expressions are one node.
pub(super) type Id = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Op {
    And,
    Or,
    Xor,
    Add,
    Sub,
    Mul,
    Shl,
    Shr,
    Equal,
    Less,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Node {
    /// Bits above the 128th are 0.
    Number(u128),
    Net(usize),
    /// Bits from an offset up.
    Slice(Id, usize),
    /// Lowest part first.
    Concat(Vec<Id>),
    Not(Id),
    Fold(Op, Id),
    Binary(Op, Id, Id),
    Mux(Id, Id, Id),
}

#[derive(Debug, Default)]
pub(super) struct Graph {
    nodes: Vec<(Node, usize)>,
    ids: HashMap<(Node, usize), Id>,
}

fn ones(bits: usize) -> u128 {
    if bits >= 128 { u128::MAX } else { (1 << bits) - 1 }
}

impl Graph {
    pub fn node(&self, id: Id) -> &Node {
        &self.nodes[id].0
    }

    pub fn bits(&self, id: Id) -> usize {
        self.nodes[id].1
    }

    pub fn value(&self, id: Id) -> Option<u128> {
        if let Node::Number(value) = self.node(id) { Some(*value) } else { None }
    }

    pub fn operands(&self, id: Id) -> Vec<Id> {
        match *self.node(id) {
            Node::Number(_) | Node::Net(_) => vec![],
            Node::Slice(of, _) | Node::Not(of) | Node::Fold(_, of) => vec![of],
            Node::Concat(ref parts) => parts.clone(),
            Node::Binary(_, left, right) => vec![left, right],
            Node::Mux(test, yes, no) => vec![test, yes, no],
        }
    }

    /// The signals that an expression reads.
    pub fn nets(&self, id: Id) -> Vec<usize> {
        let (mut open, mut seen, mut nets) = (vec![id], HashSet::new(), Vec::new());
        while let Some(id) = open.pop() {
            match *self.node(id) {
                _ if !seen.insert(id) => {}
                Node::Net(net) => nets.push(net),
                _ => open.extend(self.operands(id)),
            }
        }
        nets.sort_unstable();
        nets
    }

    fn is_ones(&self, id: Id) -> bool {
        self.bits(id) <= 128 && self.value(id) == Some(ones(self.bits(id)))
    }

    pub fn add(&mut self, node: Node, bits: usize) -> Id {
        let entry = (if bits == 0 { Node::Number(0) } else { node }, bits);
        *self.ids.entry(entry.clone()).or_insert_with(|| {
            self.nodes.push(entry);
            self.nodes.len() - 1
        })
    }

    pub fn number(&mut self, value: u128, bits: usize) -> Id {
        self.add(Node::Number(value & ones(bits)), bits)
    }

    /// `bits` bits from `offset` up, with zeros beyond the top.
    pub fn slice(&mut self, of: Id, offset: usize, bits: usize) -> Id {
        let have = self.bits(of).saturating_sub(offset);
        if have == 0 || bits == 0 {
            return self.number(0, bits);
        }
        if bits > have {
            let parts = [self.slice(of, offset, have), self.number(0, bits - have)];
            return self.concat(&parts);
        }
        if bits == self.bits(of) {
            return of;
        }
        match self.node(of).clone() {
            Node::Number(value) => self.number(value.unbounded_shr(offset as u32), bits),
            Node::Slice(inner, below) => self.slice(inner, below + offset, bits),
            Node::Concat(parts) => {
                let (mut start, mut kept) = (0, Vec::new());
                for part in parts {
                    let end = start + self.bits(part);
                    let (from, to) = (start.max(offset), end.min(offset + bits));
                    if from < to {
                        kept.push(self.slice(part, from - start, to - from));
                    }
                    start = end;
                }
                self.concat(&kept)
            }
            Node::Not(inner) => {
                let inner = self.slice(inner, offset, bits);
                self.not(inner)
            }
            Node::Binary(op, left, right)
                if matches!(op, Op::And | Op::Or | Op::Xor)
                    || (offset == 0 && matches!(op, Op::Add | Op::Sub | Op::Mul)) =>
            {
                let [left, right] = [left, right].map(|side| self.slice(side, offset, bits));
                self.binary(op, left, right)
            }
            Node::Binary(Op::Shl, left, by) if offset == 0 => {
                let left = self.slice(left, 0, bits);
                self.binary(Op::Shl, left, by)
            }
            Node::Mux(test, yes, no) => {
                let [yes, no] = [yes, no].map(|side| self.slice(side, offset, bits));
                self.mux(test, yes, no)
            }
            _ => self.add(Node::Slice(of, offset), bits),
        }
    }

    /// The node with the bits from `offset` up replaced.
    pub fn replace(&mut self, of: Id, offset: usize, part: Id) -> Id {
        let (bits, end) = (self.bits(of), offset + self.bits(part));
        let parts =
            [self.slice(of, 0, offset), part, self.slice(of, end, bits.saturating_sub(end))];
        let whole = self.concat(&parts);
        self.slice(whole, 0, bits)
    }

    fn parts(&self, id: Id) -> Vec<Id> {
        if let Node::Concat(parts) = self.node(id) { parts.clone() } else { vec![id] }
    }

    pub fn concat(&mut self, parts: &[Id]) -> Id {
        let mut flat: Vec<Id> = Vec::new();
        for part in parts.iter().flat_map(|&part| self.parts(part)).collect::<Vec<_>>() {
            match flat.last().and_then(|&below| self.joined(below, part)) {
                Some(both) => *flat.last_mut().expect("it was joined") = both,
                None if self.bits(part) > 0 => flat.push(part),
                None => {}
            }
        }
        let bits = flat.iter().map(|&part| self.bits(part)).sum();
        if let [only] = flat[..] { only } else { self.add(Node::Concat(flat), bits) }
    }

    /// Two neighbours as one node, where there is one.
    fn joined(&mut self, low: Id, high: Id) -> Option<Id> {
        let (shift, bits) = (self.bits(low), self.bits(low) + self.bits(high));
        match (self.node(low).clone(), self.node(high).clone()) {
            (Node::Number(low), Node::Number(high)) if bits <= 128 || high == 0 => {
                Some(self.number(high.unbounded_shl(shift as u32) | low, bits))
            }
            (Node::Slice(of, from), Node::Slice(same, next))
                if of == same && next == from + shift =>
            {
                Some(self.slice(of, from, bits))
            }
            _ => None,
        }
    }

    pub fn not(&mut self, of: Id) -> Id {
        match *self.node(of) {
            Node::Number(value) if self.bits(of) <= 128 => self.number(!value, self.bits(of)),
            Node::Not(inner) => inner,
            _ => self.add(Node::Not(of), self.bits(of)),
        }
    }

    /// All bits combined by `And`, `Or` or `Xor`.
    pub fn fold(&mut self, op: Op, of: Id) -> Id {
        let result = match (self.value(of), op) {
            (None, _) if self.bits(of) == 1 => return of,
            (None, _) => return self.add(Node::Fold(op, of), 1),
            (Some(_), Op::And) => self.is_ones(of),
            (Some(value), Op::Or) => value != 0,
            (Some(value), _) => value.count_ones() % 2 == 1,
        };
        self.number(result.into(), 1)
    }

    /// Two nodes of one width, cut wherever either has a seam.
    fn aligned(&mut self, left: Id, right: Id) -> Vec<[Id; 2]> {
        // For each side, the parts that are left, highest first, and the bits taken of the lowest.
        let mut sides = [left, right].map(|side| (self.parts(side), 0));
        sides.iter_mut().for_each(|(parts, _)| parts.reverse());
        let mut pairs = Vec::new();
        while let (Some(&a), Some(&b)) = (sides[0].0.last(), sides[1].0.last()) {
            let bits = (self.bits(a) - sides[0].1).min(self.bits(b) - sides[1].1);
            pairs.push([self.slice(a, sides[0].1, bits), self.slice(b, sides[1].1, bits)]);
            for ((parts, taken), part) in sides.iter_mut().zip([a, b]) {
                *taken += bits;
                if *taken == self.bits(part) {
                    parts.pop();
                    *taken = 0;
                }
            }
        }
        pairs
    }

    /// Both operands have one width, except for the distance of a shift.
    pub fn binary(&mut self, op: Op, left: Id, right: Id) -> Id {
        let bits = self.bits(left);
        let result_bits = if matches!(op, Op::Equal | Op::Less) { 1 } else { bits };
        match (op, self.value(left), self.value(right)) {
            (Op::Shr, _, Some(by)) => self.slice(left, by as usize, bits),
            (_, Some(a), Some(b)) if bits <= 128 || !matches!(op, Op::Sub | Op::Shl) => {
                let value = match op {
                    Op::And => a & b,
                    Op::Or => a | b,
                    Op::Xor => a ^ b,
                    Op::Add => a.wrapping_add(b),
                    Op::Sub => a.wrapping_sub(b),
                    Op::Mul => a.wrapping_mul(b),
                    Op::Shl => a.unbounded_shl(b as u32),
                    Op::Shr => a.unbounded_shr(b as u32),
                    Op::Equal => (a == b).into(),
                    Op::Less => (a < b).into(),
                };
                self.number(value, result_bits)
            }
            (Op::And | Op::Or | Op::Xor | Op::Add | Op::Mul, Some(_), None) => {
                self.binary(op, right, left)
            }
            (Op::And | Op::Mul | Op::Less, _, Some(0)) => self.number(0, result_bits),
            (Op::Or | Op::Xor | Op::Add | Op::Sub, _, Some(0)) => left,
            (Op::And, ..) if self.is_ones(right) => left,
            (Op::Or, ..) if self.is_ones(right) => right,
            (Op::Less, Some(a), None) if a >= self.highest(right) => self.number(0, 1),
            (Op::Less, None, Some(b)) if b > self.highest(left) => self.number(1, 1),
            (Op::Or, ..) => {
                let pairs = self.aligned(left, right);
                let other = |&[a, b]: &[Id; 2]| match (self.value(a), self.value(b)) {
                    (Some(0), _) => Some(b),
                    (_, Some(0)) => Some(a),
                    _ => None,
                };
                match pairs.iter().map(other).collect::<Option<Vec<Id>>>() {
                    Some(parts) => self.concat(&parts),
                    None => self.add(Node::Binary(op, left, right), bits),
                }
            }
            _ => self.add(Node::Binary(op, left, right), result_bits),
        }
    }

    /// A bound on the node's value, from the zeros at its top.
    fn highest(&self, id: Id) -> u128 {
        let zeros = self.parts(id).pop().filter(|&top| self.value(top) == Some(0));
        ones(self.bits(id) - zeros.map_or(0, |top| self.bits(top)))
    }

    pub fn mux(&mut self, test: Id, yes: Id, no: Id) -> Id {
        match (self.value(test), self.value(yes), self.value(no), self.bits(yes)) {
            (Some(0), ..) => return no,
            (Some(_), ..) => return yes,
            _ if yes == no => return yes,
            (_, Some(1), Some(0), 1) => return test,
            (_, Some(0), Some(1), 1) => return self.not(test),
            _ => {}
        }
        let pairs = self.aligned(yes, no);
        if pairs.iter().any(|[yes, no]| yes == no) {
            let parts: Vec<Id> = pairs.iter().map(|&[yes, no]| self.mux(test, yes, no)).collect();
            return self.concat(&parts);
        }
        self.add(Node::Mux(test, yes, no), self.bits(yes))
    }
}
