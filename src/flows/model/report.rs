//! What the model found, as text and as JSON.

use super::ModelOptions;
use super::story::{RunEnding, Story};
use super::system::System;
use crate::base::quantity::counted;
use crate::circuits::Circuit;
use serde::{Serialize, Serializer};
use serde_json::json;
use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::fmt;

/// How many runs gave each count.
#[derive(Debug, Clone, Default)]
pub(super) struct RunCounts(BTreeMap<u64, u64>);

impl RunCounts {
    pub fn add(&mut self, count: u64) {
        *self.0.entry(count).or_default() += 1;
    }

    fn median_and_max(&self) -> (u64, u64) {
        let (half, mut passed) = (self.0.values().sum::<u64>() / 2, 0);
        let median = self.0.iter().find(|(_, runs)| {
            passed += **runs;
            passed > half
        });
        let [median, max] = [median, self.0.last_key_value()].map(|at| at.map_or(0, |at| *at.0));
        (median, max)
    }
}

impl Serialize for RunCounts {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let (median, max) = self.median_and_max();
        to.collect_map([("median", median), ("max", max)])
    }
}

impl fmt::Display for RunCounts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.median_and_max() {
            (_, only) if self.0.len() == 1 => write!(f, "{only}"),
            (median, max) => write!(f, "median {median}, max {max}"),
        }
    }
}

/// What the rank did in the steps that had a move.
#[derive(Debug, Clone, Copy, Default, Serialize)]
pub(super) struct RankChanges {
    fell: u64,
    stayed: u64,
    rose: u64,
}

impl RankChanges {
    pub fn add(&mut self, before: u64, after: u64) {
        match after.cmp(&before) {
            Ordering::Less => self.fell += 1,
            Ordering::Equal => self.stayed += 1,
            Ordering::Greater => self.rose += 1,
        }
    }

    pub fn merge(&mut self, other: Self) {
        self.fell += other.fell;
        self.stayed += other.stayed;
        self.rose += other.rose;
    }
}

impl fmt::Display for RankChanges {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (fell, stayed, rose) = (counted(self.fell, "step"), self.stayed, self.rose);
        write!(f, "rank fell in {fell}, stayed in {stayed}, rose in {rose}")
    }
}

/// What random runs gave. The fields are those of the JSON, in its order.
#[derive(Debug, Clone, Serialize)]
pub(super) struct Sampled {
    pub trials: u64,
    pub failures: u64,
    pub moves: RunCounts,
    pub rounds: RunCounts,
    pub rank: RankChanges,
}

/// What the search of every schedule gave; after a failure, only as far as it had got.
#[derive(Debug, Clone, Serialize)]
pub(super) struct Explored {
    pub starts: u64,
    pub states: u64,
    pub transitions: u64,
    pub most_moves: u32,
    pub rank: RankChanges,
}

#[derive(Debug, Clone)]
pub(super) enum ModelFindings {
    Sampled(Sampled),
    Explored(Explored),
}

/// What the model found. `Display` gives the text of `anyclock model`.
#[derive(Debug, Clone)]
pub struct ModelReport {
    design: String,
    nodes: usize,
    options: ModelOptions,
    findings: ModelFindings,
    story: Option<Story>,
    /// The command that repeats the story; empty if the search found it or no command builds it.
    replay: String,
}

impl ModelReport {
    pub(super) fn new(
        circuit: &Circuit,
        options: &ModelOptions,
        system: &System,
        findings: ModelFindings,
        story: Option<Story>,
    ) -> Self {
        let trial = story.as_ref().and_then(|story| story.trial);
        let replay = circuit.options.as_ref().zip(trial).map(|(asked, trial)| {
            let flags = options.flags().value("trial", trial);
            crate::base::shell::anyclock("model", &flags.after(asked.arguments()))
        });
        Self {
            design: circuit.name.clone(),
            nodes: system.nodes.len(),
            options: options.clone(),
            findings,
            story,
            replay: replay.unwrap_or_default(),
        }
    }

    /// Whether every run ended silent and right.
    pub fn passed(&self) -> bool {
        self.failure().is_none()
    }

    fn failure(&self) -> Option<&Story> {
        (self.story.as_ref()).filter(|story| story.ending != RunEnding::Right)
    }

    /// The object that `anyclock model --json` prints.
    pub fn to_json(&self) -> String {
        let mut object = json!({
            "design": self.design,
            "nodes": self.nodes,
            "as_printed": self.options.as_printed,
            "reads": self.options.reads,
            "exhaustive": self.options.exhaustive,
            "passed": self.passed(),
        });
        let counts = match &self.findings {
            ModelFindings::Sampled(sampled) => {
                object["scheduler"] = json!(self.options.scheduler);
                json!(sampled)
            }
            ModelFindings::Explored(explored) => {
                let mut counts = json!(explored);
                counts["most_moves"] = json!(self.passed().then_some(explored.most_moves));
                counts
            }
        };
        for (name, count) in counts.as_object().into_iter().flatten() {
            object[name] = count.clone();
        }
        object["first_failure"] = json!(self.failure().map(|story| {
            json!({ "trial": story.trial, "reason": story.outcome(), "replay": self.replay })
        }));
        object["run"] = json!(self.story.as_ref().map(Story::to_json));
        format!("{object:#}")
    }
}

impl fmt::Display for ModelReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ModelOptions {
            scheduler, reads, ..
        } = self.options;
        let nodes = counted(self.nodes, "node");
        f.write_str(&self.design)?;
        if self.options.as_printed {
            f.write_str(", as printed")?;
        }
        match &self.findings {
            ModelFindings::Sampled(Sampled {
                trials,
                failures,
                moves,
                rounds,
                rank,
            }) => {
                let trials = counted(*trials, "trial");
                match failures {
                    0 => writeln!(f, ": PASS, {trials} ended silent and right")?,
                    _ => writeln!(f, ": FAIL, {failures} of {trials}")?,
                }
                writeln!(f, "  {nodes}, {scheduler} scheduler, {reads} reads")?;
                writeln!(f, "  moves: {moves}; rounds: {rounds}\n  {rank}")?;
            }
            ModelFindings::Explored(Explored {
                starts,
                states,
                most_moves,
                rank,
                ..
            }) => {
                let (starts, states) = (counted(*starts, "start"), counted(*states, "state"));
                if self.passed() {
                    writeln!(f, ": PASS, every schedule ends silent and right")?;
                    writeln!(f, "  {nodes}, {reads} reads, {starts}, {states}")?;
                    let most_moves = counted(*most_moves, "move");
                    writeln!(f, "  the longest run has {most_moves}\n  {rank}")?;
                } else {
                    writeln!(f, ": FAIL\n  {nodes}, {reads} reads, stopped at {states}")?;
                }
            }
        }
        if let Some(story) = &self.story {
            write!(f, "{story}")?;
        }
        if !self.passed() && !self.replay.is_empty() {
            writeln!(f, "  replay it: {}", self.replay)?;
        }
        Ok(())
    }
}
