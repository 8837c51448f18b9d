//! Loads a domain's registers with their next values, in the lanes whose turn it is.

use crate::sim::engine::code::{Code, Slot};
use crate::sim::engine::lanes::Lanes;
use crate::sim::engine::planes::Planes;

/// Logs the flips that readers may have to undo, so it comes before `load`. Returns `changed`, made
/// other than 0 in the lanes where other domains would see a change.
#[inline(always)]
pub(super) fn export<L: Lanes>(planes: &mut [L], code: &Code, firing: L, mut changed: L) -> L {
    let planes = &mut Planes::new(planes, code);
    for &(commit, log) in &code.exports {
        let flips = planes[commit.state].xor(planes[commit.next]);
        changed = changed.or(flips);
        if let Some(log) = log {
            planes[log] = firing.select(flips, planes[log]);
        }
    }
    changed
}

/// Returns `changed`, made other than 0 in the lanes whose registers change, or would on their turn.
/// `filled` is set once the held shifts hold their inputs in every lane, and from then on they are
/// skipped.
#[inline(always)]
pub(super) fn load<L: Lanes>(
    planes: &mut [L],
    code: &Code,
    firing: L,
    mut changed: L,
    filled: &mut bool,
) -> L {
    let planes = &mut Planes::new(planes, code);
    for commit in &code.commits {
        let next = planes[commit.next];
        changed = planes[commit.state].load(next, firing, changed);
    }
    let (held, others) = code.shifts.split_at(code.held_shifts);
    if !held.is_empty() && !*filled {
        let filling = shift(planes, held, firing, L::zero());
        *filled = !filling.any();
        changed = changed.or(filling);
    }
    shift(planes, others, firing, changed)
}

#[inline(always)]
fn shift<L: Lanes>(planes: &mut Planes<L>, shifts: &[[Slot; 3]], firing: L, mut changed: L) -> L {
    for &[second, first, next] in shifts {
        let mut shifted = planes[first];
        changed = planes[second].load(shifted, firing, changed);
        changed = shifted.load(planes[next], firing, changed);
        planes[first] = shifted;
    }
    changed
}
