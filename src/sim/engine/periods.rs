//! The clocks of a block of trials, worked out a clock at a time across the lanes.

use super::real::Real;
use super::sharing;
use crate::netlist::{Timing, Trigger};
use crate::sim::clocks::{ClockPlan, Schedule, Spec, Style};

/// Lanes that are worked on together, in registers. It divides every block.
const ROW: usize = 32;

/// Each list has a row of `lanes` values for each clock, visit or field.
#[derive(Default)]
pub(super) struct Periods<T> {
    lanes: usize,
    pub styles: Vec<Style>,
    periods: Vec<T>,
    first_rises: Vec<T>,
    /// When the visits settle, and which row holds each.
    settled: Vec<T>,
    buffers: Vec<usize>,
    pub bounds: Vec<T>,
    pub slowest: Vec<T>,
}

#[inline(always)]
fn later<T: Real>(mut times: [T; ROW], others: [T; ROW]) -> [T; ROW] {
    for at in 0..ROW {
        times[at] = times[at].at_least(others[at]);
    }
    times
}

/// The lanes' styles as one list a field, which lets the loop over the lanes vectorize.
struct Fields {
    words: [Vec<u32>; 5],
    reals: [Vec<f64>; 4],
}

impl Fields {
    fn of(styles: &[Style]) -> Self {
        let words = |s: &Style| {
            [
                s.keys[0],
                s.keys[1],
                s.marked_index,
                s.marked_parity,
                s.drifts.into(),
            ]
        };
        let reals = |s: &Style| [s.places[0], s.places[1], s.spread, s.phase];
        Self {
            words: std::array::from_fn(|at| styles.iter().map(|s| words(s)[at]).collect()),
            reals: std::array::from_fn(|at| styles.iter().map(|s| reals(s)[at]).collect()),
        }
    }

    /// If every style is `independent`, most of the arithmetic can be left out.
    #[inline(always)]
    fn draw<T: Real>(
        &self,
        spec: Spec,
        independent: bool,
        periods: &mut [T],
        first_rises: &mut [T],
    ) {
        let lanes = periods.len();
        let first_rises = &mut first_rises[..lanes];
        macro_rules! trimmed {
            ($lists:expr => $($name:ident),*) => {
                let [$($name),*] = &$lists;
                $(let $name = &$name[..lanes];)*
            };
        }
        trimmed!(self.words => key0, key1, marked_index, marked_parity, drifts);
        trimmed!(self.reals => place0, place1, spread, phase);
        if independent && spec.is_short() {
            for lane in 0..lanes {
                let (period, first_rise) = spec.draw_short([key0[lane], key1[lane]]);
                (periods[lane], first_rises[lane]) = (T::counted(period), T::counted(first_rise));
            }
            return;
        }
        for lane in 0..lanes {
            let style = Style {
                keys: [key0[lane], key1[lane]],
                marked_index: marked_index[lane],
                marked_parity: marked_parity[lane],
                places: [place0[lane], place1[lane]],
                spread: spread[lane],
                drifts: drifts[lane] != 0,
                phase: phase[lane],
            };
            let (period, first_rise) = style.draw(spec);
            (periods[lane], first_rises[lane]) = (T::of(period), T::of(first_rise));
        }
    }
}

impl<T: Real> Periods<T> {
    /// Draws every clock for `styles`, and finds each lane's bound and slowest period.
    #[inline(always)]
    pub fn draw(&mut self, plan: &ClockPlan, timing: &Timing, window: u64) {
        let lanes = self.styles.len();
        self.lanes = lanes;
        self.periods.resize(plan.specs.len() * lanes, T::zero());
        self.first_rises.resize(plan.specs.len() * lanes, T::zero());
        self.slowest = vec![T::zero(); lanes];
        let fields = Fields::of(&self.styles);
        let independent =
            (self.styles.iter()).all(|style| *style == Style::independent(style.keys));
        for (clock, &spec) in plan.specs.iter().enumerate() {
            let periods = &mut self.periods[clock * lanes..][..lanes];
            let first_rises = &mut self.first_rises[clock * lanes..][..lanes];
            fields.draw(spec, independent, periods, first_rises);
            let rows = periods.as_chunks().0;
            for (slowest, &periods) in self.slowest.as_chunks_mut().0.iter_mut().zip(rows) {
                *slowest = later(*slowest, periods);
            }
        }
        self.find_bounds(timing, T::of(window as f64));
    }

    /// `Timing::bound`, for every lane.
    #[inline(always)]
    fn find_bounds(&mut self, timing: &Timing, window: T) {
        let lanes = self.lanes;
        if self.buffers.len() != timing.visits.len() {
            let reads = |visit: usize| timing.visits[visit].reads.iter().filter_map(|read| read.0);
            self.buffers = sharing::share_buffers(timing.visits.len(), reads);
            self.settled = vec![T::zero(); sharing::count(&self.buffers) * lanes];
        }
        self.bounds = vec![T::zero(); lanes];
        let (rows, settled) = (lanes / ROW, self.settled.as_chunks_mut::<ROW>().0);
        for (visit, buffer) in timing.visits.iter().zip(&self.buffers) {
            let periods = self.periods[visit.clock.0 * lanes..][..lanes]
                .as_chunks::<ROW>()
                .0;
            for (row, bounds) in self.bounds.as_chunks_mut::<ROW>().0.iter_mut().enumerate() {
                let (periods, mut latest) = (periods[row], periods[row]);
                for &(source, stages) in &visit.reads {
                    let edges = T::counted(stages as u32 + 1);
                    let delay = if stages > 0 { window } else { T::zero() };
                    let mut arrivals = periods;
                    for arrival in &mut arrivals {
                        *arrival = *arrival * edges + delay;
                    }
                    if let Some(source) = source {
                        let source = &settled[self.buffers[source] * rows + row];
                        for at in 0..ROW {
                            arrivals[at] = arrivals[at] + source[at];
                        }
                    }
                    latest = later(latest, arrivals);
                }
                (settled[buffer * rows + row], *bounds) = (latest, later(*bounds, latest));
            }
        }
    }

    /// A clock's periods and first rises.
    #[inline(always)]
    fn of(&self, clock: usize) -> (&[T], &[T]) {
        let row = clock * self.lanes..(clock + 1) * self.lanes;
        (&self.periods[row.clone()], &self.first_rises[row])
    }

    /// A trigger's periods and first edges. Those of a falling one are put in `falls`.
    #[inline(always)]
    pub fn edges<'e>(&'e self, trigger: Trigger, falls: &'e mut Vec<T>) -> (&'e [T], &'e [T]) {
        let (periods, rises) = self.of(trigger.clock.0);
        if !trigger.falling {
            return (periods, rises);
        }
        let fall = |(&rise, &period): (&T, &T)| rise + (period * T::of(0.5)).floor();
        falls.clear();
        falls.extend(rises.iter().zip(periods).map(fall));
        (periods, falls)
    }

    pub fn schedule(&self, clock: usize, lane: usize) -> Schedule {
        let (periods, first_rises) = self.of(clock);
        Schedule {
            period: periods[lane].whole(),
            first_rise: first_rises[lane].whole(),
        }
    }

    /// The rising edges of all clocks up to each lane's deadline.
    #[inline(always)]
    pub fn rises_by(&self, deadlines: &[T]) -> u64 {
        let mut total = 0u64;
        for clock in 0..self.periods.len() / self.lanes {
            let (periods, first_rises) = self.of(clock);
            let mut rises = 0;
            for ((&deadline, &period), &first) in deadlines.iter().zip(periods).zip(first_rises) {
                rises += ((deadline + period - first) / period).floor().whole();
            }
            total = total.saturating_add(rises);
        }
        total
    }
}
