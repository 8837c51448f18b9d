//! Generates Verilog while the crate builds.

use anyclock::{Circuit, CircuitOptions, Kind};
use std::{env, error::Error, fs, path::Path};

fn main() -> Result<(), Box<dyn Error>> {
    let options = CircuitOptions::new(Kind::ModTree, 24).modulo(3329u16);
    let circuit = Circuit::build(&options)?.named("mod_3329")?;
    let path = Path::new(&env::var("OUT_DIR")?).join("mod_3329.v");
    fs::write(path, circuit.verilog())?;
    println!("cargo::rerun-if-changed=build.rs");
    Ok(())
}
