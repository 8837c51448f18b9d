//! Steers the inputs towards crossings that random values would leave idle.
//!
//! A SAT solver looks for a *script*: input values, edge by edge, that make a crossing's source change
//! soon after reset. For `if (write && address == 12'h0c4) mode <= data;` that is one row, with `write`,
//! `address` and one bit of `data`. It knows nothing of any bus, so a checksum or a serial protocol is
//! just more logic. Half of the trials play such scripts, with random values in the bits that they leave
//! open. Scripts only choose inputs, so a wrong one wastes a trial and can never make a finding.

mod aim;
mod player;
mod search;
mod solver;
mod unrolling;

use super::survey::{Holder, Node, Survey};
use crate::flows::check::Rig;
use crate::netlist::structure::{Flavor, InputId};
use aim::Aim;
use std::collections::BTreeSet;

/// `crossings` has the source bits of each. With `takes`, scripts also make the readers of qualified data take it.
pub(super) fn steer(survey: &Survey, rig: &Rig, crossings: &[&[Node]], takes: bool) {
    let assumed = inputs_of_assumptions(survey);
    let edge = |(input, port): (usize, &super::ports::InputPort)| match port.pieces[..] {
        [(_, _, edge)]
            if port.is_free
                && !rig.is_driven(InputId(input))
                && !assumed.contains(&Holder::Input(InputId(input))) =>
        {
            edge
        }
        _ => None,
    };
    let edges: Vec<_> = survey.ports.inputs.iter().enumerate().map(edge).collect();
    if edges.iter().all(Option::is_none) {
        return;
    }
    let crossings = crossings.iter().filter(|bits| !bits.is_empty());
    let mut aims: Vec<Aim> = crossings.map(|bits| Aim::Change(bits)).collect();
    let mut changes = BTreeSet::from_iter(search::scripts(survey, &edges, &mut aims, 0));
    // A checksum fixes every bit of the data, so a word that needed a script needs another to tear.
    for aim in &mut aims {
        if let Aim::Change(bits @ [_, _, ..]) = *aim {
            *aim = Aim::Tear(bits);
        }
    }
    changes.extend(search::scripts(survey, &edges, &mut aims, 1));
    let mut aims = if takes {
        Aim::takes(survey)
    } else {
        Vec::new()
    };
    let takes = BTreeSet::from_iter(search::scripts(survey, &edges, &mut aims, 2));
    player::play(survey, rig, [&changes, &(&takes - &changes)]);
}

/// What the assumptions read. The stimulus searches for values of those inputs, and must have the last word.
fn inputs_of_assumptions(survey: &Survey) -> BTreeSet<Holder> {
    let (graph, statements) = (&survey.graph, survey.structure.statements.iter());
    let assumptions = statements.filter(|statement| statement.flavor == Flavor::Assume);
    let nets = assumptions.flat_map(|assumption| [assumption.enabled, assumption.holds]);
    let bits = graph.support(
        nets.map(|net| graph.gates.bit(net, 0).node()),
        usize::MAX,
        |_| false,
    );
    bits.into_iter()
        .flatten()
        .map(|bit| graph.bit(bit).holder)
        .collect()
}
