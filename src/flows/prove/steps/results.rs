//! The claims that need no Verilog: the plan's bounds hold, and its equations add up to each result.

use super::algebra::{Identity, Linear};
use super::bounds::{self, spelled};
use crate::base::bits::{abbreviated, power_of_two};
use crate::base::error::{Result, refuse};
use crate::circuits::contract::{Contract, Function, Operand};
use crate::circuits::datapath::Datapath;
use crate::circuits::datapath::bit::PlanBit;
use crate::circuits::datapath::plan::{Bounds, Plan};
use crate::circuits::expression::{Expression, Quadratic, Subexpression, variable};
use num_bigint::{BigInt, BigUint};
use num_integer::Integer;
use num_traits::One;
use std::collections::BTreeMap;

/// A sum of products, each of two sums.
type Products = [[Linear; 2]];

/// A claim, and the check that shows it.
pub(super) struct Lemma<'d> {
    pub name: String,
    pub statement: String,
    pub check: Box<dyn Fn() -> Result<()> + 'd>,
}

/// Step `i` of a plan is operand `i`.
pub(super) fn lemmas<'d>(contract: &'d Contract, design: &'d Datapath) -> Vec<Lemma<'d>> {
    let ranges: Vec<Bounds> = contract.operands.iter().map(biased_range).collect();
    let mut lemmas = vec![Lemma {
        name: "bounds".into(),
        statement:
            "Each step stays within the bounds in its comment, so no carry is lost, every table \
                    entry that can be read is right, and one correction is enough."
                .into(),
        check: Box::new(move || bounds::check(design, &ranges)),
    }];
    match &contract.function {
        Function::Residues { moduli, quotient } => {
            lemmas.extend(of_mod(contract, design, moduli, *quotient))
        }
        Function::Field { expression, scale } => lemmas.extend(of_field(expression, scale, design)),
        Function::Product | Function::RuntimeResidue | Function::Custom(_) => {
            unreachable!("only mod and field are datapaths")
        }
    }
    lemmas
}

fn of_mod<'d>(
    contract: &'d Contract,
    design: &'d Datapath,
    moduli: &'d [BigUint],
    quotient: bool,
) -> Vec<Lemma<'d>> {
    let (operands, plan) = (&contract.operands, &design.plan);
    let factor = move |index: usize| match operands.get(index) {
        Some(operand) => Linear::word(index).minus(Linear::constant(bias(operand))),
        None => Linear::constant(1),
    };
    let dividend = if operands.len() == 2 {
        "a_i * b_i"
    } else {
        "x_i"
    };
    let mut lemmas = Vec::new();
    for ((modulus, bits), (name, _)) in moduli.iter().zip(&design.results).zip(&contract.results) {
        let shown = abbreviated(modulus);
        lemmas.push(Lemma {
            name: name.clone(),
            statement: format!("The steps' equations add up to {name}_o = {dividend} modulo {shown}, and {name}_o is below {shown}."),
            check: Box::new(move || residue(plan, &[[factor(0), factor(1)]], bits, modulus)),
        });
    }
    if quotient {
        let ((name, width), modulus) = (&contract.results[moduli.len()], &moduli[0]);
        let shown = abbreviated(modulus);
        // The equation is taken modulo as much as fixes those bits: the modulus's odd part cancels.
        let check = move || {
            quotient_fits(operands, modulus, *width)?;
            let twos = modulus.trailing_zeros().unwrap_or(0) as usize;
            let whole = Linear::of(&design.results[moduli.len()]).times(modulus.clone());
            let whole = whole.plus(Linear::of(&design.results[0]));
            congruent(
                plan,
                &[[factor(0), factor(1)]],
                whole,
                &power_of_two(width + twos),
            )
        };
        lemmas.push(Lemma {
            name: name.clone(),
            statement: format!(
                "The steps' equations make {name}_o the low {width} bits of ({dividend} - residue_o) / \
                 {shown}, and those hold every such quotient."
            ),
            check: Box::new(check),
        });
    }
    lemmas
}

fn of_field<'d>(
    expression: &'d Expression,
    scale: &'d BigUint,
    design: &'d Datapath,
) -> Vec<Lemma<'d>> {
    let (modulus, shown) = (&expression.modulus, abbreviated(&expression.modulus));
    let times = if scale.is_one() {
        String::new()
    } else {
        format!("{} times ", abbreviated(scale))
    };
    let known = std::rc::Rc::new(std::cell::OnceCell::new());
    let lemma = |((name, node), bits): (&'d (String, usize), &'d Vec<PlanBit>)| {
        let known = known.clone();
        let check = move || {
            if !scale.gcd(modulus).is_one() {
                refuse!("the scale has no inverse");
            }
            let known: &Result<Witnessed> =
                known.get_or_init(|| Witnessed::check(expression, design));
            let known = known.as_ref().map_err(Clone::clone)?;
            residue(
                &design.plan,
                &known.products(&known.polynomials[*node], scale),
                bits,
                modulus,
            )
        };
        Lemma {
            name: format!("output {name}"),
            statement: format!(
                "The steps' equations add up to {name}_o = {times}its expression modulo {shown}, and {name}_o is below {shown}."
            ),
            check: Box::new(check),
        }
    };
    expression
        .outputs
        .iter()
        .zip(&design.results)
        .map(lemma)
        .collect()
}

/// An expression, in terms of the nodes that are known to be congruent to some bits.
struct Witnessed {
    words: BTreeMap<usize, Linear>,
    /// Of each node that an output needs.
    polynomials: Vec<Quadratic>,
}

impl Witnessed {
    /// Shows each of the plan's witnesses from those before it.
    fn check(expression: &Expression, design: &Datapath) -> Result<Self> {
        let mut known = Self {
            words: BTreeMap::new(),
            polynomials: Vec::new(),
        };
        for (node, uses) in expression.uses().into_iter().enumerate() {
            let own = if uses > 0 {
                expression.next_polynomial(&known.polynomials)
            } else {
                Some(Quadratic::new())
            };
            let Some(mut own) = own else {
                refuse!("the plan has no word for a factor of a product");
            };
            if let Subexpression::Input(index) = expression.nodes[node] {
                known.words.insert(node, Linear::word(index));
            } else if let Some(witness) =
                design.witnesses.iter().find(|witness| witness.node == node)
            {
                let (word, value) = (
                    Linear::of(&witness.bits),
                    known.products(&own, &BigUint::one()),
                );
                congruent(&design.plan, &value, word.clone(), &expression.modulus)?;
                known.words.insert(node, word);
                own = variable(node);
            }
            known.polynomials.push(own);
        }
        Ok(known)
    }

    fn products(&self, polynomial: &Quadratic, scale: &BigUint) -> Vec<[Linear; 2]> {
        let term = |(nodes, coefficient): (&Vec<usize>, &BigUint)| {
            let factor = |nth: usize| {
                nodes
                    .get(nth)
                    .map_or(Linear::constant(1), |node| self.words[node].clone())
            };
            [factor(0), factor(1).times(coefficient * scale)]
        };
        polynomial.iter().map(term).collect()
    }
}

/// Shows that `bits` are the residue of `value`.
pub(super) fn residue(
    plan: &Plan,
    value: &Products,
    bits: &[PlanBit],
    modulus: &BigUint,
) -> Result<()> {
    if spelled(plan, bits).max >= *modulus {
        refuse!("the bounds let the result reach the modulus");
    }
    congruent(plan, value, Linear::of(bits), modulus)
}

fn congruent(plan: &Plan, value: &Products, other: Linear, modulus: &BigUint) -> Result<()> {
    let mut identity = Identity::new(plan, modulus);
    value
        .iter()
        .for_each(|factors| identity.add(factors.each_ref()));
    identity.add([&other, &Linear::constant(-1)]);
    identity.vanishes()
}

/// Inverting the top bit of a signed operand adds this, and leaves an unsigned number.
pub(super) fn bias(operand: &Operand) -> BigUint {
    power_of_two(operand.width - 1) * u8::from(operand.signed)
}

pub(super) fn biased_range(operand: &Operand) -> Bounds {
    let (bias, size) = (bias(operand), power_of_two(operand.width));
    let below = operand.below.as_ref().unwrap_or(&size);
    Bounds {
        min: (&bias + 1u8).max(below.clone()) - below,
        max: (bias + below).min(size) - 1u8,
    }
}

fn quotient_fits(operands: &[Operand], modulus: &BigUint, width: usize) -> Result<()> {
    let mut corners = vec![BigInt::from(1)];
    for operand in operands {
        let Bounds { min, max } = biased_range(operand);
        let ends = [min, max].map(|end| BigInt::from(end) - BigInt::from(bias(operand)));
        let products = |corner: &BigInt| ends.each_ref().map(|end| corner * end);
        corners = corners.iter().flat_map(products).collect();
    }
    let span = BigInt::from(modulus << width);
    let least = -(&span >> 1u8) * u8::from(operands[0].signed);
    let allowed = least.clone()..least + span;
    if !corners.iter().all(|corner| allowed.contains(corner)) {
        refuse!("some quotient needs over {width} bits");
    }
    Ok(())
}
