//! Collects x86-64 functions, and calls them.
//!
//! Calling new machine code is unsafe by nature. Each function touches only bytes that its
//! instructions name, those are counted here, and every call checks that the arena has them all.
#![allow(unsafe_code)]

use super::code::{Function, Op};
use dynasmrt::mmap::MutableBuffer;
use dynasmrt::x64::X64Relocation;
use dynasmrt::{AssemblyOffset, DynasmApi, ExecutableBuffer, VecAssembler};
use iced_x86::{Encoder, IcedError, Instruction};

pub(super) type Assembler = VecAssembler<X64Relocation>;

macro_rules! emit {
    ($assembler:expr; $($code:tt)*) => {{
        let assembler: &mut Assembler = $assembler;
        dynasmrt::dynasm!(assembler; .arch x64; $($code)*)
    }};
}

pub(super) use emit;

/// Adds an instruction that dynasm lacks, or would make longer than it need be.
pub(super) fn encode(assembler: &mut Assembler, instruction: Result<Instruction, IcedError>) {
    let mut encoder = Encoder::new(64);
    (instruction.and_then(|instruction| encoder.encode(&instruction, 0)))
        .expect("the operands suit the instruction");
    assembler.extend(encoder.take_buffer());
}

/// Serves the call with this number, given the arena.
type Server<'s> = &'s mut dyn FnMut(u32, &mut [u8]);

/// Where a function starts.
#[derive(Debug, Clone, Copy)]
pub(in crate::sim) struct Entry(AssemblyOffset);

pub(in crate::sim) struct Assembly {
    pub(super) assembler: Assembler,
    /// The bytes that the functions touch below the arena, and in it.
    pub(super) below: usize,
    above: usize,
    /// The size of the widest vector, on which the arena must be aligned.
    pub(super) alignment: usize,
}

impl Assembly {
    pub fn new() -> Self {
        Self {
            assembler: Assembler::new(0),
            below: 0,
            above: 0,
            alignment: 1,
        }
    }

    /// Starts a function.
    pub(super) fn begin(&mut self, function: &Function) -> Entry {
        for instruction in &function.instructions {
            let (place, beyond) = match instruction.op {
                Op::Load(place) | Op::Store(place) => (place, 0),
                Op::Fetch {
                    first,
                    stride,
                    address_bits,
                } => (first, ((1 << address_bits) - 1) * stride as usize),
                _ => continue,
            };
            self.above = self
                .above
                .max(place.offset as usize + beyond + usize::from(place.bytes));
        }
        Entry(self.assembler.offset())
    }

    /// `None` if the system does not let a program make code.
    pub fn finish(self) -> Option<Executable> {
        assert!(
            i32::try_from(self.above.max(self.below)).is_ok(),
            "offsets are 32 bits"
        );
        let code = self.assembler.finalize().expect("every label is defined");
        let mut buffer = MutableBuffer::new(code.len().max(1)).ok()?;
        buffer.set_len(code.len());
        buffer.copy_from_slice(&code);
        let buffer = buffer.make_exec().ok()?;
        Some(Executable {
            start: buffer.as_ptr().expose_provenance(),
            _buffer: buffer,
            below: self.below.next_multiple_of(64),
            above: self.above,
            alignment: self.alignment,
        })
    }
}

pub(in crate::sim) struct Executable {
    /// It keeps the code, whose address follows.
    _buffer: ExecutableBuffer,
    start: usize,
    below: usize,
    above: usize,
    alignment: usize,
}

impl Executable {
    /// The bytes that must come before the arena.
    pub fn spill_bytes(&self) -> usize {
        self.below
    }

    #[inline(always)]
    fn address(&self, Entry(AssemblyOffset(offset)): Entry) -> *const u8 {
        std::ptr::with_exposed_provenance(self.start + offset)
    }

    /// Runs a one-word function. `memory` is the spill bytes and then the arena.
    #[inline]
    pub fn run(&self, entry: Entry, memory: &mut [u8]) {
        assert!(memory.len() >= self.below + self.above);
        // SAFETY: the function follows this convention and stays within `memory`.
        unsafe {
            let function: extern "sysv64" fn(*mut u8) = std::mem::transmute(self.address(entry));
            function(memory.as_mut_ptr().add(self.below));
        }
    }

    /// Runs a function on vectors. `memory` is the spill bytes and then the arena.
    #[inline(always)]
    pub fn run_vector(&self, entry: Entry, memory: &mut [u8], serve: Server) {
        struct Host<'s>(*mut [u8], Server<'s>);

        extern "sysv64" fn call(Host(arena, serve): &mut Host, number: u32) {
            // SAFETY: the function that called keeps nothing of the arena in registers, and waits.
            serve(number, unsafe { &mut **arena });
        }

        assert!(memory.len() >= self.below + self.above);
        assert!(memory.as_ptr().addr() & (self.alignment - 1) == 0);
        // SAFETY: as for `run`, and `add_vector` made sure that the CPU has the instructions.
        unsafe {
            let function: extern "sysv64" fn(
                *mut u8,
                &mut Host,
                extern "sysv64" fn(&mut Host, u32),
            ) = std::mem::transmute(self.address(entry));
            let arena = std::ptr::slice_from_raw_parts_mut(
                memory.as_mut_ptr().add(self.below),
                memory.len() - self.below,
            );
            function(arena.cast(), &mut Host(arena, serve), call);
        }
    }
}
