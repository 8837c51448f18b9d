//! Division by a small constant in logarithmic depth, with tables alone.
//!
//! The dividend is cut into blocks, and a parallel prefix tree finds the remainder that long division
//! would have at each cut. Then all digits follow at once: the high digits of a block from the
//! remainder above it, as in long division, and the low ones from the remainder below it, since
//! `block - remainder` divides exactly. Dividing by 3 with 6-input tables, a block has 8 bits.

use super::quotient::Division;
use super::tables::OddModulus;
use crate::base::bits::width_of;
use crate::circuits::datapath::bit::PlanBit;
use crate::circuits::datapath::operation::Operation;
use crate::circuits::datapath::plan::{Bounds, Plan, Purpose};
use crate::circuits::datapath::term::Loose;
use num_bigint::{BigInt, BigUint};

/// Bits that are congruent to a part of the dividend, and the lowest column of that part.
type Partial = (usize, Vec<Loose>);

impl Plan {
    /// The residue must have fewer bits than a table has inputs.
    pub fn prefix_division(&mut self, value: &[PlanBit], modulus: &OddModulus) -> Division {
        let (inputs, m) = (self.model.table_inputs, &modulus.value);
        let half = inputs - modulus.width;
        // No remainder comes into the top block, so it has room for more bits.
        let lower_blocks = value.len().saturating_sub(inputs + half).div_ceil(2 * half);
        if lower_blocks == 0 {
            return self.long_division(value, modulus, true);
        }
        let (mut blocks, mut top) = (Vec::new(), value.len());
        for low in (0..=lower_blocks).rev().map(|block| block * 2 * half) {
            blocks.push(low..top);
            top = low;
        }
        let leaf = |block: &std::ops::Range<usize>| {
            let loose = block.clone().map(|column| Loose {
                column,
                bit: value[column],
            });
            self.residue_of(modulus, block.start, loose.collect())
        };
        let leaves = blocks.iter().map(leaf).collect();
        let remainders = self.prefixes(modulus, leaves);
        let purpose = Purpose::new(
            "digits",
            "The quotient's digits between two known remainders",
        );
        let (mut quotient, mut above) = (vec![PlanBit::ZERO; value.len()], Vec::new());
        for (block, (base, loose)) in blocks.into_iter().zip(remainders) {
            let mut remainder = vec![PlanBit::ZERO; modulus.width];
            loose
                .iter()
                .for_each(|spare| remainder[spare.column - base] = spare.bit);
            let value = [&value[block.clone()], &above].concat();
            let max = self.range(&value).max / m;
            let (low, width) = (half, width_of(&max).max(half + 1));
            if value.len() > low {
                let operation = Operation::Digits {
                    value,
                    remainder: remainder.clone(),
                    low,
                    modulus: m.clone(),
                };
                let digits = self.push(operation, &purpose, width, Bounds::up_to(max));
                quotient.splice(
                    base..base + width.min(block.len()),
                    digits.into_iter().take(block.len()),
                );
            }
            above = remainder;
        }
        Division {
            residue: above,
            quotient,
        }
    }

    /// For each part, the residue of it and all before it: Sklansky's tree, as wide as a table allows.
    fn prefixes(&mut self, modulus: &OddModulus, parts: Vec<Partial>) -> Vec<Partial> {
        if parts.len() == 1 {
            return parts;
        }
        let radix = (self.model.table_inputs / modulus.width).max(2);
        let (mut all, mut before) = (Vec::new(), Vec::new());
        for group in parts.chunks(parts.len().div_ceil(radix)) {
            let local = self.prefixes(modulus, group.to_vec());
            for (base, own) in &local {
                all.push(match before.is_empty() {
                    true => (*base, own.clone()),
                    false => self.residue_of(modulus, *base, [&before[..], own].concat()),
                });
            }
            before.extend(&local[local.len() - 1].1);
        }
        all
    }

    /// The residue of `bits`, in units of `2^base`.
    fn residue_of(&mut self, modulus: &OddModulus, base: usize, mut bits: Vec<Loose>) -> Partial {
        bits.retain(|spare| spare.bit != PlanBit::ZERO);
        loop {
            bits.sort_by_key(|spare| self.signal(spare.bit).time);
            let rest = bits.split_off(bits.len().min(self.model.table_inputs));
            let (columns, care) = self.describe(&bits, base);
            let entries = modulus.residues(&columns, care, BigUint::ZERO);
            let layout = modulus.lay_out(entries, bits.len(), care, BigUint::ZERO);
            let term = self.table(modulus, (&bits, base), &layout, &mut BigInt::default());
            let residue = (term.shift..).zip(term.bits);
            bits = residue.map(|(column, bit)| Loose { column, bit }).collect();
            if rest.is_empty() {
                return (base, bits);
            }
            bits.extend(rest);
        }
    }
}
