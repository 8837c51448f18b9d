//! What a script is to bring about.

use super::unrolling::{IDLE_STEPS, Unrolling};
use crate::flows::cdc::survey::{Node, Signal, Survey};
use std::collections::BTreeSet;

/// Gates after a source bit, past which its readers are not aimed at.
const MOST_GATES: usize = 16_384;

#[derive(Clone)]
pub(super) enum Aim<'a> {
    /// One of these bits changes.
    Change(&'a [Node]),
    /// Two of them do, so that their word can tear.
    Tear(&'a [Node]),
    /// The last of these nodes depends on the first, which is a bit of qualified data. The others lie between.
    Take(Vec<Node>),
}

impl Aim<'_> {
    /// One for each source of qualified data and each variable that reads it.
    pub fn takes(survey: &Survey) -> Vec<Self> {
        let (graph, mut aims, mut seen) = (&survey.graph, Vec::new(), BTreeSet::new());
        for source in graph.bits().filter(|&bit| graph.live[bit]) {
            let variable = graph.bit(source).variable;
            let readings = survey
                .crossings
                .guarded
                .range((variable, 0)..(variable + 1, 0));
            let sinks = readings.flat_map(|(_, reading)| &reading.sinks);
            if !seen.insert(variable) || sinks.clone().next().is_none() {
                continue;
            }
            let Some((reached, _)) = graph.fan_out(source, MOST_GATES) else {
                continue;
            };
            let mut readers = BTreeSet::new();
            for sink in sinks {
                if reached.contains(&sink.signal.node()) && readers.insert(sink.variable) {
                    let (mut pending, mut path) = (vec![sink.signal.node()], BTreeSet::new());
                    while let Some(node) = pending.pop() {
                        if reached.contains(&node) && path.insert(node) {
                            pending.extend(graph.gate(node).inputs().map(Signal::node));
                        }
                    }
                    aims.push(Self::Take(path.into_iter().collect()));
                }
            }
        }
        aims
    }

    /// A signal that is set if it happens so many steps after the inputs start to move.
    pub fn happens(&self, unrolling: &mut Unrolling, step: usize) -> Option<Signal> {
        let step = IDLE_STEPS + step;
        let (bits, tears) = match *self {
            Self::Change(bits) => (bits, false),
            Self::Tear(bits) => (bits, true),
            Self::Take(ref path) => return unrolling.passes(path, step),
        };
        let (mut one, mut two) = (Signal::LOW, Signal::LOW);
        for &bit in bits {
            let (start, now) = (
                unrolling.value(bit, IDLE_STEPS)?,
                unrolling.value(bit, step)?,
            );
            let gates = &mut unrolling.gates;
            let changed = gates.xor(start, now);
            if tears {
                let another = gates.and(one, changed);
                two = gates.or(two, another);
            }
            one = gates.or(one, changed);
        }
        Some(if tears { two } else { one })
    }
}
