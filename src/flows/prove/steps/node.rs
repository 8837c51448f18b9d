//! The reductions inside a `mod-tree` node whose modulus is too large for a table.

use super::algebra::Linear;
use super::{bounds, gates, results};
use crate::base::bits::ones;
use crate::base::error::Result;
use crate::circuits::datapath::Datapath;
use crate::circuits::datapath::plan::Bounds;
use crate::circuits::reduce::node::NodeMethod;
use crate::flows::prove::math::{below, equal, implies, lowered, number, product, sum};
use crate::flows::prove::view::ModuleView;
use crate::netlist::Word;
use num_bigint::BigUint;

/// Requires that `result` takes `value mod m`.
pub(in crate::flows::prove) fn residue<'b>(
    view: &ModuleView<'b>,
    value: Word<'b>,
    m: &BigUint,
    result: &str,
) -> Result<()> {
    match NodeMethod::for_residue(value.width(), m) {
        NodeMethod::Searched(design) => {
            let operands = [(value, ones(value.width()))];
            let dividend = Linear::word(0);
            searched(view, &design, (&operands, &dividend), m, result)
        }
        NodeMethod::Reciprocal => {
            let (one, zero) = (BigUint::from(1u8) % m, view.b.constant(1, 0u8));
            by_reciprocal(view, (value, &one, zero), m, result)
        }
    }
}

/// Requires that `result` takes `(high * pow + low) mod m`, for `high` and `low` below `m`.
pub(in crate::flows::prove) fn scaled_sum<'b>(
    view: &ModuleView<'b>,
    high: Word<'b>,
    pow: &BigUint,
    low: Word<'b>,
    m: &BigUint,
    result: &str,
) -> Result<()> {
    match NodeMethod::for_scaled_sum(high.width(), pow, low.width(), m) {
        NodeMethod::Searched(design) => {
            let operands = [low, high].map(|word| (word, ones(word.width()).min(m - 1u8)));
            let dividend = Linear::word(0).plus(Linear::word(1).times(pow.clone()));
            searched(view, &design, (&operands, &dividend), m, result)
        }
        NodeMethod::Reciprocal => by_reciprocal(view, (high, pow, low), m, result),
    }
}

/// Each operand comes with its largest value.
fn searched<'b>(
    view: &ModuleView<'b>,
    design: &Datapath,
    (operands, dividend): (&[(Word<'b>, BigUint)], &Linear),
    m: &BigUint,
    result: &str,
) -> Result<()> {
    let split = |(word, max): &(Word<'b>, BigUint)| (*word, Bounds::up_to(max.clone()));
    let (words, ranges): (Vec<_>, Vec<_>) = operands.iter().map(split).unzip();
    bounds::check(design, &ranges)?;
    results::residue(
        &design.plan,
        &[[dividend.clone(), Linear::constant(1)]],
        &design.results[0],
        m,
    )?;
    let expected = gates::require(view, design, &words, || Ok(()))?[0];
    let right = equal(view.definition(result)?, expected);
    view.require(format!("{result} takes the last step"), right);
    Ok(())
}

/// For `high` of `n` bits, let `ratio = (pow * 2^n - e) / m` with `e` from 0 to `m - 1`, and let `f`
/// be the low `n` bits of `high * ratio`. Its other bits are a quotient that leaves
/// `near = (high * e + f * m) / 2^n`, which is never negative and is below `2m`.
fn by_reciprocal<'b>(
    view: &ModuleView<'b>,
    (high, pow, low): (Word<'b>, &BigUint, Word<'b>),
    m: &BigUint,
    result: &str,
) -> Result<()> {
    let (b, places) = (view.b, high.width());
    let (modulus, twice) = (number(b, m), number(b, &(m * 2u8)));
    let step = |name: &str, premise: Word<'b>, expected: Word<'b>| {
        // A constant has no wire, and is checked in the steps that read it.
        if !view.has(name) {
            return Ok(expected);
        }
        let right = equal(view.definition(name)?, expected);
        view.require(format!("{name} is as stated"), implies(premise, right));
        view.cut(name)
    };
    let (always, ratio) = (b.constant(1, 1u8), number(b, &((pow << places) / m)));
    let estimate = step("estimate", always, product(high, ratio))?;
    let quotient = estimate.resize(2 * places).slice(places, places);
    let wide = view.width("near").unwrap_or(twice.width());
    view.require_fact("near is wide enough", wide >= twice.width());
    view.require_fact("pow is a residue", pow < m);
    let times = |word: Word<'b>, by: &BigUint| {
        let by = number(b, by).resize(wide);
        word.resize(wide).wrapping_mul(by)
    };
    let near = step(
        "near",
        always,
        times(high, pow).wrapping_sub(times(quotient, m)),
    )?;
    let scaled = step("scaled", below(near, twice), lowered(near, modulus))?;
    let reduced = below(scaled, modulus) & below(low, modulus);
    let total = step("sum", reduced, sum(scaled, low))?;
    let right = equal(view.definition(result)?, lowered(total, modulus));
    let holds = implies(below(total, twice), right);
    view.require(format!("{result} takes the residue"), holds);
    Ok(())
}
