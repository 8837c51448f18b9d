//! Constants as sums of signed digits, which turn a product into a few adders.

use super::adders::{SumOrder, Summing};
use super::bit::PlanBit;
use super::plan::{Plan, Purpose};
use super::term::Addend;
use num_bigint::{BigInt, Sign};
use std::collections::{BTreeMap, BTreeSet};

/// An odd multiple of a power of two.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Digit {
    pub column: usize,
    pub value: i32,
}

/// `value` as the fewest odd digits below `2^(window - 1)` in size.
pub(crate) fn signed_digits(value: &BigInt, window: usize) -> Vec<Digit> {
    let (size, sign) = (value.magnitude(), value.sign());
    let (mut digits, mut carry, mut column) = (Vec::new(), 0, 0);
    let limbs = size.to_u64_digits();
    let bit = |at: usize| {
        limbs
            .get(at / 64)
            .map_or(0, |limb| (limb >> (at % 64) & 1) as i32)
    };
    while column <= size.bits() as usize {
        if bit(column) == carry {
            column += 1;
            continue;
        }
        let mut digit = carry + (0..window).map(|at| bit(column + at) << at).sum::<i32>();
        carry = digit >> (window - 1) & 1;
        digit -= carry << window;
        let value = if sign == Sign::Minus { -digit } else { digit };
        digits.push(Digit { column, value });
        column += window;
    }
    // 4 - 1 reaches higher than 2 + 1, and needs a complement.
    if let [.., low, high] = &mut digits[..]
        && (low.column + 2, low.value, high.value.abs()) == (high.column, -high.value, 1)
    {
        (low.value, high.column) = (high.value, low.column + 1);
    }
    digits
}

/// The adders that multiplying by `digits` takes, for each bit of the other factor.
pub(crate) fn adders(digits: &[Digit]) -> usize {
    let mut multiples = BTreeSet::new();
    for digit in digits {
        let mut size = digit.value.unsigned_abs();
        while size > 1 && multiples.insert(size) {
            size -= 1 << size.ilog2();
        }
    }
    digits.len() + multiples.len()
}

/// The windows worth trying for a constant of `width` bits.
pub(crate) fn windows(width: usize) -> impl Iterator<Item = usize> {
    let widest = (width.max(1).ilog2() as usize)
        .saturating_sub(1)
        .clamp(2, 8);
    (2..=widest).filter(move |&window| window == 2 || window + 2 >= widest)
}

/// `value` in the signed digits that take the fewest adders.
pub(crate) fn sparsest(value: &BigInt) -> Vec<Digit> {
    let forms = windows(value.bits() as usize).map(|window| signed_digits(value, window));
    forms
        .min_by_key(|digits| adders(digits))
        .unwrap_or_default()
}

/// `bits` times each digit, as terms to add. Multiples that several digits share are built once.
pub(crate) fn rows(
    plan: &mut Plan,
    bits: &[PlanBit],
    digits: &[Digit],
    offset: &mut BigInt,
) -> Vec<Addend> {
    fn multiple(
        plan: &mut Plan,
        known: &mut BTreeMap<u32, Vec<PlanBit>>,
        size: u32,
    ) -> Vec<PlanBit> {
        if !known.contains_key(&size) {
            let high = Addend::at(size.ilog2() as usize, known[&1].clone());
            let low = Addend::at(0, multiple(plan, known, size - (1 << size.ilog2())));
            let purpose = Purpose::new("multiple", format!("Forms {size} times the bits to fold"));
            let how = Summing::whole(SumOrder::Smallest, purpose);
            known.insert(size, plan.add(&low, &high, &mut Vec::new(), &how).bits);
        }
        known[&size].clone()
    }
    let mut known = BTreeMap::from([(1, bits.to_vec())]);
    let row = |digit: &Digit| {
        let term = Addend::at(
            digit.column,
            multiple(plan, &mut known, digit.value.unsigned_abs()),
        );
        if digit.value < 0 {
            term.negated(offset)
        } else {
            term
        }
    };
    digits.iter().map(row).collect()
}
