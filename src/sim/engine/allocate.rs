//! Drops unused operations, gives each remaining value a plane, and orders the commits.

use super::lower::Load;
use super::program::{Code, Commit, Kind, Slot};
use super::ssa::{Known, Origin, Ssa, Value};
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;

/// Temporaries start at slot `scratch`, and the slots in `held` never change. Also
/// returns the first slot that is not used.
pub(super) fn allocate(
    mut ssa: Ssa,
    loads: Vec<Load>,
    scratch: Slot,
    held: &Range<Slot>,
) -> (Code, Slot) {
    let loads = order_loads(&mut ssa, loads);
    // The last step that reads each value; the commits come after them all.
    let mut last_use: Vec<Option<usize>> = vec![None; ssa.value_count()];
    loads
        .iter()
        .for_each(|load| last_use[load.1.0 as usize] = Some(usize::MAX));
    let mut live = Vec::new();
    for (index, step) in ssa.steps.iter().enumerate().rev() {
        if step.kind.has_effect()
            || step
                .outputs
                .clone()
                .any(|output| last_use[output as usize].is_some())
        {
            live.push((index, step));
            for input in &step.inputs {
                last_use[input.0 as usize].get_or_insert(index);
            }
        }
    }

    let stored = |value| {
        if let Origin::Stored(slot) = ssa.origin(Value(value)) {
            slot
        } else {
            0
        }
    };
    let mut slots: Vec<Slot> = (0..ssa.value_count() as u32).map(stored).collect();
    let (mut code, mut free, mut end) = (Code::default(), Vec::new(), scratch);
    for (index, step) in live.into_iter().rev() {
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
            if last_use[input].take_if(|last| *last == index).is_some() && slots[input] >= scratch {
                free.push(slots[input]);
            }
        }
    }
    for &(state, next, log) in &loads {
        let [state, next] = [state, next].map(|value| slots[value.0 as usize]);
        code.commits.push(Commit { state, next });
        code.logs
            .extend(log.map(|log| (Commit { state, next }, log)));
    }
    pair_shifts(&mut code);
    code.shifts.sort_by_key(|shift| !held.contains(&shift[2]));
    code.held_shifts = code
        .shifts
        .partition_point(|shift| held.contains(&shift[2]));
    let logs = code.logs.iter().map(|log| log.1);
    code.slots_end = logs.chain(slots).max().map_or(0, |last| last + 1);
    (code, end)
}

fn push(code: &mut Code, kind: Kind, inputs: &[Slot], outputs: &[Slot]) {
    let mut slots = [0; 4];
    if kind.takes_lists() {
        slots[0] = code.lists.len() as Slot;
        slots[1] = slots[0] + inputs.len() as Slot;
        slots[2] = slots[1] + outputs.len() as Slot;
        code.lists.extend(inputs.iter().chain(outputs));
    } else {
        slots[0] = outputs[0];
        slots[1..=inputs.len()].copy_from_slice(inputs);
    }
    code.uses_noise |= matches!(kind, Kind::Noise { .. });
    code.operands.push(slots);
    match code.runs.last_mut() {
        Some((last, count)) if *last == kind => *count += 1,
        _ => code.runs.push((kind, 1)),
    }
}

/// Moves each two commits that make up the start of a shift register into `shifts`.
fn pair_shifts(code: &mut Code) {
    let states: FxHashSet<Slot> = code.commits.iter().map(|commit| commit.state).collect();
    let fed_from_outside = code
        .commits
        .iter()
        .filter(|commit| !states.contains(&commit.next));
    let mut firsts: FxHashMap<Slot, Slot> = fed_from_outside
        .map(|commit| (commit.state, commit.next))
        .collect();
    let mut paired = FxHashSet::default();
    for second in &code.commits {
        if let Some(next) = firsts.remove(&second.next) {
            code.shifts.push([second.state, second.next, next]);
            paired.extend([second.state, second.next]);
        }
    }
    code.commits
        .retain(|commit| !paired.contains(&commit.state));
}

/// A register that copies another must load first. A ring of them goes through temporaries.
fn order_loads(ssa: &mut Ssa, loads: Vec<Load>) -> Vec<Load> {
    let position: FxHashMap<Value, usize> = loads
        .iter()
        .enumerate()
        .map(|(at, load)| (load.0, at))
        .collect();
    let copied = |at: usize| {
        position
            .get(&loads[at].1)
            .copied()
            .filter(|&source| source != at)
    };
    let mut waiting_readers = vec![0usize; loads.len()];
    (0..loads.len())
        .filter_map(copied)
        .for_each(|source| waiting_readers[source] += 1);
    let mut ready: Vec<usize> = (0..loads.len())
        .filter(|&at| waiting_readers[at] == 0)
        .collect();
    let mut ordered = Vec::with_capacity(loads.len());
    while let Some(&at) = ready.get(ordered.len()) {
        ordered.push(loads[at]);
        if let Some(source) = copied(at) {
            waiting_readers[source] -= 1;
            ready.extend((waiting_readers[source] == 0).then_some(source));
        }
    }
    for (&(state, next, flips), _) in loads
        .iter()
        .zip(waiting_readers)
        .filter(|(_, readers)| *readers > 0)
    {
        ordered.push((
            state,
            ssa.single(Kind::Or, &[next, next], Known::Bits(255)),
            flips,
        ));
    }
    ordered
}
