//! Searches for operands that exercise what random ones leave untouched.
//!
//! It tries [`candidates`] one by one, and keeps each that adds to the [`Coverage`]. Two kinds of
//! feedback reach what no shape of operand does. A sum whose top bit has never changed is climbed: the
//! operands that came nearest are nudged. And a sum is steered: the steps of a reduction are congruent
//! to its result but for a constant, so moving the result by some amount moves them by as much.

use super::candidates::{aim, extremes, fresh, nudge};
use super::coverage::{Coverage, largest_table};
use super::settled::Settled;
use crate::base::bits::power_of_two;
use crate::base::random::Random;
use crate::circuits::Circuit;
use crate::circuits::contract::Contract;
use crate::circuits::stimulus::Operands;
use crate::netlist::{Binary, Op};
use num_bigint::{BigInt, BigUint};
use std::collections::BTreeMap;

/// What the search may spend, in the units of [`Settled::effort`]: under a second.
const EFFORT: u64 = 1 << 22;
/// A design too large for this many tries is left to its extremes and its random vectors.
const FEWEST_TRIES: u64 = 16;
/// The search ends after this many tries with nothing new, for each bit of the operands.
const PATIENCE_A_BIT: usize = 48;
/// It also waits this long for each entry of the largest table, so that one is rarely missed.
const PATIENCE_AN_ENTRY: usize = 12;

/// Up to `most` operands that add something to `given`, the extremes first.
pub(super) fn directed(
    circuit: &Circuit,
    operands: &Operands,
    given: &[Vec<BigUint>],
    most: usize,
    random: &mut Random,
) -> Vec<Vec<BigUint>> {
    let (contract, cost) = (&circuit.contract, circuit.top.cost());
    let mut kept = extremes(contract);
    kept.retain(|values| !given.contains(values));
    kept.truncate(most);
    let affordable = (cost.nets + cost.net_bits / 256) * FEWEST_TRIES <= EFFORT;
    let Some(settled) = affordable.then(|| Settled::new(circuit)).flatten() else {
        return kept;
    };
    // Solving for an operand takes a modular inverse, which is a division for every few bits.
    let widest = contract
        .results
        .iter()
        .map(|result| result.1)
        .max()
        .unwrap_or(0) as u64;
    let tries = EFFORT / (1 + settled.effort() + widest.div_ceil(256) * widest / 2);
    let bits: usize = contract.operands.iter().map(|operand| operand.width).sum();
    let patience = PATIENCE_A_BIT * bits + PATIENCE_AN_ENTRY * largest_table(&circuit.top);

    let mut search = VectorSearch {
        contract,
        coverage: Coverage::new(settled),
        nearest: BTreeMap::new(),
    };
    for values in given.iter().chain(&kept).take(tries as usize) {
        search.coverage.extend(values);
    }
    let (mut last, mut idle) = (fresh(contract, random), 0);
    for _ in 0..tries {
        if idle > patience || kept.len() >= most {
            break;
        }
        last = search.candidate(last, operands, random);
        idle += 1;
        if search.coverage.extend(&last) {
            kept.push(last.clone());
            idle = 0;
        }
        search.climb(&last);
    }
    kept
}

struct VectorSearch<'s> {
    contract: &'s Contract,
    coverage: Coverage,
    /// For each sum whose top bit has never changed: its value nearest to a change, and the operands.
    nearest: BTreeMap<usize, (BigUint, Vec<BigUint>)>,
}

impl VectorSearch<'_> {
    /// The next operands to try. The circuit's nets are still those of `last`.
    fn candidate(
        &self,
        mut last: Vec<BigUint>,
        operands: &Operands,
        random: &mut Random,
    ) -> Vec<BigUint> {
        let (contract, choice) = (self.contract, random.below(8));
        let climber = random.below(self.nearest.len() as u64) as usize;
        if let (0 | 1, Some((_, values))) = (choice, self.nearest.values().nth(climber)) {
            let mut values = values.clone();
            nudge(contract, &mut values, random);
            return values;
        }
        if matches!(choice, 2 | 3)
            && let Some(shift) = self.steering(random)
            && aim(contract, &mut last, Some(&shift), random).is_some()
        {
            return last;
        }
        let mut values = match random.one_in(2) {
            true => operands.draw(random),
            false => fresh(contract, random),
        };
        if choice > 5 {
            aim(contract, &mut values, None, random);
        }
        values
    }

    /// An amount that would bring the low bits of some sum to just under or over a carry.
    fn steering(&self, random: &mut Random) -> Option<BigInt> {
        let settled = &self.coverage.settled;
        let start = random.below(settled.steps.len() as u64) as usize;
        let is_sum = |op: &Op| matches!(op, Op::Binary(Binary::Add | Binary::Sub, ..));
        let (net, _) = settled.steps[start..].iter().find(|step| is_sum(&step.1))?;
        // A datapath's sum has an extra low bit, which brings the carry in.
        let extra = random.below(2) as usize;
        let (value, width) = (settled.value(*net) >> extra, settled.width(*net) - extra);
        let low = width.saturating_sub(random.below(3) as usize);
        let near =
            BigInt::from(random.bits(8) >> random.below(9)) * (1 - 2 * random.below(2) as i8);
        let wanted = BigInt::from(power_of_two(low)) * random.below(2) + near;
        Some(wanted - BigInt::from(value % power_of_two(low)))
    }

    /// Notes the operands that were just tried, for each sum that they brought nearer its goal.
    fn climb(&mut self, values: &[BigUint]) {
        let settled = &self.coverage.settled;
        for (step, (net, _)) in settled.steps.iter().enumerate() {
            let Some(rising) = self.coverage.missing_top_bit(step) else {
                self.nearest.remove(&step);
                continue;
            };
            let value = settled.value(*net);
            let worse = |best: &BigUint| if rising { value < best } else { value > best };
            if !self.nearest.get(&step).is_some_and(|best| worse(&best.0)) {
                self.nearest.insert(step, (value.clone(), values.to_vec()));
            }
        }
    }
}
