//! Orders steps so that each comes soon after those that it reads.

use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::DfsPostOrder;

/// The numbers from 0 up, each after those that it reads. `starts` lists them all.
pub(super) fn depth_first<R: Iterator<Item = usize>>(
    starts: impl ExactSizeIterator<Item = usize>,
    reads: impl Fn(usize) -> R,
) -> Vec<usize> {
    let mut graph = DiGraph::<(), ()>::new();
    let vertices: Vec<NodeIndex> = (0..starts.len()).map(|_| graph.add_node(())).collect();
    for (reader, &vertex) in vertices.iter().enumerate() {
        graph.extend_with_edges(reads(reader).map(|source| (vertex, vertices[source])));
    }
    let (mut walk, mut order) = (DfsPostOrder::empty(&graph), Vec::new());
    for start in starts {
        walk.move_to(vertices[start]);
        order.extend(std::iter::from_fn(|| walk.next(&graph)).map(NodeIndex::index));
    }
    order
}
