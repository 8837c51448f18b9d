//! Cuts a domain into parts that share no logic and do not read each other, so that each can sleep
//! while the others work. A datapath often rests while the handshake beside it toggles.

use crate::netlist::{Net, Op};
use crate::sim::design::{ClockedDesign, Element};
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;
use std::cmp::Reverse;
use std::collections::BTreeSet;

/// A part with fewer bits would save less than its branch costs.
const FEWEST_BITS: usize = 3;
const MOST_PARTS: usize = 16;

#[derive(Default)]
pub(super) struct Part {
    /// Places in the domain's lists, in order.
    pub samples: Vec<usize>,
    pub probes: Vec<usize>,
    /// What it reads of the inputs and of other domains.
    pub reads: BTreeSet<Element>,
    /// One part has all of the domain's random stimulus.
    pub has_stimulus: bool,
}

pub(super) fn parts(design: &ClockedDesign, index: usize) -> Vec<Part> {
    let (logic, domain) = (design.logic(), &design.domains[index]);
    // The members of the sets are the cone's nets, the samples, the probes and the stimulus.
    let first_sample = domain.cone.len();
    let first_probe = first_sample + domain.samples.len();
    let stimulus = first_probe + domain.probes.len();
    let (mut sets, mut reads) = (UnionFind::<usize>::new(stimulus + 1), Vec::new());
    let mut own = FxHashMap::default();
    for (member, sample) in (first_sample..).zip(&domain.samples) {
        let first = own.entry(sample.destination.element()).or_insert(member);
        sets.union(*first, member);
    }
    let mut uses = Vec::from_iter((first_sample..).zip(domain.samples.iter().map(|at| at.net)));
    uses.extend((first_probe..).zip(domain.probes.iter().map(|&at| logic.probes[at].net)));
    for (member, &net) in domain.cone.iter().enumerate() {
        let op = logic.op(net);
        uses.extend(op.operands().into_iter().map(|operand| (member, operand)));
        if matches!(op, Op::Random { .. }) {
            sets.union(member, stimulus);
        }
    }
    for (user, net) in uses {
        let element = design.element(net);
        if let Some(element) = element {
            match own.get(&element) {
                Some(&sample) => _ = sets.union(user, sample),
                None => reads.push((user, element)),
            }
        }
        if !is_leaf(design, net) {
            let member = domain.cone.binary_search(&net);
            sets.union(user, member.expect("a cone holds its operands"));
        }
    }

    let mut bits = vec![0; stimulus + 1];
    for (member, sample) in (first_sample..).zip(&domain.samples) {
        bits[sets.find_mut(member)] += logic.width(sample.net);
    }
    let mut large = Vec::from_iter((0..bits.len()).filter(|&set| bits[set] >= FEWEST_BITS));
    large.sort_by_key(|&set| Reverse(bits[set]));
    large.truncate(MOST_PARTS - 1);
    let mut parts = Vec::from_iter((0..=large.len()).map(|_| Part::default()));
    let mut part_of = |member| {
        let set = sets.find_mut(member);
        large.iter().take_while(|&&other| other != set).count()
    };
    (0..domain.samples.len()).for_each(|at| parts[part_of(first_sample + at)].samples.push(at));
    (0..domain.probes.len()).for_each(|at| parts[part_of(first_probe + at)].probes.push(at));
    for (user, element) in reads {
        parts[part_of(user)].reads.insert(element);
    }
    parts[part_of(stimulus)].has_stimulus = true;
    parts.retain(|part| part.samples.len() + part.probes.len() > 0);
    parts
}

/// Whether a net costs nothing, so that parts may share it.
fn is_leaf(design: &ClockedDesign, net: Net) -> bool {
    matches!(
        design.logic().op(net),
        Op::Constant(_) | Op::Input(_) | Op::Register(_)
    )
}
