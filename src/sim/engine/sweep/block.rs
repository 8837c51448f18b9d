//! Takes a block of trials from their draws to their verdicts, an edge at a time.

use super::bytes::BytePlanes;
use super::compile::Program;
use super::turns::Sweep;
use crate::sim::engine::batch::Batch;
use crate::sim::engine::execute::State;
use crate::sim::engine::lanes::Lanes;
use crate::sim::engine::{Halt, Outcome, Subject, Worker, times};
use crate::sim::experiment::{Observation, Setup, Sighting};
use crate::sim::run::options::Progress;
use crate::sim::run::tally::Tally;

pub(in crate::sim::engine) struct Block<'p, L> {
    subject: Subject<'p>,
    datapath: BytePlanes<'p>,
    state: State<L>,
    sweep: Sweep<L>,
    batch: Batch<f64>,
}

impl<L: Lanes> Worker for Block<'_, L> {
    fn run(&mut self, trials: &[u64], tally: &mut Tally, progress: &Progress) -> Outcome {
        self.batch.draw::<L>(self.subject, trials);
        self.sweep.keys.set(self.batch.keys());
        self.sweep.in_use = L::first(self.batch.setups.len());
        L::vectorized(
            #[inline(always)]
            || self.start_clocks(self.subject.conditions.window),
        );
        self.datapath
            .power_up(&mut self.state, &self.sweep.keys, &self.batch.setups);

        self.state.clear_counts(tally);
        if self.batch.is_disturbed() {
            self.run_until(Setup::disturbed_at, progress)?;
            self.disturb();
        }
        self.run_until(|setup| setup.quiet_after, progress)?;
        self.sweep.stirred = L::zero();
        self.run_until(|setup| setup.end, progress)?;
        self.state.add_counts(tally);
        let observe = |lane, seen: &mut _| self.observe(lane, seen);
        Ok(self.batch.judge::<L>(self.subject, tally, observe))
    }
}

impl<'p, L: Lanes> Block<'p, L> {
    pub fn new(subject: Subject<'p>, program: &'p Program) -> Self {
        let design = subject.design;
        Self {
            subject,
            state: State::new(program.planes, program.layout.memory_planes),
            datapath: BytePlanes { design, program },
            sweep: Sweep::new(),
            batch: Batch::default(),
        }
    }

    #[inline(always)]
    fn start_clocks(&mut self, window: u64) {
        let resumed = |setup: &Setup| Some(setup.disturbance.as_ref()?.pause?.1);
        let latest = self
            .batch
            .setups
            .iter()
            .map(|setup| setup.end.max(resumed(setup).unwrap_or(0)))
            .max();
        let slowest = self
            .batch
            .periods
            .slowest
            .iter()
            .fold(0, |slowest, &period| slowest.max(period as u64));
        // A pending edge is at most a period past the end, or a period and a half past time 0.
        let digits = times::digits_for(latest.unwrap_or(0).max(slowest / 2) + slowest);
        self.sweep
            .reset(&self.datapath.program.turns, digits, window, slowest);
        self.state.sightings.clear();
        self.state.sightings.resize(
            2 * digits * self.subject.design.logic().probes.len(),
            L::zero(),
        );
        let mut first_falls = Vec::new();
        for (index, unit) in self.datapath.program.turns.units.iter().enumerate() {
            let (periods, firsts) = self.batch.periods.edges(unit.trigger, &mut first_falls);
            let (own, scratch) = (
                index * digits..(index + 1) * digits,
                &mut self.state.scratch,
            );
            times::set_all(&mut self.sweep.periods[own.clone()], periods, scratch);
            times::set_all(&mut self.sweep.next[own], firsts, scratch);
        }
    }

    fn run_until(&mut self, limit: fn(&Setup) -> u64, progress: &Progress) -> Result<(), Halt> {
        let digits = &mut self.sweep.limit[..self.sweep.digits];
        digits.fill(L::zero());
        self.batch
            .setups
            .iter()
            .enumerate()
            .for_each(|(lane, setup)| times::set(digits, lane, limit(setup)));
        while !self.sweep.run(self.datapath, &mut self.state) {
            if progress.is_stopped() {
                return Err(Halt::Stopped);
            }
        }
        Ok(())
    }

    fn disturb(&mut self) {
        self.datapath
            .change_inputs(&mut self.state, &self.batch.setups);
        let (program, digits, sweep) = (
            &self.datapath.program.turns,
            self.sweep.digits,
            &mut self.sweep,
        );
        sweep.wake_all(program);
        for (lane, setup) in self.batch.setups.iter().enumerate() {
            for (unit, next) in program.units.iter().zip(sweep.next.chunks_mut(digits)) {
                let clock = self.batch.periods.schedule(unit.trigger.clock.0, lane);
                times::set(
                    next,
                    lane,
                    setup.edge_after(clock, setup.disturbed_at(), unit.trigger),
                );
            }
            let Some(disturbance) = &setup.disturbance else {
                continue;
            };
            if disturbance.inputs.is_some() && sweep.window > 0 {
                let arrived = &mut sweep.arrived[program.units.len() * digits..];
                times::set(arrived, lane, disturbance.time + sweep.window);
            }
            for &(register, bit) in &disturbance.flips {
                self.datapath.flip(&mut self.state, lane, register, bit);
            }
        }
    }

    fn observe(&self, lane: usize, seen: &mut Observation) {
        seen.restless = self.sweep.stirred.bytes()[lane] != 0;
        seen.probes.clear();
        seen.probes.extend(
            self.state
                .sightings
                .chunks(2 * self.sweep.digits)
                .map(|digits| {
                    let (first, last) = digits.split_at(self.sweep.digits);
                    let (first, last) = (times::get(first, lane), times::get(last, lane));
                    (first > 0).then_some(Sighting { first, last })
                }),
        );
    }
}
