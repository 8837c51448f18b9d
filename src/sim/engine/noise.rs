//! The hash of `sim::noise`, for every lane at once.

use super::lanes::Lanes;
use crate::sim::noise::{FOLD, ROUNDS};

/// The planes of the trials' keys.
pub(super) const KEY_BYTES: usize = 4;

/// A 16-bit word for each lane: those of the even lanes, and those of the odd ones.
pub(super) type Words<L> = [L; 2];

#[inline(always)]
pub(super) fn words<L: Lanes>(low: L, high: L) -> Words<L> {
    let bottom = L::splat_words(0xff);
    [
        low.and(bottom).or(high.left_words(8)),
        low.right_words(8).or(high.without(bottom)),
    ]
}

/// The low and the high plane. Regrouping is its own inverse.
#[inline(always)]
pub(super) fn planes<L: Lanes>([even, odd]: Words<L>) -> [L; 2] {
    words(even, odd)
}

/// Each lane's trial key and time, as the two words that enter the hash.
#[derive(Clone, Copy)]
pub(super) struct Stamp<L> {
    first: Words<L>,
    second: Words<L>,
}

impl<L: Lanes> Stamp<L> {
    /// At time 0, from the four planes of the keys.
    #[inline(always)]
    pub fn new(keys: [L; KEY_BYTES]) -> Self {
        Self {
            first: words(keys[0], keys[1]),
            second: words(keys[2], keys[3]),
        }
    }

    /// The same trials at the time with these digits, of which there are at least two.
    #[inline(always)]
    pub fn at(&self, digits: &[L]) -> Self {
        let low = words(digits[0], digits[1]);
        let mut stamp = Self {
            first: [self.first[0].xor(low[0]), self.first[1].xor(low[1])],
            ..*self
        };
        let mut weight = 1u16;
        for pair in digits[2..].chunks(2) {
            weight = weight.wrapping_mul(FOLD);
            let high = words(pair[0], if pair.len() > 1 { pair[1] } else { L::zero() });
            for (second, high) in stamp.second.iter_mut().zip(high) {
                *second = second.add_words(high.mul_words(L::splat_words(weight)));
            }
        }
        stamp
    }

    /// The lanes of one part.
    #[inline(always)]
    pub fn part(&self, at: usize) -> Stamp<L::Part> {
        Stamp {
            first: [self.first[0].parts()[at], self.first[1].parts()[at]],
            second: [self.second[0].parts()[at], self.second[1].parts()[at]],
        }
    }

    /// Two planes of noise.
    #[inline(always)]
    pub fn pair(&self, salt: u32) -> [L; 2] {
        let [low, high] = planes([
            hash(self.first[0], self.second[0], salt),
            hash(self.first[1], self.second[1], salt),
        ]);
        // The hash's last step is cheaper on planes.
        [low.xor(high), high]
    }
}

#[inline(always)]
fn hash<L: Lanes>(first: L, second: L, salt: u32) -> L {
    let mut hash = first
        .xor(L::splat_words(salt as u16))
        .mul_words(L::splat_words(ROUNDS[0]));
    hash = hash
        .xor(hash.right_words(8))
        .add_words(second)
        .xor(L::splat_words((salt >> 16) as u16));
    hash = hash.mul_words(L::splat_words(ROUNDS[1]));
    hash.xor(hash.right_words(7))
        .mul_words(L::splat_words(ROUNDS[2]))
}
