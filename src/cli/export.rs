//! The flag that exports a trial as a Verilog testbench.

use super::Outcome;
use anyclock::Simulation;

#[derive(Debug, clap::Args)]
#[group(id = "export_flags")]
pub struct Args {}

impl Args {
    pub fn write(&self, _: &Simulation, _trial: u64) -> Outcome<()> {
        Ok(())
    }
}
