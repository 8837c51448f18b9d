//! Sums and products modulo a fixed number, as a graph in which equal parts are one node.

mod parse;

use num_bigint::BigUint;
use num_traits::Zero;
use std::collections::BTreeMap;

/// Operands are earlier nodes. Stored plans cite nodes by number, so the numbering must not change.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) enum Subexpression {
    /// The input of this index.
    Input(usize),
    /// Below the modulus.
    Constant(BigUint),
    Sum([usize; 2]),
    Difference([usize; 2]),
    Product([usize; 2]),
}

impl Subexpression {
    pub fn operands(&self) -> &[usize] {
        match self {
            Self::Input(_) | Self::Constant(_) => &[],
            Self::Sum(pair) | Self::Difference(pair) | Self::Product(pair) => pair,
        }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Expression {
    pub modulus: BigUint,
    pub nodes: Vec<Subexpression>,
    /// In the order of their first use.
    pub inputs: Vec<String>,
    /// Each with its node.
    pub outputs: Vec<(String, usize)>,
}

/// A polynomial of degree at most 2 in some nodes: the nodes of each term, in order, with its
/// coefficient, which is never zero.
pub(crate) type Quadratic = BTreeMap<Vec<usize>, BigUint>;

/// The polynomial that is just this node.
pub(crate) fn variable(node: usize) -> Quadratic {
    Quadratic::from([(vec![node], 1u8.into())])
}

impl Expression {
    /// Each output, given each input.
    pub fn evaluate(&self, inputs: &[BigUint]) -> Vec<BigUint> {
        let (mut values, m) = (
            Vec::<BigUint>::with_capacity(self.nodes.len()),
            &self.modulus,
        );
        for node in &self.nodes {
            let value = match *node {
                Subexpression::Input(index) => inputs[index].clone(),
                Subexpression::Constant(ref value) => value.clone(),
                Subexpression::Sum([a, b]) => &values[a] + &values[b],
                Subexpression::Difference([a, b]) => &values[a] + m - &values[b],
                Subexpression::Product([a, b]) => &values[a] * &values[b],
            };
            values.push(value % m);
        }
        self.outputs
            .iter()
            .map(|output| values[output.1].clone())
            .collect()
    }

    /// How many outputs and nodes read each node, counting only nodes that an output needs.
    pub fn uses(&self) -> Vec<usize> {
        let mut uses = vec![0; self.nodes.len()];
        self.outputs.iter().for_each(|output| uses[output.1] += 1);
        for (index, node) in self.nodes.iter().enumerate().rev() {
            if uses[index] > 0 {
                node.operands()
                    .iter()
                    .for_each(|&operand| uses[operand] += 1);
            }
        }
        uses
    }

    /// The polynomial of the node after those of `earlier`; `None` if its degree would pass 2.
    pub fn next_polynomial(&self, earlier: &[Quadratic]) -> Option<Quadratic> {
        let (mut sum, m) = (Quadratic::new(), &self.modulus);
        let mut add = |nodes: Vec<usize>, coefficient: BigUint| {
            let entry = sum.entry(nodes).or_default();
            *entry = (&*entry + coefficient) % m;
        };
        match self.nodes[earlier.len()] {
            Subexpression::Input(_) => return Some(variable(earlier.len())),
            Subexpression::Constant(ref value) => add(Vec::new(), value.clone()),
            Subexpression::Sum(pair) => pair
                .iter()
                .flat_map(|&node| &earlier[node])
                .for_each(|(nodes, c)| add(nodes.clone(), c.clone())),
            Subexpression::Difference([a, b]) => {
                earlier[a]
                    .iter()
                    .for_each(|(nodes, c)| add(nodes.clone(), c.clone()));
                earlier[b]
                    .iter()
                    .for_each(|(nodes, c)| add(nodes.clone(), m - c));
            }
            Subexpression::Product([a, b]) => {
                for (left, c) in &earlier[a] {
                    for (right, d) in &earlier[b] {
                        let mut nodes = [&left[..], right].concat();
                        nodes.sort_unstable();
                        add(nodes, c * d);
                    }
                }
            }
        }
        sum.retain(|_, coefficient| !coefficient.is_zero());
        sum.keys().all(|nodes| nodes.len() <= 2).then_some(sum)
    }
}
