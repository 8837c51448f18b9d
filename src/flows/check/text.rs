//! A check's report as text.

use super::accounts::{self, AccountRow, Status};
use super::blame::CheckFailure;
use super::crossings::{Crossing, Flag, Kind};
use super::report::{CheckReport, StatementRow, Verdict};
use crate::base::quantity::{Time, counted};
use crate::base::shell;
use crate::base::text::{name_list, table};
use crate::netlist::structure::is_promise;
use std::fmt::{self, Formatter};

/// Rows of a list, past which the rest are left to the JSON report.
const MOST_ROWS: usize = 40;
const MOST_TEARS: usize = 8;

impl fmt::Display for CheckReport {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (design, trials) = (&self.design, counted(self.trials, "trial"));
        let unread = counted(self.unread() as u64, "check");
        match self.verdict {
            Verdict::Pass if self.unread() > 0 => writeln!(
                f,
                "{design}: PASS, {trials}, but for {unread} that could not be read"
            )?,
            Verdict::Incomplete => writeln!(
                f,
                "{design}: INCOMPLETE, no failure in {trials}, but {unread} could not be read; mend what is \
                 listed below, or allow that with --accept-unread"
            )?,
            Verdict::Pass => writeln!(f, "{design}: PASS, {trials}{}", self.caveats())?,
            Verdict::Fail => writeln!(f, "{design}: FAIL, {} of {trials}", self.failures)?,
            Verdict::Interrupted => writeln!(f, "{design}: INTERRUPTED, no failure in {trials}")?,
            Verdict::NothingToJudge => {
                writeln!(f, "{design}: NOTHING TO JUDGE, {}", self.why_unjudged())?
            }
        }
        let length = self
            .cycles
            .map(|cycles| format!("{} a trial, ", counted(cycles, "cycle")));
        let (edges, torn) = (
            counted(self.edges, "clock edge"),
            counted(self.torn_reads, "torn read"),
        );
        writeln!(f, "  {}{edges}, {torn}", length.unwrap_or_default())?;
        if let Some(settle) = &self.settle_ps {
            writeln!(
                f,
                "  last change of an output: median {}, max {}",
                Time(settle.median),
                Time(settle.max)
            )?;
        }
        if let Some(front_end) = &self.front_end {
            writeln!(f, "  read by Yosys's {front_end}")?;
        }
        self.write_ports(f)?;
        self.write_statements(f)?;
        for note in &self.notes {
            writeln!(f, "  note: {note}")?;
        }
        write_crossings(f, &self.crossings)?;
        self.first_failure
            .iter()
            .try_for_each(|failure| self.write_failure(f, failure))
    }
}

impl CheckReport {
    /// What a pass leaves open, for its first line.
    fn caveats(&self) -> String {
        let idle = self
            .assertions
            .iter()
            .filter(|row| row.judged_trials == Some(0) && !is_promise(&row.name));
        let (idle, ended) = (idle.count() as u64, self.ended_by_assumptions);
        let caveats = [
            (idle > 0).then(|| format!("; {} never reached", counted(idle, "assertion"))),
            (ended > 0).then(|| format!("; {} ended early", counted(ended, "trial"))),
        ];
        caveats.into_iter().flatten().collect()
    }

    fn why_unjudged(&self) -> &'static str {
        match (
            self.ended_by_assumptions == self.trials,
            self.settle_ps.is_some(),
            self.assertions.iter().all(|row| is_promise(&row.name)),
        ) {
            (true, true, _) | (true, _, false) => {
                "an assumption ended every trial first; hold inputs that meet it with --input"
            }
            (_, true, _) => "the design has no output; add one, or an assertion",
            (_, _, true)
                if self
                    .checks
                    .iter()
                    .any(|row| row.kind == "assert" && row.status == Status::Skipped) =>
            {
                "--skip leaves no assertion; skip fewer"
            }
            (_, _, true) if !self.assertions.is_empty() => {
                "the design asserts nothing but `unique` and `priority`; add an assertion, or have `anyclock cdc` judge its crossings"
            }
            (_, _, true)
                if self
                    .checks
                    .iter()
                    .any(|row| row.kind == "assert" && row.status == Status::Judged) =>
            {
                "the design asserts nothing but rules for its parameters; add an assertion, or have `anyclock cdc` judge its crossings"
            }
            (_, _, true) => {
                "the design has no assertion; add one, or have `anyclock cdc` judge its crossings"
            }
            _ => {
                "no assertion was reached after reset; check the resets below, or lengthen the trial with --cycles or --deadline"
            }
        }
    }

    fn write_ports(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let clocks = self
            .clocks
            .iter()
            .map(|clock| (format!("clocks of {}", clock.periods), clock.name.clone()));
        let mut inputs: Vec<_> = self.inputs.iter().collect();
        inputs.sort_by_key(|input| (input.drive != "reset", &input.drive));
        let inputs = inputs.into_iter().map(|input| {
            let on = if input.clocks.is_empty() {
                String::new()
            } else {
                format!(" on {}", name_list(&input.clocks))
            };
            match (input.drive.as_str(), &input.value) {
                ("reset", Some(level)) => (
                    "resets".to_owned(),
                    format!("{} (active {level})", input.name),
                ),
                (drive, Some(value)) => (drive.to_owned(), format!("{} = {value}", input.name)),
                ("held", _) => ("held at random values".to_owned(), input.name.clone()),
                (drive, None) => (format!("{drive}{on}"), input.name.clone()),
            }
        });
        let mut groups: Vec<(String, Vec<String>)> = Vec::new();
        for (heading, member) in clocks.chain(inputs) {
            match groups.iter_mut().find(|group| group.0 == heading) {
                Some(group) => group.1.push(member),
                None => groups.push((heading, vec![member])),
            }
        }
        groups
            .iter()
            .try_for_each(|(heading, members)| writeln!(f, "  {heading}: {}", name_list(members)))
    }

    fn write_statements(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let trials = |row: &StatementRow| counted(row.trials, "trial");
        let mut lines = Vec::new();
        // The list is cut short, so what decided the trials comes first.
        for row in self.assertions.iter().filter(|row| row.trials > 0) {
            lines.push(format!("assert {} failed in {}", row.title(), trials(row)));
            lines.extend(row.remedy(&self.checks));
        }
        let broken = self.assumptions.iter().filter(|row| row.trials > 0);
        lines.extend(broken.flat_map(|row| row.ending(&self.checks)));
        lines.extend(self.assumptions.iter().filter(|row| row.in_reset).map(|row| {
            format!("assume {} was not applied: it holds during a reset, and trials are judged after the first", row.title())
        }));
        for row in &self.assertions {
            match (row.trials, row.judged_trials) {
                (0, Some(0)) if row.in_reset => lines.push(format!("assert {} was never reached: it applies during a reset, which only --reset-again judges", row.title())),
                (0, Some(0)) => lines.push(format!("assert {} was never reached", row.title())),
                _ => {}
            }
        }
        lines.extend(self.covers.iter().map(|row| match row.hits {
            Some(hits @ 1..) => format!(
                "cover {} was hit {} in {}",
                row.title(),
                counted(hits, "time"),
                trials(row)
            ),
            _ => format!("cover {} was never hit", row.title()),
        }));
        let kinds = [
            (&self.assertions, "assertion"),
            (&self.assumptions, "assumption"),
            (&self.covers, "cover"),
        ];
        let counts = kinds
            .iter()
            .filter(|kind| !kind.0.is_empty())
            .map(|(rows, noun)| counted(rows.len() as u64, noun));
        let counts: Vec<String> = counts.collect();
        if !counts.is_empty() {
            writeln!(f, "  {}", counts.join(", "))?;
        }
        write_rows(f, "    ", &lines, MOST_ROWS)?;
        write_rows(f, "  ", &accounts::lines(&self.checks), MOST_ROWS)
    }

    fn write_failure(&self, f: &mut Formatter<'_>, failure: &CheckFailure) -> fmt::Result {
        writeln!(f, "Trial {}: {}", failure.trial, failure.reason)?;
        if let Some(message) = &failure.message {
            writeln!(f, "  its message: {message}")?;
        }
        let count = counted(failure.torn_reads.len() as u64, "torn read");
        if failure.torn_reads.is_empty() {
            writeln!(
                f,
                "  it needed no torn read: look at the power-up state, the order of edges and the inputs"
            )?;
            if !failure.random_inputs.is_empty() {
                writeln!(
                    f,
                    "  it reads {}, driven at random: a rule for inputs belongs in an assume",
                    name_list(&failure.random_inputs)
                )?;
            }
            if self.may_lack_a_reset {
                writeln!(
                    f,
                    "  no reset was found: --reset marks one, and --warm-up waits for a design to flush itself"
                )?;
            }
        } else {
            writeln!(
                f,
                "  it needed {}{count}:",
                if failure.all_needed { "" } else { "at most " }
            )?;
        }
        let tears = failure.torn_reads.iter().map(ToString::to_string);
        write_rows(f, "    ", &tears.collect::<Vec<_>>(), MOST_TEARS)?;
        writeln!(f, "  replay it: {} --vcd failure.vcd", failure.replay)
    }
}

impl StatementRow {
    /// What to do if an assertion that failed is really a rule for the inputs.
    fn remedy(&self, checks: &[AccountRow]) -> Option<String> {
        let (inputs, name) = (name_list(&self.random_inputs), self.flag_value(checks)?);
        (!self.random_inputs.is_empty()).then(|| {
            format!(
                "  if it is a rule for {inputs}, --assume {name} makes the random inputs keep it"
            )
        })
    }

    /// The lines about an assumption that ended some trials.
    fn ending(&self, checks: &[AccountRow]) -> Vec<String> {
        let (title, trials) = (self.title(), counted(self.trials, "trial"));
        let is_finish = |check: &AccountRow| {
            check.kind == "$finish" && (&check.file, check.line) == (&self.file, self.line)
        };
        if checks.iter().any(is_finish) {
            return vec![format!(
                "$finish {title} was reached, which ended {trials} early"
            )];
        }
        let name = self
            .flag_value(checks)
            .filter(|_| self.random_inputs.is_empty());
        let remedy = name.map(|name| format!("  it reads no random input directly, so none is steered to keep it; if the design itself must keep it, --assert {name} makes this a failure"));
        [format!(
            "assume {title} was broken, which ended {trials} early"
        )]
        .into_iter()
        .chain(remedy)
        .collect()
    }

    /// How a flag names it.
    fn flag_value(&self, checks: &[AccountRow]) -> Option<String> {
        let label = self.name.rsplit('.').next().unwrap_or_default();
        // The name of a statement with no label is that of its instance, or empty.
        let is_labelled = !is_promise(label)
            && !label.is_empty()
            && checks.iter().any(|check| check.label == label);
        let name = match self.line {
            _ if is_labelled => label.to_owned(),
            0 => return None,
            line => format!("{}:{line}", self.file.rsplit('/').next()?),
        };
        Some(shell::word(&name).to_string())
    }

    fn title(&self) -> String {
        match (self.line, self.name.as_str()) {
            (0, "") => "(no line)".to_owned(),
            (0, name) => name.to_owned(),
            (line, "") => format!("{}:{line}", self.file),
            (line, name) => format!("{}:{line} ({name})", self.file),
        }
    }
}

fn write_rows(f: &mut Formatter<'_>, indent: &str, rows: &[String], most: usize) -> fmt::Result {
    rows.iter()
        .take(most)
        .try_for_each(|row| writeln!(f, "{indent}{}", row.trim_end()))?;
    match rows.len().saturating_sub(most) {
        0 => Ok(()),
        more => writeln!(f, "{indent}and {more} more, which --json lists"),
    }
}

/// A table, with the flagged crossings first.
pub(super) fn write_crossings(f: &mut Formatter<'_>, crossings: &[Crossing]) -> fmt::Result {
    if crossings.is_empty() {
        return writeln!(f, "No crossings");
    }
    let flagged = crossings
        .iter()
        .filter(|crossing| !crossing.flags.is_empty());
    let others = crossings
        .iter()
        .filter(|crossing| crossing.flags.is_empty());
    writeln!(
        f,
        "{}, {} flagged",
        counted(crossings.len() as u64, "crossing"),
        flagged.clone().count()
    )?;
    let heading = ["from", "to", "clocks", "width", "depth", "torn", ""].map(str::to_owned);
    let rows: Vec<[String; 7]> = [heading]
        .into_iter()
        .chain(flagged.chain(others).map(cells))
        .collect();
    let mut lines = table(&rows[..rows.len().min(MOST_ROWS + 1)], 3..6);
    lines.resize(rows.len(), String::new());
    write_rows(f, "  ", &lines, MOST_ROWS + 1)
}

fn cells(crossing: &Crossing) -> [String; 7] {
    let first_of = |names: Vec<&String>| match names[..] {
        [first, _, ..] => format!("{first} and {} more", names.len() - 1),
        _ => name_list(names),
    };
    let kind = match crossing.kind {
        Kind::Sampled => None,
        Kind::Enabled => Some("under an enable"),
        Kind::Memory => Some("memory"),
        Kind::Reset => Some("reset"),
    };
    let flags = crossing.flags.iter().map(|flag| match flag {
        Flag::NoSynchronizer => "NO SYNCHRONIZER",
        Flag::LogicBeforeSynchronizer => "LOGIC BEFORE THE SYNCHRONIZER",
        Flag::SynchronizedTwice => "SYNCHRONIZED TWICE",
    });
    [
        first_of(crossing.from.iter().collect()),
        first_of(crossing.to.iter().collect()),
        format!(
            "{} > {}",
            first_of(crossing.from_clocks.iter().collect()),
            crossing.to_clock
        ),
        crossing.width.to_string(),
        if crossing.depth == 0 {
            "-".to_owned()
        } else {
            crossing.depth.to_string()
        },
        crossing.torn_reads.to_string(),
        kind.into_iter().chain(flags).collect::<Vec<_>>().join(", "),
    ]
}
