//! The hash of `sim::noise`, for every lane at once.

use super::lanes::Lanes;
use super::real::Real;
use crate::sim::noise::{FOLD, Noise, ROUNDS};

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

/// Two neighbouring lanes' words at a time, as the even lane's and the odd one's.
#[inline(always)]
fn deal<L: Lanes>(list: &[u16], [even, odd]: &mut Words<L>) {
    let (even, odd) = (
        even.bytes_mut().as_chunks_mut().0,
        odd.bytes_mut().as_chunks_mut().0,
    );
    let pairs = list[..L::COUNT].as_chunks::<2>().0;
    for at in 0..L::COUNT / 2 {
        let pair: u32 = bytemuck::cast(pairs[at]);
        (even[at], odd[at]) = (
            (pair as u16).to_le_bytes(),
            ((pair >> 16) as u16).to_le_bytes(),
        );
    }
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
    pub fn zero() -> Self {
        Self {
            first: [L::zero(); 2],
            second: [L::zero(); 2],
        }
    }

    /// Takes the halves of each lane's key, at time 0.
    #[inline(always)]
    pub fn set(&mut self, [low, high]: [&[u16]; 2]) {
        deal(low, &mut self.first);
        deal(high, &mut self.second);
    }

    /// The same at a time for each lane. It spoils the keys.
    #[inline(always)]
    pub fn set_at<T: Real>(&mut self, [low, high]: [&mut [u16]; 2], times: &[T]) {
        let (low, high, times) = (
            &mut low[..L::COUNT],
            &mut high[..L::COUNT],
            &times[..L::COUNT],
        );
        for lane in 0..L::COUNT {
            // The mask changes no time, and lets the optimizer drop the digits that are always 0.
            let time = times[lane].whole() & (2 * T::LATEST - 1);
            [low[lane], high[lane]] = Noise::words([low[lane], high[lane]], time);
        }
        self.set([low, high]);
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
