//! `anyclock merge`.

use super::{Outcome, check, simulate};
use anyclock::Report;
use anyclock::check::CheckReport;
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  anyclock simulate multiply --width 64 --trials 1e6 --shard 1/2
  anyclock simulate multiply --width 64 --trials 1e6 --shard 2/2
  anyclock merge multiply_64.shard-*.json";

/// Combine the results of `simulate --shard` or `check --shard` into that of the single run
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The result file of every shard, in any order
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// Print one JSON object instead of text
    #[arg(long)]
    json: bool,
}

impl Args {
    pub fn run(self) -> Outcome {
        if CheckReport::is_shard_file(&self.files[0]) {
            check::conclude(&CheckReport::merge(&self.files)?, self.json)
        } else {
            simulate::conclude(&Report::merge(&self.files)?, self.json)
        }
    }
}
