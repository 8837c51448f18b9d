//! `anyclock model`.

use super::Outcome;

#[derive(Debug, clap::Args)]
#[command(hide = true)]
pub struct Args {}

impl Args {
    pub fn run(self) -> Outcome {
        Err("model is not built yet".into())
    }
}
