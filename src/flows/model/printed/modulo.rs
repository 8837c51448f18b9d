//! Long division, the automaton, and Algorithms 3 and 4 as printed. The paper's `n` is `x`.

use super::{leaf_count, operand, register_of, registers};
use crate::base::bits::{abbreviated, power_of_two, width_of};
use crate::base::error::{Result, refuse};
use crate::circuits::CircuitOptions;
use crate::flows::model::system::{Loads, ModelNode, unless_held};
use crate::netlist::as_index;
use num_bigint::BigUint;
use num_traits::{One, Zero};
use std::rc::Rc;

/// The automaton is built row by row, and a spinning `pow` is followed right round its cycle.
const WIDEST_MODULUS: u64 = 16;

/// One move is one pass of the loop. Both registers start at 0, and `k` = 0 stands for line 1.
pub(super) fn long_division(asked: &CircuitOptions) -> ModelNode {
    let (width, fixed) = (asked.width, asked.modulus.clone());
    let length = (fixed.as_ref().map(width_of)).or(asked.modulus_width);
    let length = length.expect("the circuit has a modulus");
    let operands = 0..if fixed.is_some() { 1 } else { 2 };
    let rule = move |own: &[BigUint], links: &[BigUint]| {
        let (k, x) = (as_index(&own[0]), &links[0]);
        let m = fixed.as_ref().unwrap_or_else(|| &links[1]);
        if k == 0 {
            let head = x >> width.saturating_sub(length - 1);
            return vec![Some(length.into()), Some(head)];
        }
        if k > width {
            return vec![None; 2];
        }
        let ans = &own[1] * 2u8 + u8::from(x.bit((width - k) as u64));
        if ans > *m {
            vec![Some((k + 1).into()), Some(ans - m)]
        } else {
            vec![None, Some(ans)]
        }
    };
    ModelNode {
        registers: registers([("k", 0), ("ans", 0)]),
        links: operands.map(|index| operand(index, 0, None)).collect(),
        rule: Box::new(rule),
    }
}

fn modulus(asked: &CircuitOptions) -> Result<&BigUint> {
    let m = asked.modulus.as_ref().expect("it is not an input");
    if m.bits() > WIDEST_MODULUS {
        refuse!(
            "--as-printed takes a modulus below 2^{WIDEST_MODULUS}, got {}",
            abbreviated(m)
        );
    }
    Ok(m)
}

/// The next state for each state and bit. The last row, for `q_m`, is the one too many.
fn delta(m: usize) -> Vec<[usize; 2]> {
    let mut rows: Vec<[usize; 2]> = (0..m / 2).map(|i| [2 * i, 2 * i + 1]).collect();
    let (turn, v) = if m % 2 == 1 {
        ([m - 1, 0], 1)
    } else {
        ([0, 1], 2)
    };
    rows.push(turn);
    rows.extend((0..m - rows.len()).map(|i| [v + 2 * i, v + 2 * i + 1]));
    rows.push([0, 1]);
    rows
}

pub(super) fn chain(asked: &CircuitOptions) -> Result<Vec<ModelNode>> {
    let m = modulus(asked)?;
    let delta = Rc::new(delta(as_index(m)));
    let node = |i: usize| {
        let delta = delta.clone();
        let rule = move |own: &[BigUint], links: &[BigUint]| {
            let bit = as_index(&links[0]);
            let ans = match links.get(1) {
                None => Some(bit),
                Some(state) => delta.get(as_index(state)).map(|row| row[bit]),
            };
            vec![ans.and_then(|ans| unless_held(ans.into(), &own[0]))]
        };
        let mut links = vec![operand(0, asked.width - i, Some(1))];
        links.extend((i > 1).then(|| register_of(i - 1, "ans")));
        ModelNode {
            registers: registers([("ans", width_of(&(m - 1u8)))]),
            links,
            rule: Box::new(rule),
        }
    };
    Ok((1..=asked.width).map(node).collect())
}

pub(super) fn tree(asked: &CircuitOptions) -> Result<Vec<ModelNode>> {
    let m = modulus(asked)?;
    let leaf_bits = (width_of(m) / 2).max(1);
    let leaves = leaf_count(asked.width, leaf_bits)?;
    let node = |i: usize| {
        let (links, shift) = if i >= leaves {
            let low = (2 * leaves - 1 - i) * leaf_bits;
            (vec![operand(0, low, Some(leaf_bits))], 0)
        } else {
            let left = ["shift", "pow", "ans"].map(|name| register_of(2 * i, name));
            let right = ["shift", "ans"].map(|name| register_of(2 * i + 1, name));
            let links = left.into_iter().chain(right).collect();
            (links, asked.width >> (i.ilog2() + 1))
        };
        let (shift_width, width, m) = (width_of(&shift.into()), width_of(m), m.clone());
        ModelNode {
            registers: registers([("shift", shift_width), ("pow", width), ("ans", width)]),
            links,
            rule: Box::new(move |own, links| tree_rule(own, links, &m, leaf_bits)),
        }
    };
    Ok((1..2 * leaves).map(node).collect())
}

fn tree_rule(own: &[BigUint], links: &[BigUint], m: &BigUint, leaf_bits: usize) -> Loads {
    let [shift, pow, ans] = [0, 1, 2].map(|register| &own[register]);
    let known_pow = match as_index(shift) {
        0 => Some(BigUint::one()),
        shift => (shift == leaf_bits).then(|| power_of_two(shift)),
    };
    let [left_shift, left_pow, left, right_shift, right] = links else {
        return vec![
            unless_held(BigUint::ZERO, shift),
            known_pow.and_then(|known| unless_held(known, pow)),
            unless_held(links[0].clone(), ans).filter(|_| shift.is_zero()),
        ];
    };
    let next_shift = match as_index(left_shift) {
        _ if left_shift != right_shift => None,
        0 => Some(leaf_bits),
        below => (below >= leaf_bits).then_some(2 * below),
    };
    vec![
        next_shift.and_then(|next| unless_held(next.into(), shift)),
        match known_pow {
            Some(known) => unless_held(known, pow),
            // The mistake: the guard squares the child's `pow`, and the action the node's own.
            None => (*pow != left_pow * left_pow % m).then(|| pow * pow % m),
        },
        unless_held((left * pow + right) % m, ans).filter(|_| !shift.is_zero()),
    ]
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_printed_automaton_is_right_but_for_one_state_too_many() {
        for m in 1..100 {
            let mut rows = super::delta(m);
            assert_eq!(rows.split_off(m), [[0, 1]], "modulus {m}");
            let right: Vec<_> = (0..m).map(|q| [2 * q % m, (2 * q + 1) % m]).collect();
            assert_eq!(rows, right, "modulus {m}");
        }
    }
}
