//! How the simulator grows with threads, clocks and trials, and how soon it starts.

use crate::measure::{best_rate, wall_timed};
use crate::toolset::succeed;
use crate::trees::{conditions, mod_tree, our_rate, simulate};
use anyclock::Circuit;
use std::process::Command;

/// With 4-bit leaves: 127, 1,023 and 8,191 clocks.
const WIDTHS: [usize; 3] = [256, 2048, 16384];

fn command(program: &mut Command, width: usize, trials: u64) -> String {
    let arguments =
        format!("simulate mod-tree --modulus 97 --leaf-bits 4 --width {width} --trials {trials}");
    succeed(program.args(arguments.split(' ')))
}

/// In megabytes, with the default options: tearing, and every core.
fn peak_memory(width: usize, trials: u64) -> f64 {
    let mut time = Command::new("time");
    let printed = command(
        time.args(["-f", "%M", env!("CARGO_BIN_EXE_anyclock")]),
        width,
        trials,
    );
    printed
        .lines()
        .last()
        .and_then(|line| line.parse::<f64>().ok())
        .expect("GNU time's figure")
        * 1024.0
        / 1e6
}

pub fn report() {
    println!(
        "\n| Clocks | ns a node edge | MB, 1,000 trials | MB, 100,000 trials | First result, ms |"
    );
    println!("|--:|--:|--:|--:|--:|");
    let build = |width| Circuit::build(&mod_tree(width)).expect("a legal circuit");
    for width in WIDTHS {
        let nanoseconds = 1e9 / our_rate(&build(width), &conditions()).edges;
        let [few, many] = [1000, 100_000].map(|trials| peak_memory(width, trials));
        let first = || {
            wall_timed(|| command(&mut Command::new(env!("CARGO_BIN_EXE_anyclock")), width, 1)).1
        };
        let first = 1e3 * first().min(first()).min(first());
        println!(
            "| {} | {nanoseconds:.2} | {few:.0} | {many:.0} | {first:.0} |",
            width / 2 - 1
        );
    }
    let circuit = build(WIDTHS[0]);
    let [one, two] = [1, 2].map(|threads| {
        let mut options = conditions();
        options.threads = Some(threads);
        best_rate(1024, |trials| {
            wall_timed(|| simulate(&circuit, &options, trials))
        })
        .trials
    });
    println!(
        "\nTwo threads run {:.2} times the trials of one, by the wall clock.",
        two / one
    );
}
