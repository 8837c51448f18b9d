//! Decides whether a bit can ever be set: by trying every case where that is quick, else with ABC.

use super::aig::{Cone, FALSE, Graph, Lit};
use crate::error::{Error, Result, refuse};
use crate::tools;
use rustc_hash::FxHashSet;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

/// Gate evaluations, of 64 cases each, that are worth spending to spare the solver.
const ENUMERATION_BUDGET: u128 = 1 << 31;

/// Six inputs take all their values across the 64 lanes.
const LANE_PATTERNS: [u64; 6] = [
    0xaaaa_aaaa_aaaa_aaaa,
    0xcccc_cccc_cccc_cccc,
    0xf0f0_f0f0_f0f0_f0f0,
    0xff00_ff00_ff00_ff00,
    0xffff_0000_ffff_0000,
    0xffff_ffff_0000_0000,
];

pub(super) enum Answer {
    Never,
    /// It is set when exactly these inputs are.
    When(FxHashSet<Lit>),
    OutOfTime,
}

/// How questions were settled.
#[derive(Debug, Clone, Copy, Default, serde::Serialize)]
pub(super) struct Effort {
    /// Both sides were the same gates, or the same question had been settled before.
    pub structure: usize,
    pub enumeration: usize,
    pub sat: usize,
}

pub(super) struct Solver {
    abc: PathBuf,
    folder: PathBuf,
    settled: FxHashSet<Cone>,
    pub effort: Effort,
}

impl Solver {
    pub fn new(folder: &Path) -> Result<Self> {
        let names = ["yosys-abc", "berkeley-abc", "abc"];
        let found = names.into_iter().find(|name| which::which(name).is_ok());
        Ok(Self {
            abc: tools::find(found.unwrap_or(names[1]), "berkeley-abc")?,
            folder: folder.to_owned(),
            settled: FxHashSet::default(),
            effort: Effort::default(),
        })
    }

    pub fn can_be_set(&mut self, graph: &Graph, bit: Lit, deadline: Instant) -> Result<Answer> {
        let (cone, inputs) = graph.cone(&[bit]);
        if bit == FALSE || self.settled.contains(&cone) {
            self.effort.structure += 1;
            return Ok(Answer::Never);
        }
        let batches = 1u128 << cone.inputs.saturating_sub(LANE_PATTERNS.len()).min(64);
        let found = if batches * (cone.gates.len() as u128 + 1) <= ENUMERATION_BUDGET {
            self.effort.enumeration += 1;
            enumerate(&cone, batches as u64, deadline)
        } else {
            self.effort.sat += 1;
            match guess(&cone) {
                Some(values) => Search::Found(values),
                None => self.ask_abc(&cone, deadline)?,
            }
        };
        Ok(match found {
            Search::OutOfTime => Answer::OutOfTime,
            Search::Exhausted => {
                self.settled.insert(cone);
                Answer::Never
            }
            Search::Found(values) => {
                let set = inputs.into_iter().zip(values).filter(|input| input.1);
                Answer::When(set.map(|input| input.0).collect())
            }
        })
    }

    fn ask_abc(&self, cone: &Cone, deadline: Instant) -> Result<Search> {
        let [question, answer] = ["question.aig", "answer.cex"].map(|name| self.folder.join(name));
        let written = std::fs::write(&question, cone.aiger()).and(std::fs::write(&answer, ""));
        written.map_err(|cause| Error::writing(&question, &cause))?;
        let script = "read question.aig; dsat; write_cex answer.cex";
        let mut command = Command::new(&self.abc);
        command.current_dir(&self.folder).args(["-s", "-c", script]);
        let limit = deadline.saturating_duration_since(Instant::now());
        let finished = tools::run(&mut command, Some(limit))?;
        let says = |verdict| finished.log.lines().any(|line| line.starts_with(verdict));
        if finished.success.is_none() {
            return Ok(Search::OutOfTime);
        }
        if says("UNSATISFIABLE") {
            return Ok(Search::Exhausted);
        }
        let text = std::fs::read_to_string(&answer).unwrap_or_default();
        let digits = text.split('#').next().unwrap_or_default().chars();
        let values: Vec<bool> = digits.filter_map(|c| Some(c.to_digit(2)? == 1)).collect();
        if says("SATISFIABLE") && values.len() == cone.inputs {
            let mut nodes = Vec::new();
            cone.evaluate(values.iter().map(|&set| set.into()), &mut nodes);
            if cone.outputs[0].lanes(&nodes) & 1 == 1 {
                return Ok(Search::Found(values));
            }
        }
        refuse!(
            "{} gave no usable answer; check its installation and the free memory. It said: {}",
            self.abc.display(),
            finished.log.trim()
        )
    }
}

enum Search {
    Exhausted,
    Found(Vec<bool>),
    OutOfTime,
}

/// Unkeyed, so the same command finds the same counterexample.
pub(super) fn noise(seed: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    seed.hash(&mut hasher);
    hasher.finish()
}

/// The inputs of the first of these 64 cases that sets the output.
fn first_hit(
    cone: &Cone,
    inputs: impl Iterator<Item = u64> + Clone,
    values: &mut Vec<u64>,
) -> Option<Vec<bool>> {
    cone.evaluate(inputs.clone(), values);
    let lanes = cone.outputs[0].lanes(values);
    let lane = (lanes != 0).then(|| lanes.trailing_zeros())?;
    Some(inputs.map(|lanes| lanes >> lane & 1 == 1).collect())
}

/// Most faults in a multiplier show on random operands, long before a solver would find one.
fn guess(cone: &Cone) -> Option<Vec<bool>> {
    let inputs = (0..cone.inputs).map(noise);
    first_hit(cone, inputs, &mut Vec::new())
}

fn enumerate(cone: &Cone, batches: u64, deadline: Instant) -> Search {
    let mut values = Vec::new();
    for batch in 0..batches {
        if batch % 256 == 255 && Instant::now() > deadline {
            return Search::OutOfTime;
        }
        let counted = (0..64).map(|bit| (batch >> bit & 1).wrapping_neg());
        let inputs = LANE_PATTERNS.into_iter().chain(counted).take(cone.inputs);
        if let Some(case) = first_hit(cone, inputs, &mut values) {
            return Search::Found(case);
        }
    }
    Search::Exhausted
}
