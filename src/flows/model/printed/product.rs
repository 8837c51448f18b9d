//! Algorithms 1 and 2 as printed. The paper's `n` is `a`, and its `m` is `b`.

use super::{leaf_count, operand, register_of, registers};
use crate::base::bits::{field, truncated, width_of};
use crate::base::error::{Result, refuse};
use crate::circuits::CircuitOptions;
use crate::circuits::contract::twos_complement;
use crate::circuits::network::TreePass;
use crate::flows::model::system::{Loads, ModelLink, ModelNode, unless_held};
use crate::netlist::as_index;
use num_bigint::{BigInt, BigUint};
use num_traits::{One, Zero};

pub(super) fn standard(asked: &CircuitOptions) -> Result<Vec<ModelNode>> {
    let leaves = leaf_count(asked.width, 1)?;
    let b_width = asked.b_width.unwrap_or(asked.width);
    let node = |i: usize| {
        if i >= leaves {
            return ModelNode {
                registers: registers([("shift", 1), ("ans", 1)]),
                links: vec![operand(0, 2 * leaves - 1 - i, Some(1))],
                rule: Box::new(|own, links| load_both(own, &links[0], 0u8.into(), &links[0])),
            };
        }
        let bits = leaves >> i.ilog2();
        let children = [2 * i, 2 * i + 1].into_iter();
        let links =
            children.flat_map(|child| ["shift", "ans"].map(|name| register_of(child, name)));
        ModelNode {
            registers: registers([("shift", bits.ilog2() as usize), ("ans", bits + b_width)]),
            links: links.chain([operand(1, 0, None)]).collect(),
            rule: Box::new(standard_join),
        }
    };
    Ok((1..2 * leaves).map(node).collect())
}

fn standard_join(own: &[BigUint], links: &[BigUint]) -> Loads {
    let [left_shift, left, right_shift, right, b] = [0, 1, 2, 3, 4].map(|link| &links[link]);
    if left_shift != right_shift {
        return vec![None; 2];
    }
    let (shift, left, right) = if left_shift.is_zero() {
        (BigUint::one(), left * b, right * b)
    } else {
        (left_shift * 2u8, left.clone(), right.clone())
    };
    let joined = |shift| (&left << as_index(shift)) + &right;
    load_both(own, &joined(&own[0]), shift.clone(), &joined(&shift))
}

/// The mistake: one guard, which compares only `ans` with `wanted`, stands before both loads.
fn load_both(own: &[BigUint], wanted: &BigUint, shift: BigUint, ans: &BigUint) -> Loads {
    if own[1] == *wanted {
        return vec![None; 2];
    }
    vec![unless_held(shift, &own[0]), Some(ans.clone())]
}

/// Each child copies its operands from its parent, as the paper's remark says that it would.
pub(super) fn karatsuba(asked: &CircuitOptions) -> Result<Vec<ModelNode>> {
    let levels = leaf_count(asked.width, 1)?.ilog2();
    if let Some(b_width) = asked.b_width.filter(|&b_width| b_width != asked.width) {
        refuse!("the printed rules need operands of one length; leave --b-width {b_width} out");
    }
    let node = |i: usize| {
        let width = asked.width >> (2 * i - 1).ilog(3);
        let from_parent = |name| ModelLink {
            pass: TreePass::Down,
            ..register_of((i + 1) / 3, name)
        };
        let mut links = Vec::from(match i {
            1 => [0, 1].map(|index| operand(index, 0, None)),
            _ => ["a", "b"].map(from_parent),
        });
        for child in (3 * i - 1..=3 * i + 1).filter(|_| width > 1) {
            links.extend(["shift", "ans"].map(|name| register_of(child, name)));
        }
        let rule = move |own: &[BigUint], links: &[BigUint]| {
            let (shift, ans) = match width {
                1 => (Some(BigUint::ZERO), &own[0] * &own[1]),
                _ => karatsuba_join(&own[2], &links[2..], width),
            };
            let [a, b] = [0, 1].map(|side| Some(share(i, &links[side], width)));
            let values = [a, b, shift, Some(ans)].into_iter().zip(own);
            values
                .map(|(value, held)| unless_held(value?, held))
                .collect()
        };
        let shift_width = width_of(&(width / 2).into());
        ModelNode {
            registers: registers([
                ("a", width),
                ("b", width),
                ("shift", shift_width),
                ("ans", 2 * width),
            ]),
            links,
            rule: Box::new(rule),
        }
    };
    Ok((1..=3usize.pow(levels + 1) / 2).map(node).collect())
}

/// No rule is printed for the carry of a sum of halves, so it is lost.
fn share(i: usize, whole: &BigUint, width: usize) -> BigUint {
    let [high, low] = [width, 0].map(|low| field(whole, low, width));
    match i % 3 {
        _ if i == 1 => low,
        2 => high,
        0 => low,
        _ => truncated(high + low, width),
    }
}

/// The new `shift`, if any case applies, and `ans`: with both shifts too short, and the product of
/// the sums as its last term. It can come out negative, so it wraps at the product's width.
fn karatsuba_join(
    shift: &BigUint,
    children: &[BigUint],
    width: usize,
) -> (Option<BigUint>, BigUint) {
    let [left_shift, middle_shift, right_shift] = [0, 2, 4].map(|link| &children[link]);
    let [left, middle, right] = [1, 3, 5].map(|link| BigInt::from(children[link].clone()));
    let cross = (&right - &left - middle) << as_index(middle_shift);
    let ans = (left << as_index(shift)) + cross + right;
    let agreed = left_shift == middle_shift && middle_shift <= right_shift;
    (
        agreed.then(|| (middle_shift * 2u8).max(BigUint::one())),
        twos_complement(&ans, 2 * width),
    )
}
