//! Follows other clocks' bits through the logic of one receiving clock.
//!
//! A *qualifier* is a signal that depends, through any logic and any flops of the receiver, on a
//! synchronizer. It guards the bits of that synchronizer's source clock wherever it can mask them. In
//!
//! ```text
//! take = request_sync[2] ^ request_sync[1];    q <= take ? word : q;
//! ```
//!
//! `word` is unguarded at the arm of the multiplexer and guarded after it. Whether it really holds
//! still while `take` is set is for the trials to find out.

use super::gates::{Gate, Node, Signal};
use super::graph::Graph;
use super::levels::Levels;
use crate::flows::cdc::ports::DomainId;
use crate::flows::cdc::sets::{Set, Sets};
use rustc_hash::FxHashMap;

/// Multiplexers below a foreign select in which a qualifier is looked for.
const DEEPEST_ARM: usize = 4;

/// What a node carries from other clocks. The first three are sets of variables.
#[derive(Debug, Clone, Copy, Default)]
pub(in crate::flows::cdc) struct Flow {
    pub unguarded: Set,
    pub guarded: Set,
    /// Resets, and bits that only a reset changes.
    pub resets: Set,
    /// Ways by which bits other than resets arrive. Two, which stands for more too, can glitch.
    pub paths: u8,
    /// The bit, if there is one path.
    pub origin: Node,
    /// The qualifiers on the way, each by its [number](Signal::number).
    pub guards: Set,
    /// Those of the guards that choose among several foreign bits, as a FIFO's read address does.
    pub address: Set,
}

/// The flows into one clock.
pub(super) struct Receiver<'s> {
    pub graph: &'s Graph,
    pub steady: &'s Levels,
    /// For each node, the domains of the bits that it depends on.
    pub domains: &'s [Set],
    /// For each node, the synchronizers that it depends on, by [`route`].
    pub qualifiers: &'s [Set],
    pub sets: &'s mut Sets,
    pub domain: DomainId,
    pub flows: FxHashMap<Node, Flow>,
}

/// One number for a source clock and a receiving clock.
pub(super) fn route(from: DomainId, to: DomainId) -> usize {
    to << 32 | from
}

/// For each node, the routes of the synchronizers that it depends on. `seeds` has their last flops.
pub(super) fn qualifiers(
    graph: &Graph,
    steady: &Levels,
    sets: &mut Sets,
    seeds: &FxHashMap<Node, Set>,
) -> Vec<Set> {
    graph.fixpoint(vec![Set::EMPTY; graph.len()], |node, known| {
        if steady[node].is_some() {
            return Set::EMPTY;
        }
        if graph.gate(node) != Gate::Bit {
            return (graph.inputs(node))
                .fold(Set::EMPTY, |all, input| sets.union(all, known[input]));
        }
        let bit = graph.bit(node);
        let read = sets.union(known[bit.next.node()], known[bit.clock.node()]);
        let own = sets.filter(read, |route| Some(route >> 32) == graph.domain(node));
        sets.union(own, seeds.get(&node).copied().unwrap_or_default())
    })
}

impl Receiver<'_> {
    /// Works out the flow of every node behind `roots` that depends on another clock.
    pub fn trace(&mut self, mut roots: Vec<Node>) {
        let mut cone = Vec::new();
        while let Some(node) = roots.pop() {
            let is_local =
                (self.sets.members(self.domains[node]).iter()).all(|&d| d == self.domain);
            if !is_local && self.flows.insert(node, Flow::default()).is_none() {
                cone.push(node);
                roots.extend(self.graph.gate(node).inputs().map(Signal::node));
            }
        }
        cone.sort_unstable();
        for node in cone {
            let flow = self.through(node);
            self.flows.insert(node, flow);
        }
    }

    pub fn flow(&self, signal: Signal) -> Flow {
        self.flows.get(&signal.node()).copied().unwrap_or_default()
    }

    fn through(&mut self, node: Node) -> Flow {
        match self.graph.gate(node) {
            Gate::Zero => Flow::default(),
            Gate::Bit => {
                let own = self.sets.of([self.graph.bit(node).variable]);
                match self.steady[node] {
                    Some(_) => Flow {
                        resets: own,
                        ..Flow::default()
                    },
                    None => Flow {
                        unguarded: own,
                        paths: 1,
                        origin: node,
                        ..Flow::default()
                    },
                }
            }
            Gate::Xor(a, b) | Gate::Mix(a, b) => self.join(self.flow(a), self.flow(b)),
            Gate::Majority(a, b, c) => {
                let two = self.join(self.flow(a), self.flow(b));
                self.join(two, self.flow(c))
            }
            Gate::And(a, b) => {
                let (one, other) = (self.flow(a), self.flow(b));
                let masked = [self.guard(one, b), self.guard(other, a)];
                let mut flow = self.join(masked[0], masked[1]);
                // Words under different masks meet here in a multiplexer made of AND and OR gates.
                if !one.guards.is_empty() && !other.guards.is_empty() && one.guards != other.guards
                {
                    flow.address = self.sets.union(one.guards, other.guards);
                }
                flow
            }
            Gate::Mux(select, set, clear) => {
                let arms = self.join(self.flow(set), self.flow(clear));
                let mut arms = self.guard(arms, select);
                if self.flow(set).paths > 0 && self.flow(clear).paths > 0 {
                    arms.address = arms.guards;
                }
                let mut chooser = self.flow(select);
                if chooser.paths > 0 {
                    let inner = self.equalizer(set, clear, DEEPEST_ARM);
                    chooser = inner.map_or(chooser, |inner| self.guard(chooser, inner));
                    // A multiplexer can glitch when its select changes, even between equal arms.
                    chooser.paths = 2;
                }
                self.join(arms, chooser)
            }
            Gate::Read(address, column) => {
                let mut words = self.guard(self.flow(column), address);
                (words.address, words.paths) = (words.guards, 2 * words.paths.min(1));
                self.join(words, self.flow(address))
            }
        }
    }

    fn join(&mut self, one: Flow, other: Flow) -> Flow {
        Flow {
            unguarded: self.sets.union(one.unguarded, other.unguarded),
            guarded: self.sets.union(one.guarded, other.guarded),
            resets: self.sets.union(one.resets, other.resets),
            paths: (one.paths + other.paths).min(2),
            origin: one.origin.max(other.origin),
            guards: self.sets.union(one.guards, other.guards),
            address: self.sets.union(one.address, other.address),
        }
    }

    /// `flow` after a gate at which `mask` can block it.
    pub fn guard(&mut self, mut flow: Flow, mask: Signal) -> Flow {
        if flow.paths == 0 || !self.can_guard(mask) {
            return flow;
        }
        let routes = self.sets.shared(self.qualifiers[mask.node()]);
        let (variables, to) = (&self.graph.variables, self.domain);
        let covers = |variable: usize| {
            let from = variables[variable].domain;
            from.is_some_and(|from| routes.binary_search(&route(from, to)).is_ok())
        };
        let covered = self.sets.filter(flow.unguarded, covers);
        flow.unguarded = self
            .sets
            .filter(flow.unguarded, |variable| !covers(variable));
        flow.guarded = self.sets.union(flow.guarded, covered);
        // A mask that carries foreign data changes with that data, so it is no part of an address.
        if self.flow(mask).paths == 0 {
            let own = self.sets.of([mask.number()]);
            flow.guards = self.sets.union(flow.guards, own);
        }
        flow
    }

    fn can_guard(&self, mask: Signal) -> bool {
        !self.qualifiers[mask.node()].is_empty() && self.flow(mask).unguarded.is_empty()
    }

    /// A qualifier that can make two arms equal, and so hide the select between them: `take`, in
    /// `if (foreign) begin if (take) q <= d; end`.
    fn equalizer(&self, one: Signal, other: Signal, depth: usize) -> Option<Signal> {
        let below = depth.checked_sub(1)?;
        [(one, other), (other, one)]
            .into_iter()
            .find_map(|(arm, goal)| {
                let (mask, arms) = match self.graph.gate(arm.node()) {
                    Gate::Mux(select, set, clear) => (select, [set, clear]),
                    Gate::And(a, b) if b.node() == goal.node() => (a, [b, b]),
                    Gate::And(a, b) => (b, [a, a]),
                    _ => return None,
                };
                let same_mask =
                    matches!(self.graph.gate(goal.node()), Gate::Mux(select, ..) if select == mask);
                match self.can_guard(mask)
                    && (same_mask || arms.iter().any(|arm| arm.node() == goal.node()))
                {
                    true => Some(mask),
                    false => arms
                        .into_iter()
                        .find_map(|arm| self.equalizer(arm, goal, below)),
                }
            })
    }
}
