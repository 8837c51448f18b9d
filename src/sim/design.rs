//! A flat netlist cut into clock domains, with what each one reads from the others.

use crate::base::error::Result;
use crate::netlist::{ClockId, Flat, Module, Net, Op, Role, Trigger};
use petgraph::graph::{DiGraph, NodeIndex};
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

/// Something that holds a value between edges.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Element {
    Input(usize),
    Register(usize),
    Memory(usize),
}

/// Where a value sampled at an edge goes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Destination {
    Register(usize),
    /// The address, data or enables (`field` 0, 1 or 2) of a write port.
    Write {
        memory: usize,
        port: usize,
        field: usize,
    },
}

impl Destination {
    pub fn element(self) -> Element {
        match self {
            Self::Register(register) => Element::Register(register),
            Self::Write { memory, .. } => Element::Memory(memory),
        }
    }
}

/// A net that is sampled at each edge of a domain.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Sample {
    pub net: Net,
    pub destination: Destination,
    /// Set if it depends on another clock or on an input, and so can be torn.
    pub crossing: Option<Crossing>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Crossing {
    /// Its place in [`ClockedDesign::crossings`].
    pub index: usize,
    /// Where its random bits start in the domain's stream of them.
    pub noise_byte: usize,
}

/// Everything that happens on one edge of one clock.
#[derive(Debug)]
pub(crate) struct Domain {
    pub trigger: Trigger,
    /// Its identity in the noise streams.
    pub key: usize,
    /// Registers first, then the three fields of each write port in order.
    pub samples: Vec<Sample>,
    pub probes: Vec<usize>,
    /// Every net that the samples and probes depend on, in order.
    pub cone: Vec<Net>,
    /// The other domains that the cone reads.
    pub sources: Vec<usize>,
}

impl Domain {
    pub fn registers(&self) -> impl Iterator<Item = usize> {
        self.samples
            .iter()
            .map_while(|sample| match sample.destination {
                Destination::Register(index) => Some(index),
                Destination::Write { .. } => None,
            })
    }

    /// Each memory that it writes, with each of that memory's ports in order.
    pub fn write_ports(&self) -> impl Iterator<Item = (usize, usize)> {
        self.samples
            .iter()
            .filter_map(|sample| match sample.destination {
                Destination::Write {
                    memory,
                    port,
                    field: 0,
                } => Some((memory, port)),
                _ => None,
            })
    }
}

#[derive(Debug)]
pub(crate) struct ClockedDesign {
    pub flat: Arc<Flat>,
    /// Sources come before their readers, except within a loop.
    pub domains: Vec<Domain>,
    /// The runs of domains that read each other, in order. Most hold one domain.
    pub loops: Vec<Range<usize>>,
    /// Every sample that can be torn.
    pub crossings: Vec<Destination>,
    domain_of: BTreeMap<Trigger, usize>,
}

impl ClockedDesign {
    pub fn new(top: &Arc<Module>) -> Result<Self> {
        Ok(Self::from_flat(Flat::new(top)?))
    }

    /// Parts that already have a key keep their random draws.
    pub fn from_flat(mut flat: Flat) -> Self {
        super::keys::assign(&mut flat.logic, &mut flat.draws);
        let mut design = Self {
            domains: gather(&flat.logic),
            flat: Arc::new(flat),
            loops: Vec::new(),
            crossings: Vec::new(),
            domain_of: BTreeMap::new(),
        };
        design.find_cones();
        design.find_sources();
        design.order_domains();
        design.find_sources();
        design.key_domains();
        design.find_crossings();
        design
    }

    /// The same netlist with fewer samples in each domain, whose cones and sources it finds.
    pub(super) fn with_domains(&self, domains: Vec<Domain>) -> Self {
        let mut design = Self {
            flat: self.flat.clone(),
            domains,
            loops: self.loops.clone(),
            crossings: self.crossings.clone(),
            domain_of: BTreeMap::new(),
        };
        design.find_cones();
        design.find_sources();
        design
    }

    pub fn logic(&self) -> &Module {
        &self.flat.logic
    }

    /// The domain of this edge, if anything happens on it.
    pub fn domain(&self, trigger: Trigger) -> Option<usize> {
        self.domain_of.get(&trigger).copied()
    }

    /// Which of `loops` a domain is in.
    pub fn loop_of(&self, domain: usize) -> usize {
        self.loops.partition_point(|members| members.end <= domain)
    }

    /// The element that this net reads directly.
    pub fn element(&self, net: Net) -> Option<Element> {
        match *self.logic().op(net) {
            Op::Input(index) => Some(Element::Input(index)),
            Op::Register(index) => Some(Element::Register(index)),
            Op::Read { memory, .. } => Some(Element::Memory(memory)),
            _ => None,
        }
    }

    /// The edge on which an element changes. Inputs and unwritten memories have none.
    pub fn trigger(&self, element: Element) -> Option<Trigger> {
        match element {
            Element::Input(_) => None,
            Element::Register(index) => Some(self.logic().registers[index].trigger),
            Element::Memory(index) => {
                let memory = &self.logic().memories[index];
                (!memory.writes.is_empty()).then_some(memory.trigger)
            }
        }
    }

    /// The domain that changes an element, counting the inputs as one more.
    pub fn source(&self, element: Element) -> Option<usize> {
        match element {
            Element::Input(_) => Some(self.domains.len()),
            _ => self.domain(self.trigger(element)?),
        }
    }

    /// Whether a change of `element` can be late for a reader on `reader`'s clock.
    pub fn can_tear(&self, element: Element, reader: Trigger) -> bool {
        match element {
            Element::Input(_) => true,
            Element::Register(index) if self.logic().registers[index].role == Role::Ideal => false,
            _ => self
                .trigger(element)
                .is_some_and(|trigger| trigger.clock != reader.clock),
        }
    }

    /// The clocks that draw random stimulus, and so seldom sleep.
    pub fn stimulated_clocks(&self) -> impl Iterator<Item = ClockId> {
        let is_random = |&net: &Net| matches!(self.logic().op(net), Op::Random { .. });
        let domains = self.domains.iter();
        (domains.filter(move |domain| domain.cone.iter().any(is_random)))
            .map(|domain| domain.trigger.clock)
    }

    /// Whether each register is read by another domain.
    pub fn exported_registers(&self) -> Vec<bool> {
        let registers = &self.logic().registers;
        let mut exported = vec![false; registers.len()];
        for domain in &self.domains {
            for &net in &domain.cone {
                if let Some(Element::Register(at)) = self.element(net) {
                    exported[at] |= registers[at].trigger != domain.trigger;
                }
            }
        }
        exported
    }

    fn find_cones(&mut self) {
        let logic = &self.flat.logic;
        let mut seen_by = vec![usize::MAX; logic.nets.len()];
        for (index, domain) in self.domains.iter_mut().enumerate() {
            let probed = domain.probes.iter().map(|&probe| logic.probes[probe].net);
            let mut pending: Vec<Net> =
                domain.samples.iter().map(|s| s.net).chain(probed).collect();
            while let Some(net) = pending.pop() {
                if std::mem::replace(&mut seen_by[net.index()], index) != index {
                    domain.cone.push(net);
                    pending.extend(logic.op(net).operands());
                }
            }
            domain.cone.sort_unstable();
        }
    }

    fn find_sources(&mut self) {
        self.domain_of = self
            .domains
            .iter()
            .enumerate()
            .map(|(i, d)| (d.trigger, i))
            .collect();
        for index in 0..self.domains.len() {
            let elements = self.domains[index]
                .cone
                .iter()
                .filter_map(|&net| self.element(net));
            let sources = elements.filter_map(|element| self.domain(self.trigger(element)?));
            let mut sources: Vec<usize> = sources.filter(|&source| source != index).collect();
            sources.sort_unstable();
            sources.dedup();
            self.domains[index].sources = sources;
        }
    }

    fn order_domains(&mut self) {
        let mut reads = DiGraph::<(), ()>::new();
        let vertices: Vec<NodeIndex> = self.domains.iter().map(|_| reads.add_node(())).collect();
        for (domain, &reader) in self.domains.iter().zip(&vertices) {
            reads.extend_with_edges(
                domain
                    .sources
                    .iter()
                    .map(|&source| (reader, vertices[source])),
            );
        }
        let mut loops = petgraph::algo::kosaraju_scc(&reads);
        // Domains at one distance from the inputs tend to be alike and to lie side by side, so
        // taking them together suits the branch predictor and the prefetcher.
        let mut levels = vec![0; self.domains.len()];
        for members in &loops {
            let sources = members.iter().flat_map(|&member| reads.neighbors(member));
            let level = 1 + sources
                .map(|source| levels[source.index()])
                .max()
                .unwrap_or(0);
            members
                .iter()
                .for_each(|member| levels[member.index()] = level);
        }
        loops.iter_mut().for_each(|members| members.sort_unstable());
        loops.sort_unstable_by_key(|members| (levels[members[0].index()], members[0]));
        let mut unordered: Vec<Option<Domain>> = self.domains.drain(..).map(Some).collect();
        for members in loops {
            let start = self.domains.len();
            self.domains.extend(
                members
                    .iter()
                    .filter_map(|member| unordered[member.index()].take()),
            );
            self.loops.push(start..self.domains.len());
        }
    }

    fn find_crossings(&mut self) {
        let mut tears = vec![false; self.logic().nets.len()];
        for index in 0..self.domains.len() {
            let domain = &self.domains[index];
            for &net in &domain.cone {
                tears[net.index()] = self
                    .element(net)
                    .is_some_and(|e| self.can_tear(e, domain.trigger))
                    || self
                        .logic()
                        .op(net)
                        .operands()
                        .iter()
                        .any(|operand| tears[operand.index()]);
            }
            for at in 0..domain.samples.len() {
                let (logic, sample) = (self.logic(), self.domains[index].samples[at]);
                let ideal = matches!(sample.destination, Destination::Register(r) if logic.registers[r].role == Role::Ideal);
                if tears[sample.net.index()] && !ideal {
                    let noise_byte =
                        self.torn_byte(index, sample.destination, logic.width(sample.net));
                    self.domains[index].samples[at].crossing = Some(Crossing {
                        index: self.crossings.len(),
                        noise_byte,
                    });
                    self.crossings.push(sample.destination);
                }
            }
        }
    }
}

fn gather(logic: &Module) -> Vec<Domain> {
    let mut found: BTreeMap<Trigger, (Vec<Sample>, Vec<usize>)> = BTreeMap::new();
    let mut add = |trigger, net, destination| {
        found.entry(trigger).or_default().0.push(Sample {
            net,
            destination,
            crossing: None,
        });
    };
    for (index, register) in logic.registers.iter().enumerate() {
        add(
            register.trigger,
            register.next,
            Destination::Register(index),
        );
    }
    for (memory, ports) in logic.memories.iter().enumerate() {
        for (port, write) in ports.writes.iter().enumerate() {
            for (field, net) in [write.address, write.data, write.enables]
                .into_iter()
                .enumerate()
            {
                add(
                    ports.trigger,
                    net,
                    Destination::Write {
                        memory,
                        port,
                        field,
                    },
                );
            }
        }
    }
    for (index, probe) in logic.probes.iter().enumerate() {
        found.entry(probe.trigger).or_default().1.push(index);
    }
    let domain = |(trigger, (samples, probes))| Domain {
        trigger,
        key: 0,
        samples,
        probes,
        cone: Vec::new(),
        sources: Vec::new(),
    };
    found.into_iter().map(domain).collect()
}
