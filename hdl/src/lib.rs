//! The RustHDL pipelines of wiresketch, and the Verilog that they become.
//!
//! This crate serves the `wiresketch` command, and may change in any release.
//!
//! A [`Layout`] describes a design's core, and [`Layout::verilog`] emits it. On the host, a
//! [`Feeder`](stream::Feeder) makes its stream and a [`Host`](host::Host) works its registers.

mod blocks;
pub mod board;
mod bus;
mod core;
pub mod files;
pub mod frames;
mod hash;
pub mod host;
mod key;
#[doc(hidden)]
pub mod proofs;
pub mod registers;
mod sketch;
pub mod stream;
pub mod timing;

pub use blocks::{Family, RamStyle, cell_models};
pub use sketch::Field;
pub use wiresketch_rtl as rtl;
pub use wiresketch_rtl::packed;

pub use self::core::{
    Bus, Layout, Options, READ_PERIOD, SLOWEST_CLOCK_HZ, SWEEP_PERIOD, SketchLayout, clocks_in,
    hash_latency, ram_blocks,
};
