//! Reads a probe's sightings off its history.

use super::edges::Clock;
use super::gather::WINDOW;
use super::history::History;
use crate::sim::engine::lanes::Lanes;
use crate::sim::engine::real::Real;
use crate::sim::experiment::Sighting;
use wide::i8x16;

/// The edges up to `end` at which the probe in this byte was set: how many, the first and the last.
pub(super) fn sightings<L: Lanes, T: Real>(
    (history, clock): (&History<L, T>, Clock<T>),
    byte: usize,
    lane: usize,
    end: u64,
) -> (u64, Option<Sighting>) {
    let (start, period) = (clock.firsts[lane].whole(), clock.periods[lane].whole());
    let (masks, samples) = history.tail(byte, lane);
    // After its last sample a probe stays as it is.
    let stays = masks[samples - 1] != 0;
    let edges = match stays || history.edges.settled[lane].whole() > end {
        true => end.checked_sub(start).map_or(0, |since| since / period + 1),
        false => samples as u64,
    };
    let sampled = edges.min(samples as u64) as usize;
    let (mut count, mut first, mut last) = (0, u64::MAX, 0);
    for row in (0..sampled).step_by(WINDOW) {
        let set = bytemuck::pod_read_unaligned::<i8x16>(&masks[row..][..WINDOW]).to_bitmask();
        let set = set & ((1 << (sampled - row).min(WINDOW)) - 1);
        if set != 0 {
            count += u64::from(set.count_ones());
            first = first.min(row as u64 + u64::from(set.trailing_zeros()));
            last = row as u64 + u64::from(set.ilog2());
        }
    }
    if stays && edges > samples as u64 {
        (count, last) = (count + edges - samples as u64, edges - 1);
    }
    let sighting = || Sighting {
        first: start + first * period,
        last: start + last * period,
    };
    (count, (count > 0).then(sighting))
}
