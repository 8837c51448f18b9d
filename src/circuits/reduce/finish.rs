//! The last steps: one table takes the remaining high bits and the pending constant, and leaves a
//! value that is at most one modulus from the residue.

use super::heap::Heap;
use super::tables::{OddModulus, TableEntries};
use crate::base::bits::{power_of_two, width_of};
use crate::circuits::datapath::adders::{SumOrder, Summing};
use crate::circuits::datapath::bit::{PlanBit, constant_bits};
use crate::circuits::datapath::operation::Operation;
use crate::circuits::datapath::plan::{Plan, Purpose};
use crate::circuits::datapath::term::Loose;
use crate::circuits::datapath::truth::MOST_INPUTS;
use num_bigint::{BigInt, BigUint};
use num_traits::Zero;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum FinalCorrection {
    /// Below twice the modulus, then a conditional subtraction.
    Subtract,
    /// The same in several steps.
    Choose,
    /// Within one modulus of zero, then a conditional addition.
    AddBack,
    /// Both outcomes of the subtraction at once.
    Race,
    /// For a modulus just below a power of two: the last part is added to the low bits alone.
    Wrap,
}

/// With fewer bits above the last part, [`FinalCorrection::Wrap`] saves nothing.
const SHORTEST_WRAP: usize = 3;

impl Heap {
    /// The plan and its residue, if the word and at most one table of loose bits can end this way.
    /// With `carry`, a loose bit of column 0 is the adder's carry in.
    pub fn finish(
        &self,
        modulus: &OddModulus,
        ending: FinalCorrection,
        carry: bool,
    ) -> Option<(Plan, Vec<PlanBit>)> {
        let (spared, group) = self.loose.split_at_checked(usize::from(carry))?;
        let allowance = if self.word.is_empty() { 1 } else { 0 };
        let most = (self.plan.model.table_inputs + allowance).min(MOST_INPUTS);
        let plain = self.word.is_empty() && (carry || ending != FinalCorrection::Subtract);
        let near_power = || {
            (&modulus.value >> modulus.width.saturating_sub(SHORTEST_WRAP)).count_ones()
                == SHORTEST_WRAP as u64
        };
        if ending == FinalCorrection::Wrap && !near_power() {
            return None;
        }
        if group.len() > most || plain || spared.iter().any(|spare| spare.column > 0) {
            return None;
        }
        let (layout, max) = self.last_table(modulus, group, ending, carry)?;
        let (m, width) = (&modulus.value, modulus.width);
        let mut plan = self.plan.clone();
        let purpose = Purpose::new("residue", "Brings the value into the range of a residue");
        if ending == FinalCorrection::Race {
            if carry || group.is_empty() || max < *m || self.word.len() > width {
                return None;
            }
            let mut value = self.word.clone();
            value.resize(width, PlanBit::ZERO);
            let operation = Operation::Race {
                value,
                lookup: modulus.lookup(group, 0, &layout.unshifted()),
                modulus: m.clone(),
            };
            let residue = plan.push_residue(operation, &purpose, m);
            return Some((plan, residue));
        }
        let (mut word, mut high) = (self.word.clone(), Vec::new());
        let shortfall = power_of_two(width) - m;
        if ending == FinalCorrection::Wrap {
            let low = width_of(&(max - plan.range(&word).max + &shortfall - 1u8));
            if word.len() != width || low + SHORTEST_WRAP > width {
                return None;
            }
            high = word.split_off(low);
        }
        let term = plan.table(modulus, (group, 0), &layout, &mut BigInt::zero());
        let mut heap = Heap {
            plan,
            word,
            loose: spared.to_vec(),
            offset: BigInt::zero(),
        };
        let note = "Adds the last part, which leaves at most one modulus to correct";
        heap.add(
            vec![term],
            &Summing::whole(SumOrder::Smallest, Purpose::new("near", note)),
        );
        let (mut plan, mut value) = (heap.plan, heap.word);
        let range = plan.range(&value);
        let bias = window(modulus, ending).1;
        let fits = &range.min + m >= bias && range.max < window(modulus, ending).0 + m + m;
        if !heap.loose.is_empty() || !fits {
            return None;
        }
        let modulus = m.clone();
        let operation = match ending {
            FinalCorrection::AddBack => {
                value.resize(width + 1, PlanBit::ZERO);
                Operation::AddBack { value, modulus }
            }
            FinalCorrection::Wrap => {
                value.resize(width - high.len() + 1, PlanBit::ZERO);
                if (range.max + shortfall).bits() > value.len() as u64 {
                    return None;
                }
                let low = value;
                Operation::Wrap { high, low, modulus }
            }
            _ if range.max < modulus => {
                value.resize(width, PlanBit::ZERO);
                return Some((plan, value));
            }
            FinalCorrection::Choose => {
                let (first, length) = (plan.steps.len(), value.len());
                let negative = constant_bits(&(power_of_two(length) - m), length);
                let purpose =
                    Purpose::new("lowered", "Subtracts the modulus; a carry means it fits");
                let lowered = plan.adder([value.clone(), negative], PlanBit::ZERO, false, &purpose);
                Operation::Choose {
                    value,
                    lowered,
                    first,
                    modulus,
                }
            }
            _ => Operation::Subtract {
                value,
                modulus,
                digit: false,
            },
        };
        let residue = plan.push_residue(operation, &purpose, m);
        Some((plan, residue))
    }

    /// The entries that put the sum in the ending's window, and the largest sum.
    fn last_table(
        &self,
        modulus: &OddModulus,
        group: &[Loose],
        ending: FinalCorrection,
        carry: bool,
    ) -> Option<(TableEntries, BigUint)> {
        let m = &modulus.value;
        let (floor, bias) = window(modulus, ending);
        let word = self.plan.range(&self.word);
        let constant = modulus.reduced(&(&self.offset + BigInt::from(bias)));
        let (columns, care) = self.plan.describe(group, 0);
        let mut entries = modulus.residues(&columns, care, constant.clone());
        for (_, entry) in &mut entries {
            while &*entry + &word.min < floor {
                *entry += m;
            }
        }
        let max = entries.iter().map(|entry| &entry.1).max()? + word.max + u8::from(carry);
        (max < floor + m + m).then(|| (modulus.lay_out(entries, group.len(), care, constant), max))
    }
}

/// The least value that an ending takes, and the value that it takes for a residue of zero.
fn window(modulus: &OddModulus, ending: FinalCorrection) -> (BigUint, BigUint) {
    match ending {
        FinalCorrection::AddBack => {
            let bias = power_of_two(modulus.width);
            (&bias - &modulus.value, bias)
        }
        _ => (BigUint::ZERO, BigUint::ZERO),
    }
}
