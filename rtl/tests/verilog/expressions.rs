//! Random kernels, emitted, simulated, and compared with plain Rust arithmetic.

use fastrand::Rng;
use rust_hdl::core::ast::{
    Verilog, VerilogBlockOrConditional, VerilogConditional, VerilogExpression as Ast,
    VerilogOp as Op, VerilogOpUnary as Unary, VerilogStatement as Statement,
};
use rust_hdl::core::prelude::{Block, Probe};
use wiresketch_rtl::emit;
use wiresketch_rtl::prelude::*;

use crate::icarus::simulate;

const INPUTS: usize = 6;
const CONSTANTS: usize = 3;
const OUTPUTS: usize = 60;
const CLOCKS: usize = 24;

fn mask(bits: usize) -> u128 {
    if bits >= 128 { u128::MAX } else { (1 << bits) - 1 }
}

/// A value that is often 0, 1 or all ones, where folding takes its short cuts.
fn value(rng: &mut Rng, bits: usize) -> u128 {
    [0, 1, u128::MAX, rng.u128(..), rng.u128(..), rng.u128(..)][rng.usize(..6)] & mask(bits)
}

/// An expression, its width by the manual's rules, and its value on each clock.
#[derive(Clone)]
struct Term {
    ast: Ast,
    bits: usize,
    values: Vec<u128>,
}

impl Term {
    fn signal(name: String, bits: usize, values: Vec<u128>) -> Self {
        Self { ast: Ast::Signal(name), bits, values }
    }

    fn number(value: u128) -> Self {
        let bits = (128 - value.leading_zeros() as usize).max(1);
        Self { ast: Ast::Literal(value.into()), bits, values: vec![value; CLOCKS] }
    }

    fn boxed(&self) -> Box<Ast> {
        Box::new(self.ast.clone())
    }

    fn with(&self, other: &Self, ast: Ast, bits: usize, f: impl Fn(u128, u128) -> u128) -> Self {
        let values = self.values.iter().zip(&other.values).map(|(&a, &b)| f(a, b) & mask(bits));
        Self { ast, bits, values: values.collect() }
    }

    fn binary(&self, op: Op, other: &Self, bits: usize, f: fn(u128, u128) -> u128) -> Self {
        self.with(other, Ast::Binary(self.boxed(), op, other.boxed()), bits, f)
    }

    fn unary(&self, op: Unary, bits: usize, f: impl Fn(u128) -> u128) -> Self {
        self.with(self, Ast::Unary(op, self.boxed()), bits, |a, _| f(a))
    }
}

fn shr(a: u128, by: u128) -> u128 {
    a.unbounded_shr(by as u32)
}

fn term(rng: &mut Rng, leaves: &[Term], depth: usize) -> Term {
    if depth == 0 {
        let bits = rng.usize(1..20);
        return match rng.usize(..6) {
            0 => Term::number(value(rng, bits)),
            _ => leaves[rng.usize(..leaves.len())].clone(),
        };
    }
    let [a, b] = [(); 2].map(|()| {
        let depth = rng.usize(..depth);
        term(rng, leaves, depth)
    });
    let (wider, by) = (a.bits.max(b.bits), rng.usize(..a.bits + 3));
    // The first input is three bits wide, and serves as a distance that is not constant.
    let (fixed, moving) = (Term::number(by as u128), &leaves[0]);
    let made = match rng.usize(..24) {
        0 => a.binary(Op::Add, &b, wider + 1, u128::wrapping_add),
        1 => a.binary(Op::Sub, &b, wider, u128::wrapping_sub),
        2 => a.binary(Op::Mul, &b, a.bits + b.bits, u128::wrapping_mul),
        3 => a.binary(Op::BitAnd, &b, wider, |a, b| a & b),
        4 | 5 => a.binary(Op::BitOr, &b, wider, |a, b| a | b),
        6 => a.binary(Op::BitXor, &b, wider, |a, b| a ^ b),
        7 => a.binary(Op::Eq, &b, 1, |a, b| (a == b).into()),
        8 => a.binary(Op::Ne, &b, 1, |a, b| (a != b).into()),
        9 => a.binary(Op::Lt, &b, 1, |a, b| (a < b).into()),
        10 => a.binary(Op::Le, &b, 1, |a, b| (a <= b).into()),
        11 => a.binary(Op::Gt, &b, 1, |a, b| (a > b).into()),
        12 => a.binary(Op::Ge, &b, 1, |a, b| (a >= b).into()),
        13 => a.binary(Op::Shl, &fixed, a.bits + by, |a, by| a.unbounded_shl(by as u32)),
        14 => a.binary(Op::Shl, moving, a.bits + 7, |a, by| a << by),
        15 => a.binary(Op::Shr, &fixed, a.bits.saturating_sub(by), shr),
        16 => a.binary(Op::Shr, moving, a.bits, shr),
        17 => a.unary(Unary::Not, a.bits, |a| !a),
        18 => a.unary(Unary::All, 1, |value| (value == mask(a.bits)).into()),
        19 => a.unary(Unary::Any, 1, |a| (a != 0).into()),
        20 => a.unary(Unary::Xor, 1, |a| (a.count_ones() % 2).into()),
        21 | 22 => {
            let (from, bits) = (if rng.bool() { &fixed } else { moving }, rng.usize(1..40));
            a.with(from, Ast::Slice(a.boxed(), bits, from.boxed()), bits, shr)
        }
        _ => {
            let bit = b.unary(Unary::Any, 1, |b| (b != 0).into());
            let ast = Ast::IndexReplace(a.boxed(), fixed.boxed(), bit.boxed());
            let place = 1u128.unbounded_shl(by as u32);
            a.with(&bit, ast, a.bits, |a, bit| a & !place | (bit * place))
        }
    };
    if made.bits <= 128 { made } else { a }
}

/// Assignments, whole or in part, some under conditions. `target` takes the values that they leave.
fn statements(rng: &mut Rng, leaves: &[Term], target: &mut Term, depth: usize) -> Vec<Statement> {
    let one = |_| {
        let given = term(rng, leaves, 4);
        match rng.usize(..4) {
            0 if depth > 0 => {
                let test = given.unary(Unary::Xor, 1, |a| (a.count_ones() % 2).into());
                let (mut yes, mut no) = (target.clone(), target.clone());
                let then = statements(rng, leaves, &mut yes, depth - 1);
                let otherwise = statements(rng, leaves, &mut no, depth - 1);
                for (at, value) in target.values.iter_mut().enumerate() {
                    *value = if test.values[at] == 1 { yes.values[at] } else { no.values[at] };
                }
                let otherwise = VerilogBlockOrConditional::Block(otherwise);
                Statement::If(VerilogConditional { test: test.ast, then, otherwise })
            }
            1 => {
                let offset = rng.usize(..target.bits);
                let (width, base) = (rng.usize(1..=target.bits - offset), target.ast.clone());
                let part = mask(width) << offset;
                let replaced = |old: u128, new: u128| old & !part | new << offset & part;
                *target = target.with(&given, base.clone(), target.bits, replaced);
                let offset = Ast::Literal(offset.into());
                Statement::SliceAssignment { base, width, offset, replacement: given.ast }
            }
            _ => {
                *target = target.with(&given, target.ast.clone(), target.bits, |_, new| new);
                Statement::Assignment(target.ast.clone(), given.ast)
            }
        }
    };
    (0..1 + depth).map(one).collect()
}

struct Kernel {
    signals: Vec<(String, Box<dyn Block>)>,
    statements: Vec<Statement>,
}

impl Logic for Kernel {
    fn update(&mut self) {}

    fn hdl(&self) -> Verilog {
        Verilog::Combinatorial(self.statements.clone())
    }
}

impl Block for Kernel {
    fn connect_all(&mut self) {}

    fn update_all(&mut self) {}

    fn has_changed(&self) -> bool {
        false
    }

    fn accept(&self, name: &str, probe: &mut dyn Probe) {
        probe.visit_start_scope(name, self);
        self.signals.iter().for_each(|(name, signal)| signal.accept(name, probe));
        probe.visit_end_scope(name, self);
    }
}

/// A kernel, with the values of its inputs and of its outputs.
fn kernel(rng: &mut Rng) -> (Kernel, Vec<Term>, Vec<Term>) {
    let mut kernel = Kernel { signals: Vec::new(), statements: Vec::new() };
    let (mut leaves, mut outputs) = (Vec::new(), Vec::new());
    for index in 0..INPUTS {
        let (name, bits) = (format!("in{index}"), if index == 0 { 3 } else { rng.usize(1..=70) });
        kernel.signals.push((name.clone(), Box::new(word(bits) as Input)));
        leaves.push(Term::signal(name, bits, (0..CLOCKS).map(|_| value(rng, bits)).collect()));
    }
    let inputs = leaves.clone();
    for index in 0..CONSTANTS {
        let (name, number) = (format!("fixed{index}"), value(rng, 1 + 20 * index));
        let constant = Const::new(number);
        leaves.push(Term::signal(name.clone(), constant.val().0, vec![number; CLOCKS]));
        kernel.signals.push((name, Box::new(constant)));
    }
    for index in 0..OUTPUTS {
        let (name, bits) = (format!("out{index}"), rng.usize(1..=90));
        let mut output = Term::signal(name.clone(), bits, vec![0; CLOCKS]);
        let depth = rng.usize(..3);
        kernel.statements.extend(statements(rng, &leaves, &mut output, depth));
        kernel.signals.push((name, Box::new(word(bits) as Output)));
        // Later outputs also read some earlier ones, as they are or a clock late.
        match rng.usize(..8) {
            0 => leaves.push(output.clone()),
            1 => {
                let (name, start) = (format!("late{index}"), value(rng, bits));
                let values = [&[start], &output.values[..CLOCKS - 1]].concat();
                let late = Term::signal(name.clone(), bits, values);
                kernel.statements.push(Statement::Assignment(late.ast.clone(), output.ast.clone()));
                kernel.signals.push((name, Box::new(Reg::starting_at(word(bits), start))));
                leaves.push(late);
            }
            _ => {}
        }
        outputs.push(output);
    }
    (kernel, inputs, outputs)
}

#[test]
fn random_kernels_compute_what_rust_computes() {
    for seed in 0..60 {
        let (kernel, inputs, outputs) = kernel(&mut Rng::with_seed(seed));
        let verilog = emit("random", &kernel);
        let row = |at: usize| inputs.iter().map(|input| input.values[at]).collect();
        let simulated = simulate(&verilog, &(0..CLOCKS).map(row).collect::<Vec<_>>());
        assert_eq!(simulated.len(), CLOCKS);
        for (clock, shown) in simulated.iter().enumerate() {
            for (index, output) in outputs.iter().enumerate() {
                let place = format!("seed {seed}, clock {clock}, out{index}");
                assert_eq!(shown[index], Some(output.values[clock]), "{place}");
            }
        }
    }
}
