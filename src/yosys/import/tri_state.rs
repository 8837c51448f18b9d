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
use rustc_hash::{FxHashMap, FxHashSet};

/// Multiplexers between a `z` and its bus.
const DEEPEST: usize = 200;

struct Buses<'h> {
    hardware: &'h mut Hardware,
    drivers: FxHashMap<Bit, Vec<Node>>,
    /// For a bit, the bit that is set while it is not `z`.
    enables: FxHashMap<Bit, Bit>,
    /// The same for what one driver gives to a bit.
    driver_enables: FxHashMap<(Node, Bit), Bit>,
    has_tests_for_x: bool,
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
            has_tests_for_x: self.gates.iter().any(|gate| is_in("$eqx $nex", &gate.kind)),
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
        let outside = pads.iter().flat_map(|pad| &pad.0.bits).chain(&pull_ups);
        let outside: FxHashSet<Bit> = outside.copied().collect();
        self.answer_tests_for_z(&pull_ups, &outside);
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
            let drivers = &self.drivers[&bit];
            let is_ever_on = |node: &&Node| {
                (self.buffered(**node, bit)).is_none_or(|source| !self.is_open(source, &outside))
            };
            let has_no_rival = drivers.iter().filter(is_ever_on).count() == 1
                && drivers.iter().all(|node| matches!(node, Node::Gate(_)));
            if drivers.len() > 1 && (self.enables[&bit] != Bit::One || has_no_rival) {
                let ports = [
                    ("A", Bit::Floating),
                    ("B", self.take_drivers(bit)),
                    ("S", self.enables[&bit]),
                ];
                self.add_gate("$mux", ports.map(|(port, bit)| (port, vec![bit])), bit);
            }
        }
    }

    /// Makes `bus === 'z` compare the enable of the bus with 0, if it has no driver that is always on.
    /// The bits of `outside` have a driver that the netlist does not show.
    fn answer_tests_for_z(&mut self, pull_ups: &[Bit], outside: &FxHashSet<Bit>) {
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
                    if digit != Bit::Floating || pull_ups.contains(&bus) {
                        continue;
                    }
                    let enable = match self.enable(bus, 0) {
                        _ if self.is_open(bus, outside) => Bit::Zero,
                        enable @ Bit::Net(_) => enable,
                        _ => continue,
                    };
                    for (port, bit) in [(literal, Bit::Zero), (tested, enable)] {
                        ports.entry(port.to_owned()).or_default()[at] = bit;
                    }
                }
            }
            self.hardware.gates[gate].ports = ports;
        }
    }

    /// Whether nothing ever drives a bit, as with a port that is left unconnected. `read_slang` ties
    /// such a bit to x.
    fn is_open(&self, mut bit: Bit, outside: &FxHashSet<Bit>) -> bool {
        for depth in 0..DEEPEST {
            bit = match self.drivers.get(&bit).map(Vec::as_slice) {
                _ if outside.contains(&bit) => return false,
                None if bit == Bit::Unknown => return depth > 0,
                None => return bit.level().is_none(),
                Some(&[node]) if let Some(source) = self.buffered(node, bit) => source,
                Some(_) => return false,
            };
        }
        false
    }

    /// What a node copies to this bit, if it is a buffer.
    fn buffered(&self, node: Node, bit: Bit) -> Option<Bit> {
        let Node::Gate(index) = node else { return None };
        let buffer = Some(&self.hardware.gates[index]).filter(|gate| gate.kind == "$buf")?;
        Some(gate::buffered(buffer, bit)?.0)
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

    /// Gives each driver of a bus a bit of its own, and returns their OR. A test for x in a check
    /// finds one there while two of them disagree.
    fn take_drivers(&mut self, bus: Bit) -> Bit {
        let (mut values, mut lows) = (Vec::new(), Vec::new());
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
            let high = self.binary("$and", value, enable);
            values.push(high);
            lows.push((high, enable));
        }
        let value = self.any(values);
        if lows.len() < 2 || !self.has_tests_for_x {
            return value;
        }
        let lows = lows
            .into_iter()
            .map(|(high, enable)| self.binary("$xor", high, enable))
            .collect();
        let low = self.any(lows);
        let clash = self.binary("$and", value, low);
        // An x reads as 0, so this changes only what such a test sees.
        let unknown = self.binary("$and", clash, Bit::Unknown);
        self.binary("$xor", value, unknown)
    }

    fn binary(&mut self, kind: &str, a: Bit, b: Bit) -> Bit {
        let y = self.hardware.fresh_bits(1)[0];
        self.add_gate(kind, [("A", vec![a]), ("B", vec![b])], y);
        y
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
