//! The order in which values settle: each pass through each node is one visit.

use super::{Network, Source, TreePass};
use crate::netlist::{ClockId, Timing, Visit};
use petgraph::graph::DiGraph;

/// Something that a visit reads.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct VisitInput {
    /// The first link that reads it; `None` for the node's own down pass.
    pub link: Option<String>,
    /// The node and pass; `None` for the operands.
    pub from: Option<(usize, TreePass)>,
    /// Data synchronizer stages on the way.
    pub stages: usize,
}

/// A network with its clocks chosen.
pub(super) struct Clocked<'n> {
    pub network: &'n Network,
    pub clocks: &'n [usize],
    pub sync_stages: usize,
}

impl Clocked<'_> {
    /// Operands belong to no node's clock, so they always cross.
    pub fn stages(&self, reader: usize, source: Source) -> usize {
        let local = source
            .node()
            .is_some_and(|node| self.clocks[node] == self.clocks[reader]);
        if local { 0 } else { self.sync_stages }
    }

    /// What this visit reads, each source once.
    pub fn reads(&self, index: usize, pass: TreePass) -> Vec<VisitInput> {
        let node = &self.network.nodes[index];
        let mut reads: Vec<VisitInput> = Vec::new();
        for (link, &source) in node.rule.links().zip(&node.sources) {
            let from = match source {
                Source::Operand { .. } => None,
                Source::Register { node, name, .. } => {
                    Some((node, self.network.nodes[node].rule.pass(name)))
                }
            };
            if node.rule.pass(&link.name) == pass && reads.iter().all(|read| read.from != from) {
                let stages = self.stages(index, source);
                reads.push(VisitInput {
                    link: Some(link.name.clone()),
                    from,
                    stages,
                });
            }
        }
        // A leaf turns the wave round. Above it, the children already come after the down pass.
        if reads.is_empty() && pass == TreePass::Up && node.rule.passes().contains(&TreePass::Down)
        {
            reads.push(VisitInput {
                link: None,
                from: Some((index, TreePass::Down)),
                stages: 0,
            });
        }
        reads
    }

    pub fn timing(&self) -> Timing {
        let slot = |(node, pass): (usize, TreePass)| 2 * node + pass as usize;
        let mut reads: Vec<Option<Vec<VisitInput>>> = vec![None; 2 * self.network.nodes.len()];
        let mut graph = DiGraph::<(), ()>::new();
        let vertices: Vec<_> = reads.iter().map(|_| graph.add_node(())).collect();
        for (index, node) in self.network.nodes.iter().enumerate() {
            for &pass in node.rule.passes() {
                let here = slot((index, pass));
                for from in reads[here]
                    .insert(self.reads(index, pass))
                    .iter()
                    .filter_map(|r| r.from)
                {
                    graph.add_edge(vertices[slot(from)], vertices[here], ());
                }
            }
        }
        let order = petgraph::algo::toposort(&graph, None).expect("visits never form a cycle");
        let mut position = vec![0; reads.len()];
        let mut timing = Timing::default();
        for here in order.into_iter().map(|vertex| vertex.index()) {
            let Some(reads) = &reads[here] else { continue };
            let earlier =
                |read: &VisitInput| (read.from.map(|from| position[slot(from)]), read.stages);
            let reads = reads.iter().map(earlier).collect();
            position[here] = timing.visits.len();
            timing.visits.push(Visit {
                clock: ClockId(self.clocks[here / 2]),
                reads,
            });
        }
        timing
    }
}
