//! What a step costs in each technology: area in hundredths of a cell, delay in picoseconds.
//!
//! The figures follow what Yosys builds. On `lut4` an adder column is one LUT whether it adds two
//! bits or three, and a carry chain reads its operands directly, so a complement costs a LUT unless
//! the LUT that makes the bit can absorb it.

use super::bit::PlanBit;
use super::operation::{Multiplier, Operation};
use super::target::{Dsp, Target};
use super::truth::support;
use rustc_hash::FxHashSet;

/// The area of one LUT, or of one full adder on an ASIC.
pub(crate) const CELL: u64 = 100;

/// The logic that a DSP block is worth when candidates are compared.
pub(crate) const DSP: u64 = 100 * CELL;

#[derive(Debug)]
pub(crate) struct CostModel {
    /// The address bits of the largest table worth building.
    pub table_inputs: usize,
    /// One bit of a table, by the number of inputs that it depends on.
    table_column: [u64; 7],
    /// A table bit of at most this many inputs shares the LUT of the adder column that reads it.
    merged_inputs: u32,
    pub full_column: u64,
    /// A column with one operand and the carry.
    pub half_column: u64,
    /// Bringing a carry into a chain or out of it.
    pub chain_end: u64,
    pub inverter: u64,
    /// A carry chain's bits are registered as they come, and complemented where a LUT reads them.
    /// Each complement that no LUT can take is then counted, as a whole LUT.
    pub inverts_late: bool,
    /// One column of a conditional subtraction.
    pub subtract_column: u64,
    pub carry_save_column: u64,
    pub flop: u64,
    /// One LUT or gate, and the wire to it.
    pub level: u32,
    /// From an operand to the carry out of its column.
    chain_entry: u32,
    /// From the carry into a column to the carry out of it.
    ripple: u32,
    /// From the carry into a column to its sum.
    chain_exit: u32,
    /// More for a bit that steers a whole word.
    fanout: u32,
    /// Clock to output, and setup.
    pub register: u32,
    /// Through the multiplier of a DSP block, and the wires to it.
    multiply: u32,
    /// Through the adder of a DSP block.
    pub accumulate: u32,
    /// The unsigned bits of that adder; 0 where synthesis cannot be counted on to use it.
    pub accumulator: usize,
}

/// Lattice iCE40 HX, and the multipliers of an ECP5, whose logic is no slower.
const LUT4: CostModel = CostModel {
    table_inputs: 4,
    table_column: [0, 0, 100, 100, 100, 300, 600],
    merged_inputs: 0,
    full_column: 100,
    half_column: 100,
    chain_end: 25,
    inverter: 100,
    inverts_late: false,
    subtract_column: 100,
    carry_save_column: 200,
    flop: 30,
    level: 1050,
    chain_entry: 950,
    ripple: 150,
    chain_exit: 580,
    fanout: 450,
    register: 600,
    multiply: 6500,
    accumulate: 0,
    accumulator: 0,
};

/// Lattice iCE40 UltraPlus, which has the same cells but is far slower.
const ULTRAPLUS: CostModel = CostModel {
    level: 3400,
    chain_entry: 3200,
    ripple: 350,
    chain_exit: 1600,
    fanout: 1400,
    register: 2400,
    multiply: 13000,
    ..LUT4
};

/// AMD 7 series.
const LUT6: CostModel = CostModel {
    table_inputs: 6,
    table_column: [0, 0, 100, 100, 100, 100, 100],
    merged_inputs: 5,
    full_column: 100,
    half_column: 30,
    chain_end: 10,
    inverter: 20,
    inverts_late: false,
    subtract_column: 150,
    carry_save_column: 200,
    flop: 20,
    level: 600,
    chain_entry: 900,
    ripple: 30,
    chain_exit: 250,
    fanout: 250,
    register: 550,
    multiply: 1700,
    accumulate: 1900,
    accumulator: 47,
};

/// The same device, for pipelines that release 0.1.0 could not build and so need not be built alike.
const LUT6_LATE: CostModel = CostModel {
    // Yosys tends to build a full table twice, once inside the adder that reads it.
    table_column: [0, 0, 100, 100, 100, 100, 130],
    half_column: 10,
    inverter: 100,
    inverts_late: true,
    ..LUT6
};

/// Standard cells, in full adders. The ripple stands for whatever adder the synthesizer picks.
const ASIC: CostModel = CostModel {
    table_inputs: 4,
    table_column: [0, 0, 22, 40, 70, 150, 300],
    merged_inputs: 0,
    full_column: 100,
    half_column: 48,
    chain_end: 0,
    inverter: 8,
    inverts_late: false,
    subtract_column: 85,
    carry_save_column: 95,
    flop: 85,
    level: 250,
    chain_entry: 300,
    ripple: 60,
    chain_exit: 200,
    fanout: 150,
    register: 300,
    multiply: 3000,
    accumulate: 0,
    accumulator: 0,
};

impl CostModel {
    /// Of the devices with 4-input LUTs, only the UltraPlus has blocks of at most 16 unsigned bits.
    pub fn of(target: Target, dsp: Option<Dsp>) -> &'static Self {
        match target {
            Target::Lut4 if dsp.is_some_and(|dsp| dsp.unsigned()[0] <= 16) => &ULTRAPLUS,
            Target::Lut4 => &LUT4,
            Target::Lut6 => &LUT6,
            Target::Asic => &ASIC,
        }
    }

    /// The same technology, inverting late if that helps it.
    pub fn inverting_late(&'static self) -> &'static Self {
        if self.merged_inputs > 0 {
            &LUT6_LATE
        } else {
            self
        }
    }

    /// The address bits of the largest table that costs nothing more than the adder that reads it.
    pub fn merged_inputs(&self) -> usize {
        self.merged_inputs as usize
    }

    pub fn table_column(&self, inputs: usize) -> u64 {
        self.table_column[inputs]
    }

    /// The most columns that an adder can have within `delay`, but never so few that it is all ends.
    pub fn longest_adder(&self, delay: u32) -> usize {
        let rippling = delay.saturating_sub(self.chain_entry + self.chain_exit);
        ((rippling / self.ripple) as usize).max(4)
    }

    /// The area of one AND gate of a product and of adding it in. Half of the gates can merge.
    pub fn product_bit(&self) -> u64 {
        let sharing = if self.merged_inputs > 0 { 2 } else { 1 };
        self.full_column + self.table_column(2) / sharing
    }

    /// The area of a table, given that equal columns are built once.
    pub fn table_area(&self, columns: &[u64], inputs: usize) -> u64 {
        let mut seen = FxHashSet::default();
        let is_new = |&(index, column): &(usize, &u64)| match columns.len() {
            ..=64 => !columns[..index].contains(column),
            _ => seen.insert(*column),
        };
        let area = |(_, &column): (usize, &u64)| match support(column, inputs).count_ones() {
            1 if column & 1 == 1 => self.inverter,
            count => self.table_column[count as usize],
        };
        columns.iter().enumerate().filter(is_new).map(area).sum()
    }

    /// When each of `width` sum bits is ready, given when each column's operands are.
    fn chain(&self, operands: impl Iterator<Item = u32>, carry: u32, width: usize) -> Vec<u32> {
        let mut carry = carry;
        let mut times = Vec::with_capacity(width);
        for ready in operands.take(width) {
            times.push((ready + self.level).max(carry + self.chain_exit));
            carry = (ready + self.chain_entry).max(carry + self.ripple);
        }
        times.resize(width, carry + self.chain_exit);
        times
    }

    /// When each of the `width` bits of a step is ready, given when each bit that it reads is.
    pub fn times(
        &self,
        operation: &Operation,
        width: usize,
        at: impl Fn(PlanBit) -> u32,
    ) -> Vec<u32> {
        let latest = |bits: &[PlanBit]| bits.iter().map(|&bit| at(bit)).max().unwrap_or(0);
        let table = |address: &[PlanBit]| {
            let levels = 1 + address.len().saturating_sub(self.table_inputs) as u32;
            latest(address) + levels * self.level
        };
        let choice = |value: &[PlanBit], floor: u32| {
            let operands = value.iter().map(|&bit| at(bit).max(floor));
            let sign = self.chain(operands, 0, value.len() + 1)[value.len()];
            vec![sign + self.fanout + self.level; width]
        };
        match operation {
            Operation::Operand { .. } => vec![0; width],
            Operation::Product {
                left,
                right,
                by: Multiplier::Dsp,
            } => {
                vec![latest(left).max(latest(right)) + self.multiply; width]
            }
            Operation::Product {
                left,
                right,
                by: Multiplier::Gates,
            } => {
                let time = |&bit: &PlanBit| at(bit).max(at(left[0])) + self.level;
                right.iter().map(time).collect()
            }
            Operation::Accumulate { product, addend } => {
                vec![latest(product).max(latest(addend)) + self.accumulate; width]
            }
            Operation::High { value, low } => {
                value[low.len()..].iter().map(|&bit| at(bit)).collect()
            }
            Operation::Remainder { difference, .. } => {
                difference.iter().map(|&bit| at(bit)).collect()
            }
            Operation::Digits {
                value, remainder, ..
            } => {
                vec![latest(value).max(latest(remainder)) + self.level; width]
            }
            Operation::Product { left, right, .. } => {
                let levels = 2 * left.len().min(right.len()).ilog2() + 1;
                let rows = latest(left).max(latest(right)) + levels * self.level;
                self.chain(std::iter::repeat(rows), 0, width)
            }
            Operation::Add {
                left, right, carry, ..
            } => {
                let operands = left.iter().zip(right).map(|(&a, &b)| at(a).max(at(b)));
                let entry = carry.place().map_or(0, |_| at(*carry) + self.chain_entry);
                self.chain(operands, entry, width)
            }
            Operation::CarrySave { rows } => {
                let column = |index: usize| latest(&rows.each_ref().map(|row| row[index]));
                let time = |index| column(index % rows[0].len()) + self.level;
                (0..width).map(time).collect()
            }
            Operation::Table { lookup, .. } => vec![table(&lookup.address); width],
            Operation::Divide { value, .. } => vec![table(value); width],
            Operation::Subtract { value, .. } => choice(value, 0),
            Operation::Choose { value, lowered, .. } => {
                vec![latest(value).max(latest(lowered)) + self.fanout + self.level; width]
            }
            Operation::Race { value, lookup, .. } => choice(value, table(&lookup.address)),
            Operation::Wrap { high, low, .. } => {
                let levels = high.len().ilog(self.table_inputs) + 2;
                let chosen = choice(low, 0)[0].max(latest(high) + levels * self.level);
                let mut times = vec![chosen; low.len() - 1];
                times.extend(self.chain(high.iter().map(|_| chosen), 0, high.len()));
                times
            }
            Operation::AddBack { value, .. } => {
                let sign = at(value[width]) + self.fanout + self.level;
                self.chain(value.iter().map(|&bit| at(bit).max(sign)), 0, width)
            }
        }
    }
}
