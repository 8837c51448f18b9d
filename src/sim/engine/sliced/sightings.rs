//! When each probe was first and last set, in every lane.

use super::times;
use super::transpose::{Slice, count, get};
use crate::sim::experiment::Sighting;

pub(super) struct Sightings<S> {
    /// The bits of a time.
    bits: usize,
    /// For each probe, the lanes that have seen it, and then its first time and its last.
    slices: Vec<S>,
    pub counts: Vec<u64>,
}

impl<S: Slice> Sightings<S> {
    pub fn new(probes: usize, bits: usize) -> Self {
        Self {
            bits,
            slices: vec![S::zero(); probes * (1 + 2 * bits)],
            counts: vec![0; probes],
        }
    }

    #[inline(always)]
    pub fn note(&mut self, probe: usize, time: &[S], lanes: S) {
        let (seen, both) = self.slices[probe * (1 + 2 * self.bits)..].split_at_mut(1);
        if lanes.without(seen[0]).any() {
            times::record(both, time, lanes.without(seen[0]));
            seen[0] = seen[0].or(lanes);
        }
        times::record(&mut both[self.bits..], time, lanes);
        self.counts[probe] += u64::from(count(lanes));
    }

    pub fn of_lane(&self, lane: usize) -> impl Iterator<Item = Option<Sighting>> {
        self.slices.chunks(1 + 2 * self.bits).map(move |slices| {
            let (first, last) = slices[1..].split_at(self.bits);
            (get(&slices[..1], lane) == 1).then(|| Sighting {
                first: get(first, lane),
                last: get(last, lane),
            })
        })
    }
}
