//! Runs anyone's Verilog through random power-up, unrelated clocks and torn reads.
//!
//! ```no_run
//! use anyclock::RunOptions;
//! use anyclock::check::{Check, CheckOptions};
//!
//! let design = CheckOptions::new(["fifo.v"], "fifo");
//! let report = Check::new(&design, &RunOptions::default())?.run()?;
//! assert!(report.passed(), "{report}");
//! # Ok::<(), anyclock::Error>(())
//! ```

mod accounts;
mod bench;
mod blame;
mod crossings;
pub(in crate::flows) mod experiment;
mod harness;
mod hits;
mod labels;
mod options;
pub(in crate::flows) mod plan;
mod report;
mod resets;
mod rig;
mod sdc;
mod shards;
mod steer;
mod stimulus;
mod stream;
#[cfg(test)]
mod tests;
mod text;

pub use crate::yosys::source::FrontEnd;
pub use blame::CheckFailure;
pub use options::{CheckOptions, Stream};
pub use report::CheckReport;

use crate::base::diagnostic::Diagnostics;
use crate::base::error::{Error, ErrorKind, Result};
use crate::netlist::Flat;
use crate::netlist::lower::{Copies, Lowered, lower, lower_clocks};
use crate::netlist::structure::Structure;
use crate::sim::{ClockedDesign, Focus, RunOptions, Runner, Trace};
use blame::Goal;
use experiment::{Ending, Judge};
use plan::Plan;
use std::sync::Arc;
pub(in crate::flows) use {bench::Bench, blame::Tear, hits::Hits, plan::Drive, rig::Rig};

/// A user's design and the conditions to run it under.
pub struct Check {
    options: CheckOptions,
    pub(in crate::flows) structure: Structure,
    lowered: Lowered,
    copies: Copies,
    pub(in crate::flows) plan: Plan,
    pub(in crate::flows) runner: Runner<Judge>,
}

impl Check {
    /// Reads the design, and decides how each input is driven.
    ///
    /// # Errors
    /// If the design cannot be read or modelled, or an option does not suit it.
    pub fn new(options: &CheckOptions, run: &RunOptions) -> Result<Self> {
        let (bench, mut lowered) = Bench::planned(Bench::read(options, run)?, options, run)?;
        if !options.streams.is_empty() {
            let rig = Rig::open(bench.clone());
            for stream in &options.streams {
                stream.add_scoreboard(&bench.structure, &rig)?;
            }
            return Self::from_bench(rig.finish(), options, run);
        }
        // Which clock an input changes on is learnt from the lowered design, and decides whether a
        // flop that the input resets can miss a pulse.
        let timing = bench.plan.input_timing();
        if lowered.depends_on(&timing) {
            lowered = lower(&bench.structure, &timing);
        }
        Self::assemble(bench, lowered, options, run)
    }

    /// Prepares the trials of a bench, whose structure may have gained monitors since it was planned.
    pub(in crate::flows) fn from_bench(
        bench: Bench,
        options: &CheckOptions,
        run: &RunOptions,
    ) -> Result<Self> {
        let lowered = lower(&bench.structure, &bench.plan.input_timing());
        Self::assemble(bench, lowered, options, run)
    }

    /// The same, but the inner error lists what in the design cannot be simulated.
    pub(in crate::flows) fn try_bench(
        bench: Bench,
        options: &CheckOptions,
        run: &RunOptions,
    ) -> Result<Result<Self>> {
        let lowered = lower(&bench.structure, &bench.plan.input_timing());
        if let Err(obstacles) = &lowered.obstacles {
            return Ok(Err(obstacles.clone()));
        }
        match Self::assemble(bench, lowered, options, run) {
            Err(error) if error.kind() != ErrorKind::Design => Err(error),
            assembled => Ok(assembled),
        }
    }

    fn assemble(
        bench: Bench,
        lowered: Lowered,
        options: &CheckOptions,
        run: &RunOptions,
    ) -> Result<Self> {
        let Bench { structure, plan } = bench;
        let refusal = |obstacles| with_crossings(obstacles, &structure, &plan);
        lowered.obstacles.clone().map_err(refusal)?;
        let (top, mut judge) = harness::build(&lowered, &plan, options, run);
        for (&index, ending) in judge
            .endings
            .iter_mut()
            .filter(|entry| *entry.1 == Ending::Finish)
        {
            let mut accounts = structure.reading.accounts.iter();
            if accounts.any(|account| {
                account.kind == "$finish" && account.place == lowered.statements[index].place
            }) {
                *ending = Ending::Task;
            }
        }
        let mut flat = Flat::new(&top)?;
        let copies = lower_clocks(&mut flat).map_err(refusal)?;
        judge.watches = copies
            .probes
            .iter()
            .map(|&probe| judge.watches[probe])
            .collect();
        let periods: Vec<_> = plan.clocks.iter().map(|clock| clock.periods).collect();
        let runner = Runner::new(
            Arc::new(ClockedDesign::from_flat(flat)),
            Default::default(),
            &periods.repeat(if options.settles { 2 } else { 1 }),
            run,
            Box::new(judge),
        )?;
        Ok(Self {
            options: options.clone(),
            structure,
            lowered,
            copies,
            plan,
            runner,
        })
    }

    /// Runs the trials.
    ///
    /// # Errors
    /// If the run cannot start. A broken assertion is not an error: it is a failure in the report.
    pub fn run(&self) -> Result<CheckReport> {
        CheckReport::new(self, &self.runner.run()?)
    }

    /// One trial by number, to write as a waveform. A failing one opens on its failure, and stops
    /// soon after it.
    pub fn trace(&self, trial: u64) -> Trace {
        self.trace_to(trial, Goal::Failure)
    }

    fn trace_to(&self, trial: u64, goal: Goal) -> Trace {
        let mut trace = self.runner.trace(trial);
        if let Some(failure) = self.focus(&trace, goal) {
            let time = failure.time + 1;
            trace.focus = Focus::Failure(Box::new(failure));
            let slowest = trace.clocks.iter().map(|clock| clock.period).max();
            trace.shown_until = trace.shown_until.min(time + 4 * slowest.unwrap_or(0));
        }
        if self.options.settles {
            trace.subject = 0;
        }
        trace
    }
}

/// The crossings of a design are worth having even if it cannot be simulated.
fn with_crossings(obstacles: Error, structure: &Structure, plan: &Plan) -> Error {
    let crossings = crossings::survey(structure, plan, &Default::default());
    if crossings.is_empty() {
        return obstacles;
    }
    let table = std::fmt::from_fn(|f| text::write_crossings(f, &crossings)).to_string();
    let message = format!("with no simulation, it has {}", table.trim_end());
    let mut faults = Diagnostics::default();
    faults.report(obstacles);
    faults.report(Error::of(ErrorKind::Design, message));
    faults.finish().expect_err("a fault was reported")
}

impl std::fmt::Debug for Check {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Check({})", self.structure.name())
    }
}
