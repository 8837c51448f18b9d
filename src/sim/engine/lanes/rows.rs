//! What unrolling needs besides the operations on lanes.

use super::Lanes;
use wide::u8x16;

/// 16 words, or two *halves* of 16 bytes. No operation moves anything from one half to the other.
pub(in crate::sim::engine) trait Row: Lanes + bytemuck::Pod {
    fn of_halves(low: u8x16, high: u8x16) -> Self;

    /// Two words, repeated.
    fn splat_pair(pair: u32) -> Self;

    fn sub_words(self, other: Self) -> Self;

    /// These three take the words as signed.
    fn min_words(self, other: Self) -> Self;
    fn max_words(self, other: Self) -> Self;
    fn greater_words(self, other: Self) -> Self;

    /// The least word of each half of any of `rows`, taken as unsigned, in every word of that half.
    fn least_unsigned(rows: &[Self]) -> Self;

    /// In each half, the words of `self` and then of `other` as picks for `shuffle`. A word that is
    /// not from 0 to 15 picks nothing.
    fn picks(self, other: Self) -> Self;

    /// The byte of its half that each pick's low four bits name, or 0 if the pick's top bit is set.
    fn shuffle(self, picks: Self) -> Self;

    /// Each half's origin plus eight counts of steps, from its first count up, to the nearest word.
    fn rounded_ramps(origins: [f32; 2], step: f32, firsts: [usize; 2]) -> Self;

    /// The low 14 bits and the rest of `origin` plus 16 counts of steps, all of them whole.
    fn split_ramp(origin: f32, step: f32) -> [Self; 2];
}

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use super::super::{Avx2, Portable};
    use super::*;
    use crate::base::random::Random;
    use bytemuck::cast;

    fn results<R: Row>(seed: u64) -> Vec<[u8; 32]> {
        let mut random = Random::new(seed, 0, 0);
        let mut word = || (random.word() as i16) >> random.below(14);
        let [a, b]: [R; 2] = [(); 2].map(|()| cast([(); 16].map(|()| word())));
        let (origin, step) = (f32::from(word().unsigned_abs()), f32::from(word() & 0xfff));
        let ([low, _], [_, high]): ([u8x16; 2], [u8x16; 2]) = (cast(a), cast(b));
        let mut rows = vec![
            R::of_halves(low, high),
            R::splat_pair(seed as u32 * 0x01_2345),
            a.sub_words(b),
            a.min_words(b),
            a.max_words(b),
            a.greater_words(b),
            R::least_unsigned(&[a, b]),
            a.shuffle(a.picks(b)),
            a.narrow(b),
            R::rounded_ramps([origin / 3.0, -origin / 7.0], step / 5.0, [8, 0]),
        ];
        rows.extend(R::split_ramp(9.0 * origin, step));
        rows.extend(a.interleave(b));
        rows.into_iter().map(cast).collect()
    }

    /// Unrolling uses the portable rows only on other CPUs.
    #[test]
    fn portable_rows_equal_those_of_avx2() {
        assert!(Avx2::is_available(), "this test needs AVX2");
        for seed in 0..200 {
            assert_eq!(results::<Portable>(seed), results::<Avx2>(seed), "{seed}");
        }
    }
}
