//! Orders a graph's nodes, and puts those that are needed only under a condition behind a branch.
//!
//! A *region* is the code that runs under a path of conditions. Each node goes to the innermost region
//! that holds all of its uses, where an arm of a multiplexer counts as used under that multiplexer's
//! condition. For `x = c ? a * b + 1 : 0` and `y = c ? a * b : d`, the steps are
//!
//! ```text
//! if c { p = a * b; q = p + 1 }  x = c ? q : 0  y = c ? p : d
//! ```
//!
//! A skipped arm holds rubbish, which its multiplexer does not choose. Two multiplexers share a region
//! only if they are at the same *stage*, the most multiplexers on any way from them to a store. Then
//! neither reads the other, so the region can come before both.

use super::cells::Cell;
use super::graph::{Graph, Id, Node};
use super::trees::Path;
use rustc_hash::FxHashMap;

/// Multiplexers that are nested deeper get no region, which bounds the time spent climbing.
const DEEPEST: usize = 40;
pub(super) const ROOT: usize = 0;

/// Puts a value in a cell, if a path is taken. Stores with shorter paths come first.
#[derive(Clone)]
pub(in crate::sim) struct Store {
    pub cell: Cell,
    pub value: Id,
    pub path: Path,
}

impl Store {
    pub fn new(cell: Cell, value: Id, path: &[(Id, bool)]) -> Self {
        let path = path.to_vec();
        Self { cell, value, path }
    }
}

#[derive(Debug, Clone, Copy)]
pub(in crate::sim) enum Step {
    Node(Id),
    Store(Cell, Id),
    /// Skips to the matching `End` unless the condition has this value.
    If(Id, bool),
    End,
}

/// When an engine gains from a branch.
pub(in crate::sim) struct Branching {
    pub cost: fn(&Graph, Id) -> usize,
    /// The cost of each bit that is stored.
    pub stored_bit: usize,
    /// The least cost that is worth skipping.
    pub worth: usize,
    /// Whether a store does harm off its path. If not, the path only says when it is needed.
    pub stores_are_exact: bool,
}

#[derive(Default)]
struct Region {
    parent: usize,
    depth: usize,
    guard: (Id, bool),
    /// Of the nodes in it and in the regions within it.
    cost: usize,
    has_stores: bool,
}

/// Something that a region holds directly.
#[derive(Clone, Copy)]
enum Item {
    Node(Id),
    Store(usize),
    Region(usize),
}

pub(super) struct Regions {
    list: Vec<Region>,
    by_guard: FxHashMap<(usize, (Id, bool), usize), usize>,
    /// The region of each node that is needed, and of each store.
    of_nodes: Vec<Option<usize>>,
    of_stores: Vec<usize>,
}

pub(in crate::sim) fn schedule(
    graph: &Graph,
    stores: &[Store],
    branching: &Branching,
) -> Vec<Step> {
    let mut regions = Regions::new(graph.size());
    regions.place(graph, stores, branching);
    let kept = regions.dissolve(branching);
    Order::new(graph, stores, &regions, &kept).steps(stores, &regions)
}

impl Regions {
    pub fn new(nodes: usize) -> Self {
        Self {
            list: vec![Region::default()],
            by_guard: FxHashMap::default(),
            of_nodes: vec![None; nodes],
            of_stores: Vec::new(),
        }
    }

    pub fn within(&mut self, parent: usize, guard: (Id, bool), stage: usize) -> usize {
        *self
            .by_guard
            .entry((parent, guard, stage))
            .or_insert_with(|| {
                let depth = self.list[parent].depth + 1;
                self.list.push(Region {
                    parent,
                    depth,
                    guard,
                    ..Region::default()
                });
                self.list.len() - 1
            })
    }

    /// Where a node of `region` uses one of its operands.
    pub fn of_operand(&mut self, node: &Node, at: usize, region: usize, stage: usize) -> usize {
        match *node {
            Node::Select(condition, ..) if at > 0 && self.list[region].depth < DEEPEST => {
                self.within(region, (condition, at == 1), stage)
            }
            _ => region,
        }
    }

    /// The innermost region that holds both.
    pub fn common(&self, mut region: usize, mut other: usize) -> usize {
        while region != other {
            // A region is made after its parent.
            let inner = if region > other {
                &mut region
            } else {
                &mut other
            };
            *inner = self.list[*inner].parent;
        }
        region
    }

    fn note_use(&mut self, id: Id, region: usize) {
        self.of_nodes[id] = Some(self.common(region, self.of_nodes[id].unwrap_or(region)));
    }

    fn place(&mut self, graph: &Graph, stores: &[Store], branching: &Branching) {
        for store in stores {
            let mut region = ROOT;
            for &guard in &store.path {
                self.note_use(guard.0, region);
                region = self.within(region, guard, 0);
                self.list[region].has_stores = true;
            }
            self.note_use(store.value, region);
            self.list[region].cost += branching.stored_bit * graph.width(store.value);
            self.of_stores.push(region);
        }
        let mut stages = vec![0; graph.size()];
        for id in (0..graph.size()).rev() {
            let Some(region) = self.of_nodes[id] else {
                continue;
            };
            self.list[region].cost += (branching.cost)(graph, id);
            let node = graph.node(id);
            let stage = stages[id] + usize::from(matches!(node, Node::Select(..)));
            for (at, operand) in node.operands().into_iter().enumerate() {
                let used_in = self.of_operand(node, at, region, stage);
                self.note_use(operand, used_in);
                stages[operand] = stages[operand].max(stage);
            }
        }
    }

    /// Merges each region that is not worth its branch into its parent. Returns those that are left.
    fn dissolve(&mut self, branching: &Branching) -> Vec<usize> {
        for at in (1..self.list.len()).rev() {
            let Region { parent, cost, .. } = self.list[at];
            self.list[parent].cost += cost;
        }
        let mut homes = vec![ROOT];
        for (at, region) in self.list.iter().enumerate().skip(1) {
            let needed = region.has_stores && branching.stores_are_exact;
            homes.push(if needed || region.cost >= branching.worth {
                at
            } else {
                homes[region.parent]
            });
        }
        for region in self
            .of_nodes
            .iter_mut()
            .flatten()
            .chain(&mut self.of_stores)
        {
            *region = homes[*region];
        }
        Vec::from_iter((1..homes.len()).filter(|&at| homes[at] == at))
    }
}

/// What must come before what, among the items of each region.
struct Order {
    nodes: usize,
    stores: usize,
    /// By `index`, the items of the same region that an item needs.
    needs: Vec<Vec<Item>>,
    /// For each region, the items that it is there for.
    goals: Vec<Vec<Item>>,
}

impl Order {
    fn new(graph: &Graph, stores: &[Store], regions: &Regions, kept: &[usize]) -> Self {
        let mut order = Self {
            nodes: graph.size(),
            stores: stores.len(),
            needs: vec![Vec::new(); graph.size() + stores.len() + regions.list.len()],
            goals: vec![Vec::new(); regions.list.len()],
        };
        for (at, (store, &region)) in stores.iter().zip(&regions.of_stores).enumerate() {
            order.goals[region].push(Item::Store(at));
            order.require(regions, Item::Store(at), region, store.value);
        }
        for &at in kept {
            let Region {
                parent,
                guard,
                has_stores,
                ..
            } = regions.list[at];
            order.goals[parent].extend(has_stores.then_some(Item::Region(at)));
            order.require(regions, Item::Region(at), parent, guard.0);
        }
        for (id, region) in regions.of_nodes.iter().enumerate() {
            if let Some(region) = *region {
                for operand in graph.node(id).operands() {
                    order.require(regions, Item::Node(id), region, operand);
                }
            }
        }
        order
    }

    fn index(&self, item: Item) -> usize {
        match item {
            Item::Node(id) => id,
            Item::Store(at) => self.nodes + at,
            Item::Region(at) => self.nodes + self.stores + at,
        }
    }

    /// Notes that `user`, an item of `region`, reads `operand`.
    fn require(&mut self, regions: &Regions, mut user: Item, mut region: usize, operand: Id) {
        let (home, mut needed) = (
            regions.of_nodes[operand].unwrap_or(ROOT),
            Item::Node(operand),
        );
        if home > region {
            self.goals[home].push(needed);
            needed = Item::Region(home);
        }
        while home < region {
            (user, region) = (Item::Region(region), regions.list[region].parent);
        }
        let index = self.index(user);
        self.needs[index].push(needed);
    }

    /// Depth first, so that a value is made shortly before its first use.
    fn steps(&self, stores: &[Store], regions: &Regions) -> Vec<Step> {
        enum Task {
            Visit(Item),
            Emit(Item),
            End,
        }
        fn visits(items: &[Item]) -> impl Iterator<Item = Task> {
            items.iter().rev().map(|&item| Task::Visit(item))
        }
        let (mut steps, mut seen) = (Vec::new(), vec![false; self.needs.len()]);
        let mut tasks = Vec::from_iter(visits(&self.goals[ROOT]));
        while let Some(task) = tasks.pop() {
            match task {
                Task::Visit(item) => {
                    if !std::mem::replace(&mut seen[self.index(item)], true) {
                        tasks.push(Task::Emit(item));
                        tasks.extend(visits(&self.needs[self.index(item)]));
                    }
                }
                Task::Emit(Item::Node(id)) => steps.push(Step::Node(id)),
                Task::Emit(Item::Store(at)) => {
                    steps.push(Step::Store(stores[at].cell, stores[at].value))
                }
                Task::Emit(Item::Region(at)) => {
                    let (condition, level) = regions.list[at].guard;
                    steps.push(Step::If(condition, level));
                    tasks.push(Task::End);
                    tasks.extend(visits(&self.goals[at]));
                }
                Task::End => steps.push(Step::End),
            }
        }
        steps
    }
}
