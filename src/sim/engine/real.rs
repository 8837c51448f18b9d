//! Times and counts as floating-point numbers, which vectorize where 64-bit integers do not.
//!
//! Every result that is kept is a whole number, and exact, so it is the same in `f32` as in `f64`.

use super::lanes::Row;
use crate::sim::noise::{FOLD, Noise};
use bytemuck::cast;
use num_traits::Float;

pub(super) trait Real: Float + Default + 'static {
    /// Up to this time, six roundings of a time over a period err by under half a picosecond.
    const LATEST: u64;

    fn of(value: f64) -> Self;

    /// `count` is below 2^31.
    fn counted(count: u32) -> Self;

    /// The nearest whole number. `self` is from -0.5 to a few times `LATEST`.
    fn whole(self) -> u64;

    /// The same, in the same type.
    fn nearest(self) -> Self;

    /// As `Row::rounded_ramps`.
    fn rounded_ramps<R: Row>(origins: [Self; 2], step: Self, firsts: [usize; 2]) -> R;

    /// `Noise::words` for 16 edges of one trial. Each half of its key is there twice.
    fn stamps<R: Row>(key: [u32; 2], first: Self, period: Self) -> [R; 2];

    /// `max` also handles NaN, which keeps it from being one instruction.
    #[inline(always)]
    fn at_least(self, other: Self) -> Self {
        if self > other { self } else { other }
    }

    #[inline(always)]
    fn at_most(self, other: Self) -> Self {
        if self < other { self } else { other }
    }
}

macro_rules! real {
    ($real:ident, $($row:item),*) => {const _: () = {
        // Adding this leaves a whole number in the low bits, which vectorizes where a cast does not.
        const UNITS_LAST: $real = (3u64 << ($real::MANTISSA_DIGITS - 2)) as $real;

        impl Real for $real {
            const LATEST: u64 = 1 << ($real::MANTISSA_DIGITS - 4);

            #[inline(always)]
            fn of(value: f64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn whole(self) -> u64 {
                (self + UNITS_LAST).to_bits().wrapping_sub(UNITS_LAST.to_bits()).into()
            }

            #[inline(always)]
            fn nearest(self) -> Self {
                self + UNITS_LAST - UNITS_LAST
            }

            #[inline(always)]
            fn counted(count: u32) -> Self {
                count as i32 as Self
            }

            $(
                #[inline(always)]
                $row
            )*
        }
    };};
}

real!(
    f32,
    fn rounded_ramps<R: Row>(origins: [Self; 2], step: Self, firsts: [usize; 2]) -> R {
        R::rounded_ramps(origins, step, firsts)
    },
    fn stamps<R: Row>(key: [u32; 2], first: Self, period: Self) -> [R; 2] {
        // Up to `LATEST`, a time has three digits.
        let [low, high] = R::split_ramp(first, period);
        let digits = low.add_words(low.and(R::splat_words(0x3f80)));
        let folded = high.mul_words(R::splat_words(FOLD));
        [
            R::splat_pair(key[0]).xor(digits),
            R::splat_pair(key[1]).add_words(folded),
        ]
    }
);

real!(
    f64,
    fn rounded_ramps<R: Row>(origins: [Self; 2], step: Self, firsts: [usize; 2]) -> R {
        let mut rounded = [0; 16];
        for (at, rounded) in rounded.iter_mut().enumerate() {
            let value = origins[at / 8] + (firsts[at / 8] + at % 8) as Self * step;
            *rounded = value.at_most(i16::MAX.into()).whole() as i16;
        }
        cast(rounded)
    },
    fn stamps<R: Row>(key: [u32; 2], first: Self, period: Self) -> [R; 2] {
        let (mut low, mut high) = ([0; 16], [0; 16]);
        for at in 0..16 {
            let time = (first + at as Self * period).whole();
            [low[at], high[at]] = Noise::words([key[0] as u16, key[1] as u16], time);
        }
        [cast(low), cast(high)]
    }
);
