//! Runs longer trials when a design would pass with a count that has not wrapped.

use super::{Cdc, Finding, Pass, Rule};
use crate::base::error::Result;
use crate::base::quantity::counted;

impl Cdc {
    /// `first`, with what longer trials find in the words. A length that the user chose is left alone.
    pub(super) fn wait_for_wraps(&self, mut first: Pass) -> Result<Pass> {
        let is_ours = self.design.cycles.is_none() && self.run.trial.is_none();
        let is_open = is_ours && first.report.is_clean() && !first.partial.is_empty();
        let cycles = first.cycles.filter(|_| is_open);
        let Some(options) = cycles.and_then(|cycles| self.options.lengthened(cycles, &self.bench))
        else {
            return Ok(first);
        };
        let is_partial = |finding: &Finding| first.partial.contains(&finding.key());
        let longer = self.pass(&options, &|finding| {
            finding.rule == Rule::IncoherentBus || is_partial(finding)
        })?;

        let report = &mut first.report;
        report.findings.retain(|finding| !is_partial(finding));
        for finding in longer.report.findings {
            let findings = &mut report.findings;
            findings.retain(|old| old.key() != finding.key() || old.severity <= finding.severity);
            if findings.iter().all(|old| old.key() != finding.key()) {
                findings.push(finding);
            }
        }
        report.findings.sort_by_cached_key(Finding::rank);
        report
            .stale_waivers
            .retain(|entry| longer.report.stale_waivers.contains(entry));
        report.notes.push(format!(
            "a word had not gone all the way round, so the words were judged again in {} of {} cycles",
            counted(longer.report.trials, "trial"),
            longer.cycles.unwrap_or(0)
        ));
        report.interrupted = longer.report.interrupted;
        report.conclude();
        if report.errors > 0 {
            first.shown = longer.shown;
        }
        Ok(first)
    }
}
