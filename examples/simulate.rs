//! Simulates a circuit, then reads it too early and saves a waveform of a trial that fails:
//! `cargo run --example simulate -- FILE.vcd`.

use anyclock::{Circuit, CircuitOptions, Kind, RunOptions, Simulation, wave};
use std::path::PathBuf;

fn main() -> anyclock::Result<()> {
    let circuit = Circuit::build(&CircuitOptions::new(Kind::Karatsuba, 8))?;
    let mut options = RunOptions::default();
    options.trials = 200;
    println!("{}", Simulation::new(&circuit, &options)?.run()?);

    options.deadline = Some("100ns".parse()?);
    let hasty = Simulation::new(&circuit, &options)?;
    if let Some(failure) = hasty.run()?.first_failure() {
        let path = PathBuf::from(std::env::args_os().nth(1).unwrap_or("early.vcd".into()));
        wave::write(&hasty.trace(failure.trial), &path, &Default::default())?;
        println!("Too early: {}; see {}", failure.reason, path.display());
    }
    Ok(())
}
