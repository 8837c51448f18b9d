//! The flags that make a run one shard of many.

use super::{Outcome, note};
use anyclock::Shard;
use std::path::{Path, PathBuf};

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Farm")]
pub struct FarmArgs {
    /// Run only share K of N of the trials, and write a result file for `anyclock merge`
    #[arg(long, value_name = "K/N")]
    pub shard: Option<Shard>,
    /// The shard's result file [default: NAME.shard-K-of-N.json]
    #[arg(long, value_name = "FILE", requires = "shard")]
    pub result: Option<PathBuf>,
}

/// Saves a shard's result, if there is a path, and prints the report. Neither's failure loses the
/// other.
pub fn save_and(
    path: Option<PathBuf>,
    save: impl FnOnce(&Path) -> anyclock::Result<()>,
    conclude: impl FnOnce() -> Outcome,
) -> Outcome {
    let saved = path.map(|path| save(&path).map(|()| path)).transpose();
    let status = conclude();
    if let Some(path) = saved? {
        note(format_args!("Wrote {}.", path.display()));
    }
    status
}
