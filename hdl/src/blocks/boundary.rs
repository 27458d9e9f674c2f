//! Makes synthesis end one lookup table at a value, and start the next there.
//!
//! Yosys saves area wherever it believes there is time, and it takes wires to be far faster than
//! they are. In a tight loop it then uses four levels of logic where two would do.

use crate::rtl::prelude::*;

/// `q` is `d`.
#[derive(Clone, LogicBlock)]
pub struct Boundary<T: Shape> {
    part: Part,
    pub d: Input<T>,
    pub q: Output<T>,
}

impl<T: Shape> Boundary<T> {
    pub fn new(name: &str, layout: T) -> Self {
        let about = "Only wires. As a module of their own, they keep a loop's logic shallow.";
        Self { part: Part::new(name, about).kept_apart(), d: shaped(layout), q: shaped(layout) }
    }
}

impl<T: Shape> Logic for Boundary<T> {
    #[hdl_gen]
    fn update(&mut self) {
        self.q.next = self.d.val();
    }
}
