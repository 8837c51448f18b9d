//! Takes a block of trials from their draws to their verdicts, an edge at a time.
//!
//! The domains are visited in order, again and again, and each fires in the lanes where it is its turn.
//! A lane of a part *sleeps* while it would not change and nothing that it reads has.

use super::compile::{Program, Unit};
use super::datapath::Slices;
use super::times;
use super::transpose::{Plane, Slice, from_mask, get, only};
use super::turns::Turns;
use crate::sim::engine::batch::Batch;
use crate::sim::engine::lanes::Lanes;
use crate::sim::engine::real::Real;
use crate::sim::engine::{Halt, Outcome, Subject, Worker};
use crate::sim::experiment::{Observation, Setup};
use crate::sim::run::options::Progress;
use crate::sim::run::tally::{Tally, add_up};

/// Asking whether the block has finished costs a good part of a sweep.
const SWEEPS_BETWEEN_CHECKS: usize = 16;
/// So many edges of a domain at a time are known to be within the limit.
const SAFE_EDGES: u64 = 32;

pub(in crate::sim::engine) struct Block<'p, S> {
    subject: Subject<'p>,
    program: &'p Program,
    batch: Batch<f64>,
    turns: Turns<S>,
    slices: Slices<'p, S>,
    /// The lanes that hold a trial.
    in_use: S,
    /// No edge later than this fires. One that is before `early` is `SAFE_EDGES` or more short of it.
    limit: Vec<S>,
    early: Vec<S>,
    /// For each domain, the edges that are sure to be within the limit in every lane.
    safe_edges: Vec<u64>,
    aftermath: Option<Aftermath<S>>,
}

/// What a disturbance leaves to the edges after it.
struct Aftermath<S> {
    /// The last time at which the new inputs may be late.
    inputs_arrive: Vec<S>,
    /// For each domain, the lanes in which its clock is paused; and the last time that it is.
    paused: Vec<S>,
    pause_ends: Vec<S>,
}

impl<S: Slice> Worker for Block<'_, S> {
    fn run(&mut self, trials: &[u64], tally: &mut Tally, progress: &Progress) -> Outcome {
        self.batch.draw::<Plane<S>>(self.subject, trials);
        self.start();
        if self.batch.is_disturbed() {
            self.run_until(Setup::disturbed_at, progress)?;
            self.disturb();
        }
        self.run_until(|setup| setup.quiet_after, progress)?;
        *self.slices.stirred() = S::zero();
        self.run_until(|setup| setup.end, progress)?;
        self.slices.count_last_tears();
        let (stirred, services) = (*self.slices.stirred(), &self.slices.services);
        add_up(&mut tally.torn, &services.torn_counts);
        add_up(&mut tally.sightings, &services.sightings.counts);
        let observe = |lane, seen: &mut Observation| {
            seen.restless = get(&[stirred], lane) == 1;
            seen.probes.clear();
            seen.probes.extend(services.sightings.of_lane(lane));
        };
        Ok(self.batch.judge::<Plane<S>>(self.subject, tally, observe))
    }
}

impl<'p, S: Slice> Block<'p, S> {
    pub fn new(subject: Subject<'p>, program: &'p Program) -> Self {
        Self {
            subject,
            program,
            batch: Batch::default(),
            turns: Turns::new(subject.design, subject.conditions.window),
            slices: Slices::new(subject.design, program),
            in_use: S::zero(),
            limit: Vec::new(),
            early: Vec::new(),
            safe_edges: vec![0; subject.design.domains.len()],
            aftermath: None,
        }
    }

    fn start(&mut self) {
        let (setups, periods) = (&self.batch.setups, &self.batch.periods);
        let end = setups.iter().map(|setup| setup.end).max().unwrap_or(0);
        let slowest = periods.slowest[..setups.len()].iter().map(|at| at.whole());
        self.turns.reset(end, slowest.max().unwrap_or(0));
        let mut falls = Vec::new();
        for (index, domain) in self.subject.design.domains.iter().enumerate() {
            let (periods, firsts) = periods.edges(domain.trigger, &mut falls);
            self.turns.set_period(index, |lane| periods[lane].whole());
            self.turns.set_next(index, |lane| firsts[lane].whole());
        }
        (self.in_use, self.aftermath) = (from_mask::<S>(&Plane::<S>::first(setups.len())), None);
        self.slices.hazards()[self.program.units.len()] = [S::zero(); 2];
        self.slices.power_up(&self.batch, self.turns.long);
        self.wake_all();
    }

    fn wake_all(&mut self) {
        for unit in &self.program.units {
            self.slices.awake(unit).fill(self.in_use);
        }
    }

    /// A time for each trial, which may be no later than a period past its end.
    fn times(&self, time: impl Fn(&Setup) -> u64) -> Vec<S> {
        let mut slices = vec![S::zero(); self.turns.long];
        let setups = &self.batch.setups;
        times::set(&mut slices, |lane| setups.get(lane).map_or(0, &time));
        slices
    }

    fn run_until(&mut self, limit: fn(&Setup) -> u64, progress: &Progress) -> Result<(), Halt> {
        self.limit = self.times(limit);
        // A stride is less than two of the slowest periods.
        let margin = SAFE_EDGES.saturating_mul(2 * self.turns.slowest);
        self.early = self.times(|setup| limit(setup).saturating_sub(margin));
        self.safe_edges.fill(0);
        while S::vectorized(
            #[inline(always)]
            || self.sweep(),
        ) {
            if progress.is_stopped() {
                return Err(Halt::Stopped);
            }
        }
        Ok(())
    }

    /// Whether any lane is awake before its limit.
    #[inline(always)]
    fn is_unfinished(&mut self) -> bool {
        for (domain, unit) in self.program.units.iter().enumerate() {
            let past = times::before(&self.limit, self.turns.next(domain));
            for lanes in self.slices.awake(unit) {
                if lanes.without(past).any() {
                    return true;
                }
            }
        }
        false
    }

    /// Runs the lanes on for a while, unless they have finished.
    #[inline(always)]
    fn sweep(&mut self) -> bool {
        if !self.is_unfinished() {
            return false;
        }
        for _ in 0..SWEEPS_BETWEEN_CHECKS {
            for &domain in &self.program.visits {
                self.step(domain, &self.program.units[domain]);
            }
        }
        true
    }

    /// Fires a domain wherever it can.
    #[inline(always)]
    fn step(&mut self, domain: usize, unit: &Unit) {
        let turn = (self.turns).ready(domain, &unit.watches, self.slices.hazards());
        let firing = self.due(domain).and(turn.ready);
        if !firing.any() {
            return;
        }
        let (time, mut ticking) = (self.turns.next(domain), firing);
        if let Some(after) = &self.aftermath {
            let late = firing.without(times::before(&after.inputs_arrive, time));
            self.slices.hazards()[self.program.units.len()] = [S::zero(), late];
            let resumed = times::before(&after.pause_ends, time);
            ticking = firing.without(after.paused[domain].without(resumed));
        }
        let moved = self.slices.evaluate(unit, time, ticking);
        let mut asleep = firing;
        for &awake in &*self.slices.awake(unit) {
            asleep = asleep.without(awake);
        }
        let strides = [
            turn.may_stride[0].and(asleep),
            turn.may_stride[1].and(asleep),
        ];
        self.turns.advance(domain, firing, strides, moved);
    }

    /// The lanes in which a domain's next edge is within the limit.
    #[inline(always)]
    fn due(&mut self, domain: usize) -> S {
        let safe_edges = &mut self.safe_edges[domain];
        if *safe_edges == 0 {
            let time = self.turns.next(domain);
            if self.in_use.without(times::before(time, &self.early)).any() {
                return self.in_use.without(times::before(&self.limit, time));
            }
            *safe_edges = SAFE_EDGES;
        }
        *safe_edges -= 1;
        self.in_use
    }

    fn disturb(&mut self) {
        let (setups, design) = (&self.batch.setups, self.subject.design);
        self.slices.change_inputs(setups);
        let pause = |setup: &Setup| setup.disturbance.as_ref()?.pause;
        let mut paused = vec![S::zero(); design.logic().clock_count()];
        for (lane, setup) in setups.iter().enumerate() {
            for &(register, bit) in setup.disturbance.iter().flat_map(|it| &it.flips) {
                self.slices.flip(lane, register, bit);
            }
            if let Some((clock, _)) = pause(setup) {
                paused[clock.0] = paused[clock.0].or(only(lane));
            }
        }
        // A lane that sleeps everywhere has stopped short of the disturbance.
        for (index, domain) in design.domains.iter().enumerate() {
            self.turns.set_next(index, |lane| {
                let clock = self.batch.periods.schedule(domain.trigger.clock.0, lane);
                let time = setups.get(lane).map_or(0, Setup::disturbed_at);
                clock.edge_after(time, domain.trigger.falling)
            });
        }
        let (window, domains) = (self.subject.conditions.window, design.domains.iter());
        self.aftermath = Some(Aftermath {
            inputs_arrive: self.times(|setup| setup.disturbed_at() + window),
            paused: domains.map(|at| paused[at.trigger.clock.0]).collect(),
            pause_ends: self.times(|setup| pause(setup).map_or(0, |it| it.1.min(setup.end))),
        });
        self.wake_all();
    }
}
