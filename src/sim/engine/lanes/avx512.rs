//! 64 lanes in an AVX-512 register.
//!
//! SAFETY, for every block here: the intrinsics need the features that `is_available` asks for and
//! nothing else, and the engine only picks this type after asking.

use super::{Avx2, Lanes, SmallTable};
use bytemuck::cast;
use std::arch::x86_64::*;

#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Avx512(__m512i);

// SAFETY: a transparent wrapper of a vector, which is plain data.
unsafe impl bytemuck::Zeroable for Avx512 {}
// SAFETY: as above.
unsafe impl bytemuck::Pod for Avx512 {}

impl Avx512 {
    /// The CPUs with VBMI are also those that keep their clock rate under wide vectors.
    pub fn is_available() -> bool {
        is_x86_feature_detected!("avx512vbmi")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512vl")
            && is_x86_feature_detected!("popcnt")
    }
}

#[target_feature(enable = "avx512vbmi,avx512bw,avx512dq,avx512vl,popcnt")]
fn with_avx512<T>(work: impl FnOnce() -> T) -> T {
    work()
}

// SAFETY: a vector of 64 bytes.
unsafe impl Lanes for Avx512 {
    type Part = Self;
    type Row = Avx2;

    intrinsics! {
        and _mm512_and_si512
        or _mm512_or_si512
        xor _mm512_xor_si512
        add _mm512_add_epi8
        sub _mm512_sub_epi8
        max _mm512_max_epu8
        add_words _mm512_add_epi16
        mul_words _mm512_mullo_epi16
        narrow _mm512_packus_epi16
    }

    #[inline(always)]
    fn interleave(self, high: Self) -> [Self; 2] {
        let first = unsafe { _mm512_unpacklo_epi8(self.0, high.0) };
        [
            Self(first),
            Self(unsafe { _mm512_unpackhi_epi8(self.0, high.0) }),
        ]
    }

    #[inline(always)]
    fn vectorized<T>(work: impl FnOnce() -> T) -> T {
        unsafe { with_avx512(work) }
    }

    #[inline(always)]
    fn splat_words(word: u16) -> Self {
        Self(unsafe { _mm512_set1_epi16(word as i16) })
    }

    #[inline(always)]
    fn without(self, other: Self) -> Self {
        Self(unsafe { _mm512_andnot_si512(other.0, self.0) })
    }

    #[inline(always)]
    fn equal(self, other: Self) -> Self {
        Self(unsafe { _mm512_movm_epi8(_mm512_cmpeq_epi8_mask(self.0, other.0)) })
    }

    #[inline(always)]
    fn greater(self, other: Self) -> Self {
        Self(unsafe { _mm512_movm_epi8(_mm512_cmpgt_epi8_mask(self.0, other.0)) })
    }

    #[inline(always)]
    fn left_words(self, places: u8) -> Self {
        Self(unsafe { _mm512_sll_epi16(self.0, _mm_cvtsi32_si128(places.into())) })
    }

    #[inline(always)]
    fn right_words(self, places: u8) -> Self {
        Self(unsafe { _mm512_srl_epi16(self.0, _mm_cvtsi32_si128(places.into())) })
    }

    #[inline(always)]
    fn select(self, when_set: Self, when_clear: Self) -> Self {
        const FIRST_PICKS: i32 = 0xca;
        Self(unsafe { _mm512_ternarylogic_epi32::<FIRST_PICKS>(self.0, when_set.0, when_clear.0) })
    }

    #[inline(always)]
    fn look_up(self, table: &SmallTable) -> Self {
        let [low, high]: [[u8; 64]; 2] = cast(table.entries);
        // Each load reads exactly its array's 64 bytes, and needs no alignment.
        Self(unsafe {
            let low = _mm512_loadu_si512(low.as_ptr().cast());
            _mm512_permutex2var_epi8(low, self.0, _mm512_loadu_si512(high.as_ptr().cast()))
        })
    }

    #[inline(always)]
    fn any(self) -> bool {
        unsafe { _mm512_test_epi64_mask(self.0, self.0) != 0 }
    }

    #[inline(always)]
    fn count(self) -> u32 {
        unsafe { _mm512_movepi8_mask(self.0) }.count_ones()
    }
}
