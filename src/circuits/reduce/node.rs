//! The arithmetic of a `mod-tree` node whose modulus is too large for a table.

use super::design::join;
use super::relations::Relations;
use super::tables::OddModulus;
use crate::base::bits::{ones, width_of};
use crate::base::limits;
use crate::circuits::datapath::bit::PlanBit;
use crate::circuits::datapath::cost::CostModel;
use crate::circuits::datapath::emit::Emitter;
use crate::circuits::datapath::operation::Operation;
use crate::circuits::datapath::plan::{Bounds, Plan, Purpose};
use crate::circuits::datapath::schedule::Pace;
use crate::circuits::datapath::{Datapath, Target};
use crate::netlist::Word;
use num_bigint::{BigInt, BigUint};

/// A searched datapath grows with the square of the width, and past this it is slow to simulate.
const WIDEST_SEARCHED: usize = 64;

/// How a node reduces. The choice depends only on sizes and constants, so a proof can repeat it.
pub(crate) enum NodeMethod {
    Searched(Datapath),
    Reciprocal,
}

impl NodeMethod {
    /// The design's operands are `low`, then `high`.
    pub fn for_scaled_sum(high: usize, pow: &BigUint, low: usize, modulus: &BigUint) -> Self {
        let shift = (modulus.bits() <= WIDEST_SEARCHED as u64).then(|| exponent(pow, modulus));
        // The low bits of an even modulus pass straight through, provided `high` does not reach them.
        let twos = modulus.trailing_zeros().unwrap_or(0) as usize;
        match shift.flatten().filter(|&shift| shift >= twos.min(low)) {
            Some(shift) => {
                let operands = [low, high].map(|width| (width, ones(width).min(modulus - 1u8)));
                Self::Searched(searched(&operands, shift, modulus))
            }
            None => Self::Reciprocal,
        }
    }

    pub fn for_residue(width: usize, modulus: &BigUint) -> Self {
        if modulus.bits() <= WIDEST_SEARCHED as u64 && width <= 4 * WIDEST_SEARCHED {
            Self::Searched(searched(&[(width, ones(width))], 0, modulus))
        } else {
            Self::Reciprocal
        }
    }
}

/// `(high * pow + low) mod modulus`, as wide as a residue, for `high` and `low` below the modulus.
pub(crate) fn scaled_sum<'b>(
    high: Word<'b>,
    pow: &BigUint,
    low: Word<'b>,
    modulus: &BigUint,
) -> Word<'b> {
    match NodeMethod::for_scaled_sum(high.width(), pow, low.width(), modulus) {
        NodeMethod::Searched(design) => built(&design, &[low, high]),
        NodeMethod::Reciprocal => by_reciprocal(high, pow, low, modulus),
    }
}

/// `value mod modulus`, as wide as a residue.
pub(crate) fn residue<'b>(value: Word<'b>, modulus: &BigUint) -> Word<'b> {
    let (one, zero) = (
        BigUint::from(1u8) % modulus,
        value.builder().constant(1, 0u8),
    );
    match NodeMethod::for_residue(value.width(), modulus) {
        NodeMethod::Searched(design) => built(&design, &[value]),
        NodeMethod::Reciprocal => by_reciprocal(value, &one, zero, modulus),
    }
}

fn built<'b>(design: &Datapath, operands: &[Word<'b>]) -> Word<'b> {
    let steps = (&design.plan, &design.schedule);
    Emitter::new(operands[0].builder(), steps, operands, None).read(&design.results[0], 0)
}

/// The least `k` with `2^k = pow`.
fn exponent(pow: &BigUint, modulus: &BigUint) -> Option<usize> {
    let (pow, modulus) = (u128::try_from(pow).ok()?, u128::try_from(modulus).ok()?);
    let powers = std::iter::successors(Some(1 % modulus), |power| Some(power * 2 % modulus));
    powers.take(limits::WIDTH).position(|power| power == pow)
}

/// The residue of the first operand plus, if there is one, the second times `2^shift`. Each is
/// given as its width and its largest value.
fn searched(operands: &[(usize, BigUint)], shift: usize, modulus: &BigUint) -> Datapath {
    let mut plan = Plan::new(CostModel::of(Target::default(), None));
    let [mut residue, mut high] = [0, 1].map(|index| {
        operands.get(index).map_or(Vec::new(), |(width, max)| {
            let operation = Operation::Operand {
                index,
                signed: false,
            };
            plan.push(
                operation,
                &Purpose::new("operand", ""),
                *width,
                Bounds::up_to(max.clone()),
            )
        })
    });
    let twos = modulus.trailing_zeros().unwrap_or(0) as usize;
    residue.resize(residue.len().max(twos.min(shift)), PlanBit::ZERO);
    residue.extend(high.drain(..twos.saturating_sub(shift).min(high.len())));
    residue.resize(residue.len().max(twos), PlanBit::ZERO);
    let low = residue.split_off(twos);
    let odd = OddModulus::new(modulus >> twos, plan.model);
    if odd.value.bits() > 1 {
        let relations = Relations::new(&odd, low.len() + high.len() + 2, plan.model);
        let high = (high, shift.saturating_sub(twos));
        let (joined, upper) = join(plan, &odd, &relations, high, low, &BigInt::ZERO);
        plan = joined;
        residue.extend(upper);
    }
    residue.resize(width_of(&(modulus - 1u8)), PlanBit::ZERO);
    Datapath::scheduled(plan, vec![residue], Pace::Latency(0))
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
