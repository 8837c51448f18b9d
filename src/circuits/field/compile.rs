//! Turns an expression into a plan, reducing only where it must.
//!
//! Each node is first a polynomial in the nodes that already have bits, its witnesses. Only a factor,
//! a costly node that is read twice, and an output get bits of their own. So `a*b + c*d` is reduced
//! once, `w*b` once for both outputs of a butterfly, and the `a + b` of `(a + b)*c` not at all.

use super::shrink::inverse_power;
use crate::base::bits::width_of;
use crate::circuits::datapath::bit::PlanBit;
use crate::circuits::datapath::digits::{adders, sparsest};
use crate::circuits::datapath::operation::Operation;
use crate::circuits::datapath::plan::{Plan, Purpose};
use crate::circuits::datapath::products::{Addends, Multiplying};
use crate::circuits::datapath::term::OffsetNumber;
use crate::circuits::datapath::{Datapath, Goal, NodeWitness};
use crate::circuits::expression::{Expression, Quadratic, Subexpression, variable};
use crate::circuits::reduce::ReduceOptions;
use crate::circuits::reduce::reducer::{Reducer, Weighted};
use num_bigint::{BigInt, BigUint};
use num_integer::Integer;
use num_traits::{One, Signed};
use std::collections::BTreeMap;

/// A constant of at most this many adders is always multiplied by adders.
const SPARSE: usize = 2;
/// A factor is left unreduced if its coefficients add up to at most this.
const LAZY_WEIGHT: u32 = 4;
/// The bits of plans that are scheduled in full to choose among one search's finalists.
const JUDGED_BITS: usize = 100_000;

/// The choices that hold for a whole expression.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Strategy {
    pub multiplying: Multiplying,
    /// Every output is divided by 2 to this power.
    pub scale_bits: usize,
    /// The bits that a round of Montgomery's reduction drops; 0 if that is not used.
    pub round: usize,
    pub barrett: bool,
    /// Dense constants are multiplied by tables, not by adders and DSPs.
    pub tables: bool,
    /// A short sum may be a factor without being reduced.
    pub lazy: bool,
    /// What the search for each residue puts first.
    pub goal: Goal,
}

impl Strategy {
    /// Products, and then the search of `mod` alone.
    pub fn plain(options: &ReduceOptions, goal: Goal) -> Self {
        Self {
            multiplying: options.multiplying(),
            scale_bits: 0,
            round: 0,
            barrett: false,
            tables: true,
            lazy: true,
            goal,
        }
    }
}

pub(super) struct FieldCompiler<'c> {
    modulus: &'c BigUint,
    options: &'c ReduceOptions,
    reducer: &'c Reducer,
    strategy: Strategy,
    /// What the whole design is judged by, and the work for each search.
    aim: (Goal, u64),
    plan: Plan,
    /// The bits of each input and witness, by node.
    words: BTreeMap<usize, Vec<PlanBit>>,
    results: Vec<Vec<PlanBit>>,
}

impl<'c> FieldCompiler<'c> {
    pub fn run(
        expression: &'c Expression,
        options: &'c ReduceOptions,
        reducer: &'c Reducer,
        strategy: Strategy,
        aim: (Goal, u64),
    ) -> Datapath {
        let (modulus, mut plan) = (&expression.modulus, Plan::new(options.model()));
        plan.longest_adder = strategy.multiplying.longest_adder;
        let mut words = BTreeMap::new();
        for (node, input) in expression.nodes.iter().enumerate() {
            if let Subexpression::Input(index) = *input {
                let operation = Operation::Operand {
                    index,
                    signed: false,
                };
                words.insert(
                    node,
                    plan.push_residue(operation, &Purpose::new("operand", ""), modulus),
                );
            }
        }
        let mut this = Self {
            modulus,
            options,
            reducer,
            strategy,
            aim,
            plan,
            words,
            results: Vec::new(),
        };
        let (polynomials, witnesses) = this.witnesses(expression);
        let scale = inverse_power(strategy.scale_bits, modulus);
        let mut done: BTreeMap<usize, Vec<PlanBit>> = BTreeMap::new();
        for &(_, node) in &expression.outputs {
            let terms = polynomials[node].iter();
            let scaled = terms
                .map(|(nodes, c)| (nodes.clone(), c * &scale % modulus))
                .collect();
            let bits = done.entry(node).or_insert_with(|| this.residue(&scaled));
            this.results.push(bits.clone());
        }
        Datapath {
            scale,
            witnesses,
            ..Datapath::scheduled(this.plan, this.results, options.pace())
        }
    }

    /// Gives bits to the nodes that need them, and returns those with the polynomial of every node.
    fn witnesses(&mut self, expression: &Expression) -> (Vec<Quadratic>, Vec<NodeWitness>) {
        let (uses, mut is_factor) = (expression.uses(), vec![false; expression.nodes.len()]);
        let varies = |&node: &usize| !matches!(expression.nodes[node], Subexpression::Constant(_));
        for (node, _) in expression
            .nodes
            .iter()
            .zip(&uses)
            .filter(|node| *node.1 > 0)
        {
            if matches!(node, Subexpression::Product(pair) if pair.iter().all(varies)) {
                node.operands()
                    .iter()
                    .for_each(|&factor| is_factor[factor] = true);
            }
        }
        let (mut polynomials, mut witnesses) = (Vec::new(), Vec::new());
        for (node, (uses, is_factor)) in uses.into_iter().zip(is_factor).enumerate() {
            let own = (uses > 0).then(|| {
                expression
                    .next_polynomial(&polynomials)
                    .expect("a factor is linear")
            });
            let own = own.unwrap_or_default();
            let linear = own.keys().all(|nodes| nodes.len() < 2);
            let variables = own.iter().filter(|term| !term.0.is_empty());
            let weight: BigInt = variables.map(|(_, c)| self.centred(c.clone()).abs()).sum();
            let cheap = linear && weight <= LAZY_WEIGHT.into();
            let one_word = linear && own.len() == 1;
            let needed = (is_factor && !(own.is_empty() || one_word)) || (uses > 1 && !cheap);
            if !needed {
                polynomials.push(own);
                continue;
            }
            let bits = match cheap && self.strategy.lazy {
                true => self.unreduced(&own),
                false => self.residue(&own),
            };
            self.words.insert(node, self.plan.trimmed(bits.clone()));
            witnesses.push(NodeWitness { node, bits });
            polynomials.push(variable(node));
        }
        (polynomials, witnesses)
    }

    /// The number nearest zero that is congruent to `value`.
    fn centred(&self, value: BigUint) -> BigInt {
        let (value, m) = (value % self.modulus, self.modulus);
        match &value * 2u8 > *m {
            true => -BigInt::from(m - value),
            false => value.into(),
        }
    }

    /// Bits that are congruent to a sum with small coefficients.
    fn unreduced(&mut self, polynomial: &Quadratic) -> Vec<PlanBit> {
        let (mut sum, _) = self.addends(polynomial, 0, false);
        let constant = sum.offset.mod_floor(&self.modulus.clone().into());
        sum.realize(constant.magnitude());
        let bits = self.plan.total(sum, self.strategy.multiplying).bits;
        self.plan.freeze();
        bits
    }

    fn residue(&mut self, polynomial: &Quadratic) -> Vec<PlanBit> {
        let (
            Strategy {
                multiplying: how,
                round,
                ..
            },
            m,
        ) = (self.strategy, self.modulus);
        let mut places = self.places_to_drop(polynomial);
        let (sum, weighted) = self.addends(polynomial, places, self.strategy.tables && m.bit(0));
        let mut value = self.plan.total(sum, how);
        while places > 0 {
            value = self.plan.montgomery_round(value, round.min(places), m, how);
            places = places.saturating_sub(round);
        }
        if self.strategy.barrett {
            value = self.plan.barrett(value, m, how);
        }
        let ((goal, budget), pace) = (self.aim, self.options.pace());
        let aim = (self.strategy.goal, pace, budget);
        let found = self
            .reducer
            .residues(self.plan.clone(), (&value, &weighted), aim);
        let bits: usize = found[0].0.steps.iter().map(|step| step.width).sum();
        let judged = found
            .into_iter()
            .take(1 + JUDGED_BITS / bits)
            .map(|(plan, residue)| {
                let results = self.results.iter().cloned().chain([residue]);
                Datapath::scheduled(plan, results.collect(), pace)
            });
        let mut best = Datapath::best(judged, goal, pace);
        self.plan = best.plan;
        self.plan.freeze();
        best.results.pop().expect("the residue is the last result")
    }

    /// The `k` for which the leading coefficient is a small number over `2^k`, so that Montgomery's
    /// reduction multiplies by it for nothing; 0 if there is none, or that reduction is not used.
    fn places_to_drop(&self, polynomial: &Quadratic) -> usize {
        let leading = polynomial.iter().max_by_key(|term| term.0.len());
        let Some((_, coefficient)) =
            leading.filter(|term| self.strategy.round > 0 && !term.0.is_empty())
        else {
            return 0;
        };
        let width = self.modulus.bits() as usize;
        let size = |places: usize| self.centred(coefficient << places).bits() as usize;
        let best = (0..=2 * width + 64).min_by_key(|&places| size(places));
        best.filter(|&places| size(places) <= 1 + width / 4)
            .unwrap_or(0)
    }

    /// Something congruent to `polynomial * 2^places`. With `tables`, the bits that have a dense
    /// coefficient are set apart with their weights, and those are not multiplied by `2^places`.
    fn addends(
        &mut self,
        polynomial: &Quadratic,
        places: usize,
        tables: bool,
    ) -> (Addends, Vec<Weighted>) {
        let (how, m) = (self.strategy.multiplying, self.modulus);
        let (mut sum, mut weighted) = (Addends::exact(), Vec::new());
        for (nodes, coefficient) in polynomial {
            let forms = [
                self.centred(coefficient << places),
                self.centred(coefficient.clone()) << places,
            ];
            let forms = forms.map(|form| (adders(&sparsest(&form)), form));
            let (cost, factor) = forms
                .into_iter()
                .min_by_key(|form| form.0)
                .expect("two forms");
            let words: Vec<&[PlanBit]> = nodes.iter().map(|node| &self.words[node][..]).collect();
            let value = match words[..] {
                [a, b] if factor.is_positive() && factor.magnitude().count_ones() == 1 => {
                    self.plan
                        .multiply([a, b], factor.bits() as usize - 1, how, &mut sum);
                    continue;
                }
                [a, b] => {
                    let mut product = Addends::exact();
                    self.plan.multiply([a, b], 0, how, &mut product);
                    self.plan.total(product, how)
                }
                [a] => OffsetNumber {
                    bits: a.to_vec(),
                    offset: BigInt::ZERO,
                },
                _ => OffsetNumber {
                    bits: Vec::new(),
                    offset: BigInt::one(),
                },
            };
            sum.offset += value.offset * &factor;
            // A short constant adds few bits, so it is not worth reducing for each word.
            let short = !tables && factor.bits() <= width_of(m) as u64 / 2;
            if cost <= SPARSE || short {
                self.plan.scale(&value.bits, &factor, how, &mut sum);
            } else if tables {
                let weights = std::iter::successors(Some(coefficient.clone()), |weight| {
                    Some((weight << 1u8) % m)
                });
                weighted.extend(
                    value
                        .bits
                        .into_iter()
                        .zip(weights)
                        .filter(|one| one.0 != PlanBit::ZERO),
                );
            } else {
                self.plan.scale_by_words(
                    &value.bits,
                    &((coefficient << places) % m),
                    m,
                    how,
                    &mut sum,
                );
            }
        }
        (sum, weighted)
    }
}
