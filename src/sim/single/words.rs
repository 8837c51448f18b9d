//! Builds one-word code, and folds what the bits that each value can have decide.

use crate::sim::native::{Builder, Op, Test, Value};

#[derive(Default)]
pub(super) struct Words {
    pub builder: Builder,
    /// For each value, the bits that can be set.
    bits: Vec<u64>,
}

pub(super) fn low_bits(width: usize) -> u64 {
    u64::MAX.unbounded_shr(64 - width.min(64) as u32)
}

/// Every bit up to the highest of `value`.
fn up_to(value: u64) -> u64 {
    u64::MAX.unbounded_shr(value.leading_zeros())
}

impl Words {
    /// An instruction whose result has no bits but these.
    pub fn bounded(&mut self, op: Op, arguments: &[Value], bits: u64) -> Value {
        let value = match bits {
            0 => self.builder.value(Op::Constant(0), &[]),
            _ => self.builder.value(op, arguments),
        };
        self.bits.resize(self.builder.size(), 0);
        self.bits[value as usize] = bits;
        value
    }

    pub fn constant(&mut self, value: u64) -> Value {
        self.bounded(Op::Constant(value), &[], value)
    }

    fn as_constant(&self, value: Value) -> Option<u64> {
        match self.builder.get(value).op {
            Op::Constant(constant) => Some(constant),
            _ => None,
        }
    }

    fn bits(&self, value: Value) -> u64 {
        self.bits[value as usize]
    }

    pub fn binary(&mut self, op: Op, mut a: Value, mut b: Value) -> Value {
        if op != Op::Sub && self.as_constant(a).is_some() {
            (a, b) = (b, a);
        }
        let (of_a, of_b) = (self.bits(a), self.bits(b));
        let bits = match (op, self.as_constant(a), self.as_constant(b)) {
            (_, Some(a), Some(b)) => {
                return self.constant(op.apply([a, b, 0, 0]).expect("it is pure"));
            }
            (Op::Or | Op::Xor | Op::Add | Op::Sub, _, Some(0)) | (Op::Mul, _, Some(1)) => return a,
            (Op::And, _, Some(mask)) if of_a & !mask == 0 => return a,
            (Op::And, ..) => of_a & of_b,
            (Op::Or | Op::Xor, ..) => of_a | of_b,
            (Op::Add, ..) => up_to(of_a.saturating_add(of_b)),
            (Op::Mul, ..) => up_to(of_a.saturating_mul(of_b)),
            (Op::MulHigh, ..) => up_to(((u128::from(of_a) * u128::from(of_b)) >> 64) as u64),
            _ => u64::MAX,
        };
        self.bounded(op, &[a, b], bits)
    }

    pub fn with(&mut self, op: Op, value: Value, constant: u64) -> Value {
        let constant = self.constant(constant);
        self.binary(op, value, constant)
    }

    pub fn truncated(&mut self, value: Value, width: usize) -> Value {
        self.with(Op::And, value, low_bits(width))
    }

    /// `op` is `Left` or `Right`.
    pub fn shifted(&mut self, op: Op, value: Value) -> Value {
        let bits = op.apply([self.bits(value), 0, 0, 0]).expect("it is pure");
        match (op, self.as_constant(value)) {
            (Op::Left(0) | Op::Right(0), _) => value,
            (_, Some(_)) => self.constant(bits),
            (Op::Left(to), _)
                if let Some((word, from)) = self.as_field(value)
                    && bits >> 31 == 0 =>
            {
                let moved = match to.checked_sub(from) {
                    Some(places) => self.shifted(Op::Left(places), word),
                    None => self.shifted(Op::Right(from - to), word),
                };
                self.with(Op::And, moved, bits)
            }
            _ => self.bounded(op, &[value], bits),
        }
    }

    /// The word that a value is some bits of, and how far right they were shifted. Moving them from there
    /// takes one shift instead of two.
    fn as_field(&self, value: Value) -> Option<(Value, u8)> {
        let masked = self.builder.get(value);
        let [shifted, mask, ..] = masked.arguments;
        (masked.op == Op::And).then(|| self.as_constant(mask))??;
        let shift = self.builder.get(shifted);
        match shift.op {
            Op::Right(places) => Some((shift.arguments[0], places)),
            _ => None,
        }
    }

    pub fn compare(&mut self, test: Test, a: Value, b: Value) -> Value {
        match (self.as_constant(a), self.as_constant(b)) {
            (Some(a), Some(b)) => self.constant(test.holds(a, b).into()),
            _ => self.bounded(Op::Compare(test), &[a, b], 1),
        }
    }

    /// A test that holds when a bit is set. It looks through a comparison with a constant, an inversion
    /// or a bit of a word, since making the bit would cost more than testing again.
    pub fn test(&mut self, bit: Value) -> (Test, Value, Value) {
        let instruction = self.builder.get(bit);
        let [a, b, ..] = instruction.arguments;
        match instruction.op {
            Op::Compare(test) if self.as_constant(b).is_some() => (test, a, b),
            Op::Xor if self.as_constant(b) == Some(1) && self.bits(a) == 1 => {
                let (test, a, b) = self.test(a);
                (test.inverse(), a, b)
            }
            Op::And if self.as_constant(b) == Some(1) => match self.builder.get(a) {
                shift if let Op::Right(places @ ..31) = shift.op => (
                    Test::Overlap,
                    shift.arguments[0],
                    self.constant(1 << places),
                ),
                _ => (Test::Overlap, a, b),
            },
            _ => (Test::Unequal, bit, self.constant(0)),
        }
    }

    pub fn not_bit(&mut self, bit: Value) -> Value {
        let instruction = self.builder.get(bit);
        match instruction.op {
            Op::Compare(test) => {
                self.bounded(Op::Compare(test.inverse()), &instruction.arguments[..2], 1)
            }
            _ => self.with(Op::Xor, bit, 1),
        }
    }

    /// The arm that is not chosen may hold rubbish.
    pub fn select(&mut self, bit: Value, when_set: Value, when_clear: Value) -> Value {
        let bits = self.bits(when_set) | self.bits(when_clear);
        match (
            self.as_constant(bit),
            self.as_constant(when_set),
            self.as_constant(when_clear),
        ) {
            (Some(0), ..) => when_clear,
            (Some(_), ..) => when_set,
            _ if when_set == when_clear => when_set,
            (_, _, Some(0)) if bits == 1 => self.binary(Op::And, bit, when_set),
            (_, Some(1), _) if bits == 1 && self.builder.is_valid(when_clear) => {
                self.binary(Op::Or, bit, when_clear)
            }
            _ => {
                let (test, a, b) = self.test(bit);
                self.bounded(Op::Select(test), &[a, b, when_set, when_clear], bits)
            }
        }
    }
}
