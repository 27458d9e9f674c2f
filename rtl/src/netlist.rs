//! A tree of blocks, flattened: every signal with the assignments that drive it.

use std::collections::HashMap;
use std::rc::Rc;

use evalexpr::{ContextWithMutableVariables, HashMapContext};
use rust_hdl::core::ast::{
    BlackBox, Verilog, VerilogBlockOrConditional as Otherwise, VerilogExpression as Expression,
    VerilogLiteral, VerilogOp, VerilogOpUnary, VerilogStatement as Statement,
};
use rust_hdl::core::atom::Atom;
use rust_hdl::core::prelude::{Block, Probe};

use super::note::Note;
use super::signal::Role;

/// An expression of a kernel, with its names looked up.
#[derive(Debug)]
pub(super) enum Term {
    Net(usize),
    Number(u128),
    /// An error only if it is reached: `x[i - 1]` may stand under `if i > 0`.
    Unknown(String),
    Unary(VerilogOpUnary, Rc<Term>),
    Binary(Rc<Term>, VerilogOp, Rc<Term>),
    Slice {
        of: Rc<Term>,
        offset: Rc<Term>,
        bits: usize,
    },
    ReplaceBit {
        of: Rc<Term>,
        index: Rc<Term>,
        bit: Rc<Term>,
    },
}

/// One assignment.
#[derive(Debug)]
pub(super) struct Drive {
    /// The `if`s around it, outermost first, each with the branch that it is in.
    pub when: Vec<(Rc<Term>, bool)>,
    pub offset: usize,
    pub bits: usize,
    pub value: Rc<Term>,
}

#[derive(Debug)]
pub(super) struct Net {
    /// Field names from the top down, joined by `$`.
    pub path: String,
    pub role: Role,
    pub bits: usize,
    pub value: u128,
    /// Whether it is a port of the module.
    pub port: bool,
    /// The instance whose output it is.
    pub source: Option<usize>,
    pub drives: Vec<Drive>,
    /// The paths of the block that declares it, and of the block whose kernel drives it.
    pub scope: String,
    pub driver: Option<String>,
    pub notes: Vec<Note>,
}

impl Net {
    pub fn is(&self, note: &Note) -> bool {
        self.notes.contains(note)
    }

    /// Where its logic stands: with the kernel that holds it, whichever block declares the signal.
    pub fn home(&self) -> &str {
        if self.port { "" } else { self.driver.as_ref().unwrap_or(&self.path) }
    }

    /// Whether its stage is given, or given to be none, whatever drives it.
    pub fn is_pinned(&self) -> bool {
        self.notes.iter().any(|note| matches!(note, Note::At(_) | Note::Timeless))
    }
}

/// A module that is used as it is.
#[derive(Debug)]
pub(super) struct Instance {
    pub path: String,
    pub module: BlackBox,
    pub nets: Vec<usize>,
}

#[derive(Debug, Default)]
pub(super) struct Netlist {
    pub nets: Vec<Net>,
    pub instances: Vec<Instance>,
    /// Each part's path, name and comment.
    pub parts: Vec<(String, String, String)>,
    /// The paths of the parts that synthesis must not flatten.
    pub kept_apart: Vec<String>,
    /// For a reader and a carried net, the register that it reads in that net's place.
    pub delayed: HashMap<(usize, usize), usize>,
    /// The paths of the blocks that are pipelines.
    pipelines: Vec<String>,
    by_path: HashMap<String, usize>,
    /// The open scopes: each one's path, and the instance or the top that its ports belong to.
    scopes: Vec<(String, Owner)>,
    kernels: Vec<(String, Vec<Statement>)>,
    /// Whether the next scope is a connector's.
    connector: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Owner {
    Top,
    Inner,
    Instance(usize),
}

impl Netlist {
    pub fn of(top: &dyn Block) -> Self {
        let mut netlist = Self::default();
        top.accept("", &mut netlist);
        for (scope, statements) in std::mem::take(&mut netlist.kernels) {
            let mut kernel = Kernel { netlist: &mut netlist, scope, loops: vec![], when: vec![] };
            kernel.block(&statements);
        }
        netlist
    }

    /// The module's clock: the top's own `clk`, or one that is added for it.
    pub fn clock(&mut self) -> usize {
        self.by_path.get("clk").copied().unwrap_or_else(|| {
            self.add("clk".to_owned(), Role::Input, 1, 0, Owner::Top);
            self.nets.len() - 1
        })
    }

    /// The net that a kernel in `scope` would call `name`.
    pub fn find(&self, scope: &str, name: &str) -> usize {
        let path = join(scope, &name.replace(['.', '['], "$").replace(']', ""));
        *self.by_path.get(&path).unwrap_or_else(|| panic!("there is no signal {}", path_of(&path)))
    }

    /// The innermost pipeline around a path.
    pub fn pipeline_of(&self, path: &str) -> Option<usize> {
        let around = (0..self.pipelines.len()).filter(|&at| is_within(path, &self.pipelines[at]));
        around.max_by_key(|&at| self.pipelines[at].len())
    }

    /// Whether two nets' logic stands in different parts.
    pub fn are_apart(&self, one: usize, other: usize) -> bool {
        let [one, other] = [one, other].map(|net| self.nets[net].home());
        self.parts.iter().any(|part| is_within(one, &part.0) != is_within(other, &part.0))
    }

    /// Lets `reader` see `carried` so many clocks late. All its readers share one delay line.
    pub fn delay(&mut self, reader: usize, carried: usize, clocks: usize) {
        let (bits, mut last) = (self.nets[carried].bits, carried);
        for clock in 1..=clocks {
            let path = format!("{}$late${clock}", self.nets[carried].path);
            if !self.by_path.contains_key(&path) {
                let value = Rc::new(Term::Net(last));
                let register = self.add(path.clone(), Role::Reg, bits, 0, Owner::Inner);
                register.drives.push(Drive { when: Vec::new(), offset: 0, bits, value });
            }
            last = self.by_path[&path];
        }
        self.delayed.insert((reader, carried), last);
    }

    fn path(&self, name: &str) -> String {
        join(self.scopes.last().map_or("", |scope| &scope.0), name)
    }

    fn add(
        &mut self,
        path: String,
        role: Role,
        bits: usize,
        value: u128,
        owner: Owner,
    ) -> &mut Net {
        let index = self.nets.len();
        let mut source = None;
        if let (Owner::Instance(instance), Role::Input | Role::Output) = (owner, role) {
            self.instances[instance].nets.push(index);
            source = (role == Role::Output).then_some(instance);
        }
        let port = owner == Owner::Top && matches!(role, Role::Input | Role::Output);
        self.by_path.insert(path.clone(), index);
        let (drives, driver, notes) = Default::default();
        let scope = self.scopes.last().map_or(String::new(), |scope| scope.0.clone());
        self.nets.push(Net { path, role, bits, value, port, source, drives, scope, driver, notes });
        &mut self.nets[index]
    }
}

/// Whether a path is a block's own, or that of something inside the block.
pub(super) fn is_within(path: &str, scope: &str) -> bool {
    let rest = path.strip_prefix(scope);
    scope.is_empty() || rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('$'))
}

/// A path as an error message gives it.
pub(super) fn path_of(path: &str) -> String {
    path.replace('$', ".")
}

fn join(scope: &str, name: &str) -> String {
    if scope.is_empty() { name.to_owned() } else { format!("{scope}${name}") }
}

fn number(literal: &VerilogLiteral) -> u128 {
    let text = format!("{literal:x}");
    let digits = text.split_once("'h").map_or("", |parts| parts.1);
    u128::from_str_radix(digits, 16).expect("a literal is unsigned and has at most 128 bits")
}

impl Probe for Netlist {
    fn visit_start_scope(&mut self, name: &str, block: &dyn Block) {
        let path = self.path(name);
        let outer = self.scopes.last().map(|scope| scope.1);
        let connector = std::mem::take(&mut self.connector);
        let owner = match block.hdl() {
            Verilog::Combinatorial(statements) => {
                self.kernels.push((path.clone(), statements));
                outer.map_or(Owner::Top, |outer| if connector { outer } else { Owner::Inner })
            }
            Verilog::Blackbox(module) => {
                self.instances.push(Instance { path: path.clone(), module, nets: Vec::new() });
                Owner::Instance(self.instances.len() - 1)
            }
            _ => outer.unwrap_or(Owner::Top),
        };
        self.scopes.push((path, owner));
    }

    fn visit_start_namespace(&mut self, _name: &str, _block: &dyn Block) {
        self.connector = true;
    }

    fn visit_atom(&mut self, name: &str, atom: &dyn Atom) {
        let owner = self.scopes.last().map_or(Owner::Top, |scope| scope.1);
        let (path, notes) = (self.path(name), Note::of(atom));
        if notes.iter().any(|note| matches!(note, Note::At(_))) {
            let around = self.kernels.iter().rfind(|kernel| is_within(&path, &kernel.0));
            let scope = around.map_or(String::new(), |kernel| kernel.0.clone());
            if !self.pipelines.contains(&scope) {
                self.pipelines.push(scope);
            }
        }
        let net = self.add(path, Role::of(atom), atom.bits(), number(&atom.verilog()), owner);
        net.notes.clone_from(&notes);
        if let [Note::Part { name, about }, others @ ..] = &notes[..] {
            let scope = net.scope.clone();
            self.kept_apart.extend(others.contains(&Note::KeptApart).then(|| scope.clone()));
            self.parts.push((scope, name.clone(), about.clone()));
        }
    }

    fn visit_end_scope(&mut self, _name: &str, _block: &dyn Block) {
        self.scopes.pop();
    }
}

/// Unrolls one kernel into the netlist.
struct Kernel<'a> {
    netlist: &'a mut Netlist,
    scope: String,
    loops: Vec<(String, usize)>,
    when: Vec<(Rc<Term>, bool)>,
}

impl Kernel<'_> {
    fn block(&mut self, statements: &[Statement]) {
        statements.iter().for_each(|statement| self.statement(statement));
    }

    fn statement(&mut self, statement: &Statement) {
        match statement {
            Statement::Assignment(target, value) => self.assign(target, None, value),
            Statement::SliceAssignment {
                base,
                width,
                offset: Expression::Literal(offset),
                replacement,
            } => self.assign(base, Some((offset.as_usize(), *width)), replacement),
            Statement::If(branches) => {
                self.then(self.term(&branches.test), &branches.then);
                match &branches.otherwise {
                    Otherwise::Block(block) => self.block(block),
                    Otherwise::Conditional(next) => self.statement(next),
                    Otherwise::None => {}
                }
                self.when.pop();
            }
            Statement::Loop(repeat) => {
                for index in repeat.from.as_usize()..repeat.to.as_usize() {
                    self.loops.push((repeat.index.clone(), index));
                    self.block(&repeat.block);
                    self.loops.pop();
                }
            }
            other => panic!("{}: a kernel cannot hold {other:?}", self.scope),
        }
    }

    /// Unrolls the first branch of an `if`, and leaves the second open.
    fn then(&mut self, test: Rc<Term>, statements: &[Statement]) {
        self.when.push((test.clone(), true));
        self.block(statements);
        self.when.pop();
        self.when.push((test, false));
    }

    fn assign(&mut self, target: &Expression, part: Option<(usize, usize)>, value: &Expression) {
        let (target, value) = (self.term(target), self.term(value));
        let Term::Net(index) = *target else { panic!("cannot assign to {target:?}") };
        let net = &mut self.netlist.nets[index];
        let fixed = net.role == Role::Const || (net.role == Role::Input && net.port);
        let driver = net.driver.get_or_insert_with(|| self.scope.clone());
        assert!(*driver == self.scope && !fixed, "{} has two drivers", net.path);
        let (offset, bits) = part.unwrap_or((0, net.bits));
        net.drives.push(Drive { when: self.when.clone(), offset, bits, value });
    }

    fn term(&self, expression: &Expression) -> Rc<Term> {
        Rc::new(match expression {
            Expression::Signal(name) => self.name(name.trim_end_matches("$next")),
            Expression::Literal(literal) => Term::Number(number(literal)),
            Expression::Paren(inner) => return self.term(inner),
            Expression::Unary(op, of) => Term::Unary(op.clone(), self.term(of)),
            Expression::Binary(left, op, right) => {
                Term::Binary(self.term(left), op.clone(), self.term(right))
            }
            Expression::Index(of, offset) => {
                Term::Slice { of: self.term(of), offset: self.term(offset), bits: 1 }
            }
            Expression::Slice(of, bits, offset) => {
                Term::Slice { of: self.term(of), offset: self.term(offset), bits: *bits }
            }
            Expression::IndexReplace(of, index, bit) => {
                Term::ReplaceBit { of: self.term(of), index: self.term(index), bit: self.term(bit) }
            }
            other => panic!("{}: a kernel cannot hold {other:?}", self.scope),
        })
    }

    fn name(&self, name: &str) -> Term {
        if let Some((_, index)) = self.loops.iter().rfind(|(variable, _)| variable == name) {
            // RustHDL drops `self.`, so a field and a loop variable of one name are one name.
            let field = join(&self.scope, name);
            assert!(!self.netlist.by_path.contains_key(&field), "{field} is also a loop variable");
            return Term::Number(*index as u128);
        }
        let name: String = name.split_whitespace().collect();
        // Between the brackets stand indices, and `Vec` names its elements `name$index`.
        let parts = name.split(['[', ']']).enumerate().map(|(at, part)| match at % 2 {
            0 => part.to_owned(),
            _ => format!("${}", self.index(part)),
        });
        let path = join(&self.scope, &parts.collect::<String>());
        self.netlist.by_path.get(&path).map_or(Term::Unknown(path), |&net| Term::Net(net))
    }

    fn index(&self, arithmetic: &str) -> i64 {
        // Nearly every index is a number or a variable, and the evaluator is slow to set up.
        let variable = self.loops.iter().rfind(|(name, _)| name == arithmetic);
        if let Some(index) = variable.map(|found| found.1 as i64).or(arithmetic.parse().ok()) {
            return index;
        }
        let mut variables = HashMapContext::new();
        for (name, index) in &self.loops {
            variables.set_value(name.clone(), (*index as i64).into()).expect("all are integers");
        }
        evalexpr::eval_int_with_context(arithmetic, &variables)
            .unwrap_or_else(|error| panic!("{}: index [{arithmetic}]: {error}", self.scope))
    }
}
