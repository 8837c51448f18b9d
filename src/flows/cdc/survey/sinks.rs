//! Finds where logic ends: at outputs, at the pins of flops that can affect one, and at the gates of clocks.

use super::gates::{Gate, Node, Signal};
use super::graph::{Graph, Holder, Pin, Sink};
use crate::flows::cdc::lists::Lists;
use crate::flows::cdc::ports::{DomainId, Ports};
use crate::netlist::structure::{Structure, Wire};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;

impl Graph {
    pub(super) fn add_sinks(&mut self, structure: &Structure, ports: &Ports) {
        let outputs = structure.outputs.iter().zip(ports.outputs.iter().copied());
        let boxed = structure.black_boxes.iter().flat_map(|boxed| &boxed.inputs);
        for (wire, domain) in outputs.chain(boxed.map(|wire| (wire, None))) {
            self.add_output(wire, domain, ports);
        }
        let mut pending: Vec<Node> = self.sinks.iter().map(|sink| sink.signal.node()).collect();
        // With nothing to observe, every flop would be dead and the design would pass unseen.
        if pending.iter().all(|&node| node == 0) {
            pending.extend(self.bits().filter(|&node| self.bit(node).trigger.is_some()));
        }
        self.live = vec![false; self.len()];
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut self.live[node], true) {
                pending.extend(self.inputs(node));
            }
        }
        self.split_clock_outputs(ports);
        let mut clocks = FxHashSet::default();
        for node in self.bits() {
            let bit = *self.bit(node);
            let (Holder::Flop(_) | Holder::Memory(_), Some(trigger)) = (bit.holder, bit.trigger)
            else {
                continue;
            };
            let loads_data = matches!(bit.holder, Holder::Flop(id) if (structure[id].async_loads.iter())
                .any(|load| self.gates.bit(load.value, bit.index).level().is_none()));
            if self.live[node] {
                self.sinks
                    .extend([Pin::Data(node), Pin::Force(node)].map(|pin| bit.sink(pin)));
                self.sinks.extend(loads_data.then(|| bit.sink(Pin::Other)));
                if clocks.insert(trigger.clock) {
                    let domain = self
                        .domain(node)
                        .filter(|&domain| !ports.is_multiplexed(domain));
                    let mut gates = vec![(bit.clock, domain)];
                    if domain.is_none() {
                        gates.extend(self.clock_controls(bit.clock));
                    }
                    let clock = &structure[trigger.clock];
                    for (signal, domain) in gates {
                        let variable = self.variable(&clock.name, &clock.place, domain, ports);
                        self.sinks.push(Sink {
                            pin: Pin::Other,
                            signal,
                            holder: Holder::Clock(trigger.clock),
                            index: 0,
                            variable,
                        });
                    }
                }
            }
        }
        self.sinks.retain(|sink| sink.signal.level().is_none());
        let live = || (0..self.len()).filter(|&node| self.live[node]);
        let readers = Lists::new(self.len(), || {
            live().flat_map(|node| self.inputs(node).map(move |input| (input, node)))
        });
        let sinks =
            || (self.sinks.iter().enumerate()).map(|(index, sink)| (sink.signal.node(), index));
        (self.sinks_of, self.readers) = (Lists::new(self.len(), sinks), readers);
    }

    /// An output that passes clocks on is not sampled. Its controls are judged, as those of any clock are.
    fn split_clock_outputs(&mut self, ports: &Ports) {
        let mut is_clock = vec![false; self.len()];
        for node in 1..self.len() {
            is_clock[node] = match self.gate(node) {
                Gate::Bit => matches!(self.bit(node).holder, Holder::Clock(_)),
                gate => gate.inputs().any(|input| is_clock[input.node()]),
            };
        }
        let is_clock = |sink: &mut Sink| {
            is_clock[sink.signal.node()] && self.variables[sink.variable].domain.is_none()
        };
        for output in self.sinks.extract_if(.., is_clock).collect::<Vec<_>>() {
            let port = &self.variables[output.variable];
            let (name, place) = (port.name.clone(), port.place.clone());
            for (signal, domain) in self.clock_controls(output.signal) {
                let variable = self.variable(&name, &place, domain, ports);
                self.sinks.push(Sink {
                    signal,
                    variable,
                    ..output
                });
            }
        }
    }

    /// In a clock that comes from several domains: each signal that gates or selects a clock port, with
    /// that port's domain. Such a signal must change on the clock that it lets through.
    fn clock_controls(&self, level: Signal) -> Vec<(Signal, Option<DomainId>)> {
        let (mut pending, mut cone) = (vec![level.node()], BTreeSet::new());
        while let Some(node) = pending.pop() {
            if cone.insert(node) {
                pending.extend(self.gate(node).inputs().map(Signal::node));
            }
        }
        let (mut carried, mut controls) =
            (FxHashMap::<Node, BTreeSet<DomainId>>::default(), Vec::new());
        for node in cone {
            let gate = self.gate(node);
            let mut clocks: BTreeSet<DomainId> = gate
                .inputs()
                .flat_map(|input| &carried[&input.node()])
                .copied()
                .collect();
            for control in gate
                .inputs()
                .filter(|input| carried[&input.node()].is_empty())
            {
                controls.extend(clocks.iter().map(|&domain| (control, Some(domain))));
            }
            if gate == Gate::Bit && matches!(self.bit(node).holder, Holder::Clock(_)) {
                clocks.extend(self.domain(node));
            }
            carried.insert(node, clocks);
        }
        controls
    }

    fn add_output(&mut self, wire: &Wire, domain: Option<DomainId>, ports: &Ports) {
        let variable = self.variable(&wire.name, &wire.place, domain, ports);
        let bits = self.gates.word(wire.net).iter().enumerate();
        self.sinks.extend(bits.map(|(index, &signal)| Sink {
            pin: Pin::Other,
            signal,
            holder: Holder::Output(wire.net),
            index,
            variable,
        }));
    }
}
