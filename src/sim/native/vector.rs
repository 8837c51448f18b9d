//! Emits code for gates on vectors. `rbx` points to the arena, and `r12` and `r13` hold what a call to
//! the engine needs. iced-x86 encodes the vector instructions, since dynasm has no AVX-512.

use super::allocate::{Allocator, Moves, Operand};
use super::code::{self, Function, Op, Value};
use super::executable::{Assembler, Assembly, Entry, emit, encode};
use super::ternary;
use dynasmrt::{DynasmApi, DynasmLabelApi};
use iced_x86::{Code, IcedError, Instruction, MemoryOperand, Register};

/// The vector registers that code is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::sim) enum Width {
    Avx2,
    Avx512,
}

impl Width {
    pub fn bytes(self) -> u8 {
        self.pick(32, 64)
    }

    fn pick<T>(self, avx2: T, avx512: T) -> T {
        if self == Self::Avx2 { avx2 } else { avx512 }
    }

    fn is_available(self) -> bool {
        self.pick(
            is_x86_feature_detected!("avx2"),
            is_x86_feature_detected!("avx512f"),
        )
    }

    fn register(self, number: u8) -> Register {
        self.pick(Register::YMM0, Register::ZMM0) + u32::from(number)
    }

    fn gate(self, op: Op) -> Code {
        use Code::*;
        let (avx2, avx512) = match op {
            Op::And => (
                VEX_Vpand_ymm_ymm_ymmm256,
                EVEX_Vpandd_zmm_k1z_zmm_zmmm512b32,
            ),
            Op::AndNot => (
                VEX_Vpandn_ymm_ymm_ymmm256,
                EVEX_Vpandnd_zmm_k1z_zmm_zmmm512b32,
            ),
            Op::Or => (VEX_Vpor_ymm_ymm_ymmm256, EVEX_Vpord_zmm_k1z_zmm_zmmm512b32),
            Op::Xor => (
                VEX_Vpxor_ymm_ymm_ymmm256,
                EVEX_Vpxord_zmm_k1z_zmm_zmmm512b32,
            ),
            _ => unreachable!("{op:?} is no gate of two inputs"),
        };
        self.pick(avx2, avx512)
    }
}

struct Vector<'a> {
    assembler: &'a mut Assembler,
    width: Width,
}

fn in_arena(offset: i32) -> MemoryOperand {
    MemoryOperand::with_base_displ(Register::RBX, offset.into())
}

/// Adds an instruction. The operand in brackets is a register or in memory, and the others are as given.
macro_rules! with_operand {
    ($machine:expr, $with:ident($($before:expr),+; [$operand:expr] $(, $after:expr)?)) => {{
        let instruction = match $operand {
            Operand::Register(at) => {
                Instruction::$with($($before,)+ $machine.width.register(at) $(, $after)?)
            }
            Operand::Memory(at, _) => Instruction::$with($($before,)+ in_arena(at) $(, $after)?),
            Operand::Constant(_) => unreachable!("a constant is put in a register first"),
        };
        $machine.add(instruction)
    }};
}

impl Vector<'_> {
    fn add(&mut self, instruction: Result<Instruction, IcedError>) {
        encode(self.assembler, instruction);
    }

    fn gate(&mut self, code: Code, to: u8, first: u8, second: Operand) {
        let [to, first] = [to, first].map(|at| self.width.register(at));
        with_operand!(self, with3(code, to, first; [second]));
    }

    /// `to` is the first input as well.
    fn ternary(&mut self, table: u8, to: u8, second: u8, third: Operand) {
        let code = Code::EVEX_Vpternlogd_zmm_k1z_zmm_zmmm512b32_imm8;
        let [to, second] = [to, second].map(|at| self.width.register(at));
        with_operand!(self, with4(code, to, second; [third], u32::from(table)));
    }

    /// Sets the zero flag if the register has no bit set.
    fn test(&mut self, mask: u8) {
        let (mask, lanes) = (self.width.register(mask), Register::K1);
        if self.width == Width::Avx2 {
            self.add(Instruction::with2(Code::VEX_Vptest_ymm_ymmm256, mask, mask));
        } else {
            let code = Code::EVEX_Vptestmd_kr_k1_zmm_zmmm512b32;
            self.add(Instruction::with3(code, lanes, mask, mask));
            self.add(Instruction::with2(Code::VEX_Kortestw_kr_kr, lanes, lanes));
        }
    }
}

impl Moves for Vector<'_> {
    fn registers(&self) -> &'static [u8] {
        const ALL: &[u8] = &[
            31, 30, 29, 28, 27, 26, 25, 24, 23, 22, 21, 20, 19, 18, 17, 16, 15, 14, 13, 12, 11, 10,
            9, 8, 7, 6, 5, 4, 3, 2, 1, 0,
        ];
        self.width.pick(&ALL[16..], ALL)
    }

    fn bytes(&self) -> u8 {
        self.width.bytes()
    }

    fn load(&mut self, to: u8, from: Operand) {
        let same = Operand::Register(to);
        match (from, self.width) {
            (Operand::Constant(0), width) => self.gate(width.gate(Op::Xor), to, to, same),
            (Operand::Constant(_), Width::Avx2) => {
                self.gate(Code::VEX_Vpcmpeqd_ymm_ymm_ymmm256, to, to, same);
            }
            (Operand::Constant(_), Width::Avx512) => self.ternary(u8::MAX, to, to, same),
            (_, width) => {
                let code = width.pick(
                    Code::VEX_Vmovaps_ymm_ymmm256,
                    Code::EVEX_Vmovaps_zmm_k1z_zmmm512,
                );
                with_operand!(self, with2(code, width.register(to); [from]));
            }
        }
    }

    fn spill(&mut self, at: i32, from: u8) {
        let code = self.width.pick(
            Code::VEX_Vmovaps_ymmm256_ymm,
            Code::EVEX_Vmovaps_zmmm512_k1z_zmm,
        );
        self.add(Instruction::with2(
            code,
            in_arena(at),
            self.width.register(from),
        ));
    }
}

impl Assembly {
    /// A constant is all zeros or all ones, and an `If` asks whether any bit of its value is set.
    pub fn add_vector(&mut self, mut function: Function, width: Width) -> Entry {
        assert!(width.is_available());
        if width == Width::Avx512 {
            ternary::merge_gates(&mut function);
        }
        let entry = self.begin(&function);
        self.alignment = self.alignment.max(width.bytes().into());
        emit!(&mut self.assembler; push rbx; push r12; push r13; mov rbx, rdi; mov r12, rsi; mov r13, rdx);
        let machine = Vector {
            assembler: &mut self.assembler,
            width,
        };
        let (mut emitter, mut landings) = (Allocator::new(&function, machine), Vec::new());
        for &value in &function.order {
            let instruction = function.instructions[value as usize];
            let [a, b, ..] = instruction.arguments;
            match instruction.op {
                Op::If(_) => {
                    let mask = emitter.in_register(a);
                    emitter.release(value);
                    emitter.branch(value);
                    emitter.machine.test(mask);
                    let landing = emitter.machine.assembler.new_dynamic_label();
                    emit!(emitter.machine.assembler; jz =>landing);
                    landings.push(landing);
                    continue;
                }
                Op::End => {
                    emitter.join();
                    let landing = landings.pop().expect("every `If` has its `End`");
                    emit!(emitter.machine.assembler; =>landing);
                }
                Op::Call(number) => {
                    emitter.vacate();
                    emit!(emitter.machine.assembler; vzeroupper; mov rdi, r12; mov esi, number as i32; call r13);
                }
                Op::Store(place) => {
                    let from = emitter.in_register(a);
                    emitter.machine.spill(place.offset as i32, from);
                }
                Op::Pin => {}
                Op::Ternary(_) => emitter.ternary(&function, value, instruction),
                op => emitter.gate(value, op, a, b),
            }
            emitter.release(value);
        }
        self.below = self.below.max(emitter.spilled_bytes);
        emit!(&mut self.assembler; pop r13; pop r12; pop rbx; ret);
        entry
    }
}

impl Allocator<'_, Vector<'_>> {
    /// An instruction's last operand may stay in memory. That suits the highest of these ranks: one
    /// that is in no register, and is not needed again soon.
    fn rank(&mut self, value: Value) -> (bool, u32) {
        let is_stored = matches!(self.operand(value), Operand::Memory(..));
        (is_stored, self.next_gap(value))
    }

    fn last_operand(&mut self, value: Value) -> Operand {
        match self.operand(value) {
            Operand::Constant(_) => Operand::Register(self.in_register(value)),
            operand => operand,
        }
    }

    fn gate(&mut self, result: Value, op: Op, mut a: Value, mut b: Value) {
        if self.rank(b) < self.rank(a) && op != Op::AndNot {
            (a, b) = (b, a);
        }
        let (first, second) = (self.in_register(a), self.last_operand(b));
        let to = match [a, b].into_iter().find(|&value| self.is_expendable(value)) {
            Some(spent) => self.copy(result, spent),
            None => self.define(result),
        };
        let code = self.machine.width.gate(op);
        self.machine.gate(code, to, first, second);
    }

    fn ternary(&mut self, function: &Function, result: Value, gate: code::Instruction) {
        let (mut inputs, count) = (gate.arguments, gate.reads().count());
        inputs[..count].sort_by_cached_key(|&value| self.rank(value));
        // The result replaces the first input, so that is best one whose register is spent.
        if let Some(spent) = (0..count).find(|&at| self.is_expendable(inputs[at])) {
            inputs[..=spent].rotate_right(1);
        } else if count == 3 && self.rank(inputs[1]).0 {
            inputs.swap(0, 1);
        }
        // A gate of fewer inputs ignores the middle one.
        let inputs = [inputs[0], inputs[count / 3], inputs[count - 1]];
        let third = self.last_operand(inputs[2]);
        let second = (count == 3).then(|| self.in_register(inputs[1]));
        let to = self.copy(result, inputs[0]);
        let table = ternary::table(function, gate, None, &inputs);
        self.machine.ternary(table, to, second.unwrap_or(to), third);
    }
}
