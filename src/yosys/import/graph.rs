//! What drives each bit, and an order in which everything follows what it reads.

use super::cell::{Cell, Control};
use super::flop::Flop;
use super::gate;
use super::hardware::Hardware;
use crate::yosys::json::Bit;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxHashMap, FxHashSet};

/// Something that drives bits.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Node {
    Input(usize),
    Gate(usize),
    Flop(usize),
    Read(usize),
}

/// Where a clock pin's edges come from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum ClockSource {
    /// A bit of an input, and which of its edges.
    Input(Control),
    /// It is tied off, and never ticks.
    Constant,
    /// A bit that logic or a register makes, and which of its edges.
    Derived(Control),
}

pub(super) struct Graph {
    drivers: Vec<Option<Node>>,
    /// The bits that have more than one driver.
    pub contested: FxHashSet<Bit>,
}

impl Graph {
    pub fn new(hardware: &Hardware) -> Self {
        let mut graph = Self {
            drivers: vec![None; hardware.net_count()],
            contested: FxHashSet::default(),
        };
        for node in hardware.nodes() {
            for bit in hardware.outputs_of(node) {
                if bit
                    .net()
                    .is_some_and(|net| graph.drivers[net].replace(node).is_some())
                {
                    graph.contested.insert(bit);
                }
            }
        }
        graph
    }

    pub fn driver(&self, bit: Bit) -> Option<Node> {
        self.drivers[bit.net()?]
    }

    /// Every node, sources first, in groups. A group marked `true` is a combinational loop.
    /// The flops that are `cut` count as reading nothing.
    pub fn order(&self, hardware: &Hardware, cut: &FxHashSet<Node>) -> Vec<(Vec<Node>, bool)> {
        let mut reads = DiGraph::<Node, ()>::new();
        let vertices: FxHashMap<Node, NodeIndex> = hardware
            .nodes()
            .map(|node| (node, reads.add_node(node)))
            .collect();
        for node in hardware.nodes().filter(|node| !cut.contains(node)) {
            let inputs = hardware.inputs_of(node).into_iter();
            let mut sources: Vec<Node> = inputs.filter_map(|bit| self.driver(bit)).collect();
            sources.dedup();
            for source in sources {
                reads.add_edge(vertices[&node], vertices[&source], ());
            }
        }
        let group = |members: Vec<NodeIndex>| {
            let loops = members.len() > 1 || reads.contains_edge(members[0], members[0]);
            (members.iter().map(|&member| reads[member]).collect(), loops)
        };
        petgraph::algo::kosaraju_scc(&reads)
            .into_iter()
            .map(group)
            .collect()
    }

    /// The nodes that `bits` depend on, where `inputs` gives the bits that each node depends on.
    pub fn reach(&self, mut bits: Vec<Bit>, inputs: impl Fn(Node) -> Vec<Bit>) -> FxHashSet<Node> {
        let mut reached = FxHashSet::default();
        while let Some(bit) = bits.pop() {
            if let Some(node) = self.driver(bit).filter(|&node| reached.insert(node)) {
                bits.extend(inputs(node));
            }
        }
        reached
    }

    /// These bits, and those that reach them through logic alone.
    pub fn cone(&self, hardware: &Hardware, bits: Vec<Bit>) -> FxHashSet<Bit> {
        let inputs = |node| match node {
            Node::Flop(_) => Vec::new(),
            _ => hardware.inputs_of(node),
        };
        let nodes = self.reach(bits.clone(), inputs);
        nodes.into_iter().flat_map(inputs).chain(bits).collect()
    }

    /// A pin, and then each bit that it copies through buffers and inverters.
    pub fn buffer_chain(&self, hardware: &Hardware, pin: Control) -> impl Iterator<Item = Control> {
        let before = |pin: &Control| match self.driver(pin.bit)? {
            Node::Gate(gate) if !self.contested.contains(&pin.bit) => {
                let (bit, inverts) = gate::buffered(&hardware.gates[gate], pin.bit)?;
                let active = pin.active != inverts;
                Some(Control { bit, active })
            }
            _ => None,
        };
        // More steps than gates would be a loop.
        std::iter::successors(Some(pin), before).take(hardware.gates.len() + 1)
    }

    pub fn clock_source(&self, hardware: &Hardware, pin: Control) -> ClockSource {
        let source = self.buffer_chain(hardware, pin).last().unwrap_or(pin);
        match self.driver(source.bit) {
            None => ClockSource::Constant,
            Some(Node::Input(_)) if !self.contested.contains(&source.bit) => {
                ClockSource::Input(source)
            }
            Some(_) => ClockSource::Derived(source),
        }
    }
}

impl Hardware {
    pub(super) fn nodes(&self) -> impl Iterator<Item = Node> {
        ((0..self.inputs.len()).map(Node::Input))
            .chain((0..self.flops.len()).map(Node::Flop))
            .chain((0..self.reads.len()).map(Node::Read))
            .chain((0..self.gates.len()).map(Node::Gate))
    }

    pub(super) fn outputs_of(&self, node: Node) -> Vec<Bit> {
        match node {
            Node::Input(input) => self.inputs[input].0.bits.clone(),
            Node::Flop(flop) => self.flops[flop].output.clone(),
            Node::Read(read) => self.reads[read].output.clone(),
            Node::Gate(gate) => gate::bits(&self.gates[gate], true),
        }
    }

    /// The bits that reach a node's outputs without waiting for a clock.
    pub(super) fn inputs_of(&self, node: Node) -> Vec<Bit> {
        match node {
            Node::Input(_) => Vec::new(),
            Node::Flop(flop) => self.flops[flop].asynchronous_inputs().collect(),
            Node::Gate(gate) => gate::bits(&self.gates[gate], false),
            Node::Read(read) => {
                let read = &self.reads[read];
                let seen = read
                    .sees
                    .iter()
                    .flat_map(|w| [&w.address, &w.data, &w.enables]);
                seen.chain([&read.address]).flatten().copied().collect()
            }
        }
    }

    /// `assign q = open ? d : q` is a latch.
    pub(super) fn find_latches(&mut self) {
        let graph = Graph::new(self);
        let latch = |gate: &Cell| {
            let output = gate.ports.get("Y").filter(|_| gate.kind == "$mux")?;
            let returns = |(&arm, &own): (&Bit, &Bit)| {
                own.net().is_some()
                    && (graph.buffer_chain(self, Control::high(arm)))
                        .any(|link| link == Control::high(own))
            };
            let (_, data, active) =
                [("A", "B", false), ("B", "A", true)]
                    .into_iter()
                    .find(|arms| {
                        (gate.ports.get(arms.0))
                            .is_some_and(|kept| kept.iter().zip(output).all(returns))
                    })?;
            let closing = Control {
                bit: gate.bit("S").ok()?,
                active,
            };
            let data = gate.sized(data, output.len()).ok()?.to_vec();
            let flop = Flop::new(gate.place.clone(), closing, data, output.clone());
            Some(Flop {
                is_latch: true,
                ..flop
            })
        };
        let latches: Vec<Option<Flop>> = self.gates.iter().map(latch).collect();
        for (gate, latch) in std::mem::take(&mut self.gates).into_iter().zip(latches) {
            match latch {
                Some(latch) => self.add_flop(latch, &gate),
                None => self.gates.push(gate),
            }
        }
    }

    /// `assign binary = gray ^ (binary >> 1)` is a loop of words but not of bits, so the bitwise
    /// gates in any loop are replaced by a gate for each bit.
    pub(super) fn split_looping_gates(&mut self) {
        let loops = Graph::new(self)
            .order(self, &FxHashSet::default())
            .into_iter()
            .filter(|group| group.1);
        for node in loops.flat_map(|group| group.0) {
            if let Node::Gate(gate) = node
                && let Some(width) = self.gates[gate].ports.get("Y").map(Vec::len)
                && let Some(mut bits) = (0..width)
                    .map(|at| gate::column(&self.gates[gate], at))
                    .collect::<Option<Vec<_>>>()
                && let Some(last) = bits.pop()
            {
                self.gates[gate] = last;
                self.gates.extend(bits);
            }
        }
    }
}
