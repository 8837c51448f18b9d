//! Word-level logic that simplifies itself as it is built. Equal nodes are one node.

use super::cells::Cell;
use crate::base::bits::{field, ones, width_of};
use crate::netlist::{Binary, Net, Op};
use crate::sim::noise::Stream;
use num_bigint::BigUint;
use num_traits::Zero;
use rustc_hash::FxHashMap;

/// A node reads only nodes with smaller numbers.
pub(in crate::sim) type Id = usize;

/// A concatenation of at most so many parts is merged into one that holds it.
const FEW_PARTS: usize = 8;

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(in crate::sim) enum Node {
    Constant(BigUint),
    /// The bits of a cell, from this one up.
    Stored(Cell, usize),
    /// The bits of a stream, from this byte up.
    Noise(Stream, usize),
    Not(Id),
    /// Never `AtLeast`.
    Binary(Binary, Id, Id),
    /// The condition, the arm for when it is set, and the other.
    Select(Id, Id, Id),
    Slice(Id, usize),
    /// The least significant part first.
    Concat(Vec<Id>),
    Repeat(Id),
    /// The net whose table it is, and the address.
    Lookup(Net, Id),
    /// The memory, and the address.
    Read(usize, Id),
}

impl Node {
    pub fn operands(&self) -> Vec<Id> {
        match *self {
            Self::Constant(_) | Self::Stored(..) | Self::Noise(..) => Vec::new(),
            Self::Not(of) | Self::Slice(of, _) | Self::Repeat(of) => vec![of],
            Self::Lookup(_, address) | Self::Read(_, address) => vec![address],
            Self::Binary(_, left, right) => vec![left, right],
            Self::Select(condition, when_set, when_clear) => vec![condition, when_set, when_clear],
            Self::Concat(ref parts) => parts.clone(),
        }
    }

    /// `operand` takes a place in `operands`.
    pub fn with_operands(&self, operand: impl Fn(usize) -> Id) -> Self {
        match *self {
            Self::Constant(_) | Self::Stored(..) | Self::Noise(..) => self.clone(),
            Self::Not(_) => Self::Not(operand(0)),
            Self::Slice(_, low) => Self::Slice(operand(0), low),
            Self::Repeat(_) => Self::Repeat(operand(0)),
            Self::Lookup(net, _) => Self::Lookup(net, operand(0)),
            Self::Read(memory, _) => Self::Read(memory, operand(0)),
            Self::Binary(binary, ..) => Self::Binary(binary, operand(0), operand(1)),
            Self::Select(..) => Self::Select(operand(0), operand(1), operand(2)),
            Self::Concat(ref parts) => Self::Concat((0..parts.len()).map(operand).collect()),
        }
    }
}

#[derive(Default)]
pub(in crate::sim) struct Graph {
    nodes: Vec<(Node, usize)>,
    ids: FxHashMap<(Node, usize), Id>,
}

impl Graph {
    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    pub fn node(&self, id: Id) -> &Node {
        &self.nodes[id].0
    }

    pub fn width(&self, id: Id) -> usize {
        self.nodes[id].1
    }

    /// Adds a node as it is.
    pub fn add(&mut self, node: Node, width: usize) -> Id {
        *self.ids.entry((node, width)).or_insert_with_key(|key| {
            self.nodes.push(key.clone());
            self.nodes.len() - 1
        })
    }

    /// Adds a node even if an equal one is there.
    pub fn add_twin(&mut self, node: Node, width: usize) {
        self.nodes.push((node, width));
    }

    /// The same operation on other operands.
    pub fn rebuild(&mut self, id: Id, to: impl Fn(Id) -> Id) -> Id {
        let width = self.width(id);
        match *self.node(id) {
            Node::Constant(_) | Node::Stored(..) | Node::Noise(..) => id,
            Node::Not(of) => self.not(to(of)),
            Node::Binary(binary, left, right) => self.binary(binary, to(left), to(right)),
            Node::Select(bit, set, clear) => self.select(to(bit), to(set), to(clear)),
            Node::Slice(of, low) => self.slice(to(of), low, width),
            Node::Concat(ref parts) => self.concat(parts.iter().map(|&part| to(part)).collect()),
            Node::Repeat(bit) => self.repeat(to(bit), width),
            Node::Lookup(net, address) => self.add(Node::Lookup(net, to(address)), width),
            Node::Read(memory, address) => self.add(Node::Read(memory, to(address)), width),
        }
    }

    pub fn constant(&mut self, value: impl Into<BigUint>, width: usize) -> Id {
        self.add(Node::Constant(value.into()), width)
    }

    pub fn stored(&mut self, cell: Cell, width: usize) -> Id {
        self.add(Node::Stored(cell, 0), width)
    }

    pub fn as_constant(&self, id: Id) -> Option<&BigUint> {
        match self.node(id) {
            Node::Constant(value) => Some(value),
            _ => None,
        }
    }

    /// The value of every bit, if the node is all zeros or all ones.
    pub fn level(&self, id: Id) -> Option<bool> {
        let set = self.as_constant(id)?.count_ones() as usize;
        (set == 0 || set == self.width(id)).then_some(set > 0)
    }

    /// The one bit of which a word is copies, if it is.
    pub fn as_repeated(&mut self, id: Id) -> Option<Id> {
        match *self.node(id) {
            Node::Repeat(bit) => Some(bit),
            _ if self.width(id) == 1 => Some(id),
            _ => self.level(id).map(|level| self.constant(level, 1)),
        }
    }

    pub fn not(&mut self, of: Id) -> Id {
        let width = self.width(of);
        match *self.node(of) {
            Node::Constant(ref value) => self.constant(value ^ ones(width), width),
            Node::Not(inverse) => inverse,
            Node::Repeat(bit) => {
                let inverse = self.not(bit);
                self.repeat(inverse, width)
            }
            _ => self.add(Node::Not(of), width),
        }
    }

    pub fn and(&mut self, left: Id, right: Id) -> Id {
        self.binary(Binary::And, left, right)
    }

    pub fn or(&mut self, left: Id, right: Id) -> Id {
        self.binary(Binary::Or, left, right)
    }

    pub fn xor(&mut self, left: Id, right: Id) -> Id {
        self.binary(Binary::Xor, left, right)
    }

    /// Whether any bit is set.
    pub fn any(&mut self, of: Id) -> Id {
        let zero = self.constant(0u8, self.width(of));
        let none = self.binary(Binary::Equal, of, zero);
        self.not(none)
    }

    /// `of` while `bit` is set, and else zeros.
    pub fn gated(&mut self, bit: Id, of: Id) -> Id {
        let zero = self.constant(0u8, self.width(of));
        self.select(bit, of, zero)
    }

    pub fn binary(&mut self, binary: Binary, mut left: Id, mut right: Id) -> Id {
        let width = self.width(left);
        let result_width = if binary.is_comparison() { 1 } else { width };
        if let (Some(left), Some(right)) = (self.as_constant(left), self.as_constant(right)) {
            let operand = |net: Net| ([left, right][net.index()], width);
            let value = Op::Binary(binary, Net(0), Net(1)).apply(result_width, operand);
            return self.constant(value.expect("it needs no state"), result_width);
        }
        // Operands that may swap are put in one order, with a constant on the right.
        let rank = |id| (self.as_constant(id).is_some(), id);
        let swaps = !matches!(binary, Binary::Sub | Binary::Less | Binary::AtLeast);
        if swaps && rank(left) > rank(right) {
            (left, right) = (right, left);
        }
        let simpler = match (binary, self.level(right)) {
            (Binary::And | Binary::Mul, Some(false)) | (Binary::Or, Some(true)) => Some(right),
            (Binary::And, Some(true)) => Some(left),
            (Binary::Or | Binary::Xor | Binary::Add | Binary::Sub, Some(false)) => Some(left),
            (Binary::Xor, Some(true)) => Some(self.not(left)),
            (Binary::And | Binary::Or, _) if left == right => Some(left),
            (Binary::Xor, _) if left == right => Some(self.constant(0u8, width)),
            (Binary::And, _) => self
                .masked(left, right)
                .or_else(|| self.masked(right, left)),
            (Binary::AtLeast, _) => {
                let less = self.binary(Binary::Less, left, right);
                Some(self.not(less))
            }
            (Binary::Equal | Binary::Less, _) => self.comparison(binary, left, right),
            _ => None,
        };
        simpler.unwrap_or_else(|| self.add(Node::Binary(binary, left, right), result_width))
    }

    /// An AND with copies of one bit is a multiplexer, whose other operand can be skipped.
    fn masked(&mut self, mask: Id, of: Id) -> Option<Id> {
        match *self.node(mask) {
            Node::Repeat(bit) => Some(self.gated(bit, of)),
            _ => None,
        }
    }

    fn comparison(&mut self, binary: Binary, left: Id, right: Id) -> Option<Id> {
        let needed = self
            .significant_width(left)
            .max(self.significant_width(right));
        if needed < self.width(left) {
            let [left, right] = [left, right].map(|word| self.slice(word, 0, needed));
            return Some(self.binary(binary, left, right));
        }
        // Comparing loose bits with all zeros or all ones needs no word made of them.
        let level = self.level(right).filter(|_| binary == Binary::Equal)?;
        let parts = match self.node(left) {
            Node::Concat(parts) => parts.clone(),
            _ => vec![left],
        };
        let bits = parts.into_iter().map(|part| self.as_repeated(part));
        let bits: Vec<Id> = bits.collect::<Option<_>>()?;
        let combine = if level { Self::and } else { Self::or };
        let reduced = bits
            .into_iter()
            .reduce(|all, bit| combine(self, all, bit))?;
        Some(if level { reduced } else { self.not(reduced) })
    }

    /// The width without the zeros that extend the word.
    fn significant_width(&self, id: Id) -> usize {
        match self.node(id) {
            Node::Constant(value) => width_of(value),
            Node::Concat(parts) => {
                let top = parts.last().filter(|&&top| self.level(top) == Some(false));
                self.width(id) - top.map_or(0, |&top| self.width(top))
            }
            _ => self.width(id),
        }
    }

    pub fn select(&mut self, condition: Id, when_set: Id, when_clear: Id) -> Id {
        let width = self.width(when_set);
        match *self.node(condition) {
            Node::Constant(ref bit) if bit.is_zero() => return when_clear,
            Node::Constant(_) => return when_set,
            Node::Not(inverse) => return self.select(inverse, when_clear, when_set),
            _ if when_set == when_clear => return when_set,
            _ => {}
        }
        if width > 1
            && let Some(set) = self.as_repeated(when_set)
            && let Some(clear) = self.as_repeated(when_clear)
        {
            let bit = self.select(condition, set, clear);
            return self.repeat(bit, width);
        }
        match (self.level(when_set), self.level(when_clear)) {
            (Some(true), Some(false)) => condition,
            (Some(false), Some(true)) => self.not(condition),
            _ => self.add(Node::Select(condition, when_set, when_clear), width),
        }
    }

    pub fn repeat(&mut self, bit: Id, width: usize) -> Id {
        match self.level(bit) {
            _ if width == 1 => bit,
            Some(true) => self.constant(ones(width), width),
            Some(false) => self.constant(0u8, width),
            None => self.add(Node::Repeat(bit), width),
        }
    }

    pub fn slice(&mut self, of: Id, low: usize, width: usize) -> Id {
        match *self.node(of) {
            _ if width == self.width(of) => of,
            Node::Constant(ref value) => self.constant(field(value, low, width), width),
            Node::Stored(cell, first) => self.add(Node::Stored(cell, first + low), width),
            Node::Slice(whole, first) => self.slice(whole, first + low, width),
            Node::Repeat(bit) => self.repeat(bit, width),
            Node::Concat(ref parts) => {
                let (mut start, mut kept) = (0, Vec::new());
                for part in parts.clone() {
                    let end = start + self.width(part);
                    let (from, to) = (start.max(low), end.min(low + width));
                    if from < to {
                        kept.push(self.slice(part, from - start, to - from));
                    }
                    start = end;
                }
                self.concat(kept)
            }
            _ => self.add(Node::Slice(of, low), width),
        }
    }

    /// The least significant part first.
    pub fn concat(&mut self, parts: Vec<Id>) -> Id {
        let mut merged: Vec<Id> = Vec::new();
        for whole in parts {
            let pieces = match self.node(whole) {
                Node::Concat(pieces) if pieces.len() <= FEW_PARTS => pieces.clone(),
                _ => vec![whole],
            };
            for piece in pieces {
                let joined = merged.last().and_then(|&last| self.joined(last, piece));
                merged.truncate(merged.len() - usize::from(joined.is_some()));
                merged.push(joined.unwrap_or(piece));
            }
        }
        if let [only] = merged[..] {
            return only;
        }
        let width = merged.iter().map(|&part| self.width(part)).sum();
        self.add(Node::Concat(merged), width)
    }

    /// Two neighbouring parts as one node, if they continue each other.
    fn joined(&mut self, low: Id, high: Id) -> Option<Id> {
        let (gap, width) = (self.width(low), self.width(low) + self.width(high));
        match (self.node(low), self.node(high)) {
            (Node::Constant(low), Node::Constant(high)) => {
                Some(self.constant(low | high << gap, width))
            }
            (&Node::Stored(cell, first), next) if *next == Node::Stored(cell, first + gap) => {
                Some(self.add(Node::Stored(cell, first), width))
            }
            (&Node::Slice(of, first), next) if *next == Node::Slice(of, first + gap) => {
                Some(self.slice(of, first, width))
            }
            _ => {
                let bit = self.as_repeated(low)?;
                (self.as_repeated(high)? == bit).then(|| self.repeat(bit, width))
            }
        }
    }
}
