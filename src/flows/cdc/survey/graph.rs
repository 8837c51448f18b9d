//! The gates of a design with the bits that they read and the pins that read them, each on a clock.

use super::gates::{Gate, Gates, Node, Signal};
use crate::base::error::Place;
use crate::flows::cdc::lists::Lists;
use crate::flows::cdc::ports::DomainId;
use crate::netlist::structure::{FlopId, InputId, MemoryId};
use crate::netlist::{ClockId, Net, Trigger};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::VecDeque;

/// An index into [`Graph::variables`].
pub(in crate::flows::cdc) type VariableId = usize;

/// The bits of a register, a memory or a port that are on one clock.
#[derive(Debug)]
pub(in crate::flows::cdc) struct Variable {
    pub name: String,
    pub place: Place,
    /// `None` if it never changes, or is an output with no stated clock.
    pub domain: Option<DomainId>,
    /// The config says that it does not change while it is read.
    pub is_static: bool,
}

/// What holds a bit, or reads one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(in crate::flows::cdc) enum Holder {
    Input(InputId),
    Flop(FlopId),
    Memory(MemoryId),
    Clock(ClockId),
    /// An output, or an input of a black box.
    Output(Net),
    /// A value of the model's own, such as the cut in a combinational loop.
    Model,
}

/// A [`Gate::Bit`]. One that holds no state loads itself.
#[derive(Debug, Clone, Copy)]
pub(in crate::flows::cdc) struct Bit {
    pub holder: Holder,
    pub index: usize,
    pub variable: VariableId,
    pub trigger: Option<Trigger>,
    pub initial: Option<bool>,
    /// What it loads at an edge, with its enable and its synchronous reset.
    pub next: Signal,
    /// Whether an asynchronous control is active, and the value that it loads.
    pub forced: Signal,
    pub forced_value: Signal,
    /// The level of its clock, if logic makes that clock.
    pub clock: Signal,
}

impl Bit {
    pub fn sink(&self, pin: Pin) -> Sink {
        Sink {
            pin,
            signal: match pin {
                Pin::Data(_) => self.next,
                Pin::Force(_) => self.forced,
                Pin::Other => self.forced_value,
            },
            holder: self.holder,
            index: self.index,
            variable: self.variable,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::flows::cdc) enum Pin {
    /// The `next` of this bit.
    Data(Node),
    /// The `forced` of this bit.
    Force(Node),
    /// An output, a gate of a clock, or the data of an asynchronous load.
    Other,
}

/// A place where logic ends.
#[derive(Debug, Clone, Copy)]
pub(in crate::flows::cdc) struct Sink {
    pub pin: Pin,
    pub signal: Signal,
    pub holder: Holder,
    pub index: usize,
    pub variable: VariableId,
}

pub(in crate::flows::cdc) struct Graph {
    pub gates: Gates,
    pub variables: Vec<Variable>,
    /// The bits are the first nodes after the constant.
    pub(super) bits: Vec<Bit>,
    /// Only those that can affect an output.
    pub sinks: Vec<Sink>,
    /// Whether each node can affect an output.
    pub live: Vec<bool>,
    /// The live nodes that read each node, bits included, and the sinks that do.
    pub readers: Lists,
    pub sinks_of: Lists,
    pub(super) named: FxHashMap<(String, Option<DomainId>), VariableId>,
}

impl Graph {
    pub fn len(&self) -> usize {
        self.gates.list.len()
    }

    pub fn gate(&self, node: Node) -> Gate {
        self.gates.list[node]
    }

    /// Panics if the node is not a bit.
    pub fn bit(&self, node: Node) -> &Bit {
        &self.bits[node - 1]
    }

    pub fn bits(&self) -> std::ops::RangeInclusive<Node> {
        1..=self.bits.len()
    }

    /// The clock of a bit.
    pub fn domain(&self, node: Node) -> Option<DomainId> {
        self.variables[self.bit(node).variable].domain
    }

    /// The same, unless the bit is static.
    pub fn changes_on(&self, node: Node) -> Option<DomainId> {
        let variable = &self.variables[self.bit(node).variable];
        variable.domain.filter(|_| !variable.is_static)
    }

    /// What a node reads: a gate's inputs, or all that decides a bit's later values.
    pub fn inputs(&self, node: Node) -> impl Iterator<Item = Node> {
        let bit = (self.gate(node) == Gate::Bit).then(|| self.bit(node));
        let pins = bit.map(|bit| [bit.next, bit.forced, bit.forced_value, bit.clock]);
        let inputs = self.gate(node).inputs().chain(pins.into_iter().flatten());
        inputs.map(Signal::node).filter(|&input| input != 0)
    }

    /// The bits behind `roots`, not looking at nodes that `skips`. `None` if there are more than
    /// `limit` nodes on the way.
    pub fn support(
        &self,
        roots: impl IntoIterator<Item = Node>,
        limit: usize,
        skips: impl Fn(Node) -> bool,
    ) -> Option<Vec<Node>> {
        let mut pending: Vec<Node> = roots.into_iter().collect();
        let (mut seen, mut bits) = (FxHashSet::default(), Vec::new());
        while let Some(node) = pending.pop() {
            if skips(node) || !seen.insert(node) {
                continue;
            }
            if seen.len() > limit {
                return None;
            }
            bits.extend((self.gate(node) == Gate::Bit).then_some(node));
            pending.extend(self.gate(node).inputs().map(Signal::node));
        }
        Some(bits)
    }

    /// A bit with the live gates that it feeds, and the sinks at which they end. `None` if there are
    /// more than `limit` of either.
    pub fn fan_out(&self, bit: Node, limit: usize) -> Option<(FxHashSet<Node>, Vec<Sink>)> {
        self.fan_out_of_all(vec![bit], limit)
    }

    /// The same for several bits together.
    pub fn fan_out_of_all(
        &self,
        mut pending: Vec<Node>,
        limit: usize,
    ) -> Option<(FxHashSet<Node>, Vec<Sink>)> {
        let (mut nodes, mut sinks) = (FxHashSet::default(), Vec::new());
        while let Some(node) = pending.pop() {
            if nodes.insert(node) {
                let gates = self
                    .readers
                    .of(node)
                    .filter(|&reader| self.gate(reader) != Gate::Bit);
                pending.extend(gates.take(limit + 1));
                sinks.extend(
                    self.sinks_of
                        .of(node)
                        .take(limit + 1)
                        .map(|sink| self.sinks[sink]),
                );
            }
            if nodes.len().max(sinks.len()) > limit {
                return None;
            }
        }
        Some((nodes, sinks))
    }

    /// For each variable, the number of its bits.
    pub fn widths(&self) -> Vec<usize> {
        let mut widths = vec![0; self.variables.len()];
        self.bits.iter().for_each(|bit| widths[bit.variable] += 1);
        widths
    }

    /// Updates the live nodes until none changes. `values` starts with a value for each bit.
    pub fn fixpoint<T: Copy + PartialEq>(
        &self,
        mut values: Vec<T>,
        mut update: impl FnMut(Node, &[T]) -> T,
    ) -> Vec<T> {
        for node in (self.bits.len() + 1..self.len()).filter(|&node| self.live[node]) {
            values[node] = update(node, &values);
        }
        let mut queue: VecDeque<Node> = self.bits().filter(|&node| self.live[node]).collect();
        let mut queued = vec![false; self.len()];
        queue.iter().for_each(|&node| queued[node] = true);
        while let Some(node) = queue.pop_front() {
            queued[node] = false;
            let value = update(node, &values);
            if std::mem::replace(&mut values[node], value) != value {
                let readers = self.readers.of(node);
                queue.extend(
                    readers.filter(|&reader| !std::mem::replace(&mut queued[reader], true)),
                );
            }
        }
        values
    }
}

/// `words` for `words[3]`.
pub(in crate::flows::cdc) fn without_index(name: &str) -> &str {
    let array = name
        .strip_suffix(']')
        .and_then(|name| name.rsplit_once('['));
    array.map_or(name, |(array, _)| array)
}
