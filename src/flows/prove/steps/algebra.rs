//! Adds the steps' equations up to the claim about a result.
//!
//! Each step's word equals, or is congruent to, a sum or a product of what it reads. So a claim,
//! written as a polynomial that must vanish, is rewritten from the last step back to the first. It
//! holds if nothing is left.
//!
//! The variables are tails of words: `w[i:]` is `w >> i`, and a slice is a difference of two tails.
//! For `t0 = a * b[16:0]` and `t1 = a * b[17:] + t0[17:]`, the claim `{t1, t0[16:0]} - a * b` is
//!
//! ```text
//!   2^17 t1 + t0 - 2^17 t0[17:] - a b
//! = 2^17 a b[17:] + t0 - a b                    by t1's equation
//! = 2^17 a b[17:] + a (b - 2^17 b[17:]) - a b   by t0's
//! = 0
//! ```

use crate::base::bits::{ones, power_of_two};
use crate::base::error::{Result, refuse};
use crate::circuits::datapath::bit::{PlanBit, runs};
use crate::circuits::datapath::emit::wire_name;
use crate::circuits::datapath::operation::{Lookup, Operation};
use crate::circuits::datapath::plan::Plan;
use num_bigint::{BigInt, BigUint};
use num_traits::{One, Zero};
use std::cmp::Reverse;
use std::collections::BTreeMap;

/// A step's word from some bit up, or with `None` the number 1. A whole word sorts after its tails.
type Indeterminate = Option<(usize, Reverse<usize>)>;

/// A sum of multiples of variables.
#[derive(Clone, Default)]
pub(super) struct Linear(Vec<(Indeterminate, BigInt)>);

impl Linear {
    pub fn constant(value: impl Into<BigInt>) -> Self {
        Self(vec![(None, value.into())])
    }

    /// The number that `bits` spell.
    pub fn of(bits: &[PlanBit]) -> Self {
        let (mut terms, mut shift) = (Vec::new(), 0usize);
        for run in runs(bits) {
            let unit = BigInt::from(if run[0].inverted { -1 } else { 1 }) << shift;
            if run[0].inverted {
                terms.push((None, (ones(run.len()) << shift).into()));
            }
            if let Some((step, low)) = run[0].place() {
                terms.push((
                    Some((step, Reverse(low + run.len()))),
                    -(&unit << run.len()),
                ));
                terms.push((Some((step, Reverse(low))), unit));
            }
            shift += run.len();
        }
        Self(terms)
    }

    /// The whole word of a step.
    pub fn word(step: usize) -> Self {
        Self::tail(step, 0)
    }

    fn tail(step: usize, low: usize) -> Self {
        Self(vec![(Some((step, Reverse(low))), BigInt::one())])
    }

    pub fn plus(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }

    pub fn minus(self, other: Self) -> Self {
        self.plus(other.times(-1))
    }

    pub fn times(mut self, factor: impl Into<BigInt>) -> Self {
        let factor = factor.into();
        self.0.iter_mut().for_each(|term| term.1 *= &factor);
        self
    }
}

/// A polynomial of degree at most 2, modulo a number, that is claimed to be zero.
pub(super) struct Identity<'p> {
    plan: &'p Plan,
    modulus: BigInt,
    /// The larger variable comes first.
    terms: BTreeMap<[Indeterminate; 2], BigInt>,
}

impl<'p> Identity<'p> {
    pub fn new(plan: &'p Plan, modulus: &BigUint) -> Self {
        Self {
            plan,
            modulus: modulus.clone().into(),
            terms: BTreeMap::new(),
        }
    }

    /// Shows that `zero` is a multiple of `modulus`.
    pub fn show(plan: &'p Plan, modulus: &BigUint, zero: &Linear) -> Result<()> {
        let mut identity = Self::new(plan, modulus);
        identity.add([zero, &Linear::constant(1)]);
        identity.vanishes()
    }

    /// Adds the product of two sums.
    pub fn add(&mut self, [left, right]: [&Linear; 2]) {
        for (one, c) in &left.0 {
            for (other, d) in &right.0 {
                *self
                    .terms
                    .entry([*one.max(other), *one.min(other)])
                    .or_default() += c * d;
            }
        }
    }

    /// Each round removes the largest term, and adds only smaller ones.
    pub fn vanishes(mut self) -> Result<()> {
        while let Some(([first, second], coefficient)) = self.terms.pop_last() {
            let coefficient = coefficient % &self.modulus;
            let Some((step, Reverse(low))) = first.filter(|_| !coefficient.is_zero()) else {
                if coefficient.is_zero() {
                    continue;
                }
                refuse!("the steps are off by a constant");
            };
            let times = |variable| Linear(vec![(variable, coefficient.clone())]);
            let equation = (low == 0)
                .then(|| self.equation(step, &coefficient))
                .flatten();
            match (equation, self.fixed(first), self.fixed(second)) {
                (Some((value, None)), ..) => self.add([&value, &times(second)]),
                (Some((left, Some(right))), _, Some(fixed)) => {
                    self.add([&left, &right.times(fixed * coefficient)])
                }
                (_, Some(fixed), _) => self.add([&Linear::constant(fixed), &times(second)]),
                (.., Some(fixed)) if second.is_some() => {
                    self.add([&Linear::constant(fixed), &times(first)])
                }
                _ => {
                    let name = wire_name(self.plan, step);
                    refuse!("bit {low} of {name} does not have the weight that it should");
                }
            }
        }
        Ok(())
    }

    /// The value of a variable, if its bounds leave only one.
    fn fixed(&self, variable: Indeterminate) -> Option<BigInt> {
        let Some((step, Reverse(low))) = variable else {
            return Some(BigInt::one());
        };
        let step = &self.plan.steps[step];
        // Bounds say nothing of any quotient digits above the rest of a word.
        if step.signals.len() > step.width {
            return (low >= step.signals.len()).then_some(BigInt::ZERO);
        }
        let least = &step.range.min >> low;
        (least == &step.range.max >> low).then(|| least.into())
    }

    /// One or two factors that can stand for a step's word, in a term with this coefficient.
    fn equation(&self, index: usize, coefficient: &BigInt) -> Option<(Linear, Option<Linear>)> {
        let (step, of) = (&*self.plan.steps[index], Linear::of);
        let size = power_of_two(step.width);
        let looked_up = |lookup: &Lookup| {
            let weighted = lookup.address.iter().zip(&lookup.weights);
            let weighted = weighted.map(|(&bit, weight)| of(&[bit]).times(weight.clone()));
            weighted.fold(Linear::constant(lookup.constant.clone()), Linear::plus)
        };
        // Carries and quotient digits share the word, from bit `low` up and with their own weight.
        let shared = |low: usize, weight: &BigUint| {
            Linear::tail(index, low)
                .times(BigInt::from(power_of_two(low)) - BigInt::from(weight.clone()))
        };
        let over = |divisor: BigUint| BigInt::from(divisor).modinv(&self.modulus);
        // The equation is exact if it has no slack, and otherwise a congruence modulo that.
        let (value, slack) = match &step.operation {
            Operation::Operand { .. } => return None,
            Operation::Product { left, right, .. } => return Some((of(left), Some(of(right)))),
            Operation::Accumulate { product, addend } => (of(product).plus(of(addend)), None),
            Operation::Add {
                left,
                right,
                carry,
                wraps,
                ..
            } => (
                of(left).plus(of(right)).plus(of(&[*carry])),
                wraps.then_some(&size),
            ),
            Operation::CarrySave { rows } => {
                let carries = shared(step.width / 2, &2u8.into());
                (
                    rows.iter().map(|row| of(row)).fold(carries, Linear::plus),
                    None,
                )
            }
            Operation::Divide { value, modulus, .. }
            | Operation::Subtract {
                value,
                modulus,
                digit: true,
            } => (of(value).plus(shared(step.width, modulus)), None),
            Operation::Table { lookup, modulus } => (looked_up(lookup), Some(modulus)),
            Operation::Subtract { value, modulus, .. }
            | Operation::Choose { value, modulus, .. }
            | Operation::Remainder { value, modulus, .. } => (of(value), Some(modulus)),
            Operation::AddBack { value, modulus } => (
                of(value).minus(Linear::constant(size.clone())),
                Some(modulus),
            ),
            Operation::Race {
                value,
                lookup,
                modulus,
            } => (of(value).plus(looked_up(lookup)), Some(modulus)),
            Operation::Wrap { high, low, modulus } => (
                of(high).times(power_of_two(low.len() - 1)).plus(of(low)),
                Some(modulus),
            ),
            Operation::High { value, low } => (
                of(value)
                    .minus(of(low))
                    .times(over(power_of_two(low.len()))?),
                None,
            ),
            Operation::Digits {
                value,
                remainder,
                modulus,
                ..
            } => (
                of(value).minus(of(remainder)).times(over(modulus.clone())?),
                None,
            ),
        };
        let harmless =
            |slack: &BigUint| (coefficient * BigInt::from(slack.clone()) % &self.modulus).is_zero();
        slack.is_none_or(harmless).then_some((value, None))
    }
}
