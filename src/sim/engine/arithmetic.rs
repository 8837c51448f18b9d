//! The operations whose bytes depend on each other.

use super::lanes::Lanes;
use super::planes::Planes;
use super::program::Slot;

/// An operation's inputs and outputs.
pub(super) type Lists<'c> = (&'c [Slot], &'c [Slot]);

#[inline(always)]
pub(super) fn gated_add<L: Lanes>(planes: &mut Planes<L>, (inputs, outputs): Lists) {
    let gates = [planes[inputs[0]], planes[inputs[1]]];
    add::<L, false>(planes, (&inputs[2..], outputs), Some(gates));
}

#[inline(always)]
pub(super) fn add<L: Lanes, const SUBTRACT: bool>(
    planes: &mut Planes<L>,
    (inputs, outputs): Lists,
    gates: Option<[L; 2]>,
) {
    // Only the last step waits for the byte below, which keeps the chain of carries short.
    let (pairs, mut carry) = (inputs.as_chunks().0, L::zero());
    for at in 0..outputs.len().min(pairs.len()) {
        let [a, b]: [Slot; 2] = pairs[at];
        let (a, b) = match gates {
            Some(gates) => (planes[a].and(gates[0]), planes[b].and(gates[1])),
            None => (planes[a], planes[b]),
        };
        let (result, contained, passes_on) = if SUBTRACT {
            (a.sub(b).add(carry), a.max(b).equal(a), a.equal(b))
        } else {
            let sum = a.add(b);
            (
                sum.sub(carry),
                sum.max(a).equal(sum),
                sum.equal(L::splat(255)),
            )
        };
        planes[outputs[at]] = result;
        carry = passes_on.and(carry).or(contained.xor(L::splat(255)));
    }
}

#[inline(always)]
pub(super) fn at_least<L: Lanes>(planes: &mut Planes<L>, (inputs, outputs): Lists) {
    let mut holds = L::splat(255);
    for &[a, b] in inputs.as_chunks().0 {
        let (a, b) = (planes[a], planes[b]);
        holds = a.max(b).equal(a).without(a.equal(b).without(holds));
    }
    planes[outputs[0]] = holds;
}

#[inline(always)]
pub(super) fn equal<L: Lanes>(planes: &mut Planes<L>, (inputs, outputs): Lists) {
    let mut differing = L::zero();
    for &[a, b] in inputs.as_chunks().0 {
        differing = differing.or(planes[a].xor(planes[b]));
    }
    planes[outputs[0]] = differing.is_zero();
}

/// Long multiplication. A byte product plus two bytes always fits in a 16-bit word.
#[inline(always)]
pub(super) fn multiply<L: Lanes>(planes: &mut Planes<L>, left: usize, (inputs, outputs): Lists) {
    let (left, right) = inputs.split_at(left);
    let bottom = L::splat_words(0xff);
    for &output in outputs {
        planes[output] = L::zero();
    }
    for (row, &factor) in right.iter().enumerate() {
        let (factor, outputs) = (planes[factor], &outputs[row..]);
        let (even_factor, odd_factor) = (factor.and(bottom), factor.right_words(8));
        let (mut even, mut odd) = (L::zero(), L::zero());
        for (&digit, &output) in left.iter().zip(outputs) {
            let (digit, sum) = (planes[digit], planes[output]);
            even = digit
                .and(bottom)
                .mul_words(even_factor)
                .add_words(sum.and(bottom))
                .add_words(even.right_words(8));
            odd = digit
                .right_words(8)
                .mul_words(odd_factor)
                .add_words(sum.right_words(8))
                .add_words(odd.right_words(8));
            planes[output] = even.and(bottom).or(odd.left_words(8));
        }
        if let Some(&top) = outputs.get(left.len()) {
            planes[top] = even.right_words(8).or(odd.without(bottom));
        }
    }
}
