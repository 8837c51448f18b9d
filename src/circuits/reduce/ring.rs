//! Folds by a period of the modulus: the columns form a ring, and bits in one column are alike.
//!
//! An adder may start at any column and run round the ring, with a third bit as its carry in. Then
//! every column of it removes one bit for one LUT, which is the least that an adder can cost.

use super::heap::Heap;
use super::tables::OddModulus;
use crate::circuits::datapath::bit::PlanBit;
use crate::circuits::datapath::operation::{Lookup, Operation};
use crate::circuits::datapath::plan::{Bounds, Purpose};
use crate::circuits::datapath::term::Loose;
use crate::circuits::datapath::truth::{addresses, transposed};
use num_bigint::{BigInt, BigUint};
use std::collections::VecDeque;

/// How the columns of a ring are made lower.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Compressor {
    /// Adders of at most `longest` columns, of which the first tries column `start`.
    Adders { longest: usize, start: usize },
    /// Tables that count the bits of a column, until no column has more than two.
    Counters,
}

type Columns = Vec<VecDeque<PlanBit>>;

/// `2^period` is -1 if `negative`, and otherwise 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Ring {
    pub period: usize,
    pub negative: bool,
}

impl Ring {
    fn flips(self, column: usize) -> bool {
        self.negative && (column / self.period) % 2 == 1
    }

    /// A bit as it is seen from the other side, if `column` is an odd number of turns round a
    /// negative ring. `entering` says that it moves from `column` into the ring.
    fn turned(self, bit: PlanBit, column: usize, entering: bool, offset: &mut BigInt) -> PlanBit {
        if self.flips(column) {
            *offset += BigInt::from(if entering { -1 } else { 1 }) << (column % self.period);
        }
        bit.inverted_if(self.flips(column))
    }

    fn place(self, columns: &mut Columns, spare: Loose, offset: &mut BigInt) {
        let bit = self.turned(spare.bit, spare.column, true, offset);
        columns[spare.column % self.period].push_back(bit);
    }
}

impl Heap {
    /// Folds every bit onto the columns of `ring`, and lowers those to about one bit each.
    pub fn wind(&mut self, modulus: &OddModulus, ring: Ring, compressor: Compressor) {
        self.cut(0);
        let mut columns: Columns = vec![VecDeque::new(); ring.period];
        let mut fresh = std::mem::take(&mut self.loose);
        let sign = if ring.negative { "-" } else { "" };
        let note = format!("Adds bits of like weight, as 2^{} = {sign}1", ring.period);
        let purpose = Purpose::new("ring", note);
        let mut first = true;
        while !fresh.is_empty() {
            for spare in fresh {
                ring.place(&mut columns, spare, &mut self.offset);
            }
            for column in &mut columns {
                let early = |bit: &PlanBit| self.plan.signal(*bit).time;
                column.make_contiguous().sort_by_key(early);
            }
            fresh = match compressor {
                Compressor::Adders { longest, start } => {
                    let start = if first { start } else { 0 };
                    self.adder_round(ring, &mut columns, (start, longest), &purpose)
                }
                Compressor::Counters => self.counter_round(modulus, &mut columns),
            };
            first = false;
        }
        for (column, bits) in columns.into_iter().enumerate() {
            self.loose
                .extend(bits.into_iter().map(|bit| Loose { column, bit }));
        }
        self.gather();
    }

    /// Places adders until no more fit, and returns their sums.
    fn adder_round(
        &mut self,
        ring: Ring,
        columns: &mut Columns,
        (mut cursor, longest): (usize, usize),
        purpose: &Purpose,
    ) -> Vec<Loose> {
        let mut sums = Vec::new();
        loop {
            let height = |column: usize| columns[column % ring.period].len();
            let turn = || (cursor..cursor + ring.period).map(|column| column % ring.period);
            let opens_run = |&column: &usize| height(column + ring.period - 1) < height(column);
            let paired =
                |&column: &usize| ring.period > 1 && height(column).min(height(column + 1)) >= 2;
            let tall = turn().filter(|&column| height(column) >= 3);
            let start = (tall.clone().find(opens_run).or(tall.clone().next()))
                .or(turn().filter(paired).find(opens_run))
                .or(turn().find(paired));
            // What is left after a long adder is better kept for the next round than added alone.
            let worthwhile =
                |&start: &usize| sums.is_empty() || (paired(&start) && height(start) >= 3);
            let Some(start) = start.filter(worthwhile) else {
                return sums;
            };
            let spare = height(start) >= 3;
            let carry = spare.then(|| columns[start].pop_back()).flatten();
            let mut operands = [Vec::new(), Vec::new()];
            let mut column = start;
            while column - start < longest && columns[column % ring.period].len() >= 2 {
                for operand in &mut operands {
                    let bit = columns[column % ring.period].pop_front().expect("two bits");
                    operand.push(ring.turned(bit, column, false, &mut self.offset));
                }
                column += 1;
            }
            let bits = self
                .plan
                .adder(operands, carry.unwrap_or(PlanBit::ZERO), false, purpose);
            sums.extend(
                (start..)
                    .zip(bits)
                    .map(|(column, bit)| Loose { column, bit }),
            );
            cursor = column;
        }
    }

    fn counter_round(&mut self, modulus: &OddModulus, columns: &mut Columns) -> Vec<Loose> {
        // Four or five bits need three outputs, so they gain no more than three bits do.
        let widest = if self.plan.model.table_inputs >= 6 {
            6
        } else {
            3
        };
        let purpose = Purpose::new("count", "Counts bits of like weight");
        let mut counts = Vec::new();
        for (column, bits) in columns.iter_mut().enumerate() {
            while bits.len() >= 3 {
                let inputs = if bits.len() >= widest { widest } else { 3 };
                let count = |address: usize| (address, address.count_ones().into());
                let entries: Vec<_> = addresses(u64::MAX >> (64 - (1 << inputs)))
                    .map(count)
                    .collect();
                let width = inputs.ilog2() as usize + 1;
                let lookup = Lookup {
                    address: bits.drain(..inputs).collect(),
                    columns: transposed(&entries, width).into(),
                    weights: vec![1u8.into(); inputs],
                    constant: BigUint::ZERO,
                };
                let modulus = modulus.value.clone();
                let range = Bounds::up_to(inputs.into());
                let count =
                    self.plan
                        .push(Operation::Table { lookup, modulus }, &purpose, width, range);
                counts.extend(
                    (column..)
                        .zip(count)
                        .map(|(column, bit)| Loose { column, bit }),
                );
            }
        }
        counts
    }
}
