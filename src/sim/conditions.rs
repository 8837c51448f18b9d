//! What decides a trial's clocks and noise, given its number.

use super::clocks::{ClockPlan, Style};
use super::experiment::{Experiment, Trial};
use super::noise::Noise;
use crate::base::random::Random;
use crate::netlist::Timing;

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

    /// A number that grows with the edges that a trial's fastest clock is likely to need.
    pub fn pace(&self, index: u64, experiment: &dyn Experiment) -> u64 {
        let style = self.draw(index).0;
        let periods =
            (0..self.plan.specs.len()).map(|clock| self.plan.schedule(style, clock).period);
        let (fastest, slowest) = periods.fold((u64::MAX, 0), |(fastest, slowest), period| {
            (fastest.min(period), slowest.max(period))
        });
        let length = experiment.likely_length(&self.trial(index, style, 0, slowest));
        length.saturating_mul(256) / fastest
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
