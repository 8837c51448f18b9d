//! Decides whether a bit can ever be set: by trying every case where that is quick, else with ABC.

use super::aig::{Aig, Cone, FALSE, Lit};
use crate::base::error::{Error, Result, refuse};
use crate::base::process;
use rustc_hash::FxHashSet;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

/// Gate evaluations, of 64 cases each, that take less time than starting ABC.
const QUICK_ENUMERATION: u128 = 1 << 23;
/// Those that are worth spending on a question that ABC finds hard, as it does arithmetic.
const LONGEST_ENUMERATION: u128 = 1 << 31;
/// The conflicts after which such a question counts as hard.
const BRIEF_CONFLICTS: u32 = 2000;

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
            abc: process::find(found.unwrap_or(names[1]), "berkeley-abc")?,
            folder: folder.to_owned(),
            settled: FxHashSet::default(),
            effort: Effort::default(),
        })
    }

    pub fn can_be_set(&mut self, graph: &Aig, bit: Lit, deadline: Instant) -> Result<Answer> {
        let (cone, inputs) = graph.cone(&[bit]);
        if bit == FALSE || self.settled.contains(&cone) {
            self.effort.structure += 1;
            return Ok(Answer::Never);
        }
        let batches = 1u128 << cone.inputs.saturating_sub(LANE_PATTERNS.len()).min(64);
        let work = batches * (cone.gates.len() as u128 + 1);
        let searched = match work {
            ..=QUICK_ENUMERATION => None,
            _ => self.search(&cone, work <= LONGEST_ENUMERATION, deadline)?,
        };
        self.effort.sat += usize::from(searched.is_some());
        self.effort.enumeration += usize::from(searched.is_none());
        let found = searched.unwrap_or_else(|| enumerate(&cone, batches as u64, deadline));
        Ok(match found {
            Enumeration::OutOfTime => Answer::OutOfTime,
            Enumeration::Exhausted => {
                self.settled.insert(cone);
                Answer::Never
            }
            Enumeration::Found(values) => {
                let set = inputs.into_iter().zip(values).filter(|input| input.1);
                Answer::When(set.map(|input| input.0).collect())
            }
        })
    }

    /// Asks ABC. If it is to try only `briefly` it may give up, which is `None`.
    fn search(&self, cone: &Cone, briefly: bool, deadline: Instant) -> Result<Option<Enumeration>> {
        if let Some(case) = guess(cone) {
            return Ok(Some(Enumeration::Found(case)));
        }
        let [question, answer] = ["question.aig", "answer.cex"].map(|name| self.folder.join(name));
        let written = std::fs::write(&question, cone.aiger()).and(std::fs::write(&answer, ""));
        written.map_err(|cause| Error::writing(&question, &cause))?;
        // Glucose is several times quicker, but only dsat says which case it found.
        let conflicts = if briefly { BRIEF_CONFLICTS } else { 0 };
        let scripts = [
            &format!("read question.aig; &get; &glucose -C {conflicts}"),
            "read question.aig; dsat; write_cex answer.cex",
        ];
        let mut log = String::new();
        for script in scripts {
            let mut command = Command::new(&self.abc);
            command.current_dir(&self.folder).args(["-s", "-c", script]);
            let limit = deadline.saturating_duration_since(Instant::now());
            let finished = process::run(&mut command, Some(limit))?;
            log = finished.log;
            if finished.success.is_none() {
                return Ok(Some(Enumeration::OutOfTime));
            } else if log.lines().any(|line| line.starts_with("UNSATISFIABLE")) {
                return Ok(Some(Enumeration::Exhausted));
            } else if briefly {
                return Ok(None);
            }
        }
        let text = std::fs::read_to_string(&answer).unwrap_or_default();
        let digits = text.split('#').next().unwrap_or_default().chars();
        let case: Vec<u64> = digits
            .filter_map(|c| c.to_digit(2))
            .map(u64::from)
            .collect();
        let is_whole = case.len() == cone.inputs;
        let lanes = case.iter().map(|bit| bit.wrapping_neg());
        match is_whole.then(|| first_hit(cone, lanes, &mut Vec::new())) {
            Some(Some(case)) => Ok(Some(Enumeration::Found(case))),
            _ => refuse!(
                "{} gave no usable answer; check its installation and the free memory. It said: {}",
                self.abc.display(),
                log.trim()
            ),
        }
    }
}

enum Enumeration {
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

fn enumerate(cone: &Cone, batches: u64, deadline: Instant) -> Enumeration {
    let mut values = Vec::new();
    for batch in 0..batches {
        if batch % 256 == 255 && Instant::now() > deadline {
            return Enumeration::OutOfTime;
        }
        let counted = (0..64).map(|bit| (batch >> bit & 1).wrapping_neg());
        let inputs = LANE_PATTERNS.into_iter().chain(counted).take(cone.inputs);
        if let Some(case) = first_hit(cone, inputs, &mut values) {
            return Enumeration::Found(case);
        }
    }
    Enumeration::Exhausted
}
