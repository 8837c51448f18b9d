//! Runs an experiment's trials on every core, and adds up the verdicts.

use super::clocks::{ClockPlan, Style};
use super::design::Design;
use super::engine::{Program, Shape, Vectors, Worker};
use super::experiment::{Experiment, Trial, Verdict};
use super::noise::{Noise, Random};
use super::options::{Progress, RunOptions};
use super::tally::Tally;
use super::trace::Trace;
use crate::error::{Result, refuse};
use crate::limits;
use crate::netlist::Timing;
use crate::quantity::{Time, TimeRange};
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

/// A design, an experiment on it, and the conditions to run it under.
pub(crate) struct Runner<E: ?Sized> {
    pub design: Arc<Design>,
    pub options: RunOptions,
    pub window: u64,
    pub(super) plan: ClockPlan,
    pub(super) timing: Timing,
    vectors: Vectors,
    /// Compiled when first needed; `None` if the design is too large for the engine.
    program: OnceLock<Option<Program>>,
    pub experiment: Box<E>,
}

impl<E: Experiment + ?Sized> Runner<E> {
    /// `ranges` has each clock's range of periods. `timing` may be empty.
    pub fn new(
        design: Arc<Design>,
        timing: Timing,
        ranges: &[TimeRange],
        options: &RunOptions,
        experiment: Box<E>,
    ) -> Result<Self> {
        options.trial_range()?;
        options.thread_count()?;
        let window = options.window_for(shortest_period(ranges, options))?;
        let plan = ClockPlan::new(&design, options.clocking, ranges);
        let runner = Self {
            design,
            options: options.clone(),
            window,
            plan,
            timing,
            vectors: Vectors::from_environment()?,
            program: OnceLock::new(),
            experiment,
        };
        // The longest trial has the slowest clocks.
        let slowest = ranges.iter().map(|range| range.high).max().unwrap_or(0);
        let bound = runner.timing.bound(|clock| ranges[clock.0].high, window);
        let style = Style {
            places: [1.0; 2],
            ..Style::default()
        };
        let longest = || {
            runner
                .experiment
                .setup(&mut runner.trial(0, style, bound, slowest))
                .end
        };
        if bound > limits::TIME || longest() > limits::TIME {
            refuse!(
                "with periods up to {} a trial could last longer than the limit of about 1125s; \
                 use shorter periods or a shorter trial",
                Time(slowest)
            );
        }
        Ok(runner)
    }

    /// A trial's clock style, and its key to the noise streams.
    pub(super) fn draw(&self, index: u64) -> (Style, Noise) {
        let mut random = Random::new(self.options.seed, index, 0);
        let noise = Noise(random.word() as u32);
        (self.plan.style(index, &mut random), noise)
    }

    pub(super) fn trial(&self, index: u64, style: Style, bound: u64, slowest: u64) -> Trial<'_> {
        let random = Random::new(self.options.seed, index, 1);
        Trial {
            index,
            random,
            bound,
            slowest,
            plan: &self.plan,
            style,
        }
    }

    /// One trial, ready to replay. Its subject is the top's first instance, if there is one.
    pub fn trace(&self, index: u64) -> Trace {
        let (style, noise) = self.draw(index);
        let clocks: Vec<_> = (0..self.plan.specs.len())
            .map(|c| self.plan.schedule(style, c))
            .collect();
        let bound = self
            .timing
            .bound(|clock| clocks[clock.0].period, self.window);
        let slowest = clocks.iter().map(|clock| clock.period).max().unwrap_or(0);
        let setup = self
            .experiment
            .setup(&mut self.trial(index, style, bound, slowest));
        Trace {
            design: self.design.clone(),
            subject: usize::from(self.design.flat.scopes.len() > 1),
            trial: index,
            clocks,
            shown_until: setup.end,
            progress: self.options.progress.clone(),
            setup,
            noise,
            window: self.window,
        }
    }

    /// One trial on the plain evaluator, added to `tally`.
    fn run_plainly(&self, index: u64, tally: &mut Tally) -> Verdict {
        let trace = self.trace(index);
        let (_, seen) = trace.run(u64::MAX, |instant| {
            instant
                .edges
                .torn
                .iter()
                .for_each(|torn| tally.torn[torn.crossing] += 1);
            instant
                .edges
                .probes
                .iter()
                .for_each(|&probe| tally.sightings[probe] += 1);
        });
        let verdict = self.experiment.judge(&trace.setup, &seen);
        let edges = trace
            .clocks
            .iter()
            .map(|clock| clock.rises_by(verdict.deadline));
        tally.edges = edges.fold(tally.edges, u64::saturating_add);
        tally.record(index, &verdict);
        verdict
    }

    /// The verdict on one trial.
    pub fn verdict(&self, index: u64) -> Verdict {
        let shape = self
            .program()
            .map(|program| Shape::best(program, self.vectors, 1, 1));
        let verdict = self.worker(shape)(
            index..index + 1,
            &mut self.empty_tally(),
            &Progress::default(),
        );
        verdict.expect("nothing can stop it")
    }

    fn program(&self) -> Option<&Program> {
        let compile = || {
            Program::compile(
                &self.design,
                self.window > 0,
                self.experiment.changes_inputs(),
            )
        };
        self.program.get_or_init(compile).as_ref()
    }

    /// With no shape, the worker is the plain evaluator and takes one trial at a time.
    fn worker(&self, shape: Option<Shape>) -> Worker<'_> {
        match shape.zip(self.program()) {
            Some((shape, program)) => shape.worker(self, program),
            None => Box::new(|trials, tally, _| Some(self.run_plainly(trials.start, tally))),
        }
    }

    pub(super) fn empty_tally(&self) -> Tally {
        let (torn, sightings) = (
            self.design.crossings.len(),
            self.design.logic().probes.len(),
        );
        Tally {
            torn: vec![0; torn],
            sightings: vec![0; sightings],
            ..Tally::default()
        }
    }

    /// Runs the trials that the options ask for. If stopped, it reports those that it finished.
    pub fn run(&self) -> Result<Tally> {
        let trials = self.options.trial_range()?;
        let threads = self.options.thread_count()?;
        let count = trials.end - trials.start;
        Ok(self.run_as(
            self.program()
                .map(|program| Shape::best(program, self.vectors, count, threads)),
            trials,
            threads,
        ))
    }

    /// Hands out blocks of trials in order. Each thread makes one worker and gives it many blocks.
    pub(super) fn run_as(&self, shape: Option<Shape>, trials: Range<u64>, threads: usize) -> Tally {
        self.options.progress.begin(trials.end - trials.start);
        let block = shape.map_or(1, Shape::lanes);
        let blocks = (trials.end - trials.start).div_ceil(block);
        let (taken, progress) = (AtomicU64::new(0), &self.options.progress);
        let work = || {
            let (mut worker, mut tally) = (self.worker(shape), self.empty_tally());
            while !progress.is_stopped() {
                let index = taken.fetch_add(1, Relaxed);
                if index >= blocks {
                    break;
                }
                let start = trials.start + index * block;
                let end = start.saturating_add(block).min(trials.end);
                if worker(start..end, &mut tally, progress).is_some() {
                    progress.advance(end - start);
                }
            }
            tally
        };
        std::thread::scope(|scope| {
            // If a thread cannot be started, the others do its share.
            let spawn = |_| std::thread::Builder::new().spawn_scoped(scope, work).ok();
            let helpers: Vec<_> = (1..blocks.min(threads as u64)).filter_map(spawn).collect();
            let mut tally = work();
            for helper in helpers {
                tally.absorb(
                    &helper
                        .join()
                        .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
                );
            }
            tally
        })
    }
}

fn shortest_period(ranges: &[TimeRange], options: &RunOptions) -> u64 {
    ranges
        .iter()
        .map(|range| range.low)
        .min()
        .unwrap_or(options.periods.low)
}
