//! The unrolled order against the reference evaluator, and the trials that it leaves to the sweep.

use super::random_netlist::{LONGEST_PATH, feed_forward};
use super::*;
use crate::netlist::ModuleBuilder;
use crate::sim::engine::Halt;

fn narrowest() -> Shape {
    let shapes = Shape::available(Order::Unroll, Vectors::Avx512);
    *shapes.first().expect("these tests need AVX2 or NEON")
}

/// What the unrolled order does with one small block, when nothing stands behind it.
fn alone(runner: &Runner<Recorder>, progress: &Progress) -> Option<Halt> {
    assert!(runner.method(&[Order::Unroll], 1, 1).is_some());
    let mut worker = runner.worker(Some((Order::Unroll, narrowest())), 1);
    let mut tally = runner.empty_tally();
    let halt = worker
        .run(&Vec::from_iter(3..35), &mut tally, progress)
        .err();
    assert_eq!(tally == runner.empty_tally(), halt.is_some());
    runner.experiment.seen.lock().unwrap().clear();
    halt
}

/// A chain of two-flop synchronizers, each on its own clock, with a probe at the end.
fn chain(length: usize) -> Module {
    let b = ModuleBuilder::new("chain");
    let clocks = b.clocks("clk", length);
    let cross = |word, &clock| b.synchronizer("s", clock, 2, word);
    let last = clocks.iter().fold(b.input("trial", 10), cross);
    b.probe("odd", clocks[length - 1], last.bit(0) ^ last.bit(8));
    b.finish()
}

proptest! {
    #![proptest_config(config(160))]

    #[test]
    fn the_unrolled_order_equals_the_reference_on_random_netlists(
        seed: u64,
        // From constant ties, through both sides of the longest trial for `f32`, to that for `f64`.
        shortest in prop::sample::select(vec![2u64, 4, 100, 5_900, 7_000, 1 << 29, 1 << 41]),
        window_quarters in 0..4u64,
    ) {
        let options = drawn_options(seed, shortest, window_quarters);
        let periods = LONGEST_PATH + LONGEST_PATH / 3;
        let runner = long_recorder(feed_forward(seed), &options, false, periods);
        prop_assume!(runner.method(&[Order::Unroll], 1, 1).is_some());
        prop_assert_eq!(alone(&runner, &Progress::default()), None);
        assert_equals_reference(&runner, &[Order::Unroll], some_trials(seed));
    }
}

#[test]
fn edges_a_picosecond_apart_stay_in_order_up_to_the_longest_trial_in_f32() {
    // Such clocks drift past each other, so every near tie comes up.
    let runner = long_recorder(chain(12), &options(23_295, 23_300, 1), false, 26);
    assert_eq!(alone(&runner, &Progress::default()), None);
    assert_equals_reference(&runner, &[Order::Unroll], 0..512);
}

#[test]
fn what_cannot_be_unrolled_is_swept_with_the_same_result() {
    let unsettled = long_recorder(chain(6), &options(100, 300, 25), false, 2);
    let disturbed = long_recorder(chain(2), &options(100, 300, 25), true, 8);
    for runner in [unsettled, disturbed] {
        assert_eq!(alone(&runner, &Progress::default()), Some(Halt::Declined));
        assert_equals_reference(&runner, &[Order::Unroll], 3..35);
    }
}

#[test]
fn long_histories_are_unrolled_a_few_trials_at_a_time_and_the_longest_are_swept() {
    for (slowest, trials, fits_alone) in [(4_000, 3..35, true), (40_000, 3..11, false)] {
        let skewed = RunOptions {
            clocking: Clocking::Skewed,
            ..options(2, slowest, 1)
        };
        let runner = long_recorder(chain(2), &skewed, false, 5);
        assert_eq!(alone(&runner, &Progress::default()), Some(Halt::Crowded));
        let mut worker = runner.worker(Some((Order::Unroll, narrowest())), 1);
        let (mut tally, progress) = (runner.empty_tally(), Progress::default());
        let fits = |trial| worker.run(&[trial], &mut tally, &progress).is_ok();
        assert_eq!(trials.clone().all(fits), fits_alone);
        assert_equals_reference(&runner, &[Order::Unroll], trials);
    }
}

#[test]
fn feedback_is_never_unrolled() {
    let b = ModuleBuilder::new("toggle");
    b.input("trial", 10);
    let toggle = b.state("toggle", b.clock("clk"), 1);
    toggle.load(!toggle.value);
    let runner = recorder(b.finish(), &RunOptions::default(), false);
    let method = runner.method(&[Order::Unroll, Order::Sweep], 1, 1);
    assert!(matches!(method, Some((Order::Sweep, _))));
}

#[test]
fn a_stopped_block_adds_nothing() {
    let (runner, progress) = (
        long_recorder(chain(2), &options(100, 300, 25), false, 8),
        Progress::default(),
    );
    progress.stop();
    assert_eq!(alone(&runner, &progress), Some(Halt::Stopped));
}
