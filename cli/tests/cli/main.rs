//! Tests that run the real binary. They are one program, a module per topic, because linking is slow.

mod board;
mod build;
mod cosim;
mod docs;
mod heavy_keys;
mod plan;
mod probe;
mod public_captures;
mod report;
mod run;
mod series;
mod snapshots;
mod spread;
mod support;
mod tools;
mod usage;
mod verilog;
mod watch;
