//! Reads and writes of memories and large ROMs, where every lane has its own address.

use super::code::Slot;
use super::lanes::Lanes;
use super::layout::MemoryPlace;
use std::num::NonZeroU32;

/// Up to this many words it is quicker to compare every address in all lanes than to visit each lane.
const SCANNED_WORDS: usize = 32;

/// Each lane's address times `stride`.
#[inline(always)]
fn offsets<'o, L: Lanes>(
    planes: &[L],
    address: &[Slot],
    stride: usize,
    offsets: &'o mut [u32],
) -> &'o [u32] {
    let offsets = &mut offsets[..L::COUNT];
    offsets.fill(0);
    for (index, &slot) in address.iter().enumerate() {
        let weight = (stride as u32) << (8 * index);
        for (offset, &byte) in offsets.iter_mut().zip(planes[slot as usize].bytes()) {
            *offset += u32::from(byte) * weight;
        }
    }
    offsets
}

#[inline(always)]
pub(super) fn gather<L: Lanes>(
    planes: &mut [L],
    table: &[u8],
    address: &[Slot],
    outputs: &[Slot],
    scratch: &mut [u32],
) {
    let offsets = offsets(planes, address, outputs.len(), scratch);
    for (index, &output) in outputs.iter().enumerate() {
        for (byte, &offset) in planes[output as usize].bytes_mut().iter_mut().zip(offsets) {
            // A lane that is not in use may hold anything.
            *byte = table.get(offset as usize + index).copied().unwrap_or(0);
        }
    }
}

/// A memory's words, and each lane's choice among them.
pub(super) struct Port<'m, L> {
    cells: &'m mut [L],
    word_bytes: usize,
    address: L,
    /// Empty if the memory is small enough to scan.
    offsets: &'m [u32],
}

impl<'m, L: Lanes> Port<'m, L> {
    #[inline(always)]
    pub fn new(
        cells: &'m mut [L],
        place: &MemoryPlace,
        planes: &[L],
        address: &[Slot],
        scratch: &'m mut [u32],
    ) -> Self {
        Self {
            cells: &mut cells[place.first_plane..][..place.words * place.word_bytes],
            word_bytes: place.word_bytes,
            address: planes[address[0] as usize],
            offsets: if place.words <= SCANNED_WORDS {
                &[]
            } else {
                offsets(planes, address, place.word_bytes, scratch)
            },
        }
    }

    /// Byte `index` of each lane's word.
    #[inline(always)]
    pub fn read(&self, index: usize) -> L {
        let mut value = L::zero();
        if self.offsets.is_empty() {
            for (word, cells) in self.cells.chunks_exact(self.word_bytes).enumerate() {
                value = value.or(cells[index].and(self.address.equal(L::splat(word as u8))));
            }
            return value;
        }
        let mut gathered = value;
        for (lane, (byte, &offset)) in gathered
            .bytes_mut()
            .iter_mut()
            .zip(self.offsets)
            .enumerate()
        {
            *byte = self.cells[offset as usize + index].bytes()[lane];
        }
        gathered
    }

    /// Does a `Kind::Write` in the firing lanes. Returns the bits that it flips, or would.
    #[inline(always)]
    pub fn write(
        &mut self,
        planes: &mut [L],
        inputs: &[Slot],
        log: Option<NonZeroU32>,
        firing: L,
    ) -> L {
        let (address, rest) = inputs.split_at(inputs.len() - 2 * self.word_bytes);
        let (data, enables) = rest.split_at(self.word_bytes);
        let mut flipped = L::zero();
        for index in 0..self.word_bytes {
            let differing = self.read(index).xor(planes[data[index] as usize]);
            let flips = differing.and(planes[enables[index] as usize]);
            flipped = flipped.or(flips);
            self.flip(index, flips.and(firing));
            if let Some(log) = log {
                let logged = &mut planes[log.get() as usize + address.len() + index];
                *logged = firing.select(flips, *logged);
            }
        }
        for (logged, &slot) in log
            .into_iter()
            .flat_map(|log| log.get() as usize..)
            .zip(address)
        {
            planes[logged] = firing.select(planes[slot as usize], planes[logged]);
        }
        flipped
    }

    /// Inverts these bits of byte `index` of each lane's word.
    #[inline(always)]
    fn flip(&mut self, index: usize, bits: L) {
        if self.offsets.is_empty() {
            for (word, cells) in self.cells.chunks_exact_mut(self.word_bytes).enumerate() {
                cells[index] = cells[index].xor(bits.and(self.address.equal(L::splat(word as u8))));
            }
            return;
        }
        let scattered = bits;
        for (lane, (&byte, &offset)) in scattered.bytes().iter().zip(self.offsets).enumerate() {
            self.cells[offset as usize + index].bytes_mut()[lane] ^= byte;
        }
    }
}
