//! A time for every lane, as one slice for each bit, the low bit first.
#![allow(
    clippy::needless_range_loop,
    reason = "`zip` is not always inlined into a kernel"
)]

use super::transpose::{Row, Slice, blend, from_words};

pub(super) fn bits_for(latest: u64) -> usize {
    (u64::BITS - latest.leading_zeros()) as usize
}

/// Keeps the low bits of each lane's value.
pub(super) fn set<S: Slice>(time: &mut [S], value: impl Fn(usize) -> u64) {
    for (half, slices) in time.chunks_mut(32).enumerate() {
        let mut row = Row::zero();
        for (lane, word) in row.lanes_mut().iter_mut().enumerate() {
            *word = (value(lane) >> (32 * half)) as u32;
        }
        from_words(&row, slices);
    }
}

/// The lanes in which `a` is less than as many bits of `b`.
#[inline(always)]
pub(super) fn before<S: Slice>(a: &[S], b: &[S]) -> S {
    let (b, mut borrow) = (&b[..a.len()], S::zero());
    for at in 0..a.len() {
        borrow = b[at]
            .without(a[at])
            .or(borrow.without(a[at].without(b[at])));
    }
    borrow
}

/// Adds the bit that `pick` takes from each item. It wraps, and the addend may be the shorter.
#[inline(always)]
pub(super) fn add<S: Slice, T>(total: &mut [S], addend: &[T], pick: impl Fn(&T) -> S) {
    let ((low, high), mut carry) = (total.split_at_mut(addend.len()), S::zero());
    for at in 0..addend.len() {
        let (a, b) = (low[at], pick(&addend[at]));
        low[at] = a.xor(b).xor(carry);
        carry = a.and(b).or(a.xor(b).and(carry));
    }
    for bit in high {
        (*bit, carry) = (bit.xor(carry), bit.and(carry));
    }
}

/// `target = time` in the masked lanes.
#[inline(always)]
pub(super) fn record<S: Slice>(target: &mut [S], time: &[S], lanes: S) {
    let target = &mut target[..time.len()];
    for at in 0..time.len() {
        target[at] = blend(lanes, time[at], target[at]);
    }
}
