//! RustHDL with widths chosen at run time, and a Verilog back end for it.
//!
//! Blocks are ordinary RustHDL: `#[derive(LogicBlock)]` and an `#[hdl_gen]` kernel. A design file
//! sets every width, which RustHDL's `Bits<N>` cannot follow, so signals are this module's. And
//! RustHDL's own Verilog gets precedence and the width of literals wrong, so [`emit`] prints it.
//! Kernels are only ever translated: they are not run in Rust.
//!
//! ```
//! use wiresketch_rtl::{emit, prelude::*};
//!
//! #[derive(LogicBlock)]
//! struct Counter {
//!     pub rst: Input<Bit>,
//!     pub full: Output<Bit>,
//!     count: Reg,
//!     limit: Const,
//! }
//!
//! impl Logic for Counter {
//!     #[hdl_gen]
//!     fn update(&mut self) {
//!         self.full.next = self.count.val() == self.limit.val();
//!         if self.rst.val() {
//!             self.count.next = 0.into();
//!         } else if !self.full.val() {
//!             self.count.next = self.count.val() + 1;
//!         }
//!     }
//! }
//!
//! let counter = Counter { rst: bit(), full: bit(), count: word(4), limit: Const::new(9u8) };
//! let verilog = emit("counter", &counter).text();
//! assert!(verilog.contains("assign full = count == 4'h9;"));
//! ```
//!
//! # Signals
//!
//! - A signal carries a [`Bit`], a [`Word`] (the default) or a [`packed!`] record. Make one with
//!   [`bit`], [`word`] or [`shaped`], and a `Vec` of them with [`many`]. A width may be 0.
//! - Every [`Reg`] runs on its module's clock, `clk`, and holds its value unless assigned. It has
//!   no reset and no power-up value unless you give it one.
//! - Any other signal is 0 where no assignment applies. The last assignment wins, and reading gives
//!   the final value; only `x.next = f(x.val())` reads the value so far, to gather in a loop.
//! - Blocks are flattened into one module. A struct with an empty `update` and no `#[hdl_gen]` is a
//!   bundle, and the top's field `s_axis.tdata` becomes the port `s_axis_tdata`. A
//!   [`Connector`] does the same for a block with logic, and may be left out.
//! - [`Module`] keeps a block a module of its own, for another clock. [`primitive`] brings in
//!   hand-written Verilog.
//!
//! # Kernels
//!
//! - Values are unsigned. `+`, `*` and `<<` lose nothing; `-` wraps at its wider operand; `!`
//!   inverts its operand's own bits. An assignment cuts or zero-extends to its target.
//! - There is no `let`, no `match` and no `if` expression. A Rust constant cannot be named: use a [`Const`].
//! - `for i in a..b` is unrolled. Its bounds are any Rust that does not use an outer loop's
//!   variable. An index is arithmetic on loop variables. A `Vec` of 0 or 1 is an optional block.
//! - RustHDL cannot find a record's field behind a loop variable, as in `x[i].val().rank`: give each
//!   element a block of its own. A loop's bound that has an operator needs brackets.
//! - Constants are folded and unused logic is left out, so `if self.option.val()` costs nothing.

mod value;

#[doc(hidden)]
pub use pastey::paste;
pub use value::{Bit, Operand, Shape, Word, bits_for, index_bits};

#[cfg(feature = "verilog")]
mod connector;
#[cfg(feature = "verilog")]
mod lower;
#[cfg(feature = "verilog")]
mod module;
#[cfg(feature = "verilog")]
mod netlist;
#[cfg(feature = "verilog")]
mod node;
#[cfg(feature = "verilog")]
mod print;
#[cfg(feature = "verilog")]
mod signal;
#[cfg(all(test, feature = "verilog"))]
mod tests;

#[cfg(feature = "verilog")]
pub use {
    connector::Connector,
    module::{Module, Port, PortKind, Source, Verilog, emit, primitive},
    signal::{Const, Input, Output, Reg, Signal, Tap, Wire, bit, many, shaped, word},
};

/// Everything that a file of blocks needs.
#[cfg(feature = "verilog")]
pub mod prelude {
    pub use rust_hdl::core::prelude::{Logic, LogicBlock, hdl_gen};
    pub use rust_hdl::core::{ast, block, logic, probe};

    pub use super::{
        Bit, Connector, Const, Input, Module, Output, Reg, Shape, Tap, Wire, Word, bit, bits_for,
        index_bits, many, packed, primitive, shaped, word,
    };
}
