//! Which nodes share a clock.

use super::Network;
use crate::base::error::{Error, Result};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;
use std::fmt;
use std::str::FromStr;

/// How the nodes of a circuit share clocks.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Clocks {
    /// Every node has its own.
    #[default]
    PerNode,
    /// Nodes at one distance from the root share one.
    PerLevel,
    /// At most this many, each for a run of neighbouring nodes.
    AtMost(usize),
}

impl Clocks {
    /// The clock of each node. Clocks are numbered in the order of their first nodes.
    pub(crate) fn assign(self, network: &Network) -> Vec<usize> {
        let count = network.nodes.len();
        let groups: Vec<usize> = match self {
            Self::AtMost(clocks) if clocks < count => {
                // Depth-first order keeps subtrees together, which saves their synchronizers.
                let places = walk(network, VecDeque::pop_back);
                places
                    .iter()
                    .map(|place| place.order * clocks / count)
                    .collect()
            }
            Self::PerNode | Self::AtMost(_) => (0..count).collect(),
            Self::PerLevel => walk(network, VecDeque::pop_front)
                .iter()
                .map(|p| p.level)
                .collect(),
        };
        let mut numbers: FxHashMap<usize, usize> = FxHashMap::default();
        let number = |group| {
            let next = numbers.len();
            *numbers.entry(group).or_insert(next)
        };
        groups.into_iter().map(number).collect()
    }
}

#[derive(Clone, Copy, Default)]
struct TreePosition {
    order: usize,
    level: usize,
}

/// Walks from the root to everything that it reads; `next` picks the node to visit.
fn walk(network: &Network, next: fn(&mut VecDeque<usize>) -> Option<usize>) -> Vec<TreePosition> {
    let mut places = vec![TreePosition::default(); network.nodes.len()];
    let mut seen = vec![false; network.nodes.len()];
    let mut pending = VecDeque::from([network.root]);
    seen[network.root] = true;
    let mut order = 0;
    while let Some(node) = next(&mut pending) {
        places[node].order = order;
        order += 1;
        for source in network.nodes[node]
            .sources
            .iter()
            .filter_map(|source| source.node())
        {
            if !std::mem::replace(&mut seen[source], true) {
                places[source].level = places[node].level + 1;
                pending.push_back(source);
            }
        }
    }
    places
}

impl fmt::Display for Clocks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::PerNode => f.write_str("per-node"),
            Self::PerLevel => f.write_str("per-level"),
            Self::AtMost(count) => write!(f, "{count}"),
        }
    }
}

impl FromStr for Clocks {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text {
            "per-node" => Ok(Self::PerNode),
            "per-level" => Ok(Self::PerLevel),
            _ => crate::base::quantity::parse_count(text)
                .map(Self::AtMost)
                .map_err(|_| {
                    Error::new(format!(
                        "clocks must be per-node, per-level or a number, got {text:?}"
                    ))
                }),
        }
    }
}
