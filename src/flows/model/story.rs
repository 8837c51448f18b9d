//! One run, step by step: who moved, who is impedensable, and the state values and rank.

use super::machine::{Configuration, Interpreter};
use crate::base::bits::abbreviated;
use crate::base::quantity::counted;
use crate::base::text::{shortened, table};
use num_bigint::BigUint;
use serde_json::{Value, json};
use std::fmt;

/// Steps that are kept in full. The rank is kept for all.
const STEPS_KEPT: usize = 1000;
const STEPS_PRINTED: usize = 100;
/// The text lists no more nodes than this in one place.
const NODES_PRINTED: usize = 16;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum RunEnding {
    Right,
    Wrong,
    /// This node moves for ever, whatever the schedule.
    Spinning(usize),
    /// The run came back to an earlier state.
    Circling,
}

impl RunEnding {
    pub fn in_silence(machine: &Interpreter, state: &Configuration) -> Self {
        if *machine.result(state) == machine.expected {
            Self::Right
        } else {
            Self::Wrong
        }
    }
}

/// Operands, or the registers of a node.
#[derive(Debug, Clone)]
struct Named(Vec<(String, BigUint)>);

/// Nodes are numbered from 1 here.
#[derive(Debug, Clone)]
struct StoryStep {
    round: Option<u64>,
    /// Each node that moved, what it now holds, and whether it read a stale value.
    moves: Vec<(usize, Named, bool)>,
    impedensable: Vec<usize>,
    state_values: Vec<u32>,
}

#[derive(Debug, Clone)]
pub(super) struct Story {
    /// `None` for a run that the exhaustive search found.
    pub trial: Option<u64>,
    pub ending: RunEnding,
    operands: Named,
    start: Vec<Named>,
    end: Vec<Named>,
    /// The first is the start, with no moves.
    steps: Vec<StoryStep>,
    ranks: Vec<u64>,
    result: BigUint,
    expected: BigUint,
}

impl Story {
    pub fn begin(machine: &mut Interpreter, state: &Configuration, trial: Option<u64>) -> Self {
        let names = machine.system.contract.operands.iter();
        Self {
            trial,
            ending: RunEnding::Right,
            operands: Named::new(names.map(|operand| &operand.name), &machine.operands),
            start: Named::all_nodes(machine, state),
            end: Vec::new(),
            steps: vec![StoryStep::new(machine, state, &[], None)],
            ranks: vec![machine.rank(state)],
            result: BigUint::ZERO,
            expected: machine.expected.clone(),
        }
    }

    /// Notes the state after these moves. Turns in which nobody moved are left out.
    pub fn add(
        &mut self,
        machine: &mut Interpreter,
        state: &Configuration,
        movers: &[(usize, bool)],
        round: Option<u64>,
        rank: u64,
    ) {
        if !movers.is_empty() {
            self.ranks.push(rank);
            if self.steps.len() <= STEPS_KEPT {
                self.steps
                    .push(StoryStep::new(machine, state, movers, round));
            }
        }
    }

    pub fn end(self, machine: &Interpreter, state: &Configuration, ending: RunEnding) -> Self {
        Self {
            ending,
            end: Named::all_nodes(machine, state),
            result: machine.result(state).clone(),
            ..self
        }
    }

    /// How it ended, in a sentence.
    pub fn outcome(&self) -> String {
        let (result, expected) = (abbreviated(&self.result), abbreviated(&self.expected));
        match self.ending {
            RunEnding::Right => format!("silent at {result}, which is right"),
            RunEnding::Wrong => format!("silent at {result}, but should be {expected}"),
            RunEnding::Spinning(node) => format!(
                "never silent: node {} moves for ever; the output is {result} and the right \
                 result {expected}",
                node + 1
            ),
            RunEnding::Circling => "back in an earlier state, so this schedule never ends".into(),
        }
    }

    pub fn to_json(&self) -> Value {
        let nodes = |nodes: &[Named]| nodes.iter().map(Named::to_json).collect::<Value>();
        let steps = self.steps.iter().zip(&self.ranks).map(|(step, rank)| {
            let moves = step.moves.iter().map(|(node, registers, stale)| {
                json!({ "node": node, "registers": registers.to_json(), "stale": stale })
            });
            json!({
                "round": step.round,
                "moves": moves.collect::<Value>(),
                "impedensable": step.impedensable,
                "state_values": step.state_values,
                "rank": rank,
            })
        });
        json!({
            "operands": self.operands.to_json(),
            "silent": matches!(self.ending, RunEnding::Right | RunEnding::Wrong),
            "output": format!("{:#x}", self.result),
            "expected": format!("{:#x}", self.expected),
            "start": nodes(&self.start),
            "end": nodes(&self.end),
            "ranks": self.ranks,
            "steps": steps.collect::<Value>(),
        })
    }

    fn write_steps(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let heading = [
            "step",
            "round",
            "rank",
            "state values",
            "impedensable",
            "moved",
        ];
        let mut rows = vec![heading.map(String::from)];
        let steps = self.steps.iter().zip(&self.ranks).take(STEPS_PRINTED + 1);
        rows.extend(steps.enumerate().map(|(index, (step, rank))| {
            let moves = step.moves.iter().map(|(node, registers, stale)| {
                let stale = if *stale { " on a stale read" } else { "" };
                format!("{node} to {registers}{stale}")
            });
            [
                index.to_string(),
                step.round.map_or("-".into(), |round| round.to_string()),
                rank.to_string(),
                listed(&step.state_values, " "),
                listed(&step.impedensable, " "),
                listed(&moves.collect::<Vec<_>>(), "; "),
            ]
        }));
        for line in table(&rows, 0..0) {
            writeln!(f, "  {line}")?;
        }
        match self.ranks.len() - (rows.len() - 1) {
            0 => Ok(()),
            more => writeln!(f, "  ... and {}; see --json", counted(more, "later step")),
        }
    }
}

impl fmt::Display for Story {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.trial {
            Some(trial) => writeln!(f, "Trial {trial}, with {}", self.operands)?,
            None => writeln!(f, "A failing run, with {}", self.operands)?,
        }
        for (node, registers) in (1..=NODES_PRINTED).zip(&self.start) {
            writeln!(f, "  node {node} starts with {registers}")?;
        }
        if self.start.len() > NODES_PRINTED {
            let more = counted(self.start.len() - NODES_PRINTED, "more node");
            writeln!(f, "  ... and {more}; see --json")?;
        }
        self.write_steps(f)?;
        writeln!(f, "  {}", self.outcome())
    }
}

fn listed(items: &[impl ToString], separator: &str) -> String {
    let items = items.iter().map(ToString::to_string);
    shortened(items, NODES_PRINTED, separator).unwrap_or_else(|| "-".into())
}

impl StoryStep {
    fn new(
        machine: &mut Interpreter,
        state: &Configuration,
        movers: &[(usize, bool)],
        round: Option<u64>,
    ) -> Self {
        let system = machine.system;
        let nodes = 0..system.nodes.len();
        let bad: Vec<u32> = nodes.clone().map(|node| machine.bad(state, node)).collect();
        let inherited = |node: usize| system.depends[node].iter().map(|&on| bad[on]).sum::<u32>();
        Self {
            round,
            moves: (movers.iter())
                .map(|&(node, stale)| (node + 1, Named::node(machine, state, node), stale))
                .collect(),
            impedensable: (1..=bad.len()).filter(|node| bad[node - 1] > 0).collect(),
            state_values: nodes.map(|node| bad[node] + inherited(node)).collect(),
        }
    }
}

impl Named {
    fn new<'n>(names: impl Iterator<Item = &'n String>, values: &[BigUint]) -> Self {
        Self(names.cloned().zip(values.iter().cloned()).collect())
    }

    fn node(machine: &Interpreter, state: &Configuration, node: usize) -> Self {
        let names = machine.system.nodes[node].registers.iter();
        Self::new(names.map(|own| &own.0), machine.registers(state, node))
    }

    fn all_nodes(machine: &Interpreter, state: &Configuration) -> Vec<Self> {
        let nodes = 0..machine.system.nodes.len();
        nodes.map(|node| Self::node(machine, state, node)).collect()
    }

    fn to_json(&self) -> Value {
        let pairs = self.0.iter();
        pairs
            .map(|(name, value)| (name.as_str(), format!("{value:#x}")))
            .collect()
    }
}

impl fmt::Display for Named {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let pairs: Vec<String> = (self.0.iter())
            .map(|(name, value)| format!("{name}={}", abbreviated(value)))
            .collect();
        f.write_str(&pairs.join(" "))
    }
}
