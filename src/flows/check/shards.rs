//! Saves a shard of a check, and merges a whole set into the report of the single run.

use super::Check;
use super::report::{CheckReport, StatementRow};
use crate::base::error::Result;
use crate::sim::Tally;
use crate::sim::run::shards::{Findings, Run, ShardFile, not_a_shard};
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

#[derive(Serialize, Deserialize)]
struct Saved {
    report: CheckReport,
    may_lack_a_reset: bool,
}

impl Findings for Saved {
    const FORMAT: &str = "anyclock-check-shard";
    const WRITER: &str = "check";
    const INGREDIENTS: &str = "one release, one Yosys and the same sources";
}

impl Check {
    /// Where a shard's result goes: `chosen`, or else `TOP.shard-K-of-N.json`. It is `None` if the
    /// run is not a shard. Ask before the run, so that a bad place costs nothing.
    ///
    /// # Errors
    /// If the place cannot be written, or holds some other kind of file.
    pub fn shard_path(&self, chosen: Option<&Path>) -> Result<Option<PathBuf>> {
        let place = |shard| ShardFile::<Saved>::place(self.structure.name(), shard, chosen);
        self.runner.options.shard.map(place).transpose()
    }

    /// All of a shard's result but the report itself.
    pub(super) fn shard(&self, tally: &Tally) -> Option<ShardFile<()>> {
        let (options, shard) = (&self.runner.options, self.runner.options.shard?);
        let netlist = self.structure.to_string();
        Some(ShardFile {
            design: self.structure.name().to_owned(),
            command: self.options.command(options),
            run: Run {
                trials: options.trials,
                shards: shard.count,
                checksum: crate::base::bits::checksum(&netlist),
            },
            shard: shard.number,
            findings: (),
            tally: tally.clone(),
        })
    }
}

impl CheckReport {
    /// Writes a shard's result, for [`merge`](Self::merge).
    ///
    /// # Errors
    /// If the run was not a shard, or `path` cannot be written or holds some other kind of file.
    pub fn save_shard(&self, path: &Path) -> Result<()> {
        let mut report = self.clone();
        let file = report.shard.take().ok_or_else(not_a_shard)?;
        let findings = Saved {
            may_lack_a_reset: report.may_lack_a_reset,
            report,
        };
        let ShardFile {
            design,
            command,
            run,
            shard,
            tally,
            ..
        } = file;
        ShardFile {
            design,
            command,
            run,
            shard,
            findings,
            tally,
        }
        .save(path)
    }

    /// Whether a file is the result of a shard of a check, rather than of a simulation.
    pub fn is_shard_file(path: &Path) -> bool {
        ShardFile::<Saved>::is_at(path)
    }

    /// Combines the result files of all the shards of a run into the report of that run.
    ///
    /// # Errors
    /// If a shard is missing, repeated, unfinished, unreadable or from another run.
    pub fn merge(paths: &[impl AsRef<Path>]) -> Result<Self> {
        let (files, tally) = ShardFile::<Saved>::gather(paths)?;
        let reports = files.into_iter().map(|file| Self {
            may_lack_a_reset: file.findings.may_lack_a_reset,
            ..file.findings.report
        });
        let mut merged = reports
            .reduce(Self::followed_by)
            .expect("a run has a shard");
        merged.take_totals(&tally);
        Ok(merged)
    }

    /// Adds what is not in the tally.
    fn followed_by(mut self, later: Self) -> Self {
        let rows = (self.assertions.iter_mut().zip(later.assertions))
            .chain(self.assumptions.iter_mut().zip(later.assumptions))
            .chain(self.covers.iter_mut().zip(later.covers));
        rows.for_each(|(row, more)| row.add(&more));
        for (crossing, more) in self.crossings.iter_mut().zip(later.crossings) {
            crossing.torn_reads = crossing.torn_reads.saturating_add(more.torn_reads);
            crossing.flags.extend(more.flags);
        }
        self.first_failure = self.first_failure.or(later.first_failure);
        self
    }
}

impl StatementRow {
    fn add(&mut self, more: &Self) {
        let sum = |own: Option<u64>, more: Option<u64>| Some(own?.saturating_add(more?));
        self.trials = self.trials.saturating_add(more.trials);
        if self.random_inputs.is_empty() {
            self.random_inputs.clone_from(&more.random_inputs);
        }
        self.hits = sum(self.hits, more.hits);
        self.judged_trials = sum(self.judged_trials, more.judged_trials);
    }
}
