//! The flags that shape the constraint files.

use super::Outcome;
use anyclock::generate::ConstraintOptions;

#[derive(Debug, clap::Args)]
#[group(id = "constraint_flags")]
pub struct Args {}

impl Args {
    pub fn options(&self) -> Outcome<ConstraintOptions> {
        Ok(ConstraintOptions::default())
    }
}
