//! Tests that run the real binary. They are one program, a module per topic, because linking is slow.

mod board;
mod build;
mod control_characters;
mod cosim;
mod docs;
mod endings;
mod filters;
mod heavy_keys;
mod intervals;
mod missed;
mod plan;
mod probe;
mod public_captures;
mod recipes;
mod report;
mod run;
mod series;
mod snapshots;
mod spread;
mod support;
mod time;
mod tools;
mod tunnels;
mod usage;
mod verilog;
mod watch;
