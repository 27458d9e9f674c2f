//! The frame input's Verilog against the capture reader and the model.

mod bound;
mod cocotb;
mod content;
mod core;
mod duels;
mod files;
mod grids;
mod line_rate;
#[path = "../support/mutation/mod.rs"]
mod mutants;
mod mutation;
mod parser;
mod probe;
#[path = "../support/mod.rs"]
mod support;
mod traffic;
mod wide;
