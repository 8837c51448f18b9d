//! `anyclock check`, as a user runs it and against Icarus.

mod accounts;
mod cells;
mod clock_trees;
mod constraints;
mod crossings;
mod dice;
mod emitted;
mod farm;
mod fuzz;
mod icarus;
mod judging;
mod places;
mod ports;
mod project;
mod projects;
mod properties;
mod random_clocks;
mod random_verilog;
mod refusals;
mod resets;
mod sources;
#[path = "../support/mod.rs"]
mod support;
mod verdicts;
mod wiring;
