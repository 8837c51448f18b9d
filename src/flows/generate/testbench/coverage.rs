//! What a set of vectors has exercised in a circuit, counted only where it reaches a result.
//!
//! The goals are those that a wrong step needs in order to show: each bit of each operator at 0 and at
//! 1, each carry of each adder both ways, each bit on which the arms of a multiplexer differ with
//! either one chosen, and each entry of each table. A sum also counts when it is all zeros or all
//! ones, which is where a comparison is off by one. The instances of a module share their goals, as
//! they share their Verilog.

use super::settled::Settled;
use crate::netlist::{Binary, Module, Net, Op, Table, as_index};
use num_bigint::BigUint;
use num_traits::Zero;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

/// A table as the Verilog has it: once in each module that uses it.
type Rom = (*const Module, *const Table);

/// The entries of the design's largest table; 0 if it has none.
pub(super) fn largest_table(top: &Module) -> usize {
    let nets = top
        .distinct_modules()
        .into_iter()
        .flat_map(|module| &module.nets);
    let sizes = nets.filter_map(|driver| match &driver.op {
        Op::Lookup { table, .. } => Some(table.entries.len()),
        _ => None,
    });
    sizes.max().unwrap_or(0)
}

/// The bits of some word that have been seen at 0, and at 1.
#[derive(Default)]
struct Toggles([Vec<u64>; 2]);

impl Toggles {
    /// Notes `words`, from the lowest, where `counts` is set. Returns whether anything is new.
    fn note(&mut self, words: impl Iterator<Item = (u64, u64)>) -> bool {
        let mut new = false;
        for (at, (word, counts)) in words.enumerate() {
            for (seen, bits) in self.0.iter_mut().zip([!word & counts, word & counts]) {
                if at == seen.len() {
                    seen.push(0);
                }
                new |= bits & !seen[at] != 0;
                seen[at] |= bits;
            }
        }
        new
    }
}

/// What has been seen of one operator of one module.
#[derive(Default)]
struct OperatorCoverage {
    value: Toggles,
    /// An adder's carries; or a multiplexer's differing bits, with each arm chosen.
    inner: [Toggles; 2],
    /// All zeros, and all ones.
    ends: [bool; 2],
}

pub(super) struct Coverage {
    pub settled: Settled,
    /// For each step, its module and its place in `seen`.
    goals: Vec<(*const Module, usize)>,
    seen: Vec<OperatorCoverage>,
    read: FxHashSet<(Rom, usize)>,
}

impl Coverage {
    pub fn new(settled: Settled) -> Self {
        let (mut places, mut goal_of) = (FxHashMap::default(), FxHashMap::default());
        for scope in &settled.flat.scopes {
            let module = Arc::as_ptr(&scope.module);
            for (index, driver) in scope.module.nets.iter().enumerate() {
                if !matches!(
                    driver.op,
                    Op::Input(_) | Op::Alias(_) | Op::InstanceOutput { .. }
                ) {
                    let next = places.len();
                    let place = *places.entry((module, index)).or_insert(next);
                    goal_of.insert(scope.nets[index], (module, place));
                }
            }
        }
        Self {
            goals: settled.steps.iter().map(|(net, _)| goal_of[net]).collect(),
            seen: places
                .values()
                .map(|_| OperatorCoverage::default())
                .collect(),
            read: FxHashSet::default(),
            settled,
        }
    }

    /// Notes what these operands exercise. Returns whether any of it is new.
    pub fn extend(&mut self, operands: &[BigUint]) -> bool {
        self.settled.evaluate(operands);
        let visible = self.settled.visible();
        let (settled, mut new) = (&self.settled, false);
        for ((net, op), &(module, place)) in settled.steps.iter().zip(&self.goals) {
            if !visible[net.index()] {
                continue;
            }
            let (seen, width) = (&mut self.seen[place], settled.width(*net));
            let words = |net: Net| {
                let digits = settled.value(net).iter_u64_digits();
                digits.chain(std::iter::repeat(0)).take(width.div_ceil(64))
            };
            new |= seen.value.note(words(*net).map(|word| (word, !0)));
            match op {
                Op::Lookup { table, address } => {
                    let entry = as_index(settled.value(*address));
                    new |= self.read.insert(((module, Arc::as_ptr(table)), entry));
                }
                Op::Binary(Binary::Add | Binary::Sub, left, right) => {
                    let columns = words(*left).zip(words(*right)).zip(words(*net));
                    let carries = columns.map(|((left, right), sum)| (left ^ right ^ sum, !0));
                    new |= seen.inner[0].note(carries);
                    let set = settled.value(*net).count_ones();
                    for (end, is_now) in seen.ends.iter_mut().zip([set == 0, set == width as u64]) {
                        new |= is_now && !std::mem::replace(end, true);
                    }
                }
                Op::Select {
                    condition,
                    when_set,
                    when_clear,
                } => {
                    let differing = words(*when_set)
                        .zip(words(*when_clear))
                        .map(|(one, other)| one ^ other);
                    let chosen = usize::from(settled.value(*condition).is_zero());
                    new |= seen.inner[chosen].note(words(*net).zip(differing));
                }
                _ => {}
            }
        }
        new
    }

    /// The level that the top bit of a step has yet to be seen at, if it is a sum.
    pub fn missing_top_bit(&self, step: usize) -> Option<bool> {
        let (net, op) = &self.settled.steps[step];
        let top = self.settled.width(*net) - 1;
        let has = |level: bool| {
            let seen = &self.seen[self.goals[step].1].value.0[usize::from(level)];
            seen.get(top / 64)
                .is_some_and(|word| word >> (top % 64) & 1 == 1)
        };
        let is_sum = matches!(op, Op::Binary(Binary::Add | Binary::Sub, ..));
        [true, false]
            .into_iter()
            .find(|&level| is_sum && !has(level))
    }
}
