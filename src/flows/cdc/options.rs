//! What to judge, and under what conditions.

use crate::base::flags::path_word;
use crate::base::quantity::{TimeRange, counted};
use crate::flows::check::{Bench, CheckOptions};
use crate::sim::RunOptions;
use std::path::PathBuf;

/// Periods of 5ns to 80ns: any two clocks meet at ratios of up to 16 to 1.
const PERIODS: TimeRange = TimeRange {
    low: 5_000,
    high: 80_000,
};
/// The default length of a trial is within these bounds.
const CYCLES: (u64, u64) = (500, 10_000);
/// Bits of logic, times clocks, times cycles, times batches in a fitted run. One such unit took 2 to 16 ns
/// on designs of 800 to 3,300 flops, so the trials take up to about 20 s of one core.
const EFFORT: u64 = 1_200_000_000;
/// The first batch may cost so many times that, since without it half of the rules say nothing.
const FIRST_BATCH: u64 = 4;
/// Trials that the engine runs side by side, for little more than the cost of one.
const BATCH: u64 = 256;
/// Trials that wait for a count to wrap are up to so many times longer, for this fraction of the effort.
const LONGER: u64 = 64;
const LONGER_SHARE: u64 = 4;
/// More clocks bring more edges into a period of the slowest, up to the ratio of the periods.
const MOST_CLOCKS: usize = 16;

/// A crossing check. Each field is a flag, or a group of flags, of `anyclock cdc`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct CdcOptions {
    /// The design and its ports. A tie may also name an output, to say which clock samples it.
    pub design: CheckOptions,
    /// The conditions of the trials. With `trials` at 0, only the structure is judged.
    pub run: RunOptions,
    /// Lets a large design have fewer trials than `run` asks for, or none. The report says so.
    pub fit_trials: bool,
    /// A TOML file with sources, clocks, static signals, severities and waivers.
    pub config: Option<PathBuf>,
    /// The finding that the waveform opens on: its rule, or `RULE:FROM`, or `RULE:FROM:TO`.
    pub show: Option<String>,
}

impl CdcOptions {
    /// The defaults of `anyclock cdc`, whose clocks differ more than those of `check`.
    pub fn new(design: CheckOptions) -> Self {
        Self {
            design,
            run: RunOptions {
                periods: PERIODS,
                ..RunOptions::default()
            },
            fit_trials: true,
            config: None,
            show: None,
        }
    }

    /// Fits the length and the number of the trials to the size of `bench`. The length depends on the
    /// design alone, so that a replay has the same. Returns a note if there are fewer trials.
    pub(super) fn fit(
        &self,
        design: &mut CheckOptions,
        run: &mut RunOptions,
        bench: &Bench,
    ) -> Option<String> {
        let (memories, affordable) = (&bench.structure.memories, affordable_cycles(bench));
        if design.cycles.is_none() && run.deadline.is_none() {
            // Long enough to fill the deepest FIFO, if that leaves a batch of trials.
            let written = memories.iter().filter(|memory| !memory.writes.is_empty());
            let words = written.map(|memory| memory.size as u64).max().unwrap_or(0);
            design.cycles = Some((2 * words).min(affordable).clamp(CYCLES.0, CYCLES.1));
        }
        let cycles = design.cycles.unwrap_or(0).max(CYCLES.0);
        let most = (affordable / cycles).max((affordable * FIRST_BATCH >= cycles).into()) * BATCH;
        (self.fit_trials && run.trial.is_none() && most < run.trials).then(|| {
            run.trials = most;
            format!(
                "the design is large, so it gets {}; --trials asks for more",
                counted(run.trials, "trial")
            )
        })
    }

    /// The options of one batch of trials that are much longer than `cycles`, if the design is small enough.
    pub(super) fn lengthened(&self, cycles: u64, bench: &Bench) -> Option<Self> {
        let longer = (cycles * LONGER).min(affordable_cycles(bench) / LONGER_SHARE);
        let mut options = self.clone();
        options.design.cycles = Some(longer);
        options.run.trials = self.run.trials.min(BATCH);
        (longer >= 2 * cycles).then_some(options)
    }

    /// The shell command that repeats one trial, and shows one finding in it.
    pub(super) fn replay(&self, trial: u64, finding: &str) -> String {
        let Self {
            design,
            run,
            fit_trials: _,
            config,
            show: _,
        } = self;
        let flags = (design.flags())
            .each("config", config.iter().map(path_word))
            .changed("periods", &run.periods, PERIODS)
            // The run's own flags compare the periods with the default of `check`.
            .and(
                RunOptions {
                    periods: RunOptions::default().periods,
                    ..run.clone()
                }
                .flags(),
            )
            .value("trial", trial)
            .value("show", finding);
        crate::base::shell::anyclock("cdc", &flags.after(design.files.iter().map(path_word)))
    }
}

/// The cycles that one batch can run for the whole effort.
fn affordable_cycles(bench: &Bench) -> u64 {
    let nets = &bench.structure.logic.nets;
    let bits: u64 = nets.iter().map(|net| net.width.max(8) as u64).sum();
    let clocks = bench.plan.clocks.len().min(MOST_CLOCKS) as u64;
    EFFORT / (bits * clocks).max(1)
}
