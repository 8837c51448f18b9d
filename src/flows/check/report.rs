//! The outcome of a check. Its fields are the keys of the JSON report.

use super::Check;
use super::accounts::{AccountRow, Status};
use super::blame::CheckFailure;
use super::crossings::{Crossing, survey};
use super::experiment::{ENDED, JUDGED, Watch};
use super::plan::Drive;
use crate::base::error::{Result, refuse};
use crate::base::text::name_list;
use crate::netlist::structure::Flavor;
use crate::sim::Tally;
use crate::sim::run::shards::ShardFile;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// It rises when a key of the JSON report goes, or changes its meaning.
const FORMAT_VERSION: u32 = 1;

/// What a check found. `Display` gives the text of `anyclock check`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct CheckReport {
    pub(super) version: u32,
    pub(super) design: String,
    pub(super) verdict: Verdict,
    pub(super) trials: u64,
    pub(super) failures: u64,
    pub(super) interrupted: bool,
    /// Trials in which an assertion was reached, or outputs were compared.
    pub(super) judged_trials: u64,
    pub(super) ended_by_assumptions: u64,
    /// Periods of the slowest clock in a trial; `None` if a deadline ends it.
    pub(super) cycles: Option<u64>,
    pub(super) edges: u64,
    pub(super) torn_reads: u64,
    pub(super) settle_ps: Option<Settling>,
    pub(super) first_failure: Option<CheckFailure>,
    pub(super) failing_trials: Vec<u64>,
    pub(super) clocks: Vec<ClockRow>,
    pub(super) inputs: Vec<InputRow>,
    pub(super) assertions: Vec<StatementRow>,
    pub(super) assumptions: Vec<StatementRow>,
    pub(super) covers: Vec<StatementRow>,
    /// Every check in the sources. A netlist has no sources, and so none.
    #[serde(default)]
    pub(super) checks: Vec<AccountRow>,
    #[serde(default)]
    pub(super) accept_unread: bool,
    /// The command of Yosys that read the sources.
    #[serde(default)]
    pub(super) front_end: Option<String>,
    pub(super) crossings: Vec<Crossing>,
    pub(super) notes: Vec<String>,
    /// Some register has no initial value, and there is no reset.
    #[serde(skip)]
    pub(super) may_lack_a_reset: bool,
    #[serde(skip)]
    pub(super) first_trial: u64,
    #[serde(skip)]
    pub(super) shard: Option<ShardFile<()>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Verdict {
    Pass,
    Fail,
    NothingToJudge,
    /// No trial failed, and some check could not be read.
    Incomplete,
    Interrupted,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Settling {
    pub median: u64,
    pub max: u64,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct ClockRow {
    pub name: String,
    pub periods: String,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct InputRow {
    pub name: String,
    /// `random`, `held`, `fixed` or `reset`.
    pub drive: String,
    /// A fixed input's value, or a reset's active level.
    pub value: Option<String>,
    pub clocks: Vec<String>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct StatementRow {
    pub name: String,
    pub file: String,
    pub line: u32,
    /// Trials in which it was broken or, for a cover, hit.
    pub trials: u64,
    /// For a cover, the edges at which it was hit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hits: Option<u64>,
    /// For an assertion, the trials in which it was judged.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub judged_trials: Option<u64>,
    /// For a statement that was broken, the random inputs that it reads at the edge where it is judged.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub random_inputs: Vec<String>,
    /// It applies only while a reset is active, and that reset is not asserted again.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub in_reset: bool,
}

impl CheckReport {
    pub(super) fn new(check: &Check, tally: &Tally) -> Result<Self> {
        let Check {
            structure,
            plan,
            runner,
            options,
            ..
        } = check;
        let planned = runner.options.trial_range()?;
        let interrupted = tally.trials < planned.end - planned.start;
        let first_failure = match tally
            .failing
            .first()
            .map(|&trial| (trial, check.explain(trial)))
        {
            Some((trial, None)) => refuse!(
                "trial {trial} failed, but passes when it is replayed; please report this fault in anyclock"
            ),
            explained => explained.and_then(|(_, failure)| failure),
        };
        let shown = (plan.clocks.iter()).filter(|clock| !clock.is_model);
        let by_cycles = runner.options.deadline.is_none();
        let mut report = Self {
            version: FORMAT_VERSION,
            design: structure.name().to_owned(),
            interrupted,
            cycles: by_cycles.then_some(runner.experiment.cycles),
            settle_ps: options.settles.then(Settling::default),
            first_failure,
            clocks: shown
                .map(|clock| ClockRow {
                    name: clock.name.clone(),
                    periods: clock.periods.to_string(),
                })
                .collect(),
            inputs: (0..plan.inputs.len())
                .filter(|&input| !check.structure.inputs[input].wire.name.is_empty())
                .map(|input| input_row(check, input))
                .collect(),
            assertions: statement_rows(check, tally, Flavor::Assert),
            assumptions: statement_rows(check, tally, Flavor::Assume),
            covers: statement_rows(check, tally, Flavor::Cover),
            checks: structure
                .reading
                .accounts
                .iter()
                .map(AccountRow::new)
                .collect(),
            accept_unread: options.accept_unread,
            front_end: structure.reading.front_end.map(str::to_owned),
            crossings: crossings(check, tally),
            notes: [&structure.notes[..], &plan.notes, &notes_on_resets(check)].concat(),
            may_lack_a_reset: !plan.has_resets()
                && (structure.flops.iter()).any(|flop| flop.initial.is_none()),
            first_trial: planned.start,
            shard: check.shard(tally),
            verdict: Verdict::NothingToJudge,
            trials: 0,
            failures: 0,
            judged_trials: 0,
            ended_by_assumptions: 0,
            edges: 0,
            torn_reads: 0,
            failing_trials: Vec::new(),
        };
        report.take_totals(tally);
        Ok(report)
    }

    /// Sets the verdict, and all else that follows from the tally alone.
    pub(super) fn take_totals(&mut self, tally: &Tally) {
        (self.trials, self.failures) = (tally.trials, tally.failures);
        self.failing_trials.clone_from(&tally.failing);
        self.judged_trials = marked(tally, Some(JUDGED));
        self.ended_by_assumptions = marked(tally, Some(ENDED));
        (self.edges, self.torn_reads) = (tally.edges, tally.torn_reads());
        if let Some(settle) = &mut self.settle_ps {
            (settle.median, settle.max) = (tally.settle.median(), tally.settle.max());
        }
        self.mark_never_reached();
        self.verdict = match (self.failures, self.interrupted, self.judged_trials) {
            (1.., _, _) => Verdict::Fail,
            (0, true, _) => Verdict::Interrupted,
            (0, false, _) if self.unread() > 0 && !self.accept_unread => Verdict::Incomplete,
            (0, false, 0) => Verdict::NothingToJudge,
            (0, false, _) => Verdict::Pass,
        };
    }

    /// An assertion was never reached if no instance of it was.
    fn mark_never_reached(&mut self) {
        let mut reached = BTreeMap::new();
        for row in &self.assertions {
            *reached.entry((&row.file, row.line)).or_default() |= row.judged_trials != Some(0);
        }
        let read = self
            .checks
            .iter_mut()
            .filter(|row| matches!(row.status, Status::Judged | Status::NeverReached));
        for row in read.filter(|row| !matches!(row.kind.as_str(), "assume" | "cover")) {
            row.status = match reached.get(&(&row.file, row.line)) {
                Some(false) => Status::NeverReached,
                _ => Status::Judged,
            };
        }
    }

    /// How many checks in the sources could not be read.
    pub fn unread(&self) -> usize {
        self.checks
            .iter()
            .filter(|row| row.status == Status::Unread)
            .count()
    }

    /// Whether every trial ran, none failed, something was judged, and no check was left unread
    /// unless [`accept_unread`](super::CheckOptions::accept_unread) allows that.
    pub fn passed(&self) -> bool {
        self.verdict == Verdict::Pass
    }

    /// The trials that were run.
    pub fn trials(&self) -> u64 {
        self.trials
    }

    /// The trials that failed.
    pub fn failures(&self) -> u64 {
        self.failures
    }

    /// Rising clock edges in all trials, skipped or not.
    pub fn edges(&self) -> u64 {
        self.edges
    }

    /// The lowest-numbered trial that failed.
    pub fn first_failure(&self) -> Option<&CheckFailure> {
        self.first_failure.as_ref()
    }

    /// The trial most worth looking at: the first that failed, else the first.
    pub fn notable_trial(&self) -> u64 {
        self.failing_trials
            .first()
            .copied()
            .unwrap_or(self.first_trial)
    }

    /// Whether the run was stopped before it had run every trial.
    pub fn interrupted(&self) -> bool {
        self.interrupted
    }

    /// The object that `anyclock check --json` prints.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a report is plain data")
    }
}

/// Of two resets on one clock, one is often a control that the designer expects to be exercised.
fn notes_on_resets(check: &Check) -> Vec<String> {
    let mut by_clocks = BTreeMap::<Vec<usize>, Vec<&str>>::new();
    for (index, input) in check.plan.inputs.iter().enumerate() {
        let comes_again = check.plan.resets_again.iter().any(|again| again.0 == index);
        if matches!(input.drive, Drive::Reset { .. }) && !comes_again {
            let clocks = input.pieces.iter().map(|piece| piece.clock).collect();
            by_clocks
                .entry(clocks)
                .or_default()
                .push(&check.structure.inputs[index].wire.name);
        }
    }
    let shared = by_clocks.into_values().filter(|resets| resets.len() > 1);
    let note = |resets| {
        format!(
            "the resets {} share a clock, and none is ever active alone; --reset-again asserts one in mid-run, and --random makes it data",
            name_list(resets)
        )
    };
    shared.map(note).collect()
}

fn marked(tally: &Tally, mark: Option<usize>) -> u64 {
    mark.and_then(|mark| tally.marks.get(mark))
        .copied()
        .unwrap_or(0)
}

fn input_row(check: &Check, index: usize) -> InputRow {
    let input = &check.plan.inputs[index];
    let mut clocks: Vec<usize> = input.pieces.iter().map(|piece| piece.clock).collect();
    clocks.sort_unstable();
    clocks.dedup();
    let (drive, value, changes) = match &input.drive {
        Drive::Fixed(value) => ("fixed", Some(format!("{value:#x}")), false),
        Drive::Held => ("held", None, false),
        Drive::Random => ("random", None, true),
        Drive::Reset { active_high, .. } => {
            ("reset", Some(u8::from(*active_high).to_string()), true)
        }
    };
    let clocks = clocks.iter().map(|&clock| &check.plan.clocks[clock]);
    InputRow {
        name: check.structure.inputs[index].wire.name.clone(),
        drive: drive.to_owned(),
        value,
        clocks: clocks
            .filter(|clock| changes && !clock.is_model)
            .map(|clock| clock.name.clone())
            .collect(),
    }
}

fn statement_rows(check: &Check, tally: &Tally, flavor: Flavor) -> Vec<StatementRow> {
    let statements = check.structure.statements.iter().enumerate();
    let rows = statements
        .filter(|(_, statement)| statement.flavor == flavor)
        .map(|(index, statement)| {
            let probes = check.runner.experiment.watches.iter().zip(&tally.sightings);
            let hits = probes
                .filter(|(watch, _)| **watch == Watch::Happens(index))
                .map(|(_, hits)| hits);
            let trials = marked(tally, Watch::Happens(index).mark());
            let lowered = &check.lowered.statements[index];
            StatementRow {
                random_inputs: match (flavor, trials) {
                    (Flavor::Assert | Flavor::Assume, 1..) => {
                        check.random_inputs(&[lowered.enabled, lowered.holds])
                    }
                    _ => Vec::new(),
                },
                in_reset: check.runner.experiment.in_reset.contains(&index),
                name: statement.name.clone(),
                file: statement.place.file.clone(),
                line: statement.place.line,
                trials,
                hits: (flavor == Flavor::Cover).then(|| hits.sum()),
                judged_trials: (flavor == Flavor::Assert)
                    .then(|| marked(tally, Watch::Reached(index).mark())),
            }
        });
    rows.collect()
}

fn crossings(check: &Check, tally: &Tally) -> Vec<Crossing> {
    let mut torn = BTreeMap::new();
    for (&destination, &count) in check.runner.design.crossings.iter().zip(&tally.torn) {
        if let (1, Some(sampler)) = check.sampler(destination) {
            *torn.entry(sampler).or_default() += count;
        }
    }
    survey(&check.structure, &check.plan, &torn)
}
