//! Checks the bounds that a plan states, each from those of the steps before it.
//!
//! The interval arithmetic is written here a second time, so that a fault in the search's own cannot
//! vouch for itself.

use super::algebra::{Identity, Linear};
use crate::base::bits::{field, ones, power_of_two};
use crate::base::error::{Result, refuse};
use crate::circuits::datapath::Datapath;
use crate::circuits::datapath::bit::PlanBit;
use crate::circuits::datapath::emit::wire_name;
use crate::circuits::datapath::operation::{Lookup, Operation};
use crate::circuits::datapath::plan::{Bounds, Plan, PlanStep};
use crate::circuits::datapath::truth::entry;
use num_bigint::BigUint;
use std::collections::BTreeMap;

/// `operands` bounds each operand with its bias.
pub(super) fn check(design: &Datapath, operands: &[Bounds]) -> Result<()> {
    let plan = &design.plan;
    for (index, step) in plan.steps.iter().enumerate() {
        let mut reads = step
            .operation
            .reads()
            .chain(step.operation.cites())
            .filter_map(PlanBit::place);
        let in_order = reads.all(|(source, _)| source < index);
        // The claims about results take the first steps for the operands.
        let in_order = in_order
            && match step.operation {
                Operation::Operand { index: own, .. } => own == index,
                _ => index >= operands.len(),
            };
        let stated = &step.range;
        let follows = |derived: Bounds| stated.min <= derived.min && derived.max <= stated.max;
        let fits = stated.max.bits() <= step.width as u64;
        if !(in_order && fits && derived(plan, step, operands).is_some_and(follows)) {
            let name = wire_name(plan, index);
            refuse!("what is stated of {name} does not follow from the steps before it");
        }
    }
    Ok(())
}

/// `None` if the step can read a value that it is not right for.
fn derived(plan: &Plan, step: &PlanStep, operands: &[Bounds]) -> Option<Bounds> {
    let of = |bits: &[PlanBit]| spelled(plan, bits);
    let corrected = |max: BigUint, modulus: &BigUint| {
        (max < modulus * 2u8).then(|| Bounds::up_to(modulus - 1u8))
    };
    // The equations used are those of earlier steps, which have been checked by now.
    let congruent = |value: Linear, bits: &[PlanBit], modulus: &BigUint| {
        Identity::show(plan, modulus, &value.minus(Linear::of(bits))).is_ok()
    };
    match &step.operation {
        Operation::Operand { index, .. } => operands.get(*index).cloned(),
        Operation::Product { left, right, .. } => Some(Bounds::up_to(of(left).max * of(right).max)),
        Operation::Accumulate { product, addend } => {
            Some(Bounds::up_to(of(product).max + of(addend).max))
        }
        Operation::High { value, low } => {
            let same = congruent(Linear::of(value), low, &power_of_two(low.len()));
            same.then(|| of(&value[low.len()..]))
        }
        // With `high = value >> cut` and `error = 2^(cut + places) - ratio * modulus`, the remainder
        // is the low `cut` bits, plus `(high * error + estimate's low bits * modulus) / 2^places`.
        Operation::Remainder {
            difference,
            value,
            cut,
            ratio,
            estimate,
            places,
            modulus,
        } => {
            let (high, whole, multiple) =
                (&value[*cut..], power_of_two(cut + places), ratio * modulus);
            let error = (multiple <= whole).then(|| whole - multiple)?;
            let scaled = Linear::of(high).times(ratio.clone());
            let exact = (of(high).max * ratio).bits() <= estimate.len() as u64
                && congruent(scaled, estimate, &power_of_two(estimate.len()));
            let left =
                Linear::of(value).minus(Linear::of(&estimate[*places..]).times(modulus.clone()));
            let max = ones(*cut) + ((of(high).max * error + ones(*places) * modulus) >> places);
            (exact && congruent(left, difference, &power_of_two(step.width)))
                .then(|| Bounds::up_to(max))
        }
        Operation::Digits {
            value,
            remainder,
            modulus,
            ..
        } => {
            let right =
                of(remainder).max < *modulus && congruent(Linear::of(value), remainder, modulus);
            right.then(|| Bounds::up_to(of(value).max / modulus))
        }
        Operation::Add { left, right, .. } if left.len() != right.len() => None,
        Operation::Add { left, .. } if step.width > left.len() + 1 => None,
        Operation::Add { wraps: true, .. } | Operation::CarrySave { .. } => {
            Some(Bounds::up_to(ones(step.width)))
        }
        Operation::Add {
            left, right, carry, ..
        } => {
            let [left, right, carry] = [of(left), of(right), of(&[*carry])];
            Some(Bounds {
                min: left.min + right.min + carry.min,
                max: left.max + right.max + carry.max,
            })
        }
        Operation::Table { lookup, modulus } => entries(plan, lookup, modulus),
        Operation::Divide {
            value,
            columns,
            modulus,
        } => {
            let right = |&at: &usize| {
                let (word, at) = (entry(columns, at), BigUint::from(at));
                field(&word, 0, step.width) == &at % modulus && word >> step.width == at / modulus
            };
            (addresses(plan, value).iter().all(right)).then(|| Bounds::up_to(modulus - 1u8))
        }
        Operation::Subtract { value, modulus, .. } | Operation::Choose { value, modulus, .. } => {
            corrected(of(value).max, modulus)
        }
        Operation::AddBack { value, modulus } => {
            let (value, least) = (of(value), power_of_two(step.width) - modulus);
            (value.min >= least).then(|| corrected(value.max - least, modulus))?
        }
        Operation::Race {
            value,
            lookup,
            modulus,
        } => corrected(of(value).max + entries(plan, lookup, modulus)?.max, modulus),
        Operation::Wrap { high, low, modulus } => {
            let raised = of(low).max + power_of_two(step.width) - modulus;
            let max = (of(high).max << (low.len() - 1)) + of(low).max;
            (raised.bits() <= low.len() as u64).then(|| corrected(max, modulus))?
        }
    }
}

/// Bounds on the entries that can be read, if each is congruent to its weighted address.
fn entries(plan: &Plan, lookup: &Lookup, modulus: &BigUint) -> Option<Bounds> {
    let checked = |at: usize| {
        let set = (0..)
            .zip(&lookup.weights)
            .filter(|(bit, _)| at >> bit & 1 == 1);
        let worth = set.map(|(_, weight)| weight).sum::<BigUint>() + &lookup.constant;
        let entry = entry(&lookup.columns, at);
        (&entry % modulus == worth % modulus).then_some(entry)
    };
    let entries = addresses(plan, &lookup.address).into_iter().map(checked);
    let entries: Vec<BigUint> = entries.collect::<Option<_>>()?;
    Some(Bounds {
        min: entries.iter().min()?.clone(),
        max: entries.iter().max()?.clone(),
    })
}

/// Bounds on the number that `bits` spell.
pub(super) fn spelled(plan: &Plan, bits: &[PlanBit]) -> Bounds {
    let runs = bits.chunk_by(|low, high| low.precedes(*high));
    runs.rev().fold(Bounds::default(), |above, run| {
        let (length, all) = (run.len(), ones(run.len()));
        let (least, most) = match run[0].place() {
            None => (BigUint::ZERO, BigUint::ZERO),
            Some((step, low)) => {
                let PlanStep { width, range, .. } = &*plan.steps[step];
                // A field rises with its word only while the bits above it stand still.
                let steady = (&range.min ^ &range.max).bits() <= (low + length) as u64;
                match steady && low + length <= *width {
                    true => (
                        field(&range.min, low, length),
                        field(&range.max, low, length),
                    ),
                    false => (BigUint::ZERO, all.clone()),
                }
            }
        };
        let (least, most) = match run[0].inverted {
            true => (most ^ &all, least ^ all),
            false => (least, most),
        };
        Bounds {
            min: above.min << length | least,
            max: above.max << length | most,
        }
    })
}

/// Every value of `address` that the bounds do not rule out.
pub(super) fn addresses(plan: &Plan, address: &[PlanBit]) -> Vec<usize> {
    let possible = |&at: &usize| {
        // For each word, the least and the greatest value that has these bits.
        let mut words: BTreeMap<usize, Bounds> = BTreeMap::new();
        for (position, bit) in address.iter().enumerate() {
            let set = (at >> position & 1 == 1) != bit.inverted;
            match bit.place() {
                None if set => return false,
                Some((step, index)) if index < plan.steps[step].width => {
                    let any = || Bounds::up_to(ones(plan.steps[step].width));
                    let word = words.entry(step).or_insert_with(any);
                    let end = if set { &mut word.min } else { &mut word.max };
                    end.set_bit(index as u64, set);
                }
                _ => {}
            }
        }
        words.iter().all(|(&step, word)| {
            let stated = &plan.steps[step].range;
            word.min <= stated.max && stated.min <= word.max
        })
    };
    (0..1 << address.len()).filter(possible).collect()
}
