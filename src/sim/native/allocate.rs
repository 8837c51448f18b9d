//! Gives values registers while code is emitted, in one pass.
//!
//! When no register is free, the value whose next use is furthest off gives its own up. Spilled values
//! lie below the arena, at negative offsets, so their number need not be known beforehand.
//!
//! Every register is spilled before a branch, in case it is lost behind it. A second pass over the same
//! function makes the same choices, and so can leave out the spills that the first never read.

use super::code::{Function, Op, Value};

/// Where a value can be read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Operand {
    Register(u8),
    /// The offset from the arena, and the size.
    Memory(i32, u8),
    Constant(u64),
}

/// The moves of one kind of register. They must leave the flags alone.
pub(super) trait Moves {
    fn registers(&self) -> &'static [u8];
    fn bytes(&self) -> u8;
    fn load(&mut self, register: u8, from: Operand);
    fn spill(&mut self, offset: i32, register: u8);
}

/// The slots within so many bytes of the arena take shorter instructions.
const NEAR_BYTES: i32 = 128;
/// They are for values that die within so many instructions.
const BRIEF_LIFE: u32 = 100;

/// What each register holds, by its number.
type Contents = [Option<Value>; 32];

pub(super) struct Allocator<'f, M> {
    pub machine: M,
    function: &'f Function,
    /// For each value, the positions of its coming uses, the nearest last.
    uses: Vec<Vec<u32>>,
    slots: Vec<Option<i32>>,
    /// The far slots that are free, and the near ones. Only a second pass has near ones.
    free_slots: [Vec<i32>; 2],
    /// For each value, whether it has been read from its slot; and whether it may be.
    pub was_reloaded: Vec<bool>,
    may_be_reloaded: Vec<bool>,
    /// The position of the last instruction that read anything.
    position: u32,
    /// The bytes below the arena that are in use.
    pub spilled_bytes: usize,
    contents: Contents,
    /// For each value, the register that it was last given.
    given: Vec<u8>,
    /// The registers that the present instruction needs.
    pinned: u32,
    /// Each `If` that has not ended, and the contents there.
    at_branches: Vec<(Value, Contents)>,
}

impl<'f, M: Moves> Allocator<'f, M> {
    pub fn new(function: &'f Function, machine: M) -> Self {
        let mut uses = vec![Vec::new(); function.instructions.len()];
        for (position, &value) in function.order.iter().enumerate().rev() {
            for read in function.instructions[value as usize].reads() {
                uses[read as usize].push(position as u32);
            }
        }
        Self {
            machine,
            function,
            slots: vec![None; uses.len()],
            given: vec![0; uses.len()],
            was_reloaded: vec![false; uses.len()],
            may_be_reloaded: vec![true; uses.len()],
            uses,
            free_slots: Default::default(),
            position: 0,
            spilled_bytes: NEAR_BYTES as usize,
            contents: [None; 32],
            pinned: 0,
            at_branches: Vec::new(),
        }
    }

    /// For a second pass, given the first's `was_reloaded`.
    pub fn again(function: &'f Function, machine: M, was_reloaded: Vec<bool>) -> Self {
        let near = (-NEAR_BYTES..0).step_by(machine.bytes().into());
        Self {
            free_slots: [Vec::new(), near.collect()],
            may_be_reloaded: was_reloaded,
            ..Self::new(function, machine)
        }
    }

    fn register_of(&self, value: Value) -> Option<u8> {
        let register = self.given[value as usize];
        (self.contents[usize::from(register)] == Some(value)).then_some(register)
    }

    fn give(&mut self, register: u8, value: Value) {
        self.contents[usize::from(register)] = Some(value);
        self.given[value as usize] = register;
    }

    /// Where a value is when it is in no register.
    fn home(&self, value: Value) -> Option<Operand> {
        match self.function.instructions[value as usize].op {
            Op::Constant(constant) => Some(Operand::Constant(constant)),
            Op::Load(place) => Some(Operand::Memory(place.offset as i32, place.bytes)),
            _ => Some(Operand::Memory(
                self.slots[value as usize]?,
                self.machine.bytes(),
            )),
        }
    }

    /// Wherever the value is now. It stays there for this instruction.
    pub fn operand(&mut self, value: Value) -> Operand {
        let register = self.register_of(value);
        self.was_reloaded[value as usize] |= register.is_none();
        self.pinned |= register.map_or(0, |register| 1 << register);
        (register.map(Operand::Register).or(self.home(value))).expect("a live value is somewhere")
    }

    pub fn in_register(&mut self, value: Value) -> u8 {
        match self.operand(value) {
            Operand::Register(register) => register,
            home => {
                let register = self.define(value);
                self.machine.load(register, home);
                register
            }
        }
    }

    /// Whether the value is in a register that this instruction may overwrite.
    pub fn is_expendable(&self, value: Value) -> bool {
        self.uses[value as usize].len() == 1 && self.register_of(value).is_some()
    }

    /// How many instructions after this one the value is used again.
    pub fn next_gap(&self, value: Value) -> u32 {
        match self.uses[value as usize][..] {
            [.., next, now] => next - now,
            _ => u32::MAX,
        }
    }

    /// A register for `result`, which starts as a copy of `source`.
    pub fn copy(&mut self, result: Value, source: Value) -> u8 {
        match self.operand(source) {
            Operand::Register(register) if self.is_expendable(source) => {
                self.give(register, result);
                register
            }
            from => {
                let register = self.define(result);
                self.machine.load(register, from);
                register
            }
        }
    }

    /// A register for `value`, other than those that this instruction needs.
    pub fn define(&mut self, value: Value) -> u8 {
        let usable = self
            .machine
            .registers()
            .iter()
            .filter(|&&register| self.pinned >> register & 1 == 0);
        let next_use = |&&register: &&u8| {
            let held = self.contents[usize::from(register)];
            held.and_then(|held| self.uses[held as usize].last())
                .map_or(u32::MAX, |&next| next)
        };
        let is_free = |&&register: &&u8| self.contents[usize::from(register)].is_none();
        let register = *(usable.clone().rfind(is_free))
            .or_else(|| usable.max_by_key(next_use))
            .expect("an instruction needs few registers");
        self.save(register);
        self.give(register, value);
        self.pinned |= 1 << register;
        register
    }

    /// Ends an instruction's need for its arguments, and frees those that nothing else reads.
    pub fn release(&mut self, instruction: Value) {
        for read in self.function.instructions[instruction as usize].reads() {
            self.position = self.uses[read as usize].pop().expect("this use");
            if self.uses[read as usize].is_empty() {
                if let Some(slot) = self.slots[read as usize].take() {
                    self.free_slots[usize::from(slot >= -NEAR_BYTES)].push(slot);
                }
                if let Some(register) = self.register_of(read) {
                    self.contents[usize::from(register)] = None;
                }
            }
        }
        self.pinned = 0;
    }

    /// Copies a register's value to memory, unless it is there already.
    fn save(&mut self, register: u8) {
        if let Some(value) = self.contents[usize::from(register)]
            && self.home(value).is_none()
            && self.may_be_reloaded[value as usize]
        {
            let last_use = self.uses[value as usize].first();
            let is_brief = last_use.is_some_and(|&last| last < self.position + BRIEF_LIFE);
            let [far, near] = &mut self.free_slots;
            let free = near.pop_if(|_| is_brief).or_else(|| far.pop());
            let slot = free.unwrap_or_else(|| {
                self.spilled_bytes += usize::from(self.machine.bytes());
                -(self.spilled_bytes as i32)
            });
            self.slots[value as usize] = Some(slot);
            self.machine.spill(slot, register);
        }
    }

    fn save_all(&mut self) {
        self.machine
            .registers()
            .iter()
            .for_each(|&register| self.save(register));
    }

    /// Comes before a branch. A spill behind the branch would not happen when it is skipped.
    pub fn branch(&mut self, at: Value) {
        self.save_all();
        self.at_branches.push((at, self.contents));
    }

    /// Comes before the place where the branch lands. What both ways agree on stays, and so does what
    /// was computed behind the branch, which may be rubbish if it is skipped.
    pub fn join(&mut self) {
        let (at, skipping) = self.at_branches.pop().expect("every `End` has its `If`");
        let is_inner =
            |value: Value| value > at && !self.function.instructions[value as usize].op.is_leaf();
        for (held, other) in self.contents.iter_mut().zip(skipping) {
            *held = held.filter(|&held| Some(held) == other || is_inner(held));
        }
    }

    /// Comes before a call, which overwrites every register.
    pub fn vacate(&mut self) {
        self.save_all();
        self.contents = [None; 32];
    }
}
