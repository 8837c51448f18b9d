//! A shard's result file, and the merging of a whole set into the report of the single run.

use super::Simulation;
use super::report::{Failure, Report};
use crate::error::{Error, Result, refuse};
use crate::output::Staged;
use crate::sim::{Shard, Tally};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::io::Read;
use std::path::{Path, PathBuf};

const FORMAT: &str = "anyclock-shard";
const VERSION: u32 = 1;
/// Far above any real file, which holds totals and never a record for each trial.
const LARGEST_FILE: u64 = 64 << 20;

/// What all the shards of one run have in common.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Run {
    pub trials: u64,
    pub shards: u64,
    /// Of the Verilog, which another release might build differently from the same command.
    pub checksum: u32,
}

#[derive(Serialize, Deserialize)]
struct Header {
    format: String,
    version: u32,
}

#[derive(Serialize, Deserialize)]
struct ShardFile {
    #[serde(flatten)]
    header: Header,
    design: String,
    command: String,
    run: Run,
    shard: u64,
    handshake: bool,
    first_failure: Option<Failure>,
    outputs: Option<BTreeMap<String, String>>,
    tally: Tally,
}

impl Simulation {
    /// Where a shard's result goes: `chosen`, or else `NAME.shard-K-of-N.json`. It is `None` if the
    /// run is not a shard. Ask before the run, so that a bad place costs nothing.
    ///
    /// # Errors
    /// If the place cannot be written, or holds some other kind of file.
    pub fn shard_path(&self, chosen: Option<&Path>) -> Result<Option<PathBuf>> {
        let Some(Shard { number, count }) = self.runner.options.shard else {
            return Ok(None);
        };
        let usual = || format!("{}.shard-{number}-of-{count}.json", self.circuit.name).into();
        let path = chosen.map_or_else(usual, Path::to_owned);
        check_replaceable(&path)?;
        Staged::new(&path)?;
        Ok(Some(path))
    }
}

fn check_replaceable(path: &Path) -> Result<()> {
    let occupied = |found: std::fs::Metadata| found.is_file() && found.len() > 0;
    if path.metadata().is_ok_and(occupied) && read(path).is_err() {
        let path = path.display();
        refuse!("{path} is not a shard's result, so it was left alone; choose another name");
    }
    Ok(())
}

impl Report {
    /// Writes a shard's result, for [`merge`](Self::merge).
    ///
    /// # Errors
    /// If the run was not a shard, or `path` cannot be written or holds some other kind of file.
    pub fn save_shard(&self, path: &Path) -> Result<()> {
        let Some((shard, run)) = self.shard.clone() else {
            refuse!("only a shard has a result file; give --shard 1/1 to save a whole run");
        };
        check_replaceable(path)?;
        let Self {
            design,
            command,
            handshake,
            first_failure,
            outputs,
            tally,
            ..
        } = self.clone();
        let header = Header {
            format: FORMAT.into(),
            version: VERSION,
        };
        let file = ShardFile {
            header,
            design,
            command,
            run,
            shard,
            handshake,
            first_failure,
            outputs,
            tally,
        };
        Staged::holding(path, format!("{}\n", serde_json::json!(file)).as_bytes())?.commit()
    }

    /// Combines the result files of all the shards of a run into the report of that run.
    ///
    /// # Errors
    /// If a shard is missing, repeated, unfinished, unreadable or from another run.
    pub fn merge(paths: &[impl AsRef<Path>]) -> Result<Self> {
        let Some(first_path) = paths.first().map(AsRef::as_ref) else {
            refuse!("there is nothing to merge; name the shards' result files");
        };
        let first = read(first_path)?;
        let mut merged = Self {
            design: first.design.clone(),
            command: first.command.clone(),
            planned: 0..first.run.trials,
            shard: None,
            handshake: first.handshake,
            tally: Tally::default(),
            first_failure: None,
            outputs: None,
        };
        let mut seen: BTreeMap<u64, &Path> = BTreeMap::new();
        for path in paths.iter().map(AsRef::as_ref) {
            let file = read(path)?;
            check_belongs(&file, path, &first, first_path)?;
            if let Some(other) = seen.insert(file.shard, path) {
                let (shard, other, path) = (file.shard, other.display(), path.display());
                refuse!("shard {shard} is repeated, in {other} and {path}; leave one out");
            }
            merged.tally.absorb(&file.tally);
            let failures = merged.first_failure.into_iter().chain(file.first_failure);
            merged.first_failure = failures.min_by_key(|failure| failure.trial);
            merged.outputs = merged
                .outputs
                .or(file.outputs)
                .filter(|_| first.run.trials == 1);
        }
        let count = first.run.shards;
        if let Some(gap) = (1..=count).find(|shard| !seen.contains_key(shard)) {
            let missing = count - seen.len() as u64;
            refuse!(
                "{missing} of {count} shards are missing, the first being {gap}; run: {}",
                first.rerun(gap)
            );
        }
        Ok(merged)
    }
}

impl ShardFile {
    fn whole_command(&self) -> String {
        format!("{} --trials {}", self.command, self.run.trials)
    }

    fn rerun(&self, shard: u64) -> String {
        format!(
            "{} --shard {shard}/{}",
            self.whole_command(),
            self.run.shards
        )
    }
}

fn check_belongs(
    file: &ShardFile,
    path: &Path,
    first: &ShardFile,
    first_path: &Path,
) -> Result<()> {
    let (path, first_path) = (path.display(), first_path.display());
    let (own, wanted) = (file.rerun(file.shard), first.rerun(first.shard));
    if file.whole_command() != first.whole_command() || file.run.shards != first.run.shards {
        refuse!(
            "the options differ: {path} is from `{own}`, but {first_path} is from `{wanted}`; merge one run at a time"
        );
    }
    if file.run != first.run || file.design != first.design {
        refuse!(
            "{path} and {first_path} simulated different Verilog; run every shard with one release and one --name"
        );
    }
    let share = Shard {
        number: file.shard,
        count: file.run.shards,
    }
    .share_of(file.run.trials);
    let (finished, planned) = (file.tally.trials, share.end - share.start);
    if finished != planned {
        refuse!(
            "{path} finished {finished} of its {planned} trials, which leaves a gap; run it again: {own}"
        );
    }
    Ok(())
}

fn read(path: &Path) -> Result<ShardFile> {
    let name = path.display();
    let mut bytes = Vec::new();
    let reading =
        std::fs::File::open(path).and_then(|file| file.take(LARGEST_FILE).read_to_end(&mut bytes));
    reading.map_err(|cause| {
        Error::new(format!(
            "cannot read {name}: {cause}; name a shard's result file"
        ))
    })?;
    let text = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
    let damaged = |why: &dyn std::fmt::Display| {
        Error::new(format!(
            "{name} is not a whole shard result ({why}); `simulate --shard K/N` writes one"
        ))
    };
    let Header { format, version } =
        serde_json::from_slice(text).map_err(|cause| damaged(&cause))?;
    if format != FORMAT {
        return Err(damaged(&format_args!("its format is {format:?}")));
    }
    if version != VERSION {
        refuse!(
            "{name} has format version {version}, and this release reads {VERSION}; use a newer anyclock"
        );
    }
    let file: ShardFile = serde_json::from_slice(text).map_err(|cause| damaged(&cause))?;
    let Tally {
        trials,
        failures,
        settle,
        ..
    } = &file.tally;
    let numbered = (1..=file.run.shards).contains(&file.shard);
    if !numbered || failures > trials || settle.max() > crate::limits::TIME {
        return Err(damaged(&"its numbers contradict each other"));
    }
    Ok(file)
}
