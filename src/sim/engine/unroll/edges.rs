//! Works out, from the clocks alone, how many edges a stage needs in each trial.
#![allow(
    clippy::needless_range_loop,
    reason = "`zip` is not always inlined into a kernel"
)]

use super::gather::MOST_VALUES;
use super::history::HEAD;
use crate::sim::engine::real::Real;

/// When a stage samples, in each lane.
#[derive(Clone, Copy)]
pub(super) struct Clock<'c, T> {
    pub firsts: &'c [T],
    pub periods: &'c [T],
}

/// One stage's edges in each trial.
#[derive(Default)]
pub(super) struct Edges<T> {
    /// Just before time `t`, the stage holds the value at place `(t + shift) * rate`, to the nearest
    /// whole number, or at the last place if that comes first.
    pub shifts: Vec<T>,
    pub rates: Vec<T>,
    /// The time of the last edge that can change its value.
    pub settled: Vec<T>,
    /// If not, the last place is that of the head, and the lists below mean nothing.
    pub has_tails: bool,
    /// The last places, `paired`, and then 0 for each lane with no trial.
    pub lasts: Vec<u32>,
    /// The samples of the trials before each one, and then of all.
    pub starts: Vec<u32>,
}

impl<T: Real> Edges<T> {
    /// For a stage whose head ends with the results of so many `edges`, and that has no tails yet.
    #[inline(always)]
    pub fn start(&mut self, trials: usize, clock: Clock<T>, edges: usize) {
        if self.trials() != trials {
            for list in [&mut self.shifts, &mut self.rates, &mut self.settled] {
                list.resize(trials, T::zero());
            }
            (self.lasts, self.starts) = (vec![0; clock.firsts.len()], vec![0; trials + 1]);
        }
        self.has_tails = false;
        let (firsts, periods) = (&clock.firsts[..trials], &clock.periods[..trials]);
        let (shifts, rates) = (&mut self.shifts[..trials], &mut self.rates[..trials]);
        let settled = &mut self.settled[..trials];
        // The halves put every whole time clear of a tie in the rounding.
        let (half, edges) = (T::of(0.5), T::counted(edges as u32));
        let lead = T::counted(HEAD as u32) - edges - half;
        for lane in 0..trials {
            let (first, period) = (firsts[lane], periods[lane]);
            shifts[lane] = period * lead - half - first;
            rates[lane] = period.recip();
            settled[lane] = first + (edges - T::one()) * period;
        }
    }

    /// Takes back, in each lane, so many of the last edges.
    #[inline(always)]
    pub fn settle_sooner(&mut self, clock: Clock<T>, edges: &[u8]) {
        for ((settled, &period), &edges) in self.settled.iter_mut().zip(clock.periods).zip(edges) {
            *settled = *settled - T::counted(edges.into()) * period;
        }
    }

    /// Whether an edge that can change something comes after its trial's deadline.
    #[inline(always)]
    pub fn outlast(&self, deadlines: &[T]) -> bool {
        let mut late = false;
        for (settled, deadline) in self.settled.iter().zip(deadlines) {
            late |= settled > deadline;
        }
        late
    }

    /// Adds a sample for each edge up to the first one that is later than `ready`.
    #[inline(always)]
    pub fn add_tails(&mut self, clock: Clock<T>, edges: usize, ready: &[T]) {
        let trials = ready.len();
        self.has_tails = true;
        let (shifts, rates) = (&self.shifts[..trials], &self.rates[..trials]);
        let (lasts, settled) = (&mut self.lasts[..trials], &mut self.settled[..trials]);
        let (periods, ends) = (&clock.periods[..trials], &mut self.starts[1..][..trials]);
        let (beyond, most) = (
            T::of(edges as f64 + 2.0 - HEAD as f64),
            T::of(MOST_VALUES as f64),
        );
        for lane in 0..trials {
            let samples = (ready[lane] + T::one() + shifts[lane]) * rates[lane] + beyond;
            // A count that is cut short here is too long for a strip anyway.
            let samples = samples.at_least(T::one()).at_most(most);
            ends[lane] = samples.whole() as u32;
            lasts[lane] = paired(samples.whole() as u32 + HEAD as u32 - 1);
            settled[lane] = settled[lane] + samples.nearest() * periods[lane];
        }
        let mut sum = 0;
        for end in ends {
            sum += *end;
            *end = sum;
        }
    }

    #[inline(always)]
    pub fn trials(&self) -> usize {
        self.rates.len()
    }

    /// The samples of all trials.
    #[inline(always)]
    pub fn total(&self) -> usize {
        match self.has_tails {
            true => self.starts[self.trials()] as usize,
            false => 0,
        }
    }
}

/// A 16-bit number twice over, which is quicker to broadcast.
#[inline(always)]
pub(super) fn paired(number: u32) -> u32 {
    number | number << 16
}
