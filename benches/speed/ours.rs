//! Runs the `anyclock` command, so that its start-up counts as the peers' does.

use crate::measure::{Contender, cpu_timed};
use crate::toolset::attempt;
use serde_json::Value;
use std::process::Command;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_anyclock");
const CONDITIONS: &str = "--periods 100ps..400ps --clocking random --json";
/// One thread, and no tearing, which no peer models.
pub const LIKE_THE_PEERS: &str = "--threads 1 --window 0";

/// Simulates, checks that nothing failed, and returns the edges.
pub fn simulate(arguments: &str, vectors: &str, trials: u64) -> u64 {
    let arguments = format!("simulate {arguments} {CONDITIONS} --trials {trials}");
    let mut command = Command::new(PROGRAM);
    let output = attempt(
        command
            .args(arguments.split(' '))
            .env("ANYCLOCK_VECTORS", vectors),
    );
    let report: Value = serde_json::from_slice(&output.stdout).expect("a report");
    assert!(
        output.status.success() && report["trials"] == trials,
        "{report}"
    );
    report["edges"].as_u64().expect("a count")
}

/// `vectors` caps the instruction set, unless it is empty.
pub fn contender(name: &str, arguments: String, vectors: &'static str) -> Contender<'static> {
    in_steps_of(8192, name, arguments, vectors)
}

/// A contender that runs a multiple of `fewest` trials.
pub fn in_steps_of(
    fewest: u64,
    name: &str,
    arguments: String,
    vectors: &'static str,
) -> Contender<'static> {
    let (_, build_seconds) = cpu_timed(|| simulate(&arguments, vectors, 2));
    Contender::new(name, build_seconds, fewest, move |trials| {
        cpu_timed(|| simulate(&arguments, vectors, trials))
    })
}
