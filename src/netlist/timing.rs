//! A circuit's claim about when it has settled, as a graph that any set of periods can be put into.

use super::module::ClockId;

/// The node visits of a design, each after those that it reads.
#[derive(Debug, Clone, Default)]
pub(crate) struct Timing {
    pub visits: Vec<Visit>,
}

/// One pass of values through a node.
#[derive(Debug, Clone)]
pub(crate) struct Visit {
    pub clock: ClockId,
    /// What it reads: an earlier visit (`None` for an operand), and the synchronizer stages on the
    /// way. It is right `stages + 1` of its periods after that source, plus one crossing delay
    /// unless `stages` is 0.
    pub reads: Vec<(Option<usize>, usize)>,
}

impl Timing {
    /// The longest path, when reading through `stages` on `clock` takes `delay(clock, stages)`.
    pub fn longest_path(&self, delay: impl Fn(ClockId, usize) -> u64) -> u64 {
        let mut settled: Vec<u64> = Vec::with_capacity(self.visits.len());
        for visit in &self.visits {
            let arrivals = visit.reads.iter().map(|&(source, stages)| {
                source
                    .map_or(0, |source| settled[source])
                    .saturating_add(delay(visit.clock, stages))
            });
            settled.push(arrivals.max().unwrap_or_else(|| delay(visit.clock, 0)));
        }
        settled.into_iter().max().unwrap_or(0)
    }

    /// Node visits on the longest path.
    pub fn depth(&self) -> u64 {
        self.longest_path(|_, _| 1)
    }

    /// Periods of the slowest clock within which the output is right, with instant crossings.
    pub fn settle_edges(&self) -> u64 {
        self.longest_path(|_, stages| stages as u64 + 1)
    }

    /// The settle bound for these periods and this crossing delay.
    pub fn bound(&self, period: impl Fn(ClockId) -> u64, window: u64) -> u64 {
        self.longest_path(|clock, stages| {
            period(clock) * (stages as u64 + 1) + if stages > 0 { window } else { 0 }
        })
    }
}
