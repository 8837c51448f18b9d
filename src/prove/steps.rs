//! Proves `mod` one step at a time.

use super::math::{below, equal, implies, number, product, remainder, sum};
use super::session::Session;
use super::view::View;
use crate::error::{Result, refuse};
use crate::netlist::Word;
use num_bigint::BigUint;

pub(super) fn claims(_: &mut Session) -> Result<()> {
    refuse!("prove does not take mod yet; use simulate")
}

pub(super) fn residue<'b>(
    view: &View<'b>,
    value: Word<'b>,
    m: &BigUint,
    result: &str,
) -> Result<()> {
    let expected = remainder(value, number(view.b, m));
    view.require("the residue", equal(view.definition(result)?, expected));
    Ok(())
}

pub(super) fn scaled_sum<'b>(
    view: &View<'b>,
    high: Word<'b>,
    pow: &BigUint,
    low: Word<'b>,
    m: &BigUint,
    result: &str,
) -> Result<()> {
    let m = number(view.b, m);
    let expected = remainder(sum(product(high, number(view.b, pow)), low), m);
    let right = equal(view.definition(result)?, expected);
    view.require(
        "the residue",
        implies(below(high, m) & below(low, m), right),
    );
    Ok(())
}
