//! What each step's wire must be, in terms of the wires of earlier steps.
//!
//! Every step's wire is cut, so an obligation covers one step and no more. Sums are stated in the
//! shape in which they are printed, which settles them without a solver however wide they are.

use super::bounds::addresses;
use crate::base::bits::power_of_two;
use crate::base::error::Result;
use crate::circuits::datapath::Datapath;
use crate::circuits::datapath::bit::PlanBit;
use crate::circuits::datapath::emit::{spell, wire_name};
use crate::circuits::datapath::operation::Operation;
use crate::circuits::datapath::plan::Plan;
use crate::circuits::datapath::truth::entry;
use crate::flows::prove::math::{below, equal, implies, lowered, number, sum};
use crate::flows::prove::view::ModuleView;
use crate::netlist::{ModuleBuilder, Table, Word};
use num_bigint::BigUint;

/// The steps that have an obligation of their own, in order. The adders that feed a `Choose` are
/// checked with it.
pub(super) fn checked_steps(design: &Datapath) -> Vec<usize> {
    let mut checked: Vec<usize> = Vec::new();
    for (index, step) in design.plan.steps.iter().enumerate() {
        match step.operation {
            _ if design.schedule.stages[index].is_none() => continue,
            Operation::Operand { .. } => continue,
            Operation::Choose { first, .. } => checked.retain(|&earlier| earlier < first),
            _ => {}
        }
        checked.push(index);
    }
    checked
}

/// Requires every step, given the operands with their biases, and returns what each result must be.
/// `after_cuts` runs before any logic is read.
pub(super) fn require<'b>(
    view: &ModuleView<'b>,
    design: &Datapath,
    operands: &[Word<'b>],
    after_cuts: impl FnOnce() -> Result<()>,
) -> Result<Vec<Word<'b>>> {
    let (plan, checked) = (&design.plan, checked_steps(design));
    let operand = |operation: &Operation| match operation {
        Operation::Operand { index, .. } => Some(operands[*index]),
        _ => None,
    };
    let mut words = StepWords {
        b: view.b,
        plan,
        steps: plan
            .steps
            .iter()
            .map(|step| operand(&step.operation))
            .collect(),
    };
    for &index in &checked {
        let (name, width) = (wire_name(plan, index), plan.steps[index].signals.len());
        if view.has(&name) {
            view.require_fact(
                format!("{name} has {width} bits"),
                view.width(&name)? == width,
            );
            words.steps[index] = Some(view.cut(&name)?.resize(width));
        }
    }
    after_cuts()?;
    for index in checked {
        let (name, width) = (wire_name(plan, index), plan.steps[index].signals.len());
        let (premise, expected) = words.expected(index);
        let expected = view
            .b
            .wire(format!("{name}_expected"), expected.resize(width));
        // A step that is constant has no wire, and is checked in those that read it.
        if words.steps[index].is_none() {
            words.steps[index] = Some(expected);
            continue;
        }
        let right = equal(view.definition(&name)?, expected);
        view.require(format!("{name} is as stated"), implies(premise, right));
    }
    Ok(design.results.iter().map(|bits| words.read(bits)).collect())
}

struct StepWords<'b, 'p> {
    b: &'b ModuleBuilder,
    plan: &'p Plan,
    steps: Vec<Option<Word<'b>>>,
}

impl<'b> StepWords<'b, '_> {
    fn read(&self, bits: &[PlanBit]) -> Word<'b> {
        spell(self.b, bits, |step, low, run| {
            let word = self.steps[step].expect("a step reads only earlier ones");
            let part = word.slice(low, run.len());
            if run[0].inverted { !part } else { part }
        })
    }

    /// Whether the bounds allow the address, and the entry there.
    fn looked_up(&self, address: &[PlanBit], columns: &[u64]) -> (Word<'b>, Word<'b>) {
        let (at, possible) = (self.read(address), addresses(self.plan, address));
        let allowed = |at| u8::from(possible.contains(&at)).into();
        let allowed = Table::new("allowed", "", address.len(), 1, allowed);
        let entry = |at| entry(columns, at);
        let entries = Table::new("entries", "", address.len(), columns.len(), entry);
        (at.look_up(&allowed), at.look_up(&entries))
    }

    /// Whether `value` is below twice the modulus, and if so its residue.
    fn corrected(&self, value: Word<'b>, modulus: &BigUint) -> (Word<'b>, Word<'b>) {
        let near = below(value, number(self.b, &(modulus * 2u8)));
        (near, lowered(value, number(self.b, modulus)))
    }

    /// A premise that [`super::bounds`] shows, and the step's word under it.
    fn expected(&self, index: usize) -> (Word<'b>, Word<'b>) {
        let (b, step) = (self.b, &self.plan.steps[index]);
        let (always, width) = (b.constant(1, 1u8), step.width);
        match &step.operation {
            Operation::Operand { .. } => unreachable!("an operand is given, not checked"),
            Operation::Accumulate { product, addend } if addend.is_empty() => {
                (always, self.read(product))
            }
            Operation::Accumulate { product, addend } => {
                (always, sum(self.read(product), self.read(addend)))
            }
            Operation::High { value, low } => (always, self.read(&value[low.len()..])),
            Operation::Remainder { difference, .. } => (always, self.read(difference)),
            Operation::Digits {
                value,
                remainder,
                modulus,
                ..
            } => {
                let (at, remainder) = (self.read(value), self.read(remainder));
                let table = |entry: &dyn Fn(usize) -> BigUint| {
                    at.look_up(&Table::new("divided", "", value.len(), value.len(), entry))
                };
                (
                    equal(table(&|at| at % modulus), remainder),
                    table(&|at| at / modulus),
                )
            }
            Operation::Product { left, right, .. } => {
                let [left, right] = [left, right].map(|bits| self.read(bits).resize(width));
                (always, left.wrapping_mul(right))
            }
            Operation::Add {
                left,
                right,
                carry,
                dual,
                ..
            } => {
                // Complementing every input of an adder complements its sum and its carry.
                let turned = |word: Word<'b>| if *dual { !word } else { word };
                let [left, right, carry] =
                    [left, right, &vec![*carry]].map(|bits| turned(self.read(bits)));
                let total = sum(left.join(always), right.join(carry));
                (always, turned(total.slice(1, left.width() + 1)))
            }
            Operation::CarrySave { rows } => {
                let [x, y, z] = rows.each_ref().map(|row| self.read(row));
                (always, ((x & y) | (z & (x | y))).join(x ^ y ^ z))
            }
            Operation::Table { lookup, .. } => self.looked_up(&lookup.address, &lookup.columns),
            Operation::Divide { value, columns, .. } => self.looked_up(value, columns),
            Operation::Subtract { value, modulus, .. }
            | Operation::Choose { value, modulus, .. } => {
                let value = self.read(value);
                let (near, residue) = self.corrected(value, modulus);
                let digit = !below(value, number(b, modulus));
                (near, digit.join(residue.resize(width)))
            }
            Operation::AddBack { value, modulus } => {
                let (value, least) = (self.read(value), power_of_two(width) - modulus);
                let (near, residue) = self.corrected(value.wrapping_sub(&least), modulus);
                (near & value.at_least(&least), residue)
            }
            Operation::Race {
                value,
                lookup,
                modulus,
            } => {
                let (allowed, part) = self.looked_up(&lookup.address, &lookup.columns);
                let (near, residue) = self.corrected(sum(part, self.read(value)), modulus);
                (allowed & near, residue)
            }
            Operation::Wrap { high, low, modulus } => {
                let (high, low) = (self.read(high).shifted_left(low.len() - 1), self.read(low));
                let raised = sum(low, number(b, &(power_of_two(width) - modulus)));
                let (near, residue) = self.corrected(sum(high, low), modulus);
                (
                    near & below(raised, number(b, &power_of_two(low.width()))),
                    residue,
                )
            }
        }
    }
}
