//! Builds a circuit and writes its files: `cargo run --example emit -- FOLDER`.

use anyclock::generate::{GenerateOptions, generate};
use anyclock::{Circuit, CircuitOptions, Clocks, Kind};

fn main() -> anyclock::Result<()> {
    let mut options = CircuitOptions::new(Kind::ModTree, 32).modulo(97u8);
    options.clocks = Clocks::AtMost(4);
    options.handshake = true;
    let circuit = Circuit::build(&options)?.named("mod_97")?;

    // The Verilog alone, as text.
    let lines = circuit.verilog().lines().count();
    println!("{} is {lines} lines of Verilog", circuit.name());

    // All that `anyclock generate` writes.
    let mut files = GenerateOptions::default();
    files.out = std::env::args_os().nth(1).unwrap_or("out".into()).into();
    println!("{}", generate(&circuit, &files)?);
    Ok(())
}
