//! What `mod` is asked to compute, checked and put in one form.

use super::options::ReduceOptions;
use crate::base::bits::{abbreviated, ones, power_of_two, width_of};
use crate::base::error::{Result, refuse};
use crate::base::limits;
use crate::circuits::CircuitOptions;
use crate::circuits::contract::{Contract, Function, Operand};
use crate::circuits::datapath::adders::{SumOrder, Summing};
use crate::circuits::datapath::operation::{Multiplier, Operation};
use crate::circuits::datapath::plan::{Bounds, Plan, Purpose};
use crate::circuits::datapath::products::{Addends, Multiplying};
use crate::circuits::datapath::term::{Addend, OffsetNumber};
use num_bigint::{BigInt, BigUint};
use num_integer::Integer;
use num_traits::{Signed, Zero};

/// Bits of the number to reduce.
const WIDEST: usize = 1 << 16;
/// Bits of a factor that is tiled.
const WIDEST_TILED: usize = 2048;
const MOST_MODULI: usize = 64;

#[derive(Debug, Clone)]
pub(crate) struct Problem {
    pub options: ReduceOptions,
    pub operands: Vec<Operand>,
    pub moduli: Vec<BigUint>,
    pub edition: Edition,
}

/// Which search to run. Release 0.1.0 stored no plans, so its Verilog is proved by finding the same
/// plan again: nothing may change what `First` finds, and tests/reduce/released holds it to that.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Edition {
    First,
    Current,
}

/// The least and the greatest value of an operand.
pub(crate) fn extremes(operand: &Operand) -> (BigInt, BigInt) {
    let max = BigInt::from(ones(operand.width - usize::from(operand.signed)));
    let min = if operand.signed {
        -&max - 1
    } else {
        BigInt::ZERO
    };
    match &operand.below {
        Some(below) => {
            let largest = BigInt::from(below - 1u8);
            (min.max(-&largest), max.min(largest))
        }
        None => (min, max),
    }
}

/// What inverting the top bit adds to an operand, so that it is never negative.
pub(crate) fn bias(operand: &Operand) -> BigInt {
    BigInt::from(power_of_two(operand.width - 1) * u8::from(operand.signed))
}

impl Problem {
    pub fn new(circuit: &CircuitOptions) -> Result<Self> {
        circuit.validate()?;
        let options = circuit.reduce.clone();
        let Some(modulus) = &circuit.modulus else {
            refuse!("mod needs a modulus; give --modulus M")
        };
        let operand = |name: &str, width| Operand {
            signed: options.signed,
            below: options.below.clone(),
            ..Operand::unsigned(name, width)
        };
        let operands = match circuit.b_width.or(options.product.then_some(circuit.width)) {
            Some(b_width) => vec![operand("a", circuit.width), operand("b", b_width)],
            None => vec![operand("x", circuit.width)],
        };
        let moduli = std::iter::once(modulus).chain(&options.more_moduli);
        let problem = Self {
            moduli: moduli.cloned().collect(),
            options,
            operands,
            edition: Edition::Current,
        };
        problem.validate()?;
        Ok(problem)
    }

    fn validate(&self) -> Result<()> {
        let (width, count) = (self.width(), self.moduli.len());
        if width > WIDEST {
            refuse!(
                "mod takes at most {WIDEST} bits of input, got {width}; use mod-dfa, which reads \
                 any length a symbol at a time"
            );
        }
        self.options.validate()?;
        match (self.options.dsp, &self.operands[..]) {
            (Some(_), [_]) => {
                refuse!("--dsp tiles a product, and there is none; add --product, or leave it out")
            }
            (Some(_), _) if self.widest() > WIDEST_TILED => {
                refuse!(
                    "--dsp tiles factors of at most {WIDEST_TILED} bits, got {}; leave it out",
                    self.widest()
                )
            }
            _ => {}
        }
        if self.options.below.as_ref().is_some_and(Zero::is_zero) {
            refuse!("--below must be at least 1, got 0");
        }
        if count > MOST_MODULI {
            refuse!("mod takes at most {MOST_MODULI} moduli, got {count}; generate two circuits");
        }
        for modulus in &self.options.more_moduli {
            if modulus.is_zero() || modulus.bits() > limits::MODULUS_BITS as u64 {
                let (got, most) = (abbreviated(modulus), limits::MODULUS_BITS);
                refuse!("--modulus must be at least 1 and of at most {most} bits, got {got}");
            }
        }
        Ok(())
    }

    /// The bits of the widest operand.
    pub fn widest(&self) -> usize {
        self.operands
            .iter()
            .map(|operand| operand.width)
            .max()
            .unwrap_or(0)
    }

    /// The bits of all operands together.
    pub fn width(&self) -> usize {
        self.operands.iter().map(|operand| operand.width).sum()
    }

    /// The bits that hold every quotient by the first modulus, if it is wanted.
    pub fn quotient_width(&self) -> Option<usize> {
        let mut corners = vec![BigInt::from(1)];
        for (min, max) in self.operands.iter().map(extremes) {
            corners = corners.iter().flat_map(|c| [c * &min, c * &max]).collect();
        }
        let width = |corner: BigInt| {
            let quotient = corner.div_floor(&self.moduli[0].clone().into());
            let size = if quotient.is_negative() {
                !quotient
            } else {
                quotient
            };
            (size.bits() as usize + usize::from(self.options.signed)).max(1)
        };
        let widest = corners.into_iter().map(width).max();
        widest.filter(|_| self.options.quotient)
    }

    pub fn contract(&self) -> Contract {
        let residue = |(index, modulus): (usize, &BigUint)| {
            let name = match index {
                0 => "residue".to_owned(),
                _ => format!("residue_{index}"),
            };
            (name, width_of(&(modulus - 1u8)))
        };
        let residues = self.moduli.iter().enumerate().map(residue);
        let quotient = self
            .quotient_width()
            .map(|width| ("quotient".to_owned(), width));
        Contract {
            operands: self.operands.clone(),
            results: residues.chain(quotient).collect(),
            function: Function::Residues {
                moduli: self.moduli.clone(),
                quotient: self.options.quotient,
            },
        }
    }

    /// A plan whose first steps are the operands and then any product, and the number to reduce.
    pub fn start(&self, how: Multiplying) -> (Plan, OffsetNumber) {
        let mut plan = Plan::new(self.options.model());
        plan.longest_adder = how.longest_adder;
        let mut values = Vec::new();
        for (index, operand) in self.operands.iter().enumerate() {
            let ((min, max), bias) = (extremes(operand), bias(operand));
            let [min, max] = [min, max].map(|bound| (bound + &bias).into_parts().1);
            let note = format!("{} plus 2^{}", operand.name, operand.width - 1);
            let (signed, purpose) = (operand.signed, Purpose::new("unsigned", note));
            let operation = Operation::Operand { index, signed };
            let bits = plan.push(operation, &purpose, operand.width, Bounds { min, max });
            values.push(OffsetNumber {
                bits,
                offset: -bias,
            });
        }
        let mut value = match &values[..] {
            [a, b] => product(&mut plan, a, b, how),
            _ => values.remove(0),
        };
        value.bits = plan.trimmed(value.bits);
        (plan, value)
    }

    /// What the circuit computes, as a sentence.
    pub fn summary(&self) -> String {
        let operand = |operand: &Operand| {
            let sign = if operand.signed { "signed " } else { "" };
            format!("{sign}{}-bit {}", operand.width, operand.name)
        };
        let operands: Vec<String> = self.operands.iter().map(operand).collect();
        let moduli: Vec<String> = self.moduli.iter().map(abbreviated).collect();
        let mut text = format!(
            "Reduces {} modulo {}",
            operands.join(" times "),
            moduli.join(", ")
        );
        if self.options.quotient {
            text += &format!(", and divides it by {}, rounding down", moduli[0]);
        }
        if let Some(below) = &self.options.below {
            text += &format!(
                ". Each operand's magnitude must be below {}",
                abbreviated(below)
            );
        }
        text + "."
    }
}

/// `a * b`. Signed factors are multiplied with their biases, whose share is then taken off.
fn product(plan: &mut Plan, a: &OffsetNumber, b: &OffsetNumber, how: Multiplying) -> OffsetNumber {
    let unsigned = if how.dsp.is_some() || how.in_rows {
        let (mut sum, factors) = (
            Addends::exact(),
            [a, b].map(|one| plan.trimmed(one.bits.clone())),
        );
        plan.multiply([&factors[0], &factors[1]], 0, how, &mut sum);
        plan.total(sum, how)
    } else {
        let range = Bounds::up_to(plan.range(&a.bits).max * plan.range(&b.bits).max);
        let (left, right, by) = (a.bits.clone(), b.bits.clone(), Multiplier::Operator);
        let purpose = Purpose::new("product", "The product of the operands");
        let bits = plan.push(
            Operation::Product { left, right, by },
            &purpose,
            width_of(&range.max),
            range,
        );
        OffsetNumber {
            bits,
            offset: BigInt::ZERO,
        }
    };
    let mut terms = vec![Addend::at(0, unsigned.bits)];
    let mut offset = unsigned.offset + &a.offset * &b.offset;
    for (own, other) in [(a, b), (b, a)] {
        if let Some(shift) = other.offset.trailing_zeros() {
            terms.push(Addend::at(shift as usize, own.bits.clone()).negated(&mut offset));
        }
    }
    let purpose = Purpose::new("unbiased", "Takes off what the operands' biases added");
    let sum = plan.sum(
        terms,
        &mut Vec::new(),
        &Summing::whole(SumOrder::Smallest, purpose),
    );
    let bits = sum.spread(0, sum.top());
    OffsetNumber { bits, offset }
}
