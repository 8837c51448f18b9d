//! The handshake in the simulator, from random power-up states and with torn reads.

use crate::design::{KARATSUBA_OF_4, TREE_OF_7};
use crate::support::{anyclock, json, scratch};
use serde_json::Value;

/// Runs trials that must all pass, and must have met what they are there to meet.
fn simulate(circuit: &str, trials: u64) -> Value {
    let arguments = format!("simulate {circuit} --handshake --trials {trials}");
    let (status, report) = json(&mut anyclock(scratch().path(), &arguments));
    assert_eq!(status, 0, "{arguments}: {report:#}");
    assert_eq!(report["trials"], trials);
    assert_eq!(report["failures"], 0);
    assert_eq!(report["operations"], 4 * trials);
    assert!(report["torn_reads"].as_u64().unwrap() > 0, "{arguments}");
    report
}

#[test]
fn no_result_is_wrong_in_a_million_power_ups() {
    simulate("mod-tree --width 4 --modulus 3 --leaf-bits 2", 1_000_000);
}

#[test]
fn no_result_is_wrong_for_any_circuit_stage_count_or_sharing_of_clocks() {
    for circuit in [
        TREE_OF_7,
        KARATSUBA_OF_4,
        "multiply --width 5 --b-width 3 --constants stored",
        "mod-chain --width 4 --modulus-width 3",
    ] {
        for clocks in ["per-node", "per-level", "2", "1"] {
            for stages in 1..=3 {
                let variant = format!("{circuit} --clocks {clocks} --sync-stages {stages}");
                simulate(&variant, 512);
            }
        }
    }
}

#[test]
fn equal_and_drifting_clocks_are_no_harder() {
    for clocking in ["equal", "drift"] {
        for circuit in [TREE_OF_7, KARATSUBA_OF_4] {
            // The widest window that the simulator allows.
            let clocks = format!("--clocking {clocking} --periods 5ns..5ns --window 4.9ns");
            simulate(&format!("{circuit} {clocks}"), 4096);
        }
    }
}
