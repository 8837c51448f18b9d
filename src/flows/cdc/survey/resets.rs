//! Recognizes reset synchronizers: flops that may leave reset at any time.
//!
//! The first stage has a whole cycle to resolve, and the others do not change at the release.

use super::chain::{Chains, MOST_STAGES};
use super::gates::{Gate, Node, Signal};
use super::graph::{Graph, Pin};
use super::levels::Levels;
use crate::flows::cdc::ports::DomainId;
use rustc_hash::FxHashSet;

/// Gates around a stage, past which it is just logic.
const MOST_GATES: usize = 32;

#[derive(Clone, Copy)]
pub(super) struct Resets<'s> {
    pub chains: Chains<'s>,
    pub released: &'s Levels,
    pub drivers: &'s FxHashSet<Node>,
}

/// The bits behind an asynchronous control of a flop on their own clock.
pub(super) fn drivers(graph: &Graph) -> FxHashSet<Node> {
    let forces = graph.sinks.iter().filter_map(|sink| match sink.pin {
        Pin::Force(bit) => Some((sink.signal, graph.domain(bit))),
        _ => None,
    });
    let forces: FxHashSet<(Signal, Option<DomainId>)> = forces.collect();
    let behind = |(signal, domain): (Signal, _)| {
        let bits = graph.support([signal.node()], usize::MAX, |_| false);
        bits.into_iter()
            .flatten()
            .filter(move |&bit| graph.domain(bit) == domain)
    };
    forces.into_iter().flat_map(behind).collect()
}

impl Resets<'_> {
    pub fn is_in_synchronizer(self, bit: Node) -> bool {
        self.chains.is_flip_flop(bit) && (self.only_leaves_reset(bit) || self.makes_a_reset(bit))
    }

    /// Whether a flop is in a row of flops that only leave reset, one after the other.
    fn only_leaves_reset(self, bit: Node) -> bool {
        let graph = self.chains.graph;
        let is_stage =
            |other: Node| self.chains.is_flip_flop(other) && self.released[other].is_some();
        let is_earlier =
            |other| other != bit && is_stage(other) && graph.domain(other) == graph.domain(bit);
        let follows_a_stage = || {
            let read = graph.support([graph.bit(bit).next.node()], MOST_GATES, |_| false);
            read.is_some_and(|read| read.into_iter().any(is_earlier))
        };
        let feeds_only_stages = || {
            graph.fan_out(bit, MOST_GATES).is_some_and(|(_, sinks)| {
                (sinks.iter()).all(|sink| matches!(sink.pin, Pin::Data(reader) if is_stage(reader)))
            })
        };
        is_stage(bit) && (follows_a_stage() || feeds_only_stages())
    }

    /// Whether a flop is in a row whose last stage resets others, as when the first reads a PLL's lock.
    fn makes_a_reset(self, bit: Node) -> bool {
        let later = |&stage: &Node| match self.chains.copiers(stage)?[..] {
            [ref only] if only.controls.is_empty() => Some(only.bit),
            _ => None,
        };
        let last = std::iter::successors(Some(bit), later)
            .take(MOST_STAGES)
            .last();
        let earlier = self.chains.graph.bit(bit).next.node();
        let is_later = || {
            self.chains.graph.gate(earlier) == Gate::Bit
                && self.chains.is_flip_flop(earlier)
                && later(&earlier) == Some(bit)
        };
        last.is_some_and(|last| self.drivers.contains(&last) && (last != bit || is_later()))
    }
}
