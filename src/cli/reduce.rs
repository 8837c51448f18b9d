//! The flags that only `mod` takes.

use super::Outcome;
use super::values::{choice, count};
use anyclock::{BigUint, CircuitOptions, Goal, Kind, Target, parse_number};

#[derive(Debug, clap::Args)]
#[group(id = "reduce_flags")]
#[command(next_help_heading = "Only for mod")]
pub struct Args {
    /// Pipeline it: results come N clock edges after operands [default: 0, no clock]
    #[arg(long, value_name = "N", value_parser = count::<usize>)]
    latency: Option<usize>,
    /// Add enable_i, which stalls the pipeline while it is low
    #[arg(long)]
    enable: bool,
    /// The technology whose costs guide the search [default: lut4]
    #[arg(long, value_parser = choice::<Target>(Target::NAMES))]
    target: Option<Target>,
    /// What the search puts first [default: area]
    #[arg(long, value_parser = choice::<Goal>(Goal::NAMES))]
    goal: Option<Goal>,
    /// Promise that each operand's magnitude is below B, such as 3329^2
    #[arg(long, value_name = "B", value_parser = parse_number)]
    below: Option<BigUint>,
    /// Read operands as two's complement; a residue is still never negative
    #[arg(long)]
    signed: bool,
    /// Add quotient_o, rounded down
    #[arg(long)]
    quotient: bool,
    /// Reduce a_i * b_i instead of x_i, as --b-width also does
    #[arg(long)]
    product: bool,
}

impl Args {
    /// `more_moduli` holds every `--modulus` after the first.
    pub fn apply(&self, options: &mut CircuitOptions, more_moduli: &[BigUint]) -> Outcome<()> {
        if options.kind != Kind::Mod && !more_moduli.is_empty() {
            let kind = options.kind;
            return Err(
                format!("{kind} takes one modulus; give --modulus once, or use mod").into(),
            );
        }
        let reduce = &mut options.reduce;
        reduce.latency = self.latency.unwrap_or(0);
        reduce.enable = self.enable;
        reduce.target = self.target.unwrap_or_default();
        reduce.goal = self.goal.unwrap_or_default();
        reduce.below.clone_from(&self.below);
        reduce.signed = self.signed;
        reduce.quotient = self.quotient;
        reduce.product = self.product;
        reduce.more_moduli = more_moduli.to_vec();
        Ok(())
    }
}
