//! The flags that only `mod` takes.

use super::Outcome;
use anyclock::{BigUint, CircuitOptions};

#[derive(Debug, clap::Args)]
#[group(id = "reduce_flags")]
pub struct Args {}

impl Args {
    /// `more_moduli` holds every `--modulus` after the first.
    pub fn apply(&self, _: &mut CircuitOptions, more_moduli: &[BigUint]) -> Outcome<()> {
        if more_moduli.is_empty() {
            Ok(())
        } else {
            Err("give --modulus once".into())
        }
    }
}
