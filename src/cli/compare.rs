//! `anyclock compare`.

use super::values::count;
use super::{Outcome, Status, note, print, reduce};
use anyclock::compare::{Comparison, Flow};
use anyclock::{BigUint, CircuitOptions, Kind, parse_number};
use clap::builder::PossibleValuesParser;
use std::time::Duration;

const EXAMPLES: &str = "\
Examples:
  anyclock compare --width 24 --modulus 3329
  anyclock compare --width 256 --modulus 97 --estimate
  anyclock compare --width 46 --modulus 8380417 --goal speed --latency 6 --only mod,division";

/// List the circuits for x mod m beside plain %: estimates, then what Yosys and nextpnr measure
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
pub struct Args {
    /// Bits of x, or of a
    #[arg(long, value_name = "N", value_parser = count::<usize>)]
    width: usize,
    /// Reduce a * b, where b has N bits
    #[arg(long, value_name = "N", value_parser = count::<usize>)]
    b_width: Option<usize>,
    /// The modulus, such as 3329 or 2^61-1; give it again for more residues
    #[arg(long, value_name = "M", value_parser = parse_number, required = true)]
    modulus: Vec<BigUint>,
    /// Compare only these candidates
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    #[arg(value_parser = PossibleValuesParser::new(Comparison::NAMES))]
    only: Vec<String>,
    /// Stop after the estimates, and run no tool
    #[arg(long)]
    estimate: bool,
    /// Stop after synthesis and packing, and measure no MHz
    #[arg(long, conflicts_with = "estimate")]
    no_route: bool,
    /// The placer's seed [default: 1]
    #[arg(long, value_name = "S", value_parser = count::<u16>, conflicts_with = "estimate")]
    seed: Option<u16>,
    /// Give up on a run of a tool after this long [default: 120s]
    #[arg(long, value_name = "SECONDS", value_parser = super::values::duration, conflicts_with = "estimate")]
    time_limit: Option<Duration>,
    /// Print one JSON object instead of text
    #[arg(long)]
    json: bool,
    #[command(flatten, next_help_heading = "Circuit")]
    reduce: reduce::Args,
}

impl Args {
    pub fn run(self) -> Outcome {
        if self.time_limit == Some(Duration::ZERO) {
            return Err("--time-limit must be above 0, got 0".into());
        }
        let mut options =
            CircuitOptions::new(Kind::Mod, self.width).modulo(self.modulus[0].clone());
        options.b_width = self.b_width;
        self.reduce.apply(&mut options, &self.modulus[1..])?;
        let only: Vec<&str> = self.only.iter().map(String::as_str).collect();
        let mut comparison = Comparison::new(&options, &only)?;
        if !self.json {
            print(&comparison)?;
        }
        match (!self.estimate).then(Flow::find) {
            Some(Ok(mut flow)) => {
                flow.route = !self.no_route;
                flow.seed = self.seed.map_or(flow.seed, u32::from);
                flow.time_limit = self.time_limit.unwrap_or(flow.time_limit);
                comparison.measure(&flow, |name| note(format_args!("measuring {name}")))?;
                if !self.json {
                    print(comparison.measurements())?;
                }
            }
            Some(Err(missing)) => note(format_args!("only estimates, since {missing}")),
            None => {}
        }
        if self.json {
            print(comparison.to_json())?;
        }
        Ok(Status::Passed)
    }
}
