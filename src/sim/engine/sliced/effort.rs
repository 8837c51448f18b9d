//! Estimates whether a design runs faster with one bit a lane or with one byte.

use super::parts::parts;
use super::small_memory::MOST_WORDS;
use crate::netlist::{Binary, Module, Net, Op};
use crate::sim::design::ClockedDesign;

/// An operation on a plane takes about as long, for each lane, as so many gates on slices.
const GATES_A_PLANE: usize = 16;

pub(in crate::sim::engine) fn is_faster(design: &ClockedDesign) -> bool {
    let nets = design.domains.iter().flat_map(|domain| &domain.cone);
    let efforts = nets.map(|&net| effort(design.logic(), net));
    let (gates, planes) = efforts.fold((0, 0), |all, one| (all.0 + one.0, all.1 + one.1));
    // Only slices can let a part of a domain sleep, which saves about half where most have several.
    let has_parts = || {
        let counts = (0..design.domains.len()).map(|domain| parts(design, domain).len());
        design.domains.len() > 1 && counts.sum::<usize>() >= 2 * design.domains.len()
    };
    gates < GATES_A_PLANE * planes || gates < 2 * GATES_A_PLANE * planes && has_parts()
}

/// A net's gates on slices, and its operations on planes.
fn effort(logic: &Module, net: Net) -> (usize, usize) {
    let both = |bits: usize, gates_a_bit: usize| (bits * gates_a_bit, bits.div_ceil(8));
    let width = logic.width(net);
    match *logic.op(net) {
        Op::Register(_) => both(width, 4),
        Op::Select { .. } => both(width, 2),
        Op::Binary(Binary::Mul, ..) => (3 * width * width, width.div_ceil(8).pow(2)),
        Op::Binary(Binary::And | Binary::Or | Binary::Xor | Binary::Equal, left, _) => {
            both(logic.width(left), 1)
        }
        Op::Binary(_, left, _) => both(logic.width(left), 5),
        Op::Lookup { ref table, .. } => (width * table.entries.len() / 2, width.div_ceil(8)),
        Op::Read { memory, .. } => {
            let words = 1 << logic.memories[memory].address_width;
            let gates = if words <= MOST_WORDS {
                words * width
            } else {
                1000 + 32 * width
            };
            (100 + gates, words.min(32) * width.div_ceil(8) / 2)
        }
        Op::Random { .. } => (12 * width, 0),
        Op::Not(_) => both(width, 0),
        Op::Slice { low, .. } if low % 8 != 0 => both(width, 0),
        Op::Concat(ref parts) => (0, parts.len() - 1),
        _ => (0, 0),
    }
}
