//! Instructions in single-assignment form, and a builder that merges equal ones.

use rustc_hash::FxHashMap;

/// The result of the instruction with this number.
pub(in crate::sim) type Value = u32;
const NO_VALUE: Value = Value::MAX;

/// So many bytes of the arena, the least significant first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::sim) struct Place {
    pub offset: u32,
    pub bytes: u8,
}

/// A question about two values.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::sim) enum Test {
    Equal,
    Unequal,
    Less,
    AtLeast,
    /// Some bit is set in both.
    Overlap,
    Disjoint,
}

impl Test {
    pub fn inverse(self) -> Self {
        match self {
            Self::Equal => Self::Unequal,
            Self::Unequal => Self::Equal,
            Self::Less => Self::AtLeast,
            Self::AtLeast => Self::Less,
            Self::Overlap => Self::Disjoint,
            Self::Disjoint => Self::Overlap,
        }
    }

    pub fn holds(self, a: u64, b: u64) -> bool {
        match self {
            Self::Equal => a == b,
            Self::Unequal => a != b,
            Self::Less => a < b,
            Self::AtLeast => a >= b,
            Self::Overlap => a & b != 0,
            Self::Disjoint => a & b == 0,
        }
    }
}

/// The arguments are `a`, `b`, `c` and `d`. Arithmetic wraps.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::sim) enum Op {
    Constant(u64),
    /// It is read at each use, so the place must not change between them.
    Load(Place),
    /// Entry `a` of `2^address_bits`, which lie `stride` bytes apart from `first` on.
    Fetch {
        first: Place,
        stride: u32,
        address_bits: u8,
    },
    And,
    /// `!a & b`.
    AndNot,
    Or,
    Xor,
    /// For vectors, bit `4 * a + 2 * b + c` of this truth table.
    Ternary(u8),
    Add,
    Sub,
    Mul,
    /// The upper word of the product.
    MulHigh,
    Left(u8),
    Right(u8),
    /// 1 or 0.
    Compare(Test),
    /// `c` if the test holds, and else `d`.
    Select(Test),
    Store(Place),
    /// Has `a` computed by now, before a later store changes a place that it reads.
    Pin,
    /// Skips to the matching `End` unless the test holds. Skipped values hold rubbish.
    If(Test),
    End,
    /// Calls the engine with this number.
    Call(u32),
}

impl Op {
    /// Whether its value is at hand without being computed.
    pub fn is_leaf(self) -> bool {
        matches!(self, Self::Constant(_) | Self::Load(_))
    }

    /// Whether no instruction may move past it.
    fn is_barrier(self) -> bool {
        matches!(self, Self::If(_) | Self::End | Self::Call(_))
    }

    /// The result of an operation that needs only its arguments.
    pub fn apply(self, [a, b, c, d]: [u64; 4]) -> Option<u64> {
        Some(match self {
            Self::Constant(value) => value,
            Self::And => a & b,
            Self::AndNot => !a & b,
            Self::Or => a | b,
            Self::Xor => a ^ b,
            Self::Add => a.wrapping_add(b),
            Self::Sub => a.wrapping_sub(b),
            Self::Mul => a.wrapping_mul(b),
            Self::MulHigh => ((u128::from(a) * u128::from(b)) >> 64) as u64,
            Self::Left(places) => a << places,
            Self::Right(places) => a >> places,
            Self::Compare(test) => test.holds(a, b).into(),
            Self::Select(test) => {
                if test.holds(a, b) {
                    c
                } else {
                    d
                }
            }
            _ => return None,
        })
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::sim) struct Instruction {
    pub op: Op,
    pub arguments: [Value; 4],
}

impl Instruction {
    pub fn reads(self) -> impl DoubleEndedIterator<Item = Value> {
        self.arguments
            .into_iter()
            .filter(|&value| value != NO_VALUE)
    }
}

#[derive(Debug, Default)]
pub(in crate::sim) struct Function {
    pub instructions: Vec<Instruction>,
    /// Those that are carried out, in order. Leaves are not among them.
    pub order: Vec<Value>,
}

#[derive(Default)]
pub(in crate::sim) struct Builder {
    instructions: Vec<Instruction>,
    known: FxHashMap<Instruction, Value>,
    /// For each instruction, the innermost `If` around it.
    blocks: Vec<Option<Value>>,
    /// The `If`s that have not ended, in order.
    open: Vec<Value>,
}

impl Builder {
    pub fn size(&self) -> usize {
        self.instructions.len()
    }

    pub fn get(&self, value: Value) -> Instruction {
        self.instructions[value as usize]
    }

    /// Whether a value is sure to have been computed by now.
    pub fn is_valid(&self, value: Value) -> bool {
        let block = self.blocks[value as usize];
        self.get(value).op.is_leaf()
            || block.is_none_or(|block| self.open.binary_search(&block).is_ok())
    }

    /// An instruction with no side effect.
    pub fn value(&mut self, op: Op, arguments: &[Value]) -> Value {
        let instruction = instruction(op, arguments);
        match self.known.get(&instruction) {
            Some(&value) if self.is_valid(value) => value,
            _ => {
                self.known.insert(instruction, self.size() as Value);
                self.effect(op, arguments)
            }
        }
    }

    /// An instruction that is never merged.
    pub fn effect(&mut self, op: Op, arguments: &[Value]) -> Value {
        self.blocks.push(self.open.last().copied());
        match op {
            Op::If(_) => self.open.push(self.size() as Value),
            Op::End => drop(self.open.pop()),
            _ => {}
        }
        self.instructions.push(instruction(op, arguments));
        self.size() as Value - 1
    }

    /// Drops what is not needed. Between barriers the order is depth first, so that a chain of
    /// operations on one bit or one limb stays in a register.
    pub fn finish(self) -> Function {
        let (live, leaves_stretch) = self.liveness();
        let (mut order, mut placed) = (Vec::new(), vec![false; self.size()]);
        let mut pending = Vec::new();
        for root in (0..self.size()).filter(|&at| live[at] && leaves_stretch[at]) {
            pending.push((root as Value, false));
            while let Some((value, is_ready)) = pending.pop() {
                let instruction = self.get(value);
                if is_ready {
                    order.push(value);
                } else if !instruction.op.is_leaf()
                    && !std::mem::replace(&mut placed[value as usize], true)
                {
                    pending.push((value, true));
                    pending.extend(instruction.reads().rev().map(|read| (read, false)));
                }
            }
        }
        Function {
            instructions: self.instructions,
            order,
        }
    }

    /// Whether each instruction is needed, and whether it is needed past the next barrier.
    fn liveness(&self) -> (Vec<bool>, Vec<bool>) {
        let mut live = vec![false; self.size()];
        let (mut escapes, mut last_uses) = (live.clone(), vec![0; self.size()]);
        let (mut ends, mut barrier) = (Vec::new(), usize::MAX);
        for (at, instruction) in self.instructions.iter().enumerate().rev() {
            match instruction.op {
                Op::Store(_) | Op::Pin | Op::Call(_) => (live[at], escapes[at]) = (true, true),
                Op::End => ends.push(at),
                Op::If(_) => {
                    let end = ends.pop().expect("every `If` has its `End`");
                    (live[end], escapes[end], escapes[at]) = (live[at], true, true);
                }
                _ => escapes[at] = last_uses[at] > barrier,
            }
            if instruction.op.is_barrier() {
                barrier = at;
            }
            if live[at] {
                for read in instruction.reads() {
                    live[read as usize] = true;
                    last_uses[read as usize] = at.max(last_uses[read as usize]);
                }
                if let Some(block) = self.blocks[at].filter(|_| !instruction.op.is_leaf()) {
                    live[block as usize] = true;
                }
            }
        }
        (live, escapes)
    }
}

pub(super) fn instruction(op: Op, given: &[Value]) -> Instruction {
    let mut arguments = [NO_VALUE; 4];
    arguments[..given.len()].copy_from_slice(given);
    Instruction { op, arguments }
}
