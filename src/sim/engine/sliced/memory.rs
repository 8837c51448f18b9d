//! A memory of every lane, in 32-bit columns. Lanes that use one address share cache lines.

use super::small_memory::SmallMemory;
use super::transpose::{Plane, Row, Slice, from_words, retain, to_words, zip};
use crate::netlist;
use crate::sim::engine::lanes::Lanes;
use crate::sim::engine::layout::power_up;
use crate::sim::engine::noise::Stamp;
use crate::sim::experiment::Words;
use crate::sim::keys::number;
use crate::sim::noise::Stream;

pub(super) struct Memory<S> {
    columns: usize,
    /// By address, and then by column.
    rows: Vec<Row<S>>,
    /// For a memory of few words, what takes the place of `rows` once they are loaded.
    small: Option<SmallMemory<S>>,
}

pub(super) fn bytes_per_lane(memory: &netlist::Memory) -> usize {
    (4 * memory.width.div_ceil(32)) << memory.address_width
}

/// Room for one access.
pub(super) struct Scratch<S> {
    addresses: Row<S>,
    words: Row<S>,
    enables: Row<S>,
}

impl<S: Slice> Scratch<S> {
    pub fn new() -> Self {
        Self {
            addresses: Row::zero(),
            words: Row::zero(),
            enables: Row::zero(),
        }
    }
}

impl<S: Slice> Memory<S> {
    pub fn new(memory: &netlist::Memory) -> Self {
        let columns = memory.width.div_ceil(32);
        Self {
            columns,
            rows: vec![Row::zero(); columns << memory.address_width],
            small: SmallMemory::new(memory),
        }
    }

    /// Comes after `power_up` and `load`.
    pub fn finish_loading(&mut self) {
        if let Some(small) = &mut self.small {
            for (word, rows) in small.words().zip(self.rows.chunks(self.columns)) {
                for (slices, row) in word.chunks_mut(32).zip(rows) {
                    from_words(row, slices);
                }
            }
        }
    }

    #[inline(always)]
    pub fn power_up(&mut self, memory: &netlist::Memory, keys: &Stamp<Plane<S>>) {
        let (stream, mut byte, mut noise) = (
            Stream::Memory(number(memory.key)),
            0,
            [Plane::<S>::zero(); 2],
        );
        for (address, word) in self.rows.chunks_mut(self.columns).enumerate() {
            let mut rules = power_up(memory.width, memory.initial.get(address), false);
            for row in word {
                let mut planes = [Plane::<S>::zero(); 4];
                for (plane, rule) in planes.iter_mut().zip(&mut rules) {
                    if byte % 2 == 0 {
                        noise = keys.pair(stream.salt(byte / 2));
                    }
                    *plane = rule.applied_to(noise[byte % 2]);
                    byte += 1;
                }
                zip(&planes, row);
            }
        }
    }

    /// Fills one lane from address 0, and the rest of it with zeros.
    pub fn load(&mut self, lane: usize, words: &Words) {
        self.rows
            .iter_mut()
            .for_each(|row| row.lanes_mut()[lane] = 0);
        for (rows, bytes) in self.rows.chunks_mut(self.columns).zip(words.each()) {
            for (index, &byte) in bytes.iter().enumerate() {
                rows[index / 4].lanes_mut()[lane] |= u32::from(byte) << (8 * (index % 4));
            }
        }
    }

    /// The other lanes get rubbish.
    #[inline(always)]
    pub fn read(&self, lanes: S, address: &[S], word: &mut [S], scratch: &mut Scratch<S>) {
        if let Some(small) = &self.small {
            return small.read(lanes, address, word);
        }
        to_words(address, &mut scratch.addresses);
        for (column, slices) in word.chunks_mut(32).enumerate() {
            let (addresses, words) = (scratch.addresses.lanes(), scratch.words.lanes_mut());
            retain(
                lanes,
                #[inline(always)]
                |lane| {
                    let row = &self.rows[addresses[lane] as usize * self.columns + column];
                    words[lane] = row.lanes()[lane];
                    false
                },
            );
            from_words(&scratch.words, slices);
        }
    }

    /// Writes the bits that `enables` has, or whole words. Returns the lanes that changed. In `lanes`,
    /// `flips` gets the bits that did.
    #[inline(always)]
    pub fn write(
        &mut self,
        lanes: S,
        [address, data]: [&[S]; 2],
        enables: Option<&[S]>,
        flips: &mut [S],
        scratch: &mut Scratch<S>,
    ) -> S {
        if let Some(small) = &mut self.small {
            return small.write(lanes, [address, data], enables, flips);
        }
        to_words(address, &mut scratch.addresses);
        let (mut changed, mut flips) = (S::zero(), flips.chunks_mut(32));
        for (column, data) in data.chunks(32).enumerate() {
            to_words(data, &mut scratch.words);
            match enables {
                Some(enables) => {
                    to_words(&enables[32 * column..][..data.len()], &mut scratch.enables)
                }
                None => scratch.enables.lanes_mut().fill(u32::MAX),
            }
            let (addresses, words) = (scratch.addresses.lanes(), scratch.words.lanes_mut());
            changed = changed.or(retain(
                lanes,
                #[inline(always)]
                |lane| {
                    let row = &mut self.rows[addresses[lane] as usize * self.columns + column];
                    let word = &mut row.lanes_mut()[lane];
                    let flipped = (*word ^ words[lane]) & scratch.enables.lanes()[lane];
                    (*word, words[lane]) = (*word ^ flipped, flipped);
                    flipped != 0
                },
            ));
            if let Some(flips) = flips.next() {
                from_words(&scratch.words, flips);
            }
        }
        changed
    }
}
