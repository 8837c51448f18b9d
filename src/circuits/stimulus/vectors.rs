//! Edge-by-edge inputs and expected outputs for the circuits that have one clock or none.

use super::Operands;
use crate::base::random::Random;
use crate::circuits::datapath::Reset;
use crate::circuits::datapath::pipeline::Controls;
use crate::circuits::{Circuit, Protocol};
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
pub(crate) fn most_rows(protocol: &Protocol) -> usize {
    match protocol {
        Protocol::Stream { symbols, .. } => 2 * NUMBERS * symbols + 1,
        Protocol::Pipeline { latency: 0, .. } => 1,
        Protocol::Pipeline { latency, .. } => TRAFFIC + 3 * latency + 1,
        Protocol::Held | Protocol::Handshake => 0,
    }
}

/// A row's inputs or outputs, borrowed. Every row lists the same names, in the same order.
pub(crate) type Cells<'r> = &'r [(&'r str, Option<&'r BigUint>)];
type RowSink<'s> = &'s mut dyn FnMut(Cells, Cells);

/// The rows of one trial. The last stays true however often it is repeated.
pub(crate) fn rows(circuit: &Circuit, operands: &Operands, random: &mut Random) -> Vec<Row> {
    let owned = |cells: Cells| {
        cells
            .iter()
            .filter_map(|&(name, value)| Some((name.into(), value?.clone())))
            .collect()
    };
    let mut rows = Vec::new();
    play(circuit, operands, random, &mut |inputs, outputs| {
        let (inputs, outputs) = (owned(inputs), owned(outputs));
        rows.push(Row { inputs, outputs });
    });
    rows
}

/// The same rows, handed over one at a time.
pub(crate) fn play(circuit: &Circuit, operands: &Operands, random: &mut Random, sink: RowSink) {
    match &circuit.protocol {
        Protocol::Stream { radix, symbols } => stream(operands, radix, *symbols, random, sink),
        Protocol::Pipeline { latency, controls } => {
            pipeline(operands, *latency, *controls, random, sink)
        }
        Protocol::Held | Protocol::Handshake => {}
    }
}

fn stream(
    operands: &Operands,
    radix: &BigUint,
    symbols: usize,
    random: &mut Random,
    sink: RowSink,
) {
    let symbol_width = crate::base::bits::width_of(&(radix - 1u8));
    let mut values = operands.draw(random);
    let (modulus, marks) = (values.get(1).cloned(), [0u8, 1].map(BigUint::from));
    let mut row = |valid: bool, first: bool, symbol: &BigUint, residue: &Option<BigUint>| {
        let inputs = [
            ("valid", Some(&marks[usize::from(valid)])),
            ("first", Some(&marks[usize::from(first)])),
            ("symbol", Some(symbol)),
            ("modulus", modulus.as_ref()),
        ];
        sink(&inputs, &[("residue", residue.as_ref())]);
    };
    let mut residue = None;
    for _ in 0..NUMBERS {
        let number = operands.draw(random).swap_remove(0);
        for (place, digit) in digits(number, radix, symbols).into_iter().enumerate() {
            if random.one_in(4) {
                row(
                    false,
                    random.one_in(2),
                    &random.bits(symbol_width),
                    &residue,
                );
            }
            row(true, place == 0, &digit, &residue);
            values[0] = residue.filter(|_| place > 0).unwrap_or_default();
            values[0] *= radix;
            values[0] += digit;
            residue = operands.contract.expected(&values).pop();
        }
    }
    row(false, false, &BigUint::ZERO, &residue);
}

/// Exactly `count` digits, most significant first. Halving keeps a long number quick.
fn digits(number: BigUint, radix: &BigUint, count: usize) -> Vec<BigUint> {
    if let Ok(small @ ..=256) = u32::try_from(radix) {
        let mut digits = number.to_radix_le(small);
        digits.resize(count, 0);
        return digits.into_iter().rev().map(BigUint::from).collect();
    }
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

/// What one stage of a pipeline holds.
#[derive(Clone)]
struct PipelineSlot {
    valid: bool,
    /// The results and then the side data, if they are known.
    values: Option<Vec<BigUint>>,
}

fn pipeline(
    operands: &Operands,
    latency: usize,
    controls: Controls,
    random: &mut Random,
    sink: RowSink,
) {
    let (contract, marks) = (&operands.contract, [0u8, 1].map(BigUint::from));
    let mark = |exists: bool, set: bool| exists.then(|| &marks[usize::from(set)]);
    let traffic = if latency == 0 {
        0
    } else {
        TRAFFIC + 2 * latency
    };
    let draw = |random: &mut Random| {
        let values = operands.draw(random);
        (
            values,
            (controls.side_width > 0).then(|| random.bits(controls.side_width)),
        )
    };
    let last = draw(random);
    // The filled stages, oldest first. Nothing is promised of the others.
    let mut stages: VecDeque<PipelineSlot> = VecDeque::with_capacity(latency + 1);
    for edge in 0..=traffic + latency {
        let draining = edge >= traffic;
        let (values, side) = if draining { last.clone() } else { draw(random) };
        let valid = draining || !random.one_in(4);
        let enabled = draining || !controls.enable || !random.one_in(4);
        let reset_odds = if edge == 0 { 2 } else { traffic as u64 };
        let reset = controls
            .reset
            .filter(|_| !draining && random.one_in(reset_odds));
        let results = contract.expected(&values).into_iter().chain(side.clone());
        stages.push_back(PipelineSlot {
            valid,
            values: valid.then(|| results.collect()),
        });
        let oldest = stages.front().filter(|_| stages.len() > latency);
        // Back-pressure depends on valid_o, so there is none until that is known.
        let taken = draining || !controls.ready || oldest.is_none() || !random.one_in(3);
        let (full, offered) = (oldest.is_some(), oldest.is_some_and(|slot| slot.valid));
        let room = taken || !offered;

        let names = contract.operands.iter().map(|operand| &*operand.name);
        let inputs = names.zip(values.iter().map(Some)).chain([
            ("valid", mark(latency > 0, valid)),
            ("enable", mark(controls.enable, enabled)),
            ("reset", mark(controls.reset.is_some(), reset.is_some())),
            ("ready", mark(controls.ready, taken)),
            ("side", side.as_ref()),
        ]);
        let known = oldest.and_then(|slot| slot.values.as_ref());
        let names = contract
            .results
            .iter()
            .map(|result| &*result.0)
            .chain(["side"]);
        let results = names
            .enumerate()
            .map(|(index, name)| (name, known.and_then(|values| values.get(index))));
        let outputs = results.chain([
            ("valid", mark(full && latency > 0, offered)),
            ("ready", mark(controls.ready, room)),
        ]);
        sink(&inputs.collect::<Vec<_>>(), &outputs.collect::<Vec<_>>());

        if let Some(reset) = reset {
            stages = vec![
                PipelineSlot {
                    valid: false,
                    values: None
                };
                latency
            ]
            .into();
            // The other stages hold zeros too, but what the logic makes of those is not promised.
            stages[0].values =
                (reset == Reset::All).then(|| vec![BigUint::ZERO; contract.results.len() + 1]);
        } else if !(enabled && room) {
            stages.pop_back();
        } else if full {
            stages.pop_front();
        }
    }
}
