//! Times and counts as floating-point numbers, which vectorize where 64-bit integers do not.
//!
//! Every result that is kept is a whole number, and exact, so it is the same in `f32` as in `f64`.

use num_traits::Float;
use wide::{f32x8, i16x8};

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

    /// `origin` plus eight counts of steps, from `first` up.
    #[inline(always)]
    fn ramp(origin: Self, step: Self, first: usize) -> [Self; 8] {
        let mut ramp = [origin; 8];
        for (at, value) in ramp.iter_mut().enumerate() {
            *value = origin + Self::of((first + at) as f64) * step;
        }
        ramp
    }

    /// The whole numbers nearest to a ramp, up to the most that fits.
    fn rounded_ramp(origin: Self, step: Self, first: usize) -> i16x8;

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
    ($real:ident, $ramp:item) => {const _: () = {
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

            #[inline(always)]
            $ramp
        }
    };};
}

real!(
    f32,
    fn rounded_ramp(origin: Self, step: Self, first: usize) -> i16x8 {
        let counts = f32x8::from_array([0., 1., 2., 3., 4., 5., 6., 7.]) + first as Self;
        i16x8::from_i32x8_saturate((counts * step + origin).fast_round_int())
    }
);

real!(
    f64,
    fn rounded_ramp(origin: Self, step: Self, first: usize) -> i16x8 {
        let mut rounded = [0; 8];
        for (rounded, value) in rounded.iter_mut().zip(Self::ramp(origin, step, first)) {
            *rounded = value.at_most(i16::MAX.into()).whole() as i16;
        }
        i16x8::from_array(rounded)
    }
);
