//! The noise of one edge, as slices: for every lane at once, or for a few lanes one at a time.

use super::transpose::{Plane, Slice, blend, count, get, join, split, take_first};
use crate::sim::engine::lanes::Lanes;
use crate::sim::engine::noise::Stamp;
use crate::sim::engine::times::MOST_DIGITS;
use crate::sim::noise::{DIGIT_BITS, Noise};

/// Up to so many lanes are quicker one at a time. A torn read is seldom in more.
const FEW_LANES: u32 = 5;

pub(super) struct Draws<S> {
    /// The trials' keys, for all lanes and for each.
    pub keys: Stamp<Plane<S>>,
    lane_keys: Vec<[u16; 2]>,
    /// The keys at the time of the edge in hand, once some call has needed them.
    stamp: Stamp<Plane<S>>,
    pub is_stamped: bool,
}

/// One bit of a pair of bytes, in every lane.
#[inline(always)]
fn level<S: Slice>(pair: u16, bit: usize) -> S {
    S::splat_words((pair >> bit & 1).wrapping_neg())
}

impl<S: Slice> Draws<S> {
    pub fn new() -> Self {
        Self {
            keys: Stamp::zero(),
            lane_keys: Vec::new(),
            stamp: Stamp::zero(),
            is_stamped: false,
        }
    }

    pub fn set_keys(&mut self, [low, high]: [&[u16]; 2]) {
        self.keys.set([low, high]);
        self.lane_keys = low
            .iter()
            .zip(high)
            .map(|(&low, &high)| [low, high])
            .collect();
    }

    /// Fills `slices` in `lanes` as `fill_all` does, unless those are too many. Says whether it did.
    #[inline(always)]
    pub fn fill_few(
        &self,
        (time, mut lanes): (&[S], S),
        (salts, skips_a_byte): (&[u32], bool),
        slices: &mut [S],
    ) -> bool {
        if count(lanes) > FEW_LANES {
            return false;
        }
        let skipped = 8 * usize::from(skips_a_byte);
        while let Some((lane, rest)) = take_first(lanes) {
            let (words, mask) = (
                Noise::words(self.lane_keys[lane], get(time, lane)),
                lanes.xor(rest),
            );
            // Most torn reads are of one bit, and a loop would cost them as much as the hash.
            if let [slice] = slices {
                *slice = blend(mask, level(Noise::hash(words, salts[0]), skipped), *slice);
            } else {
                let mut pair = 0;
                for (bit, slice) in (skipped..).zip(&mut *slices) {
                    if bit == skipped || bit % 16 == 0 {
                        pair = Noise::hash(words, salts[bit / 16]);
                    }
                    *slice = blend(mask, level(pair, bit % 16), *slice);
                }
            }
            lanes = rest;
        }
        true
    }

    /// Fills `slices` from the pairs of bytes with these salts, and from the first pair's high byte if
    /// it `skips_a_byte`.
    #[inline(always)]
    pub fn fill_all(&mut self, time: &[S], salts: &[u32], skips_a_byte: bool, slices: &mut [S]) {
        if !std::mem::replace(&mut self.is_stamped, true) {
            self.stamp_at(time);
        }
        let (mut bytes, mut planes) = (slices.chunks_mut(8), [Plane::<S>::zero(); 2]);
        for (index, &salt) in salts.iter().enumerate() {
            for at in 0..Plane::<S>::PARTS {
                [planes[0].parts_mut()[at], planes[1].parts_mut()[at]] =
                    self.stamp.part(at).pair(salt);
            }
            for plane in &planes[usize::from(index == 0 && skips_a_byte)..] {
                if let Some(slices) = bytes.next() {
                    split(plane, slices);
                }
            }
        }
    }

    #[inline(always)]
    fn stamp_at(&mut self, time: &[S]) {
        let mut digits = [Plane::<S>::zero(); MOST_DIGITS];
        for (digit, bits) in digits.iter_mut().zip(time.chunks(DIGIT_BITS)) {
            *digit = join(bits);
        }
        self.stamp = (self.keys).at(&digits[..time.len().div_ceil(DIGIT_BITS).max(2)]);
    }
}
