//! One byte for each of many trials, and the vector operations on them. All `unsafe` is here.
//!
//! A *mask* is a value whose bytes are each 0 or 255. The `_words` operations treat each even lane
//! and the odd one above it as one 16-bit word, the even lane being its low byte.
#![allow(unsafe_code)]

use bytemuck::cast;
use wide::{i8x16, u8x16, u16x8};

/// A ROM plane of up to 128 entries, in the two forms that the instruction sets want.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) struct SmallTable {
    entries: [u8; 128],
    /// Rows of 16 entries, each XORed with the row before, so that rows 0 to `n` XOR to row `n`.
    rows: Vec<[u8; 16]>,
}

impl SmallTable {
    pub fn new(used: &[u8]) -> Self {
        let mut entries = [0; 128];
        entries[..used.len()].copy_from_slice(used);
        let before = |index: usize| index.checked_sub(16).map_or(0, |index| entries[index]);
        let row =
            |row: usize| std::array::from_fn(|at| entries[16 * row + at] ^ before(16 * row + at));
        Self {
            entries,
            rows: (0..used.len().div_ceil(16)).map(row).collect(),
        }
    }
}

/// # Safety
/// An implementor is exactly `COUNT` bytes with no padding, any of which may hold any value.
pub(super) unsafe trait Lanes: Copy + Send + 'static {
    const COUNT: usize = size_of::<Self>();

    /// Runs `work`, compiled for this type's instruction set. It should be `#[inline(always)]`.
    fn vectorized<T>(work: impl FnOnce() -> T) -> T;

    fn splat_words(word: u16) -> Self;
    fn and(self, other: Self) -> Self;
    /// `self & !other`.
    fn without(self, other: Self) -> Self;
    fn or(self, other: Self) -> Self;
    fn xor(self, other: Self) -> Self;
    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn equal(self, other: Self) -> Self;
    /// Compares as signed bytes.
    fn greater(self, other: Self) -> Self;
    fn add_words(self, other: Self) -> Self;
    fn mul_words(self, other: Self) -> Self;
    fn left_words(self, places: u8) -> Self;
    fn right_words(self, places: u8) -> Self;
    /// `self` is a mask.
    fn select(self, when_set: Self, when_clear: Self) -> Self;
    /// The entries at `self`, for lanes that are within the table.
    fn look_up(self, table: &SmallTable) -> Self;
    /// Whether any byte is not 0.
    fn any(self) -> bool;
    /// The lanes that are set in a mask.
    fn count(self) -> u32;

    #[inline(always)]
    fn splat(byte: u8) -> Self {
        Self::splat_words(u16::from(byte) * 0x101)
    }

    #[inline(always)]
    fn zero() -> Self {
        Self::splat(0)
    }

    #[inline(always)]
    fn is_zero(self) -> Self {
        self.equal(Self::zero())
    }

    /// The mask of lanes whose top bit is set.
    #[inline(always)]
    fn sign(self) -> Self {
        Self::zero().greater(self)
    }

    #[inline(always)]
    fn bytes(&self) -> &[u8] {
        // SAFETY: by the trait's contract.
        unsafe { std::slice::from_raw_parts(std::ptr::from_ref(self).cast(), Self::COUNT) }
    }

    #[inline(always)]
    fn bytes_mut(&mut self) -> &mut [u8] {
        // SAFETY: by the trait's contract.
        unsafe { std::slice::from_raw_parts_mut(std::ptr::from_mut(self).cast(), Self::COUNT) }
    }
}

/// Twice the lanes. Nesting it unrolls every operation with no loop for the optimizer to miss.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(super) struct Pair<Half>(Half, Half);

macro_rules! on_both_halves {
    ($($name:ident)*) => {$(
        #[inline(always)]
        fn $name(self, other: Self) -> Self {
            Self(self.0.$name(other.0), self.1.$name(other.1))
        }
    )*};
}

// SAFETY: two halves, each a multiple of 32 bytes, leave no padding at this alignment.
unsafe impl<Half: Lanes> Lanes for Pair<Half> {
    on_both_halves!(and without or xor add sub max equal greater add_words mul_words);

    #[inline(always)]
    fn vectorized<T>(work: impl FnOnce() -> T) -> T {
        Half::vectorized(work)
    }

    #[inline(always)]
    fn splat_words(word: u16) -> Self {
        Self(Half::splat_words(word), Half::splat_words(word))
    }

    #[inline(always)]
    fn left_words(self, places: u8) -> Self {
        Self(self.0.left_words(places), self.1.left_words(places))
    }

    #[inline(always)]
    fn right_words(self, places: u8) -> Self {
        Self(self.0.right_words(places), self.1.right_words(places))
    }

    #[inline(always)]
    fn select(self, when_set: Self, when_clear: Self) -> Self {
        Self(
            self.0.select(when_set.0, when_clear.0),
            self.1.select(when_set.1, when_clear.1),
        )
    }

    #[inline(always)]
    fn look_up(self, table: &SmallTable) -> Self {
        Self(self.0.look_up(table), self.1.look_up(table))
    }

    #[inline(always)]
    fn any(self) -> bool {
        self.0.or(self.1).any()
    }

    #[inline(always)]
    fn count(self) -> u32 {
        self.0.count() + self.1.count()
    }
}

/// Whatever vectors the target always has: SSE2, NEON or none.
#[derive(Clone, Copy)]
#[repr(C, align(32))]
pub(super) struct Portable([u8x16; 2]);

macro_rules! portably {
    ($($name:ident $view:ty, |$left:ident, $right:ident| $value:expr;)*) => {$(
        #[inline(always)]
        fn $name(self, other: Self) -> Self {
            let each = |$left: $view, $right: $view| cast($value);
            Self([each(cast(self.0[0]), cast(other.0[0])), each(cast(self.0[1]), cast(other.0[1]))])
        }
    )*};
}

// SAFETY: two vectors of 16 bytes.
unsafe impl Lanes for Portable {
    portably! {
        and u8x16, |a, b| a & b;
        without u8x16, |a, b| a & !b;
        or u8x16, |a, b| a | b;
        xor u8x16, |a, b| a ^ b;
        add u8x16, |a, b| a + b;
        sub u8x16, |a, b| a - b;
        max u8x16, |a, b| a.max(b);
        equal u8x16, |a, b| a.simd_eq(b);
        greater i8x16, |a, b| a.simd_gt(b);
        add_words u16x8, |a, b| a + b;
        mul_words u16x8, |a, b| a * b;
    }

    #[inline(never)]
    fn vectorized<T>(work: impl FnOnce() -> T) -> T {
        work()
    }

    #[inline(always)]
    fn splat_words(word: u16) -> Self {
        Self([cast(u16x8::splat(word)); 2])
    }

    #[inline(always)]
    fn left_words(self, places: u8) -> Self {
        let each = |half| cast(cast::<u8x16, u16x8>(half) << u32::from(places));
        Self([each(self.0[0]), each(self.0[1])])
    }

    #[inline(always)]
    fn right_words(self, places: u8) -> Self {
        let each = |half| cast(cast::<u8x16, u16x8>(half) >> u32::from(places));
        Self([each(self.0[0]), each(self.0[1])])
    }

    #[inline(always)]
    fn select(self, when_set: Self, when_clear: Self) -> Self {
        when_set.and(self).or(when_clear.without(self))
    }

    #[inline(never)]
    fn look_up(mut self, table: &SmallTable) -> Self {
        for byte in self.bytes_mut() {
            *byte = table.entries[usize::from(*byte & 127)];
        }
        self
    }

    #[inline(always)]
    fn any(self) -> bool {
        self.0[0] | self.0[1] != u8x16::splat(0)
    }

    #[inline(always)]
    fn count(self) -> u32 {
        self.0[0].to_bitmask().count_ones() + self.0[1].to_bitmask().count_ones()
    }
}

#[cfg(target_arch = "x86_64")]
pub(super) use avx2::Avx2;

#[cfg(target_arch = "x86_64")]
mod avx2 {
    //! SAFETY, for every block here: the intrinsics need AVX2 and nothing else, and the engine only
    //! picks this type after `is_available`.

    use super::{Lanes, SmallTable};
    use std::arch::x86_64::*;

    #[derive(Clone, Copy)]
    #[repr(transparent)]
    pub struct Avx2(__m256i);

    impl Avx2 {
        pub fn is_available() -> bool {
            is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt")
        }
    }

    #[target_feature(enable = "avx2,popcnt")]
    fn with_avx2<T>(work: impl FnOnce() -> T) -> T {
        work()
    }

    macro_rules! intrinsics {
        ($($name:ident $intrinsic:ident)*) => {$(
            #[inline(always)]
            fn $name(self, other: Self) -> Self {
                Self(unsafe { $intrinsic(self.0, other.0) })
            }
        )*};
    }

    // SAFETY: a vector of 32 bytes.
    unsafe impl Lanes for Avx2 {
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
                let row =
                    unsafe { _mm256_broadcastsi128_si256(_mm_loadu_si128(row.as_ptr().cast())) };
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
}
