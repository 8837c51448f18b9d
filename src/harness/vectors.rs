//! Edge-by-edge inputs and expected outputs for the circuits that have one clock or none.

use super::Operands;
use crate::circuits::{Circuit, Protocol};
use crate::sim::Random;
use num_bigint::BigUint;
use std::collections::VecDeque;

/// Numbers fed to the automaton: the second starts from a real state, not a random one.
const NUMBERS: usize = 2;
/// Edges of random traffic through a pipeline, besides those that fill and drain it.
const TRAFFIC: usize = 8;

/// What is driven before one edge, and what the outputs must be just before it.
#[derive(Debug, Clone, Default)]
pub(crate) struct Row {
    /// By port stem.
    pub inputs: Vec<(String, BigUint)>,
    /// By port stem; an output that is not listed may be anything.
    pub outputs: Vec<(String, BigUint)>,
}

/// An upper limit on the number of rows.
pub(super) fn most_rows(protocol: &Protocol) -> usize {
    match protocol {
        Protocol::Stream { symbols, .. } => 2 * NUMBERS * symbols + 1,
        Protocol::Pipeline { latency: 0, .. } => 1,
        Protocol::Pipeline { latency, .. } => TRAFFIC + 3 * latency + 1,
        Protocol::Held | Protocol::Handshake => 0,
    }
}

/// The rows of one trial. The last stays true however often it is repeated.
pub(crate) fn rows(circuit: &Circuit, operands: &Operands, random: &mut Random) -> Vec<Row> {
    match &circuit.protocol {
        Protocol::Stream { radix, symbols } => stream(operands, radix, *symbols, random),
        Protocol::Pipeline { latency, enable } => pipeline(operands, *latency, *enable, random),
        Protocol::Held | Protocol::Handshake => Vec::new(),
    }
}

fn stream(operands: &Operands, radix: &BigUint, symbols: usize, random: &mut Random) -> Vec<Row> {
    let symbol_width = crate::bits::width_of(&(radix - 1u8));
    let mut values = operands.draw(random);
    let modulus = values
        .get(1)
        .map(|modulus| ("modulus".to_owned(), modulus.clone()));
    let row = |valid: bool, first: bool, symbol, residue: &Option<BigUint>| {
        let marks = [
            ("valid", valid.into()),
            ("first", first.into()),
            ("symbol", symbol),
        ];
        Row {
            inputs: marks
                .map(|(name, value)| (name.to_owned(), value))
                .into_iter()
                .chain(modulus.clone())
                .collect(),
            outputs: residue
                .iter()
                .map(|residue| ("residue".to_owned(), residue.clone()))
                .collect(),
        }
    };
    let (mut rows, mut residue) = (Vec::new(), None);
    for _ in 0..NUMBERS {
        for (place, digit) in digits(operands.draw(random).swap_remove(0), radix, symbols)
            .into_iter()
            .enumerate()
        {
            if random.one_in(4) {
                rows.push(row(
                    false,
                    random.one_in(2),
                    random.bits(symbol_width),
                    &residue,
                ));
            }
            rows.push(row(true, place == 0, digit.clone(), &residue));
            values[0] = residue.filter(|_| place > 0).unwrap_or_default() * radix + digit;
            residue = operands.contract.expected(&values).pop();
        }
    }
    rows.push(row(false, false, BigUint::ZERO, &residue));
    rows
}

/// Exactly `count` digits, most significant first. Halving keeps a long number quick.
fn digits(number: BigUint, radix: &BigUint, count: usize) -> Vec<BigUint> {
    if count == 1 {
        return vec![number];
    }
    let (high, low) = num_integer::Integer::div_rem(&number, &radix.pow(count as u32 / 2));
    [
        digits(high, radix, count - count / 2),
        digits(low, radix, count / 2),
    ]
    .concat()
}

fn pipeline(operands: &Operands, latency: usize, enable: bool, random: &mut Random) -> Vec<Row> {
    let contract = &operands.contract;
    let traffic = if latency == 0 {
        0
    } else {
        TRAFFIC + 2 * latency
    };
    let last = operands.draw(random);
    // What each stage will show at the outputs. Nothing is promised of what they power up with.
    let mut stages = VecDeque::from(vec![Vec::new(); latency]);
    let rows = (0..=traffic + latency).map(|edge| {
        let draining = edge >= traffic;
        let values = if draining {
            last.clone()
        } else {
            operands.draw(random)
        };
        let valid = draining || !random.one_in(4);
        let enabled = draining || !enable || !random.one_in(4);
        let results = contract
            .results
            .iter()
            .map(|result| result.0.clone())
            .zip(contract.expected(&values));
        let mut entering: Vec<_> = results.filter(|_| valid).collect();
        let mut inputs: Vec<_> = contract
            .operands
            .iter()
            .map(|operand| operand.name.clone())
            .zip(values)
            .collect();
        if latency > 0 {
            inputs.push(("valid".into(), valid.into()));
            entering.push(("valid".into(), valid.into()));
        }
        inputs.extend(enable.then(|| ("enable".into(), enabled.into())));
        let outputs = stages.front().unwrap_or(&entering).clone();
        if enabled {
            stages.push_back(entering);
            stages.pop_front();
        }
        Row { inputs, outputs }
    });
    rows.collect()
}
