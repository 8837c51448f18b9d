//! A flattened design as bits, sorted into ports, gates, flip-flops, memories and black boxes.

use super::cell::{Cell, Control};
use super::flatten::{Array, Wire};
use super::flop::Flop;
use crate::base::error::{Place, Result};
use crate::netlist::structure::{BlackBoxId, InputKind};
use crate::yosys::json::{self, Bit, Direction};
use rustc_hash::FxHashMap;

#[derive(Debug, Default)]
pub(super) struct Hardware {
    pub inputs: Vec<(Wire, InputKind)>,
    pub outputs: Vec<Wire>,
    /// Ports that either side may drive, until tri-states are resolved.
    pub pads: Vec<(Wire, InputKind)>,
    /// Bits that are 1 while nothing drives them, until then too.
    pub pull_ups: Vec<Bit>,
    pub wires: Vec<Wire>,
    pub gates: Vec<Cell>,
    pub flops: Vec<Flop>,
    pub memories: Vec<Memory>,
    pub reads: Vec<Read>,
    pub black_boxes: Vec<BlackBox>,
    /// The power-up value of each net.
    initial: Vec<Bit>,
    /// The wires that each net is in, and its place in each.
    aliases: FxHashMap<Bit, Vec<(usize, usize)>>,
}

#[derive(Debug)]
pub(super) struct BlackBox {
    pub name: String,
    pub module: String,
    pub place: Place,
    pub inputs: Vec<Wire>,
}

#[derive(Debug, Clone)]
pub(super) struct Memory {
    pub array: Array,
    /// A later port wins.
    pub writes: Vec<Write>,
    /// The power-up bits from the first word on. It may stop short.
    pub initial: Vec<Bit>,
}

/// An address. A port that is several words wide is split into ports of one word.
pub(super) type Address = Vec<Bit>;

#[derive(Debug, Clone)]
pub(super) struct Write {
    /// The number by which read ports know it.
    pub id: usize,
    pub clock: Control,
    pub address: Address,
    pub data: Vec<Bit>,
    pub enables: Vec<Bit>,
}

/// An unclocked read. A clocked one is this and a [`Flop`].
#[derive(Debug, Clone)]
pub(super) struct Read {
    pub memory: usize,
    pub address: Address,
    pub output: Vec<Bit>,
    /// The write ports whose data it sees before they are stored.
    pub sees: Vec<Write>,
}

impl Hardware {
    pub fn new(wires: Vec<Wire>, net_count: usize) -> Self {
        let mut hardware = Self {
            initial: vec![Bit::Unknown; net_count],
            ..Self::default()
        };
        for (index, wire) in wires.iter().enumerate() {
            hardware.set_initial(&wire.bits, &wire.initial);
            for (at, &bit) in wire.bits.iter().enumerate().filter(|b| b.1.net().is_some()) {
                hardware.aliases.entry(bit).or_default().push((index, at));
            }
        }
        Self { wires, ..hardware }
    }

    pub fn net_count(&self) -> usize {
        self.initial.len()
    }

    pub fn initial(&self, bit: Bit) -> Bit {
        bit.net().map_or(Bit::Unknown, |net| self.initial[net])
    }

    pub fn set_initial(&mut self, bits: &[Bit], values: &[Bit]) {
        for (bit, &value) in bits.iter().zip(values).filter(|b| b.1.level().is_some()) {
            if let Some(net) = bit.net() {
                self.initial[net] = value;
            }
        }
    }

    pub fn fresh_bits(&mut self, count: usize) -> Vec<Bit> {
        let first = self.net_count();
        self.initial.resize(first + count, Bit::Unknown);
        (first..first + count)
            .map(|net| Bit::Net(net as u32))
            .collect()
    }

    /// The wires that hold a bit, and its place in each.
    pub fn wires_of(&self, bit: Bit) -> impl Iterator<Item = (&Wire, usize)> {
        self.aliases_of(bit)
            .map(|(wire, at)| (&self.wires[wire], at))
    }

    fn aliases_of(&self, bit: Bit) -> impl Iterator<Item = (usize, usize)> {
        self.aliases.get(&bit).into_iter().flatten().copied()
    }

    /// The user's name for the first of these bits that has one, and where it is declared.
    pub fn describe(&self, bits: &[Bit]) -> Option<(&str, &Place)> {
        let wires = bits.iter().flat_map(|&bit| self.wires_of(bit));
        let wire = wires.map(|found| found.0).find(|wire| wire.is_public())?;
        Some((&wire.name, &wire.place))
    }

    /// Names a flop after the variable that it was declared as, out of all the wires that it drives.
    pub fn add_flop(&mut self, mut flop: Flop, cell: &Cell) {
        let Some(&first) = flop.output.first() else {
            return;
        };
        let rank = |wire: &Wire| {
            let declared = (
                !wire.initial.is_empty(),
                !wire.is_port,
                wire.bits == flop.output,
            );
            (wire.is_register, wire.scope == cell.scope, declared)
        };
        flop.variable = (self.aliases_of(first).map(|found| found.0))
            .filter(|&wire| self.wires[wire].is_public())
            .max_by_key(|&wire| rank(&self.wires[wire]));
        let best = flop.variable.map(|wire| &self.wires[wire]);
        flop.part = best.map(|wire| {
            let low = wire.bits.iter().position(|&bit| bit == first).unwrap_or(0);
            match wire.bits[low..].starts_with(&flop.output) {
                true => wire.part_name(low, flop.output.len()),
                false => format!("{} and others", wire.part_name(low, 1)),
            }
        });
        flop.ideal = self.wires_of(first).any(|found| found.0.ideal);
        flop.is_concurrent = (self.wires_of(first)).any(|(wire, _)| {
            wire.ideal && (!wire.is_public() || wire.name.contains("anyclock_past_"))
        });
        if let Some(wire) = best.filter(|wire| wire.place.line > 0) {
            flop.place = wire.place.clone();
        }
        self.flops.push(flop);
    }

    /// `$anyseq` takes any value at any time, as a random input does.
    pub fn add_free_input(&mut self, cell: &Cell) -> Result<()> {
        let bits = cell.port("Y")?.to_vec();
        let mut name = self
            .describe(&bits)
            .map_or("$anyseq", |found| found.0)
            .to_owned();
        while self.inputs.iter().any(|input| input.0.name == name) {
            name.push('$');
        }
        self.add_input(Wire::new(name, bits, &Place::default()), InputKind::Free);
        Ok(())
    }

    pub fn add_input(&mut self, wire: Wire, kind: InputKind) {
        self.inputs
            .extend((!wire.bits.is_empty()).then_some((wire, kind)));
    }

    /// What a black box drives is as free as an input.
    pub fn add_black_box(&mut self, cell: &Cell, module: &json::Module) {
        let kind = InputKind::BlackBox(BlackBoxId(self.black_boxes.len()));
        let (name, mut inputs) = (format!("{}{}", cell.scope, cell.name), Vec::new());
        for (port, bits) in cell.ports.iter().filter(|port| !port.1.is_empty()) {
            let wire = Wire::new(format!("{name}.{port}"), bits.clone(), &cell.place);
            match module.ports.get(port).map(|port| port.direction) {
                Some(Direction::Output) => self.add_input(wire, kind),
                Some(Direction::Inout) => self.pads.push((wire, kind)),
                _ => inputs.push(wire),
            }
        }
        self.black_boxes.push(BlackBox {
            name,
            module: (module
                .attributes
                .get("hdlname")
                .and_then(|name| name.as_str()))
            .map_or(&*cell.kind, |name| name.trim_start_matches('\\'))
            .to_owned(),
            place: cell.place.clone(),
            inputs,
        });
    }
}
