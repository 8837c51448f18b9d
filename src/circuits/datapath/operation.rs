//! What a step of a plan can compute.

use super::bit::PlanBit;
use super::compact;
use num_bigint::BigUint;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// A function of a few bits, as one truth table for each bit of the result.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Lookup {
    #[serde(with = "compact")]
    pub address: Vec<PlanBit>,
    #[serde(with = "compact")]
    pub columns: Arc<[u64]>,
    /// The result is congruent to `constant` plus the weight of each address bit that is set.
    #[serde(with = "compact")]
    pub weights: Vec<BigUint>,
    #[serde(with = "compact")]
    pub constant: BigUint,
}

/// What a product is built from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Multiplier {
    /// Whatever the synthesizer makes of `*`.
    Operator,
    /// One DSP block.
    Dsp,
    /// A row of AND gates: the left factor is one bit.
    Gates,
}

/// What a step computes. Lists of bits start at the least significant. Stored plans use these names.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) enum Operation {
    /// The operand of this index. A signed one has its top bit inverted, which adds half its range.
    Operand { index: usize, signed: bool },
    /// `left * right`.
    Product {
        #[serde(with = "compact")]
        left: Vec<PlanBit>,
        #[serde(with = "compact")]
        right: Vec<PlanBit>,
        by: Multiplier,
    },
    /// `product + addend`, in the adder of the DSP that makes `product`. The addend may be empty.
    Accumulate {
        #[serde(with = "compact")]
        product: Vec<PlanBit>,
        #[serde(with = "compact")]
        addend: Vec<PlanBit>,
    },
    /// `left + right + carry`; if it `wraps`, modulo the size of its word.
    Add {
        #[serde(with = "compact")]
        left: Vec<PlanBit>,
        #[serde(with = "compact")]
        right: Vec<PlanBit>,
        #[serde(with = "one_bit")]
        carry: PlanBit,
        /// Built as the complement of the sum of the complements, which needs fewer inverters.
        dual: bool,
        wraps: bool,
    },
    /// Three rows as two, with no carry chain: the low half of the word plus twice the high half.
    CarrySave {
        #[serde(with = "compact")]
        rows: [Vec<PlanBit>; 3],
    },
    /// A table whose result is congruent to its weighted address.
    Table {
        lookup: Lookup,
        #[serde(with = "compact")]
        modulus: BigUint,
    },
    /// `value mod modulus` by table, with the quotient above it in the same word.
    Divide {
        #[serde(with = "compact")]
        value: Vec<PlanBit>,
        #[serde(with = "compact")]
        columns: Arc<[u64]>,
        #[serde(with = "compact")]
        modulus: BigUint,
    },
    /// `value mod modulus` for a value below twice the modulus. With `digit`, the quotient's one
    /// bit is above it in the same word.
    Subtract {
        #[serde(with = "compact")]
        value: Vec<PlanBit>,
        #[serde(with = "compact")]
        modulus: BigUint,
        digit: bool,
    },
    /// The choice that ends a subtraction built from adders, so that it can span pipeline stages.
    /// `lowered` is `value - modulus` in the bits of `value`, under a bit that says it is not
    /// negative; the steps from `first` on compute it.
    Choose {
        #[serde(with = "compact")]
        value: Vec<PlanBit>,
        #[serde(with = "compact")]
        lowered: Vec<PlanBit>,
        first: usize,
        #[serde(with = "compact")]
        modulus: BigUint,
    },
    /// `(value - 2^w) mod modulus` for a value of `w + 1` bits within one modulus of `2^w`.
    AddBack {
        #[serde(with = "compact")]
        value: Vec<PlanBit>,
        #[serde(with = "compact")]
        modulus: BigUint,
    },
    /// `(value + table) mod modulus` for a sum below twice the modulus. A second table, lower by
    /// the modulus, lets both possible results be added at once.
    Race {
        #[serde(with = "compact")]
        value: Vec<PlanBit>,
        lookup: Lookup,
        #[serde(with = "compact")]
        modulus: BigUint,
    },
    /// `(high * 2^j + low) mod modulus`, for `low` of `j + 1` bits and a modulus so near a power of
    /// two that `low` can take the difference too. The sum then reaches the modulus only if `high`
    /// is all ones, so one chain through `high` both adds and corrects.
    Wrap {
        #[serde(with = "compact")]
        high: Vec<PlanBit>,
        #[serde(with = "compact")]
        low: Vec<PlanBit>,
        #[serde(with = "compact")]
        modulus: BigUint,
    },
    /// The bits of `value` above its lowest ones, which are known to equal `low`. This is the exact
    /// division that ends a round of Montgomery's reduction. `low` is there for the proof alone.
    High {
        #[serde(with = "compact")]
        value: Vec<PlanBit>,
        #[serde(with = "compact")]
        low: Vec<PlanBit>,
    },
    /// Barrett's remainder, which is wiring: `difference` is `value - (estimate >> places) * modulus`,
    /// where `estimate` is `(value >> cut) * ratio`. The other fields are there for the proof alone.
    Remainder {
        #[serde(with = "compact")]
        difference: Vec<PlanBit>,
        #[serde(with = "compact")]
        value: Vec<PlanBit>,
        cut: usize,
        #[serde(with = "compact")]
        ratio: BigUint,
        #[serde(with = "compact")]
        estimate: Vec<PlanBit>,
        places: usize,
        #[serde(with = "compact")]
        modulus: BigUint,
    },
    /// `value / modulus` by two tables, given that `remainder` is `value mod modulus`. The `low`
    /// lowest digits follow from the remainder, and the others from the high bits of `value`.
    Digits {
        #[serde(with = "compact")]
        value: Vec<PlanBit>,
        #[serde(with = "compact")]
        remainder: Vec<PlanBit>,
        low: usize,
        #[serde(with = "compact")]
        modulus: BigUint,
    },
}

impl Operation {
    /// Whether it happens inside a DSP block.
    pub fn in_dsp(&self) -> bool {
        matches!(
            self,
            Self::Product {
                by: Multiplier::Dsp,
                ..
            } | Self::Accumulate { .. }
        )
    }

    /// The bits that the proof speaks of, besides those that the hardware reads.
    pub fn cites(&self) -> impl Iterator<Item = PlanBit> {
        let lists: [&[PlanBit]; 2] = match self {
            Self::High { value, low } => [value, low],
            Self::Remainder {
                value, estimate, ..
            } => [value, estimate],
            _ => [&[], &[]],
        };
        lists.into_iter().flatten().copied()
    }

    /// Every bit read, in the polarity that the hardware needs.
    pub fn reads(&self) -> impl Iterator<Item = PlanBit> {
        let lists: [&[PlanBit]; 3] = match self {
            Self::Operand { .. } => [&[], &[], &[]],
            Self::Product { left, right, .. } => [left, right, &[]],
            Self::Accumulate { product, addend } => [product, addend, &[]],
            Self::High { value, low } => [&value[low.len()..], &[], &[]],
            Self::Remainder { difference, .. } => [difference, &[], &[]],
            Self::Digits {
                value, remainder, ..
            } => [value, remainder, &[]],
            Self::Add {
                left, right, carry, ..
            } => [left, right, std::slice::from_ref(carry)],
            Self::CarrySave { rows } => [&rows[0], &rows[1], &rows[2]],
            Self::Table { lookup, .. } => [&lookup.address, &[], &[]],
            Self::Divide { value, .. }
            | Self::Subtract { value, .. }
            | Self::AddBack { value, .. } => [value, &[], &[]],
            Self::Choose { value, lowered, .. } => [value, lowered, &[]],
            Self::Race { value, lookup, .. } => [value, &lookup.address, &[]],
            Self::Wrap { high, low, .. } => [high, low, &[]],
        };
        let dual = matches!(self, Self::Add { dual: true, .. });
        let bits = lists.into_iter().flatten();
        bits.filter(|bit| bit.place().is_some())
            .map(move |bit| bit.inverted_if(dual))
    }
}

/// `Vec<Bit>` has a form of its own, so a single bit cannot implement [`Compact`].
mod one_bit {
    use super::{PlanBit, compact};

    pub fn serialize<S: serde::Serializer>(bit: &PlanBit, to: S) -> Result<S::Ok, S::Error> {
        compact::serialize(&vec![*bit], to)
    }

    pub fn deserialize<'d, D: serde::Deserializer<'d>>(from: D) -> Result<PlanBit, D::Error> {
        match compact::deserialize::<Vec<PlanBit>, D>(from)?[..] {
            [bit] => Ok(bit),
            _ => Err(serde::de::Error::custom("a carry of several bits")),
        }
    }
}
