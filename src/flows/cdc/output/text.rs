//! A report as text, and the sentences that the web page shares with it.

use crate::base::quantity::{Time, counted};
use crate::base::text::{name_list, table};
use crate::flows::cdc::report::{CdcReport, CrossingRow, Finding, Verdict};
use std::collections::BTreeMap;
use std::fmt::{self, Formatter};

/// Entries of a list, past which the rest are left to the JSON report.
const MOST_FINDINGS: usize = 40;
const MOST_CROSSINGS: usize = 30;
const MOST_TEARS: usize = 4;

impl fmt::Display for CdcReport {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}: {}, {}", self.design, self.word(), self.counts())?;
        writeln!(f, "  {}", self.extent())?;
        for note in &self.notes {
            writeln!(f, "  note: {note}")?;
        }
        let (waived, open): (Vec<_>, Vec<_>) = self.findings.iter().partition(|f| f.waived);
        write_findings(f, &open, self.trials)?;
        let mut reasons: BTreeMap<_, usize> = BTreeMap::new();
        for finding in waived {
            let reason = finding.reason.as_deref().unwrap_or_default();
            *reasons.entry((finding.rule, reason)).or_default() += 1;
        }
        let waived = (reasons.iter()).map(|((rule, reason), n)| format!("{n} {rule}: {reason}"));
        write_list(f, "Waived", waived)?;
        write_list(f, "Stale entries of the config", self.stale_lines())?;
        if !self.crossings.is_empty() {
            let rows = self.crossings.iter().take(MOST_CROSSINGS);
            let heading = CrossingRow::HEADING.map(str::to_owned);
            let rows: Vec<_> = [heading]
                .into_iter()
                .chain(rows.map(CrossingRow::cells))
                .collect();
            write_list(f, "Crossings", table(&rows, 4..))?;
            if self.crossings.len() > MOST_CROSSINGS {
                writeln!(f, "  {}", more(self.crossings.len() - MOST_CROSSINGS))?;
            }
        }
        write_list(f, "Not covered", self.gaps())
    }
}

/// If they do not all fit, the rules take turns, so that one cannot hide the others.
fn write_findings(f: &mut Formatter<'_>, findings: &[&Finding], trials: u64) -> fmt::Result {
    let (mut order, mut turns) = (Vec::new(), BTreeMap::new());
    for (index, finding) in findings.iter().enumerate() {
        let turn = turns.entry((finding.severity, finding.rule)).or_insert(0);
        order.push((finding.severity, *turn, index));
        *turn += 1;
    }
    order.sort_unstable();
    let rest = order.split_off(order.len().min(MOST_FINDINGS));
    order.sort_unstable_by_key(|&(.., index)| index);
    for (.., index) in order {
        write_finding(f, findings[index], trials)?;
    }
    if rest.is_empty() {
        return Ok(());
    }
    let mut rules = BTreeMap::new();
    for &(.., index) in &rest {
        *rules.entry(findings[index].rule).or_insert(0) += 1;
    }
    let rules = name_list(rules.iter().map(|(rule, count)| format!("{count} {rule}")));
    writeln!(f, "\n{}: {rules}", more(rest.len()))
}

fn write_finding(f: &mut Formatter<'_>, finding: &Finding, trials: u64) -> fmt::Result {
    let place = finding.place().map(|place| format!("{place}: "));
    let (severity, rule) = (finding.severity, finding.rule);
    writeln!(
        f,
        "\n{}{severity} {rule}: {}",
        place.unwrap_or_default(),
        finding.path()
    )?;
    writeln!(f, "  {}\n  remedy: {}", finding.message, finding.remedy)?;
    for line in finding.evidence(trials) {
        writeln!(f, "  {line}")?;
    }
    (finding.replay.iter())
        .try_for_each(|replay| writeln!(f, "  replay it: {replay} --vcd finding.vcd"))
}

fn write_list(
    f: &mut Formatter<'_>,
    heading: &str,
    lines: impl IntoIterator<Item = String>,
) -> fmt::Result {
    for (index, line) in lines.into_iter().enumerate() {
        if index == 0 {
            writeln!(f, "\n{heading}")?;
        }
        writeln!(f, "  {line}")?;
    }
    Ok(())
}

fn more(count: usize) -> String {
    format!("and {count} more, which --json and --report list")
}

impl CdcReport {
    pub(super) fn word(&self) -> &'static str {
        match self.verdict {
            Verdict::Clean if self.trials == 0 && !self.crossings.is_empty() => {
                "CLEAN IN STRUCTURE"
            }
            Verdict::Clean => "CLEAN",
            Verdict::Fail => "FAIL",
            Verdict::Interrupted => "INTERRUPTED",
        }
    }

    pub(super) fn counts(&self) -> String {
        let counts = [
            counted(self.errors, "error"),
            counted(self.warnings, "warning"),
        ]
        .join(", ");
        match self.findings.len() - self.errors - self.warnings {
            0 => counts,
            waived => format!("{counts}, {waived} waived"),
        }
    }

    pub(super) fn extent(&self) -> String {
        format!(
            "{} on {} ({}), {}, {}",
            counted(self.flops, "flop"),
            counted(self.clocks.len(), "clock domain"),
            name_list(self.clocks.iter().map(|clock| &clock.name)),
            counted(self.crossings.len(), "crossing"),
            counted(self.trials, "trial")
        )
    }

    pub(super) fn stale_lines(&self) -> impl Iterator<Item = String> {
        let entries = self.stale_waivers.iter();
        entries.map(|entry| format!("{}:{}: {}", entry.file, entry.line, entry.message))
    }

    /// What the verdict does not cover, a sentence each.
    pub(super) fn gaps(&self) -> Vec<String> {
        let mut inputs: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
        for assumed in &self.assumed_synchronous {
            inputs
                .entry(&assumed.clock)
                .or_default()
                .push(&assumed.input);
        }
        let assumed = inputs.iter().map(|(clock, inputs)| {
            format!("assumed synchronous to {clock}: {}", name_list(inputs))
        });
        let mut lines: Vec<String> = assumed.take(MOST_CROSSINGS).collect();
        if !lines.is_empty() {
            lines.push(
                "(--async marks an input that is not, and --tie gives a port its clock)".into(),
            );
        }
        lines.extend(self.not_covered.iter().cloned());
        lines
    }
}

impl CrossingRow {
    pub(super) const HEADING: [&str; 5] = ["from", "to", "clocks", "scheme", "trials active"];

    pub(super) fn cells(&self) -> [String; 5] {
        [
            self.from.clone(),
            self.to.clone(),
            format!("{} > {}", self.from_clock, self.to_clock),
            self.scheme.name().to_owned(),
            (self.exercised_trials).map_or("-".to_owned(), |trials| trials.to_string()),
        ]
    }
}

impl Finding {
    pub(super) fn place(&self) -> Option<String> {
        (self.line > 0).then(|| format!("{}:{}", self.file, self.line))
    }

    /// Such as `count (wr_clk) > meta (rd_clk)`.
    pub(super) fn path(&self) -> String {
        let end = |names: &str, clock: &str| match clock {
            "" => names.to_owned(),
            clock => format!("{names} ({clock})"),
        };
        [
            end(&self.from, &self.from_clock),
            end(&self.to, &self.to_clock),
        ]
        .join(" > ")
    }

    /// What the trials saw of this finding, out of `trials` in all.
    pub(super) fn evidence(&self, trials: u64) -> Vec<String> {
        let Some(witness) = &self.witness else {
            return Vec::new();
        };
        let mut seen = format!("seen in {} of {}", witness.trials, counted(trials, "trial"));
        if let Some((ratios, tried)) = witness.period_ratios.zip(witness.period_ratios_tried) {
            let (to, from) = (&self.to_clock, &self.from_clock);
            seen += &format!(
                ", with a period of {to} {} times that of {from}",
                span(ratios)
            );
            if span(ratios) != span(tried) {
                seen += &format!(" (of {} tried)", span(tried));
            }
        }
        let mut lines = vec![seen];
        if let Some(time) = witness.time_ps {
            let count = counted(witness.torn_reads.len(), "torn read");
            let needed = match (witness.torn_reads.is_empty(), witness.all_needed) {
                (true, _) => "no torn read".to_owned(),
                (false, true) => format!("{count}:"),
                (false, false) => format!("at most {count}, ending with:"),
            };
            let (trial, time) = (witness.trial, Time(time));
            lines.push(format!(
                "trial {trial} shows it at {time}, and needed {needed}"
            ));
            let last = witness.torn_reads.len().saturating_sub(MOST_TEARS);
            lines.extend(
                witness.torn_reads[last..]
                    .iter()
                    .map(|tear| format!("  {tear}")),
            );
        }
        lines
    }
}

fn span(ratios: [f64; 2]) -> String {
    match ratios.map(|ratio| format!("{ratio:.*}", if ratio < 10.0 { 2 } else { 0 })) {
        [low, high] if low == high => low,
        [low, high] => format!("{low} to {high}"),
    }
}
