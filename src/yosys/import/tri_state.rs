//! Turns tri-state buses and `inout` ports into plain logic.
//!
//! A `z` reads as 0, so a bus is the OR of its drivers. A port also takes a free value from outside
//! while none of them is on, and an inner bus with a pull-up is then 1.

use super::cell::Cell;
use super::flatten::Wire;
use super::gate::{self, TRI_STATES, is_in};
use super::graph::Node;
use super::hardware::Hardware;
use crate::netlist::structure::InputKind;
use crate::yosys::json::Bit;
use rustc_hash::FxHashMap;

/// Multiplexers between a `z` and its bus.
const DEEPEST: usize = 200;

struct Buses<'h> {
    hardware: &'h mut Hardware,
    drivers: FxHashMap<Bit, Vec<Node>>,
    /// For a bit, the bit that is set while it is not `z`.
    enables: FxHashMap<Bit, Bit>,
    /// The same for what one driver gives to a bit.
    driver_enables: FxHashMap<(Node, Bit), Bit>,
}

impl Hardware {
    pub fn resolve_tri_states(&mut self) {
        for buffer in (self.gates.iter_mut()).filter(|gate| is_in(TRI_STATES, &gate.kind)) {
            let mut take = |port| buffer.ports.remove(port).unwrap_or_default();
            let (data, enable) = (take("A"), [take("EN"), take("E")].concat());
            let ports = [
                ("A", vec![Bit::Floating; data.len()]),
                ("B", data),
                ("S", enable),
            ];
            buffer.kind = "$mux".to_owned();
            (buffer.ports).extend(ports.map(|(port, bits)| (port.to_owned(), bits)));
        }
        let floats = |gate: &Cell| {
            gate.ports
                .values()
                .any(|bits| bits.contains(&Bit::Floating))
        };
        if self.pads.is_empty() && self.pull_ups.is_empty() && !self.gates.iter().any(floats) {
            return;
        }
        let mut drivers: FxHashMap<Bit, Vec<Node>> = FxHashMap::default();
        for node in self.nodes() {
            let bits = self.outputs_of(node).into_iter();
            (bits.filter(|bit| bit.net().is_some()))
                .for_each(|bit| drivers.entry(bit).or_default().push(node));
        }
        let mut buses = Buses {
            hardware: self,
            drivers,
            enables: FxHashMap::default(),
            driver_enables: FxHashMap::default(),
        };
        buses.resolve();
    }
}

impl Buses<'_> {
    fn resolve(&mut self) {
        let shared = self.drivers.iter().filter(|bit| bit.1.len() > 1);
        let mut shared: Vec<Bit> = shared.map(|bit| *bit.0).collect();
        shared.sort_unstable();
        let pads = std::mem::take(&mut self.hardware.pads);
        let pull_ups = std::mem::take(&mut self.hardware.pull_ups);
        // Every enable is found before any driver is moved.
        self.answer_tests_for_z(&pull_ups);
        for &bit in shared
            .iter()
            .chain(&pull_ups)
            .chain(pads.iter().flat_map(|pad| &pad.0.bits))
        {
            self.enable(bit, 0);
        }
        for (port, kind) in pads {
            self.connect_pad(port, kind);
        }
        for bit in pull_ups.into_iter().filter(|bit| bit.net().is_some()) {
            let enable = self.enables.insert(bit, Bit::One).unwrap_or(Bit::One);
            if enable != Bit::One {
                let ports = [
                    ("A", Bit::One),
                    ("B", self.take_drivers(bit)),
                    ("S", enable),
                ];
                self.add_gate("$mux", ports.map(|(port, bit)| (port, vec![bit])), bit);
            }
        }
        for bit in shared {
            if self.enables[&bit] != Bit::One && self.drivers[&bit].len() > 1 {
                let ports = [
                    ("A", Bit::Floating),
                    ("B", self.take_drivers(bit)),
                    ("S", self.enables[&bit]),
                ];
                self.add_gate("$mux", ports.map(|(port, bit)| (port, vec![bit])), bit);
            }
        }
    }

    /// Makes `bus === 'z` compare the enable of the bus with 0, if it has drivers that can be off.
    fn answer_tests_for_z(&mut self, pull_ups: &[Bit]) {
        for gate in 0..self.hardware.gates.len() {
            if !is_in("$eqx $nex", &self.hardware.gates[gate].kind) {
                continue;
            }
            let mut ports = self.hardware.gates[gate].ports.clone();
            for (literal, tested) in [("A", "B"), ("B", "A")] {
                let pairs = ports
                    .get(literal)
                    .cloned()
                    .into_iter()
                    .flatten()
                    .zip(ports.get(tested).cloned().unwrap_or_default());
                for (at, (digit, bus)) in pairs.enumerate() {
                    if digit == Bit::Floating
                        && !pull_ups.contains(&bus)
                        && let enable @ Bit::Net(_) = self.enable(bus, 0)
                    {
                        for (port, bit) in [(literal, Bit::Zero), (tested, enable)] {
                            ports.entry(port.to_owned()).or_default()[at] = bit;
                        }
                    }
                }
            }
            self.hardware.gates[gate].ports = ports;
        }
    }

    /// A port that the design never drives is an input, and one that it always drives is an output.
    fn connect_pad(&mut self, port: Wire, kind: InputKind) {
        let enables: Vec<Bit> = port.bits.iter().map(|&bit| self.enable(bit, 0)).collect();
        let input = Node::Input(self.hardware.inputs.len());
        let mut outside = port.bits.clone();
        for (outside, &enable) in outside.iter_mut().zip(&enables) {
            let bit = *outside;
            if enable != Bit::Zero || bit.net().is_none() {
                *outside = self.hardware.fresh_bits(1)[0];
            }
            if enable.net().is_some() {
                let ports = [
                    ("A", *outside),
                    ("B", self.take_drivers(bit)),
                    ("S", enable),
                ];
                self.add_gate("$mux", ports.map(|(port, bit)| (port, vec![bit])), bit);
            }
            self.enables.insert(bit, Bit::One);
            self.drivers.entry(bit).or_insert_with(|| vec![input]);
        }
        if enables.iter().any(|&enable| enable != Bit::One) {
            let wire = Wire {
                bits: outside,
                ..port.clone()
            };
            self.hardware.add_input(wire, kind);
        }
        if kind == InputKind::Pad && enables.iter().any(|&enable| enable != Bit::Zero) {
            self.hardware.outputs.push(port);
        }
    }

    /// Gives each driver of a bus a bit of its own, and returns their OR.
    fn take_drivers(&mut self, bus: Bit) -> Bit {
        let mut values = Vec::new();
        for node in self.drivers.insert(bus, Vec::new()).unwrap_or_default() {
            let value = self.hardware.fresh_bits(1)[0];
            if let Node::Gate(gate) = node {
                let output = self.hardware.gates[gate].ports.get_mut("Y");
                (output.into_iter().flatten().filter(|bit| **bit == bus))
                    .for_each(|bit| *bit = value);
            }
            // A `z` is 0 anyway, but a test for x would find it in the bus.
            let enable = self
                .driver_enables
                .get(&(node, bus))
                .copied()
                .unwrap_or(Bit::One);
            let masked = self.hardware.fresh_bits(1)[0];
            self.add_gate("$and", [("A", vec![value]), ("B", vec![enable])], masked);
            values.push(masked);
        }
        self.any(values)
    }

    /// The bit that is set while something drives `bit`. It is a constant 1 if any driver always does.
    fn enable(&mut self, bit: Bit, depth: usize) -> Bit {
        if bit.net().is_none() || depth == DEEPEST {
            return Bit::from(bit != Bit::Floating);
        }
        if let Some(&known) = self.enables.get(&bit) {
            return known;
        }
        // This ends a loop.
        self.enables.insert(bit, Bit::One);
        let drivers = self.drivers.get(&bit).cloned().unwrap_or_default();
        let each = drivers.into_iter().map(|node| {
            let enable = self.driver_enable(node, bit, depth);
            self.driver_enables.insert((node, bit), enable);
            enable
        });
        let enable = match each.collect::<Vec<Bit>>() {
            // A wire that nothing drives is an `x` to the gates that read it.
            none if none.is_empty() => Bit::from(depth > 0),
            each if each.contains(&Bit::One) => Bit::One,
            each => self.any(each),
        };
        self.enables.remove(&bit);
        if depth == 0 || self.drivers.contains_key(&bit) {
            self.enables.insert(bit, enable);
        }
        enable
    }

    /// A copy of a multiplexer, which chooses between the enables of its arms.
    fn driver_enable(&mut self, node: Node, bit: Bit, depth: usize) -> Bit {
        let Node::Gate(index) = node else {
            return Bit::One;
        };
        let whole = &self.hardware.gates[index];
        if !gate::is_multiplexer(whole) && !is_in("$pos $buf $_BUF_", &whole.kind) {
            return Bit::One;
        }
        let mut copy = gate::driving(whole, bit);
        for (_, arms) in (copy.ports.iter_mut()).filter(|port| matches!(port.0.as_str(), "A" | "B"))
        {
            arms.iter_mut()
                .for_each(|arm| *arm = self.enable(*arm, depth + 1));
        }
        if gate::arms(&copy).iter().all(|&arm| arm == Bit::One) {
            return Bit::One;
        }
        let enable = self.hardware.fresh_bits(1);
        copy.ports.insert("Y".to_owned(), enable.clone());
        self.hardware.gates.push(copy);
        enable[0]
    }

    fn any(&mut self, bits: Vec<Bit>) -> Bit {
        let any = self.hardware.fresh_bits(1)[0];
        self.add_gate("$reduce_or", [("A", bits)], any);
        any
    }

    fn add_gate<const N: usize>(
        &mut self,
        kind: &str,
        ports: [(&'static str, Vec<Bit>); N],
        y: Bit,
    ) {
        let ports = ports.into_iter().chain([("Y", vec![y])]);
        self.hardware.gates.push(Cell::gate(kind, ports));
    }
}
