//! Cheap congruences `2^degree = sum of digit * 2^column`, which fold high bits onto lower ones.
//!
//! A period (`2^p = 1`), a half period (`2^p = -1`), a sparse modulus and a sparse multiple of the
//! modulus are all cases of this, and each digit costs one adder column for each bit folded.

use super::tables::OddModulus;
use crate::circuits::datapath::cost::{CELL, CostModel};
use crate::circuits::datapath::digits::{Digit, adders, signed_digits, windows};
use num_bigint::{BigInt, BigUint};
use num_traits::{One, ToPrimitive};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

fn binary_digits(value: BigUint) -> Vec<Digit> {
    let columns = (0..value.bits() as usize).filter(|&column| value.bit(column as u64));
    columns.map(|column| Digit { column, value: 1 }).collect()
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Relation {
    /// The area for each bit folded.
    pub rate: u64,
    pub degree: usize,
    /// How far the highest digit is below the degree: the bits that one fold can remove.
    pub gap: usize,
    /// In rising columns.
    pub digits: Vec<Digit>,
}

impl Relation {
    fn new(degree: usize, digits: Vec<Digit>, model: &CostModel) -> Option<Self> {
        let reach = |digit: &Digit| digit.column + (digit.value.abs() * 2 - 1).ilog2() as usize;
        let gap = degree.checked_sub(digits.iter().map(reach).max()?)?;
        let negative = digits.iter().any(|digit| digit.value < 0);
        let rate = adders(&digits) as u64 * CELL + u64::from(negative) * model.inverter / 2;
        (gap > 1).then_some(Self {
            rate,
            degree,
            gap,
            digits,
        })
    }

    /// The lowest place to cut `width` bits so that what is folded lands below the cut.
    pub fn cut(&self, width: usize) -> usize {
        self.degree.max(width.saturating_sub(self.gap))
    }

    fn area(&self, width: usize) -> u64 {
        let span = self.digits[self.digits.len() - 1].column - self.digits[0].column;
        let carries = span.min(6 * self.digits.len()) as u64;
        self.rate * (width - self.cut(width)) as u64 + carries * CELL
    }
}

/// What is known of the powers of two below some width.
pub(crate) struct Relations {
    /// The least `p` with `2^p = 1` or `2^p = -1`, and whether it is the latter.
    pub period: Option<(usize, bool)>,
    all: Vec<Relation>,
    /// For each number of bits, an estimate of the area that reduces them.
    remaining: Vec<u64>,
    /// The area for each bit that goes through a table.
    table_rate: u64,
}

impl Relations {
    pub fn new(modulus: &OddModulus, width: usize, model: &CostModel) -> Self {
        let mut found = Vec::new();
        let mut period = None;
        let mut power = BigUint::one();
        let minus_one = &modulus.value - 1u8;
        let stride = 1 + width * modulus.width / 1_000_000;
        for degree in 1..width {
            power <<= 1u8;
            if power >= modulus.value {
                power -= &modulus.value;
            }
            let unit = power.is_one() || power == minus_one;
            if unit && period.is_none() {
                period = Some((degree, !power.is_one()));
            }
            let near = degree.abs_diff(modulus.width) < 2;
            if degree + 1 < modulus.width || !(unit || near || degree % stride == 0) {
                continue;
            }
            let above = BigInt::from(power.clone());
            let below = &above - BigInt::from(modulus.value.clone());
            for value in [above, below] {
                let forms = windows(modulus.width).map(|window| signed_digits(&value, window));
                // Plain binary comes first, since of equals it is the one that needs no inverters.
                let forms = value
                    .to_biguint()
                    .map(binary_digits)
                    .into_iter()
                    .chain(forms);
                let best = forms.min_by_key(|digits| adders(digits));
                found.extend(best.and_then(|digits| Relation::new(degree, digits, model)));
            }
        }
        if let Some(small) = modulus.value.to_u64().filter(|&small| small < 1 << 40) {
            sparse_multiples(small, width, |degree, digits| {
                found.extend(Relation::new(degree, digits, model));
            });
        }
        let inputs = model.table_inputs;
        let column = CELL + model.table_column(inputs);
        let mut relations = Self {
            table_rate: modulus.width as u64 * column / inputs as u64,
            period,
            all: shortlist(found),
            remaining: Vec::new(),
        };
        relations.estimate(modulus, width);
        relations
    }

    fn estimate(&mut self, modulus: &OddModulus, width: usize) {
        for bits in 0..=width {
            let by_table = match bits.checked_sub(modulus.width + 1) {
                None => modulus.width as u64 * CELL,
                Some(_) => self.remaining[bits - 1] + self.table_rate,
            };
            let by_fold = self
                .usable(bits)
                .map(|relation| self.through(relation, bits));
            self.remaining.push(by_fold.fold(by_table, u64::min));
        }
    }

    fn usable(&self, width: usize) -> impl Iterator<Item = &Relation> {
        self.all
            .iter()
            .filter(move |relation| relation.degree + 1 < width)
    }

    fn through(&self, relation: &Relation, width: usize) -> u64 {
        relation.area(width) + self.remaining(relation.cut(width) + 1)
    }

    /// An estimate of the area that reduces this many bits.
    pub fn remaining(&self, bits: usize) -> u64 {
        self.remaining[bits.min(self.remaining.len() - 1)]
    }

    /// About how much more it costs if `loose` of these bits are outside the word.
    pub fn surcharge(&self, bits: usize, loose: usize) -> u64 {
        let folded = self
            .remaining(bits)
            .saturating_sub(self.remaining(bits.saturating_sub(loose)));
        (loose as u64 * self.table_rate).saturating_sub(folded) / 2
    }

    /// The relations that promise the least area for a word of `width` bits, best first.
    pub fn best(&self, width: usize, count: usize) -> Vec<&Relation> {
        let mut ranked: Vec<&Relation> = self.usable(width).collect();
        ranked.sort_by_cached_key(|relation| self.through(relation, width));
        ranked.truncate(count);
        ranked
    }
}

/// Reports multiples of the modulus with three to five digits, each 1 or -1, the lowest in column 0.
fn sparse_multiples(modulus: u64, width: usize, mut report: impl FnMut(usize, Vec<Digit>)) {
    let doubled = |power: &u64| Some(power * 2 % modulus);
    let powers: Vec<u64> = std::iter::successors(Some(1), doubled)
        .take(width)
        .collect();
    let worth = |digit: Digit| match digit.value {
        1 => powers[digit.column],
        _ => modulus - powers[digit.column],
    };
    let digits = |columns: std::ops::Range<usize>| {
        columns.flat_map(|column| [1, -1].map(|value| Digit { column, value }))
    };
    let mut lowest: FxHashMap<u64, Digit> = FxHashMap::default();
    for digit in digits(1..width) {
        lowest.entry(worth(digit)).or_insert(digit);
    }
    // A modulus of few bits has so many light relations that heavier ones never win.
    let most = (modulus.ilog2() as usize / 3 + 1).min(4);
    for (degree, &power) in powers.iter().enumerate().skip(2) {
        let mut complete = |known: &[Digit]| {
            let sum = known.iter().map(|&digit| worth(digit)).sum::<u64>() % modulus;
            let last = lowest.get(&((power + modulus - sum) % modulus));
            let above = known[known.len() - 1].column;
            if let Some(&last) = last.filter(|last| (above + 1..degree).contains(&last.column)) {
                report(degree, [known, &[last]].concat());
            }
        };
        for first in digits(0..1) {
            complete(&[first]);
            for second in digits(1..if degree < 256 && most >= 3 { degree } else { 0 }) {
                complete(&[first, second]);
                let end = if degree < 48 && most >= 4 { degree } else { 0 };
                digits(second.column + 1..end).for_each(|third| complete(&[first, second, third]));
            }
        }
    }
}

/// Keeps the few best relations near each degree.
fn shortlist(mut found: Vec<Relation>) -> Vec<Relation> {
    found.sort_by_key(|relation| (relation.rate, usize::MAX - relation.gap));
    let mut bins: BTreeMap<usize, Vec<Relation>> = BTreeMap::new();
    for relation in found {
        let kept = bins.entry(rounded(relation.degree, 4)).or_default();
        let adds_something = |other: &Relation| {
            other.gap < relation.gap || (other.degree > relation.degree && kept.len() < 2)
        };
        if kept.len() < 4 && kept.iter().all(adds_something) {
            kept.push(relation);
        }
    }
    bins.into_values().flatten().collect()
}

/// `count` with only `precision` bits kept below its leading one.
pub(crate) fn rounded(count: usize, precision: u32) -> usize {
    let dropped = count.max(1).ilog2().saturating_sub(precision);
    count >> dropped << dropped
}
