//! Generates arithmetic hardware that converges on unrelated clocks, and simulates it.

mod artifact;
mod bits;
mod choice;
mod circuits;
mod constraints;
mod error;
mod harness;
mod html;
mod import;
mod limits;
mod netlist;
mod network;
mod output;
mod quantity;
mod reference;
mod shards;
mod shell;
mod sim;
mod testbench;
mod tools;
mod verilog;

#[cfg(feature = "rust-hdl")]
pub mod blocks;
pub mod check;
pub mod compare;
pub mod custom;
pub mod generate;
pub mod model;
pub mod prove;
pub mod wave;

#[cfg(test)]
#[path = "../tests/support/toolset.rs"]
mod toolset;

pub use artifact::Artifact;
pub use circuits::reduce::{Goal, ReduceOptions, Target};
pub use circuits::{Arithmetic, Circuit, CircuitOptions, Constants, Kind};
pub use error::{Error, Result};
pub use harness::{Failure, Report, Simulation};
pub use network::Clocks;
pub use num_bigint::{BigInt, BigUint};
pub use quantity::{Time, TimeRange, parse_number};
pub use sim::{Clocking, Progress, RunOptions, Shard, Trace};
pub use tools::stop_tools;
