//! The one-trial engine against the reference evaluator.

use super::*;
use crate::netlist::Net;
use crate::sim::evaluator::Edges;
use num_bigint::BigUint;

const EXECUTIONS: &[Execution] = &[
    Execution::Interpreted,
    #[cfg(target_arch = "x86_64")]
    Execution::MachineCode,
];

/// At each instant: its time, what its edges did, and the registers that changed.
type Diary = Vec<(u64, Edges, Vec<(Net, BigUint)>)>;

fn diary(runner: &Runner<Recorder>, trial: u64) -> Diary {
    let mut diary = Vec::new();
    let registers = Vec::from_iter(runner.design.logic().registers.iter().map(|r| r.value));
    runner.trace(trial).run(u64::MAX, |instant| {
        let changed = |net: &&Net| instant.time == 0 || instant.state.touched().contains(net);
        let values = registers
            .iter()
            .filter(changed)
            .map(|&net| (net, instant.state.value(net).clone()));
        diary.push((instant.time, instant.edges.clone(), values.collect()));
    });
    diary
}

fn assert_alone_equals_reference(mut runner: Runner<Recorder>) {
    let expected = (outcome(&runner, None, 3..7, 1), diary(&runner, 7));
    for &execution in EXECUTIONS {
        runner.execute_as(execution);
        assert_eq!(outcome(&runner, None, 3..7, 1), expected.0, "{execution:?}");
        for (found, expected) in diary(&runner, 7).iter().zip(&expected.1) {
            assert_eq!(found, expected, "{execution:?}");
        }
    }
}

proptest! {
    #![proptest_config(config(150))]

    #[test]
    fn one_trial_equals_the_reference_on_random_netlists(
        seed: u64,
        shortest in prop::sample::select(vec![2u64, 4, 100, 1 << 38]),
        window_quarters in 0..4u64,
        disturbs: bool,
    ) {
        let options = drawn_options(seed, shortest, window_quarters);
        assert_alone_equals_reference(match seed % 8 {
            0 => long_recorder(random_netlist::gossip(seed), &options, disturbs, 80),
            1..=3 => long_recorder(random_netlist::controller(seed), &options, disturbs, 12),
            _ => recorder(random_netlist::generate(seed), &options, disturbs),
        });
    }
}

#[test]
fn a_net_that_was_asked_for_follows_every_change() {
    for seed in 0..12 {
        let mut runner = recorder(
            random_netlist::controller(seed),
            &drawn_options(seed, 100, 2),
            true,
        );
        let nets = Vec::from_iter((0..runner.design.logic().nets.len() as u32).map(Net));
        let [expected, found] = [Execution::Reference, Execution::Interpreted].map(|execution| {
            runner.execute_as(execution);
            let mut values = Vec::new();
            runner.trace(0).run(u64::MAX, |instant| {
                values.push(Vec::from_iter(
                    nets.iter().map(|&net| instant.state.value(net).clone()),
                ));
            });
            values
        });
        assert!(expected == found, "seed {seed}");
    }
}

#[test]
fn clocks_that_rest_leave_the_queue() {
    let mut runner = long_recorder(
        random_netlist::gossip(1),
        &options(100, 300, 25),
        false,
        4000,
    );
    runner.execute_as(Execution::Interpreted);
    let mut last = 0;
    let Ok(_) = runner
        .trace(0)
        .skim::<std::convert::Infallible>(u64::MAX, |instant| {
            last = instant.time;
            Ok(())
        });
    assert!(0 < last && last < runner.trace(0).setup.end / 4, "{last}");
}

#[test]
fn a_stopped_trial_adds_nothing() {
    let runner = recorder(random_netlist::gossip(1), &options(100, 300, 25), false);
    let (mut tally, progress) = (runner.empty_tally(), Progress::default());
    progress.stop();
    assert!(
        runner
            .worker(None, 1)
            .run(&[0], &mut tally, &progress)
            .is_err()
    );
    assert_eq!(tally, runner.empty_tally());
}

#[test]
fn timings_name_the_engine_and_say_when_it_is_the_slow_one() {
    let few = RunOptions {
        trials: 1,
        ..options(100, 300, 25)
    };
    let mut runner = recorder(random_netlist::gossip(1), &few, false);
    runner.execute_as(Execution::Interpreted);
    runner.run().unwrap();
    let timings = few.progress.timings().unwrap();
    assert_eq!(
        (timings.engine.as_str(), timings.is_slow),
        ("one trial at a time, interpreted", false)
    );

    // No block can hold this memory for each of its lanes.
    let b = crate::netlist::ModuleBuilder::new("large");
    let (clock, address) = (b.clock("clk"), b.input("trial", 24));
    b.probe(
        "set",
        clock,
        b.memory("ram", clock, 24, 8, Vec::new())
            .read(address)
            .bit(0),
    );
    let runner = recorder(b.finish(), &few, false);
    // Only the choice matters here.
    few.progress.stop();
    runner.run().unwrap();
    assert!(few.progress.timings().unwrap().is_slow);
}
