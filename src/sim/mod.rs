//! The simulator: many clocks, random power-up and torn reads, for any netlist.
//!
//! It knows nothing of any circuit. An [`Experiment`] says what each trial's inputs are and judges
//! what the netlist's probes saw. `reference` defines what a trial does. `single` runs one trial at a
//! time and serves every replay, and `engine` runs trials in blocks. All give the same results.

mod clocks;
mod conditions;
mod design;
#[cfg_attr(
    not(target_arch = "x86_64"),
    allow(dead_code, reason = "bit lanes need x86-64")
)]
mod edge;
mod engine;
mod evaluator;
mod experiment;
mod focus;
mod keys;
#[cfg_attr(
    not(target_arch = "x86_64"),
    allow(dead_code, reason = "bit lanes need x86-64")
)]
mod native;
mod noise;
mod observed;
mod reference;
pub(crate) mod run;
mod single;
#[cfg(test)]
mod tests;
mod trace;
pub mod wave;

pub use clocks::Clocking;
pub(crate) use design::{ClockedDesign, Destination};
pub(crate) use evaluator::{Evaluator, TornRead};
pub(crate) use experiment::*;
pub(crate) use focus::{FailureFocus, Focus};
#[cfg(any(test, feature = "rust-hdl"))]
pub(crate) use noise::Noise;
pub use run::options::{Progress, RunOptions, Shard};
pub(crate) use run::runner::Runner;
pub(crate) use run::tally::Tally;
pub use run::timings::Timings;
#[cfg(feature = "rust-hdl")]
pub(crate) use single::OneTrial;
pub(crate) use trace::Instant;
pub use trace::Trace;
