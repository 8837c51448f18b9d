//! `mod`: a datapath for `x mod m` on one clock or none.

use super::modulus::Modulus;
use super::{Circuit, CircuitOptions, Protocol};
use crate::bits::width_of;
use crate::error::{Result, refuse};
use crate::netlist::{ModuleBuilder, Timing, Word};
use num_bigint::BigUint;

/// The options that only `mod` takes.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct ReduceOptions {}

impl ReduceOptions {
    /// The flag (without dashes) and value of each option that is not at its default.
    pub(crate) fn settings(&self) -> Vec<(&'static str, Option<String>)> {
        Vec::new()
    }
}

pub(super) fn build(options: &CircuitOptions) -> Result<Circuit> {
    let Some(modulus) = &options.modulus else {
        refuse!("mod needs a modulus; give --modulus M")
    };
    let fixed = Modulus::Fixed(modulus.clone());
    let summary = format!("Reduces {}-bit x modulo {fixed}.", options.width);
    let b = ModuleBuilder::new("top");
    b.describe(&summary);
    b.output("residue", residue(b.input("x", options.width), modulus));
    let protocol = Protocol::Pipeline {
        latency: 0,
        enable: false,
    };
    let contract = fixed.contract(options.width);
    Ok(Circuit::on_one_clock(
        options,
        summary,
        b.finish(),
        contract,
        protocol,
        Timing::default(),
    ))
}

/// `value mod modulus`, as wide as a residue.
pub(super) fn residue<'b>(value: Word<'b>, modulus: &BigUint) -> Word<'b> {
    Modulus::Fixed(modulus.clone())
        .divider(value.builder())
        .remainder("remainder", value)
}

/// `(high * pow + low) mod modulus`, as wide as a residue, for `high` and `low` below the modulus.
pub(super) fn scaled_sum<'b>(
    high: Word<'b>,
    pow: &BigUint,
    low: Word<'b>,
    modulus: &BigUint,
) -> Word<'b> {
    let b = high.builder();
    let scaled = high.widening_mul(b.constant(width_of(pow), pow.clone()));
    residue(b.wire("sum", scaled.widening_add(low)), modulus)
}
