//! The binary tree over an operand's bits that `multiply` and `mod-tree` share.

use crate::base::bits::width_of;
use crate::base::error::Result;
use crate::circuits::network::{Network, NetworkNode, Rule, Source};
use crate::netlist::{ModuleBuilder, Word};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// A subtree. The number of bits under it decides its whole shape.
#[derive(Debug, Clone, Copy)]
pub(super) struct Subtree {
    pub bits: usize,
    leaf_bits: usize,
}

impl Subtree {
    /// The whole tree, unless it has too many nodes.
    pub fn root(bits: usize, leaf_bits: usize) -> Result<Self> {
        let count = |leaf_bits| 2 * bits.div_ceil(leaf_bits) as u64 - 1;
        crate::circuits::check_node_count(count, "leaf-bits", leaf_bits)?;
        Ok(Self { bits, leaf_bits })
    }

    pub fn is_leaf(self) -> bool {
        self.bits <= self.leaf_bits
    }

    /// The high and low children. The low one is full: the largest power of two of leaves.
    pub fn children(self) -> Option<(Self, Self)> {
        let low_leaves = self.bits.div_ceil(self.leaf_bits).next_power_of_two() / 2;
        let low = Self {
            bits: low_leaves * self.leaf_bits,
            ..self
        };
        (!self.is_leaf()).then(|| {
            (
                Self {
                    bits: self.bits - low.bits,
                    ..self
                },
                low,
            )
        })
    }

    /// How far the high child's bits stand above the low child's.
    pub fn shift(self) -> usize {
        self.children().map_or(0, |(_, low)| low.bits)
    }

    /// The value that a stored `shift` is about to load, which is also made a register.
    pub fn stored_shift(self, b: &ModuleBuilder) -> Word<'_> {
        let width = |tree: Self| width_of(&tree.shift().into());
        let shift = match self.children() {
            Some((_, low)) if !low.is_leaf() => {
                b.wire("shift", b.input("low_shift", width(low)).shifted_left(1))
            }
            _ => b.constant(width(self), self.shift()),
        };
        b.output("shift", shift);
        shift
    }

    /// The nodes, level by level and high part first.
    ///
    /// A rule's links are found by name: `bits` is the leaf's share of operand 0, `high` and `low`
    /// are the children's `ans`, `low_shift` and `low_pow` are the low child's constants, and any
    /// other is operand 1.
    pub fn network(self, mut rule: impl FnMut(Self) -> Arc<Rule>) -> Network {
        let mut rules: FxHashMap<usize, Arc<Rule>> = FxHashMap::default();
        let mut places = vec![(self, 0)];
        let mut nodes = Vec::new();
        while let Some(&(subtree, lowest_bit)) = places.get(nodes.len()) {
            let (high, low) = (places.len(), places.len() + 1);
            if let Some((high, low)) = subtree.children() {
                places.extend([(high, lowest_bit + low.bits), (low, lowest_bit)]);
            }
            let rule = rules
                .entry(subtree.bits)
                .or_insert_with(|| rule(subtree))
                .clone();
            let sources = rule.links().map(|link| match link.name.as_str() {
                "bits" => Source::Operand {
                    index: 0,
                    low: lowest_bit,
                },
                "high" => Source::register(high, "ans"),
                "low" => Source::register(low, "ans"),
                "low_shift" => Source::register(low, "shift"),
                "low_pow" => Source::register(low, "pow"),
                _ => Source::operand(1),
            });
            nodes.push(NetworkNode {
                sources: sources.collect(),
                rule,
            });
        }
        Network { nodes, root: 0 }
    }
}
