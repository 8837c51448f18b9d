//! `anyclock generate`.

use super::circuit::CircuitArgs;
use super::run::stop_on_signal;
use super::{Outcome, Status, constraints, note, print};
use anyclock::generate::{GenerateOptions, generate};
use std::path::PathBuf;

/// Write a circuit's Verilog, manifest, testbench and constraints
#[derive(Debug, clap::Args)]
pub struct Args {
    /// The folder that receives hdl_out, testbenches and constraints
    #[arg(long, value_name = "DIR", default_value = ".")]
    out: PathBuf,
    /// The top module's name [default: from the options]
    #[arg(long)]
    name: Option<String>,
    /// Print one JSON object instead of text
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    circuit: CircuitArgs,
    #[command(flatten)]
    constraints: constraints::Args,
}

impl Args {
    pub fn run(self) -> Outcome {
        let mut circuit = self.circuit.build()?;
        if let Some(name) = &self.name {
            circuit = circuit.named(name)?;
        }
        let mut options = GenerateOptions::default();
        options.out = self.out;
        options.constraints = self.constraints.options()?;
        stop_on_signal(&Default::default());
        let generated = generate(&circuit, &options)?;
        generated
            .warnings()
            .iter()
            .for_each(|warning| note(format_args!("warning: {warning}")));
        print(if self.json {
            generated.to_json()
        } else {
            generated.to_string()
        })?;
        Ok(Status::Passed)
    }
}
