//! What decides a trial's clocks and noise, given its number.

use super::clocks::{ClockPlan, Style};
use super::experiment::{Experiment, Trial};
use super::noise::Noise;
use crate::base::random::Random;
use crate::netlist::{ClockId, Timing};

/// How far a sweep takes clocks that mostly sleep, as measured on the handshake.
const SWEEP_IN_PERIODS: f64 = 0.8;

pub(super) struct Conditions {
    pub seed: u64,
    pub plan: ClockPlan,
    pub timing: Timing,
    pub window: u64,
    /// The longest period, and on such clocks a trial's bound or its end, whichever is later.
    pub slowest: u64,
    pub longest: u64,
}

impl Conditions {
    /// A trial's clock style, and its key to the noise streams.
    pub fn draw(&self, index: u64) -> (Style, Noise) {
        let mut random = Random::new(self.seed, index, 0);
        let noise = Noise(random.word() as u32);
        (self.plan.style(index, &mut random), noise)
    }

    /// A number that grows with the sweeps that a trial is likely to need. Its fastest clock sets them,
    /// unless only the `restless` clocks are sure to stay awake.
    pub fn pace(&self, index: u64, experiment: &dyn Experiment, restless: &[ClockId]) -> u64 {
        let (style, clocks) = (self.draw(index).0, 0..self.plan.specs.len());
        let periods = Vec::from_iter(clocks.map(|clock| self.plan.schedule(style, clock).period));
        let fastest = periods.iter().copied().min().unwrap_or(1);
        let step = restless.iter().map(|clock| periods[clock.0]).min();
        let step = step.map_or(fastest, |step| {
            let rates: f64 = periods.iter().map(|&period| 1.0 / period as f64).sum();
            let harmonic_mean = periods.len() as f64 / rates;
            step.min((SWEEP_IN_PERIODS * harmonic_mean) as u64)
                .max(fastest)
        });
        experiment.likely_length(&periods).saturating_mul(256) / step
    }

    pub fn trial(&self, index: u64, style: Style, bound: u64, slowest: u64) -> Trial<'_> {
        Trial {
            index,
            random: Random::new(self.seed, index, 1),
            bound,
            slowest,
            plan: &self.plan,
            style,
        }
    }
}
