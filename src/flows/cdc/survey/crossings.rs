//! The kinds of crossing that a survey tells apart.

use super::gates::Node;
use super::graph::{Pin, Sink, VariableId};
use crate::flows::cdc::ports::DomainId;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// Two or more flops in a row, of which the first reads another clock.
#[derive(Debug, Clone)]
pub(in crate::flows::cdc) struct Synchronizer {
    pub stages: Vec<Node>,
    /// The one bit that it reads; `None` if it reads logic that can glitch.
    pub origin: Option<Node>,
    pub sources: Vec<VariableId>,
    /// A qualifier masks its first stage, or loads its last: it carries a handshake's data.
    pub masked: bool,
    pub captured: bool,
    /// Where its last stage ends, if a qualifier stands on every way there. One stage is then enough.
    pub takers: Vec<Sink>,
    /// Its first stage feeds several second stages.
    pub forks: bool,
}

impl Synchronizer {
    /// Whether another synchronizer says when its value counts.
    pub fn carries_data(&self) -> bool {
        self.masked || self.captured || !self.takers.is_empty()
    }
}

/// The sinks on one clock that read a variable of another.
#[derive(Debug, Clone, Default)]
pub(in crate::flows::cdc) struct Reading {
    pub sinks: Vec<Sink>,
    /// If the sinks read an array: sets of the signals that choose among its words, by their numbers.
    /// Thousands of registers under one multiplexer share one set.
    pub selects: Vec<Arc<[usize]>>,
}

impl Reading {
    pub fn add_selects(&mut self, selects: &Arc<[usize]>) {
        if !selects.is_empty()
            && !self
                .selects
                .last()
                .is_some_and(|last| Arc::ptr_eq(last, selects))
        {
            self.selects.push(selects.clone());
        }
    }

    /// The nodes of the selects.
    pub fn address(&self) -> BTreeSet<Node> {
        self.selects
            .iter()
            .flat_map(|set| set.iter())
            .map(|signal| signal / 2)
            .collect()
    }

    /// The bits of flops and memories among the sinks.
    pub fn bits(&self) -> impl Iterator<Item = Node> {
        self.sinks.iter().filter_map(|sink| match sink.pin {
            Pin::Data(bit) | Pin::Force(bit) => Some(bit),
            Pin::Other => None,
        })
    }
}

/// By source, and by receiving clock.
pub(in crate::flows::cdc) type Readings = BTreeMap<(VariableId, DomainId), Reading>;

/// Every crossing of a design, by kind.
#[derive(Default)]
pub(in crate::flows::cdc) struct Crossings {
    pub synchronizers: Vec<Synchronizer>,
    pub unguarded: Readings,
    pub guarded: Readings,
    /// Resets, and whatever else drives an asynchronous control, outside and inside reset synchronizers.
    pub raw_resets: Readings,
    pub synchronized_resets: Readings,
    /// Outputs that no clock can sample.
    pub mixed_outputs: Vec<Sink>,
    /// The outputs with no stated clock, by the clock that each is taken to be read on.
    pub assumed_outputs: BTreeMap<DomainId, BTreeSet<VariableId>>,
    /// Registers that read another clock, but cannot affect an output.
    pub unread: BTreeSet<VariableId>,
}
