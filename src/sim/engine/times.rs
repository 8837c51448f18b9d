//! Times for every lane, as planes of 7-bit digits, low digit first.
//!
//! The spare bit holds a carry or a borrow, so a comparison costs two operations a digit. A block
//! uses only as many digits as its longest trial needs.
#![allow(
    clippy::needless_range_loop,
    reason = "`zip` is not always inlined into a kernel"
)]

use super::lanes::Lanes;
use super::real::Real;
use crate::sim::noise::DIGIT_BITS;

/// Enough for twice the longest trial.
pub(super) const MOST_DIGITS: usize = 8;
pub(super) const DIGIT: u8 = 0x7f;
/// The latest time that two digits hold.
pub(super) const TWO_DIGITS: u64 = (1 << (2 * DIGIT_BITS)) - 1;

pub(super) fn digits_for(latest: u64) -> usize {
    ((u64::BITS - latest.leading_zeros()) as usize)
        .div_ceil(DIGIT_BITS)
        .max(2)
}

/// The lanes in which `a` is before `b`.
#[inline(always)]
pub(super) fn before<L: Lanes>(a: &[L], b: &[L]) -> L {
    let mut before = b[0].greater(a[0]);
    for at in 1..a.len() {
        before = b[at].greater(a[at].add(before));
    }
    before
}

#[inline(always)]
pub(super) fn equal<L: Lanes>(a: &[L], b: &[L]) -> L {
    let mut differing = L::zero();
    for at in 0..a.len() {
        differing = differing.or(a[at].xor(b[at]));
    }
    differing.is_zero()
}

/// `time += by`, in the masked lanes.
#[inline(always)]
pub(super) fn advance<L: Lanes>(time: &mut [L], by: &[L], mask: L) {
    let mut carry = L::zero();
    for at in 0..time.len() {
        let sum = time[at].add(by[at].and(mask)).sub(carry);
        carry = sum.sign();
        time[at] = sum.and(L::splat(DIGIT));
    }
}

/// `target = time + by`, in the masked lanes.
#[inline(always)]
pub(super) fn record_later<L: Lanes>(target: &mut [L], time: &[L], by: u64, mask: L) {
    let mut carry = L::zero();
    for at in 0..time.len() {
        let sum = time[at]
            .add(L::splat((by >> (DIGIT_BITS * at)) as u8 & DIGIT))
            .sub(carry);
        carry = sum.sign();
        target[at] = mask.select(sum.and(L::splat(DIGIT)), target[at]);
    }
}

/// `target = time`, in the masked lanes.
#[inline(always)]
pub(super) fn record<L: Lanes>(target: &mut [L], time: &[L], mask: L) {
    for at in 0..time.len() {
        target[at] = mask.select(time[at], target[at]);
    }
}

pub(super) fn get<L: Lanes>(time: &[L], lane: usize) -> u64 {
    time.iter().rev().fold(0, |high, digit| {
        high << DIGIT_BITS | u64::from(digit.bytes()[lane])
    })
}

pub(super) fn set<L: Lanes>(time: &mut [L], lane: usize, value: u64) {
    for (index, digit) in time.iter_mut().enumerate() {
        digit.bytes_mut()[lane] = (value >> (DIGIT_BITS * index)) as u8 & DIGIT;
    }
}

/// Sets every lane from whole numbers. `scratch` has a word for each lane.
#[inline(always)]
pub(super) fn set_all<L: Lanes, T: Real>(time: &mut [L], values: &[T], scratch: &mut [u32]) {
    let scratch = &mut scratch[..L::COUNT];
    for (quarter, digits) in time.chunks_mut(4).enumerate() {
        for (word, value) in scratch.iter_mut().zip(&values[..L::COUNT]) {
            *word = (value.whole() >> (4 * DIGIT_BITS * quarter)) as u32;
        }
        for (index, digit) in digits.iter_mut().enumerate() {
            for (byte, word) in digit.bytes_mut().iter_mut().zip(&*scratch) {
                *byte = (word >> (DIGIT_BITS * index)) as u8 & DIGIT;
            }
        }
    }
}
