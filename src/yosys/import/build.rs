//! Builds the structure of a design, node by node.

use super::assembly::Assembly;
use super::cell::Control;
use super::flatten;
use super::graph::{ClockSource, Graph, Node};
use super::hardware::Hardware;
use super::roots::{Pin, Roots};
use super::statement::{Flavor, Operand, StatementCell};
use crate::base::diagnostic::Diagnostics;
use crate::base::error::{Error, ErrorKind, Place, Result};
use crate::base::text::name_list;
use crate::netlist::arithmetic::any;
use crate::netlist::structure::{
    BlackBox, Clock, FlopId, Input, InputId, Source, Statement, Structure, StructureBuilder, Wire,
};
use crate::netlist::{Op, Word};
use crate::yosys::json::Bit;
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;

/// What matters in a design. Every register that the user named does; latches, and the registers that
/// Yosys made up, matter only if something else reads them.
struct Live {
    nodes: FxHashSet<Node>,
    /// The bits that those read.
    bits: FxHashSet<Bit>,
}

pub(super) fn structure(
    name: &str,
    hardware: &Hardware,
    checks: &[StatementCell],
    is_clock: &dyn Fn(&str, &str) -> Option<bool>,
) -> Result<Structure> {
    let graph = Graph::new(hardware);
    let live = Live::find(hardware, &graph, checks);
    let declared = [true, false]
        .map(|clock| inputs(hardware, &|port, bit| is_clock(port, bit) == Some(clock)));
    let roots = find_roots(hardware, &graph, &live, checks, declared);
    refuse_shorted_clocks(hardware, &roots.inputs)?;

    let mut empty = Structure::default();
    empty.logic.name = name.to_owned();
    let structure = StructureBuilder::reopen(empty);
    structure.logic.keep_names_verbatim();
    let (mut assembly, mut faults) = (
        Assembly::new(hardware, &graph, &structure),
        Diagnostics::default(),
    );
    assembly.add_clashes(&live);
    assembly.add_inputs(&roots.inputs);
    let root_count = assembly.clocks.len();
    let flops = assembly.add_nodes(&live, &mut faults);
    faults.finish()?;
    for (index, id) in flops {
        assembly.connect_flop(index, id)?;
    }
    assembly.add_memories()?;
    for check in checks {
        let statement = assembly.statement(check)?;
        structure.tables().statements.extend(statement);
    }
    assembly.add_derived_clocks(root_count, &roots)?;
    assembly.add_sinks(&roots.inputs)?;
    assembly.add_wires();
    structure.tables().notes = notes(hardware, &graph, &live);
    Ok(structure.finish())
}

fn find_roots<'h>(
    hardware: &'h Hardware,
    graph: &'h Graph,
    live: &Live,
    checks: &[StatementCell],
    declared: [FxHashSet<Bit>; 2],
) -> Roots<'h> {
    let (mut pins, mut read) = (Vec::new(), Vec::new());
    let flops = hardware.flops.iter().enumerate();
    for (_, flop) in flops.filter(|flop| live.nodes.contains(&Node::Flop(flop.0))) {
        let kind = match flop.is_latch {
            true => Pin::Latch,
            false if flop.ideal => Pin::Check,
            false => Pin::Storage,
        };
        pins.push((flop.clock, kind));
        if !flop.ideal {
            read.extend(flop.synchronous_inputs().chain(flop.asynchronous_inputs()));
        }
    }
    for write in hardware.memories.iter().flat_map(|memory| &memory.writes) {
        pins.push((write.clock, Pin::Storage));
        read.extend(
            [&write.address, &write.data, &write.enables]
                .into_iter()
                .flatten(),
        );
    }
    pins.extend((checks.iter()).filter_map(|check| Some((check.clock?, Pin::Check))));
    let read = graph.cone(hardware, read);
    Roots::find(hardware, graph, pins.into_iter(), &read, declared)
}

/// Each clock input needs a wire of its own, since each gets its own period.
fn refuse_shorted_clocks(hardware: &Hardware, clocks: &FxHashSet<Bit>) -> Result<()> {
    let mut seen = FxHashSet::default();
    for (port, _) in &hardware.inputs {
        for (at, bit) in port.bits.iter().enumerate() {
            if clocks.contains(bit) && !seen.insert(bit) {
                let what = format!(
                    "the clock {} is joined to another input",
                    port.part_name(at, 1)
                );
                return Err(unsimulable(
                    &what,
                    Some(&port.place),
                    "drive it from one place",
                ));
            }
        }
    }
    Ok(())
}

fn other_clock_pins(
    hardware: &Hardware,
    checks: &[StatementCell],
) -> impl Iterator<Item = Control> {
    let writes = hardware.memories.iter().flat_map(|memory| &memory.writes);
    (writes.map(|write| write.clock)).chain(checks.iter().filter_map(|check| check.clock))
}

/// The input bits that pass a test of their port's name and their own.
fn inputs(hardware: &Hardware, test: &dyn Fn(&str, &str) -> bool) -> FxHashSet<Bit> {
    let ports = hardware.inputs.iter().map(|input| &input.0);
    let bits = ports.flat_map(|port| (0..port.bits.len()).map(move |at| (port, at)));
    let passing = bits.filter(|(port, at)| test(&port.name, &port.part_name(*at, 1)));
    passing.map(|(port, at)| port.bits[at]).collect()
}

impl Live {
    fn find(hardware: &Hardware, graph: &Graph, checks: &[StatementCell]) -> Self {
        let named =
            (hardware.flops.iter()).filter(|flop| flop.variable.is_some() && !flop.is_latch);
        let writes = hardware.memories.iter().flat_map(|memory| &memory.writes);
        let boxed = hardware.black_boxes.iter().flat_map(|cell| &cell.inputs);
        let sinks: Vec<Bit> = (named.flat_map(|flop| &flop.output))
            .filter(|bit| !graph.contested.contains(bit))
            .chain(
                hardware
                    .outputs
                    .iter()
                    .chain(boxed)
                    .flat_map(|port| &port.bits),
            )
            .chain(
                writes
                    .flat_map(|w| [&w.address, &w.data, &w.enables])
                    .flatten(),
            )
            .copied()
            .chain(checks.iter().flat_map(|check| check.inputs(hardware)))
            .chain(other_clock_pins(hardware, checks).map(|pin| pin.bit))
            .collect();
        let inputs = |node| {
            let mut bits = hardware.inputs_of(node);
            if let Node::Flop(flop) = node {
                bits.extend(hardware.flops[flop].synchronous_inputs());
                bits.push(hardware.flops[flop].clock.bit);
            }
            bits
        };
        let nodes = graph.reach(sinks.clone(), inputs);
        let bits = nodes
            .iter()
            .flat_map(|&node| inputs(node))
            .chain(sinks)
            .collect();
        Self { nodes, bits }
    }
}

fn notes(hardware: &Hardware, graph: &Graph, live: &Live) -> Vec<String> {
    let undriven = live.bits.iter().filter(|&&bit| graph.driver(bit).is_none());
    let undriven: BTreeSet<&str> = undriven
        .filter_map(|&bit| Some(hardware.describe(&[bit])?.0))
        .collect();
    let boxes =
        (hardware.black_boxes.iter()).map(|cell| format!("{} ({})", cell.name, cell.module));
    let gates = live.nodes.iter().filter_map(|node| match node {
        Node::Gate(gate) => Some(&hardware.gates[*gate]),
        _ => None,
    });
    let floats = (gates.filter(|gate| super::gate::is_multiplexer(gate)))
        .any(|gate| super::gate::arms(gate).contains(&Bit::Floating));
    let notes = [
        (!undriven.is_empty()).then(|| format!("read but never driven, and taken as 0: {}", name_list(undriven))),
        (!hardware.black_boxes.is_empty()).then(|| {
            format!("black boxes, whose outputs are taken as free inputs or clocks: {}", name_list(boxes))
        }),
        floats.then(|| {
            "an inner tri-state wire is 0 while nothing drives it, and the OR of its drivers if several do".to_owned()
        }),
    ];
    notes.into_iter().flatten().collect()
}

fn unsimulable(what: &str, place: Option<&Place>, remedy: &str) -> Error {
    let place = place.cloned().unwrap_or_default();
    let message = format!(
        "{what}{}, which cannot be simulated; {remedy}",
        place.suffix()
    );
    Error::of(ErrorKind::Design, message).at(&place)
}

impl<'b> Assembly<'_, 'b> {
    /// Claims each bit that has several drivers, before any of them does.
    fn add_clashes(&mut self, live: &Live) {
        for &bit in BTreeSet::from_iter(&self.graph.contested) {
            if live.bits.contains(&bit) {
                let named = self.hardware.describe(&[bit]);
                let what = format!(
                    "there is more than one driver of {}",
                    named.map_or("a wire", |n| n.0)
                );
                let reason = unsimulable(&what, named.map(|n| n.1), "drive it from one place");
                self.drive(&[bit], self.obstacle(reason, 1));
            }
            self.leave_out(&[bit]);
        }
    }

    fn add_inputs(&mut self, roots: &FxHashSet<Bit>) {
        let (b, structure) = (self.builder, self.structure);
        for (port, kind) in &self.hardware.inputs {
            let clocks = (0..port.bits.len()).filter(|&at| roots.contains(&port.bits[at]));
            let clocks: Vec<usize> = clocks.collect();
            for &at in &clocks {
                let level =
                    structure.source(Source::Clock(self.clock(port.bits[at], port.bits[at])), 1);
                self.drive(&[port.bits[at]], level);
                structure.tables().clocks.push(Clock {
                    name: port.part_name(at, 1),
                    place: port.place.clone(),
                    level: level.net,
                    carriers: Vec::new(),
                });
            }
            if clocks.len() == port.bits.len() {
                b.clocks(&port.name, clocks.len());
                continue;
            }
            clocks
                .iter()
                .for_each(|&at| _ = b.clock(port.part_name(at, 1)));
            let id = InputId(structure.tables().inputs.len());
            let value = structure.source(Source::Input(id), port.bits.len());
            self.drive(&port.bits, value);
            let (wire, kind) = (named(port, value), *kind);
            structure.tables().inputs.push(Input { wire, kind });
        }
    }

    /// Adds the logic and the outputs of the flops, sources first. Returns the flops.
    fn add_nodes(&mut self, live: &Live, faults: &mut Diagnostics) -> Vec<(usize, FlopId)> {
        let (hardware, mut flops) = (self.hardware, Vec::new());
        let mut order = self.graph.order(hardware, &FxHashSet::default());
        // A loop through a latch or an asynchronous reset is cut there.
        let looping = order
            .iter()
            .filter(|group| group.1)
            .flat_map(|group| &group.0);
        let cut = looping.filter(|node| matches!(node, Node::Flop(_)) && live.nodes.contains(node));
        let cut: FxHashSet<Node> = cut.copied().collect();
        if !cut.is_empty() {
            order = self.graph.order(hardware, &cut);
        }
        for (group, loops) in order {
            let (node, is_live) = (group[0], group.iter().any(|node| live.nodes.contains(node)));
            let outputs =
                || Vec::from_iter(group.iter().flat_map(|&node| hardware.outputs_of(node)));
            let added = match node {
                _ if loops && is_live => self.add_loop(&group, &outputs()),
                _ if loops || !is_live && matches!(node, Node::Flop(_)) => {
                    self.leave_out(&outputs());
                    Ok(())
                }
                Node::Input(_) => Ok(()),
                Node::Flop(flop) => (self.add_flop(flop, cut.contains(&node)))
                    .map(|id| flops.extend(id.map(|id| (flop, id)))),
                Node::Read(read) => (self.read(&hardware.reads[read]))
                    .map(|value| self.drive(&hardware.reads[read].output, value)),
                Node::Gate(gate) => self.add_gate(gate),
            };
            match added {
                // Its outputs stay undriven, so that what reads them adds no second fault.
                Err(fault) if is_live => faults.report(fault),
                Err(_) => self.leave_out(&outputs()),
                Ok(()) => {}
            }
        }
        flops
    }

    fn add_gate(&mut self, gate: usize) -> Result<()> {
        let cell = &self.hardware.gates[gate];
        for (port, value) in self.gate(cell)? {
            if cell.ports.get(port).is_some_and(|bits| !bits.is_empty()) {
                self.drive(cell.sized(port, value.width())?, value);
            }
        }
        Ok(())
    }

    fn add_loop(&mut self, group: &[Node], outputs: &[Bit]) -> Result<()> {
        let hardware = self.hardware;
        let named = hardware.describe(outputs);
        let places = group.iter().filter_map(|node| match node {
            Node::Gate(gate) => Some(&hardware.gates[*gate].place),
            _ => None,
        });
        let place = (places.chain(named.map(|found| found.1))).find(|place| place.line > 0);
        let through = named.map_or("unnamed logic", |found| found.0);
        let what = format!("there is a combinational loop through {through}");
        let inside: FxHashSet<&Bit> = outputs.iter().collect();
        let inputs = group.iter().flat_map(|&node| hardware.inputs_of(node));
        let inputs: Vec<Bit> = inputs.filter(|bit| !inside.contains(bit)).collect();
        let fed = any(self.word(&inputs)?).repeat(outputs.len());
        let reason = unsimulable(&what, place, "put a register in it");
        self.drive(outputs, self.obstacle(reason, outputs.len()) ^ fed);
        Ok(())
    }

    /// `None` for a check of the parameters that they pass.
    fn statement(&mut self, check: &StatementCell) -> Result<Option<Statement>> {
        let mut operand = |operand| match operand {
            Operand::Bit(bit) => self.word(&[bit]),
            Operand::Next { flop, bit } => Ok(self.about_to_load(flop)?.bit(bit)),
        };
        let (mut enabled, mut holds) = (operand(check.enabled)?, operand(check.holds)?);
        if let Some(pin) = check.clock.filter(|_| check.is_concurrent) {
            [enabled, holds] = [enabled, holds].map(|value| self.sampled(value, pin));
        }
        for &reset in &check.unless {
            enabled = enabled & !self.active(reset)?;
        }
        if check.initial {
            let broken = (enabled & !holds).as_constant();
            if check.flavor != Flavor::Cover && broken.is_some_and(|broken| !broken.bit(0)) {
                return Ok(None);
            }
            enabled = enabled & self.power_up();
        }
        let trigger = check.clock.map(|pin| self.trigger(pin));
        if trigger == Some(None) {
            enabled = self.builder.constant(1, 0u8);
        }
        Ok(Some(Statement {
            flavor: check.flavor,
            name: check.name.clone(),
            place: check.place.clone(),
            trigger: trigger.flatten(),
            initial: check.initial,
            enabled: enabled.net,
            holds: holds.net,
        }))
    }

    fn add_derived_clocks(&mut self, first: usize, roots: &Roots) -> Result<()> {
        for clock in first..self.clocks.len() {
            let (bit, pin) = self.clocks[clock];
            let mut carriers = Vec::new();
            for &carrier in roots.carriers.get(&bit).into_iter().flatten() {
                let word = self.word(&[carrier])?;
                carriers.push(match word.op() {
                    Op::Slice { of, low } => (of, low),
                    _ => (word.net, 0),
                });
            }
            // The name nearest to the top says the most.
            let chain = self.graph.buffer_chain(self.hardware, Control::high(pin));
            let wires = chain.flat_map(|link| self.hardware.wires_of(link.bit));
            let wire = (wires.filter(|wire| wire.0.is_public()))
                .min_by_key(|wire| wire.0.name.matches('.').count());
            let clock = Clock {
                name: wire.map_or("an unnamed clock".to_owned(), |(wire, at)| {
                    wire.part_name(at, 1)
                }),
                place: wire.map(|wire| wire.0.place.clone()).unwrap_or_default(),
                level: self.word(&[bit])?.net,
                carriers,
            };
            self.structure.tables().clocks.push(clock);
        }
        Ok(())
    }

    /// Adds the outputs and the black boxes. An output that only passes a clock on is left out.
    fn add_sinks(&mut self, roots: &FxHashSet<Bit>) -> Result<()> {
        let (hardware, graph) = (self.hardware, self.graph);
        let is_root = |&bit: &Bit| {
            let source = graph.clock_source(hardware, Control::high(bit));
            matches!(source, ClockSource::Input(edge) if roots.contains(&edge.bit))
        };
        for port in (hardware.outputs.iter()).filter(|port| !port.bits.iter().all(is_root)) {
            let output = named(port, self.word(&port.bits)?);
            self.structure.tables().outputs.push(output);
        }
        for cell in &hardware.black_boxes {
            let inputs = (cell.inputs.iter()).map(|port| Ok(named(port, self.word(&port.bits)?)));
            let black_box = BlackBox {
                name: cell.name.clone(),
                module: cell.module.clone(),
                place: cell.place.clone(),
                inputs: inputs.collect::<Result<_>>()?,
            };
            self.structure.tables().black_boxes.push(black_box);
        }
        Ok(())
    }

    fn add_wires(&mut self) {
        let hardware = self.hardware;
        let ports = (hardware.inputs.iter().map(|input| &input.0)).chain(&hardware.outputs);
        let ports: FxHashSet<&str> = ports.map(|port| port.name.as_str()).collect();
        for wire in &hardware.wires {
            if wire.is_public()
                && !wire.bits.is_empty()
                && !ports.contains(wire.name.as_str())
                && let Ok(value) = self.word(&wire.bits)
            {
                self.structure.tables().wires.push(named(wire, value));
            }
        }
    }
}

fn named(wire: &flatten::Wire, value: Word) -> Wire {
    Wire {
        name: wire.name.clone(),
        place: wire.place.clone(),
        net: value.net,
        range: wire.range(),
    }
}
