//! The flattened Verilog as one state machine, in which any clocks may tick at each step.
//!
//! Every register starts at any value. A bit that crosses between clocks, and has changed since its
//! receiver's last edge, reads as anything.

use super::counterexample::EDGE_OF;
use super::math::{all, equal};
use super::reference::reference;
use super::view::ModuleView;
use crate::base::error::{Error, Result, refuse};
use crate::circuits::{Circuit, Protocol};
use crate::netlist::{Clock, ClockId, ModuleBuilder, State, Word};
use crate::yosys::rtlil::{Unit, WireId, wires_of};
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};

/// What a register carries, as told by what it is downstream of.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Track {
    Data,
    Phase,
    /// The second wave: `flush`, or `epoch` in a handshake that recovers.
    Flush,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Abstraction {
    /// To prove the promise of the design as it is.
    Proof,
    /// To prove it for any rules at all: each becomes an unknown function of what it reads.
    AbstractProof,
    /// To look for a run that breaks the promise; no invariant is needed.
    Hunt,
}

pub(super) struct StateRegister<'b> {
    pub name: &'b str,
    pub clock: usize,
    /// The other registers that it reads, all of them earlier in the machine. A source lists none.
    pub reads: Vec<usize>,
    /// One of the host's own registers, from which operands and waves set out.
    pub is_source: bool,
    pub track: Track,
    pub crossing: bool,
    pub value: Word<'b>,
    pub next: Word<'b>,
    /// What the next edge takes: `next`, but for any bits that tear.
    pub read: Word<'b>,
    /// One bit: whether a read at the next edge may tear.
    pub may_tear: Word<'b>,
}

pub(super) struct Machine<'b> {
    pub b: &'b ModuleBuilder,
    pub circuit: &'b Circuit,
    pub view: ModuleView<'b>,
    pub purpose: Abstraction,
    pub tearing: bool,
    /// For each clock, whether it has an edge at the end of this step.
    pub edges: Vec<Word<'b>>,
    pub flops: Vec<StateRegister<'b>>,
    step: Clock,
}

/// The prefix of an output that is part of the invariant. The rest of its name is the instance
/// that it describes. An output with no prefix is part of the promise.
pub(super) const INVARIANT: &str = "invariant of ";
/// The prefix of an output that follows from the whole invariant, for one instance to rely on.
pub(super) const COROLLARY: &str = "corollary for ";
/// The instance name for the parts of the invariant that every instance relies on.
pub(super) const EVERYWHERE: &str = "the whole";

/// For each instance, the instances whose invariants are enough to show that a step keeps its own.
pub(super) type Reliance = BTreeMap<String, BTreeSet<String>>;

impl<'b> Machine<'b> {
    pub fn new(
        b: &'b ModuleBuilder,
        circuit: &'b Circuit,
        unit: &'b Unit,
        purpose: Abstraction,
        tearing: bool,
    ) -> Result<Self> {
        let top = &circuit.top;
        let edges = (0..top.clock_count()).map(|clock| {
            let name = format!("{EDGE_OF}{}", top.clock_name(ClockId(clock)));
            b.wire(&name, b.input(&name, 1))
        });
        let mut machine = Self {
            b,
            circuit,
            view: ModuleView::new(b, unit),
            purpose,
            tearing,
            edges: edges.collect(),
            flops: Vec::new(),
            step: b.clock("step"),
        };
        for port in &top.inputs {
            let (name, width) = (format!("{}_i", port.name), top.width(port.net));
            let value = if circuit.protocol == Protocol::Held {
                let held = machine.ghost(width);
                held.load(held.value)
            } else {
                b.input(&name, width)
            };
            machine.view.bind(&name, value)?;
        }
        machine.add_flops(unit)?;
        if purpose != Abstraction::Hunt {
            machine.check_rules_read_only_data()?;
        }
        Ok(machine)
    }

    /// A ghost register, which belongs to the proof and not to the design. It loads at every step.
    pub fn ghost(&self, width: usize) -> State<'b> {
        self.b.state("ghost", self.step, width)
    }

    /// The host's clock, if there is a host.
    pub fn host(&self) -> usize {
        self.edges.len() - 1
    }

    pub fn flop(&self, name: &str) -> Result<usize> {
        let missing = || {
            Error::new(format!(
                "the Verilog has no register {name}, which the proof needs"
            ))
        };
        self.flops
            .iter()
            .position(|flop| flop.name == name)
            .ok_or_else(missing)
    }

    /// Whether the wire of this name is not 0.
    pub fn bit(&self, name: &str) -> Result<Word<'b>> {
        Ok(!self.view.wire(name)?.equals(0))
    }

    /// The host's register from which a wave sets out.
    pub fn source(&self, track: Track) -> Result<&StateRegister<'b>> {
        let mut sources = self.flops.iter().filter(|flop| flop.is_source);
        let source = sources.find(|flop| flop.track == track);
        source.ok_or_else(|| Error::new("the host lacks a register that starts a wave"))
    }

    /// The registers of a wave, after its source; each after those that it reads.
    pub fn on_track(&self, track: Track) -> impl Iterator<Item = (usize, &StateRegister<'b>)> {
        let flops = self.flops.iter().enumerate();
        flops.filter(move |(_, flop)| flop.track == track && !flop.is_source)
    }

    /// States what must hold at every step, each part with what its breach means.
    pub fn promise(&self, parts: &[(&str, Word<'b>)]) {
        self.b
            .wire("violated", !all(self.b, parts.iter().map(|part| part.1)));
        for &(breach, holds) in parts {
            self.b.output(breach, holds);
        }
    }

    /// Adds to the invariant, which must hold at the start, be kept by every step, and imply the
    /// promise. It is proved, never assumed.
    pub fn keep(&self, holds: Word<'b>) {
        self.b.output(format!("{INVARIANT}{EVERYWHERE}"), holds);
    }

    /// Like [`keep`](Self::keep), for a part that only this register's instance and its readers need.
    pub fn keep_at(&self, flop: &StateRegister<'b>, holds: Word<'b>) {
        self.b
            .output(format!("{INVARIANT}{}", flop.instance()), holds);
    }

    /// Brings this register's instance a fact from further off than its neighbours. It is proved.
    pub fn derive_at(&self, flop: &StateRegister<'b>, holds: Word<'b>) {
        self.b
            .output(format!("{COROLLARY}{}", flop.instance()), holds);
    }

    pub fn reliance(&self) -> Reliance {
        let mut reliance = Reliance::new();
        let mut rely = |instance: &str, other: &str| {
            let others = reliance.entry(instance.into()).or_default();
            others.extend([EVERYWHERE, instance, other].map(String::from));
        };
        rely(EVERYWHERE, "host");
        for flop in &self.flops {
            rely(flop.instance(), EVERYWHERE);
            for &read in flop
                .reads
                .iter()
                .filter(|&&read| !self.flops[read].is_source)
            {
                rely(flop.instance(), self.flops[read].instance());
            }
        }
        reliance
    }

    /// Whether the output is right for these operands, where the machine can tell.
    pub fn is_right(&self, operands: &[Word<'b>]) -> Result<Word<'b>> {
        let contract = &self.circuit.contract;
        let concrete = self.purpose != Abstraction::AbstractProof;
        let Some(expected) = concrete.then(|| reference(contract, operands)).flatten() else {
            return Ok(self.b.constant(1, 1u8));
        };
        let result = self.view.wire(&format!("{}_o", contract.results[0].0))?;
        Ok(equal(result, self.b.wire("expected", expected)))
    }

    fn add_flops(&mut self, unit: &'b Unit) -> Result<()> {
        let hosted = self.circuit.protocol == Protocol::Handshake;
        let is_source = |wire: WireId| {
            let name = &unit.wires[wire].name;
            hosted && name.starts_with("host.") && !name.contains("_sync")
        };
        let (wires, supports) = ordered_registers(unit, is_source)?;
        let index: FxHashMap<WireId, usize> = wires.iter().copied().zip(0..).collect();
        let mut states = Vec::new();
        for wire in wires.iter().map(|&wire| &unit.wires[wire]) {
            let state = self.ghost(wire.width);
            self.view.bind(&wire.name, state.value)?;
            states.push(state);
        }
        let clocks = wires.iter().map(|&wire| self.clock_of(unit, wire));
        let clocks: Vec<usize> = clocks.collect::<Result<_>>()?;
        for (place, (&wire, state)) in wires.iter().zip(&states).enumerate() {
            let (name, clock, support) = (&*unit.wires[wire].name, clocks[place], &supports[&wire]);
            let clock_of = |read| {
                index
                    .get(read)
                    .map(|&read| clocks[read])
                    .or(hosted.then(|| self.host()))
            };
            let crossing = support.iter().any(|read| clock_of(read) != Some(clock));
            let is_copy = unit.wires[wire]
                .flop
                .as_ref()
                .is_some_and(|flop| unit.origin(&flop.next).is_some());
            if crossing && !is_copy {
                refuse!("{name} reads another clock through logic");
            }
            let reads = support.iter().filter_map(|read| index.get(read).copied());
            let reads: Vec<usize> = reads
                .filter(|&read| read != place && !is_source(wire))
                .collect();
            // A node that recovers reads both waves to load either, so there the name decides.
            let own = name
                .rsplit('.')
                .next()
                .filter(|_| self.circuit.recovery.is_some());
            let track = match (name, own) {
                ("host.request_q", None) | (_, Some("phase_q" | "down_phase_q")) => Track::Phase,
                ("host.tick_q", None) | (_, Some("epoch_q" | "down_epoch_q")) => Track::Flush,
                _ => reads
                    .iter()
                    .map(|&read| self.flops[read].track)
                    .max()
                    .unwrap_or(Track::Data),
            };
            let is_rule = track == Track::Data && !is_copy && !is_source(wire);
            let next = if is_rule && self.purpose == Abstraction::AbstractProof {
                let arguments = support
                    .iter()
                    .map(|&read| self.view.wire(&unit.wires[read].name));
                self.unknown_function(&arguments.collect::<Result<Vec<_>>>()?, state.value.width())
            } else {
                self.view.definition(name)?
            };
            let (read, may_tear) = self.read(next, clock, crossing);
            let value = state.load_when(self.edges[clock], read);
            let is_source = is_source(wire);
            self.flops.push(StateRegister {
                name,
                clock,
                reads,
                is_source,
                track,
                crossing,
                value,
                next,
                read,
                may_tear,
            });
        }
        Ok(())
    }

    /// "At rest" speaks of the data track, so a rule that read a wave would escape the promise.
    fn check_rules_read_only_data(&self) -> Result<()> {
        let tracks: FxHashMap<&str, Track> = self.flops.iter().map(|f| (f.name, f.track)).collect();
        for (number, node) in (1..).zip(&self.circuit.network.nodes) {
            for port in &node.rule.logic.outputs {
                let name = format!("node_{number}.{}_q", port.name);
                if tracks.get(&*name) != Some(&Track::Data) {
                    refuse!("{name} is not a register that reads only data");
                }
            }
        }
        Ok(())
    }

    fn clock_of(&self, unit: &Unit, register: WireId) -> Result<usize> {
        let register = &unit.wires[register];
        let origin = register
            .flop
            .as_ref()
            .and_then(|flop| unit.origin(&flop.clock));
        let mut first = 0;
        for port in &self.circuit.top.clocks {
            match origin {
                Some((wire, bit)) if unit.wires[wire].name == format!("{}_i", port.name) => {
                    return Ok(first + bit);
                }
                _ => first += port.width,
            }
        }
        refuse!("{} is not clocked straight from a port", register.name)
    }

    /// Which bits of `value` differ from the step before; at the first step, any may.
    fn changes(&self, value: Word<'b>) -> Word<'b> {
        self.ghost(value.width()).load(value) ^ value
    }

    /// What an edge of `clock` would take from `next`, and whether that may differ from `next`.
    fn read(&self, next: Word<'b>, clock: usize, crossing: bool) -> (Word<'b>, Word<'b>) {
        if !(crossing && self.tearing) {
            return (next, self.b.constant(1, 0u8));
        }
        let (width, earlier) = (next.width(), self.ghost(next.width()));
        let moving = earlier.value | self.changes(next);
        earlier.load(moving & !self.edges[clock].repeat(width));
        (
            next ^ (moving & self.b.input("tear", width)),
            !moving.equals(0),
        )
    }

    /// A value of which nothing is known but that it holds still while its arguments do.
    fn unknown_function(&self, arguments: &[Word<'b>], width: usize) -> Word<'b> {
        let still = all(
            self.b,
            arguments.iter().map(|&value| self.changes(value).equals(0)),
        );
        let before = self.ghost(width);
        let value = still.select(before.value, self.b.input("rule", width));
        before.load(value);
        value
    }
}

type Supports = FxHashMap<WireId, Vec<WireId>>;

/// Every register, after those that it reads unless it is a source; and the registers and inputs
/// that each one reads.
fn ordered_registers(
    unit: &Unit,
    is_source: impl Fn(WireId) -> bool,
) -> Result<(Vec<WireId>, Supports)> {
    let is_register = |wire: &WireId| unit.wires[*wire].flop.is_some();
    let mut graph = DiGraph::<(), ()>::new();
    unit.wires.iter().for_each(|_| _ = graph.add_node(()));
    let mut supports = Supports::default();
    for (wire, flop) in unit
        .wires
        .iter()
        .enumerate()
        .filter_map(|(id, wire)| Some((id, wire.flop.as_ref()?)))
    {
        let (mut pending, mut seen): (Vec<WireId>, _) =
            (wires_of(&flop.next).collect(), FxHashSet::default());
        while let Some(read) = pending.pop() {
            if seen.insert(read) {
                pending.extend(unit.operands(read));
            }
        }
        let mut support: Vec<WireId> = seen
            .into_iter()
            .filter(|read| is_register(read) || unit.wires[*read].is_input)
            .collect();
        support.sort_unstable();
        for &read in support
            .iter()
            .filter(|&&read| read != wire && !is_source(wire))
        {
            graph.add_edge(NodeIndex::new(read), NodeIndex::new(wire), ());
        }
        supports.insert(wire, support);
    }
    match petgraph::algo::toposort(&graph, None) {
        Ok(order) => Ok((
            order
                .into_iter()
                .map(NodeIndex::index)
                .filter(is_register)
                .collect(),
            supports,
        )),
        Err(cycle) => refuse!(
            "{} is in a loop of registers",
            unit.wires[cycle.node_id().index()].name
        ),
    }
}

impl<'b> StateRegister<'b> {
    pub fn instance(&self) -> &'b str {
        self.name.split_once('.').map_or("", |parts| parts.0)
    }

    /// Whether an edge now would leave it as it is, whatever tears.
    pub fn is_at_rest(&self) -> Word<'b> {
        self.value.equals(self.next) & !self.may_tear
    }
}
