//! `karatsuba`: operands flow down a ternary tree and products flow up (the paper's Algorithm 2).
//!
//! A node's `a` and `b` are right one edge after its synchronizers hold its parent's. Its `ans` is
//! right one edge after those and its children's products are.

use crate::base::bits::width_of;
use crate::base::error::Result;
use crate::base::quantity::counted;
use crate::circuits::network::{Network, NetworkNode, Rule, Source};
use crate::circuits::{CircuitOptions, Constants, NetworkPlan};
use crate::netlist::{ModuleBuilder, Word};
use rustc_hash::FxHashMap;
use std::sync::Arc;

const DOWN: &[&str] = &["a_share", "b_share", "a", "b"];

/// The widths of a node's two operands.
type Widths = [usize; 2];

/// What a node takes from its parent's operands.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
struct Share {
    widths: Widths,
    /// For the child that adds the halves: the widths of the whole operands that it reads.
    sums_of: Option<Widths>,
}

/// The width of the low half, unless the operands are small enough for a leaf.
fn split(widths: Widths, leaf_bits: usize) -> Option<usize> {
    let longer = widths[0].max(widths[1]);
    (longer > leaf_bits).then(|| longer.div_ceil(2))
}

/// Each child, and the lowest bit that it reads of each operand: high halves, low halves, sums.
///
/// An operand with no high half goes whole to two children, since a third would multiply by zero.
fn children(widths: Widths, half: usize) -> Vec<(Share, [usize; 2])> {
    let copy = |widths| Share {
        widths,
        sums_of: None,
    };
    let start = widths.map(|width| if width > half { half } else { 0 });
    let high = copy([widths[0] - start[0], widths[1] - start[1]]);
    let low = copy(widths.map(|width| width.min(half)));
    let mut children = vec![(high, start), (low, [0, 0])];
    if start == [half, half] {
        children.push((
            Share {
                widths: [half, half],
                sums_of: Some(widths),
            },
            [0, 0],
        ));
    }
    children
}

fn node_count(widths: Widths, leaf_bits: usize, known: &mut FxHashMap<Widths, u64>) -> u64 {
    let Some(half) = split(widths, leaf_bits) else {
        return 1;
    };
    if !known.contains_key(&widths) {
        let below = children(widths, half).into_iter();
        let count = below
            .map(|(child, _)| node_count(child.widths, leaf_bits, known))
            .sum::<u64>();
        known.insert(widths, count + 1);
    }
    known[&widths]
}

pub(crate) fn plan(options: &CircuitOptions) -> Result<NetworkPlan> {
    let contract = super::multiply::product_contract(options);
    let widths = [contract.operands[0].width, contract.operands[1].width];
    let leaf_bits = options.leaf_bits.unwrap_or(1);
    let count = |leaf_bits| node_count(widths, leaf_bits, &mut FxHashMap::default());
    crate::circuits::check_node_count(count, "leaf-bits", leaf_bits)?;

    let stored = options.constants == Constants::Stored;
    let mut rules: FxHashMap<Share, Arc<Rule>> = FxHashMap::default();
    let mut places = vec![(
        Share {
            widths,
            sums_of: None,
        },
        [0, 1].map(Source::operand),
    )];
    let mut nodes = Vec::new();
    while let Some(&(share, operands)) = places.get(nodes.len()) {
        let half = split(share.widths, leaf_bits);
        let mut sources = operands.to_vec();
        for (child, lows) in half.map_or(Vec::new(), |half| children(share.widths, half)) {
            sources.push(Source::register(places.len(), "ans"));
            let read = |name, low| Source::Register {
                node: nodes.len(),
                name,
                low,
            };
            places.push((child, [read("a", lows[0]), read("b", lows[1])]));
        }
        let rule = rules
            .entry(share)
            .or_insert_with(|| rule(share, half, stored))
            .clone();
        nodes.push(NetworkNode { rule, sources });
    }
    let summary = format!(
        "Multiplies {}-bit a by {}-bit b in Karatsuba's tree, down to leaves of {}.",
        widths[0],
        widths[1],
        counted(leaf_bits.min(widths[0].max(widths[1])), "bit")
    );
    Ok(NetworkPlan {
        summary,
        contract,
        network: Network { nodes, root: 0 },
    })
}

fn rule(share: Share, half: Option<usize>, stored: bool) -> Arc<Rule> {
    let [a_width, b_width] = share.widths;
    let kind = if half.is_some() { "join" } else { "leaf" };
    let of_sums = share
        .sums_of
        .map(|[a, b]| format!("_sums_{a}x{b}"))
        .unwrap_or_default();
    let b = ModuleBuilder::new(format!("{kind}_{a_width}x{b_width}{of_sums}"));
    b.describe(format!(
        "Holds {}, and their product{}.",
        match share.sums_of {
            Some(_) => "the sums of its parent's halves without their carries",
            None => "its share of both operands",
        },
        if half.is_some() {
            " as put together from its children's"
        } else {
            ""
        }
    ));
    let operands = [(0, "a"), (1, "b")].map(|(side, name)| {
        let width = share.widths[side];
        let read = b.input(
            format!("{name}_share"),
            share.sums_of.unwrap_or(share.widths)[side],
        );
        let taken = match share.sums_of {
            Some(_) => read
                .truncate(width)
                .wrapping_add(high_half(read, width).extend(width)),
            None => read,
        };
        b.output(name, taken);
        b.input(name, width)
    });
    if stored {
        let shift = half.unwrap_or(0);
        b.output("shift", b.constant(width_of(&shift.into()), shift));
    }
    let ans = match half {
        Some(half) => combine(&b, operands, half),
        None => operands[0].widening_mul(operands[1]),
    };
    b.output("ans", ans);
    Rule::two_way(b.finish(), DOWN)
}

fn high_half(word: Word<'_>, half: usize) -> Word<'_> {
    word.slice(half, word.width() - half)
}

/// The product from the children's. It fits its width, so every step may wrap at that width.
fn combine<'b>(b: &'b ModuleBuilder, operands: [Word<'b>; 2], half: usize) -> Word<'b> {
    let widths = operands.map(Word::width);
    let width = widths[0] + widths[1];
    let products: Vec<Word> = (["high", "low", "sums"].iter().zip(children(widths, half)))
        .map(|(name, (child, _))| b.input(*name, child.widths[0] + child.widths[1]))
        .collect();
    let (high, low) = (products[0], products[1]);
    let Some(&sums) = products.get(2) else {
        return high.shifted_left(half).wrapping_add(low.extend(width));
    };

    let [a_sum, b_sum] = [("a_sum", operands[0]), ("b_sum", operands[1])].map(|(name, whole)| {
        b.wire(
            name,
            whole.truncate(half).widening_add(high_half(whole, half)),
        )
    });
    let carry_term =
        |carrier: Word<'b>, other: Word<'b>| carrier.bit(half).widening_mul(other.truncate(half));
    let middle_width = width - half;
    let carries = carry_term(a_sum, b_sum).wrapping_add(carry_term(b_sum, a_sum));
    let carries = b.commented_wire(
        "carries",
        "The third child never sees the carries of the sums, so their terms are added here.",
        carries.widening_add((a_sum.bit(half) & b_sum.bit(half)).shifted_left(half)),
    );
    let fit = |word: Word<'b>| word.resize(middle_width);
    let whole_sums = b.wire(
        "whole_sums",
        fit(sums).wrapping_add(fit(carries.shifted_left(half))),
    );
    let middle = b.wire(
        "middle",
        whole_sums.wrapping_sub(fit(high)).wrapping_sub(fit(low)),
    );
    high.join(low).wrapping_add(middle.shifted_left(half))
}
