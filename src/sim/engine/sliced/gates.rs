//! Builds logic from AND, OR and XOR gates. An inversion is only a mark, since AVX2 has AND-NOT.

use crate::sim::native::{Builder, Op, Place, Test, Value, Width};
use num_bigint::BigUint;
use std::ops::{Not, Range};

/// A value, or its inverse.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Bit {
    value: Value,
    inverted: bool,
}

impl Not for Bit {
    type Output = Self;

    fn not(self) -> Self {
        self.inverted_if(true)
    }
}

impl Bit {
    /// The builder's first instruction.
    pub const ZERO: Self = Self {
        value: 0,
        inverted: false,
    };
    pub const ONE: Self = Self {
        value: 0,
        inverted: true,
    };

    pub fn constant(level: bool) -> Self {
        Self::ZERO.inverted_if(level)
    }

    fn inverted_if(self, condition: bool) -> Self {
        Self {
            inverted: self.inverted ^ condition,
            ..self
        }
    }
}

pub(super) struct Gates {
    pub builder: Builder,
    width: Width,
}

impl Gates {
    pub fn new(width: Width) -> Self {
        let mut builder = Builder::default();
        builder.value(Op::Constant(0), &[]);
        Self { builder, width }
    }

    fn slice(&self, offset: usize) -> Place {
        Place {
            offset: u32::from(self.width.bytes()) * offset as u32,
            bytes: self.width.bytes(),
        }
    }

    fn add(&mut self, op: Op, arguments: &[Value]) -> Bit {
        Bit {
            value: self.builder.value(op, arguments),
            inverted: false,
        }
    }

    /// The bit as a value of its own.
    fn upright(&mut self, bit: Bit) -> Value {
        let ones = self.builder.value(Op::Constant(u64::MAX), &[]);
        match bit {
            Bit::ONE => ones,
            Bit {
                value,
                inverted: true,
            } => self.builder.value(Op::Xor, &[value, ones]),
            Bit { value, .. } => value,
        }
    }

    /// Slices of the arena, which must not change until their last use has been computed.
    pub fn load(&mut self, offsets: Range<usize>) -> Vec<Bit> {
        Vec::from_iter(offsets.map(|offset| self.add(Op::Load(self.slice(offset)), &[])))
    }

    /// A slice that may have changed, so that no earlier load of it will do.
    pub fn reload(&mut self, offset: usize) -> Bit {
        Bit {
            value: self.builder.effect(Op::Load(self.slice(offset)), &[]),
            inverted: false,
        }
    }

    pub fn store(&mut self, first: usize, bits: &[Bit]) {
        for (offset, &bit) in (first..).zip(bits) {
            let value = self.upright(bit);
            self.builder.effect(Op::Store(self.slice(offset)), &[value]);
        }
    }

    /// ORs a bit into a slice.
    pub fn set_lanes(&mut self, offset: usize, lanes: Bit) {
        if lanes != Bit::ZERO {
            let old = self.reload(offset);
            let new = self.or(old, lanes);
            self.store(offset, &[new]);
        }
    }

    /// Computes a gate before any later store.
    pub fn pinned(&mut self, bit: Bit) -> Bit {
        self.builder.effect(Op::Pin, &[bit.value]);
        bit
    }

    /// Skips to the matching `end` if no lane is set.
    pub fn if_any(&mut self, lanes: Bit) {
        let mask = self.upright(lanes);
        self.builder.effect(Op::If(Test::Overlap), &[mask]);
    }

    pub fn end(&mut self) {
        self.builder.effect(Op::End, &[]);
    }

    pub fn any(&mut self, bits: &[Bit]) -> Bit {
        bits.iter().fold(Bit::ZERO, |any, &bit| self.or(any, bit))
    }

    pub fn and(&mut self, a: Bit, b: Bit) -> Bit {
        let (a, b) = (a.min(b), a.max(b));
        match (a.inverted, b.inverted) {
            _ if a == Bit::ZERO || a == !b => Bit::ZERO,
            _ if a == Bit::ONE || a == b => b,
            (false, false) => self.add(Op::And, &[a.value, b.value]),
            (true, false) => self.add(Op::AndNot, &[a.value, b.value]),
            (false, true) => self.add(Op::AndNot, &[b.value, a.value]),
            (true, true) => !self.add(Op::Or, &[a.value, b.value]),
        }
    }

    pub fn or(&mut self, a: Bit, b: Bit) -> Bit {
        !self.and(!a, !b)
    }

    pub fn xor(&mut self, a: Bit, b: Bit) -> Bit {
        let (a, b) = (a.min(b), a.max(b));
        match a.value {
            _ if a.value == b.value => Bit::constant(a != b),
            0 => b.inverted_if(a.inverted),
            _ => self
                .add(Op::Xor, &[a.value, b.value])
                .inverted_if(a.inverted ^ b.inverted),
        }
    }

    pub fn select(&mut self, condition: Bit, when_set: Bit, when_clear: Bit) -> Bit {
        match (when_set, when_clear) {
            _ if when_set == when_clear => when_set,
            _ if when_set == !when_clear => self.xor(condition, when_clear),
            (Bit::ONE, _) => self.or(condition, when_clear),
            (_, Bit::ONE) => self.or(!condition, when_set),
            _ => {
                let (set, clear) = (
                    self.and(condition, when_set),
                    self.and(!condition, when_clear),
                );
                self.or(set, clear)
            }
        }
    }

    /// The sum and the carry of three bits.
    fn full_adder(&mut self, mut bits: [Bit; 3]) -> (Bit, Bit) {
        bits.sort_unstable();
        let [a, b, c] = bits;
        let odd = self.xor(a, b);
        let carry = match a {
            Bit::ZERO => self.and(b, c),
            Bit::ONE => self.or(b, c),
            _ => {
                let (both, passed) = (self.and(a, b), self.and(odd, c));
                self.or(both, passed)
            }
        };
        (self.xor(odd, c), carry)
    }

    /// Adds `addend` and `carry` to `total`, and returns the carry out of it.
    pub fn accumulate(
        &mut self,
        total: &mut [Bit],
        addend: impl Iterator<Item = Bit>,
        mut carry: Bit,
    ) -> Bit {
        for (bit, added) in total.iter_mut().zip(addend) {
            (*bit, carry) = self.full_adder([*bit, added, carry]);
        }
        carry
    }

    pub fn product(&mut self, left: &[Bit], right: &[Bit]) -> Vec<Bit> {
        let mut product = vec![Bit::ZERO; left.len()];
        for (row, &factor) in right.iter().enumerate().filter(|bit| *bit.1 != Bit::ZERO) {
            let partial = Vec::from_iter(
                left[..left.len() - row]
                    .iter()
                    .map(|&bit| self.and(bit, factor)),
            );
            self.accumulate(&mut product[row..], partial.into_iter(), Bit::ZERO);
        }
        product
    }

    /// A balanced tree, so that comparisons of one word with several constants share its branches.
    pub fn equal(&mut self, left: &[Bit], right: &[Bit]) -> Bit {
        if let ([a], [b]) = (left, right) {
            return !self.xor(*a, *b);
        }
        let half = left.len() / 2;
        let (low, high) = (
            self.equal(&left[..half], &right[..half]),
            self.equal(&left[half..], &right[half..]),
        );
        self.and(low, high)
    }

    /// One bit of a ROM, as a tree of multiplexers whose equal branches are merged.
    pub fn look_up(&mut self, entries: &[BigUint], bit: usize, address: &[Bit]) -> Bit {
        let Some((&top, rest)) = address.split_last() else {
            return Bit::constant(entries[0].bit(bit as u64));
        };
        let (low, high) = entries.split_at(entries.len() / 2);
        let (low, high) = (self.look_up(low, bit, rest), self.look_up(high, bit, rest));
        self.select(top, high, low)
    }
}
