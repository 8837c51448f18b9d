//! Whatever vectors the target always has: SSE2, NEON or none.

use super::{Lanes, Row, SmallTable};
use bytemuck::cast;
use wide::{f32x8, i8x16, i16x8, i32x8, u8x16, u16x8};

#[derive(Clone, Copy)]
#[repr(C, align(32))]
pub struct Portable([u8x16; 2]);

// SAFETY: plain data with no padding.
unsafe impl bytemuck::Zeroable for Portable {}
// SAFETY: as above.
unsafe impl bytemuck::Pod for Portable {}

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
    type Row = Self;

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
        narrow i16x8, |a, b| u8x16::narrow_i16x8(a, b);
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
    fn interleave(self, high: Self) -> [Self; 2] {
        let ([a, b], [c, d]) = (self.0, high.0);
        [
            Self([a.interleave_low(c), b.interleave_low(d)]),
            Self([a.interleave_high(c), b.interleave_high(d)]),
        ]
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

impl Row for Portable {
    portably! {
        sub_words i16x8, |a, b| a - b;
        min_words i16x8, |a, b| a.min(b);
        max_words i16x8, |a, b| a.max(b);
        greater_words i16x8, |a, b| a.simd_gt(b);
        shuffle u8x16, |row, picks| row.shuffle_zeroing(picks & u8x16::splat(0x8f));
        picks i16x8, |a, b| {
            let places = i8x16::from_i16x16_saturate(cast([a, b])).cast_unsigned();
            places.saturating_add(u8x16::splat(112))
        };
    }

    #[inline(always)]
    fn of_halves(low: u8x16, high: u8x16) -> Self {
        Self([low, high])
    }

    #[inline(always)]
    fn splat_pair(pair: u32) -> Self {
        cast([pair; 8])
    }

    #[inline(always)]
    fn least_unsigned(rows: &[Self]) -> Self {
        let half = |at: usize| {
            let least = (rows.iter()).fold(u16x8::MAX, |least, row| least.min(cast(row.0[at])));
            cast(u16x8::splat(least.reduce_min()))
        };
        Self([half(0), half(1)])
    }

    #[inline(always)]
    fn rounded_ramps(origins: [f32; 2], step: f32, firsts: [usize; 2]) -> Self {
        let half = |at: usize| i16x8::from_i32x8_saturate(ramp(origins[at], step, firsts[at]));
        cast([half(0), half(1)])
    }

    #[inline(always)]
    fn split_ramp(origin: f32, step: f32) -> [Self; 2] {
        let halves = [ramp(origin, step, 0), ramp(origin, step, 8)];
        let (low, high) = (halves.map(|all| all & 0x3fff), halves.map(|all| all >> 14));
        [low, high].map(|halves| cast(halves.map(i16x8::from_i32x8_saturate)))
    }
}

#[inline(always)]
fn ramp(origin: f32, step: f32, first: usize) -> i32x8 {
    let counts = f32x8::from_array([0., 1., 2., 3., 4., 5., 6., 7.]) + first as f32;
    (counts * step + origin).fast_round_int()
}
