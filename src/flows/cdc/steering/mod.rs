//! Steers the inputs towards crossings that random values would leave idle.
//!
//! A SAT solver looks for a *script*: input values, edge by edge, that make a crossing's source change
//! soon after reset. For `if (write && address == 12'h0c4) mode <= data;` that is one row, with `write`,
//! `address` and one bit of `data`. It knows nothing of any bus, so a checksum or a serial protocol is
//! just more logic. Half of the trials play such scripts, with random values in the bits that they leave
//! open. Scripts only choose inputs, so a wrong one wastes a trial and can never make a finding.

mod player;
mod search;
mod solver;
mod unrolling;

use super::survey::{Node, Survey};
use crate::flows::check::Rig;
use crate::netlist::structure::{Flavor, InputId};
use std::collections::BTreeSet;

/// `crossings` has the source bits of each.
pub(super) fn steer(survey: &Survey, rig: &Rig, crossings: &[&[Node]]) {
    // The stimulus already searches for values that meet the assumptions, and must have the last word.
    let mut statements = survey.structure.statements.iter();
    if statements.any(|statement| statement.flavor == Flavor::Assume) {
        return;
    }
    let edge = |(input, port): (usize, &super::ports::InputPort)| match port.pieces[..] {
        [(_, _, edge)] if port.is_free && !rig.is_driven(InputId(input)) => edge,
        _ => None,
    };
    let edges: Vec<_> = survey.ports.inputs.iter().enumerate().map(edge).collect();
    if edges.iter().all(Option::is_none) {
        return;
    }
    let mut goals: Vec<&[Node]> = crossings.to_vec();
    goals.retain(|bits| !bits.is_empty());
    let mut scripts = BTreeSet::new();
    // A checksum fixes every bit of the data, and a word can tear only if several of them change.
    for several in [false, true] {
        let found = search::scripts(survey, &edges, &mut goals, several);
        scripts.extend(found);
    }
    player::play(survey, rig, &scripts);
}
