//! The operations whose bytes depend on each other.
#![allow(
    clippy::needless_range_loop,
    reason = "`zip` is not always inlined into a kernel"
)]

use super::code::Slot;
use super::lanes::Lanes;
use super::planes::Planes;

/// An operation's inputs and outputs.
pub(super) type Lists<'c> = (&'c [Slot], &'c [Slot]);

#[inline(always)]
pub(super) fn gated_add<L: Lanes>(planes: &mut Planes<L>, (inputs, outputs): Lists) {
    add::<L, false, 2>(
        planes,
        (&inputs[2..], outputs),
        Some([inputs[0], inputs[1]]),
    );
}

/// It takes `PARTS` parts at a time, whose carries and gates must fit in the registers.
#[inline(always)]
pub(super) fn add<L: Lanes, const SUBTRACT: bool, const PARTS: usize>(
    planes: &mut Planes<L>,
    (inputs, outputs): Lists,
    gates: Option<[Slot; 2]>,
) {
    let (pairs, parts) = (inputs.as_chunks().0, PARTS.min(L::PARTS));
    for first in (0..L::PARTS / parts).map(|group| group * parts) {
        let mut carries = [L::Part::zero(); PARTS];
        let mut open = [[L::Part::splat(255); 2]; PARTS];
        if let Some([a, b]) = gates {
            for part in 0..parts {
                open[part] = [
                    planes[a].parts()[first + part],
                    planes[b].parts()[first + part],
                ];
            }
        }
        for at in 0..outputs.len().min(pairs.len()) {
            let ([a, b], output): ([Slot; 2], _) = (pairs[at], outputs[at]);
            for part in 0..parts {
                let a = planes[a].parts()[first + part].and(open[part][0]);
                let b = planes[b].parts()[first + part].and(open[part][1]);
                (planes[output].parts_mut()[first + part], carries[part]) =
                    add_bytes::<_, SUBTRACT>(a, b, carries[part]);
            }
        }
    }
}

/// The result and the carry. Only the last step waits for the carry from below.
#[inline(always)]
fn add_bytes<L: Lanes, const SUBTRACT: bool>(a: L, b: L, carry: L) -> (L, L) {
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
    // A byte that passes a carry on makes none of its own.
    (result, passes_on.and(carry).equal(contained))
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
