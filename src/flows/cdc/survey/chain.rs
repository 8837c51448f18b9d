//! Recognizes flops in a row.
//!
//! A flop is the next stage after another if it is that flop's only reader and only copies it. Resets
//! may stand between them, and so may an enable or a clear that the stage before has too.

use super::gates::{Gate, Node, Signal};
use super::graph::{Graph, Holder, Pin, Sink};
use super::levels::Levels;
use crate::base::random::Random;
use crate::netlist::structure::Structure;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeSet, VecDeque};

pub(super) const MOST_STAGES: usize = 16;

/// Gates between two stages, and gates behind their controls, past which they are just logic.
const MOST_GATES: usize = 48;
const MOST_CONTROL_GATES: usize = 256;
/// Gates before a flop that are tried with random values.
const MOST_TRIED_GATES: usize = 128;
/// Gates between a sampled word and the registers that take it, past which it is just used.
const MOST_TAKING_GATES: usize = 512;

/// A flop that copies one signal.
#[derive(Debug, Clone)]
pub(super) struct Stage {
    pub bit: Node,
    /// The other inputs of the gates on the way, but for resets.
    pub controls: Vec<Node>,
    /// Whether the controls can make it keep its value.
    pub holds: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Chains<'s> {
    pub structure: &'s Structure,
    pub graph: &'s Graph,
    pub steady: &'s Levels,
}

impl Chains<'_> {
    pub fn is_flip_flop(self, bit: Node) -> bool {
        matches!(self.graph.bit(bit).holder, Holder::Flop(id) if !self.structure[id].is_latch)
    }

    /// `bit` as a stage, if the nodes that `carry` its data form one line. Only a first stage may
    /// compute with the data, which is what `may_compute` allows.
    pub fn stage(
        self,
        bit: Node,
        may_compute: bool,
        carry: impl Fn(Node) -> bool,
    ) -> Option<Stage> {
        let (mut node, mut controls) = (self.graph.bit(bit).next.node(), Vec::new());
        while self.graph.gate(node) != Gate::Bit {
            let gate = self.graph.gate(node);
            let (data, others): (Vec<Node>, Vec<Node>) = gate
                .inputs()
                .map(Signal::node)
                .partition(|&input| carry(input));
            let before = controls.len();
            controls.extend(
                others
                    .into_iter()
                    .filter(|&other| self.steady[other].is_none()),
            );
            let copies = match gate {
                Gate::And(..) => true,
                Gate::Mux(select, ..) => !carry(select.node()),
                _ => controls.len() == before && matches!(gate, Gate::Xor(..)),
            };
            match data[..] {
                [only] if (copies || may_compute) && controls.len() <= MOST_GATES => node = only,
                _ => return None,
            }
        }
        let reads_itself = |control| {
            control == bit
                || self
                    .graph
                    .gate(control)
                    .inputs()
                    .any(|input| input.node() == bit)
        };
        let holds = controls.iter().copied().any(reads_itself);
        Some(Stage {
            bit,
            controls,
            holds,
        })
    }

    /// The readers of `bit`, if each is a flip-flop on its clock that copies it.
    pub fn copiers(self, bit: Node) -> Option<Vec<Stage>> {
        let (nodes, sinks) = self.graph.fan_out(bit, MOST_GATES)?;
        let others = sinks.iter().filter(|sink| sink.pin != Pin::Data(bit));
        let stages = others.map(|sink| match sink.pin {
            Pin::Data(reader)
                if self.is_flip_flop(reader)
                    && self.graph.domain(reader) == self.graph.domain(bit) =>
            {
                let stage = self.stage(reader, false, |node| nodes.contains(&node));
                stage.filter(|stage| stage.controls.is_empty() || !self.accumulates(reader, bit))
            }
            _ => None,
        });
        stages
            .collect::<Option<Vec<_>>>()
            .filter(|stages| !stages.is_empty())
    }

    /// Whether what `bit` loads can depend on `data` and on its own value at once, as in `q <= q | d`. An
    /// enable picks one or the other.
    pub fn accumulates(self, bit: Node, data: Node) -> bool {
        self.responses(bit, data)
            .is_some_and(|[neither, new, own, both]| {
                ((neither ^ new) | (own ^ both)) & ((neither ^ own) | (new ^ both)) != 0
            })
    }

    /// Whether `bit` keeps state, and `data` made no difference to it in any case that was tried.
    pub fn ignores(self, bit: Node, data: Node) -> bool {
        bit != data
            && self
                .responses(bit, data)
                .is_some_and(|[neither, new, own, both]| neither == new && own == both)
    }

    /// What `bit` loads with it and `data` both low, with either high, and with both high, in 64 random
    /// cases of all else. Only the nearest gates are tried. `None` if they do not read `bit`.
    fn responses(self, bit: Node, data: Node) -> Option<[u64; 4]> {
        let next = self.graph.bit(bit).next.node();
        let (mut pending, mut cone) = (VecDeque::from([next]), BTreeSet::new());
        while let Some(node) = pending
            .pop_front()
            .filter(|_| cone.len() < MOST_TRIED_GATES)
        {
            if cone.insert(node) {
                pending.extend(self.graph.gate(node).inputs().map(Signal::node));
            }
        }
        cone.get(&bit)?;
        let free = |node: Node| match self.steady[node] {
            Some(level) => u64::from(level).wrapping_neg(),
            None => Random::new(node as u64, 0, 0).word(),
        };
        let loads = |(own, new): (u64, u64)| {
            let mut values = FxHashMap::from_iter([(bit, own), (data, new)]);
            for &node in &cone {
                let of = |input| values.get(&input).copied().unwrap_or_else(|| free(input));
                let value = self
                    .graph
                    .gate(node)
                    .evaluate(of)
                    .unwrap_or_else(|| of(node));
                values.insert(node, value);
            }
            values[&next]
        };
        Some([(0, 0), (0, !0), (!0, 0), (!0, !0)].map(loads))
    }

    /// The sinks of `bit`, if it reaches each as data, through a multiplexer whose select `qualifies` it.
    /// A bit that is compared or that selects something on the way is a control, and not data.
    pub fn takers(self, bit: Node, mut qualifies: impl FnMut(Node) -> bool) -> Option<Vec<Sink>> {
        let (mut pending, mut open) = (vec![bit], FxHashSet::default());
        while let Some(node) = pending.pop() {
            if !open.insert(node) {
                continue;
            }
            if open.len() > MOST_TAKING_GATES || self.graph.sinks_of.of(node).next().is_some() {
                return None;
            }
            for reader in self.graph.readers.of(node) {
                match self.graph.gate(reader) {
                    Gate::Mux(select, ..) if select.node() == node => return None,
                    Gate::Mux(select, ..) if qualifies(select.node()) => {}
                    Gate::Mux(..) | Gate::Xor(..) | Gate::Majority(..) | Gate::Mix(..) => {
                        pending.push(reader)
                    }
                    _ => return None,
                }
            }
        }
        Some(self.graph.fan_out(bit, MOST_TAKING_GATES)?.1)
    }

    /// Whether `later` has no control that `first` lacks.
    pub fn follows(self, first: &Stage, later: &Stage) -> bool {
        let is_settled = |node: Node| self.steady[node].is_some() || node == later.bit;
        let behind = |stage: &Stage, skips: &dyn Fn(Node) -> bool| {
            (self.graph).support(stage.controls.iter().copied(), MOST_CONTROL_GATES, skips)
        };
        let own = behind(later, &|node| {
            is_settled(node) || first.controls.contains(&node)
        });
        own.is_some_and(|own| {
            own.is_empty()
                || behind(first, &is_settled)
                    .is_some_and(|shared| own.iter().all(|bit| shared.contains(bit)))
        })
    }
}
