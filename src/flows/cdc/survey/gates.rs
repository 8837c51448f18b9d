//! A design's logic as one-bit gates, so that the rules see the same thing in words or in gates.
//!
//! Constants are folded and equal gates are shared. Products and large tables become [`Gate::Mix`], which
//! keeps only what depends on what, so the graph grows in step with the design.

use crate::netlist::structure::{Memory, Structure};
use crate::netlist::{Binary, Net, Op};
use num_bigint::BigUint;
use rustc_hash::FxHashMap;
use std::ops::Not;

/// Entries of a table, past which it is only a mix of its address.
const MOST_ENTRIES: usize = 64;

/// The index of a gate. A gate reads only gates with smaller indices.
pub(in crate::flows::cdc) type Node = usize;

/// The output of a gate, or its inverse.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(in crate::flows::cdc) struct Signal(u32);

impl Signal {
    pub const LOW: Self = Self(0);
    pub const HIGH: Self = Self(1);

    pub fn of(node: Node) -> Self {
        Self((node as u32) << 1)
    }

    pub fn constant(high: bool) -> Self {
        Self(u32::from(high))
    }

    pub fn node(self) -> Node {
        (self.0 >> 1) as Node
    }

    /// A number for a set of signals. Half of it is the node.
    pub fn number(self) -> usize {
        self.0 as usize
    }

    pub fn is_inverted(self) -> bool {
        self.0 & 1 == 1
    }

    /// `None` unless it is a constant.
    pub fn level(self) -> Option<bool> {
        (self.node() == 0).then_some(self.is_inverted())
    }

    pub fn inverted_if(self, invert: bool) -> Self {
        Self(self.0 ^ u32::from(invert))
    }
}

impl Not for Signal {
    type Output = Self;

    fn not(self) -> Self {
        self.inverted_if(true)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::flows::cdc) enum Gate {
    /// Node 0.
    Zero,
    /// A bit of a port, a flop or a memory.
    Bit,
    And(Signal, Signal),
    Xor(Signal, Signal),
    /// The select, the arm that it picks when set, and the other arm.
    Mux(Signal, Signal, Signal),
    /// A carry. It is a gate of its own, since an adder's operand masks nothing.
    Majority(Signal, Signal, Signal),
    /// Some function of both.
    Mix(Signal, Signal),
    /// An address, and the bit that stands for one column of a memory.
    Read(Signal, Signal),
}

impl Gate {
    pub fn inputs(self) -> impl Iterator<Item = Signal> {
        let inputs = match self {
            Self::Zero | Self::Bit => [Signal::LOW; 3],
            Self::Mux(a, b, c) | Self::Majority(a, b, c) => [a, b, c],
            Self::And(a, b) | Self::Xor(a, b) | Self::Mix(a, b) | Self::Read(a, b) => {
                [a, b, Signal::LOW]
            }
        };
        inputs.into_iter().filter(|input| input.level().is_none())
    }

    /// Its output in 64 cases at once. `None` if its inputs do not say.
    pub fn evaluate(self, value: impl Fn(Node) -> u64) -> Option<u64> {
        let of =
            |input: Signal| value(input.node()) ^ u64::from(input.is_inverted()).wrapping_neg();
        match self {
            Self::Zero => Some(0),
            Self::And(a, b) => Some(of(a) & of(b)),
            Self::Xor(a, b) => Some(of(a) ^ of(b)),
            Self::Mux(select, set, clear) => Some(of(select) & of(set) | !of(select) & of(clear)),
            Self::Majority(a, b, c) => Some(of(a) & of(b) | of(c) & (of(a) | of(b))),
            Self::Bit | Self::Mix(..) | Self::Read(..) => None,
        }
    }
}

pub(in crate::flows::cdc) struct Gates {
    pub list: Vec<Gate>,
    shared: FxHashMap<Gate, Signal>,
    /// The bits of every net, end to end, and where each net's bits are.
    signals: Vec<Signal>,
    spans: Vec<(usize, usize)>,
    /// The net behind the address of each [`Gate::Read`].
    pub addresses: FxHashMap<Node, Net>,
}

impl Gates {
    pub fn new() -> Self {
        Self {
            list: vec![Gate::Zero],
            shared: FxHashMap::default(),
            signals: Vec::new(),
            spans: Vec::new(),
            addresses: FxHashMap::default(),
        }
    }

    /// A net's bits, from the least significant.
    pub fn word(&self, net: Net) -> &[Signal] {
        let (start, width) = self.spans[net.index()];
        &self.signals[start..start + width]
    }

    /// Bit `index` of a net that has either that bit or only one.
    pub fn bit(&self, net: Net, index: usize) -> Signal {
        let word = self.word(net);
        word[index.min(word.len() - 1)]
    }

    pub fn push(&mut self, gate: Gate) -> Signal {
        self.list.push(gate);
        Signal::of(self.list.len() - 1)
    }

    fn share(&mut self, gate: Gate) -> Signal {
        let fresh = Signal::of(self.list.len());
        let signal = *self.shared.entry(gate).or_insert(fresh);
        self.list.extend((signal == fresh).then_some(gate));
        signal
    }

    pub fn and(&mut self, a: Signal, b: Signal) -> Signal {
        match (a.min(b), a.max(b)) {
            (Signal::LOW, _) => Signal::LOW,
            (Signal::HIGH, other) => other,
            _ if a == b => a,
            _ if a == !b => Signal::LOW,
            (a, b) => self.share(Gate::And(a, b)),
        }
    }

    pub fn or(&mut self, a: Signal, b: Signal) -> Signal {
        !self.and(!a, !b)
    }

    pub fn xor(&mut self, a: Signal, b: Signal) -> Signal {
        let plain = match (a.min(b).node(), a.max(b).node()) {
            (0, other) => Signal::of(other),
            (low, high) if low == high => Signal::LOW,
            (low, high) => self.share(Gate::Xor(Signal::of(low), Signal::of(high))),
        };
        plain.inverted_if(a.is_inverted() != b.is_inverted())
    }

    pub fn mux(&mut self, select: Signal, set: Signal, clear: Signal) -> Signal {
        // An arm that is the select itself has a known level whenever it is picked.
        let picked = |arm: Signal, level: bool| match arm.node() == select.node() {
            true if select.level().is_none() => Signal::constant((arm == select) == level),
            _ => arm,
        };
        let (set, clear) = (picked(set, true), picked(clear, false));
        match (select.level(), set.level(), clear.level()) {
            (Some(true), ..) => set,
            (Some(false), ..) => clear,
            _ if set == clear => set,
            (_, Some(true), _) => self.or(select, clear),
            (_, Some(false), _) => self.and(!select, clear),
            (.., Some(true)) => self.or(!select, set),
            (.., Some(false)) => self.and(select, set),
            _ if set == !clear => self.xor(select, clear),
            _ if select.is_inverted() => self.share(Gate::Mux(!select, clear, set)),
            _ => self.share(Gate::Mux(select, set, clear)),
        }
    }

    /// A gate of its own that depends on all of `inputs`.
    pub fn mix(&mut self, inputs: impl IntoIterator<Item = Signal>) -> Signal {
        let varying = inputs.into_iter().filter(|input| input.level().is_none());
        let all = varying.reduce(|all, input| self.push(Gate::Mix(all, input)));
        self.push(Gate::Mix(all.unwrap_or(Signal::LOW), Signal::LOW))
    }

    /// Adds the gates of every net. `sources` has the bits of each source, and `memories`
    /// a bit for each column of each memory.
    pub fn add_logic(
        &mut self,
        structure: &Structure,
        sources: &[Vec<Signal>],
        memories: &[Vec<Signal>],
    ) {
        for driver in &structure.logic.nets {
            let width = driver.width;
            let bits = match driver.op {
                Op::Alias(of) => {
                    self.spans.push(self.spans[of.index()]);
                    continue;
                }
                Op::Slice { of, low } => {
                    self.spans.push((self.spans[of.index()].0 + low, width));
                    continue;
                }
                Op::Input(source) => sources[source].clone(),
                Op::Lookup { ref table, address } if table.entries.len() <= MOST_ENTRIES => {
                    self.table(address, table.entries.iter(), width)
                }
                Op::Read { memory, address } if is_small_rom(&structure.memories[memory]) => {
                    let words = structure.memories[memory].initial.iter();
                    self.table(address, words.map(|word| &word.value), width)
                }
                Op::Read { memory, address } => {
                    let mixed = self.mix(self.word(address).to_vec());
                    self.addresses.insert(mixed.node(), address);
                    let columns = memories[memory].iter();
                    columns
                        .map(|&bit| self.push(Gate::Read(mixed, bit)))
                        .collect()
                }
                ref op => self.operator(op, width),
            };
            self.spans.push((self.signals.len(), width));
            self.signals.extend(bits);
        }
        self.shared.shrink_to_fit();
    }

    /// A tree of multiplexers for each bit.
    fn table<'e>(
        &mut self,
        address: Net,
        entries: impl Iterator<Item = &'e BigUint> + Clone,
        width: usize,
    ) -> Vec<Signal> {
        let selects = self.word(address).to_vec();
        let column = |bit| {
            let leaves = entries
                .clone()
                .map(|entry| Signal::constant(entry.bit(bit)));
            let root = selects
                .iter()
                .fold(leaves.collect(), |arms: Vec<Signal>, &select| {
                    let pairs = arms.chunks(2);
                    pairs
                        .map(|pair| self.mux(select, pair[pair.len() - 1], pair[0]))
                        .collect()
                });
            root[0]
        };
        (0..width as u64).map(column).collect()
    }

    fn operator(&mut self, op: &Op, width: usize) -> Vec<Signal> {
        let mut each = |gate: &dyn Fn(&mut Self, usize) -> Signal| -> Vec<Signal> {
            (0..width).map(|index| gate(self, index)).collect()
        };
        match *op {
            Op::Not(of) => each(&|g, i| !g.bit(of, i)),
            Op::Repeat(of) => each(&|g, _| g.bit(of, 0)),
            Op::Binary(Binary::And, a, b) => each(&|g, i| g.and(g.bit(a, i), g.bit(b, i))),
            Op::Binary(Binary::Or, a, b) => each(&|g, i| g.or(g.bit(a, i), g.bit(b, i))),
            Op::Binary(Binary::Xor, a, b) => each(&|g, i| g.xor(g.bit(a, i), g.bit(b, i))),
            Op::Select {
                condition,
                when_set,
                when_clear,
            } => each(&|g, i| {
                g.mux(
                    g.bit(condition, 0),
                    g.bit(when_set, i),
                    g.bit(when_clear, i),
                )
            }),
            Op::Concat(ref parts) => {
                let parts = parts.iter().rev();
                parts.flat_map(|&part| self.word(part)).copied().collect()
            }
            Op::Binary(Binary::Equal, a, b) => {
                let same = (0..self.word(a).len()).fold(Signal::HIGH, |all, i| {
                    let differs = self.xor(self.bit(a, i), self.bit(b, i));
                    self.and(all, !differs)
                });
                vec![same]
            }
            _ => self
                .folded(op, width)
                .unwrap_or_else(|| self.arithmetic(op, width)),
        }
    }

    /// The value of an operator whose operands are all constant.
    fn folded(&self, op: &Op, width: usize) -> Option<Vec<Signal>> {
        let mut values = FxHashMap::default();
        for net in op.operands() {
            let mut value = BigUint::ZERO;
            for (index, bit) in self.word(net).iter().enumerate() {
                value.set_bit(index as u64, bit.level()?);
            }
            values.insert(net, value);
        }
        let value = op.apply(width, |net| (&values[&net], self.word(net).len()))?;
        Some(
            (0..width as u64)
                .map(|bit| Signal::constant(value.bit(bit)))
                .collect(),
        )
    }

    fn arithmetic(&mut self, op: &Op, width: usize) -> Vec<Signal> {
        match *op {
            Op::Binary(binary @ (Binary::Add | Binary::Sub), a, b) => {
                let subtracts = binary == Binary::Sub;
                let mut carry = Signal::constant(subtracts);
                let mut column = |i| {
                    let (a, b) = (self.bit(a, i), self.bit(b, i).inverted_if(subtracts));
                    let half = self.xor(a, b);
                    let sum = self.xor(half, carry);
                    carry = self.majority([a, b, carry]);
                    sum
                };
                (0..width).map(&mut column).collect()
            }
            Op::Binary(binary @ (Binary::Less | Binary::AtLeast), a, b) => {
                let at_least = (0..self.word(a).len()).fold(Signal::HIGH, |carry, i| {
                    self.majority([self.bit(a, i), !self.bit(b, i), carry])
                });
                vec![at_least.inverted_if(binary == Binary::Less)]
            }
            // A bit of a product depends on the operands' bits up to its own place.
            Op::Binary(Binary::Mul, a, b) => {
                let mut below = Signal::LOW;
                let mut column = |i| {
                    below = self.mix([below, self.bit(a, i), self.bit(b, i)]);
                    below
                };
                (0..width).map(&mut column).collect()
            }
            _ => {
                let operands = op.operands().into_iter();
                let all = self.mix(
                    operands
                        .flat_map(|net| self.word(net).to_vec())
                        .collect::<Vec<_>>(),
                );
                (0..width).map(|_| self.mix([all])).collect()
            }
        }
    }

    pub fn majority(&mut self, mut inputs: [Signal; 3]) -> Signal {
        inputs.sort_unstable();
        match inputs.map(Signal::level) {
            [Some(a), Some(b), _] if a == b => inputs[0],
            [Some(_), Some(_), _] => inputs[2],
            _ => self.share(Gate::Majority(inputs[0], inputs[1], inputs[2])),
        }
    }
}

fn is_small_rom(memory: &Memory) -> bool {
    memory.writes.is_empty()
        && (1..=MOST_ENTRIES).contains(&memory.size)
        && memory.initial.len() == memory.size
}
