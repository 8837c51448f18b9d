//! Gives each lane the value at an offset of its own in a strip.
//!
//! Neighbouring lanes want neighbouring values, so a row of them is served by shuffling one or two
//! short *windows* of the strip. The same shuffles then serve every byte of the value.
#![allow(unsafe_code)]
#![allow(
    clippy::needless_range_loop,
    reason = "iterators are not always inlined into a kernel"
)]

use crate::sim::engine::lanes::Lanes;
use bytemuck::cast;
use wide::{i8x16, i16x8, u8x16};

/// The bytes that one shuffle reads, and the lanes in a row.
pub(super) const WINDOW: usize = 16;
/// The most lanes that are gathered at once.
pub(super) const STRIDE: usize = 4 * WINDOW;
/// The rows in the widest plane.
const MOST_ROWS: usize = 16;
/// So many bytes past the last offset may be read.
pub(super) const OVERHANG: usize = 2 * WINDOW;
/// Offsets are 16-bit numbers with a sign.
pub(super) const MOST_VALUES: usize = i16::MAX as usize - OVERHANG;

/// Strips of one length, end to end.
#[derive(Clone, Copy)]
pub(super) struct Source<'s> {
    pub bytes: &'s [u8],
    pub count: usize,
    pub length: usize,
}

/// A row of each list of offsets, less `start`. Those that have been served are negative.
struct Unserved<const LISTS: usize> {
    offsets: [[i16x8; 2]; LISTS],
    start: u32,
}

impl<const LISTS: usize> Unserved<LISTS> {
    #[inline(always)]
    fn of(lists: [&[u16]; LISTS], row: usize) -> Self {
        let mut offsets = [[i16x8::ZERO; 2]; LISTS];
        for list in 0..LISTS {
            let halves = lists[list].as_chunks::<WINDOW>().0[row].as_chunks::<8>().0;
            offsets[list] = [cast(halves[0]), cast(halves[1])];
        }
        Self { offsets, start: 0 }
    }

    /// Takes the offsets below `start` as served.
    #[inline(always)]
    fn skip_to(&mut self, start: u32) {
        let skipped = i16x8::splat((start - self.start) as i16);
        for offsets in self.offsets.as_flattened_mut() {
            *offsets -= skipped;
        }
        self.start = start;
    }

    /// The window that starts at the least offset, or if there is none the one after the last:
    /// its start, and each list's picks for `Lanes::shuffle`.
    #[inline(always)]
    fn serve<L: Lanes>(&mut self) -> (u32, [u8x16; LISTS]) {
        let skipped = L::least_unsigned(self.offsets.as_flattened()).max(i16x8::ZERO);
        let start = self.start + u32::from(skipped.as_array()[0] as u16);
        let mut picks = [u8x16::ZERO; LISTS];
        for list in 0..LISTS {
            let [low, high] = self.offsets[list];
            let [low, high] = [low - skipped, high - skipped];
            let places = i8x16::from_i16x16_saturate(cast([low, high])).cast_unsigned();
            picks[list] = places.saturating_add(u8x16::splat(128 - WINDOW as u8));
            self.offsets[list] = [low, high];
        }
        self.start = start;
        self.skip_to(start + WINDOW as u32);
        (start, picks)
    }

    #[inline(always)]
    fn any(&self) -> bool {
        const SIGNS: u32 = 0xaaaa;
        let mut all = i16x8::splat(-1);
        for list in 0..LISTS {
            all &= self.offsets[list][0] & self.offsets[list][1];
        }
        cast::<_, i8x16>(all).to_bitmask() & SIGNS != SIGNS
    }
}

/// Fills a plane for each strip by the first list. With a second list, as many planes again get the
/// bits in which its values differ. The lists run on to a multiple of `STRIDE`.
///
/// It is quick where a row lies within `WINDOWS` windows.
#[inline(never)]
pub(super) fn gather<L: Lanes, const WINDOWS: usize, const LISTS: usize>(
    source: Source,
    lists: [&[u16]; LISTS],
    planes: &mut [L],
) {
    L::vectorized(
        #[inline(always)]
        || {
            // The windows of these rows just fit in the registers.
            if LISTS == 1 && L::COUNT >= STRIDE {
                gather_rows::<L, WINDOWS, LISTS, 4>(source, lists, planes);
            } else {
                gather_rows::<L, WINDOWS, LISTS, 2>(source, lists, planes);
            }
        },
    );
}

#[inline(always)]
fn gather_rows<L: Lanes, const WINDOWS: usize, const LISTS: usize, const ROWS: usize>(
    Source {
        bytes,
        count: strips,
        length,
    }: Source,
    lists: [&[u16]; LISTS],
    planes: &mut [L],
) {
    assert!(strips.checked_mul(length) == Some(bytes.len()) && L::COUNT <= MOST_ROWS * WINDOW);
    let (values, differences) = planes[..LISTS * strips].split_at_mut(strips);
    let pick = |strip: usize, starts: &[u32], picks: &[[u8x16; LISTS]]| {
        let mut picked = [u8x16::ZERO; LISTS];
        for at in 0..starts.len() {
            // SAFETY: the strip is below `strips`, and the window has been checked to end within
            // `length`. A shuffle is one instruction, so a check for each strip would weigh on it.
            let window = unsafe {
                let first = bytes.as_ptr().add(strip * length + starts[at] as usize);
                first.cast::<u8x16>().read_unaligned()
            };
            for list in 0..LISTS {
                picked[list] |= L::shuffle(window, picks[at][list]);
            }
        }
        picked
    };
    let groups = lists[0].len().min(L::COUNT) / (ROWS * WINDOW);
    // Apart, these are quicker to clear.
    let mut starts = [[0u32; WINDOWS]; MOST_ROWS];
    let mut picks = [[[u8x16::ZERO; LISTS]; WINDOWS]; MOST_ROWS];
    let mut unfinished = 0u32;
    for row in (0..ROWS * groups).rev() {
        let mut unserved = Unserved::of(lists, row);
        for window in 0..WINDOWS {
            (starts[row][window], picks[row][window]) = unserved.serve::<L>();
        }
        // Windows only move up, so this covers them all.
        assert!(unserved.start as usize <= length);
        unfinished = 2 * unfinished + u32::from(unserved.any());
    }
    for group in 0..groups {
        let starts = starts.as_chunks::<ROWS>().0[group];
        let picks = picks.as_chunks::<ROWS>().0[group];
        for strip in 0..strips {
            for row in 0..ROWS {
                let (picked, row) = (pick(strip, &starts[row], &picks[row]), ROWS * group + row);
                *row_of(&mut values[strip], row) = picked[0];
                if LISTS > 1 {
                    *row_of(&mut differences[strip], row) = picked[0] ^ picked[LISTS - 1];
                }
            }
        }
    }
    while unfinished != 0 {
        let row = unfinished.trailing_zeros() as usize % (L::COUNT / WINDOW);
        unfinished &= unfinished - 1;
        let mut unserved = Unserved::of(lists, row);
        unserved.skip_to(starts[row][WINDOWS - 1] + WINDOW as u32);
        while unserved.any() {
            let (start, picks) = unserved.serve::<L>();
            assert!(unserved.start as usize <= length);
            for strip in 0..strips {
                let picked = pick(strip, &[start], &[picks]);
                *row_of(&mut values[strip], row) ^= picked[0];
                if LISTS > 1 {
                    *row_of(&mut differences[strip], row) ^= picked[0] ^ picked[LISTS - 1];
                }
            }
        }
    }
}

#[inline(always)]
fn row_of<L: Lanes>(plane: &mut L, row: usize) -> &mut u8x16 {
    &mut bytemuck::cast_slice_mut(plane.bytes_mut())[row]
}
