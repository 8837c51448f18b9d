//! Gives each lane the value at an offset of its own in a strip.
//!
//! Neighbouring lanes want neighbouring values, so 16 of them are served by shuffling one or two
//! short *windows* of the strip. The same shuffles then serve every byte of the value. A row of 32
//! lanes has windows of its own for each half.
#![allow(unsafe_code)]
#![allow(
    clippy::needless_range_loop,
    reason = "iterators are not always inlined into a kernel"
)]

use crate::sim::engine::lanes::{Lanes, Row};
use bytemuck::cast;
use wide::u8x16;

/// The bytes that one shuffle reads, and the lanes in half a row.
pub(super) const WINDOW: usize = 16;
/// The lanes in a row.
pub(super) const STRIDE: usize = 2 * WINDOW;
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

/// A row of each list of offsets, less their half's `start`. Those that have been served are negative.
struct Unserved<R, const LISTS: usize> {
    /// The first eight lanes of each half, and the other eight.
    offsets: [[R; 2]; LISTS],
    start: R,
}

/// Where each half reads, and each list's picks.
#[derive(Clone, Copy)]
struct Window<R, const LISTS: usize> {
    starts: [usize; 2],
    picks: [R; LISTS],
}

impl<R: Row, const LISTS: usize> Unserved<R, LISTS> {
    #[inline(always)]
    fn of(lists: [&[[u16; STRIDE]]; LISTS], row: usize) -> Self {
        let mut offsets = [[R::zero(); 2]; LISTS];
        for list in 0..LISTS {
            let [a, b, c, d]: [u8x16; 4] = cast(lists[list][row]);
            offsets[list] = [R::of_halves(a, c), R::of_halves(b, d)];
        }
        Self {
            offsets,
            start: R::zero(),
        }
    }

    /// The windows that start at each half's least offset. None starts after `last`.
    #[inline(always)]
    fn serve(&mut self, last: usize) -> Window<R, LISTS> {
        let least = R::least_unsigned(self.offsets.as_flattened());
        let finished = R::zero().greater_words(least);
        let skipped = least.without(finished);
        let passed = R::splat_words(WINDOW as u16).without(finished);
        let starts: [u16; 16] = cast(self.start.add_words(skipped));
        self.start = self.start.add_words(skipped).add_words(passed);
        let mut picks = [R::zero(); LISTS];
        for list in 0..LISTS {
            let [low, high] = self.offsets[list];
            let [low, high] = [low.sub_words(skipped), high.sub_words(skipped)];
            picks[list] = low.picks(high);
            self.offsets[list] = [low.sub_words(passed), high.sub_words(passed)];
        }
        Window {
            starts: [last.min(starts[0].into()), last.min(starts[8].into())],
            picks,
        }
    }

    #[inline(always)]
    fn any(&self) -> bool {
        let mut served = self.offsets[0][0].and(self.offsets[0][1]);
        for list in 1..LISTS {
            served = served.and(self.offsets[list][0].and(self.offsets[list][1]));
        }
        R::splat_words(0x8000).without(served).any()
    }
}

/// Fills a plane for each strip by the first list. With a second list, as many planes again get the
/// bits in which its values differ. The lists run on to a multiple of `STRIDE`.
///
/// It is quick where 16 lanes lie within `WINDOWS` windows.
#[inline(never)]
pub(super) fn gather<L: Lanes, const WINDOWS: usize, const LISTS: usize>(
    source: Source,
    lists: [&[u16]; LISTS],
    planes: &mut [L],
) {
    L::vectorized(
        #[inline(always)]
        || gather_rows::<L, WINDOWS, LISTS>(source, lists, planes),
    );
}

#[inline(always)]
fn gather_rows<L: Lanes, const WINDOWS: usize, const LISTS: usize>(
    source: Source,
    lists: [&[u16]; LISTS],
    planes: &mut [L],
) {
    let (strips, last) = (source.count, source.length.saturating_sub(WINDOW));
    assert!(strips.checked_mul(last + WINDOW) == Some(source.bytes.len()));
    let (values, differences) = planes[..LISTS * strips].split_at_mut(strips);
    let rows = lists[0].len().min(L::COUNT) / STRIDE;
    let mut in_rows: [&[[u16; STRIDE]]; LISTS] = [&[]; LISTS];
    for list in 0..LISTS {
        in_rows[list] = &lists[list].as_chunks().0[..rows];
    }
    let mut unfinished = 0u32;
    for row in 0..rows {
        let mut unserved = Unserved::<L::Row, LISTS>::of(in_rows, row);
        let mut windows = [unserved.serve(last); WINDOWS];
        for window in 1..WINDOWS {
            windows[window] = unserved.serve(last);
        }
        unfinished |= u32::from(unserved.any()) << row;
        for strip in 0..strips {
            // SAFETY: the strip is one of the source's, and `serve` was given its last window.
            let picked = unsafe { pick(source, strip, &windows) };
            *row_of(&mut values[strip], row) = picked[0];
            if LISTS > 1 {
                *row_of(&mut differences[strip], row) = picked[0].xor(picked[LISTS - 1]);
            }
        }
    }
    while unfinished != 0 {
        let row = unfinished.trailing_zeros() as usize % (L::COUNT / STRIDE);
        unfinished &= unfinished - 1;
        let mut unserved = Unserved::<L::Row, LISTS>::of(in_rows, row);
        for _ in 0..WINDOWS {
            unserved.serve(last);
        }
        while unserved.any() {
            let window = [unserved.serve(last)];
            for strip in 0..strips {
                // SAFETY: as above.
                let picked = unsafe { pick(source, strip, &window) };
                let value = row_of(&mut values[strip], row);
                *value = value.xor(picked[0]);
                if LISTS > 1 {
                    let difference = row_of(&mut differences[strip], row);
                    *difference = difference.xor(picked[0].xor(picked[LISTS - 1]));
                }
            }
        }
    }
}

/// What each list picks from some windows of one strip.
///
/// # Safety
/// The source must have that strip, and each window must end within it. A shuffle is one
/// instruction, so a check for each strip would weigh on it.
#[inline(always)]
unsafe fn pick<R: Row, const LISTS: usize>(
    source: Source,
    strip: usize,
    windows: &[Window<R, LISTS>],
) -> [R; LISTS] {
    let mut picked = [R::zero(); LISTS];
    for Window { starts, picks } in windows {
        // SAFETY: the caller's promise.
        let bytes = unsafe {
            let first = source.bytes.as_ptr().add(strip * source.length);
            R::of_halves(
                first.add(starts[0]).cast::<u8x16>().read_unaligned(),
                first.add(starts[1]).cast::<u8x16>().read_unaligned(),
            )
        };
        for list in 0..LISTS {
            picked[list] = picked[list].or(bytes.shuffle(picks[list]));
        }
    }
    picked
}

#[inline(always)]
fn row_of<L: Lanes>(plane: &mut L, row: usize) -> &mut L::Row {
    &mut plane.rows_mut()[row]
}
