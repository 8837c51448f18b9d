//! What a stage held after each of its edges, in every trial of a block.
//!
//! Each byte of the stage has a strip. It starts with a *head* of four values for each lane, which
//! ends with those of power-up and of the edges before the first sample has come through. Then come
//! the *tails*, a trial at a time and with no gaps, holding the result of each sample. A value's
//! *place* counts through its trial's head and on into the tail. A stage that reads only inputs
//! needs one sample, which ends its head.

use super::edges::Edges;
use super::gather::WINDOW;
use super::strips::Strips;
use crate::sim::engine::code::Slot;
use crate::sim::engine::lanes::Lanes;
use bytemuck::cast;
use wide::u8x16;

/// The values in a head.
pub(super) const HEAD: usize = 4;

pub(super) struct History<L, T> {
    pub edges: Edges<T>,
    pub strips: Strips<L>,
}

impl<L, T: Default> Default for History<L, T> {
    fn default() -> Self {
        Self {
            edges: Edges::default(),
            strips: Strips::default(),
        }
    }
}

impl<L: Lanes, T> History<L, T> {
    /// Where the tails start in a strip.
    pub const TAILS: usize = HEAD * L::COUNT;

    /// `slots` has the planes of a head for each byte.
    #[inline(always)]
    pub fn set_heads(&mut self, planes: &[L], slots: &[Slot]) {
        for (byte, &[a, b, c, d]) in slots.as_chunks::<HEAD>().0.iter().enumerate() {
            let rows = |slot: Slot| planes[slot as usize].bytes().as_chunks::<WINDOW>().0;
            let (a, b, c, d) = (rows(a), rows(b), rows(c), rows(d));
            let heads = &mut self.strips.bytes_mut(byte)[..Self::TAILS];
            for (at, heads) in heads
                .as_chunks_mut::<{ HEAD * WINDOW }>()
                .0
                .iter_mut()
                .enumerate()
            {
                let [a, b, c, d]: [u8x16; HEAD] = cast([a[at], b[at], c[at], d[at]]);
                let (even, odd) = (interleaved(a, c), interleaved(b, d));
                *heads = cast([interleaved(even[0], odd[0]), interleaved(even[1], odd[1])]);
            }
        }
    }

    /// `slots` has a plane for each byte.
    #[inline(always)]
    pub fn set_tails(&mut self, batch: usize, planes: &[L], slots: &[Slot]) {
        for (&slot, plane) in slots.iter().zip(self.strips.batch_mut(HEAD + batch)) {
            *plane = planes[slot as usize];
        }
    }

    /// One byte of a trial's tail and of whatever follows it, and the tail's length.
    pub fn tail(&self, byte: usize, lane: usize) -> (&[u8], usize) {
        let [start, end] = [lane, lane + 1].map(|lane| self.edges.starts[lane] as usize);
        (
            &self.strips.source(byte..byte + 1).bytes[Self::TAILS + start..],
            end - start,
        )
    }
}

/// For each lane, how many of a head's last values repeat the one before them.
#[inline(always)]
pub(super) fn repeats<L: Lanes>(planes: &[L], slots: &[Slot]) -> L {
    let (mut repeats, mut differing) = (L::zero(), L::zero());
    for place in (1..HEAD).rev() {
        for head in slots.as_chunks::<HEAD>().0 {
            differing =
                differing.or(planes[head[place] as usize].xor(planes[head[place - 1] as usize]));
        }
        repeats = repeats.sub(differing.is_zero());
    }
    repeats
}

#[inline(always)]
fn interleaved(first: u8x16, second: u8x16) -> [u8x16; 2] {
    [first.interleave_low(second), first.interleave_high(second)]
}
