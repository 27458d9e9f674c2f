//! The back end, judged by its Verilog.
#![cfg(feature = "verilog")]

mod expressions;
mod icarus;
mod parts;
mod printing;
mod refusals;
mod stages;
