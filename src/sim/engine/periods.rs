//! The clocks of a block of trials, worked out a clock at a time across the lanes.

use crate::netlist::Timing;
use crate::sim::clocks::{ClockPlan, Schedule, Spec, Style};

/// Each list has a row of `lanes` values for each clock, visit or field.
#[derive(Default)]
pub(super) struct Periods {
    lanes: usize,
    pub styles: Vec<Style>,
    periods: Vec<f64>,
    first_rises: Vec<f64>,
    settled: Vec<f64>,
    pub bounds: Vec<f64>,
    pub slowest: Vec<f64>,
}

/// `f64::max` also handles NaN, which keeps it from being one instruction.
#[inline(always)]
fn raise(target: &mut f64, value: f64) {
    *target = if value > *target { value } else { *target };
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

    /// If every style is `independent`, most of the arithmetic folds away.
    #[inline(always)]
    fn draw(&self, spec: Spec, independent: bool, periods: &mut [f64], first_rises: &mut [f64]) {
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
        if independent {
            for lane in 0..lanes {
                let style = Style::independent([key0[lane], key1[lane]]);
                (periods[lane], first_rises[lane]) = style.draw(spec);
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
            (periods[lane], first_rises[lane]) = style.draw(spec);
        }
    }
}

impl Periods {
    /// Draws every clock for `styles`, and finds each lane's bound and slowest period.
    #[inline(always)]
    pub fn draw(&mut self, plan: &ClockPlan, timing: &Timing, window: u64) {
        let lanes = self.styles.len();
        self.lanes = lanes;
        self.periods.resize(plan.specs.len() * lanes, 0.0);
        self.first_rises.resize(plan.specs.len() * lanes, 0.0);
        self.slowest = vec![0.0; lanes];
        let fields = Fields::of(&self.styles);
        let independent =
            (self.styles.iter()).all(|style| *style == Style::independent(style.keys));
        for (clock, &spec) in plan.specs.iter().enumerate() {
            let periods = &mut self.periods[clock * lanes..][..lanes];
            let first_rises = &mut self.first_rises[clock * lanes..][..lanes];
            fields.draw(spec, independent, periods, first_rises);
            for (slowest, &period) in self.slowest.iter_mut().zip(&*periods) {
                raise(slowest, period);
            }
        }
        self.find_bounds(timing, window as f64);
    }

    /// `Timing::bound`, for every lane.
    #[inline(always)]
    fn find_bounds(&mut self, timing: &Timing, window: f64) {
        let lanes = self.lanes;
        // Row 0 stands for the operands.
        self.settled.resize((timing.visits.len() + 1) * lanes, 0.0);
        self.bounds = vec![0.0; lanes];
        for (index, visit) in timing.visits.iter().enumerate() {
            let periods = &self.periods[visit.clock.0 * lanes..][..lanes];
            let (earlier, settled) =
                self.settled[..(index + 2) * lanes].split_at_mut((index + 1) * lanes);
            settled.copy_from_slice(periods);
            for &(source, stages) in &visit.reads {
                let source = &earlier[source.map_or(0, |source| source + 1) * lanes..][..lanes];
                let (edges, delay) = (stages as f64 + 1.0, if stages > 0 { window } else { 0.0 });
                for ((settled, source), period) in settled.iter_mut().zip(source).zip(periods) {
                    raise(settled, source + period * edges + delay);
                }
            }
            for (bound, &settled) in self.bounds.iter_mut().zip(&*settled) {
                raise(bound, settled);
            }
        }
    }

    /// A clock's periods and first rises.
    #[inline(always)]
    pub fn of(&self, clock: usize) -> (&[f64], &[f64]) {
        let row = clock * self.lanes..(clock + 1) * self.lanes;
        (&self.periods[row.clone()], &self.first_rises[row])
    }

    pub fn schedule(&self, clock: usize, lane: usize) -> Schedule {
        let (periods, first_rises) = self.of(clock);
        Schedule {
            period: periods[lane] as u64,
            first_rise: first_rises[lane] as u64,
        }
    }

    /// The rising edges of all clocks up to each lane's deadline.
    #[inline(always)]
    pub fn rises_by(&self, deadlines: &[f64]) -> u64 {
        let mut rises = vec![0.0; deadlines.len()];
        for clock in 0..self.periods.len() / self.lanes {
            let (periods, first_rises) = self.of(clock);
            for (((rises, deadline), period), first) in rises
                .iter_mut()
                .zip(deadlines)
                .zip(periods)
                .zip(first_rises)
            {
                *rises += ((deadline + period - first) / period).floor();
            }
        }
        rises
            .iter()
            .fold(0, |total, &rises| total.saturating_add(rises as u64))
    }
}
