//! Clocks for ourselves and for the peers.

use std::time::Instant;

/// Each figure is the best of this many runs of about `RUN_SECONDS`.
const RUNS: usize = 3;
const RUN_SECONDS: f64 = 1.0;

/// CPU seconds of this process and of every program that it has waited for.
pub fn cpu_seconds() -> f64 {
    let stat = std::fs::read_to_string("/proc/self/stat").expect("the benchmark needs Linux");
    let after_name = stat.rsplit(')').next().expect("a status line");
    let child_ticks: f64 = after_name
        .split_whitespace()
        .skip(13)
        .take(2)
        .map(|ticks| ticks.parse::<f64>().unwrap())
        .sum();
    cpu_time::ProcessTime::now().as_duration().as_secs_f64() + child_ticks / 100.0
}

pub fn cpu_timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = cpu_seconds();
    (work(), cpu_seconds() - start)
}

pub fn wall_timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    (work(), start.elapsed().as_secs_f64())
}

#[derive(Debug, Clone, Copy)]
pub struct Rate {
    pub trials: f64,
    pub edges: f64,
}

/// The best rate a second of `run`, which takes a number of trials and gives edges and seconds.
pub fn best_rate(fewest: u64, mut run: impl FnMut(u64) -> (u64, f64)) -> Rate {
    let (mut trials, mut seconds) = (fewest, run(fewest).1);
    while seconds < RUN_SECONDS / 4.0 {
        trials *= 4;
        seconds = run(trials).1;
    }
    let trials = ((trials as f64 * RUN_SECONDS / seconds) as u64)
        .next_multiple_of(fewest)
        .max(fewest);
    let runs = (0..RUNS).map(|_| run(trials));
    let (edges, seconds) = runs
        .min_by(|a, b| a.1.total_cmp(&b.1))
        .expect("at least one run");
    Rate {
        trials: trials as f64 / seconds,
        edges: edges as f64 / seconds,
    }
}

/// One simulator on one design.
pub struct Row {
    pub simulator: String,
    pub rate: Rate,
    pub build_seconds: f64,
}
