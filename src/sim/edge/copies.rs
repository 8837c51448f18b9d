//! Copies cheap nodes into the branches that use them.
//!
//! A node that several branches share is computed before them all, whether or not any is taken, and
//! its value must be kept until they come. For a field of an instruction word, or a comparison with a
//! constant, a copy in each branch costs less.

use super::graph::{Graph, Id, Node};
use super::guards::{Branching, ROOT, Regions, Store};

/// The most branches that get a copy of one node.
const MOST_COPIES: usize = 24;

/// One operand of a node or of a store.
#[derive(Clone, Copy)]
struct Use {
    region: usize,
    stage: usize,
    /// The cost of the chain of copied nodes that it belongs to.
    copied: usize,
    /// Its place in the list of the copies that serve the uses.
    slot: usize,
}

#[derive(Default)]
struct Uses {
    of_nodes: Vec<Vec<Use>>,
    servers: Vec<usize>,
}

impl Uses {
    fn add(&mut self, id: Id, region: usize, stage: usize, copied: usize) {
        self.of_nodes[id].push(Use {
            region,
            stage,
            copied,
            slot: self.servers.len(),
        });
        self.servers.push(0);
    }
}

/// A graph with only what the stores need, and the same stores. A chain of copies costs at most `most`.
pub(in crate::sim) fn with_copies(
    graph: &Graph,
    stores: &[Store],
    branching: &Branching,
    most: usize,
) -> (Graph, Vec<Store>) {
    let (mut regions, mut uses) = (Regions::new(0), Uses::default());
    uses.of_nodes.resize(graph.size(), Vec::new());
    for store in stores {
        let mut region = ROOT;
        for &guard in &store.path {
            uses.add(guard.0, region, 0, 0);
            region = regions.within(region, guard, 0);
        }
        uses.add(store.value, region, 0, 0);
    }
    // Each copy's original and the slot of its first operand, readers first.
    let mut copies = Vec::new();
    for id in (0..graph.size()).rev() {
        let (node, users) = (graph.node(id), std::mem::take(&mut uses.of_nodes[id]));
        let chain = users.iter().map(|user| user.copied).max().unwrap_or(0);
        let chain = chain + (branching.cost)(graph, id);
        let groups = grouped(&regions, users, chain <= most);
        let is_copied = groups.len() > 1;
        for (region, users) in groups {
            let stage = users.iter().map(|user| user.stage).max().unwrap_or(0);
            let stage = stage + usize::from(matches!(node, Node::Select(..)));
            (users.iter()).for_each(|user| uses.servers[user.slot] = copies.len());
            copies.push((id, uses.servers.len()));
            for (at, operand) in node.operands().into_iter().enumerate() {
                let used_in = regions.of_operand(node, at, region, stage);
                uses.add(operand, used_in, stage, if is_copied { chain } else { 0 });
            }
        }
    }

    let renamed = |slot: usize| copies.len() - 1 - uses.servers[slot];
    let mut copied = Graph::default();
    for &(id, first) in copies.iter().rev() {
        let node = graph.node(id).with_operands(|at| renamed(first + at));
        copied.add_twin(node, graph.width(id));
    }
    let mut slots = 0..;
    let stores = stores.iter().cloned().map(|mut store| {
        let guards = store.path.iter_mut().map(|guard| &mut guard.0);
        for (id, slot) in guards.chain([&mut store.value]).zip(&mut slots) {
            *id = renamed(slot);
        }
        store
    });
    (copied, stores.collect())
}

/// Sorts a node's uses into those that can share a copy, and gives the region of each copy.
fn grouped(regions: &Regions, mut users: Vec<Use>, may_copy: bool) -> Vec<(usize, Vec<Use>)> {
    let mut groups: Vec<(usize, Vec<Use>)> = Vec::new();
    if may_copy {
        // A region is made after those round it.
        users.sort_unstable_by_key(|user| user.region);
        for &user in &users {
            let holds = |outer| regions.common(outer, user.region) == outer;
            match groups.iter().position(|group| holds(group.0)) {
                Some(at) => groups[at].1.push(user),
                None if groups.len() < MOST_COPIES => groups.push((user.region, vec![user])),
                None => return grouped(regions, users, false),
            }
        }
    } else {
        let all = users.iter().map(|user| user.region);
        let region = all.reduce(|one, other| regions.common(one, other));
        groups.extend(region.map(|region| (region, users)));
    }
    groups
}
