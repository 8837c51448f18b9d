//! Decides whether a pulse is lost only because random inputs move fast.
//!
//! The design is run again with inputs that move rarely. The pulse is the design's own fault if it is
//! always short, or if it is lost however calm inputs behave: as long levels, as rare high pulses and as
//! rare low ones. So an edge detector before a synchronizer is an error, and a toggle, which only needs
//! its events to be spaced, is not.

use super::monitors::{Covers, Monitors, Sampling};
use super::steering::steer;
use super::survey::Survey;
use crate::base::error::Result;
use crate::flows::check::{Bench, Check, CheckOptions, Rig};
use crate::netlist::Word;
use crate::netlist::structure::InputId;
use crate::sim::RunOptions;

/// The same whatever was asked for, so that a replay of one trial gives the same severity.
const TRIALS: u64 = 64;
/// Periods of the slowest clock between two moves of the inputs, at least.
const PAUSE: u64 = 8;

#[derive(Clone, Copy, PartialEq)]
enum Stimulus {
    Random,
    Levels,
    /// One edge at this level, and otherwise the other.
    Pulses(bool),
}

/// What the trials of one stimulus saw of one lane.
struct Seen {
    changed: bool,
    lost: bool,
    /// One of its two levels never lasted long enough for every receiver.
    always_short: bool,
}

pub(super) struct Calm<'c> {
    pub survey: &'c Survey<'c>,
    pub bench: &'c Bench,
    pub options: &'c CheckOptions,
    pub run: &'c RunOptions,
}

impl Calm<'_> {
    /// For each lane, whether its lost pulses are the design's own.
    pub fn are_own(&self, lanes: &[Sampling]) -> Result<Vec<bool>> {
        let levels = self.watch(Stimulus::Levels, lanes)?;
        let mut own: Vec<bool> = levels
            .iter()
            .map(|seen| seen.changed && (seen.always_short || seen.lost))
            .collect();
        let mut retry =
            |stimulus, wanted: &dyn Fn(&Seen, bool) -> bool, decide: fn(&Seen) -> bool| {
                let open: Vec<usize> = (0..lanes.len())
                    .filter(|&lane| wanted(&levels[lane], own[lane]))
                    .collect();
                let seen = self.watch(
                    stimulus,
                    &open.iter().map(|&lane| lanes[lane]).collect::<Vec<_>>(),
                )?;
                open.into_iter()
                    .zip(seen)
                    .for_each(|(lane, seen)| own[lane] = decide(&seen));
                Ok(())
            };
        for level in [true, false] {
            retry(
                Stimulus::Pulses(level),
                &|seen, own| own && !seen.always_short,
                |seen| seen.lost || !seen.changed,
            )?;
        }
        retry(Stimulus::Random, &|seen, _| !seen.changed, |seen| {
            seen.always_short
        })?;
        Ok(own)
    }

    fn watch(&self, stimulus: Stimulus, lanes: &[Sampling]) -> Result<Vec<Seen>> {
        if lanes.is_empty() {
            return Ok(Vec::new());
        }
        let (survey, rig) = (self.survey, Rig::open(self.bench.clone()));
        let periods = || self.bench.plan.clocks.iter().map(|clock| clock.periods);
        let (fastest, slowest) = (
            periods().map(|p| p.low).min(),
            periods().map(|p| p.high).max(),
        );
        let ratio = (slowest.unwrap_or(1) * self.bench.plan.slowdown)
            .div_ceil(fastest.unwrap_or(1))
            .max(4);
        let mut inputs = Vec::new();
        for (input, port) in (0..).map(InputId).zip(&survey.ports.inputs) {
            if let Some(&(_, _, Some(edge))) = port
                .pieces
                .first()
                .filter(|_| port.is_free && stimulus != Stimulus::Random)
            {
                let net = survey.structure[input].wire.net;
                let drawn = rig.random_like(input, survey.structure.width(net));
                // An even pause would always bring a toggle back to the level that it started at.
                let last = 2 * (PAUSE * ratio / 2 + 1);
                let step = |age| (!Word::equals(age, last)).select(age.wrapping_add(1), 0);
                let moves = rig
                    .register(edge, last.ilog2() as usize + 1, step)
                    .equals(1);
                let value = match stimulus {
                    // A wide input may be a struct or a vector of strobes.
                    Stimulus::Pulses(true) => moves.select(drawn, 0),
                    Stimulus::Pulses(false) => !moves.select(!drawn, 0),
                    _ => rig.register(edge, drawn.width(), |held| moves.select(drawn, held)),
                };
                rig.drive(input, value);
                inputs.push(net);
            }
        }
        if stimulus == Stimulus::Random {
            let sources: Vec<_> = lanes
                .iter()
                .map(|lane| std::slice::from_ref(&lane.source))
                .collect();
            steer(survey, &rig, &sources, false);
        }
        let monitors = Monitors::new(survey, &rig);
        let watch = |&lane: &Sampling| {
            let source = lane.source;
            let lost = monitors.lost_pulse(lane, &inputs).unwrap_or_default();
            (
                monitors.changes([source], None),
                lost,
                monitors.lingers(source, ratio).unwrap_or_default(),
            )
        };
        let watches: Vec<(Covers, Covers, [Covers; 2])> = lanes.iter().map(watch).collect();
        drop(monitors);
        let run = RunOptions {
            trials: TRIALS,
            trial: None,
            ..self.run.clone()
        };
        let hits = Check::from_bench(rig.finish(), self.options, &run)?.count_hits()?;
        let is_hit = |covers: &Covers| hits.edges(covers) > 0;
        let seen = watches.iter().map(|(changed, lost, long)| Seen {
            changed: is_hit(changed),
            lost: is_hit(lost),
            always_short: is_hit(changed) && !long.iter().all(is_hit),
        });
        Ok(seen.collect())
    }
}
