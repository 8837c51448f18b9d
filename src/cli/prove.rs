//! `anyclock prove`.

use super::Outcome;

#[derive(Debug, clap::Args)]
#[command(hide = true)]
pub struct Args {}

impl Args {
    pub fn run(self) -> Outcome {
        Err("prove is not built yet".into())
    }
}
