//! The flags that ask for something to look at: a waveform, or a web page.

use super::Outcome;
use anyclock::{Report, Simulation, Trace};

#[derive(Debug, clap::Args)]
pub struct WaveformArgs {}

impl WaveformArgs {
    pub fn write(&self, _trace: impl FnOnce() -> Trace) -> Outcome<()> {
        Ok(())
    }
}

#[derive(Debug, clap::Args)]
pub struct PageArgs {}

impl PageArgs {
    pub fn write(&self, _: &Simulation, _: &Report) -> Outcome<()> {
        Ok(())
    }
}
