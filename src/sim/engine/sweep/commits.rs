//! Orders the loads of a domain's registers, so that each is read before it is overwritten.

use crate::sim::engine::allocate::Needed;
use crate::sim::engine::code::{Code, Commit, Kind, Slot};
use crate::sim::engine::lower::Load;
use crate::sim::engine::ssa::{Known, Ssa, Value};
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;

/// Temporaries start at slot `scratch`, above all state, and the slots in `held` never change.
/// `exported` says of each register whether another domain reads it.
pub(super) fn with_commits(
    mut ssa: Ssa,
    loads: Vec<Load>,
    scratch: Slot,
    held: &Range<Slot>,
    exported: &[bool],
) -> Code {
    let loads = order_loads(&mut ssa, loads);
    let allocated =
        Needed::new(&ssa, loads.iter().map(|load| load.next)).allocate(scratch, |slot| slot);
    let commit = |load: &Load| Commit {
        state: allocated.slot(load.state),
        next: allocated.slot(load.next),
    };
    let mut code = Code {
        commits: loads.iter().map(commit).collect(),
        exports: (loads.iter().filter(|load| exported[load.register]))
            .map(|load| (commit(load), load.log))
            .collect(),
        ..allocated.code
    };
    pair_shifts(&mut code);
    code.shifts.sort_by_key(|shift| !held.contains(&shift[2]));
    code.held_shifts = code
        .shifts
        .partition_point(|shift| held.contains(&shift[2]));
    code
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
        .map(|(at, load)| (load.state, at))
        .collect();
    let copied = |at: usize| {
        position
            .get(&loads[at].next)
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
    for (load, _) in (loads.iter().zip(waiting_readers)).filter(|(_, readers)| *readers > 0) {
        let next = ssa.single(Kind::Or, &[load.next; 2], Known::Bits(255));
        ordered.push(Load { next, ..*load });
    }
    ordered
}
