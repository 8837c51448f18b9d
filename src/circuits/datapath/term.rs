//! Numbers made of a plan's bits, in the forms that adders take.

use super::bit::{PlanBit, complement};
use crate::base::bits::power_of_two;
use num_bigint::BigInt;

/// A number that is exactly `bits + offset`.
#[derive(Debug, Clone)]
pub(crate) struct OffsetNumber {
    pub bits: Vec<PlanBit>,
    pub offset: BigInt,
}

/// A number that is added in from column `shift` up.
#[derive(Debug, Clone, Default)]
pub(crate) struct Addend {
    pub shift: usize,
    pub bits: Vec<PlanBit>,
}

impl Addend {
    pub fn at(shift: usize, bits: Vec<PlanBit>) -> Self {
        Self { shift, bits }
    }

    /// The first column above the term.
    pub fn top(&self) -> usize {
        self.shift + self.bits.len()
    }

    /// The bits of the columns from `low` up to `top`, which must take in the whole term.
    pub fn spread(&self, low: usize, top: usize) -> Vec<PlanBit> {
        let mut bits = vec![PlanBit::ZERO; top - low];
        if !self.bits.is_empty() {
            bits[self.shift - low..self.top() - low].copy_from_slice(&self.bits);
        }
        bits
    }

    /// The complement, which is this term's negative once what it adds to `offset` is counted.
    pub fn negated(&self, offset: &mut BigInt) -> Self {
        *offset -= BigInt::from(power_of_two(self.top()) - power_of_two(self.shift));
        Self::at(self.shift, complement(&self.bits))
    }
}

/// A single bit that is worth `2^column`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Loose {
    pub column: usize,
    pub bit: PlanBit,
}
