//! The engine against the reference evaluator, and the reference evaluator against its definition.

mod keys;
mod observed;
mod one_trial;
mod random_netlist;
mod semantics;
mod unrolling;

use super::engine::{Order, Shape, Vectors};
use super::single::Execution;
use super::*;
use crate::base::quantity::{Time, TimeRange};
use crate::base::random::Random;
use crate::netlist::{ClockId, Module, Timing};
use proptest::prelude::*;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex};

/// Random inputs and disturbances; it keeps every observation, by the trial's number.
struct Recorder {
    design: Arc<ClockedDesign>,
    disturbs: bool,
    judges_rest: bool,
    /// Periods of the slowest clock that every trial has, besides a few more.
    periods: u64,
    seen: Mutex<BTreeMap<u64, Observation>>,
}

impl Experiment for Recorder {
    fn setup(&self, trial: &mut Trial) -> Setup {
        let (logic, random) = (self.design.logic(), &mut trial.random);
        let inputs = |random: &mut Random| {
            logic
                .inputs
                .iter()
                .map(|port| random.bits(logic.width(port.net)))
                .collect()
        };
        let quiet_after = (self.periods + random.below(8)) * trial.slowest;
        let disturbance = (self.disturbs && !random.one_in(4)).then(|| {
            let (time, register) = (
                1 + random.below(quiet_after),
                random.below(logic.registers.len() as u64) as usize,
            );
            let bit = random.below(logic.width(logic.registers[register].value) as u64) as usize;
            let paused = ClockId(random.below(logic.clock_count() as u64) as usize);
            Box::new(Disturbance {
                time,
                inputs: random.one_in(2).then(|| inputs(random)),
                flips: vec![(register, bit)],
                pause: random
                    .one_in(2)
                    .then(|| (paused, time + random.below(4 * trial.slowest))),
            })
        });
        let tabled = logic
            .memories
            .iter()
            .enumerate()
            .filter(|(_, memory)| memory.name == "table");
        let tables = tabled
            .map(|(index, memory)| {
                let mut words = Words::new(memory.width, 1);
                words.push(&random.bits(memory.width));
                (index, words)
            })
            .collect();
        let mut inputs: Vec<_> = inputs(random);
        inputs[0] = trial.index.into();
        Setup {
            inputs,
            tables,
            disturbance,
            quiet_after,
            end: quiet_after + 2 * trial.slowest,
        }
    }

    fn judge(&self, setup: &Setup, seen: &Observation) -> Judgement {
        let trial = u64::try_from(&setup.inputs[0]).expect("the first input is the trial's number");
        let seen = Observation {
            restless: seen.restless && self.judges_rest,
            ..seen.clone()
        };
        self.seen.lock().unwrap().insert(trial, seen);
        Judgement {
            deadline: setup.quiet_after,
            ..Judgement::default()
        }
    }

    fn changes_inputs(&self) -> bool {
        self.disturbs
    }

    fn judges_rest(&self) -> bool {
        self.judges_rest
    }
}

fn options(low: u64, high: u64, window: u64) -> RunOptions {
    RunOptions {
        periods: TimeRange { low, high },
        window: Some(Time(window)),
        ..RunOptions::default()
    }
}

fn drawn_options(seed: u64, shortest: u64, window_quarters: u64) -> RunOptions {
    RunOptions {
        seed,
        ..options(shortest, 3 * shortest, shortest * window_quarters / 4)
    }
}

fn recorder(top: Module, options: &RunOptions, disturbs: bool) -> Runner<Recorder> {
    long_recorder(top, options, disturbs, 2)
}

fn long_recorder(
    top: Module,
    options: &RunOptions,
    disturbs: bool,
    periods: u64,
) -> Runner<Recorder> {
    let design = ClockedDesign::new(&Arc::new(top)).unwrap();
    recorder_of(Arc::new(design), options, disturbs, periods)
}

fn recorder_of(
    design: Arc<ClockedDesign>,
    options: &RunOptions,
    disturbs: bool,
    periods: u64,
) -> Runner<Recorder> {
    let experiment = Recorder {
        design,
        disturbs,
        judges_rest: true,
        periods,
        seen: Mutex::default(),
    };
    runner_of(experiment, options)
}

fn runner_of(experiment: Recorder, options: &RunOptions) -> Runner<Recorder> {
    let (design, experiment) = (experiment.design.clone(), Box::new(experiment));
    let ranges = vec![options.periods; design.logic().clock_count()];
    let mut runner = Runner::new(design, Timing::default(), &ranges, options, experiment).unwrap();
    runner.execute_as(Execution::Reference);
    runner
}

/// The totals, and what each trial saw.
fn outcome(
    runner: &Runner<Recorder>,
    method: run::method::Method,
    trials: Range<u64>,
    threads: usize,
) -> (Tally, BTreeMap<u64, Observation>) {
    let tally = runner.run_as(method, trials, threads);
    (
        tally,
        std::mem::take(&mut *runner.experiment.seen.lock().unwrap()),
    )
}

fn assert_equals_reference(runner: &Runner<Recorder>, orders: &[Order], trials: Range<u64>) {
    let (reference_tally, reference_seen) = outcome(runner, None, trials.clone(), 1);
    for &order in orders {
        for shape in Shape::available(order, Vectors::Avx512) {
            let threads = 1 + usize::from(shape.lanes() == 32);
            let (tally, seen) = outcome(runner, Some((order, shape)), trials.clone(), threads);
            for (trial, reference) in &reference_seen {
                assert_eq!(
                    &seen[trial], reference,
                    "trial {trial}, {order:?}, {shape:?}"
                );
            }
            assert_eq!(tally, reference_tally, "{order:?}, {shape:?}");
        }
    }
}

/// Now and then, enough trials to fill the widest block and then use it again.
fn some_trials(seed: u64) -> Range<u64> {
    3..if seed.is_multiple_of(24) { 530 } else { 40 }
}

fn config(cases: u32) -> ProptestConfig {
    let cases = std::env::var("PROPTEST_CASES").map_or(cases, |cases| cases.parse().unwrap());
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    ProptestConfig {
        cases,
        rng_seed,
        failure_persistence: None,
        max_shrink_iters: 0,
        max_global_rejects: 10 * cases,
        ..ProptestConfig::default()
    }
}

proptest! {
    #![proptest_config(config(160))]

    #[test]
    fn the_engine_equals_the_reference_on_random_netlists(
        seed: u64,
        // From constant ties, through every length of time that the engine has its own code for.
        shortest in prop::sample::select(vec![2u64, 4, 100, 700, 5_000, 1 << 29, 1 << 42]),
        window_quarters in 0..4u64,
        disturbs: bool,
    ) {
        let options = drawn_options(seed, shortest, window_quarters);
        let runner = recorder(random_netlist::generate(seed), &options, disturbs);
        assert_equals_reference(&runner, &[Order::Sweep, Order::Slice], some_trials(seed));
    }
}

proptest! {
    #![proptest_config(config(40))]

    #[test]
    fn loops_of_clocks_that_sleep_and_wake_equal_the_reference(
        seed: u64,
        shortest in prop::sample::select(vec![2u64, 4, 100]),
        window_quarters in 0..4u64,
        disturbs: bool,
    ) {
        let options = drawn_options(seed, shortest, window_quarters);
        let runner = long_recorder(random_netlist::gossip(seed), &options, disturbs, 80);
        assert_equals_reference(&runner, &[Order::Sweep, Order::Slice], 3..40);
    }

    #[test]
    fn clocks_that_run_far_ahead_of_their_readers_equal_the_reference(
        seed: u64,
        // On both sides of a power of two, where a time needs one more bit.
        slowest in prop::sample::select(vec![31u64, 32, 63]),
        disturbs: bool,
    ) {
        let options = RunOptions { seed, ..options(4, slowest, 3) };
        let runner = long_recorder(random_netlist::feed_forward(seed), &options, disturbs, 12);
        assert_equals_reference(&runner, &[Order::Slice], 0..5);
    }

    #[test]
    fn logic_that_only_some_lanes_need_equals_the_reference(
        seed: u64,
        shortest in prop::sample::select(vec![4u64, 100]),
        window_quarters in 0..4u64,
        disturbs: bool,
    ) {
        let options = drawn_options(seed, shortest, window_quarters);
        let runner = long_recorder(random_netlist::controller(seed), &options, disturbs, 6);
        // The fewer the lanes, the more is skipped.
        assert_equals_reference(&runner, &[Order::Slice], 3..4 + seed % 12);
    }

    #[test]
    fn a_short_clock_is_drawn_the_same_in_integers(
        keys: [u32; 2],
        ends in [2..1u64 << 22, 2..1u64 << 22],
    ) {
        let options = options(ends[0].min(ends[1]), ends[0].max(ends[1]), 0);
        let design = ClockedDesign::new(&Arc::new(random_netlist::gossip(0))).unwrap();
        let ranges = vec![options.periods; design.logic().clock_count()];
        for spec in clocks::ClockPlan::new(&design, Clocking::Random, &ranges).specs {
            let (period, first_rise) = spec.draw_short(keys);
            prop_assert!(spec.is_short());
            prop_assert_eq!(clocks::Style::independent(keys).draw(spec), (period.into(), first_rise.into()));
        }
    }
}
