//! Lists the values that an edge of one part must compute, and the conditions that they are needed under.

use super::calls::WritePort;
use super::lower::Context;
use super::parts::Part;
use crate::sim::design::{Destination, Element};
use crate::sim::edge::{Cell, Edge, Form, Id, Store, Trees};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// A narrower register holds its value by a multiplexer, which costs less than an enable of its own.
const NARROWEST_ENABLED: usize = 4;

/// One domain's edge.
pub(super) struct Logic {
    domain: usize,
    pub edge: Edge,
    trees: Trees,
    /// Two stores for each of the edge's tears.
    tears: Vec<Store>,
}

#[derive(Default)]
pub(super) struct Stores {
    pub list: Vec<Store>,
    /// The cell of each register's enable. Its store comes before that of the register's data.
    pub enables: FxHashMap<usize, Cell>,
    pub writes: Vec<WritePort>,
    pub probes: Vec<usize>,
    /// The crossings that can be torn.
    pub crossings: Vec<usize>,
}

impl Logic {
    pub fn new(domain: usize, mut edge: Edge) -> Self {
        Self {
            domain,
            trees: edge.trees(Form::Masked),
            tears: edge.tearing(Form::Masked),
            edge,
        }
    }

    pub fn stores(&mut self, context: &mut Context, part: &Part) -> Stores {
        let (design, mut stores) = (context.design, Stores::default());
        let domain = &design.domains[self.domain];
        let mut wakeful = match part.has_stimulus {
            true => self.trees.rebuilt(self.edge.wakeful),
            false => self.edge.graph.constant(0u8, 1),
        };
        // An edge that does not see a change for sure leaves it to the next.
        for source in BTreeSet::from_iter(part.reads.iter().filter_map(|&at| design.source(at))) {
            for cell in [Cell::Tied(source), Cell::Recent(source)] {
                let unsure = self.edge.graph.stored(cell, 1);
                wakeful = self.edge.graph.or(wakeful, unsure);
            }
        }
        stores.list.push(Store::new(Cell::Wakeful, wakeful, &[]));
        let mut enables = FxHashMap::default();
        for &at in &part.samples {
            let sample = domain.samples[at];
            match sample.destination {
                Destination::Register(register) => {
                    self.load(register, self.edge.samples[at], &mut enables, &mut stores);
                }
                Destination::Write { field: 0, .. } => self.write(context, at, &mut stores),
                Destination::Write { .. } => {}
            }
            let tears = &self.edge.tears;
            let find = |index| tears.binary_search_by_key(&index, |it| it.crossing).ok();
            if let Some(at) = sample.crossing.and_then(|crossing| find(crossing.index)) {
                stores.list.extend_from_slice(&self.tears[2 * at..][..2]);
                stores.crossings.push(tears[at].crossing);
            }
        }
        for &at in &part.probes {
            let (probe, set) = (domain.probes[at], self.trees.rebuilt(self.edge.probes[at]));
            stores.list.push(Store::new(Cell::Probe(probe), set, &[]));
            stores.probes.push(probe);
        }
        stores
    }

    /// Splits a register's next value into an enable and data. The commit is masked anyway, so holding
    /// costs nothing, and data that no lane enables is skipped.
    fn load(
        &mut self,
        register: usize,
        next: Id,
        enables: &mut FxHashMap<Id, Cell>,
        stores: &mut Stores,
    ) {
        let (graph, trees) = (&mut self.edge.graph, &self.trees);
        let (width, mut arms) = (graph.width(next), trees.arms(graph, next));
        let held = graph.stored(Cell::Value(Element::Register(register)), width);
        let holds = arms.iter().position(|arm| arm.value == held);
        let (enable, data) = match holds.filter(|_| width >= NARROWEST_ENABLED && arms.len() > 1) {
            Some(at) => {
                arms.remove(at);
                let enable = graph.taken(arms.iter().flat_map(|arm| &arm.paths));
                (enable, graph.merged(&arms))
            }
            None => (graph.constant(1u8, 1), trees.rebuilt(next)),
        };
        let cell = *enables.entry(enable).or_insert_with(|| {
            stores
                .list
                .push(Store::new(Cell::Private(register), enable, &[]));
            Cell::Private(register)
        });
        stores.enables.insert(register, cell);
        let path = [(enable, true)];
        let path = &path[usize::from(graph.level(enable) == Some(true))..];
        let cell = Cell::Sample(Destination::Register(register));
        stores.list.push(Store::new(cell, data, path));
    }

    /// The write port whose fields start at this sample.
    fn write(&mut self, context: &mut Context, first: usize, stores: &mut Stores) {
        let graph = &mut self.edge.graph;
        let samples = &context.design.domains[self.domain].samples[first..];
        let Destination::Write { memory, port, .. } = samples[0].destination else {
            unreachable!("the sample is a write port's")
        };
        let mut ids = [0, 1, 2].map(|at| self.trees.rebuilt(self.edge.samples[first + at]));
        let cells = [0, 1, 2].map(|at| Cell::Sample(samples[at].destination));
        let mut path = Vec::new();
        // Tearing can set an enable that is ideally clear.
        if samples[2].crossing.is_none() {
            ids[2] = graph.as_repeated(ids[2]).unwrap_or(ids[2]);
            path.push((graph.any(ids[2]), true));
        }
        stores.list.extend(
            [0, 1, 2].map(|at| Store::new(cells[at], ids[at], if at < 2 { &path } else { &[] })),
        );
        let fields = [0, 1, 2].map(|at| {
            let first = context.place(cells[at]).start;
            first..first + graph.width(ids[at])
        });
        let [written, flips] = [
            Cell::Written(memory, port),
            Cell::Flips(Element::Memory(memory), port),
        ]
        .map(|cell| context.offsets.find(cell));
        stores.writes.push(WritePort {
            memory,
            fields,
            log: written.zip(flips),
        });
    }
}
