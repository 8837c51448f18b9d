//! Leaves out the state that no verdict can depend on, such as registers kept for debugging.

use super::design::{ClockedDesign, Destination, Domain, Element, Sample};
use crate::netlist::Net;

impl ClockedDesign {
    /// The same design, with only the samples that a probe or a crossing depends on. Every index keeps
    /// its meaning. `None` if that is all of them.
    pub(super) fn observed(&self) -> Option<Self> {
        let logic = self.logic();
        let samples = || self.domains.iter().flat_map(|domain| &domain.samples);
        let mut registers = vec![false; logic.registers.len()];
        let mut memories = vec![false; logic.memories.len()];
        let mut seen = vec![false; logic.nets.len()];
        let mut nets = Vec::from_iter(logic.probes.iter().map(|probe| probe.net));
        // Torn reads are counted wherever they are.
        let mut elements = Vec::from_iter(self.crossings.iter().map(|to| to.element()));
        while !(nets.is_empty() && elements.is_empty()) {
            match elements.pop() {
                Some(Element::Register(at)) if !std::mem::replace(&mut registers[at], true) => {
                    nets.push(logic.registers[at].next);
                }
                Some(Element::Memory(at)) if !std::mem::replace(&mut memories[at], true) => {
                    let ports = logic.memories[at].writes.iter();
                    nets.extend(ports.flat_map(|port| [port.address, port.data, port.enables]));
                }
                _ => {}
            }
            let is_new = |net: &Net| !std::mem::replace(&mut seen[net.index()], true);
            if let Some(net) = nets.pop().filter(is_new) {
                nets.extend(logic.op(net).operands());
                elements.extend(self.element(net));
            }
        }
        let is_needed = |sample: &&Sample| match sample.destination {
            Destination::Register(register) => registers[register],
            Destination::Write { memory, .. } => memories[memory],
        };
        let domain = |whole: &Domain| Domain {
            samples: whole.samples.iter().filter(is_needed).copied().collect(),
            probes: whole.probes.clone(),
            cone: Vec::new(),
            sources: Vec::new(),
            ..*whole
        };
        (!samples().all(|sample| is_needed(&sample)))
            .then(|| self.with_domains(self.domains.iter().map(domain).collect()))
    }
}
