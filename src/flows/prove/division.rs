//! Proves that a node's value is a remainder, one step at a time where the whole is too hard.

use super::math::{below, equal, implies, lowered, number, product, remainder, sum};
use super::steps;
use super::view::ModuleView;
use crate::base::bits::{ones, power_of_two};
use crate::base::error::Result;
use crate::netlist::Word;
use num_bigint::BigUint;

/// With this few free bits a rule is checked whole, in every case.
const WHOLE_BITS: usize = 18;

/// A node, and the modulus that it works with.
pub(super) struct ReducingNode<'v, 'b> {
    view: &'v ModuleView<'b>,
    pub modulus: Word<'b>,
    pub fixed: Option<&'v BigUint>,
    /// What may be taken for granted about the node's inputs.
    given: Word<'b>,
    whole: bool,
}

impl<'v, 'b> ReducingNode<'v, 'b> {
    pub fn fixed(view: &'v ModuleView<'b>, modulus: &'v BigUint, free_bits: usize) -> Self {
        Self {
            fixed: Some(modulus),
            ..Self::new(view, number(view.b, modulus), free_bits)
        }
    }

    /// A run-time modulus, where 0 stands for `2^width`.
    pub fn by_input(view: &'v ModuleView<'b>, input: Word<'b>, free_bits: usize) -> Self {
        Self::new(view, input.equals(0).join(input), free_bits)
    }

    fn new(view: &'v ModuleView<'b>, modulus: Word<'b>, free_bits: usize) -> Self {
        Self {
            view,
            modulus,
            fixed: None,
            given: view.b.constant(1, 1u8),
            whole: free_bits <= WHOLE_BITS,
        }
    }

    pub fn take_for_granted(&mut self, premise: Word<'b>) {
        self.given = self.given & premise;
    }

    fn require(&self, what: impl Into<String>, holds: Word<'b>) {
        self.view.require(what, implies(self.given, holds));
    }

    fn require_whole(&self, result: &str, value: Word<'b>) -> Result<()> {
        let expected = self.view.b.wire("expected", remainder(value, self.modulus));
        let holds = equal(self.view.definition(result)?, expected);
        self.require(format!("{result} takes the remainder"), holds);
        Ok(())
    }

    /// `result = value mod m`. If that is done in steps, their wires are named after `stem`.
    pub fn residue(&self, result: &str, stem: &str, value: Word<'b>) -> Result<()> {
        let within_reach = self
            .fixed
            .is_some_and(|m| power_of_two(value.width()) <= *m);
        match self.fixed {
            _ if self.whole || within_reach => self.require_whole(result, value),
            Some(modulus) if !self.has_steps(stem) => {
                steps::residue(self.view, value, modulus, result)
            }
            _ => self.in_steps(result, stem, value),
        }
    }

    /// `result = (high * factor + low) mod m`, where the hardware calls that sum `total`.
    pub fn scaled_sum(
        &self,
        [result, stem, total]: [&str; 3],
        high: Word<'b>,
        factor: Word<'b>,
        low: Word<'b>,
    ) -> Result<()> {
        let view = self.view;
        let value = sum(product(high, factor), low);
        if self.whole {
            return self.require_whole(result, value);
        }
        if self.has_steps(stem) {
            let largest = ones(high.width()) * ones(factor.width()) + ones(low.width());
            let width = view.width(total)?;
            view.require_fact(
                format!("{total} is wide enough"),
                largest.bits() <= width as u64,
            );
            let holds = equal(view.definition(total)?, value.resize(width));
            self.require(format!("{total} is the dividend"), holds);
            return self.in_steps(result, stem, view.cut(total)?);
        }
        if view.has("scaled") && view.has("sum_lowered") {
            // With no premise about `low`, the cases to try are only the table's addresses.
            let given = below(high, self.modulus);
            Self { given, ..*self }.require_whole("scaled", product(high, factor))?;
            let scaled = view.cut("scaled")?;
            let added = equal(
                view.definition(result)?,
                lowered(sum(scaled, low), self.modulus),
            );
            let holds = implies(below(scaled, self.modulus), added);
            self.require(format!("{result} adds two residues"), holds);
            return Ok(());
        }
        match self.fixed.zip(factor.as_constant()) {
            Some((modulus, factor)) => steps::scaled_sum(view, high, &factor, low, modulus, result),
            None => self.require_whole(result, value),
        }
    }

    fn has_steps(&self, stem: &str) -> bool {
        self.view.has(&format!("{stem}_0"))
    }

    /// Horner's rule: if each `stem_k` is twice the step before plus bit `k`, reduced, then
    /// `stem_0` is the remainder.
    fn in_steps(&self, result: &str, stem: &str, dividend: Word<'b>) -> Result<()> {
        let (view, modulus) = (self.view, self.modulus);
        let steps = (0..dividend.width()).map(|bit| format!("{stem}_{bit}"));
        let steps: Vec<String> = steps.take_while(|name| view.has(name)).collect();
        let mut rest = match dividend.width() - steps.len() {
            0 => view.b.constant(1, 0u8),
            top => dividend.slice(steps.len(), top),
        };
        self.require(format!("{stem} starts reduced"), below(rest, modulus));
        for (bit, step) in steps.iter().enumerate().rev() {
            let actual = view.definition(step)?;
            let expected = lowered(rest.join(dividend.bit(bit)), modulus);
            let right = equal(actual, expected) & below(actual, modulus);
            view.require(
                format!("{step} divides"),
                implies(below(rest, modulus), right),
            );
            rest = view.cut(step)?;
        }
        let holds = equal(view.definition(result)?, rest);
        self.require(format!("{result} takes the last step"), holds);
        Ok(())
    }
}
