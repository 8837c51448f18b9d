//! The flag that exports a trial as a Verilog testbench.

use super::{Outcome, note};
use anyclock::generate::export_trial;
use anyclock::{Artifact, Simulation};
use std::path::PathBuf;

#[derive(Debug, clap::Args)]
#[group(id = "export_flags")]
pub struct Args {
    /// Write a Verilog testbench that repeats the first failing trial, else the first trial
    #[arg(long, value_name = "FILE", help_heading = "Export")]
    testbench: Option<PathBuf>,
}

impl Args {
    pub fn check(&self) -> anyclock::Result<()> {
        self.testbench
            .iter()
            .try_for_each(|path| Artifact::Testbench.check(path))
    }

    pub fn write(&self, simulation: &Simulation, trial: u64) -> Outcome<()> {
        if let Some(path) = &self.testbench {
            let commands = export_trial(simulation, trial, path)?.join("\n  ");
            note(format_args!(
                "Wrote trial {trial} to {}. To repeat it:\n  {commands}",
                path.display()
            ));
        }
        Ok(())
    }
}
