//! Gives a verdict on any design's clock crossings, with no assertion to write.
//!
//! ```no_run
//! use anyclock::cdc::{Cdc, CdcOptions};
//! use anyclock::check::CheckOptions;
//!
//! let options = CdcOptions::new(CheckOptions::new(["fifo.v"], "fifo"));
//! let report = Cdc::new(&options)?.run()?;
//! assert!(report.is_clean(), "{report}");
//! # Ok::<(), anyclock::Error>(())
//! ```

mod assumptions;
mod calm;
mod config;
mod lists;
mod monitors;
mod options;
mod output;
mod ports;
mod report;
mod rule;
mod rules;
mod sets;
mod steering;
mod summary;
mod survey;
mod suspect;
mod trials;
mod waivers;
mod wraps;

pub use options::CdcOptions;
pub use report::{CdcReport, Finding};
pub use rule::{Rule, Severity};

use crate::base::error::{Result, refuse};
use crate::base::quantity::Time;
use crate::flows::check::{Bench, Check, CheckOptions, Drive, Rig};
use crate::netlist::structure::{Flavor, split_arrays_of_stages};
use crate::sim::{RunOptions, Trace};
use calm::Calm;
use config::Policy;
use monitors::{Covers, Monitors};
use ports::Ports;
use std::sync::Mutex;
use survey::Survey;
use suspect::Test;
use trials::{Shown, Trials};

/// Periods of the slowest clock in which a design with no reset may flush its power-up state.
const FLUSH_CYCLES: u64 = 8;

/// What one set of trials found.
struct Pass {
    report: CdcReport,
    /// The trials, and the trial and covers of the finding to show.
    shown: Option<(Check, u64, Covers)>,
    cycles: Option<u64>,
    /// The keys of the warnings that a word did not go all the way round.
    partial: Vec<String>,
}

/// A user's design, and what is known of its clocks and ports.
pub struct Cdc {
    options: CdcOptions,
    /// The same with the config read in.
    design: CheckOptions,
    run: RunOptions,
    policy: Policy,
    bench: Bench,
    ports: Ports,
    /// After a run: its trials, and the trial and covers of the finding to show.
    shown: Mutex<Option<(Check, u64, Covers)>>,
}

impl Cdc {
    /// Reads the config and the design, and decides how each input is driven.
    ///
    /// # Errors
    /// If either cannot be read, or an option does not suit the design.
    pub fn new(options: &CdcOptions) -> Result<Self> {
        let (mut design, mut run) = (options.design.clone(), options.run.clone());
        if design.settles || run.shard.is_some() {
            refuse!("settles and shard are for check; leave them unset");
        }
        let policy = match &options.config {
            Some(path) => config::read(path, &mut design, &mut run)?,
            None => Policy::default(),
        };
        run.trials = run.trials.max(1);
        let mut structure = split_arrays_of_stages(Bench::read_hardware(&design, &run)?);
        structure
            .statements
            .retain(|statement| statement.flavor == Flavor::Assume);
        let output_ties = ports::take_output_ties(&structure, &mut design);
        let mut bench = Bench::new(structure, &design, &run)?;
        // Late bits are what the trials look for, so they may be nearly as late as constraints allow.
        let shortest = bench
            .plan
            .clocks
            .iter()
            .map(|clock| clock.periods.low)
            .min();
        run.window = run.window.or(shortest.map(|period| Time(period / 4 * 3)));
        let statics: Vec<String> = policy.statics.iter().map(|entry| entry.0.clone()).collect();
        let mut ports = Ports::new(&bench, &design, &output_ties, &statics)?;
        for (index, input) in bench.structure.inputs.iter().enumerate() {
            if ports.is_static(&input.wire.name) && std::mem::take(&mut ports.inputs[index].is_free)
            {
                bench.plan.inputs[index].drive = Drive::Held;
            }
        }
        if !bench.plan.has_resets()
            && bench
                .structure
                .flops
                .iter()
                .any(|flop| flop.initial.is_none())
        {
            design.warm_up = design.warm_up.max(FLUSH_CYCLES);
        }
        Ok(Self {
            options: options.clone(),
            design,
            run,
            policy,
            bench,
            ports,
            shown: Mutex::new(None),
        })
    }

    /// Applies the rules, and runs the trials if the design can be simulated.
    ///
    /// # Errors
    /// If the run cannot start. A faulty crossing is not an error: it is a finding in the report.
    pub fn run(&self) -> Result<CdcReport> {
        let pass = self.wait_for_wraps(self.pass(&self.options, &|_| true)?)?;
        *self.shown.lock().expect("no holder panics") = pass.shown;
        Ok(pass.report)
    }

    /// Runs as many trials as `options` ask for, and as long. Only the findings that are `wanted` are judged.
    fn pass(&self, options: &CdcOptions, wanted: &dyn Fn(&Finding) -> bool) -> Result<Pass> {
        let survey = Survey::new(&self.bench.structure, &self.ports);
        let rig = Rig::open(self.bench.clone());
        let monitors = Monitors::new(&survey, &rig);
        let (mut suspects, crossings) = rules::apply(&survey, &monitors);
        suspects.extend(rules::stream::find(survey.structure, &rig, &self.design)?);
        let mut report = summary::outline(&survey, &monitors, &self.policy);
        drop(monitors);

        report.notes = [&rig.b.tables().notes[..], &rig.plan.borrow().notes].concat();
        let has_monitors = rig.b.tables().statements.len() > self.bench.structure.statements.len();
        let wants_trials = self.options.run.trials > 0 || self.run.trial.is_some();
        let (mut design, mut run) = (self.design.clone(), self.run.clone());
        design.cycles = options.design.cycles.or(design.cycles);
        run.trials = run.trials.min(options.run.trials.max(1));
        report.notes.extend(
            options
                .fit(&mut design, &mut run, &self.bench)
                .filter(|_| wants_trials && has_monitors),
        );
        let wants_trials = wants_trials && run.trials > 0;
        if wants_trials {
            let sources: Vec<_> = crossings
                .iter()
                .map(|crossing| &crossing.sources[..])
                .collect();
            steering::steer(&survey, &rig, &sources, true);
        }
        let check = match (wants_trials, has_monitors) {
            (true, true) => Check::try_bench(rig.finish(), &design, &run)?.map_err(|obstacles| {
                report.not_covered.push(format!(
                    "no trial was run, so only the structure was judged: {obstacles}"
                ));
            }),
            (false, true) => {
                report
                    .not_covered
                    .push("no trial was run, so only the structure was judged".into());
                Err(())
            }
            (_, false) => Err(()),
        };
        let trials = match &check {
            Ok(check) => Some(Trials::run(check, self.ports.planned_clocks())?),
            Err(()) => None,
        };
        let calm = Calm {
            survey: &survey,
            bench: &self.bench,
            options: &design,
            run: &run,
        };
        let is_cut_short = run.trial.is_some() || run.progress.is_stopped();
        suspects.retain(|suspect| {
            wanted(&suspect.finding) && !(is_cut_short && matches!(suspect.test, Test::Unproven(_)))
        });
        let partial = (suspects.iter())
            .filter(|suspect| {
                trials
                    .as_ref()
                    .is_some_and(|trials| trials.is_partial(&suspect.test))
            })
            .map(|suspect| suspect.finding.key())
            .collect();
        let mut shown = match &trials {
            Some(trials) => trials.judge(suspects, &calm)?,
            None => trials::without_trials(suspects, wants_trials),
        };
        summary::add_crossings(
            &mut report,
            crossings,
            trials.as_ref().map(|trials| &trials.hits),
        );
        report.interrupted = run.progress.is_stopped();
        let is_whole =
            (trials.is_some() || !has_monitors) && run.trial.is_none() && !report.interrupted;
        let findings = shown.iter_mut().map(|shown| &mut shown.0);
        report
            .stale_waivers
            .extend(self.policy.apply(findings, is_whole));
        shown.sort_by_cached_key(|(found, _)| found.rank());

        // Bits of one register that lose their pulses each have a monitor, but are one finding. So is data
        // that is neither changed nor taken.
        shown.dedup_by(|(later, _), (first, _)| {
            matches!(later.rule, Rule::LostPulse | Rule::NotExercised)
                && (later.rule, &later.sources, &later.readers)
                    == (first.rule, &first.sources, &first.readers)
        });

        let asked = self.find_asked(&shown);
        if let Some(name) = self.options.show.as_ref().filter(|_| asked.is_none()) {
            report
                .notes
                .push(format!("no finding matches --show {name}"));
        }
        if let Some(trials) = trials.filter(|_| !report.interrupted) {
            trials.explain(&mut shown, asked);
        }
        let notable = asked.or(shown.iter().position(|shown| shown.0.witness.is_some()));
        let (trial, covers) = (notable.map(|index| &shown[index]))
            .and_then(|(finding, covers)| Some((finding.witness.as_ref()?.trial, covers.clone())))
            .unwrap_or((run.trial.unwrap_or(0), Vec::new()));
        report.findings = shown.into_iter().map(|shown| shown.0).collect();
        for finding in &mut report.findings {
            let replay = |witness: &report::Witness| options.replay(witness.trial, &finding.key());
            finding.replay = finding.witness.as_ref().map(replay);
        }
        report.conclude();
        Ok(Pass {
            report,
            shown: check.ok().map(|check| (check, trial, covers)),
            cycles: design.cycles,
            partial,
        })
    }

    /// The finding that `--show` names.
    fn find_asked(&self, shown: &[Shown]) -> Option<usize> {
        let asked = self.options.show.as_ref()?;
        let keys = || shown.iter().map(|shown| shown.0.key());
        (keys().position(|key| key == *asked))
            .or_else(|| keys().position(|key| key.starts_with(asked)))
    }

    /// After [`run`](Self::run): the trial of the finding that [`CdcOptions::show`] names, or else of the
    /// first that has one, to write as a waveform that opens on it. `None` if no trial was run.
    pub fn trace(&self) -> Option<Trace> {
        let shown = self.shown.lock().expect("no holder panics");
        shown
            .as_ref()
            .map(|(check, trial, covers)| check.trace_hit(*trial, covers))
    }
}

impl std::fmt::Debug for Cdc {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Cdc({})", self.bench.structure.name())
    }
}
