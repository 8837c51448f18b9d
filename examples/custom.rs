//! A circuit of your own, a tree that counts the ones in a word:
//! `cargo run --example custom -- FOLDER`.

use anyclock::custom::{Builder, Signal};
use anyclock::generate::{GenerateOptions, generate};
use anyclock::{Result, RunOptions, Simulation};

/// Adds the nodes that count the ones in `bits`, and returns the count.
fn count_ones(circuit: &mut Builder, bits: Signal) -> Result<Signal> {
    if bits.width() <= 4 {
        return circuit.node("count", [("bits", bits)], |logic, [bits]| {
            logic.describe("Holds the number of ones in its bits.");
            logic.look_up("ones", bits, 3, usize::count_ones)
        });
    }
    let half = bits.width() / 2;
    let low = count_ones(circuit, bits.slice(0, half)?)?;
    let high = count_ones(circuit, bits.slice(half, bits.width() - half)?)?;
    let name = format!("add_{}", bits.width());
    circuit.node(&name, [("high", high), ("low", low)], |_, [high, low]| {
        high.widening_add(low)
    })
}

fn main() -> Result<()> {
    let mut circuit = Builder::new("popcount")?;
    let x = circuit.operand("x", 32)?;
    let count = count_ones(&mut circuit, x)?;
    let circuit = circuit.finish("count", count, |operands| operands[0].count_ones().into())?;

    println!(
        "{}",
        Simulation::new(&circuit, &RunOptions::default())?.run()?
    );
    let mut files = GenerateOptions::default();
    files.out = std::env::args_os().nth(1).unwrap_or("out".into()).into();
    println!("{}", generate(&circuit, &files)?);
    Ok(())
}
