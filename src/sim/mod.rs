//! The simulator: many clocks, random power-up and torn reads, for any netlist.
//!
//! It knows nothing of any circuit. An [`Experiment`] says what each trial's inputs are and judges
//! what the netlist's probes saw. There are two evaluators with the same results: [`Plain`], which
//! is the definition and replays single trials, and the engine, which runs them in bulk.

mod clocks;
mod conditions;
mod design;
mod engine;
mod experiment;
mod flatten;
mod noise;
mod options;
mod plain;
mod relay;
mod runner;
mod tally;
#[cfg(test)]
mod tests;
mod trace;

pub use clocks::Clocking;
pub(crate) use design::{Design, Target};
pub(crate) use experiment::*;
pub(crate) use flatten::{Flat, Scope};
#[cfg(any(test, feature = "rust-hdl"))]
pub(crate) use noise::Noise;
pub(crate) use noise::Random;
pub use options::{Progress, RunOptions, Shard};
pub(crate) use plain::{Plain, TornRead};
pub(crate) use runner::Runner;
pub(crate) use tally::Tally;
pub(crate) use trace::Instant;
pub use trace::Trace;
