//! Finds every place where one clock reads another, and how. It needs no simulation.
//!
//! Each step is one pass over the gates or over the part of them that a receiver reads, or a search
//! of bounded size, so the time grows in step with the design.

mod bits;
mod chain;
mod crossings;
mod flow;
mod gates;
mod graph;
mod levels;
mod resets;
mod sinks;
mod sorter;
mod words;

pub(super) use crossings::{Reading, Readings, Synchronizer};
pub(super) use gates::{Gate, Gates, Node, Signal};
pub(super) use graph::{Graph, Holder, Pin, Sink, VariableId, without_index};
pub(super) use words::{Ends, Word};

use super::ports::{DomainId, Ports};
use super::report::End;
use crate::netlist::Trigger;
use crate::netlist::structure::Structure;
use chain::{Chains, Stage};
use crossings::Crossings;
use levels::Levels;
use resets::Resets;
use rustc_hash::FxHashSet;
use std::collections::{BTreeMap, BTreeSet};

pub(super) struct Survey<'d> {
    pub structure: &'d Structure,
    pub ports: &'d Ports,
    pub graph: Graph,
    /// The level of each node once the resets are over, and the same if no asynchronous control acts.
    pub steady: Levels,
    pub released: Levels,
    /// The bits behind an asynchronous control of a flop on their own clock.
    pub reset_drivers: FxHashSet<Node>,
    pub crossings: Crossings,
    pub words: Vec<Word>,
}

impl<'d> Survey<'d> {
    pub fn new(structure: &'d Structure, ports: &'d Ports) -> Self {
        let mut graph = Graph::new(structure, ports, &[]);
        let constants = levels::constants(&graph, ports);
        if constants.iter().skip(1).any(Option::is_some) {
            drop(graph);
            graph = Graph::new(structure, ports, &constants);
        }
        let (steady, released) = (
            levels::steady(&graph, ports),
            levels::released(&graph, ports),
        );
        let reset_drivers = resets::drivers(&graph);
        let chains = Chains {
            structure,
            graph: &graph,
            steady: &steady,
        };
        let resets = Resets {
            chains,
            released: &released,
            drivers: &reset_drivers,
        };
        let crossings = sorter::find_crossings(chains, resets);
        let words = words::gather(chains, &crossings.synchronizers);
        Self {
            structure,
            ports,
            graph,
            steady,
            released,
            reset_drivers,
            crossings,
            words,
        }
    }

    /// The level of each node while every reset is active.
    pub fn in_reset(&self) -> Levels {
        levels::in_reset(&self.graph, self.ports)
    }

    /// These variables as one end of a finding.
    pub fn end(&self, variables: impl IntoIterator<Item = VariableId>) -> End {
        let (mut end, mut clocks) = (End::default(), BTreeSet::new());
        for id in variables.into_iter().collect::<BTreeSet<_>>() {
            let variable = &self.graph.variables[id];
            end.names.insert(variable.name.clone());
            clocks.extend(
                variable
                    .domain
                    .map(|domain| &*self.ports.domains[domain].name),
            );
            if !end.place.is_known() {
                end.place = variable.place.clone();
            }
        }
        end.clock = clocks.into_iter().collect::<Vec<_>>().join(", ");
        end
    }

    /// The variables of these bits as one end of a finding.
    pub fn end_of_bits(&self, bits: impl IntoIterator<Item = Node>) -> End {
        self.end(bits.into_iter().map(|bit| self.graph.bit(bit).variable))
    }

    /// These sinks as the end of a finding that is on the clock `domain`.
    pub fn end_of_sinks(&self, sinks: &[Sink], domain: DomainId) -> End {
        End {
            clock: self.ports.domains[domain].name.clone(),
            ..self.end(sinks.iter().map(|sink| sink.variable))
        }
    }

    /// The readings, with those of `words[0]`, `words[1]` and so on taken as one.
    pub fn by_array(&self, readings: &Readings) -> Vec<(Vec<VariableId>, DomainId, Reading)> {
        let mut arrays: BTreeMap<_, (Vec<VariableId>, DomainId, Reading)> = BTreeMap::new();
        for (&(source, domain), reading) in readings {
            let variable = &self.graph.variables[source];
            let key = (without_index(&variable.name), variable.domain, domain);
            let array = arrays
                .entry(key)
                .or_insert((Vec::new(), domain, Reading::default()));
            array.0.push(source);
            array.2.sinks.extend(&reading.sinks);
            reading
                .selects
                .iter()
                .for_each(|selects| array.2.add_selects(selects));
        }
        arrays.into_values().collect()
    }

    /// Whether an array is read straight to outputs, at an address that inputs steer. Nothing in the design
    /// then says when a word is taken.
    pub fn is_taken_outside(&self, reading: &Reading) -> bool {
        let graph = &self.graph;
        let address = || {
            graph.support(reading.address(), usize::MAX, |node| {
                self.steady[node].is_some()
            })
        };
        let is_input = |&bit: &Node| matches!(graph.bit(bit).holder, Holder::Input(_));
        reading.bits().next().is_none() && address().is_some_and(|bits| bits.iter().any(is_input))
    }

    /// The edge on which a bit changes or, if that is a gated or divided rising edge, its source's.
    pub fn ungated_edge(&self, bit: Node) -> Option<Trigger> {
        let edge = self.graph.bit(bit).trigger?;
        let source = self
            .graph
            .domain(bit)
            .and_then(|domain| self.ports.free_edge(domain));
        Some(
            source
                .filter(|_| !edge.falling && !self.structure.is_root(edge.clock))
                .unwrap_or(edge),
        )
    }

    /// An edge at which all these bits, which are on one domain, can be seen to change.
    pub fn common_edge(&self, bits: &[Node]) -> Option<Trigger> {
        let own = self.graph.bit(*bits.first()?).trigger;
        match bits.iter().all(|&bit| self.graph.bit(bit).trigger == own) {
            true => own,
            false => self.ungated_edge(bits[0]),
        }
    }

    pub fn is_flip_flop(&self, bit: Node) -> bool {
        self.chains().is_flip_flop(bit)
    }

    /// Whether what a flop loads can depend on `data` and on its own value at once.
    pub fn accumulates(&self, bit: Node, data: Node) -> bool {
        self.chains().accumulates(bit, data)
    }

    /// Whether a bit is the first of two flops in a row, and reads no word: a word's are a pipeline.
    pub fn starts_chain(&self, bit: Node) -> bool {
        let is_plain = |stages: Vec<Stage>| stages.iter().all(|stage| stage.controls.is_empty());
        let source = self.graph.bit(bit).next.node();
        self.graph.gate(source) == Gate::Bit
            && !words::is_in_word(&self.graph, source)
            && self.chains().copiers(bit).is_some_and(is_plain)
    }

    fn chains(&self) -> Chains<'_> {
        Chains {
            structure: self.structure,
            graph: &self.graph,
            steady: &self.steady,
        }
    }
}
