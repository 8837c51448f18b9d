//! 32 lanes in an AVX2 register.
//!
//! SAFETY, for every block here: the intrinsics need AVX2 and nothing else, and the engine only
//! picks this type after `is_available`.

use super::{Lanes, Row, SmallTable};
use bytemuck::cast;
use std::arch::x86_64::*;
use wide::u8x16;

#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Avx2(__m256i);

// SAFETY: a transparent wrapper of a vector, which is plain data.
unsafe impl bytemuck::Zeroable for Avx2 {}
// SAFETY: as above.
unsafe impl bytemuck::Pod for Avx2 {}

impl Avx2 {
    pub fn is_available() -> bool {
        is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt")
    }
}

#[target_feature(enable = "avx2,popcnt")]
fn with_avx2<T>(work: impl FnOnce() -> T) -> T {
    work()
}

// SAFETY: a vector of 32 bytes.
unsafe impl Lanes for Avx2 {
    type Part = Self;
    type Row = Self;

    intrinsics! {
        and _mm256_and_si256
        or _mm256_or_si256
        xor _mm256_xor_si256
        add _mm256_add_epi8
        sub _mm256_sub_epi8
        max _mm256_max_epu8
        equal _mm256_cmpeq_epi8
        greater _mm256_cmpgt_epi8
        add_words _mm256_add_epi16
        mul_words _mm256_mullo_epi16
        narrow _mm256_packus_epi16
    }

    #[inline(always)]
    fn interleave(self, high: Self) -> [Self; 2] {
        let first = unsafe { _mm256_unpacklo_epi8(self.0, high.0) };
        [
            Self(first),
            Self(unsafe { _mm256_unpackhi_epi8(self.0, high.0) }),
        ]
    }

    #[inline(always)]
    fn vectorized<T>(work: impl FnOnce() -> T) -> T {
        unsafe { with_avx2(work) }
    }

    #[inline(always)]
    fn splat_words(word: u16) -> Self {
        Self(unsafe { _mm256_set1_epi16(word as i16) })
    }

    #[inline(always)]
    fn without(self, other: Self) -> Self {
        Self(unsafe { _mm256_andnot_si256(other.0, self.0) })
    }

    #[inline(always)]
    fn left_words(self, places: u8) -> Self {
        Self(unsafe { _mm256_sll_epi16(self.0, _mm_cvtsi32_si128(places.into())) })
    }

    #[inline(always)]
    fn right_words(self, places: u8) -> Self {
        Self(unsafe { _mm256_srl_epi16(self.0, _mm_cvtsi32_si128(places.into())) })
    }

    #[inline(always)]
    fn select(self, when_set: Self, when_clear: Self) -> Self {
        Self(unsafe { _mm256_blendv_epi8(when_clear.0, when_set.0, self.0) })
    }

    /// A shuffle gives 0 for a negative index, so only the rows up to a lane's own count.
    #[inline(always)]
    fn look_up(mut self, table: &SmallTable) -> Self {
        let mut entries = Self::zero();
        for row in &table.rows {
            // The load reads exactly the row's 16 bytes, and needs no alignment.
            let row = unsafe { _mm256_broadcastsi128_si256(_mm_loadu_si128(row.as_ptr().cast())) };
            entries = entries.xor(Self(unsafe { _mm256_shuffle_epi8(row, self.0) }));
            self = self.sub(Self::splat(16));
        }
        entries
    }

    #[inline(always)]
    fn any(self) -> bool {
        unsafe { _mm256_testz_si256(self.0, self.0) == 0 }
    }

    #[inline(always)]
    fn count(self) -> u32 {
        unsafe { _mm256_movemask_epi8(self.0) }.count_ones()
    }
}

impl Row for Avx2 {
    intrinsics! {
        sub_words _mm256_sub_epi16
        min_words _mm256_min_epi16
        max_words _mm256_max_epi16
        greater_words _mm256_cmpgt_epi16
        shuffle _mm256_shuffle_epi8
    }

    #[inline(always)]
    fn of_halves(low: u8x16, high: u8x16) -> Self {
        Self(unsafe { _mm256_set_m128i(cast(high), cast(low)) })
    }

    /// As a float, a broadcast from memory stays one instruction.
    #[inline(always)]
    fn splat_pair(pair: u32) -> Self {
        cast(unsafe { _mm256_set1_ps(f32::from_bits(pair)) })
    }

    #[inline(always)]
    fn least_unsigned(rows: &[Self]) -> Self {
        unsafe {
            let mut least = rows[0].0;
            for row in &rows[1..] {
                least = _mm256_min_epu16(least, row.0);
            }
            least = _mm256_min_epu16(least, _mm256_alignr_epi8::<8>(least, least));
            least = _mm256_min_epu16(least, _mm256_alignr_epi8::<4>(least, least));
            Self(_mm256_min_epu16(
                least,
                _mm256_alignr_epi8::<2>(least, least),
            ))
        }
    }

    #[inline(always)]
    fn picks(self, other: Self) -> Self {
        Self(unsafe { _mm256_adds_epu8(_mm256_packs_epi16(self.0, other.0), Self::splat(112).0) })
    }

    #[inline(always)]
    fn rounded_ramps(origins: [f32; 2], step: f32, firsts: [usize; 2]) -> Self {
        let [one, other] = ramps(origins, step, firsts);
        Self(unsafe { _mm256_packs_epi32(one, other) })
    }

    #[inline(always)]
    fn split_ramp(origin: f32, step: f32) -> [Self; 2] {
        let [one, other] = ramps([origin; 2], step, [0, 8]);
        unsafe {
            let mask = _mm256_set1_epi32(0x3fff);
            let low = [_mm256_and_si256(one, mask), _mm256_and_si256(other, mask)];
            let high = [_mm256_srli_epi32::<14>(one), _mm256_srli_epi32::<14>(other)];
            [
                Self(_mm256_packs_epi32(low[0], low[1])),
                Self(_mm256_packs_epi32(high[0], high[1])),
            ]
        }
    }
}

/// The first four of each half's ramp, and the other four, in the order in which a pack takes them.
#[inline(always)]
fn ramps(origins: [f32; 2], step: f32, firsts: [usize; 2]) -> [__m256i; 2] {
    let [low, high] = [firsts[0] as f32, firsts[1] as f32];
    unsafe {
        let origins =
            _mm256_blend_ps::<0xf0>(_mm256_set1_ps(origins[0]), _mm256_set1_ps(origins[1]));
        let firsts = _mm256_setr_ps(low, low, low, low, high, high, high, high);
        let early = _mm256_add_ps(firsts, _mm256_setr_ps(0., 1., 2., 3., 0., 1., 2., 3.));
        let (late, step) = (
            _mm256_add_ps(early, _mm256_set1_ps(4.)),
            _mm256_set1_ps(step),
        );
        [
            _mm256_cvtps_epi32(_mm256_add_ps(_mm256_mul_ps(early, step), origins)),
            _mm256_cvtps_epi32(_mm256_add_ps(_mm256_mul_ps(late, step), origins)),
        ]
    }
}
