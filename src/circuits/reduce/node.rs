//! The arithmetic of a `mod-tree` node whose modulus is too large for a table.

use super::design::{Design, join};
use super::emit::Emitter;
use super::model::Model;
use super::options::Target;
use super::plan::{Bit, Kind, Plan, Purpose, Range};
use super::relations::Relations;
use super::tables::Modulus;
use crate::bits::{ones, width_of};
use crate::limits;
use crate::netlist::Word;
use num_bigint::{BigInt, BigUint};

/// A searched datapath grows with the square of the width, and past this it is slow to simulate.
const WIDEST_SEARCHED: usize = 64;

/// `(high * pow + low) mod modulus`, as wide as a residue, for `high` and `low` below the modulus.
pub(crate) fn scaled_sum<'b>(
    high: Word<'b>,
    pow: &BigUint,
    low: Word<'b>,
    modulus: &BigUint,
) -> Word<'b> {
    let width = width_of(&(modulus - 1u8));
    let shift = (width <= WIDEST_SEARCHED).then(|| exponent(pow, modulus));
    // The low bits of an even modulus pass straight through, provided `high` does not reach them.
    let twos = modulus.trailing_zeros().unwrap_or(0) as usize;
    match shift.flatten() {
        Some(shift) if shift >= twos.min(low.width()) => {
            let bounded = [low, high].map(|word| (word, ones(word.width()).min(modulus - 1u8)));
            searched(&bounded, shift, modulus).resize(width)
        }
        _ => by_reciprocal(high, pow, low, modulus),
    }
}

/// The least `k` with `2^k = pow`.
fn exponent(pow: &BigUint, modulus: &BigUint) -> Option<usize> {
    let (pow, modulus) = (u128::try_from(pow).ok()?, u128::try_from(modulus).ok()?);
    let powers = std::iter::successors(Some(1 % modulus), |power| Some(power * 2 % modulus));
    powers.take(limits::WIDTH).position(|power| power == pow)
}

/// `value mod modulus`, as wide as a residue.
pub(crate) fn residue<'b>(value: Word<'b>, modulus: &BigUint) -> Word<'b> {
    let (b, width) = (value.builder(), width_of(&(modulus - 1u8)));
    if width <= WIDEST_SEARCHED && value.width() <= 4 * WIDEST_SEARCHED {
        let bounded = [(value, ones(value.width()))];
        return searched(&bounded, 0, modulus).resize(width);
    }
    by_reciprocal(
        value,
        &(BigUint::from(1u8) % modulus),
        b.constant(1, 0u8),
        modulus,
    )
}

/// The residue of the first operand plus, if there is one, the second times `2^shift`. Each comes
/// with its largest value.
fn searched<'b>(operands: &[(Word<'b>, BigUint)], shift: usize, modulus: &BigUint) -> Word<'b> {
    let mut plan = Plan::new(Model::of(Target::default()));
    let [mut residue, mut high] = [0, 1].map(|index| {
        operands.get(index).map_or(Vec::new(), |(word, max)| {
            let kind = Kind::Operand {
                index,
                signed: false,
            };
            let range = Range::up_to(max.clone());
            plan.push(kind, &Purpose::new("operand", ""), word.width(), range)
        })
    });
    let twos = modulus.trailing_zeros().unwrap_or(0) as usize;
    residue.resize(residue.len().max(twos.min(shift)), Bit::ZERO);
    residue.extend(high.drain(..twos.saturating_sub(shift).min(high.len())));
    residue.resize(residue.len().max(twos), Bit::ZERO);
    let low = residue.split_off(twos);
    let odd = Modulus::new(modulus >> twos, plan.model);
    if odd.value.bits() > 1 {
        let relations = Relations::new(&odd, low.len() + high.len() + 2, plan.model);
        let high = (high, shift.saturating_sub(twos));
        let (joined, upper) = join(plan, &odd, &relations, high, low, &BigInt::ZERO);
        plan = joined;
        residue.extend(upper);
    }
    residue.resize(residue.len().max(1), Bit::ZERO);
    let design = Design::scheduled(plan, vec![residue], 0);
    let words: Vec<Word<'b>> = operands.iter().map(|operand| operand.0).collect();
    let emitter = Emitter::new(
        words[0].builder(),
        (&design.plan, &design.schedule),
        &words,
        None,
    );
    emitter.read(&design.results[0], 0)
}

/// Shoup's form of Barrett reduction: with `pow / modulus` known, one product gives a quotient that
/// is at most one too low.
fn by_reciprocal<'b>(high: Word<'b>, pow: &BigUint, low: Word<'b>, modulus: &BigUint) -> Word<'b> {
    let (b, places) = (high.builder(), high.width());
    let (width, wide) = (width_of(&(modulus - 1u8)), width_of(modulus) + 1);
    let reduce_once = |name: &str, value: Word<'b>| {
        let lowered = value.wrapping_sub(modulus).truncate(width);
        b.wire(
            name,
            value.below(modulus).select(value.truncate(width), lowered),
        )
    };
    let ratio = b.constant(places, (pow << places) / modulus);
    let estimate = b
        .wire("estimate", high.widening_mul(ratio))
        .slice(places, places);
    let scaled = high.resize(wide).wrapping_mul(pow);
    let near = scaled.wrapping_sub(estimate.resize(wide).wrapping_mul(modulus));
    let near = b.commented_wire(
        "near",
        "Congruent to high * pow, and below twice the modulus.",
        near,
    );
    let sum = reduce_once("scaled", near)
        .extend(wide)
        .wrapping_add(low.resize(wide));
    reduce_once("residue", b.wire("sum", sum))
}
