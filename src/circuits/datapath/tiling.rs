//! Covers the rectangle of a product's bits with DSP blocks and patches of logic.
//!
//! A rectangle is cut straight across at one of a block's two sides, until each piece fits a block
//! or is cheaper in logic. With blocks of 24 by 17 unsigned bits, 32 by 32 becomes three blocks and
//! a patch of 8 by 8, where a plain grid takes four blocks.

use super::cost::{CELL, DSP};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// Past this many bits a side is cut in plain strips, which keeps the search small.
const WIDEST_SEARCHED: usize = 120;
/// What joining two pieces is taken to cost.
const SEAM: u64 = 8 * CELL;

/// The bits of each factor that one piece multiplies.
pub(super) struct Tile {
    pub spans: [Range<usize>; 2],
    pub on_dsp: bool,
}

#[derive(Clone, Copy)]
enum TileChoice {
    Dsp,
    Logic,
    /// The factor to cut, and the bits below the cut.
    Cut(usize, usize),
}

pub(super) struct Tiler {
    block: [usize; 2],
    /// The area of one bit times one bit in logic.
    bit_area: u64,
    known: FxHashMap<[usize; 2], (u64, TileChoice)>,
}

impl Tiler {
    pub fn new(block: [usize; 2], bit_area: u64) -> Self {
        Self {
            block,
            bit_area,
            known: FxHashMap::default(),
        }
    }

    pub fn area(&mut self, size: [usize; 2]) -> u64 {
        self.best(size).0
    }

    /// The pieces, largest first.
    pub fn tiles(&mut self, size: [usize; 2]) -> Vec<Tile> {
        let (mut pending, mut tiles) = (vec![size.map(|bits| 0..bits)], Vec::new());
        while let Some(spans) = pending.pop() {
            match self.best(spans.clone().map(|span| span.len())).1 {
                TileChoice::Cut(side, bits) => {
                    let (mut low, mut high) = (spans.clone(), spans);
                    low[side].end = low[side].start + bits;
                    high[side].start += bits;
                    pending.extend([high, low]);
                }
                choice => tiles.push(Tile {
                    spans,
                    on_dsp: matches!(choice, TileChoice::Dsp),
                }),
            }
        }
        tiles.sort_by_key(|tile| std::cmp::Reverse(tile.spans[0].len() * tile.spans[1].len()));
        tiles
    }

    fn best(&mut self, size: [usize; 2]) -> (u64, TileChoice) {
        if let Some(&known) = self.known.get(&size) {
            return known;
        }
        let ([wide, narrow], [a, b]) = (self.block, size);
        let mut best = ((a * b) as u64 * self.bit_area, TileChoice::Logic);
        if a.max(b) <= wide && a.min(b) <= narrow {
            return if DSP < best.0 {
                (DSP, TileChoice::Dsp)
            } else {
                best
            };
        }
        let cuts = [(0, wide), (1, narrow), (0, narrow), (1, wide)];
        let cuts = match (a > WIDEST_SEARCHED, b > WIDEST_SEARCHED) {
            (true, _) => &cuts[..1],
            (_, true) if a <= narrow => &cuts[3..],
            (_, true) => &cuts[1..2],
            _ => &cuts[..],
        };
        for &(side, bits) in cuts.iter().filter(|cut| cut.1 < size[cut.0]) {
            let (mut low, mut high) = (size, size);
            (low[side], high[side]) = (bits, size[side] - bits);
            let area = self.area(low) + self.area(high) + SEAM;
            if area < best.0 {
                best = (area, TileChoice::Cut(side, bits));
            }
        }
        self.known.insert(size, best);
        best
    }
}

#[cfg(test)]
mod tests {
    use super::Tiler;

    #[test]
    fn tiles_cover_each_bit_once_and_use_few_blocks() {
        for (size, most) in [
            ([12, 12], 1),
            ([23, 23], 2),
            ([32, 32], 4),
            ([64, 64], 12),
            ([130, 7], 6),
        ] {
            let tiles = Tiler::new([24, 17], 150).tiles(size);
            for (a, b) in (0..size[0] * size[1]).map(|at| (at / size[1], at % size[1])) {
                let over = tiles
                    .iter()
                    .filter(|tile| tile.spans[0].contains(&a) && tile.spans[1].contains(&b));
                assert_eq!(over.count(), 1, "{size:?} at {a}, {b}");
            }
            assert!(
                tiles.iter().filter(|tile| tile.on_dsp).count() <= most,
                "{size:?}"
            );
        }
    }
}
