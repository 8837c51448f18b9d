//! Turns an edge's scheduled graph into gates on slices. Offsets count slices.

use super::calls::{ARGUMENT, Call};
use super::gates::{Bit, Gates};
use crate::netlist::{self, Binary};
use crate::sim::design::ClockedDesign;
use crate::sim::edge::{Branching, Cell, Graph, Id, Node, Offsets, Step, Store, schedule};
use crate::sim::native::Op;
use std::ops::Range;

const BRANCHING: Branching = Branching {
    cost: gates,
    stored_bit: 6,
    worth: 128,
    stores_are_exact: false,
};

/// Roughly how many gates a node takes, or their worth in time.
fn gates(graph: &Graph, id: Id) -> usize {
    let width = graph.width(id);
    match *graph.node(id) {
        Node::Noise(..) => 32 * width.next_multiple_of(8),
        Node::Read(..) => 256 + 16 * width,
        Node::Lookup(_, address) => width << graph.width(address),
        Node::Select(_, set, clear)
            if graph
                .as_constant(set)
                .or(graph.as_constant(clear))
                .is_some() =>
        {
            width
        }
        Node::Select(..) => 3 * width,
        Node::Binary(Binary::Mul, ..) => 3 * width * width,
        Node::Binary(Binary::Add | Binary::Sub | Binary::Less, left, _) => 4 * graph.width(left),
        Node::Binary(_, left, _) => graph.width(left),
        _ => 0,
    }
}

/// What all of a design's functions share, and the gates of the one in hand.
pub(super) struct Context<'d> {
    pub design: &'d ClockedDesign,
    pub offsets: Offsets,
    pub calls: Vec<Call>,
    /// The gates that may still be made.
    pub budget: usize,
    pub gates: Gates,
}

/// Takes the bits of a store, and the lanes in which they are valid.
type Taker<'t> = &'t mut dyn FnMut(&mut Context, Cell, &[Bit], Bit);

impl Context<'_> {
    pub fn place(&mut self, cell: Cell) -> Range<usize> {
        let width = cell.width(self.design);
        let start = self.offsets.place(cell, width, 1);
        start..start + width
    }

    /// Has the engine do something in these lanes.
    pub fn call(&mut self, call: Call, lanes: Bit) {
        self.gates.store(ARGUMENT, &[lanes]);
        (self.gates.builder).effect(Op::Call(self.calls.len() as u32), &[]);
        self.calls.push(call);
    }

    /// Computes the values of the stores in `lanes`. It gives `None` if the budget is not enough.
    pub fn lower(
        &mut self,
        graph: &Graph,
        stores: &[Store],
        lanes: Bit,
        take: Taker,
    ) -> Option<()> {
        let steps = schedule(graph, stores, &BRANCHING);
        for step in &steps {
            let cost = match *step {
                Step::Node(id) => gates(graph, id) + graph.width(id) / 4,
                Step::Store(_, id) => BRANCHING.stored_bit * graph.width(id),
                Step::If(..) | Step::End => 1,
            };
            self.budget = self.budget.checked_sub(cost)?;
        }
        let mut lowering = Lowering {
            context: self,
            graph,
            bits: vec![Vec::new(); graph.size()],
            active: vec![lanes],
        };
        steps.into_iter().for_each(|step| lowering.step(step, take));
        Some(())
    }
}

struct Lowering<'a, 'd> {
    context: &'a mut Context<'d>,
    graph: &'a Graph,
    bits: Vec<Vec<Bit>>,
    /// For each open branch, the lanes that need its results.
    active: Vec<Bit>,
}

impl Gates {
    fn binary(&mut self, binary: Binary, left: &[Bit], right: &[Bit]) -> Vec<Bit> {
        let mut each = |gate: fn(&mut Self, Bit, Bit) -> Bit| {
            left.iter()
                .zip(right)
                .map(|(&a, &b)| gate(self, a, b))
                .collect()
        };
        match binary {
            Binary::And => each(Self::and),
            Binary::Or => each(Self::or),
            Binary::Xor => each(Self::xor),
            Binary::Mul => self.product(left, right),
            Binary::Equal => vec![self.equal(left, right)],
            Binary::Add | Binary::Sub | Binary::Less => {
                let (mut total, subtracts) = (left.to_vec(), binary != Binary::Add);
                let addend = right.iter().map(|&bit| if subtracts { !bit } else { bit });
                let carry = self.accumulate(&mut total, addend, Bit::constant(subtracts));
                if binary == Binary::Less {
                    vec![!carry]
                } else {
                    total
                }
            }
            Binary::AtLeast => unreachable!("the graph has `Less` in its place"),
        }
    }
}

impl Lowering<'_, '_> {
    fn step(&mut self, step: Step, take: Taker) {
        let (gates, lanes) = (&mut self.context.gates, self.active[self.active.len() - 1]);
        match step {
            Step::Node(id) => self.bits[id] = self.node(id, lanes),
            Step::Store(cell, id) => take(self.context, cell, &self.bits[id], lanes),
            Step::If(condition, level) => {
                let bit = self.bits[condition][0];
                let inner = gates.and(lanes, if level { bit } else { !bit });
                gates.if_any(inner);
                self.active.push(inner);
            }
            Step::End => {
                gates.end();
                self.active.pop();
            }
        }
    }

    fn node(&mut self, id: Id, lanes: Bit) -> Vec<Bit> {
        let (gates, bits, width) = (&mut self.context.gates, &self.bits, self.graph.width(id));
        match *self.graph.node(id) {
            Node::Constant(ref value) => (0..width)
                .map(|at| Bit::constant(value.bit(at as u64)))
                .collect(),
            Node::Stored(cell, low) => {
                let first = self.context.place(cell).start + low;
                self.context.gates.load(first..first + width)
            }
            Node::Not(of) => bits[of].iter().map(|&bit| !bit).collect(),
            Node::Binary(binary, left, right) => gates.binary(binary, &bits[left], &bits[right]),
            Node::Select(bit, set, clear) => (0..width)
                .map(|at| gates.select(bits[bit][0], bits[set][at], bits[clear][at]))
                .collect(),
            Node::Slice(of, low) => bits[of][low..][..width].to_vec(),
            Node::Concat(ref parts) => parts
                .iter()
                .flat_map(|&part| &bits[part])
                .copied()
                .collect(),
            Node::Repeat(bit) => vec![bits[bit][0]; width],
            Node::Lookup(net, address) => {
                let netlist::Op::Lookup { table, .. } = self.context.design.logic().op(net) else {
                    unreachable!("the node names a lookup")
                };
                (0..width)
                    .map(|at| gates.look_up(&table.entries, at, &bits[address]))
                    .collect()
            }
            Node::Noise(stream, first_byte) => {
                let pairs = first_byte / 2..(first_byte + width.div_ceil(8)).div_ceil(2);
                let first = self.context.offsets.reserve(width, 1);
                let call = Call::Noise {
                    salts: pairs.map(|pair| stream.salt(pair)).collect(),
                    skips_a_byte: first_byte % 2 == 1,
                    to: first..first + width,
                };
                self.context.call(call, lanes);
                self.context.gates.load(first..first + width)
            }
            Node::Read(memory, address) => {
                let first = self.context.offsets.reserve(bits[address].len() + width, 1);
                gates.store(first, &bits[address]);
                let end = first + bits[address].len();
                let call = Call::Read {
                    memory,
                    address: first..end,
                    width,
                };
                self.context.call(call, lanes);
                self.context.gates.load(end..end + width)
            }
        }
    }
}
