//! Every schedule from every start, by a depth-first search of the global states.
//!
//! All runs end silent and right exactly when the graph of states has no cycle and each state with
//! no way out holds the right result. No fairness is assumed.

use super::machine::{Configuration, Interpreter};
use super::report::{Explored, ModelFindings, RankChanges};
use super::start::Starts;
use super::story::{RunEnding, Story};
use super::system::System;
use super::{ModelOptions, Reads};
use crate::base::error::{Result, refuse};
use rustc_hash::FxHashMap;

const MOST_NODES: usize = 16;
const STATE_BITS: usize = 21;
const PROBED_OPERAND_BITS: usize = 8;
const MOST_TRANSITIONS: u64 = 1 << 25;
const REMEDY: &str = "use a smaller --width, fix operands with --input, or give --start zeros";

/// Searches until the first failure, whose story it tells.
pub(super) fn explore(
    system: &System,
    starts: &Starts,
    options: &ModelOptions,
) -> Result<(ModelFindings, Option<Story>)> {
    let (operand_bits, register_bits) = starts.free_bits();
    let (count, bits) = (system.nodes.len(), operand_bits + register_bits);
    if count > MOST_NODES {
        refuse!(
            "--exhaustive takes at most {MOST_NODES} nodes, got {count}; use a smaller --width"
        );
    }
    // The printed rules may well fail long before the limit.
    if bits > STATE_BITS && !options.as_printed {
        refuse!(
            "--exhaustive has 2^{bits} starts here, and the limit is 2^{STATE_BITS} states; {REMEDY}"
        );
    }
    let numbers = |bits: usize| 0..1u64 << bits.min(STATE_BITS + 1);
    let search = |reads, operand_bits, register_bits| -> Result<(Explorer, Option<Story>)> {
        let mut search = Explorer::default();
        for operands in numbers(operand_bits) {
            let mut machine = Interpreter::new(system, starts.nth_operands(operands), reads);
            search.visited.clear();
            for registers in numbers(register_bits) {
                let start = machine.start(&starts.nth_registers(registers));
                if let Some(story) = search.from(&mut machine, start)? {
                    return Ok((search, Some(story)));
                }
            }
        }
        Ok((search, None))
    };
    // Parts of the search that find a printed mistake sooner: one start for each of a few operands,
    // then fresh reads alone, since a node that spins makes a stale reader's queue endless.
    let mut parts = vec![(operand_bits.min(PROBED_OPERAND_BITS), 0)];
    parts.extend((options.reads == Reads::Stale).then_some((operand_bits, register_bits)));
    for (operand_bits, register_bits) in parts.into_iter().filter(|_| options.as_printed) {
        if let (part, Some(story)) = search(Reads::Fresh, operand_bits, register_bits)? {
            return Ok((part.findings(), Some(story)));
        }
    }
    let (whole, story) = search(options.reads, operand_bits, register_bits)?;
    Ok((whole.findings(), story.or(whole.unfair)))
}

/// A way out of a state.
struct Transition {
    to: Configuration,
    /// A bit for each node that moves.
    movers: u32,
}

/// A state on the path being followed.
struct PathEntry {
    arrival: Transition,
    untried: Vec<Transition>,
    rank: u64,
    most_moves: u32,
}

#[derive(Clone, Copy)]
struct Visited {
    rank: u32,
    /// The most moves that can follow; `None` while the state is on the path.
    most_moves: Option<u32>,
}

#[derive(Default)]
struct Explorer {
    visited: FxHashMap<Configuration, Visited>,
    starts: u64,
    states: u64,
    transitions: u64,
    most_moves: u32,
    rank: RankChanges,
    /// An endless run that may only be starving a node: told if nothing worse is found.
    unfair: Option<Story>,
}

impl Explorer {
    fn findings(&self) -> ModelFindings {
        ModelFindings::Explored(Explored {
            starts: self.starts,
            states: self.states,
            transitions: self.transitions,
            most_moves: self.most_moves,
            rank: self.rank,
        })
    }

    fn from(&mut self, machine: &mut Interpreter, start: Configuration) -> Result<Option<Story>> {
        self.starts += 1;
        let mut path: Vec<PathEntry> = Vec::new();
        let mut next = Some(Transition {
            to: start,
            movers: 0,
        });
        loop {
            let (movers, visit) = match next {
                Some(arrival) => match self.visited.get(&arrival.to).copied() {
                    Some(visit) => {
                        if visit.most_moves.is_none() {
                            let state = arrival.to.clone();
                            let spinner = (nodes_in(arrival.movers))
                                .find(|&node| machine.spins(&state, node));
                            if let Some(node) = spinner {
                                let ending = RunEnding::Spinning(node);
                                return Ok(Some(tell(machine, &path, Some(&arrival), ending)));
                            }
                            self.unfair.get_or_insert_with(|| {
                                tell(machine, &path, Some(&arrival), RunEnding::Circling)
                            });
                        }
                        (arrival.movers, visit)
                    }
                    None => {
                        let mut frame = self.enter(machine, arrival)?;
                        next = frame.untried.pop();
                        let ending = RunEnding::in_silence(machine, &frame.arrival.to);
                        path.push(frame);
                        if next.is_none() && ending != RunEnding::Right {
                            return Ok(Some(tell(machine, &path, None, ending)));
                        }
                        continue;
                    }
                },
                None => self.leave(path.pop().expect("the search ends with its path")),
            };
            let most_moves = visit.most_moves.unwrap_or(0) + movers.count_ones();
            let Some(frame) = path.last_mut() else {
                self.most_moves = self.most_moves.max(most_moves);
                return Ok(None);
            };
            frame.most_moves = frame.most_moves.max(most_moves);
            if movers != 0 {
                self.rank.add(frame.rank, visit.rank.into());
            }
            next = frame.untried.pop();
        }
    }

    fn enter(&mut self, machine: &mut Interpreter, arrival: Transition) -> Result<PathEntry> {
        let (rank, untried) = (machine.rank(&arrival.to), ways_out(machine, &arrival.to));
        self.states += 1;
        self.transitions += untried.len() as u64;
        if self.states > 1 << STATE_BITS || self.transitions > MOST_TRANSITIONS {
            refuse!(
                "--exhaustive stopped undecided at its limit of 2^{STATE_BITS} states or 2^{} \
                 transitions; {REMEDY}",
                MOST_TRANSITIONS.ilog2()
            );
        }
        let visit = Visited {
            rank: rank as u32,
            most_moves: None,
        };
        self.visited.insert(arrival.to.clone(), visit);
        Ok(PathEntry {
            arrival,
            untried,
            rank,
            most_moves: 0,
        })
    }

    fn leave(&mut self, frame: PathEntry) -> (u32, Visited) {
        let visit = self.visited.get_mut(&frame.arrival.to);
        let visit = visit.expect("it was entered");
        visit.most_moves = Some(frame.most_moves);
        (frame.arrival.movers, *visit)
    }
}

fn nodes_in(set: u32) -> impl Iterator<Item = usize> {
    (0..MOST_NODES).filter(move |node| set >> node & 1 == 1)
}

/// Every turn that changes anything: each node, on each choice of the states that it may read.
///
/// Moves made at once equal the same moves one by one, readers first or on stale reads. That fails
/// only where nodes read each other and reads are fresh, so there every set of movers is tried.
fn ways_out(machine: &mut Interpreter, state: &Configuration) -> Vec<Transition> {
    let system = machine.system;
    let together = system.is_two_way() && machine.reads == Reads::Fresh;
    let mut ways: Vec<Transition> = Vec::new();
    for node in 0..system.nodes.len() {
        if !machine.is_busy(state, node) {
            continue;
        }
        let mut views = vec![state.clone()];
        for &channel in &system.inbound[node] {
            let known = views.len();
            for count in 1..=machine.backlog(state, channel) {
                for view in 0..known {
                    let mut newer = views[view].clone();
                    machine.advance(&mut newer, channel, count);
                    views.push(newer);
                }
            }
        }
        for (index, mut to) in views.into_iter().enumerate() {
            let decision = machine.decide(&to, node);
            if decision.bad > 0 {
                for other in 0..if together { ways.len() } else { 0 } {
                    let (mut to, movers) = (ways[other].to.clone(), ways[other].movers | 1 << node);
                    machine.commit(&mut to, node, decision);
                    ways.push(Transition { to, movers });
                }
                machine.commit(&mut to, node, decision);
                let movers = 1 << node;
                ways.push(Transition { to, movers });
            } else if index > 0 {
                ways.push(Transition { to, movers: 0 });
            }
        }
    }
    ways
}

fn tell(
    machine: &mut Interpreter,
    path: &[PathEntry],
    last: Option<&Transition>,
    ending: RunEnding,
) -> Story {
    let mut state = &path[0].arrival.to;
    let mut story = Story::begin(machine, state, None);
    for step in path[1..].iter().map(|frame| &frame.arrival).chain(last) {
        state = &step.to;
        let movers: Vec<(usize, bool)> = nodes_in(step.movers)
            .map(|node| (node, machine.is_behind(state, node)))
            .collect();
        let rank = machine.rank(state);
        story.add(machine, state, &movers, None, rank);
    }
    story.end(machine, state, ending)
}
