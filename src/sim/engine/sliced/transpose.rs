//! Converts between slices, which hold a bit of each lane, and planes, which hold a byte of each.
//!
//! With vectors of `n` bytes, lane `n * r + k` is byte `k` of a plane's vector `r`, and bit `r` of a
//! slice's byte `k`. With that order no byte moves sideways: eight slices and a plane are transposes of
//! each other, byte by byte.
#![allow(
    clippy::needless_range_loop,
    reason = "`zip` is not always inlined into a kernel"
)]

use crate::sim::engine::lanes::{Avx2, Avx512, Lanes, Pair};
use crate::sim::native::Width;
use bytemuck::{Pod, cast_slice, cast_slice_mut};
use std::slice;

/// A vector register, as one bit of every lane.
pub(in crate::sim::engine) trait Slice: Lanes<Part = Self> + Pod {
    const WIDTH: Width;
    const LANES: usize = 8 * Self::COUNT;

    /// Its bits, 64 at a time.
    #[inline(always)]
    fn words(&self) -> &[u64] {
        cast_slice(slice::from_ref(self))
    }
}

impl Slice for Avx2 {
    const WIDTH: Width = Width::Avx2;
}

impl Slice for Avx512 {
    const WIDTH: Width = Width::Avx512;
}

pub(super) type Plane<S> = Pair<Pair<Pair<S>>>;

/// A 32-bit word for each lane.
#[derive(Clone, Copy)]
pub(super) struct Row<S>([S; 32]);

impl<S: Slice> Row<S> {
    pub fn zero() -> Self {
        Self([S::zero(); 32])
    }

    #[inline(always)]
    pub fn lanes(&self) -> &[u32] {
        cast_slice(&self.0)
    }

    #[inline(always)]
    pub fn lanes_mut(&mut self) -> &mut [u32] {
        cast_slice_mut(&mut self.0)
    }
}

#[inline(always)]
fn transposed<S: Slice>(mut rows: [S; 8]) -> [S; 8] {
    macro_rules! swap {
        ($step:literal, $mask:literal: $($row:literal)*) => {$(
            let moved = rows[$row].right_words($step).xor(rows[$row + $step]).and(S::splat($mask));
            rows[$row + $step] = rows[$row + $step].xor(moved);
            rows[$row] = rows[$row].xor(moved.left_words($step));
        )*};
    }
    swap!(1, 0x55: 0 2 4 6);
    swap!(2, 0x33: 0 1 4 5);
    swap!(4, 0x0f: 0 1 2 3);
    rows
}

/// Fills up to eight slices with the low bits of a plane.
#[inline(always)]
pub(super) fn split<S: Slice>(plane: &Plane<S>, slices: &mut [S]) {
    let rows = transposed(plane.parts().as_chunks().0[0]);
    for bit in 0..8 {
        if let Some(slice) = slices.get_mut(bit) {
            *slice = rows[bit];
        }
    }
}

/// The plane whose low bits are up to eight slices.
#[inline(always)]
pub(super) fn join<S: Slice>(slices: &[S]) -> Plane<S> {
    let (mut rows, mut plane) = ([S::zero(); 8], Plane::<S>::zero());
    for bit in 0..8 {
        if let Some(&slice) = slices.get(bit) {
            rows[bit] = slice;
        }
    }
    plane.parts_mut().copy_from_slice(&transposed(rows));
    plane
}

#[inline(always)]
pub(super) fn from_mask<S: Slice>(mask: &Plane<S>) -> S {
    let mut slice = S::zero();
    for row in 0..8 {
        slice = slice.or(mask.parts()[row].and(S::splat(1 << row)));
    }
    slice
}

/// The lanes that are set in a slice.
#[inline(always)]
pub(super) fn count<S: Slice>(lanes: S) -> u32 {
    let mut count = 0;
    for word in lanes.words() {
        count += word.count_ones();
    }
    count
}

/// One lane's value, from up to 56 slices.
#[inline(always)]
pub(super) fn get<S: Slice>(slices: &[S], lane: usize) -> u64 {
    let (byte, bit, mut gathered) = (lane % S::COUNT, lane / S::COUNT, 0);
    for slice in slices.iter().rev() {
        gathered = 2 * gathered + u64::from(slice.bytes()[byte] & 1 << bit);
    }
    gathered >> bit
}

/// The first lane that is set, and the slice without it.
#[inline(always)]
pub(super) fn take_first<S: Slice>(lanes: S) -> Option<(usize, S)> {
    // With no branch for each word, since no predictor could guess the lane.
    let mut used = 0u32;
    for (at, &word) in lanes.words().iter().enumerate() {
        used |= u32::from(word != 0) << at;
    }
    let at = used.trailing_zeros() as usize;
    let lane = lane_of::<S>(at, lanes.words().get(at)?.trailing_zeros());
    Some((lane, lanes.without(only(lane))))
}

#[inline(always)]
fn lane_of<S: Slice>(word: usize, bit: u32) -> usize {
    bit as usize % 8 * S::COUNT + 8 * word + bit as usize / 8
}

/// The slice in which one lane is set.
#[inline(always)]
pub(super) fn only<S: Slice>(lane: usize) -> S {
    let bytes = std::array::from_fn::<u8, 64, _>(|byte| byte as u8);
    let bytes: S = bytemuck::pod_read_unaligned(&bytes[..S::COUNT]);
    let byte = bytes.equal(S::splat((lane % S::COUNT) as u8));
    byte.and(S::splat(1 << (lane / S::COUNT)))
}

/// Calls `visit` with each lane of a mask, and keeps those for which it returns true.
#[inline(always)]
pub(super) fn retain<S: Slice>(mask: S, mut visit: impl FnMut(usize) -> bool) -> S {
    let mut kept = S::zero();
    for at in 0..S::COUNT / 8 {
        let (mut bits, mut found) = (mask.words()[at], 0);
        while bits != 0 {
            let bit = bits.trailing_zeros();
            found |= u64::from(visit(lane_of::<S>(at, bit))) << bit;
            bits &= bits - 1;
        }
        cast_slice_mut(slice::from_mut(&mut kept))[at] = found;
    }
    kept
}

/// `chosen` in the lanes of `mask`, and else `other`.
#[inline(always)]
pub(super) fn blend<S: Slice>(mask: S, chosen: S, other: S) -> S {
    other.xor(other.xor(chosen).and(mask))
}

/// Each lane's word, from up to 32 slices.
#[inline(never)]
pub(super) fn to_words<S: Slice>(slices: &[S], row: &mut Row<S>) {
    S::vectorized(
        #[inline(always)]
        || {
            let mut planes = [Plane::<S>::zero(); 4];
            for (plane, slices) in planes.iter_mut().zip(slices.chunks(8)) {
                *plane = join(slices);
            }
            zip(&planes, row);
        },
    );
}

#[inline(always)]
pub(super) fn zip<S: Slice>(planes: &[Plane<S>; 4], row: &mut Row<S>) {
    let bytes = [0, 1, 2, 3].map(|at| planes[at].bytes());
    let words = row.lanes_mut();
    for lane in 0..S::LANES {
        words[lane] = u32::from_le_bytes([
            bytes[0][lane],
            bytes[1][lane],
            bytes[2][lane],
            bytes[3][lane],
        ]);
    }
}

/// Fills up to 32 slices with the low bits of each lane's word.
#[inline(never)]
pub(super) fn from_words<S: Slice>(row: &Row<S>, slices: &mut [S]) {
    S::vectorized(
        #[inline(always)]
        || {
            let mut plane = Plane::<S>::zero();
            for (index, slices) in slices.chunks_mut(8).enumerate() {
                let (bytes, words) = (plane.bytes_mut(), row.lanes());
                for lane in 0..S::LANES {
                    bytes[lane] = (words[lane] >> (8 * index)) as u8;
                }
                split(&plane, slices);
            }
        },
    );
}
