//! Groups one-bit synchronizers into words.
//!
//! Two belong to one word if they run between the same two clock edges, and either read one variable
//! or start in one variable. So `meta <= {high, low}` is a word, and so is a pointer whose bits each
//! have a synchronizer module of their own.

use super::chain::Chains;
use super::crossings::Synchronizer;
use super::gates::Node;
use super::graph::{Graph, Pin};
use petgraph::unionfind::UnionFind;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

/// Gates after a lane, past which it is taken to meet the others.
const MOST_GATES: usize = 64;

/// Synchronizers that each read one bit, with no logic that can glitch.
#[derive(Debug, Clone, Default)]
pub(in crate::flows::cdc) struct Word {
    pub lanes: Vec<Synchronizer>,
    /// `None` if the lanes meet.
    pub separate_ends: Option<Ends>,
}

/// What each lane of a word has of its own.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::flows::cdc) enum Ends {
    Outputs,
    /// A flop that remembers it, as an interrupt's pending bit does.
    StickyFlags,
}

impl Word {
    pub fn origins(&self) -> impl Iterator<Item = Node> {
        self.lanes.iter().filter_map(|lane| lane.origin)
    }

    pub fn first_stages(&self) -> impl Iterator<Item = Node> {
        self.lanes.iter().map(|lane| lane.stages[0])
    }

    pub fn origin(&self) -> Node {
        self.origins().next().expect("a word has a lane")
    }

    pub fn first_stage(&self) -> Node {
        self.lanes[0].stages[0]
    }

    /// The first stages of the shortest lanes and of the others, if the two kinds meet. The receiver then
    /// joins bits of different ages.
    pub fn uneven_lanes(&self, graph: &Graph) -> Option<[Vec<Node>; 2]> {
        let depth = |lane: &Synchronizer| lane.stages.len() - usize::from(lane.captured);
        let least = self.lanes.iter().map(depth).min()?;
        let (short, long): (Vec<_>, Vec<_>) =
            self.lanes.iter().partition(|lane| depth(lane) == least);
        long.first()?;
        let ends = |lanes: &[&Synchronizer]| -> FxHashSet<_> {
            let reached = lanes
                .iter()
                .filter_map(|lane| graph.fan_out(lane.stages[depth(lane) - 1], 4 * MOST_GATES));
            let sinks = reached.flat_map(|(_, sinks)| sinks);
            sinks
                .map(|sink| (sink.holder, (sink.pin != Pin::Other).then_some(sink.index)))
                .collect()
        };
        let first_stages =
            |lanes: Vec<&Synchronizer>| lanes.iter().map(|lane| lane.stages[0]).collect();
        (!ends(&short).is_disjoint(&ends(&long))).then(|| [short, long].map(first_stages))
    }

    /// Whether it carries more than one bit.
    pub fn is_wide(&self) -> bool {
        self.origins().any(|origin| origin != self.origin())
    }
}

pub(super) fn gather(chains: Chains, synchronizers: &[Synchronizer]) -> Vec<Word> {
    let graph = chains.graph;
    let lanes = || {
        (synchronizers.iter().enumerate()).filter_map(|(index, lane)| Some((index, lane.origin?)))
    };
    let (mut words, mut first) = (UnionFind::new(synchronizers.len()), FxHashMap::default());
    for (index, origin) in lanes() {
        let (from, to) = (graph.bit(origin), graph.bit(synchronizers[index].stages[0]));
        let clocks = (graph.domain(origin), from.trigger, to.trigger);
        for variable in [from.variable, to.variable] {
            words.union(index, *first.entry((clocks, variable)).or_insert(index));
        }
    }
    let mut gathered: BTreeMap<usize, Word> = BTreeMap::new();
    for (index, _) in lanes() {
        let word = gathered.entry(words.find(index)).or_default();
        word.lanes.push(synchronizers[index].clone());
    }
    let mut words: Vec<Word> = gathered.into_values().collect();
    words
        .iter_mut()
        .for_each(|word| word.separate_ends = separate_ends(chains, word));
    words
}

/// `None` if two lanes reach one flop, memory or output, or if a short search cannot tell. The search
/// ends at sticky flags. Those often share an enable, so one counts only for the lanes that can change it.
fn separate_ends(chains: Chains, word: &Word) -> Option<Ends> {
    if !word.is_wide() {
        return None;
    }
    let graph = chains.graph;
    let (mut flops, mut outputs, mut flagged) = (FxHashMap::default(), FxHashMap::default(), 0);
    let mut ignores_some = false;
    for (lane, first) in word.first_stages().enumerate() {
        let (mut pending, limit, mut has_flag) = (vec![first], flops.len() + MOST_GATES, false);
        while let Some(flop) = pending.pop() {
            let reached = graph
                .fan_out(flop, MOST_GATES)
                .filter(|_| flops.len() < limit);
            for sink in reached?.1 {
                let owner = match sink.pin {
                    Pin::Other => *outputs.entry(sink.variable).or_insert(lane),
                    Pin::Data(bit) if chains.is_flip_flop(bit) && chains.ignores(bit, flop) => {
                        ignores_some = true;
                        continue;
                    }
                    Pin::Data(bit) | Pin::Force(bit) => *flops.entry(bit).or_insert_with(|| {
                        match chains.is_flip_flop(bit) && chains.accumulates(bit, flop) {
                            true => has_flag = true,
                            false => pending.push(bit),
                        }
                        lane
                    }),
                };
                if owner != lane {
                    return None;
                }
            }
        }
        flagged += usize::from(has_flag);
    }
    // Random cases can miss what a wide comparison depends on, but then its lanes have no flags.
    match flagged == word.lanes.len() {
        true => Some(Ends::StickyFlags),
        false => (flagged == 0 && !ignores_some && !outputs.is_empty()).then_some(Ends::Outputs),
    }
}

/// Whether a bit's variable has other bits. A flop's or a port's bits are neighbouring nodes.
pub(super) fn is_in_word(graph: &Graph, bit: Node) -> bool {
    let neighbours = [bit - 1, bit + 1]
        .into_iter()
        .filter(|node| graph.bits().contains(node));
    neighbours
        .into_iter()
        .any(|node| graph.bit(node).variable == graph.bit(bit).variable)
}
