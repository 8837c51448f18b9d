//! A memory of few words, kept as slices. An access costs only as many words as the lanes address.
#![allow(
    clippy::needless_range_loop,
    reason = "`zip` is not always inlined into a kernel"
)]

use super::transpose::{Slice, get, take_first};
use crate::netlist;
use std::slice::ChunksMut;

/// With more, an access by all lanes costs more than transposing its word.
pub(super) const MOST_WORDS: usize = 32;

pub(super) struct SmallMemory<S> {
    width: usize,
    slices: Vec<S>,
}

/// Calls `visit` with each address that some of the lanes have, and with those lanes.
#[inline(always)]
fn decode<S: Slice>(lanes: S, address: &[S], mut visit: impl FnMut(usize, S)) {
    let mut left = lanes;
    while let Some((lane, _)) = take_first(left) {
        let (index, mut differing) = (get(address, lane) as usize, S::zero());
        for (bit, slice) in address.iter().enumerate() {
            let level = S::splat_words(((index >> bit & 1) as u16).wrapping_neg());
            differing = differing.or(slice.xor(level));
        }
        visit(index, left.without(differing));
        left = left.and(differing);
    }
}

impl<S: Slice> SmallMemory<S> {
    /// `None` if the memory has too many words.
    pub fn new(memory: &netlist::Memory) -> Option<Self> {
        let (words, width) = (1 << memory.address_width, memory.width);
        (words <= MOST_WORDS).then(|| Self {
            width,
            slices: vec![S::zero(); words * width],
        })
    }

    pub fn words(&mut self) -> ChunksMut<'_, S> {
        self.slices.chunks_mut(self.width)
    }

    #[inline(always)]
    pub fn read(&self, lanes: S, address: &[S], word: &mut [S]) {
        word.fill(S::zero());
        decode(
            lanes,
            address,
            #[inline(always)]
            |index, lanes| {
                let stored = &self.slices[index * self.width..][..word.len()];
                for at in 0..word.len() {
                    word[at] = word[at].or(stored[at].and(lanes));
                }
            },
        );
    }

    /// As `Memory::write`.
    #[inline(always)]
    pub fn write(
        &mut self,
        lanes: S,
        [address, data]: [&[S]; 2],
        enables: Option<&[S]>,
        flips: &mut [S],
    ) -> S {
        let mut changed = S::zero();
        flips.fill(S::zero());
        decode(
            lanes,
            address,
            #[inline(always)]
            |index, lanes| {
                let stored = &mut self.slices[index * self.width..][..data.len()];
                for at in 0..data.len() {
                    let enabled = enables.map_or(lanes, |enables| enables[at].and(lanes));
                    let flipped = stored[at].xor(data[at]).and(enabled);
                    (stored[at], changed) = (stored[at].xor(flipped), changed.or(flipped));
                    if let Some(flips) = flips.get_mut(at) {
                        *flips = flips.or(flipped);
                    }
                }
            },
        );
        changed
    }
}
