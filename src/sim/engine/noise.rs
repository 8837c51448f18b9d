//! The hash of `sim::noise`, for every lane at once.

use super::lanes::Lanes;
use crate::sim::noise::{FOLD, ROUNDS};

/// A 16-bit word for each lane, as `Lanes::interleave` gives them.
type Words<L> = [L; 2];

#[inline(always)]
fn deal<L: Lanes>(list: &[u16], [first, second]: &mut Words<L>) {
    let (first, second) = (
        first.bytes_mut().as_chunks_mut::<16>().0,
        second.bytes_mut().as_chunks_mut::<16>().0,
    );
    let sixteens = list[..L::COUNT].as_chunks::<16>().0;
    for at in 0..L::COUNT / 16 {
        [first[at], second[at]] = bytemuck::cast(sixteens[at]);
    }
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

    /// Takes each lane's two words. At time 0 they are the halves of its key.
    #[inline(always)]
    pub fn set(&mut self, [low, high]: [&[u16]; 2]) {
        deal(low, &mut self.first);
        deal(high, &mut self.second);
    }

    /// The same trials at the time with these digits, of which there are at least two.
    #[inline(always)]
    pub fn at(&self, digits: &[L]) -> Self {
        let low = digits[0].interleave(digits[1]);
        let mut stamp = Self {
            first: [self.first[0].xor(low[0]), self.first[1].xor(low[1])],
            ..*self
        };
        let mut weight = 1u16;
        for pair in digits[2..].chunks(2) {
            weight = weight.wrapping_mul(FOLD);
            let high = pair[0].interleave(if pair.len() > 1 { pair[1] } else { L::zero() });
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
        let one = hash(self.first[0], self.second[0], salt);
        let (other, bottom) = (
            hash(self.first[1], self.second[1], salt),
            L::splat_words(0xff),
        );
        let low = one.and(bottom).narrow(other.and(bottom));
        let high = one.right_words(8).narrow(other.right_words(8));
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
