//! Planes that run on for many batches of lanes.

use super::gather::{OVERHANG, Source};
use crate::sim::engine::lanes::Lanes;
use std::ops::Range;

/// Each strip holds one byte of many values.
pub(super) struct Strips<L> {
    planes: Vec<L>,
    /// The planes in each strip.
    length: usize,
}

impl<L> Default for Strips<L> {
    fn default() -> Self {
        Self {
            planes: Vec::new(),
            length: 0,
        }
    }
}

impl<L: Lanes> Strips<L> {
    /// Makes room for `count` strips of so many values, unless they take more than `room` bytes,
    /// which it counts down. What they hold is left over from before.
    #[must_use]
    pub fn reset(&mut self, count: usize, values: usize, room: &mut usize) -> bool {
        // An odd length spreads the strips over the cache's sets.
        self.length = (values + OVERHANG).div_ceil(L::COUNT) | 1;
        let more = (count * self.length).saturating_sub(self.planes.len());
        if more * L::COUNT > *room {
            return false;
        }
        if more > 0 {
            *room -= more * L::COUNT;
            self.planes.reserve_exact(more);
            self.planes.resize(self.planes.len() + more, L::zero());
        }
        true
    }

    /// One plane of each strip, from `first` on, and then maybe of some that are not in use.
    #[inline(always)]
    pub fn batch(&self, first: usize, batch: usize) -> impl Iterator<Item = &L> {
        let strips = self.planes[first * self.length..].chunks_exact(self.length);
        strips.map(move |strip| &strip[batch])
    }

    #[inline(always)]
    pub fn batch_mut(&mut self, batch: usize) -> impl Iterator<Item = &mut L> {
        self.planes.iter_mut().skip(batch).step_by(self.length)
    }

    #[inline(always)]
    pub fn bytes_mut(&mut self, strip: usize) -> &mut [u8] {
        L::all_bytes_mut(&mut self.planes[strip * self.length..][..self.length])
    }

    #[inline(always)]
    pub fn source(&self, strips: Range<usize>) -> Source<'_> {
        Source {
            bytes: L::all_bytes(&self.planes[strips.start * self.length..strips.end * self.length]),
            count: strips.len(),
            length: self.length * L::COUNT,
        }
    }
}
