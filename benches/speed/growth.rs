//! How the simulator grows with threads, clocks and trials, and how soon it starts.

use crate::measure::{race, wall_timed};
use crate::ours::{self, LIKE_THE_PEERS, PROGRAM};
use crate::toolset::succeed;
use crate::trees::mod_tree;
use std::process::Command;

/// With 4-bit leaves: 127, 1,023 and 8,191 clocks.
const WIDTHS: [usize; 3] = [256, 2048, 16384];

/// The peak megabytes and the milliseconds of a run with the default options: tearing, every core.
fn cost(width: usize, trials: u64) -> (f64, f64) {
    let arguments = format!("simulate {} --trials {trials}", mod_tree(width));
    let mut time = Command::new("time");
    time.args(["-f", "%M", PROGRAM]).args(arguments.split(' '));
    let (printed, seconds) = wall_timed(|| succeed(&mut time));
    let kibibytes = printed
        .lines()
        .last()
        .and_then(|line| line.parse::<f64>().ok());
    (
        kibibytes.expect("GNU time's figure") * 1024.0 / 1e6,
        1e3 * seconds,
    )
}

pub fn report() {
    let sized = |width| ours::contender("", format!("{} {LIKE_THE_PEERS}", mod_tree(width)), "");
    let rows = race(WIDTHS.map(sized).into());
    println!(
        "\n| Clocks | ns a node edge | MB, 1,000 trials | MB, 100,000 trials | First result, ms |"
    );
    println!("|--:|--:|--:|--:|--:|");
    for (width, row) in WIDTHS.into_iter().zip(rows) {
        let (clocks, nanoseconds) = (width / 2 - 1, 1e9 / row.edges);
        let [few, many] = [1000, 100_000].map(|trials| cost(width, trials).0);
        let first = (0..3).map(|_| cost(width, 1).1).fold(f64::MAX, f64::min);
        println!("| {clocks} | {nanoseconds:.2} | {few:.0} | {many:.0} | {first:.0} |");
    }
}

/// Two threads against one, by the wall clock. Two separate processes show what the machine allows.
pub fn threads() {
    const ROUNDS: usize = 41;
    const TRIALS: u64 = 1 << 18;
    let run = |threads: u64| {
        let arguments = format!("{} --window 0 --threads {threads}", mod_tree(WIDTHS[0]));
        ours::simulate(&arguments, "", threads * TRIALS)
    };
    let two_processes = || std::thread::scope(|scope| drop((scope.spawn(|| run(1)), run(1))));
    let round = |_| {
        let (threads, one) = (wall_timed(|| run(2)).1, wall_timed(|| run(1)).1);
        [one, threads, wall_timed(two_processes).1]
    };
    let rounds: Vec<[f64; 3]> = (0..ROUNDS).map(round).collect();
    let best = |column: usize| {
        rounds
            .iter()
            .map(|round| round[column])
            .fold(f64::MAX, f64::min)
    };
    println!("\n| Trials of two over one | Best against best | Median round | Quartiles |");
    println!("|---|--:|--:|--:|");
    for (name, column) in [("Threads", 1), ("Processes", 2)] {
        // Neighbouring runs share the host's load, so each round gives a ratio of its own too.
        let mut gains: Vec<f64> = rounds
            .iter()
            .map(|round| 2.0 * round[0] / round[column])
            .collect();
        gains.sort_by(f64::total_cmp);
        let [low, median, high] = [1, 2, 3].map(|quarter| gains[quarter * ROUNDS / 4]);
        let best = 2.0 * best(0) / best(column);
        println!("| {name} | {best:.2} | {median:.2} | {low:.2} to {high:.2} |");
    }
}
