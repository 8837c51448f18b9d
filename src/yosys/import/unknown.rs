//! Gives `$isunknown` and `=== 'x` in checks the value that a four-state simulator would.
//!
//! Every bit here is 0 or 1. So each bit that such a test depends on gets a *shadow*, which is set
//! while a simulator would have x there: from power-up in a flop with no initial value, until the
//! flop loads something known. For `y = a & b`, the shadow of `y` is clear if that of `a` is clear
//! and `a` is 0. Shadows are ordinary gates, and flops that are never torn.
//!
//! A test such as `got !== wanted`, which names no x, sees only the x that the design makes as it
//! runs. Power-up values are random, which finds their faults without a simulator's pessimism.

use super::cell::{Cell, Control};
use super::flop::Flop;
use super::gate::is_in;
use super::graph::{Graph, Node};
use super::hardware::{Hardware, Read};
use crate::base::error::Place;
use crate::yosys::json::Bit;
use rustc_hash::{FxHashMap, FxHashSet};

/// A memory's shadow is a flop for each word, so it is built only for so many words.
const MOST_WORDS: usize = 4096;
/// Cells that only move the bits of `A` and `B`, as `S` says.
const SELECTORS: &str = "$buf $pos $slice $concat $mux $pmux $bmux $demux $bwmux $_BUF_ $_MUX_";
/// Cells that only move the bits of `A`, as `B` says.
const SHIFTS: &str = "$shl $sshl $shr $sshr $shift $shiftx";

/// Cells that give x if `B` is 0.
const DIVIDERS: &str = "$div $mod $divfloor $modfloor";

type Bits = Vec<Bit>;

struct Shadows<'h> {
    hardware: &'h mut Hardware,
    graph: Graph,
    /// Flops and memories start as x, unless they have initial values.
    from_power_up: bool,
    /// The bits that may ever be x, and their shadows.
    shadows: FxHashMap<Bit, Bit>,
    /// The shadow of each memory that is read, a bit for each word.
    memories: FxHashMap<usize, Bits>,
}

fn has(gate: &Cell, constant: Bit) -> bool {
    gate.ports.values().flatten().any(|&bit| bit == constant)
}

fn is_test(gate: &Cell) -> bool {
    is_in("$eqx $nex", &gate.kind) && !has(gate, Bit::Floating)
}

impl Hardware {
    /// Returns the tests that depend on a memory whose shadow cannot be built, and that memory's name.
    pub fn model_unknowns(&mut self, statements: &[Cell]) -> Vec<(Place, String)> {
        if !self.gates.iter().any(is_test) {
            return Vec::new();
        }
        let graph = Graph::new(self);
        let (tests, comparisons): (Vec<usize>, Vec<usize>) =
            (self.tests_in_checks(&graph, statements).into_iter())
                .partition(|&test| has(&self.gates[test], Bit::Unknown));
        let behind = |tests: &[usize]| self.behind(&graph, tests);
        // For each node, a memory behind it whose shadow cannot be built.
        let (mut blocked, all) = (FxHashMap::default(), behind(&tests));
        let readers = self.readers(&graph, &all);
        let mut pending: Vec<_> = all
            .iter()
            .filter_map(|&node| Some((node, self.oversized_memory(node)?)))
            .collect();
        while let Some((node, memory)) = pending.pop() {
            if blocked.insert(node, memory).is_none() {
                pending.extend(
                    readers
                        .get(&node)
                        .into_iter()
                        .flatten()
                        .map(|&reader| (reader, memory)),
                );
            }
        }
        let (mut unmodelled, mut modelled) = (Vec::new(), Vec::new());
        for test in tests {
            let mut drivers = self
                .inputs_of(Node::Gate(test))
                .into_iter()
                .filter_map(|bit| graph.driver(bit));
            match drivers.find_map(|driver| blocked.get(&driver)) {
                Some(&memory) => {
                    unmodelled.push((self.gates[test].place.clone(), memory.to_owned()))
                }
                None => modelled.push(test),
            }
        }
        self.answer(graph, &modelled, true);
        if !comparisons.is_empty() {
            self.answer(Graph::new(self), &comparisons, false);
        }
        unmodelled
    }

    /// A test in the design itself stays as it is in hardware. A check's own is one that it reads
    /// directly, or through registers that no output depends on.
    fn tests_in_checks(&self, graph: &Graph, statements: &[Cell]) -> Vec<usize> {
        let roots = || {
            Bits::from_iter(
                statements
                    .iter()
                    .flat_map(|cell| cell.ports.values().flatten())
                    .copied(),
            )
        };
        let near = self.cone(graph, roots(), |flop| flop.ideal || flop.variable.is_none());
        let outputs = self.outputs.iter().flat_map(|port| &port.bits).copied();
        let design = self.cone(graph, outputs.collect(), |_| true);
        let is_own =
            |node: &Node| near.binary_search(node).is_ok() || design.binary_search(node).is_err();
        let tests = self
            .cone(graph, roots(), |_| true)
            .into_iter()
            .filter(is_own)
            .filter_map(|node| match node {
                Node::Gate(gate) if is_test(&self.gates[gate]) => Some(gate),
                _ => None,
            });
        tests.collect()
    }

    fn behind(&self, graph: &Graph, tests: &[usize]) -> Vec<Node> {
        let tested = tests
            .iter()
            .flat_map(|&test| self.inputs_of(Node::Gate(test)));
        self.cone(graph, tested.collect(), |_| true)
    }

    fn answer(&mut self, graph: Graph, tests: &[usize], from_power_up: bool) {
        let mut cone = self.behind(&graph, tests);
        cone.retain(|node| from_power_up || !matches!(node, Node::Read(_)));
        let mut shadows = Shadows {
            hardware: self,
            graph,
            from_power_up,
            shadows: FxHashMap::default(),
            memories: FxHashMap::default(),
        };
        for node in shadows.allocate(&cone) {
            shadows.build(node);
        }
        tests.iter().for_each(|&test| shadows.answer(test));
    }

    /// The bits whose being x can make a node's output x.
    fn data_of(&self, node: Node) -> Bits {
        let mut bits = self.inputs_of(node);
        match node {
            Node::Flop(flop) => bits.extend(&self.flops[flop].data),
            Node::Read(read) => {
                let writes = &self.memories[self.reads[read].memory].writes;
                bits.extend(writes.iter().flat_map(|write| &write.data));
            }
            Node::Input(_) | Node::Gate(_) => {}
        }
        bits
    }

    /// The nodes behind some bits, in order, looking behind only the flops that `enter` allows.
    fn cone(&self, graph: &Graph, mut pending: Bits, enter: impl Fn(&Flop) -> bool) -> Vec<Node> {
        let mut cone = FxHashSet::default();
        while let Some(bit) = pending.pop() {
            let is_open = |node| !matches!(node, Node::Flop(flop) if !enter(&self.flops[flop]));
            if let Some(node) = graph
                .driver(bit)
                .filter(|&node| is_open(node) && cone.insert(node))
            {
                pending.extend(self.data_of(node));
            }
        }
        let mut cone = Vec::from_iter(cone);
        cone.sort_unstable();
        cone
    }

    /// For each node, those in `cone` that its being x can make x.
    fn readers(&self, graph: &Graph, cone: &[Node]) -> FxHashMap<Node, Vec<Node>> {
        let mut readers = FxHashMap::<Node, Vec<Node>>::default();
        for &node in cone {
            let drivers = self
                .data_of(node)
                .into_iter()
                .filter_map(|bit| graph.driver(bit));
            for driver in drivers.collect::<FxHashSet<Node>>() {
                readers.entry(driver).or_default().push(node);
            }
        }
        readers
    }

    fn oversized_memory(&self, node: Node) -> Option<&str> {
        let Node::Read(read) = node else { return None };
        let memory = &self.memories[self.reads[read].memory];
        let clocks: FxHashSet<Control> = memory.writes.iter().map(|write| write.clock).collect();
        let fits = memory.array.size <= MOST_WORDS && clocks.len() <= 1 && memory.array.offset >= 0;
        (!fits).then_some(&memory.array.name)
    }
}

impl Shadows<'_> {
    fn shadow(&self, bit: Bit) -> Bit {
        match (bit, self.shadows.get(&bit)) {
            (_, Some(&shadow)) => shadow,
            (Bit::Net(_), None) => self.graph.driver(bit).is_none().into(),
            _ => bit.level().is_none().into(),
        }
    }

    fn of(&self, bits: &[Bit]) -> Bits {
        bits.iter().map(|&bit| self.shadow(bit)).collect()
    }

    fn starts_unknown(&self, stored: Bit) -> bool {
        self.from_power_up && self.hardware.initial(stored) == Bit::Unknown
    }

    /// Gives a shadow to the outputs of each node that may be x, and returns those nodes.
    fn allocate(&mut self, cone: &[Node]) -> Vec<Node> {
        let (mut readers, mut pending) = (self.hardware.readers(&self.graph, cone), Vec::new());
        for &node in cone {
            let data = self.hardware.data_of(node);
            let starts_unknown = match node {
                Node::Flop(_) => {
                    (self.hardware.outputs_of(node).iter()).any(|&bit| self.starts_unknown(bit))
                }
                Node::Read(_) => true,
                Node::Gate(gate) => {
                    let kind = &self.hardware.gates[gate].kind;
                    kind == "$shiftx" || is_in(DIVIDERS, kind)
                }
                Node::Input(_) => false,
            };
            pending.extend((starts_unknown || self.of(&data).contains(&Bit::One)).then_some(node));
        }
        let mut reached = FxHashSet::default();
        while let Some(node) = pending.pop() {
            if reached.insert(node) {
                pending.extend(readers.remove(&node).unwrap_or_default());
            }
        }
        let nodes: Vec<Node> = cone
            .iter()
            .copied()
            .filter(|node| reached.contains(node))
            .collect();
        for &node in &nodes {
            let outputs = self.hardware.outputs_of(node);
            let shadows = self.hardware.fresh_bits(outputs.len());
            self.shadows.extend(
                outputs
                    .into_iter()
                    .zip(shadows)
                    .filter(|pair| pair.0.net().is_some()),
            );
        }
        nodes
    }

    fn build(&mut self, node: Node) {
        let outputs = self.hardware.outputs_of(node);
        let value = match node {
            Node::Flop(flop) => return self.flop(self.hardware.flops[flop].clone()),
            Node::Read(read) => self.read(&self.hardware.reads[read].clone()),
            Node::Gate(gate) => self.gate(&self.hardware.gates[gate].clone(), node),
            Node::Input(_) => return,
        };
        let ports = [("A", value), ("Y", self.of(&outputs))];
        self.hardware.gates.push(Cell::gate("$buf", ports));
    }

    fn flop(&mut self, mut flop: Flop) {
        let unknown: Bits = flop
            .output
            .iter()
            .map(|&bit| self.starts_unknown(bit).into())
            .collect();
        (flop.data, flop.output) = (self.of(&flop.data), self.of(&flop.output));
        let values = flop
            .forces
            .iter_mut()
            .map(|force| &mut force.value)
            .chain(flop.reset.iter_mut().map(|reset| &mut reset.1));
        values.for_each(|value| *value = self.of(value));
        self.add_flop(flop, &unknown);
    }

    fn add_flop(&mut self, flop: Flop, initial: &[Bit]) {
        self.hardware.set_initial(&flop.output, initial);
        self.hardware.flops.push(Flop {
            variable: None,
            part: None,
            ideal: true,
            ..flop
        });
    }

    /// A word is x until it is written, and then if any bit that was written to it is.
    fn read(&mut self, read: &Read) -> Bits {
        let memory = self.hardware.memories[read.memory].clone();
        let (offset, width) = (memory.array.offset as usize, memory.array.width);
        if !self.memories.contains_key(&read.memory) {
            let is_unset = |word: usize| {
                memory
                    .initial
                    .get(word * width..(word + 1) * width)
                    .is_none_or(|bits| bits.contains(&Bit::Unknown))
            };
            let initial: Bits = (0..offset + memory.array.size)
                .map(|word| (word < offset || is_unset(word - offset)).into())
                .collect();
            let mut words = initial.clone();
            if let Some(first) = memory.writes.first() {
                words = self.hardware.fresh_bits(initial.len());
                let mut next = words.clone();
                for write in &memory.writes {
                    let written = self.op("$and", width, &self.of(&write.data), &write.enables);
                    let (unknown, enabled) = (self.any(&written), self.any(&write.enables));
                    let chosen = self.op("$shl", words.len(), &[enabled], &write.address);
                    let ports = [
                        ("A", next),
                        ("B", vec![unknown; words.len()]),
                        ("S", chosen),
                    ];
                    next = self.cell(Cell::gate("$bwmux", ports), words.len());
                }
                self.add_flop(
                    Flop::new(memory.array.place.clone(), first.clock, next, words.clone()),
                    &initial,
                );
            }
            self.memories.insert(read.memory, words);
        }
        // An address past the end reads x too.
        let words = self.memories[&read.memory].clone();
        let known = self.not(&words);
        let known = self.op("$shr", 1, &known, &read.address);
        let unknown = [self.not(&known), self.of(&read.address)].concat();
        vec![self.any(&unknown); read.output.len()]
    }

    fn gate(&mut self, cell: &Cell, node: Node) -> Bits {
        let width = self.hardware.outputs_of(node).len();
        let port = |name: &str| cell.ports.get(name).cloned().unwrap_or_default();
        let kind = cell.kind.as_str();
        let widest = if is_in("$eq $ne", kind) {
            port("A").len().max(port("B").len())
        } else {
            width
        };
        let [a, b] = ["A", "B"].map(|name| {
            let mut bits = port(name);
            let fill = bits
                .last()
                .copied()
                .filter(|_| cell.flag("A_SIGNED"))
                .unwrap_or(Bit::Zero);
            bits.resize(widest, fill);
            bits
        });
        let (unknown_a, unknown_b) = (self.of(&a), self.of(&b));
        let mut bits = match kind {
            "$not" | "$_NOT_" => unknown_a,
            "$xor" | "$xnor" => self.op("$or", width, &unknown_a, &unknown_b),
            "$and" | "$_AND_" => self.conjunction([&a, &unknown_a, &b, &unknown_b]),
            "$or" | "$_OR_" => {
                let (a, b) = (self.not(&a), self.not(&b));
                self.conjunction([&a, &unknown_a, &b, &unknown_b])
            }
            "$reduce_or" | "$reduce_bool" | "$logic_not" => {
                vec![self.undecided(&port("A"), &self.of(&port("A")))]
            }
            "$reduce_and" => {
                let zeros = self.not(&port("A"));
                vec![self.undecided(&zeros, &self.of(&port("A")))]
            }
            "$logic_and" | "$logic_or" => {
                let [(a, unknown_a), (b, unknown_b)] = ["A", "B"].map(port).map(|bits| {
                    let truth = [self.any(&bits)];
                    let value = if kind == "$logic_or" {
                        self.not(&truth)
                    } else {
                        truth.to_vec()
                    };
                    (value, [self.undecided(&bits, &self.of(&bits))])
                });
                self.conjunction([&a, &unknown_a, &b, &unknown_b])
            }
            "$eq" | "$ne" => {
                let (differs, unknown) = (
                    self.op("$xor", widest, &a, &b),
                    self.op("$or", widest, &unknown_a, &unknown_b),
                );
                vec![self.undecided(&differs, &unknown)]
            }
            "$eqx" | "$nex" => Vec::new(),
            // What is selected from beyond the ends is x.
            "$shiftx" => {
                let mut moved = Cell {
                    kind: "$shift".to_owned(),
                    ..cell.clone()
                };
                moved
                    .ports
                    .insert("A".to_owned(), self.not(&self.of(&port("A"))));
                let known = self.cell(moved, width);
                let (unknown, unsure) = (self.not(&known), self.any(&self.of(&port("B"))));
                self.op("$or", width, &unknown, &vec![unsure; width])
            }
            _ if is_in(DIVIDERS, kind) => {
                let mut causes = self.of(&self.hardware.inputs_of(node));
                causes.extend(self.op("$logic_not", 1, &port("B"), &[]));
                vec![self.any(&causes); width]
            }
            _ if is_in(SELECTORS, kind) || is_in(SHIFTS, kind) => {
                let (mut moved, control) =
                    (cell.clone(), if is_in(SHIFTS, kind) { "B" } else { "S" });
                let data = moved.ports.iter_mut().filter(|port| port.0 != control);
                data.for_each(|port| *port.1 = self.of(port.1));
                let moved = self.cell(moved, width);
                let mut unsure = vec![self.any(&self.of(&port(control))); width];
                if kind == "$mux" {
                    // An unknown choice between equal bits is known.
                    let (differs, unknown) = (
                        self.op("$xor", width, &a, &b),
                        self.op("$or", width, &unknown_a, &unknown_b),
                    );
                    let may_differ = self.op("$or", width, &differs, &unknown);
                    unsure = self.op("$and", width, &unsure, &may_differ);
                }
                self.op("$or", width, &moved, &unsure)
            }
            _ => {
                let is_one_bit = is_in("$lt $le $gt $ge $reduce_xor $reduce_xnor", kind);
                vec![
                    self.any(&self.of(&self.hardware.inputs_of(node)));
                    if is_one_bit { 1 } else { width }
                ]
            }
        };
        bits.resize(width, Bit::Zero);
        bits
    }

    /// Replaces a comparison with x: each x must meet an unknown bit, and any other bit its equal.
    fn answer(&mut self, test: usize) {
        let cell = self.hardware.gates[test].clone();
        let [mut a, mut b] =
            ["A", "B"].map(|name| cell.ports.get(name).cloned().unwrap_or_default());
        let width = a.len().max(b.len());
        [&mut a, &mut b]
            .into_iter()
            .for_each(|bits| bits.resize(width, Bit::Zero));
        let (unknown_a, unknown_b) = (self.of(&a), self.of(&b));
        if unknown_a
            .iter()
            .chain(&unknown_b)
            .all(|bit| bit.net().is_none())
            && (unknown_a != unknown_b && self.from_power_up
                || !unknown_a.contains(&Bit::One) && unknown_a == unknown_b)
        {
            return;
        }
        let (differs, known) = (self.op("$xor", width, &a, &b), self.not(&unknown_a));
        let differs = [
            self.op("$and", width, &differs, &known),
            self.op("$xor", width, &unknown_a, &unknown_b),
        ]
        .concat();
        let kind = if cell.kind == "$nex" {
            "$reduce_or"
        } else {
            "$logic_not"
        };
        let output = cell.ports.get("Y").cloned().unwrap_or_default();
        self.hardware.gates[test] = Cell::gate(kind, [("A", differs), ("Y", output)]);
    }

    /// The shadow of `a & b`, given `a`, its shadow, `b` and its shadow.
    fn conjunction(&mut self, [a, unknown_a, b, unknown_b]: [&[Bit]; 4]) -> Bits {
        let width = a.len();
        let pairs = [(a, unknown_a), (b, unknown_b), (unknown_a, unknown_b)];
        let [maybe_a, maybe_b, either] =
            pairs.map(|(left, right)| self.op("$or", width, left, right));
        let maybe = self.op("$and", width, &maybe_a, &maybe_b);
        self.op("$and", width, &maybe, &either)
    }

    /// Whether it is unknown if any of these bits is set: one is x, and none is known to be set.
    fn undecided(&mut self, bits: &[Bit], unknown: &[Bit]) -> Bit {
        let known = self.not(unknown);
        let ones = self.op("$and", bits.len(), bits, &known);
        let (none, some) = (self.op("$logic_not", 1, &ones, &[]), self.any(unknown));
        self.op("$and", 1, &none, &[some])[0]
    }

    fn any(&mut self, bits: &[Bit]) -> Bit {
        self.op("$reduce_or", 1, bits, &[])[0]
    }

    fn not(&mut self, bits: &[Bit]) -> Bits {
        self.op("$not", bits.len(), bits, &[])
    }

    fn op(&mut self, kind: &str, width: usize, a: &[Bit], b: &[Bit]) -> Bits {
        let plain = |bits: &[Bit]| {
            bits.iter()
                .map(|&bit| {
                    if bit == Bit::Floating {
                        Bit::Unknown
                    } else {
                        bit
                    }
                })
                .collect()
        };
        self.cell(Cell::gate(kind, [("A", plain(a)), ("B", plain(b))]), width)
    }

    /// Adds a gate with a new output of this width.
    fn cell(&mut self, mut cell: Cell, width: usize) -> Bits {
        let output = self.hardware.fresh_bits(width);
        cell.ports.insert("Y".to_owned(), output.clone());
        self.hardware.gates.push(cell);
        output
    }
}
