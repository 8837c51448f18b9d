//! Merges gates into gates of three inputs, which AVX-512 does in one instruction.
//!
//! A gate takes in an operand that nothing else reads, as long as that leaves it three inputs at most.
//! The multiplexer `(c & a) | (!c & b)` so goes from three instructions to one.

use super::code::{Function, Instruction, Op, Value, instruction};

/// The truth tables of the three inputs themselves.
const INPUTS: [u8; 3] = [0xf0, 0xcc, 0xaa];

/// A gate's output for eight cases of its inputs, one in each bit.
fn output(op: Op, [a, b, c]: [u8; 3]) -> u8 {
    match op {
        Op::Ternary(table) => (0..8).fold(0, |all, case| {
            let row = 4 * (a >> case & 1) + 2 * (b >> case & 1) + (c >> case & 1);
            all | (table >> row & 1) << case
        }),
        _ => op.apply([a, b, 0, 0].map(u64::from)).expect("a gate") as u8,
    }
}

/// The truth table of a gate in terms of `inputs`, which its operands or those of `merged` are among.
pub(super) fn table(
    function: &Function,
    gate: Instruction,
    merged: Option<Value>,
    inputs: &[Value],
) -> u8 {
    let mut operands = [0; 3];
    for (operand, read) in operands.iter_mut().zip(gate.reads()) {
        let inner = function.instructions[read as usize];
        *operand = match inputs.iter().position(|&input| input == read) {
            _ if Some(read) == merged => table(function, inner, None, inputs),
            Some(at) => INPUTS[at],
            None => output(inner.op, [0; 3]),
        };
    }
    output(gate.op, operands)
}

fn is_gate(op: Op) -> bool {
    matches!(op, Op::And | Op::AndNot | Op::Or | Op::Xor | Op::Ternary(_))
}

pub(super) fn merge_gates(function: &mut Function) {
    let size = function.instructions.len();
    let (mut uses, mut is_merged) = (vec![0u32; size], vec![false; size]);
    for &value in &function.order {
        let reads = function.instructions[value as usize].reads();
        reads.for_each(|read| uses[read as usize] += 1);
    }
    // A gate may not move past a branch, or past a store to what it reads.
    let (mut stretch, mut stretches) = (1, vec![0u32; size]);
    let mut inputs = Vec::new();
    for &value in &function.order.clone() {
        let op = function.instructions[value as usize].op;
        if !is_gate(op) {
            stretch += u32::from(op != Op::Pin);
            continue;
        }
        stretches[value as usize] = stretch;
        for operand in function.instructions[value as usize].reads() {
            if uses[operand as usize] != 1 || stretches[operand as usize] != stretch {
                continue;
            }
            let [gate, inner] = [value, operand].map(|at| function.instructions[at as usize]);
            inputs.clear();
            for read in gate.reads().chain(inner.reads()) {
                let is_constant =
                    matches!(function.instructions[read as usize].op, Op::Constant(_));
                if read != operand && !is_constant && !inputs.contains(&read) {
                    inputs.push(read);
                }
            }
            if (1..=3).contains(&inputs.len()) {
                let op = Op::Ternary(table(function, gate, Some(operand), &inputs));
                function.instructions[value as usize] = instruction(op, &inputs);
                is_merged[operand as usize] = true;
            }
        }
    }
    function.order.retain(|&value| !is_merged[value as usize]);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random::Random;
    use crate::sim::native::{Builder, Place};

    /// The bytes of the arena after a function has run on them.
    fn run(function: &Function, mut arena: [u8; 4]) -> [u8; 4] {
        let mut values = vec![0; function.instructions.len()];
        for &value in &function.order {
            let (gate, mut operands) = (function.instructions[value as usize], [0; 3]);
            for (operand, read) in operands.iter_mut().zip(gate.reads()) {
                *operand = match function.instructions[read as usize].op {
                    Op::Load(place) => arena[place.offset as usize],
                    Op::Constant(constant) => constant as u8,
                    _ => values[read as usize],
                };
            }
            match gate.op {
                Op::Store(place) => arena[place.offset as usize] = operands[0],
                Op::Pin => {}
                op => values[value as usize] = output(op, operands),
            }
        }
        arena
    }

    /// It runs on any CPU, unlike the engines' tests of AVX-512.
    #[test]
    fn merged_gates_are_fewer_and_store_the_same() {
        let (mut random, mut saved) = (Random::new(1, 0, 0), 0);
        let place = |offset| Place { offset, bytes: 1 };
        for _ in 0..500 {
            let mut builder = Builder::default();
            let leaves = (0..4).map(|at| Op::Load(place(at)));
            let leaves = leaves.chain([Op::Constant(u64::MAX)]);
            let mut values = Vec::from_iter(leaves.map(|op| builder.value(op, &[])));
            for _ in 0..20 {
                let [a, b] = [(); 2].map(|()| values[random.below(values.len() as u64) as usize]);
                match random.below(7) as usize {
                    4 => _ = builder.effect(Op::Pin, &[a]),
                    5 => _ = builder.effect(Op::Store(place(b % 4)), &[a]),
                    at => {
                        let op = [Op::And, Op::AndNot, Op::Or, Op::Xor][at % 4];
                        values.push(builder.effect(op, &[a, b]));
                    }
                }
            }
            let mut function = builder.finish();
            let arena = [(); 4].map(|()| random.below(256) as u8);
            let (expected, gates) = (run(&function, arena), function.order.len());
            merge_gates(&mut function);
            assert_eq!(run(&function, arena), expected);
            saved += gates - function.order.len();
        }
        assert!(saved > 100, "{saved}");
    }
}
