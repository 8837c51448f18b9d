//! Runs an experiment's trials on every core, and adds up the verdicts.

use super::method::{Asked, Engines, Method, lanes};
use super::options::{Progress, RunOptions};
use super::relay::Relay;
use super::tally::Tally;
use crate::base::error::{Result, refuse};
use crate::base::limits;
use crate::base::quantity::{Time, TimeRange};
use crate::netlist::Timing;
use crate::sim::clocks::{ClockPlan, Style};
use crate::sim::conditions::Conditions;
use crate::sim::design::ClockedDesign;
use crate::sim::engine::{Engine, Halt, Order, Outcome, Subject, Vectors, Worker};
use crate::sim::experiment::{Experiment, Judgement};
use crate::sim::single::{Execution, OneTrial};
use crate::sim::trace::Trace;
use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::time::Instant;

/// A swept block lasts as long as its longest trial, so trials are sorted by their pace, this many
/// blocks at a time.
const SORTED_BLOCKS: u64 = 32;

/// A design, an experiment on it, and the conditions to run it under.
pub(crate) struct Runner<E: ?Sized> {
    pub design: Arc<ClockedDesign>,
    pub options: RunOptions,
    conditions: Conditions,
    vectors: Vectors,
    engine: Engine,
    /// The part of the design that the verdicts depend on.
    observed: Arc<ClockedDesign>,
    /// For replays, which show the whole design, and for verdicts.
    one_trial: Arc<OneTrial>,
    one_verdict: Arc<OneTrial>,
    /// A report and its replays ask for one verdict several times, and a trial can be long.
    last_verdict: Mutex<Option<(u64, Judgement)>>,
    asked: Option<Asked>,
    is_disturbed: bool,
    pub experiment: Box<E>,
}

impl<E: Experiment + ?Sized> Runner<E> {
    /// `ranges` has each clock's range of periods. `timing` may be empty.
    pub fn new(
        design: Arc<ClockedDesign>,
        timing: Timing,
        ranges: &[TimeRange],
        options: &RunOptions,
        experiment: Box<E>,
    ) -> Result<Self> {
        options.trial_range()?;
        options.thread_count()?;
        let window = options.window_for(shortest_period(ranges, options))?;
        let vectors = Vectors::from_environment()?;
        let slowest = ranges.iter().map(|range| range.high).max().unwrap_or(0);
        let mut conditions = Conditions {
            seed: options.seed,
            plan: ClockPlan::new(&design, options.clocking, ranges),
            timing,
            window,
            slowest,
            longest: 0,
        };
        // The longest trial has the slowest clocks.
        let bound = conditions
            .timing
            .bound(|clock| ranges[clock.0].high, window);
        let style = Style {
            places: [1.0; 2],
            ..Style::default()
        };
        let longest = (bound <= limits::TIME)
            .then(|| experiment.setup(&mut conditions.trial(0, style, bound, slowest)));
        let Some(longest) = longest.filter(|setup| setup.end <= limits::TIME) else {
            refuse!(
                "with periods up to {} a trial could last longer than the limit of about 1125s; \
                 use shorter periods or a shorter trial",
                Time(slowest)
            );
        };
        conditions.longest = longest.end.max(bound);
        let asked = Asked::from_environment()?;
        let execution = match vectors {
            _ if asked == Some(Asked::Reference) => Execution::Reference,
            Vectors::Portable => Execution::Interpreted,
            _ => Execution::MachineCode,
        };
        let part = (!experiment.judges_rest()).then(|| design.observed());
        let observed = part.flatten().map_or(design.clone(), Arc::new);
        let inputs_tear = experiment.changes_inputs();
        let [one_trial, one_verdict] =
            one_trials([&design, &observed], window, inputs_tear, execution);
        Ok(Self {
            design,
            observed,
            one_trial,
            one_verdict,
            last_verdict: Mutex::default(),
            options: options.clone(),
            conditions,
            vectors,
            engine: Engine::default(),
            asked,
            is_disturbed: longest.disturbance.is_some(),
            experiment,
        })
    }

    /// Chooses what runs one trial at a time, and fails if that cannot take the design.
    #[cfg(test)]
    pub(in crate::sim) fn execute_as(&mut self, execution: Execution) {
        let (designs, window) = ([&self.design, &self.observed], self.conditions.window);
        [self.one_trial, self.one_verdict] =
            one_trials(designs, window, self.experiment.changes_inputs(), execution);
        assert_eq!(self.one_verdict.execution(), execution);
    }

    /// One trial, ready to replay. Its subject is the top's first instance, if there is one.
    pub fn trace(&self, index: u64) -> Trace {
        let conditions = &self.conditions;
        let (style, noise) = conditions.draw(index);
        let clocks: Vec<_> = (0..conditions.plan.specs.len())
            .map(|c| conditions.plan.schedule(style, c))
            .collect();
        let bound = conditions
            .timing
            .bound(|clock| clocks[clock.0].period, conditions.window);
        let slowest = clocks.iter().map(|clock| clock.period).max().unwrap_or(0);
        let setup = self
            .experiment
            .setup(&mut conditions.trial(index, style, bound, slowest));
        Trace {
            design: self.design.clone(),
            subject: usize::from(self.design.flat.scopes.len() > 1),
            trial: index,
            clocks,
            shown_until: setup.end,
            focus: Default::default(),
            progress: self.options.progress.clone(),
            setup,
            noise,
            one_trial: self.one_trial.clone(),
        }
    }

    /// One trial by itself, added to `tally` unless it is stopped.
    fn run_alone(&self, index: u64, tally: &mut Tally, progress: &Progress) -> Outcome {
        let (mut trace, mut own) = (self.trace(index), self.empty_tally());
        trace.one_trial = self.one_verdict.clone();
        let (_, seen) = trace.skim(u64::MAX, |instant| {
            instant
                .edges
                .torn
                .iter()
                .for_each(|torn| own.torn[torn.crossing] += 1);
            instant
                .edges
                .probes
                .iter()
                .for_each(|&probe| own.sightings[probe] += 1);
            if progress.is_stopped() {
                Err(Halt::Stopped)
            } else {
                Ok(())
            }
        })?;
        let verdict = self.experiment.judge(&trace.setup, &seen);
        let edges = trace
            .clocks
            .iter()
            .map(|clock| clock.rises_by(verdict.deadline));
        own.edges = edges.fold(0, u64::saturating_add);
        tally.absorb(&own);
        tally.record(index, &verdict);
        Ok(verdict)
    }

    /// The verdict on one trial.
    pub fn verdict(&self, index: u64) -> Judgement {
        let known = self.last_verdict.lock().ok().and_then(|last| last.clone());
        if let Some((_, verdict)) = known.filter(|known| known.0 == index) {
            return verdict;
        }
        let mut worker = Relay::new(self, self.engines().choose(1, 1).0, 1);
        let verdict = worker.run(&[index], &mut self.empty_tally(), &Progress::default());
        self.remember(index, verdict.expect("nothing can stop it"))
    }

    fn remember(&self, index: u64, verdict: Judgement) -> Judgement {
        if let Ok(mut last) = self.last_verdict.lock() {
            *last = Some((index, verdict.clone()));
        }
        verdict
    }

    fn engines(&self) -> Engines<'_> {
        Engines {
            subject: self.subject(),
            blocks: &self.engine,
            one_trial: &self.one_verdict,
            vectors: self.vectors,
            asked: self.asked,
            is_disturbed: self.is_disturbed,
        }
    }

    fn subject(&self) -> Subject<'_> {
        Subject {
            design: &self.observed,
            whole: &self.design,
            conditions: &self.conditions,
            experiment: &self.experiment,
        }
    }

    /// The first of these orders that suits the design, in the shape that suits the run.
    pub(in crate::sim) fn method(&self, orders: &[Order], trials: u64, threads: usize) -> Method {
        self.engines().in_blocks(orders, trials, threads)
    }

    /// One of `threads` workers. The method must suit the design.
    pub(in crate::sim) fn worker(&self, method: Method, threads: usize) -> Box<dyn Worker + '_> {
        match method {
            Some((order, shape)) => (self.engine.worker(self.subject(), order, shape, threads))
                .expect("the engine declined a design that it was chosen for"),
            None => Box::new(self),
        }
    }

    pub(in crate::sim) fn empty_tally(&self) -> Tally {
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
        let started = Instant::now();
        self.options.progress.begin(trials.end - trials.start);
        let (method, mut timings) = self.engines().choose(trials.end - trials.start, threads);
        timings.compiling = started.elapsed();
        let tally = self.run_as(method, trials, threads);
        timings.running = started.elapsed() - timings.compiling;
        self.options.progress.end(started, timings);
        Ok(tally)
    }

    /// Hands out shares of the trials in order. Each thread makes one worker and gives it many.
    pub(in crate::sim) fn run_as(
        &self,
        method: Method,
        trials: Range<u64>,
        threads: usize,
    ) -> Tally {
        let count = trials.end - trials.start;

        let sorts = matches!(method, Some((Order::Sweep | Order::Slice, _)))
            && self.conditions.plan.specs.len() > 1;
        // With bit lanes a clock that can sleep need not set the pace.
        let strides = matches!(method, Some((Order::Slice, _)));
        let restless = Vec::from_iter(self.observed.stimulated_clocks().filter(|_| strides));
        let most_blocks = if sorts { SORTED_BLOCKS } else { 1 };
        let share = share_size(count, lanes(method), most_blocks, threads as u64);
        let shares = count.div_ceil(share);
        let (taken, progress) = (AtomicU64::new(0), &self.options.progress);
        let work = || {
            let (mut worker, mut tally) = (Relay::new(self, method, threads), self.empty_tally());
            loop {
                let index = taken.fetch_add(1, Relaxed);
                if index >= shares {
                    break tally;
                }
                let start = trials.start + index * share;
                let mut mine: Vec<u64> =
                    (start..start.saturating_add(share).min(trials.end)).collect();
                if sorts {
                    mine.sort_by_cached_key(|&trial| {
                        self.conditions.pace(trial, &self.experiment, &restless)
                    });
                }
                let Ok(verdict) = worker.run(&mine, &mut tally, progress) else {
                    break tally;
                };
                if count == 1 {
                    self.remember(start, verdict);
                }
            }
        };
        std::thread::scope(|scope| {
            // If a thread cannot be started, the others do its share.
            let spawn = |_| std::thread::Builder::new().spawn_scoped(scope, work).ok();
            let helpers: Vec<_> = (1..shares.min(threads as u64)).filter_map(spawn).collect();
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

impl<E: Experiment + ?Sized> Worker for &Runner<E> {
    fn run(&mut self, trials: &[u64], tally: &mut Tally, progress: &Progress) -> Outcome {
        let next = |_, &trial| self.run_alone(trial, tally, progress);
        trials.iter().try_fold(Judgement::default(), next)
    }
}

/// An engine for the whole design and one for its observed part, which may be the same.
fn one_trials(
    designs: [&Arc<ClockedDesign>; 2],
    window: u64,
    inputs_tear: bool,
    execution: Execution,
) -> [Arc<OneTrial>; 2] {
    let engine = |design| {
        Arc::new(OneTrial::new(
            Arc::clone(design),
            window,
            inputs_tear,
            execution,
        ))
    };
    let [whole, observed] = designs.map(engine);
    let is_whole = Arc::ptr_eq(designs[0], designs[1]);
    [whole.clone(), if is_whole { whole } else { observed }]
}

/// The trials in a share of whole blocks, such that every thread gets about as many shares.
fn share_size(trials: u64, lanes: u64, most_blocks: u64, threads: u64) -> u64 {
    let blocks_each = trials.div_ceil(lanes).div_ceil(threads).max(1);
    lanes * blocks_each.div_ceil(blocks_each.div_ceil(most_blocks))
}

fn shortest_period(ranges: &[TimeRange], options: &RunOptions) -> u64 {
    ranges
        .iter()
        .map(|range| range.low)
        .min()
        .unwrap_or(options.periods.low)
}
