//! Drops unused operations, and gives each remaining value a plane.

use super::code::{CONSTANTS, Code, Kind, Slot};
use super::ssa::{Ssa, Value};

/// What some results, and the operations that have an effect, depend on.
pub(super) struct Needed<'s> {
    ssa: &'s Ssa,
    /// The last step that reads each value; the results are read after them all.
    last_use: Vec<Option<usize>>,
    /// Last first.
    steps: Vec<usize>,
}

/// Code with no commits yet.
pub(super) struct Allocated {
    pub code: Code,
    /// Of each value.
    slots: Vec<Slot>,
}

impl Allocated {
    pub fn slot(&self, value: Value) -> Slot {
        self.slots[value.0 as usize]
    }
}

impl<'s> Needed<'s> {
    pub fn new(ssa: &'s Ssa, results: impl IntoIterator<Item = Value>) -> Self {
        let (mut last_use, mut steps) = (vec![None; ssa.value_count()], Vec::new());
        for result in results {
            last_use[result.0 as usize] = Some(usize::MAX);
        }
        for (index, step) in ssa.steps.iter().enumerate().rev() {
            let read = |output: u32| last_use[output as usize].is_some();
            if step.kind.has_effect() || step.outputs.clone().any(read) {
                steps.push(index);
                for input in &step.inputs {
                    last_use[input.0 as usize].get_or_insert(index);
                }
            }
        }
        Self {
            ssa,
            last_use,
            steps,
        }
    }

    /// The stored planes that are read.
    pub fn stored(&self) -> impl Iterator<Item = Slot> {
        let read = |(value, _): &(Value, Slot)| self.last_use[value.0 as usize].is_some();
        self.ssa.stored_values().filter(read).map(|(_, slot)| slot)
    }

    /// Stored planes lie where `moved` puts them, below `scratch`, where the temporaries start.
    pub fn allocate(self, scratch: Slot, moved: impl Fn(Slot) -> Slot) -> Allocated {
        let Self {
            ssa,
            mut last_use,
            steps,
        } = self;
        let mut slots: Vec<Slot> = (0..CONSTANTS).collect();
        slots.resize(ssa.value_count(), 0);
        for (value, slot) in ssa.stored_values() {
            slots[value.0 as usize] = moved(slot);
        }
        let (mut code, mut free, mut end) = (Code::default(), Vec::new(), scratch);
        for index in steps.into_iter().rev() {
            let step = &ssa.steps[index];
            // Outputs never share a plane with inputs, which a list operation reads as it goes.
            for output in step.outputs.clone() {
                slots[output as usize] = free.pop().unwrap_or(end);
                end = end.max(slots[output as usize] + 1);
            }
            let inputs: Vec<Slot> = step
                .inputs
                .iter()
                .map(|input| slots[input.0 as usize])
                .collect();
            push(
                &mut code,
                step.kind,
                &inputs,
                &slots[step.outputs.start as usize..step.outputs.end as usize],
            );
            let unread = step
                .outputs
                .clone()
                .filter(|&output| last_use[output as usize].is_none());
            free.extend(unread.map(|output| slots[output as usize]));
            for input in step.inputs.iter().map(|input| input.0 as usize) {
                if last_use[input].take_if(|last| *last == index).is_some()
                    && slots[input] >= scratch
                {
                    free.push(slots[input]);
                }
            }
        }
        code.slots_end = slots.iter().fold(end, |end, slot| end.max(slot + 1));
        Allocated { code, slots }
    }
}

fn push(code: &mut Code, mut kind: Kind, inputs: &[Slot], outputs: &[Slot]) {
    let mut slots = [0; 4];
    if let Kind::Noise { salt } = &mut kind {
        // With their salts among the operands, neighbours make one run.
        slots = [outputs[0], outputs[1], std::mem::take(salt), 0];
        code.uses_noise = true;
    } else if kind.takes_lists() {
        slots[0] = code.lists.len() as Slot;
        slots[1] = slots[0] + inputs.len() as Slot;
        slots[2] = slots[1] + outputs.len() as Slot;
        code.lists.extend(inputs.iter().chain(outputs));
    } else {
        slots[0] = outputs[0];
        slots[1..=inputs.len()].copy_from_slice(inputs);
    }
    code.operands.push(slots);
    match code.runs.last_mut() {
        Some((last, count)) if *last == kind => *count += 1,
        _ => code.runs.push((kind, 1)),
    }
}
