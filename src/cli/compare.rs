//! `anyclock compare`.

use super::Outcome;

#[derive(Debug, clap::Args)]
#[command(hide = true)]
pub struct Args {}

impl Args {
    pub fn run(self) -> Outcome {
        Err("compare is not built yet".into())
    }
}
