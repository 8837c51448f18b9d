//! Turns an edge's scheduled graph into one-word code.

use super::layout::{Layout, STAMP, bytes_for};
use super::words::{Words, low_bits};
use crate::netlist::{self, Binary};
use crate::sim::design::{ClockedDesign, Element};
use crate::sim::edge::{Branching, Cell, Graph, Id, Node, Step, Store, schedule, with_copies};
use crate::sim::native::{Function, Op, Place, Test, Value};
use crate::sim::noise::{ROUNDS, Stream};

const BRANCHING: Branching = Branching {
    cost: instructions,
    stored_bit: 1,
    worth: 8,
    stores_are_exact: true,
};

/// The most instructions that a branch repeats rather than share with another.
const MOST_COPIED: usize = 6;

/// Roughly how many instructions a node takes.
fn instructions(graph: &Graph, id: Id) -> usize {
    let limbs = |id| graph.width(id).div_ceil(64);
    match graph.node(id) {
        Node::Constant(_) | Node::Stored(..) => 0,
        Node::Noise(..) => 16 * graph.width(id).div_ceil(16),
        Node::Concat(parts) => 2 * (parts.len() + limbs(id) - 2),
        Node::Binary(Binary::Mul, ..) => 4 * limbs(id) * limbs(id),
        Node::Binary(_, left, _) => 2 * limbs(*left) - 1,
        Node::Select(..) | Node::Read(..) | Node::Lookup(..) => 3 * limbs(id),
        _ => limbs(id),
    }
}

struct Lowering<'a> {
    design: &'a ClockedDesign,
    graph: &'a Graph,
    layout: &'a mut Layout,
    words: Words,
    limbs: Vec<Vec<Value>>,
}

/// Takes the work from `budget`, and gives `None` if that is not enough.
pub(super) fn lower(
    design: &ClockedDesign,
    graph: &Graph,
    stores: &[Store],
    layout: &mut Layout,
    budget: &mut usize,
) -> Option<Function> {
    let (graph, stores) = &with_copies(graph, stores, &BRANCHING, MOST_COPIED);
    let steps = schedule(graph, stores, &BRANCHING);
    for step in &steps {
        if let Step::Node(id) = *step {
            *budget = budget.checked_sub(instructions(graph, id).max(graph.width(id) / 64))?;
        }
    }
    let (words, limbs) = (Words::default(), vec![Vec::new(); graph.size()]);
    let mut lowering = Lowering {
        design,
        graph,
        layout,
        words,
        limbs,
    };
    steps.into_iter().for_each(|step| lowering.step(step));
    Some(lowering.words.builder.finish())
}

/// One limb of a value of `width` bits that lies at `offset`.
fn limb_place(offset: usize, width: usize, index: usize) -> Place {
    Place {
        offset: (offset + 8 * index) as u32,
        bytes: bytes_for(width).min(8) as u8,
    }
}

impl Lowering<'_> {
    fn step(&mut self, step: Step) {
        match step {
            Step::Node(id) => self.limbs[id] = self.node(id),
            Step::Store(cell, id) => {
                let offset = self.layout.place(self.design, cell).start;
                for (index, &limb) in self.limbs[id].iter().enumerate() {
                    let place = limb_place(offset, self.graph.width(id), index);
                    self.words.builder.effect(Op::Store(place), &[limb]);
                }
            }
            Step::If(condition, level) => {
                let (test, a, b) = self.words.test(self.limbs[condition][0]);
                let test = if level { test } else { test.inverse() };
                self.words.builder.effect(Op::If(test), &[a, b]);
            }
            Step::End => _ = self.words.builder.effect(Op::End, &[]),
        }
    }

    fn node(&mut self, id: Id) -> Vec<Value> {
        let (words, limbs, width) = (&mut self.words, &self.limbs, self.graph.width(id));
        // The index of each limb, and its width.
        let each = (0..width.div_ceil(64)).map(|index| (index, (width - 64 * index).min(64)));
        match *self.graph.node(id) {
            Node::Constant(ref value) => {
                let mut digits = value.iter_u64_digits();
                each.map(|_| words.constant(digits.next().unwrap_or(0)))
                    .collect()
            }
            Node::Stored(cell, low) => {
                let (offset, whole) = (
                    self.layout.place(self.design, cell).start,
                    cell.width(self.design),
                );
                let load = |words: &mut Words, index| {
                    words.bounded(
                        Op::Load(limb_place(offset, whole, index)),
                        &[],
                        low_bits(whole - 64 * index),
                    )
                };
                each.map(|(index, width)| words.field(low + 64 * index, width, load))
                    .collect()
            }
            Node::Noise(stream, first_byte) => each
                .map(|(index, width)| noise(words, stream, first_byte + 8 * index, width))
                .collect(),
            Node::Not(of) if width == 1 => vec![words.not_bit(limbs[of][0])],
            Node::Not(of) => each
                .map(|(at, width)| words.with(Op::Xor, limbs[of][at], low_bits(width)))
                .collect(),
            Node::Binary(binary, left, right) => {
                binary_limbs(words, binary, &limbs[left], &limbs[right], width)
            }
            Node::Select(bit, set, clear) => each
                .map(|(at, _)| words.select(limbs[bit][0], limbs[set][at], limbs[clear][at]))
                .collect(),
            Node::Slice(of, low) => each
                .map(|(at, width)| words.field(low + 64 * at, width, |_, at| limbs[of][at]))
                .collect(),
            Node::Concat(ref parts) => {
                let (mut whole, mut low) = (vec![words.constant(0); each.len()], 0);
                for &part in parts {
                    words.insert(&mut whole, low, &limbs[part], self.graph.width(part));
                    low += self.graph.width(part);
                }
                whole
            }
            Node::Repeat(bit) => {
                let zero = words.constant(0);
                let all = words.binary(Op::Sub, zero, limbs[bit][0]);
                each.map(|(_, width)| words.truncated(all, width)).collect()
            }
            Node::Lookup(net, address) => {
                let netlist::Op::Lookup { table, .. } = self.design.logic().op(net) else {
                    unreachable!("the node names a lookup")
                };
                let offset = self.layout.table(table);
                self.fetch(offset, address, width)
            }
            Node::Read(memory, address) => {
                let offset = self
                    .layout
                    .place(self.design, Cell::Value(Element::Memory(memory)))
                    .start;
                self.fetch(offset, address, width)
            }
        }
    }

    fn fetch(&mut self, offset: usize, address: Id, width: usize) -> Vec<Value> {
        let limb = |index| {
            let op = Op::Fetch {
                first: limb_place(offset, width, index),
                stride: bytes_for(width) as u32,
                address_bits: self.graph.width(address) as u8,
            };
            self.words
                .bounded(op, &self.limbs[address], low_bits(width - 64 * index))
        };
        (0..width.div_ceil(64)).map(limb).collect()
    }
}

fn binary_limbs(
    words: &mut Words,
    binary: Binary,
    left: &[Value],
    right: &[Value],
    width: usize,
) -> Vec<Value> {
    let mut each = |op| {
        Vec::from_iter(
            left.iter()
                .zip(right)
                .map(|(&a, &b)| words.binary(op, a, b)),
        )
    };
    let mut limbs = match binary {
        Binary::And => each(Op::And),
        Binary::Or => each(Op::Or),
        Binary::Xor => each(Op::Xor),
        Binary::Add => words.sum(Op::Add, left, right),
        Binary::Sub => words.sum(Op::Sub, left, right),
        Binary::Mul => words.product(left, right),
        Binary::Equal => vec![words.comparison(Test::Equal, left, right)],
        Binary::Less => vec![words.comparison(Test::Less, left, right)],
        Binary::AtLeast => unreachable!("the graph has `Less` in its place"),
    };
    let top = limbs.len() - 1;
    limbs[top] = words.truncated(limbs[top], width - 64 * top);
    limbs
}

/// Up to 64 bits of a stream.
fn noise(words: &mut Words, stream: Stream, first_byte: usize, width: usize) -> Value {
    let mut bits = words.constant(0);
    for pair in first_byte / 2..(first_byte + width.div_ceil(8)).div_ceil(2) {
        let shift = match (2 * pair).checked_sub(first_byte) {
            Some(bytes) => Op::Left(8 * bytes as u8),
            None => Op::Right(8),
        };
        let hashed = hash(words, stream.salt(pair));
        let placed = words.shifted(shift, hashed);
        bits = words.binary(Op::Or, bits, placed);
    }
    words.truncated(bits, width)
}

/// The hash of `sim::noise`.
fn hash(words: &mut Words, salt: u32) -> Value {
    let [first, second] =
        [0, 2].map(|at| words.bounded(Op::Load(limb_place(STAMP + at, 16, 0)), &[], 0xffff));
    let round = |words: &mut Words, value, index: usize, places| {
        let product = words.with(Op::Mul, value, ROUNDS[index].into());
        let product = words.truncated(product, 16);
        let high = words.shifted(Op::Right(places), product);
        words.binary(Op::Xor, product, high)
    };
    let mut hash = words.with(Op::Xor, first, (salt & 0xffff).into());
    hash = round(words, hash, 0, 8);
    hash = words.binary(Op::Add, hash, second);
    hash = words.with(Op::Xor, hash, (salt >> 16).into());
    hash = round(words, hash, 1, 7);
    round(words, hash, 2, 8)
}
