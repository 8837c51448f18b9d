//! The engine against the plain evaluator, and the plain evaluator against its definition.

mod random_netlist;
mod semantics;

use super::engine::{Shape, Vectors};
use super::*;
use crate::netlist::{ClockId, Module, Timing};
use crate::quantity::{Time, TimeRange};
use proptest::prelude::*;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

/// Random inputs and disturbances; it keeps every observation, by the trial's number.
struct Recorder {
    design: Arc<Design>,
    disturbs: bool,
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
        let quiet_after = (2 + random.below(8)) * trial.slowest;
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
                let mut words = Words::new(memory.width);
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

    fn judge(&self, setup: &Setup, seen: &Observation) -> Verdict {
        let trial = u64::try_from(&setup.inputs[0]).expect("the first input is the trial's number");
        self.seen.lock().unwrap().insert(trial, seen.clone());
        Verdict {
            deadline: setup.quiet_after,
            ..Verdict::default()
        }
    }

    fn changes_inputs(&self) -> bool {
        self.disturbs
    }
}

fn recorder(top: Module, options: &RunOptions, disturbs: bool) -> Runner<Recorder> {
    let design = Arc::new(Design::new(&Arc::new(top)).unwrap());
    let ranges = vec![options.periods; design.logic().clock_count()];
    let experiment = Box::new(Recorder {
        design: design.clone(),
        disturbs,
        seen: Mutex::default(),
    });
    Runner::new(design, Timing::default(), &ranges, options, experiment).unwrap()
}

fn config(cases: u32) -> ProptestConfig {
    let cases = std::env::var("PROPTEST_CASES").map_or(cases, |cases| cases.parse().unwrap());
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    ProptestConfig {
        cases,
        rng_seed,
        failure_persistence: None,
        max_shrink_iters: 0,
        ..ProptestConfig::default()
    }
}

proptest! {
    #![proptest_config(config(160))]

    #[test]
    fn the_engine_equals_the_plain_evaluator_on_random_netlists(
        seed: u64,
        // From constant ties, through every length of time that the engine has its own code for.
        shortest in prop::sample::select(vec![2u64, 4, 100, 700, 5_000, 1 << 29, 1 << 42]),
        window_quarters in 0..4u64,
        disturbs: bool,
    ) {
        let options = RunOptions {
            seed,
            periods: TimeRange { low: shortest, high: 3 * shortest },
            window: Some(Time(shortest * window_quarters / 4)),
            ..RunOptions::default()
        };
        let runner = recorder(random_netlist::generate(seed), &options, disturbs);
        // Now and then, enough trials to fill the widest block and then use it again.
        let end = if seed % 16 == 0 { 290 } else { 40 };
        let outcome = |shape, threads| {
            let tally = runner.run_as(shape, 3..end, threads);
            (tally, std::mem::take(&mut *runner.experiment.seen.lock().unwrap()))
        };
        let (plain_tally, plain_seen) = outcome(None, 1);
        for shape in Shape::available(Vectors::Avx512) {
            let (tally, seen) = outcome(Some(shape), 1 + usize::from(shape.lanes() == 32));
            for (trial, plain) in &plain_seen {
                prop_assert_eq!(&seen[trial], plain, "trial {}, {:?}", trial, shape);
            }
            prop_assert_eq!(&tally, &plain_tally);
        }
    }
}
