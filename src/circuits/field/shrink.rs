//! Reductions that multiply: K-RED, Montgomery's and Barrett's. Each leaves a number a little above
//! the modulus, which the search of `mod` then finishes.

use crate::base::bits::{ones, power_of_two, width_of};
use crate::circuits::contract::twos_complement;
use crate::circuits::datapath::bit::PlanBit;
use crate::circuits::datapath::operation::Operation;
use crate::circuits::datapath::plan::{Bounds, Plan, Purpose};
use crate::circuits::datapath::products::{Addends, Multiplying};
use crate::circuits::datapath::term::OffsetNumber;
use num_bigint::{BigInt, BigUint};

/// The largest `w` for which the modulus is 1 or -1 modulo `2^w`.
pub(super) fn free_bits(modulus: &BigUint) -> usize {
    let zeros = [modulus - 1u8, modulus + 1u8].map(|near| near.trailing_zeros());
    zeros.into_iter().flatten().max().unwrap_or(0) as usize
}

/// `2^-places` modulo an odd `modulus`.
pub(super) fn inverse_power(places: usize, modulus: &BigUint) -> BigUint {
    ((modulus + 1u8) >> 1u8).modpow(&places.into(), modulus)
}

impl Plan {
    /// A number that is congruent to `value / 2^places`, and about that much smaller.
    ///
    /// For `m = 3329 = 13 * 2^8 + 1`, `2^-8` is -13, so `high * 2^8 + low` becomes `high - 13 * low`:
    /// that is K-RED. Any other odd modulus first needs `q = low / m` modulo `2^places`. Then `q * m`
    /// has the same low bits as the value, and the difference of their high bits is the answer.
    pub(super) fn montgomery_round(
        &mut self,
        value: OffsetNumber,
        places: usize,
        m: &BigUint,
        how: Multiplying,
    ) -> OffsetNumber {
        let OffsetNumber {
            bits: mut low,
            offset,
        } = value;
        low.resize(low.len().max(places), PlanBit::ZERO);
        let (high, inverse) = (
            low.split_off(places),
            BigInt::from(inverse_power(places, m)),
        );
        let mut sum = Addends::exact();
        sum.offset = offset * &inverse % BigInt::from(m.clone());
        sum.add(0, &high);
        if places <= free_bits(m) {
            let above = BigInt::from(m.clone());
            let nearest = if &inverse * 2 > above {
                inverse - above
            } else {
                inverse
            };
            self.scale(&low, &nearest, how, &mut sum);
            return self.total(sum, how);
        }
        let (mut quotient, mut multiple) = (Addends::wrapping(places), Addends::exact());
        let reciprocal = m.modinv(&power_of_two(places)).expect("the modulus is odd");
        self.scale(&low, &reciprocal.into(), how, &mut quotient);
        let quotient = self.wrapped_total(quotient, how);
        self.scale(&quotient, &m.clone().into(), how, &mut multiple);
        multiple.realize(&twos_complement(&multiple.offset, places));
        let OffsetNumber {
            bits: mut value,
            offset,
        } = self.total(multiple, how);
        value.resize(value.len().max(places + 1), PlanBit::ZERO);
        let (width, range) = (value.len() - places, self.range(&value[places..]));
        let purpose = Purpose::new(
            "aligned",
            "The high bits of a multiple of the modulus that has the same low bits",
        );
        sum.subtract(
            0,
            &self.push(Operation::High { value, low }, &purpose, width, range),
        );
        sum.offset -= offset >> places;
        self.total(sum, how)
    }

    /// A congruent number below about twice the modulus. With DSPs, the high words are first folded
    /// down side by side, so that the quotient to estimate has only one word.
    pub(super) fn barrett(
        &mut self,
        mut value: OffsetNumber,
        m: &BigUint,
        how: Multiplying,
    ) -> OffsetNumber {
        let width = m.bits() as usize;
        let word = how.dsp.map(|dsp| dsp.unsigned()[1]);
        if let Some(word) = word.filter(|word| value.bits.len() > width + 2 * word) {
            let mut sum = Addends::exact();
            let (kept, high) = value.bits.split_at(width + word);
            sum.offset = value.offset;
            sum.add(0, kept);
            self.scale_by_words(high, &(power_of_two(width + word) % m), m, how, &mut sum);
            value = self.total(sum, how);
        }
        let OffsetNumber {
            bits: value,
            offset,
        } = value;
        if value.len() <= width + 2 {
            return OffsetNumber {
                bits: value,
                offset,
            };
        }
        let cut = width - 2;
        let (high, places) = (&value[cut..], value.len() - cut + 1);
        let (ratio, most) = (power_of_two(cut + places) / m, self.range(high).max);
        let mut estimate = Addends::wrapping(width_of(&(&most * &ratio)).max(places));
        self.scale(high, &ratio.clone().into(), how, &mut estimate);
        let estimate = self.wrapped_total(estimate, how);
        // What is lost to the low bits, to rounding the ratio, and to rounding the quotient.
        let lost = most * (power_of_two(cut + places) % m) + m * ones(places);
        let range = Bounds::up_to(ones(cut) + (lost >> places));
        let length = width_of(&range.max);
        let mut difference = Addends::wrapping(length);
        difference.add(0, &value);
        self.scale(
            &estimate[places..],
            &-BigInt::from(m.clone()),
            how,
            &mut difference,
        );
        let difference = self.wrapped_total(difference, how);
        let operation = Operation::Remainder {
            difference,
            value,
            cut,
            ratio,
            estimate,
            places,
            modulus: m.clone(),
        };
        let purpose = Purpose::new(
            "remainder",
            "What Barrett's estimate of the quotient leaves",
        );
        OffsetNumber {
            bits: self.push(operation, &purpose, length, range),
            offset,
        }
    }

    /// Adds something congruent to `bits * constant`. Each word of `bits` gets the constant reduced
    /// for its place, so the sum is only one word wider than the modulus.
    pub(super) fn scale_by_words(
        &mut self,
        bits: &[PlanBit],
        constant: &BigUint,
        m: &BigUint,
        how: Multiplying,
        sum: &mut Addends,
    ) {
        let word = how.dsp.map_or(bits.len().max(1), |dsp| dsp.unsigned()[1]);
        for (index, part) in bits.chunks(word).enumerate() {
            self.scale(part, &((constant << (index * word)) % m).into(), how, sum);
        }
    }
}
