//! Takes a block of trials from their draws to their verdicts, one trial a lane.

use super::compile::power_up;
use super::execute::State;
use super::lanes::Lanes;
use super::noise::Stamp;
use super::periods::Periods;
use super::program::{CONSTANTS, Place, PowerUp, Program};
use super::sweep::Sweep;
use super::times;
use crate::netlist::Memory;
use crate::sim::experiment::{Experiment, Observation, Setup, Sighting, Verdict};
use crate::sim::noise::Stream;
use crate::sim::options::Progress;
use crate::sim::runner::Runner;
use crate::sim::tally::{Tally, add_up};
use num_bigint::BigUint;
use std::ops::Range;

pub(super) struct Block<'p, L> {
    program: &'p Program,
    state: State<L>,
    sweep: Sweep<L>,
    periods: Periods,
    /// One for each lane in use.
    setups: Vec<Setup>,
}

impl<'p, L: Lanes> Block<'p, L> {
    pub fn new(program: &'p Program) -> Self {
        let mut planes: Vec<L> = (0..=u8::MAX).map(L::splat).collect();
        planes.resize(program.planes, L::zero());
        let state = State {
            planes,
            cells: vec![L::zero(); program.memory_planes],
            keys: Stamp::new([L::zero(); 4]),
            in_use: L::zero(),
            sightings: Vec::new(),
            sighting_counts: Vec::new(),
            torn_counts: Vec::new(),
            scratch: vec![0; L::COUNT],
        };
        Self {
            program,
            state,
            sweep: Sweep::new(),
            periods: Periods::default(),
            setups: Vec::new(),
        }
    }

    /// Runs up to a lane count of trials, as a [`Worker`](super::Worker) does.
    pub fn run(
        &mut self,
        runner: &Runner<impl Experiment + ?Sized>,
        trials: Range<u64>,
        tally: &mut Tally,
        progress: &Progress,
    ) -> Option<Verdict> {
        self.draw(runner, trials.clone());
        L::vectorized(
            #[inline(always)]
            || self.start_clocks(runner.window),
        );
        L::vectorized(
            #[inline(always)]
            || self.power_up(&runner.design.logic().memories),
        );
        self.load_setups();

        self.state.torn_counts = vec![0; tally.torn.len()];
        self.state.sighting_counts = vec![0; tally.sightings.len()];
        if self.setups.iter().any(|setup| setup.disturbance.is_some()) {
            self.run_until(disturbed_at, progress)?;
            self.disturb();
        }
        self.run_until(|setup| setup.quiet_after, progress)?;
        self.sweep.stirred = L::zero();
        self.run_until(|setup| setup.end, progress)?;
        add_up(&mut tally.torn, &self.state.torn_counts);
        add_up(&mut tally.sightings, &self.state.sighting_counts);

        let (mut seen, mut verdict) = (Observation::default(), Verdict::default());
        let mut deadlines = Vec::with_capacity(L::COUNT);
        for (lane, (trial, setup)) in trials.zip(&self.setups).enumerate() {
            self.observe(lane, &mut seen);
            verdict = runner.experiment.judge(setup, &seen);
            tally.record(trial, &verdict);
            deadlines.push(verdict.deadline as f64);
        }
        let edges = L::vectorized(
            #[inline(always)]
            || self.periods.rises_by(&deadlines),
        );
        tally.edges = tally.edges.saturating_add(edges);
        Some(verdict)
    }

    fn draw(&mut self, runner: &Runner<impl Experiment + ?Sized>, trials: Range<u64>) {
        let mut keys = [L::zero(); 4];
        self.state.in_use = L::zero();
        self.periods.styles.resize(L::COUNT, Default::default());
        for (lane, trial) in trials.clone().enumerate() {
            let (style, noise) = runner.draw(trial);
            self.periods.styles[lane] = style;
            self.state.in_use.bytes_mut()[lane] = 255;
            keys.iter_mut()
                .zip(noise.0.to_le_bytes())
                .for_each(|(plane, byte)| plane.bytes_mut()[lane] = byte);
        }
        self.state.keys = Stamp::new(keys);
        let periods = &mut self.periods;
        L::vectorized(
            #[inline(always)]
            || periods.draw(&runner.plan, &runner.timing, runner.window),
        );
        self.setups.clear();
        self.setups.extend(trials.enumerate().map(|(lane, index)| {
            let (bound, slowest) = (periods.bounds[lane] as u64, periods.slowest[lane] as u64);
            runner
                .experiment
                .setup(&mut runner.trial(index, periods.styles[lane], bound, slowest))
        }));
    }

    #[inline(always)]
    fn start_clocks(&mut self, window: u64) {
        let resumed = |setup: &Setup| Some(setup.disturbance.as_ref()?.pause?.1);
        let latest = self
            .setups
            .iter()
            .map(|setup| setup.end.max(resumed(setup).unwrap_or(0)))
            .max();
        let slowest = self
            .periods
            .slowest
            .iter()
            .fold(0, |slowest, &period| slowest.max(period as u64));
        // A pending edge is at most a period past the end, or a period and a half past time 0.
        let digits = times::digits_for(latest.unwrap_or(0).max(slowest / 2) + slowest);
        self.sweep.reset(self.program, digits, window, slowest);
        self.state.sightings.clear();
        self.state
            .sightings
            .resize(2 * digits * self.program.probes, L::zero());
        let mut first_falls = Vec::new();
        for (index, unit) in self.program.units.iter().enumerate() {
            let (periods, mut firsts) = self.periods.of(unit.trigger.clock.0);
            if unit.trigger.falling {
                first_falls.clear();
                first_falls.extend(
                    firsts
                        .iter()
                        .zip(periods)
                        .map(|(rise, period)| rise + (period / 2.0).floor()),
                );
                firsts = &first_falls;
            }
            let (own, scratch) = (
                index * digits..(index + 1) * digits,
                &mut self.state.scratch,
            );
            times::set_all(&mut self.sweep.periods[own.clone()], periods, scratch);
            times::set_all(&mut self.sweep.next[own], firsts, scratch);
        }
    }

    #[inline(always)]
    fn power_up(&mut self, memories: &[Memory]) {
        let (program, keys) = (self.program, &self.state.keys);
        let planes = &mut self.state.planes[CONSTANTS as usize..][..program.power_up.len()];
        for ((planes, rules), &salt) in planes
            .chunks_mut(2)
            .zip(program.power_up.chunks(2))
            .zip(&program.power_up_salts)
        {
            for ((plane, rule), noise) in planes.iter_mut().zip(rules).zip(keys.pair(salt)) {
                *plane = powered(noise, *rule);
            }
        }
        for (index, (memory, place)) in memories.iter().zip(&program.memories).enumerate() {
            let cells =
                &mut self.state.cells[place.first_plane..][..place.words * place.word_bytes];
            if self
                .setups
                .iter()
                .all(|setup| setup.tables.iter().any(|table| table.0 == index))
            {
                continue;
            }
            let rules = (0..place.words)
                .flat_map(|word| power_up(memory.width, memory.initial.get(word), false));
            let mut noise = [L::zero(); 2];
            for (byte, (cell, rule)) in cells.iter_mut().zip(rules).enumerate() {
                if byte % 2 == 0 {
                    noise = keys.pair(Stream::Memory(index).salt(byte / 2));
                }
                *cell = powered(noise[byte % 2], rule);
            }
        }
    }

    fn load_setups(&mut self) {
        for (lane, setup) in self.setups.iter().enumerate() {
            for (&place, value) in self.program.inputs.iter().zip(&setup.inputs) {
                store(
                    &mut self.state.planes,
                    Place {
                        flips: None,
                        ..place
                    },
                    lane,
                    value,
                );
            }
            for (memory, words) in &setup.tables {
                let place = &self.program.memories[*memory];
                let cells =
                    &mut self.state.cells[place.first_plane..][..place.words * place.word_bytes];
                let bytes = words.bytes.iter().copied();
                for (cell, byte) in cells.iter_mut().zip(bytes.chain(std::iter::repeat(0))) {
                    cell.bytes_mut()[lane] = byte;
                }
            }
        }
    }

    /// `None` if it was stopped first.
    fn run_until(&mut self, limit: fn(&Setup) -> u64, progress: &Progress) -> Option<()> {
        let digits = &mut self.sweep.limit[..self.sweep.digits];
        digits.fill(L::zero());
        self.setups
            .iter()
            .enumerate()
            .for_each(|(lane, setup)| times::set(digits, lane, limit(setup)));
        while !self.sweep.run(self.program, &mut self.state) {
            if progress.is_stopped() {
                return None;
            }
        }
        Some(())
    }

    fn disturb(&mut self) {
        let (program, digits, sweep) = (self.program, self.sweep.digits, &mut self.sweep);
        sweep.wake_all(program);
        for (lane, setup) in self.setups.iter().enumerate() {
            for (unit, next) in program.units.iter().zip(sweep.next.chunks_mut(digits)) {
                let clock = self.periods.schedule(unit.trigger.clock.0, lane);
                times::set(
                    next,
                    lane,
                    setup.edge_after(clock, disturbed_at(setup), unit.trigger),
                );
            }
            let Some(disturbance) = &setup.disturbance else {
                continue;
            };
            for (&place, value) in program
                .inputs
                .iter()
                .zip(disturbance.inputs.iter().flatten())
            {
                store(&mut self.state.planes, place, lane, value);
                if place.flips.is_some() {
                    let arrived = &mut sweep.arrived[program.units.len() * digits..];
                    times::set(arrived, lane, disturbance.time + sweep.window);
                }
            }
            for &(register, bit) in &disturbance.flips {
                let Place { slot, width, .. } = program.registers[register];
                let flipped = if width == 1 { 255 } else { 1 << (bit % 8) };
                self.state.planes[slot as usize + bit / 8].bytes_mut()[lane] ^= flipped;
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

fn disturbed_at(setup: &Setup) -> u64 {
    setup
        .disturbance
        .as_ref()
        .map_or(0, |disturbance| disturbance.time)
}

#[inline(always)]
fn powered<L: Lanes>(noise: L, rule: PowerUp) -> L {
    let value = noise.and(L::splat(rule.keep)).or(L::splat(rule.set));
    if rule.as_mask {
        L::zero().sub(value)
    } else {
        value
    }
}

/// Sets one lane of an input, and logs the flipped bits if the place has a log.
fn store<L: Lanes>(planes: &mut [L], place: Place, lane: usize, value: &BigUint) {
    let mut digits = value.iter_u64_digits();
    let mut digit = 0;
    for index in 0..place.width.div_ceil(8) {
        digit = if index % 8 == 0 {
            digits.next().unwrap_or(0)
        } else {
            digit >> 8
        };
        let byte = if place.width == 1 {
            (digit as u8).wrapping_neg()
        } else {
            digit as u8
        };
        let old = std::mem::replace(
            &mut planes[place.slot as usize + index].bytes_mut()[lane],
            byte,
        );
        if let Some(flips) = place.flips {
            planes[flips as usize + index].bytes_mut()[lane] = old ^ byte;
        }
    }
}
