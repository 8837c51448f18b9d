//! Compiles each domain of a design to the code for one of its edges.

use super::commits::with_commits;
use crate::netlist::Trigger;
use crate::sim::design::{Design, Element};
use crate::sim::engine::code::{Code, Slot, Watch};
use crate::sim::engine::layout::Layout;
use crate::sim::engine::lower::Lowering;
use crate::sim::engine::tables::Tables;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::DfsPostOrder;
use rustc_hash::FxHashSet;
use std::ops::Range;

#[derive(Debug, Clone)]
pub(super) struct Unit {
    pub trigger: Trigger,
    /// The code for when no watched change matters in any lane, and for when one does.
    pub calm: Code,
    pub careful: Code,
    pub watches: Vec<Watch>,
    /// The domains that it reads or is read by. At equal times the higher-numbered goes first.
    pub neighbours: Vec<usize>,
    pub readers: Vec<usize>,
    /// Whether some reader watches it for late changes, and for ties.
    pub watched_late: bool,
    pub watched_tied: bool,
}

pub(in crate::sim::engine) struct Program {
    pub(super) units: Vec<Unit>,
    /// In the order in which they are visited.
    pub(super) loops: Vec<Range<usize>>,
    pub(super) layout: Layout,
    pub(super) tables: Tables,
    /// The layout's planes, then those for masks and temporaries.
    pub(super) planes: usize,
    pub(super) probes: usize,
    clocks: usize,
}

/// Tiles of loops that read each other and fit in the cache together, each in the order of memory.
fn visiting_order(design: &Design) -> Vec<Range<usize>> {
    const TILE: usize = 256;
    let mut reads = DiGraph::<(), ()>::new();
    design.loops.iter().for_each(|_| _ = reads.add_node(()));
    for (reader, members) in design.loops.iter().enumerate() {
        for &source in design.domains[members.clone()]
            .iter()
            .flat_map(|domain| &domain.sources)
        {
            let source = design
                .loops
                .partition_point(|members| members.end <= source);
            reads.add_edge(NodeIndex::new(reader), NodeIndex::new(source), ());
        }
    }
    let (mut walk, mut order) = (DfsPostOrder::empty(&reads), Vec::new());
    for last in reads.node_indices().rev() {
        walk.move_to(last);
        while let Some(next) = walk.next(&reads) {
            order.push(design.loops[next.index()].clone());
        }
    }
    for tile in order.chunks_mut(TILE) {
        tile.sort_unstable_by_key(|members| members.start);
    }
    order
}

impl Program {
    /// `None` if the design is better left to the plain evaluator.
    pub fn compile(design: &Design, tearing: bool, inputs_change: bool) -> Option<Self> {
        let mut watched = FxHashSet::default();
        let (mut watches, first_free) = find_watches(design, tearing, inputs_change, &mut watched);
        let layout = Layout::new(design, |element| watched.contains(&element))?;
        for watch in watches.iter_mut().flatten() {
            let slots = watch.recent.iter_mut().chain(&mut watch.tied);
            slots.for_each(|slot| *slot += layout.planes as Slot);
        }
        let mut program = Self {
            units: Vec::new(),
            loops: visiting_order(design),
            planes: layout.planes + first_free as usize,
            layout,
            tables: Tables::default(),
            probes: design.logic().probes.len(),
            clocks: design.logic().clock_count(),
        };
        program.compile_units(design, watches, inputs_change);
        Some(program)
    }

    /// Roughly the memory that one lane needs.
    pub fn bytes_per_lane(&self) -> usize {
        let temporaries = self.planes - self.layout.planes;
        self.layout.bytes_per_lane() + temporaries + 40 * self.clocks.max(self.units.len())
    }

    fn compile_units(&mut self, design: &Design, watches: Vec<Vec<Watch>>, inputs_change: bool) {
        let held = match (self.layout.inputs.first(), self.layout.inputs.last()) {
            (Some(first), Some(last)) if !inputs_change => {
                first.slot..last.slot + last.width.div_ceil(8) as Slot
            }
            _ => 0..0,
        };
        let scratch = self.planes as Slot;
        for (index, watches) in watches.into_iter().enumerate() {
            let mut compile = |watches: &[Watch]| {
                let lowering =
                    Lowering::new(design, &self.layout, &mut self.tables, index, watches);
                let (ssa, loads) = lowering.whole_domain();
                let code = with_commits(ssa, loads, scratch, &held);
                self.planes = self.planes.max(code.slots_end as usize);
                code
            };
            let calm = compile(&[]);
            let careful = if watches.is_empty() {
                Code::default()
            } else {
                compile(&watches)
            };
            self.units.push(Unit {
                trigger: design.domains[index].trigger,
                calm,
                careful,
                watches,
                neighbours: design.domains[index].sources.clone(),
                readers: Vec::new(),
                watched_late: false,
                watched_tied: false,
            });
        }
        for (reader, domain) in design.domains.iter().enumerate() {
            for &source in &domain.sources {
                let unit = &mut self.units[source];
                unit.readers.push(reader);
                if design.domains[source]
                    .sources
                    .binary_search(&reader)
                    .is_err()
                {
                    unit.neighbours.push(reader);
                }
            }
            for watch in self.units[reader].watches.clone() {
                if let Some(source) = self.units.get_mut(watch.source) {
                    source.watched_late |= watch.recent.is_some();
                    source.watched_tied |= watch.tied.is_some();
                }
            }
        }
    }
}

/// Each domain's watches, with slots counted from 0, and the number of slots that any needs.
fn find_watches(
    design: &Design,
    tearing: bool,
    inputs_change: bool,
    watched: &mut FxHashSet<Element>,
) -> (Vec<Vec<Watch>>, Slot) {
    let (inputs, mut most_slots) = (design.domains.len(), 0);
    let watches = design.domains.iter().enumerate().map(|(reader, domain)| {
        let mut needs: std::collections::BTreeMap<usize, (bool, bool)> = Default::default();
        for element in domain.cone.iter().filter_map(|&net| design.element(net)) {
            let Some(source) = design.source(element) else {
                continue;
            };
            let late = tearing
                && design.can_tear(element, domain.trigger)
                && (source != inputs || inputs_change);
            let tied = source != inputs && source > reader;
            if late || tied {
                watched.insert(element);
                let need = needs.entry(source).or_default();
                *need = (need.0 | late, tied);
            }
        }
        most_slots = most_slots.max(2 * needs.len() as Slot);
        let watch = |(at, (source, (late, tied))): (Slot, (usize, (bool, bool)))| Watch {
            source,
            recent: late.then_some(2 * at),
            tied: tied.then_some(2 * at + 1),
        };
        (0..).zip(needs).map(watch).collect()
    });
    (watches.collect(), most_slots)
}
