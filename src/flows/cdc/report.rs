//! The outcome of a crossing check. Its fields are the keys of the JSON report.

use super::rule::{Rule, Severity};
use crate::base::error::Place;
use crate::base::text::shortened;
use crate::flows::check::Tear;
use serde::Serialize;
use std::collections::BTreeSet;

/// It rises when a key of the JSON report goes, or changes its meaning.
pub(super) const FORMAT_VERSION: u32 = 1;
/// Names in a finding's `from` and `to`, past which only `sources` and `readers` list them.
const MOST_NAMES: usize = 4;

/// What a crossing check found. `Display` gives the text of `anyclock cdc`.
#[derive(Debug, Clone, Serialize)]
pub struct CdcReport {
    pub(super) version: u32,
    pub(super) design: String,
    pub(super) verdict: Verdict,
    /// Findings that are not waived, by severity.
    pub(super) errors: usize,
    pub(super) warnings: usize,
    pub(super) flops: usize,
    pub(super) trials: u64,
    pub(super) interrupted: bool,
    pub(super) findings: Vec<Finding>,
    pub(super) clocks: Vec<DomainRow>,
    pub(super) crossings: Vec<CrossingRow>,
    /// Inputs that nothing ties to a clock, and the clock that each was taken to change on.
    pub(super) assumed_synchronous: Vec<Assumption>,
    /// What else the rules did not judge, a sentence each.
    pub(super) not_covered: Vec<String>,
    pub(super) stale_waivers: Vec<StaleEntry>,
    pub(super) notes: Vec<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Verdict {
    Clean,
    Fail,
    Interrupted,
}

/// One fault, with all the readers of its source.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// The rule that it breaks.
    pub rule: Rule,
    /// Whether it fails the run.
    pub severity: Severity,
    /// The first few `sources`, as text.
    pub from: String,
    /// The first few `readers`, as text.
    pub to: String,
    /// The registers, memories or inputs that the signal leaves.
    pub sources: Vec<String>,
    /// The registers, memories or outputs that it reaches.
    pub readers: Vec<String>,
    /// The clock of the sources.
    pub from_clock: String,
    /// The clock of the readers.
    pub to_clock: String,
    /// The file that declares the first reader. It is empty if the netlist does not say.
    pub file: String,
    /// The line of that declaration, or 0.
    pub line: u32,
    /// What was found, and what can go wrong.
    pub message: String,
    /// The usual remedy.
    pub remedy: String,
    /// Whether the config accepts it.
    pub waived: bool,
    /// The reason that the config gives.
    pub reason: Option<String>,
    /// The command that repeats a trial in which it happens, if one was seen.
    pub replay: Option<String>,
    pub(super) witness: Option<Witness>,
}

/// The trials in which a finding happened, and the first of them.
#[derive(Debug, Clone, Serialize)]
pub(super) struct Witness {
    pub trials: u64,
    pub trial: u64,
    /// The least and the greatest period of the readers' clock in those trials, over the sources'.
    pub period_ratios: Option<[f64; 2]>,
    /// The same over all trials.
    pub period_ratios_tried: Option<[f64; 2]>,
    /// `None` if the trial was not replayed, to save time. `--show` always replays it.
    pub time_ps: Option<u64>,
    /// With only these reads torn, it still happens.
    pub torn_reads: Vec<Tear>,
    /// Without any one of them, it does not.
    pub all_needed: bool,
}

/// Clocks that are related to each other and to no other.
#[derive(Debug, Clone, Serialize)]
pub(super) struct DomainRow {
    pub name: String,
    pub periods: String,
    pub flops: usize,
}

/// How a signal gets from one clock to another.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Scheme {
    Unsynchronized,
    Synchronizer,
    /// Selected by a synchronized signal, as a handshake's data is.
    Qualified,
    Memory,
    ResetSynchronizer,
}

impl Scheme {
    pub fn name(self) -> &'static str {
        match self {
            Self::Unsynchronized => "unsynchronized",
            Self::Synchronizer => "synchronizer",
            Self::Qualified => "qualified data",
            Self::Memory => "memory",
            Self::ResetSynchronizer => "reset synchronizer",
        }
    }
}

#[derive(Debug, Clone, Serialize)]
pub(super) struct CrossingRow {
    pub from: String,
    pub to: String,
    pub from_clock: String,
    pub to_clock: String,
    pub scheme: Scheme,
    /// Trials in which the source changed or, for data, a new value was taken.
    pub exercised_trials: Option<u64>,
}

#[derive(Debug, Clone, Serialize)]
pub(super) struct Assumption {
    pub input: String,
    pub clock: String,
}

/// An entry of the config that matches nothing.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub(super) struct StaleEntry {
    pub file: String,
    pub line: u32,
    pub message: String,
}

impl StaleEntry {
    pub fn new(place: &Place, message: &str) -> Self {
        Self {
            file: place.file.clone(),
            line: place.line,
            message: message.to_owned(),
        }
    }
}

/// One end of a finding.
#[derive(Debug, Clone, Default)]
pub(super) struct End {
    pub names: BTreeSet<String>,
    pub clock: String,
    pub place: Place,
}

impl End {
    pub fn title(&self) -> String {
        shortened(&self.names, MOST_NAMES, ", ").unwrap_or_default()
    }

    /// A title that fits in a table.
    pub fn short_title(&self) -> String {
        match self.names.first() {
            Some(first) if self.names.len() > 1 => {
                format!("{first} and {} more", self.names.len() - 1)
            }
            _ => self.title(),
        }
    }
}

impl Finding {
    /// `fact` says what was found, as a sentence.
    pub(super) fn new(rule: Rule, from: &End, to: &End, fact: &str) -> Self {
        let (risk, remedy) = rule.advice();
        let place = if to.place.is_known() { to } else { from }.place.clone();
        Self {
            rule,
            severity: rule.usual_severity(),
            from: from.title(),
            to: to.title(),
            sources: from.names.iter().cloned().collect(),
            readers: to.names.iter().cloned().collect(),
            from_clock: from.clock.clone(),
            to_clock: to.clock.clone(),
            file: place.file,
            line: place.line,
            message: format!("{fact} {risk}"),
            remedy: remedy.to_owned(),
            waived: false,
            reason: None,
            replay: None,
            witness: None,
        }
    }

    /// Makes it a warning. `why` is a sentence.
    pub(super) fn soften(&mut self, why: &str) {
        self.severity = Severity::Warning;
        self.message += &format!(" {why}");
    }

    /// The name by which `--show` picks this finding.
    pub(super) fn key(&self) -> String {
        let first = |names: &[String]| names.first().cloned().unwrap_or_default();
        let (from, to) = (first(&self.sources), first(&self.readers));
        format!("{}:{from}:{to}", self.rule)
    }

    /// Its place in the report: open errors come first.
    pub(super) fn rank(&self) -> (bool, Severity, Rule, String) {
        (self.waived, self.severity, self.rule, self.key())
    }

    pub(super) fn counts_as(&self, severity: Severity) -> bool {
        !self.waived && self.severity == severity
    }
}

impl CdcReport {
    /// Counts the findings, and gives the verdict.
    pub(super) fn conclude(&mut self) {
        let count = |severity| {
            self.findings
                .iter()
                .filter(|finding| finding.counts_as(severity))
                .count()
        };
        (self.errors, self.warnings) = (count(Severity::Error), count(Severity::Warning));
        self.verdict = match (self.errors, self.interrupted) {
            (1.., _) => Verdict::Fail,
            (0, true) => Verdict::Interrupted,
            (0, false) => Verdict::Clean,
        };
    }

    /// Whether the run was finished, and every error is waived.
    pub fn is_clean(&self) -> bool {
        self.verdict == Verdict::Clean
    }

    /// The errors that are not waived.
    pub fn errors(&self) -> usize {
        self.errors
    }

    /// Every finding: errors, then warnings, then those that are waived.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    /// The trials that were run.
    pub fn trials(&self) -> u64 {
        self.trials
    }

    /// Whether the run was stopped before it had run every trial.
    pub fn interrupted(&self) -> bool {
        self.interrupted
    }

    /// The object that `anyclock cdc --json` prints.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a report is plain data")
    }
}
