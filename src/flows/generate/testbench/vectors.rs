//! The inputs that a testbench applies and the outputs that num-bigint expects.
//!
//! There are fewer for a larger design, so that a run in Icarus takes seconds where it can.

use super::coverage::largest_table;
use super::dut::{DutPorts, DutSignal, total_width};
use super::search::directed;
use crate::base::bits::ones;
use crate::base::error::Result;
use crate::base::random::Random;
use crate::circuits::network::flush_rounds;
use crate::circuits::stimulus::{Operands, rows};
use crate::circuits::{Circuit, Protocol};
use crate::netlist::Port;
use num_bigint::BigUint;

/// Each style of clocking, twice.
const POWER_UPS: u64 = 8;
const OPERATIONS: u64 = 64;
const FEWEST_OPERATIONS: u64 = 4;
/// Operations may grow to this many times their number, to exercise more of the design.
const COVERING_FACTOR: usize = 16;
/// Periods of the slowest clock, times clocks, that operations and flushes may each take.
const CLOCK_PERIODS: u64 = 1 << 18;
/// Bits of random vectors, and again of those that are searched for, unless the fewest need more.
const TABLE_BITS: u64 = 1 << 20;
const FEWEST_ROWS: usize = 256;
const MOST_ROWS: usize = 8192;
/// Symbols in a number of a stream, unless it takes more to pass the modulus.
const MOST_SYMBOLS: usize = 2048;
/// Rows for each entry of the largest ROM, which makes it unlikely that any is missed.
const ROWS_AN_ENTRY: usize = 12;

/// One operation, or for a circuit on one clock one edge.
pub(super) struct TestVector {
    pub inputs: Vec<BigUint>,
    /// `None` where the output may be anything.
    pub outputs: Vec<Option<BigUint>>,
    /// Whether a new power-up follows this edge.
    pub last: bool,
}

/// Everything that a testbench applies and expects. The same circuit always gets the same.
pub(crate) struct Vectors {
    pub(super) inputs: Vec<DutSignal>,
    pub(super) outputs: Vec<DutSignal>,
    pub(super) list: Vec<TestVector>,
    /// The power-ups that use every vector once.
    pub(super) power_ups: usize,
}

impl Vectors {
    pub fn of(circuit: &Circuit) -> Result<Self> {
        let shortened = with_shorter_numbers(circuit)?;
        let circuit = shortened.as_ref().unwrap_or(circuit);
        let operands = Operands::new(&circuit.contract, &[])?;
        let random = &mut Random::new(1, 0, 0);
        Ok(match circuit.protocol {
            Protocol::Held | Protocol::Handshake => Self::operations(circuit, &operands, random),
            Protocol::Stream { .. } | Protocol::Pipeline { .. } => {
                Self::edges(circuit, &operands, random)
            }
        })
    }

    /// The operations in each power-up.
    pub(super) fn share(&self) -> usize {
        self.list.len().div_ceil(self.power_ups)
    }

    fn operations(circuit: &Circuit, operands: &Operands, random: &mut Random) -> Self {
        let contract = &circuit.contract;
        let inputs: Vec<_> = (contract.operands.iter())
            .map(|operand| DutSignal::new(format!("{}_i", operand.name), operand.width))
            .collect();
        let outputs: Vec<_> = (contract.results.iter())
            .map(|(name, width)| DutSignal::new(format!("{name}_o"), *width))
            .collect();
        let periods = CLOCK_PERIODS / circuit.top.clock_count() as u64;
        let storable = TABLE_BITS / total_width(inputs.iter().chain(&outputs)) as u64;
        let count = (periods / circuit.timing.settle_edges().max(1)).min(storable);
        let count = count.clamp(FEWEST_OPERATIONS, OPERATIONS) as usize;

        let mut chosen: Vec<Vec<BigUint>> = vec![
            vec![BigUint::ZERO; inputs.len()],
            inputs.iter().map(|input| ones(input.width)).collect(),
        ];
        chosen.retain(|values| {
            contract
                .operands
                .iter()
                .zip(values)
                .all(|(operand, bits)| operand.admits(bits))
        });
        chosen.resize_with(count, || operands.draw(random));
        let most = (COVERING_FACTOR * count).min(storable as usize);
        chosen.extend(directed(circuit, operands, &chosen, most, random));

        let flushes = match circuit.protocol {
            Protocol::Handshake => 4 * periods / flush_periods(circuit),
            _ => POWER_UPS,
        };
        let vector = |inputs: Vec<BigUint>| TestVector {
            outputs: contract.expected(&inputs).into_iter().map(Some).collect(),
            inputs,
            last: false,
        };
        Self {
            inputs,
            outputs,
            list: chosen.into_iter().map(vector).collect(),
            power_ups: (flushes.clamp(1, POWER_UPS) as usize).min(count / 2),
        }
    }

    fn edges(circuit: &Circuit, operands: &Operands, random: &mut Random) -> Self {
        let top = &circuit.top;
        let DutPorts {
            inputs, outputs, ..
        } = DutPorts::of(top);
        let storable = TABLE_BITS as usize / total_width(inputs.iter().chain(&outputs));
        let wanted = (ROWS_AN_ENTRY * largest_table(top)).clamp(FEWEST_ROWS, MOST_ROWS);
        let wanted = wanted.min(storable).max(FEWEST_OPERATIONS as usize);
        let (mut list, clocked) = (Vec::new(), !top.clocks.is_empty());
        while list.len() < wanted {
            let trial = rows(circuit, operands, random);
            let ends_run = clocked || list.len() + trial.len() >= wanted;
            list.extend(trial.iter().enumerate().map(|(index, row)| {
                TestVector {
                    inputs: top
                        .inputs
                        .iter()
                        .map(|port| cell(&row.inputs, &port.name).unwrap_or_default())
                        .collect(),
                    outputs: top
                        .outputs
                        .iter()
                        .map(|port| cell(&row.outputs, &port.name))
                        .collect(),
                    last: ends_run && index + 1 == trial.len(),
                }
            }));
        }
        if let Protocol::Pipeline { latency, .. } = circuit.protocol {
            let most = storable.clamp(FEWEST_OPERATIONS as usize, MOST_ROWS);
            let chosen = directed(circuit, operands, &[], most, random);
            list.extend(back_to_back(circuit, &chosen, latency));
        }
        let power_ups = list.iter().filter(|vector| vector.last).count();
        Self {
            inputs,
            outputs,
            list,
            power_ups,
        }
    }
}

/// One power-up of a pipeline that takes new operands at every edge, and then drains.
fn back_to_back(circuit: &Circuit, chosen: &[Vec<BigUint>], latency: usize) -> Vec<TestVector> {
    let (top, contract) = (&circuit.top, &circuit.contract);
    let edges = chosen.len() + latency;
    let is_high = |port: &Port| ["valid", "enable", "ready"].contains(&&*port.name);
    let vector = |edge: usize| {
        let operands = &chosen[edge % chosen.len()];
        let input = |port: &Port| {
            let index = contract
                .operands
                .iter()
                .position(|operand| operand.name == port.name);
            index.map_or_else(|| is_high(port).into(), |index| operands[index].clone())
        };
        let results = edge
            .checked_sub(latency)
            .map(|sent| contract.expected(&chosen[sent]));
        let output = |port: &Port| {
            let results = results.as_ref()?;
            match contract
                .results
                .iter()
                .position(|result| result.0 == port.name)
            {
                Some(index) => Some(results[index].clone()),
                None => is_high(port).then(|| true.into()),
            }
        };
        TestVector {
            inputs: top.inputs.iter().map(input).collect(),
            outputs: top.outputs.iter().map(output).collect(),
            last: edge + 1 == edges,
        }
    };
    (0..edges).map(vector).collect()
}

/// The same automaton, if its test numbers would make the table too long to compile.
fn with_shorter_numbers(circuit: &Circuit) -> Result<Option<Circuit>> {
    let (Protocol::Stream { symbols, .. }, Some(options)) = (&circuit.protocol, &circuit.options)
    else {
        return Ok(None);
    };
    let past_the_modulus = circuit.contract.results[0].1 + 64;
    let mut shorter = options.clone();
    shorter.width = past_the_modulus.max(options.width.div_ceil(*symbols) * MOST_SYMBOLS);
    (shorter.width < options.width)
        .then(|| Circuit::build(&shorter))
        .transpose()
}

/// Says so if the testbench of a stream never has to reduce anything.
pub(crate) fn stream_warning(circuit: &Circuit) -> Option<String> {
    let (length, residue) = (
        circuit.contract.operands[0].width,
        circuit.contract.results[0].1,
    );
    (matches!(circuit.protocol, Protocol::Stream { .. }) && length < residue).then(|| {
        format!(
            "the testbench's {length}-bit numbers never reach a {residue}-bit modulus; give \
             --width {} to test the reduction",
            residue + 64
        )
    })
}

fn cell(cells: &[(String, BigUint)], name: &str) -> Option<BigUint> {
    Some(cells.iter().find(|cell| cell.0 == name)?.1.clone())
}

/// Periods of the slowest clock within which a handshake finishes its flush and one operation.
pub(super) fn flush_periods(circuit: &Circuit) -> u64 {
    let (depth, stages) = (circuit.timing.depth(), circuit.sync_stages);
    (flush_rounds(depth, stages) + 3) * (stages as u64 + 4) * (depth + 1)
}
