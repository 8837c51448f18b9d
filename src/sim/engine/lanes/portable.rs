//! Whatever vectors the target always has: SSE2, NEON or none.

use super::{Lanes, SmallTable};
use bytemuck::cast;
use wide::{i8x16, i16x8, u8x16, u16x8};

#[derive(Clone, Copy)]
#[repr(C, align(32))]
pub struct Portable([u8x16; 2]);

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
    type Part = Self;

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
    fn shuffle(row: u8x16, picks: u8x16) -> u8x16 {
        row.shuffle_zeroing(picks & u8x16::splat(0x8f))
    }

    #[inline(always)]
    fn least_unsigned(words: &[i16x8]) -> i16x8 {
        let least = words
            .iter()
            .fold(u16x8::MAX, |least, words| least.min(words.cast_unsigned()));
        i16x8::splat(least.reduce_min() as i16)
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
