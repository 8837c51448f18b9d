//! Leaving out the state that no probe depends on changes nothing that is reported.

use super::*;
use crate::netlist::ModuleBuilder;

proptest! {
    #![proptest_config(config(60))]

    #[test]
    fn every_engine_sees_the_same_without_the_unobserved_state(seed: u64, disturbs: bool) {
        let options = drawn_options(seed, 100, 2);
        let whole = recorder(random_netlist::generate(seed), &options, disturbs);
        prop_assume!(whole.design.observed().is_some());
        let mut expected = outcome(&whole, None, 3..12, 1);
        expected.1.values_mut().for_each(|seen| seen.restless = false);

        let experiment = Recorder { judges_rest: false, ..*whole.experiment };
        let mut part = runner_of(experiment, &options);
        prop_assert_eq!(&outcome(&part, None, 3..12, 1), &expected);
        assert_equals_reference(&part, &[Order::Sweep, Order::Slice], 3..12);
        part.execute_as(Execution::Interpreted);
        prop_assert_eq!(outcome(&part, None, 3..12, 1), expected);
    }
}

#[test]
fn only_what_a_probe_or_a_crossing_depends_on_is_kept() {
    let b = ModuleBuilder::new("debug");
    let clocks = b.clocks("clk", 2);
    let count = |name| {
        let count = b.state(name, clocks[0], 4);
        count.load(count.value.wrapping_add(1))
    };
    let [probed, crossed, _unread] = ["probed", "crossed", "unread"].map(count);
    b.register("trace", clocks[0], probed);
    b.synchronizer("s", clocks[1], 2, crossed);
    b.probe("full", clocks[0], probed.equals(15));
    let design = ClockedDesign::new(&Arc::new(b.finish())).unwrap();
    let observed = design.observed().unwrap();
    let kept = observed.domains.iter().flat_map(|at| at.registers());
    let names = Vec::from_iter(kept.map(|at| &*design.logic().registers[at].name));
    assert_eq!(names, ["probed", "crossed", "s_sync1"]);
}
