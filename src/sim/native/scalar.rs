//! Emits one-word code for x86-64. `rdi` points to the arena, and `rax` and `rdx` are scratch.
#![allow(
    clippy::useless_conversion,
    reason = "`dynasm!` converts each register's number"
)]

use super::allocate::{Allocator, Moves, Operand};
use super::code::{Function, Instruction, Op, Place, Test, Value};
use super::executable::{Assembler, Assembly, Entry, emit};
use dynasmrt::{DynasmApi, DynasmLabelApi};

const RAX: u8 = 0;

/// The assembler, and the comparison that the flags hold: whether it is of masks, and its operands.
struct Scalar<'a>(&'a mut Assembler, Option<(bool, Value, Value)>);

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
            Operand::Memory(at, _) => emit!(self.0; mov Rq(to), QWORD [rdi + at]),
            Operand::Constant(value) if value >> 32 == 0 => {
                emit!(self.0; mov Rd(to), DWORD value as i32)
            }
            Operand::Constant(value) => emit!(self.0; mov Rq(to), QWORD value as i64),
        }
    }

    fn spill(&mut self, at: i32, from: u8) {
        emit!(self.0; mov QWORD [rdi + at], Rq(from));
    }
}

impl Assembly {
    pub fn add_scalar(&mut self, function: &Function) -> Entry {
        let entry = self.begin(function);
        emit!(&mut self.assembler; push rbx; push rbp; push r12; push r13; push r14; push r15);
        let mut emitter = Allocator::new(function, Scalar(&mut self.assembler, None));
        let mut landings = Vec::new();
        for &value in &function.order {
            let instruction = function.instructions[value as usize];
            match instruction.op {
                Op::If(test) => {
                    emitter.set_flags(test, instruction);
                    emitter.release(value);
                    emitter.branch(value);
                    let landing = emitter.machine.0.new_dynamic_label();
                    match test {
                        Test::Equal | Test::Disjoint => emit!(emitter.machine.0; jne =>landing),
                        Test::Unequal | Test::Overlap => emit!(emitter.machine.0; je =>landing),
                        Test::Less => emit!(emitter.machine.0; jae =>landing),
                        Test::AtLeast => emit!(emitter.machine.0; jb =>landing),
                    }
                    landings.push(landing);
                }
                Op::End => {
                    emitter.join();
                    emitter.machine.1 = None;
                    let landing = landings.pop().expect("every `End` has its `If`");
                    emit!(emitter.machine.0; =>landing);
                }
                _ => {
                    emitter.compute(value, instruction);
                    emitter.release(value);
                }
            }
        }
        self.below = self.below.max(emitter.spilled_bytes);
        emit!(&mut self.assembler; pop r15; pop r14; pop r13; pop r12; pop rbp; pop rbx; ret);
        entry
    }
}

/// An instruction on a register and an operand from `second`.
macro_rules! with_operand {
    ($assembler:expr, $name:ident, $first:expr, $second:expr) => {
        match $second {
            Operand::Register(other) => emit!($assembler; $name Rq($first), Rq(other)),
            Operand::Memory(at, _) => emit!($assembler; $name Rq($first), QWORD [rdi + at]),
            Operand::Constant(value) => match i8::try_from(value as i64) {
                Ok(small) => emit!($assembler; $name Rq($first), BYTE small as _),
                Err(_) => emit!($assembler; $name Rq($first), DWORD value as i32),
            },
        }
    };
}

impl Allocator<'_, Scalar<'_>> {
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
        if self.machine.1.replace((masks, a, b)) == Some((masks, a, b)) {
            return;
        }
        match (self.operand(a), self.operand(b)) {
            (Operand::Memory(at, 1), Operand::Constant(byte @ 0..=255)) if masks => {
                emit!(self.machine.0; test BYTE [rdi + at], byte as i8);
            }
            (Operand::Memory(at, 1), Operand::Constant(byte @ 0..=255)) => {
                emit!(self.machine.0; cmp BYTE [rdi + at], byte as i8);
            }
            _ => match (self.in_register(a), self.second(b)) {
                // The flags are the same, and the instruction is shorter.
                (a, Operand::Constant(0)) if !masks => emit!(self.machine.0; test Rq(a), Rq(a)),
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
            self.machine.1 = None;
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
