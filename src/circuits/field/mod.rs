//! `field`: sums and products modulo a fixed number, as one datapath.
//!
//! [`compile`] turns an expression into a plan under one [`Strategy`]. The search here changes one
//! choice of the strategy at a time, and keeps each change that lowers the cost of the whole design.

mod compile;
mod shrink;
#[cfg(test)]
pub(crate) mod tests;

use super::contract::{Contract, Function, Operand};
use super::datapath::cost::CELL;
use super::datapath::pipeline::RESERVED;
use super::datapath::{Adjustment, Datapath, Goal, MOST_CELLS};
use super::expression::{Expression, Subexpression};
use super::reduce::reducer::{BUDGET, Reducer};
use super::{Circuit, CircuitOptions, reduce::ReduceOptions};
use crate::base::bits::{abbreviated, width_of};
use crate::base::error::{Result, refuse};
use compile::{FieldCompiler, Strategy};
use num_traits::One;
use std::cell::Cell;
use std::sync::Arc;

const WIDEST_MODULUS: u64 = 1024;
const MOST_PRODUCTS: usize = 256;
/// The share of a full search that is spent on each strategy.
const TRIAL_SHARE: u64 = 16;
/// The work after which no more strategies are tried, in the units of [`BUDGET`].
const TRIALS_BUDGET: u64 = 6 * BUDGET;

pub(super) fn build(options: &CircuitOptions) -> Result<Circuit> {
    let problem = FieldProblem::new(options)?;
    let reducer = Reducer::new(&problem.expression.modulus, options.reduce.model());
    let search = |goal| problem.search(&reducer, goal).within_limits();
    let design = Datapath::for_goal(options.reduce.goal, options.reduce.pace(), search)?;
    if design.area() > MOST_CELLS * CELL {
        refuse!(
            "this expression would take over {MOST_CELLS} cells; split it over several circuits"
        );
    }
    Ok(problem.circuit(options, design))
}

/// What `field` is asked to compute, checked.
pub(super) struct FieldProblem {
    options: ReduceOptions,
    expression: Arc<Expression>,
    /// The bits of a residue.
    width: usize,
    /// The products in which neither factor is a constant.
    products: usize,
}

impl FieldProblem {
    pub fn new(options: &CircuitOptions) -> Result<Self> {
        options.reduce.validate()?;
        let Some(modulus) = &options.modulus else {
            refuse!("field needs a modulus; give --modulus M")
        };
        let Some(text) = &options.reduce.expr else {
            refuse!("field needs an expression; give one such as --expr \"p = a*b\"")
        };
        if !(2..=WIDEST_MODULUS).contains(&modulus.bits()) {
            refuse!(
                "field takes a modulus of at least 2 and at most {WIDEST_MODULUS} bits, got {}; use mod for others",
                abbreviated(modulus)
            );
        }
        let width = width_of(&(modulus - 1u8));
        if ![0, width].contains(&options.width) {
            refuse!(
                "field takes its width, {width}, from the modulus; leave out --width {}",
                options.width
            );
        }
        let expression = Expression::parse(text, modulus, &RESERVED)?;
        let varies = |&node: &usize| !matches!(expression.nodes[node], Subexpression::Constant(_));
        let needed = expression
            .nodes
            .iter()
            .zip(expression.uses())
            .filter(|node| node.1 > 0);
        let factors: Vec<usize> = needed
            .filter(|(node, _)| matches!(node, Subexpression::Product(_)))
            .map(|(node, _)| node.operands())
            .map(|pair| pair.iter().filter(|node| varies(node)).count())
            .collect();
        let most = (MOST_CELLS as usize / 2 / (width * width)).min(MOST_PRODUCTS);
        if factors.len() > most {
            refuse!(
                "--expr has {} products, and at {width} bits the limit is {most}; split it over several circuits",
                factors.len()
            );
        }
        Ok(Self {
            options: options.reduce.clone(),
            products: factors.iter().filter(|&&count| count == 2).count(),
            expression: Arc::new(expression),
            width,
        })
    }

    pub fn circuit(&self, options: &CircuitOptions, design: Datapath) -> Circuit {
        let (expression, modulus) = (self.expression.clone(), &self.expression.modulus);
        let operand = |name: &String| Operand {
            below: Some(modulus.clone()),
            ..Operand::unsigned(name, self.width)
        };
        let contract = Contract {
            operands: expression.inputs.iter().map(operand).collect(),
            results: expression
                .outputs
                .iter()
                .map(|output| (output.0.clone(), self.width))
                .collect(),
            function: Function::Field {
                expression,
                scale: design.scale.clone(),
            },
        };
        let ReduceOptions {
            target, goal, expr, ..
        } = &self.options;
        let statements = expr.iter().flat_map(|text| text.split_whitespace());
        let scaled = match design.scale.is_one() {
            true => String::new(),
            false => format!(", with each result times {}", abbreviated(&design.scale)),
        };
        let summary = format!(
            "Computes {} modulo {}{scaled}. Each input must be below the modulus.",
            statements.collect::<Vec<_>>().join(" "),
            abbreviated(modulus)
        );
        let method =
            format!("Searched for {goal} on {target}. Each step's comment gives its bounds.");
        Circuit::from_datapath(options, [&summary, &method], contract, design)
    }

    fn search(&self, reducer: &Reducer, goal: Goal) -> Datapath {
        let (pace, spent) = (self.options.pace(), Cell::new(0));
        let reductions = (self.products + self.expression.outputs.len()) as u64;
        let compile = |strategy, share: u64| {
            let (before, budget) = (reducer.work(), BUDGET / share / reductions.div_ceil(2));
            let design = FieldCompiler::run(
                &self.expression,
                &self.options,
                reducer,
                strategy,
                (goal, budget),
            );
            let bits: usize = design.plan.steps.iter().map(|step| step.width).sum();
            spent.set(spent.get() + reducer.work() - before + 16 * bits as u64);
            design
        };
        let trial =
            |strategy| (spent.get() < TRIALS_BUDGET).then(|| compile(strategy, TRIAL_SHARE));
        let first = Strategy::plain(&self.options, goal);
        let start = (first, compile(first, TRIAL_SHARE));
        let (strategy, tried) = Datapath::refined(start, self.changes(first), (goal, pace), trial);
        Datapath::best([compile(strategy, 1), tried], goal, pace)
    }

    /// The changes worth a try, those that matter most first.
    fn changes(&self, first: Strategy) -> Vec<Adjustment<Strategy>> {
        let (mut changes, m) = (Vec::<Adjustment<Strategy>>::new(), &self.expression.modulus);
        let is_large = |node: &Subexpression| matches!(node, Subexpression::Constant(value) if value.min(&(m - value)).bits() > 2);
        let constants = self.expression.nodes.iter().any(is_large);
        if self.products > 0 || constants {
            changes.push(Box::new(|now| Strategy {
                barrett: true,
                ..now
            }));
        }
        if constants {
            for barrett in [false, true] {
                changes.push(Box::new(move |now| Strategy {
                    barrett,
                    tables: false,
                    ..now
                }));
            }
        }
        let scaled = self.options.scaled && self.products > 0;
        for round in self
            .rounds()
            .into_iter()
            .filter(|_| m.bit(0) && (constants || scaled))
        {
            let whole_rounds =
                [self.width / round, self.width.div_ceil(round)].map(|rounds| rounds * round);
            let mut scales = if scaled {
                [whole_rounds[0], self.width, whole_rounds[1]].to_vec()
            } else {
                vec![0]
            };
            scales.dedup();
            for scale_bits in scales {
                changes.push(Box::new(move |now| Strategy {
                    round,
                    scale_bits,
                    barrett: false,
                    ..now
                }));
            }
        }
        if self.products > 0 || self.width > 32 {
            for change in
                first
                    .multiplying
                    .changes(self.width, self.options.model(), self.options.pace())
            {
                changes.push(Box::new(move |now| Strategy {
                    multiplying: change(now.multiplying),
                    ..now
                }));
            }
        }
        if self.products > 0 && self.expression.nodes.len() > 3 {
            changes.push(Box::new(|now| Strategy { lazy: false, ..now }));
        }
        let goal = if first.goal == Goal::Area {
            Goal::Speed
        } else {
            Goal::Area
        };
        changes.push(Box::new(move |now| Strategy { goal, ..now }));
        changes
    }

    /// The numbers of bits that a round of Montgomery's reduction might drop.
    fn rounds(&self) -> Vec<usize> {
        let sides = self.options.dsp.into_iter().flat_map(|dsp| dsp.unsigned());
        let free = shrink::free_bits(&self.expression.modulus);
        let mut rounds: Vec<usize> = sides
            .chain([free, self.width])
            .map(|bits| bits.min(self.width))
            .collect();
        rounds.retain(|&bits| bits > 1 && bits * 32 >= self.width);
        rounds.sort_unstable();
        rounds.dedup();
        rounds
    }
}
