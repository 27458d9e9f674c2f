//! Faults in emitted Verilog. Each makes one bit of one operand, or of a whole expression, 0, 1 or
//! its opposite. All of a module's faults are behind one input, so that it is compiled once.

use std::fmt;
use std::ops::Range;

use proptest::prelude::Rng;
use proptest::test_runner::TestRng;

use super::module::{Module, Statement, width};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Mode {
    Zero,
    One,
    Opposite,
}

/// One fault, in the statement that drives `target`.
#[derive(Clone, Debug)]
pub struct Mutant {
    pub target: String,
    /// Where the statement's expression is in the module, and the operand within the module.
    expression: Range<usize>,
    operand: Range<usize>,
    name: String,
    bits: usize,
    bit: usize,
    mode: Mode,
}

impl fmt::Display for Mutant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {:?} in bit {} of {}", self.target, self.mode, self.bit, self.name)
    }
}

/// Each signal, part of a signal and number in an expression.
fn operands(text: &str, expression: Range<usize>) -> Vec<Range<usize>> {
    let mut operands: Vec<Range<usize>> = Vec::new();
    let mut in_select = false;
    for (at, c) in expression.clone().zip(text[expression].chars()) {
        in_select = (in_select || c == '[') && c != ']';
        if in_select || c.is_ascii_alphanumeric() || "_']".contains(c) {
            match operands.last_mut() {
                Some(last) if last.end == at => last.end += 1,
                _ => operands.push(at..at + 1),
            }
        }
    }
    operands
}

/// Draws statements, none twice, then an operand, a bit and a mode, each evenly. A bit of a number
/// is always turned over, since it would be no fault to give it its own value.
pub fn sample(
    text: &str,
    may_change: fn(&str) -> bool,
    count: usize,
    rng: &mut TestRng,
) -> Vec<Mutant> {
    let Module { widths, mut statements, .. } = Module::new(text);
    statements.retain(|statement| may_change(statement.target));
    let mut below = |limit: usize| rng.next_u32() as usize % limit;
    let mut mutants = Vec::new();
    for _ in 0..count {
        let Statement { target, expression, .. } = statements.swap_remove(below(statements.len()));
        let mut operands = operands(text, expression.clone());
        operands.extend((operands[0] != expression).then(|| expression.clone()));
        let operand = operands.swap_remove(below(operands.len()));
        let whole = operand == expression;
        let name = &text[operand.clone()];
        let bits = match (name.split_once('\''), name.find('[')) {
            _ if whole => widths[target],
            (Some((bits, _)), _) => bits.parse().unwrap(),
            (_, Some(select)) => width(&name[select..]),
            _ => widths[name],
        };
        let is_number = name.starts_with(|c: char| c.is_ascii_digit()) && !name.contains(' ');
        let mode = [Mode::Opposite, Mode::Zero, Mode::One][below(if is_number { 1 } else { 3 })];
        mutants.push(Mutant {
            name: if whole { "the whole".to_owned() } else { name.to_owned() },
            target: target.to_owned(),
            bit: below(bits),
            expression,
            operand,
            bits,
            mode,
        });
    }
    mutants
}

impl Mutant {
    /// The statement's expression, with the fault in it while `active` is 1.
    pub fn expression(&self, text: &str, active: &str) -> String {
        let Self { expression, operand, bits, bit, .. } = self;
        let mask = format!("({active} ? {bits}'h1 << {bit} : {bits}'h0)");
        let operator = match self.mode {
            Mode::Zero => "& ~",
            Mode::One => "| ",
            Mode::Opposite => "^ ",
        };
        let (head, tail) =
            (&text[expression.start..operand.start], &text[operand.end..expression.end]);
        format!("{head}(({}) {operator}{mask}){tail}", &text[operand.clone()])
    }

    /// The operand between two marks, with some of the text around it.
    pub fn quote(&self, text: &str) -> String {
        let Self { expression, operand, .. } = self;
        let head = &text[expression.start.max(operand.start.saturating_sub(120))..operand.start];
        let tail = &text[operand.end..expression.end.min(operand.end + 120)];
        let marked = format!("{head}«{:.240}»{tail}", &text[operand.clone()]);
        marked.split_whitespace().collect::<Vec<&str>>().join(" ")
    }
}

/// The module with a new input, `mutant`, whose bit n puts the nth fault in.
pub fn apply(text: &str, mutants: &[Mutant]) -> String {
    let mut order: Vec<(usize, &Mutant)> = mutants.iter().enumerate().collect();
    order.sort_by_key(|(_, mutant)| std::cmp::Reverse(mutant.expression.start));
    let mut mutated = text.to_owned();
    for (index, mutant) in order {
        let expression = mutant.expression(text, &format!("mutant[{index}]"));
        mutated.replace_range(mutant.expression.clone(), &expression);
    }
    mutated.replacen("(\n", &format!("(\n    input  wire [{}:0] mutant,\n", mutants.len() - 1), 1)
}
