//! Emits one-word code for x86-64. `rdi` points to the arena, and `rax` and `rdx` are scratch.
#![allow(
    clippy::useless_conversion,
    reason = "`dynasm!` converts each register's number"
)]

use super::allocate::{Allocator, Moves, Operand};
use super::code::{Function, Instruction, Op, Place, Test, Value};
use super::executable::{Assembler, Assembly, Entry, emit, encode};
use dynasmrt::{DynasmApi, DynasmLabelApi};
use iced_x86::{Code, MemoryOperand, Register};

const RAX: u8 = 0;

/// What the flags say.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Flags {
    Unknown,
    /// Whether the comparison is of masks, and its operands.
    Compared(bool, Value, Value),
    /// How this result of a gate compares with 0.
    Result(Value),
}

struct Scalar<'a>(&'a mut Assembler, Flags);

/// An instruction with a word of the arena among its operands, in the shortest form.
macro_rules! with_word {
    ($assembler:expr, $at:expr, [$($before:tt)*], [$($after:tt)*]) => {
        match i8::try_from($at) {
            Ok(near) => emit!($assembler; $($before)* QWORD [BYTE rdi + near] $($after)*),
            Err(_) => emit!($assembler; $($before)* QWORD [rdi + $at] $($after)*),
        }
    };
}

impl Moves for Scalar<'_> {
    fn registers(&self) -> &'static [u8] {
        &[1, 3, 5, 6, 8, 9, 10, 11, 12, 13, 14, 15]
    }

    fn bytes(&self) -> u8 {
        8
    }

    fn load(&mut self, to: u8, from: Operand) {
        match from {
            Operand::Register(from) => emit!(self.0; mov Rq(to), Rq(from)),
            Operand::Memory(at, 1) => emit!(self.0; movzx Rd(to), BYTE [rdi + at]),
            Operand::Memory(at, 2) => emit!(self.0; movzx Rd(to), WORD [rdi + at]),
            Operand::Memory(at, 4) => emit!(self.0; mov Rd(to), DWORD [rdi + at]),
            Operand::Memory(at, _) => with_word!(self.0, at, [mov Rq(to),], []),
            Operand::Constant(value) if value >> 32 == 0 => {
                emit!(self.0; mov Rd(to), DWORD value as i32)
            }
            Operand::Constant(value) => emit!(self.0; mov Rq(to), QWORD value as i64),
        }
    }

    fn spill(&mut self, at: i32, from: u8) {
        with_word!(self.0, at, [mov], [, Rq(from)]);
    }
}

impl Assembly {
    /// Long code is limited by the bytes that the CPU fetches. So a rehearsal first finds the spills that
    /// are needless, and the branches that can be short.
    pub fn add_scalar(&mut self, function: &Function) -> Entry {
        let (entry, mut rehearsal) = (self.begin(function), Assembler::new(0));
        let mut is_short = vec![false; function.instructions.len()];
        let mut first = Allocator::new(function, Scalar(&mut rehearsal, Flags::Unknown));
        first.body(function, &mut is_short);
        emit!(&mut self.assembler; push rbx; push rbp; push r12; push r13; push r14; push r15);
        let machine = Scalar(&mut self.assembler, Flags::Unknown);
        let mut second = Allocator::again(function, machine, first.was_reloaded);
        second.body(function, &mut is_short);
        self.below = self.below.max(second.spilled_bytes);
        emit!(&mut self.assembler; pop r15; pop r14; pop r13; pop r12; pop rbp; pop rbx; ret);
        entry
    }
}

/// An instruction on a register and an operand from `second`.
macro_rules! with_operand {
    ($assembler:expr, $name:ident, $first:expr, $second:expr) => {
        match $second {
            Operand::Register(other) => emit!($assembler; $name Rq($first), Rq(other)),
            Operand::Memory(at, _) => with_word!($assembler, at, [$name Rq($first),], []),
            Operand::Constant(value) => match i8::try_from(value as i64) {
                Ok(small) => emit!($assembler; $name Rq($first), BYTE small as _),
                Err(_) => emit!($assembler; $name Rq($first), DWORD value as i32),
            },
        }
    };
}

impl Allocator<'_, Scalar<'_>> {
    /// `is_short` has the `If`s that skip few bytes. It gains those that this pass finds.
    fn body(&mut self, function: &Function, is_short: &mut [bool]) {
        let mut open = Vec::new();
        for &value in &function.order {
            let instruction = function.instructions[value as usize];
            match instruction.op {
                Op::If(test) => {
                    self.set_flags(test, instruction);
                    self.release(value);
                    self.branch(value);
                    let landing = self.machine.0.new_dynamic_label();
                    macro_rules! jump {
                        ($name:ident) => {
                            match is_short[value as usize] {
                                true => emit!(self.machine.0; $name BYTE =>landing),
                                false => emit!(self.machine.0; $name =>landing),
                            }
                        };
                    }
                    match test {
                        Test::Equal | Test::Disjoint => jump!(jne),
                        Test::Unequal | Test::Overlap => jump!(je),
                        Test::Less => jump!(jae),
                        Test::AtLeast => jump!(jb),
                    }
                    open.push((value, landing, self.machine.0.offset().0));
                }
                Op::End => {
                    self.join();
                    self.machine.1 = Flags::Unknown;
                    let (branch, landing, start) = open.pop().expect("every `End` has its `If`");
                    is_short[branch as usize] = self.machine.0.offset().0 - start < 128;
                    emit!(self.machine.0; =>landing);
                }
                _ => {
                    self.compute(value, instruction);
                    self.release(value);
                }
            }
        }
    }

    /// A register, a whole word in memory, or a constant that an instruction can hold.
    fn second(&mut self, value: Value) -> Operand {
        match self.operand(value) {
            Operand::Memory(_, bytes) if bytes < 8 => Operand::Register(self.in_register(value)),
            wide @ Operand::Constant(constant) if i32::try_from(constant as i64).is_err() => {
                self.machine.load(RAX, wide);
                Operand::Register(RAX)
            }
            operand => operand,
        }
    }

    /// The value in a register, which is the scratch one unless it is in another.
    fn briefly(&mut self, value: Value) -> u8 {
        match self.operand(value) {
            Operand::Register(register) => register,
            other => {
                self.machine.load(RAX, other);
                RAX
            }
        }
    }

    fn set_flags(&mut self, test: Test, instruction: Instruction) {
        let [a, b, ..] = instruction.arguments;
        let masks = matches!(test, Test::Overlap | Test::Disjoint);
        let is_zero_test = !masks && self.operand(b) == Operand::Constant(0);
        let flags = std::mem::replace(&mut self.machine.1, Flags::Compared(masks, a, b));
        if flags == self.machine.1 || is_zero_test && flags == Flags::Result(a) {
            return;
        }
        match (self.operand(a), self.operand(b)) {
            (Operand::Memory(at, 1), Operand::Constant(byte @ 0..=255)) if masks => {
                emit!(self.machine.0; test BYTE [rdi + at], byte as i8);
            }
            (Operand::Memory(at, 1), Operand::Constant(byte @ 0..=255)) => {
                emit!(self.machine.0; cmp BYTE [rdi + at], byte as i8);
            }
            (Operand::Memory(at, 8), Operand::Constant(small @ 0..=127)) if !masks => {
                let word = MemoryOperand::with_base_displ(Register::RDI, at.into());
                let compare = iced_x86::Instruction::with2(Code::Cmp_rm64_imm8, word, small as i32);
                encode(self.machine.0, compare);
            }
            (Operand::Memory(at, 8), Operand::Constant(large @ 0..=0x7fff_ffff)) => match masks {
                true => with_word!(self.machine.0, at, [test], [, large as i32]),
                false => with_word!(self.machine.0, at, [cmp], [, DWORD large as i32]),
            },
            _ => match (self.in_register(a), self.second(b)) {
                // The flags are the same, and the instruction is shorter.
                (a, Operand::Constant(0)) if !masks => emit!(self.machine.0; test Rq(a), Rq(a)),
                (a, Operand::Constant(small @ 1..=127)) if !masks => {
                    let a = Register::RAX + u32::from(a);
                    let compare =
                        iced_x86::Instruction::with2(Code::Cmp_rm64_imm8, a, small as i32);
                    encode(self.machine.0, compare);
                }
                (a, b) if !masks => with_operand!(self.machine.0, cmp, a, b),
                (a, Operand::Register(b)) => emit!(self.machine.0; test Rq(a), Rq(b)),
                (a, Operand::Memory(at, _)) => emit!(self.machine.0; test QWORD [rdi + at], Rq(a)),
                (a, Operand::Constant(mask)) => emit!(self.machine.0; test Rq(a), mask as i32),
            },
        }
    }

    fn compute(&mut self, result: Value, instruction: Instruction) {
        let [a, b, c, d] = instruction.arguments;
        if !matches!(
            instruction.op,
            Op::Compare(_) | Op::Select(_) | Op::Store(_)
        ) {
            self.machine.1 = Flags::Unknown;
        }
        match instruction.op {
            Op::And | Op::Or | Op::Xor | Op::Add | Op::Sub | Op::Mul => {
                self.binary(result, instruction.op, a, b)
            }
            Op::MulHigh => {
                let (a, b) = (self.operand(a), self.in_register(b));
                self.machine.load(RAX, a);
                let to = self.define(result);
                emit!(self.machine.0; mul Rq(b); mov Rq(to), rdx);
            }
            Op::Left(places) => {
                let to = self.copy(result, a);
                emit!(self.machine.0; shl Rq(to), places as i8);
            }
            Op::Right(places) => {
                let to = self.copy(result, a);
                emit!(self.machine.0; shr Rq(to), places as i8);
            }
            Op::Compare(test) => {
                self.set_flags(test, instruction);
                match test {
                    Test::Equal | Test::Disjoint => emit!(self.machine.0; sete al),
                    Test::Unequal | Test::Overlap => emit!(self.machine.0; setne al),
                    Test::Less => emit!(self.machine.0; setb al),
                    Test::AtLeast => emit!(self.machine.0; setae al),
                }
                let to = self.define(result);
                emit!(self.machine.0; movzx Rd(to), al);
            }
            Op::Select(test) => {
                self.set_flags(test, instruction);
                let swaps =
                    !self.is_expendable(d) && !matches!(self.operand(d), Operand::Constant(_));
                let (test, chosen, other) = if swaps {
                    (test.inverse(), d, c)
                } else {
                    (test, c, d)
                };
                let from = self.briefly(chosen);
                let to = self.copy(result, other);
                match test {
                    Test::Equal | Test::Disjoint => emit!(self.machine.0; cmove Rq(to), Rq(from)),
                    Test::Unequal | Test::Overlap => emit!(self.machine.0; cmovne Rq(to), Rq(from)),
                    Test::Less => emit!(self.machine.0; cmovb Rq(to), Rq(from)),
                    Test::AtLeast => emit!(self.machine.0; cmovae Rq(to), Rq(from)),
                }
            }
            Op::Fetch {
                first,
                stride,
                address_bits,
            } => {
                let (address, at) = (self.operand(a), first.offset as i32);
                self.machine.load(RAX, address);
                // The mask keeps the read within the arena, whatever the address.
                let mask = ((1u64 << address_bits) - 1) as i32;
                emit!(self.machine.0; and eax, mask);
                if stride > 1 {
                    emit!(self.machine.0; imul eax, eax, stride as i32);
                }
                let to = self.define(result);
                match first.bytes {
                    1 => emit!(self.machine.0; movzx Rd(to), BYTE [rdi + rax + at]),
                    2 => emit!(self.machine.0; movzx Rd(to), WORD [rdi + rax + at]),
                    4 => emit!(self.machine.0; mov Rd(to), DWORD [rdi + rax + at]),
                    _ => emit!(self.machine.0; mov Rq(to), QWORD [rdi + rax + at]),
                }
            }
            Op::Store(place) => self.store(place, a),
            op => unreachable!("{op:?} is not one-word code"),
        }
    }

    fn binary(&mut self, result: Value, op: Op, a: Value, b: Value) {
        let swaps = op != Op::Sub && self.is_expendable(b);
        let (a, b) = if swaps { (b, a) } else { (a, b) };
        // This pins `a` where it is.
        self.operand(a);
        if let (Op::And, Operand::Constant(mask @ (0xffff | 0xffff_ffff))) = (op, self.operand(b)) {
            let to = self.copy(result, a);
            return match mask {
                0xffff => emit!(self.machine.0; movzx Rd(to), Rw(to)),
                _ => emit!(self.machine.0; mov Rd(to), Rd(to)),
            };
        }
        let other = self.second(b);
        let to = self.copy(result, a);
        if matches!(op, Op::And | Op::Or | Op::Xor) {
            self.machine.1 = Flags::Result(result);
        }
        let assembler = &mut *self.machine.0;
        match (op, other) {
            (Op::And, _) => with_operand!(assembler, and, to, other),
            (Op::Or, _) => with_operand!(assembler, or, to, other),
            (Op::Xor, _) => with_operand!(assembler, xor, to, other),
            (Op::Add, _) => with_operand!(assembler, add, to, other),
            (Op::Sub, _) => with_operand!(assembler, sub, to, other),
            (_, Operand::Register(other)) => emit!(assembler; imul Rq(to), Rq(other)),
            (_, Operand::Memory(at, _)) => emit!(assembler; imul Rq(to), QWORD [rdi + at]),
            (_, Operand::Constant(factor)) => emit!(assembler; imul Rq(to), Rq(to), factor as i32),
        }
    }

    fn store(&mut self, place: Place, value: Value) {
        let at = place.offset as i32;
        match (place.bytes, self.operand(value)) {
            (1, Operand::Constant(byte)) => emit!(self.machine.0; mov BYTE [rdi + at], byte as i8),
            (4, Operand::Constant(word)) => {
                emit!(self.machine.0; mov DWORD [rdi + at], word as i32)
            }
            (bytes, _) => {
                let from = self.briefly(value);
                match bytes {
                    1 => emit!(self.machine.0; mov BYTE [rdi + at], Rb(from)),
                    2 => emit!(self.machine.0; mov WORD [rdi + at], Rw(from)),
                    4 => emit!(self.machine.0; mov DWORD [rdi + at], Rd(from)),
                    _ => emit!(self.machine.0; mov QWORD [rdi + at], Rq(from)),
                }
            }
        }
    }
}
