//! Checks IBANs on the simulated hardware of `mod-dfa --radix 10 --modulus 97`:
//! `cargo run --example iban -- "GB82 WEST 1234 5698 7654 32"`.
//!
//! An IBAN's check digits are right if its number is 1 modulo 97. To get the number, move the first
//! four characters to the end, and write 10 for A, up to 35 for Z.

use anyclock::{Circuit, CircuitOptions, Kind, RunOptions, Simulation};
use std::error::Error;

/// Widely published examples, and then two with a slip: a wrong digit, and two digits swapped.
const SAMPLES: [&str; 6] = [
    "GB82 WEST 1234 5698 7654 32",
    "DE89 3704 0044 0532 0130 00",
    "FR14 2004 1010 0505 0001 3M02 606",
    "MT84 MALT 0110 0001 2345 MTLC AST0 01S",
    "GB82 WEST 1234 5698 7654 33",
    "DE89 3704 0044 0532 0310 00",
];

/// Enough for the 68 digits of 34 letters. The hardware itself takes any length.
const NUMBER_BITS: usize = 226;

fn digits(iban: &str) -> Option<String> {
    let characters = iban.chars().filter(|&character| character != ' ');
    let mut values: Vec<u32> = characters.map(|c| c.to_digit(36)).collect::<Option<_>>()?;
    (5..=34).contains(&values.len()).then(|| {
        values.rotate_left(4);
        values.iter().map(u32::to_string).collect()
    })
}

/// Streams the digits through the circuit, from a random power-up state, and reads its output.
fn residue(circuit: &Circuit, digits: &str) -> Result<u8, Box<dyn Error>> {
    let mut options = RunOptions::default();
    options.inputs.push(("x".into(), digits.parse()?));
    options.trials = 1;
    let report = Simulation::new(circuit, &options)?.run()?;
    Ok(report.output("residue_o").ok_or("no output")?.try_into()?)
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut options = CircuitOptions::new(Kind::ModDfa, NUMBER_BITS).modulo(97u8);
    options.radix = Some(10u8.into());
    let circuit = Circuit::build(&options)?;

    let mut ibans: Vec<String> = std::env::args().skip(1).collect();
    if ibans.is_empty() {
        ibans = SAMPLES.map(String::from).into();
    }
    for iban in ibans {
        match digits(&iban)
            .map(|digits| residue(&circuit, &digits))
            .transpose()?
        {
            Some(1) => println!("{iban}: valid"),
            Some(other) => println!("{iban}: invalid, {other} mod 97"),
            None => println!("{iban}: invalid, not 5 to 34 letters and digits"),
        }
    }
    Ok(())
}
