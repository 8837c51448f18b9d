//! The operands and registers that runs begin with: drawn at random, or listed one by one.

use super::system::System;
use super::{ModelOptions, Start};
use crate::base::bits::abbreviated;
use crate::base::error::{Result, refuse};
use crate::base::random::Random;
use crate::circuits::stimulus::Operands;
use num_bigint::BigUint;

/// A value to begin with.
#[derive(Clone)]
enum StartValue {
    Fixed(BigUint),
    /// Any value of this many bits.
    Free(usize),
}

pub(super) struct Starts {
    drawn: Operands,
    operands: Vec<StartValue>,
    registers: Vec<Vec<StartValue>>,
}

impl Starts {
    pub fn new(system: &System, options: &ModelOptions) -> Result<Self> {
        let drawn = Operands::new(&system.contract, &options.inputs)?;
        let any = drawn.draw(&mut Random::new(0, 0, 0));
        let operands = system.contract.operands.iter().zip(any);
        let operands = operands.map(|(operand, value)| {
            let mut fixed = options.inputs.iter();
            if fixed.any(|(name, _)| name.trim_end_matches("_i") == operand.name) {
                StartValue::Fixed(value)
            } else {
                StartValue::Free(operand.width)
            }
        });
        let usual = |&(_, width): &(String, usize)| match options.start {
            Start::Any if width > 0 => StartValue::Free(width),
            _ => StartValue::Fixed(BigUint::ZERO),
        };
        let mut registers: Vec<Vec<StartValue>> = (system.nodes.iter())
            .map(|node| node.registers.iter().map(usual).collect())
            .collect();
        for set in &options.settings {
            let (number, name, count) = (set.node, &set.register, system.nodes.len());
            let Some(node) = system.nodes.get(number.wrapping_sub(1)) else {
                refuse!("--set names node {number}; use a node from 1 to {count}");
            };
            let Some(index) = node.register(name) else {
                let names: Vec<&str> = node.registers.iter().map(|own| &*own.0).collect();
                refuse!(
                    "node {number} has no register {name:?}; use {}",
                    names.join(" or ")
                );
            };
            let width = node.registers[index].1;
            if set.value.bits() > width as u64 {
                refuse!(
                    "--set {number}.{name}={} does not fit; give a value below 2^{width}",
                    abbreviated(&set.value)
                );
            }
            registers[number - 1][index] = StartValue::Fixed(set.value.clone());
        }
        Ok(Self {
            operands: operands.collect(),
            drawn,
            registers,
        })
    }

    pub fn draw_operands(&self, random: &mut Random) -> Vec<BigUint> {
        self.drawn.draw(random)
    }

    pub fn draw_registers(&self, random: &mut Random) -> Vec<Vec<BigUint>> {
        self.registers_from(|width| random.bits(width))
    }

    /// The bits that are free in the operands, and in the registers.
    pub fn free_bits(&self) -> (usize, usize) {
        let bits = |choices: &Vec<StartValue>| -> usize {
            let widths = choices.iter().map(|choice| match choice {
                StartValue::Fixed(_) => 0,
                StartValue::Free(width) => *width,
            });
            widths.sum()
        };
        (bits(&self.operands), self.registers.iter().map(bits).sum())
    }

    /// The operands whose free bits spell `number`.
    pub fn nth_operands(&self, mut number: u64) -> Vec<BigUint> {
        chosen(&self.operands, |width| take_bits(&mut number, width))
    }

    /// The registers whose free bits spell `number`.
    pub fn nth_registers(&self, mut number: u64) -> Vec<Vec<BigUint>> {
        self.registers_from(|width| take_bits(&mut number, width))
    }

    fn registers_from(&self, mut bits: impl FnMut(usize) -> BigUint) -> Vec<Vec<BigUint>> {
        let nodes = self.registers.iter();
        nodes.map(|choices| chosen(choices, &mut bits)).collect()
    }
}

fn chosen(choices: &[StartValue], mut bits: impl FnMut(usize) -> BigUint) -> Vec<BigUint> {
    let values = choices.iter().map(|choice| match choice {
        StartValue::Fixed(value) => value.clone(),
        StartValue::Free(width) => bits(*width),
    });
    values.collect()
}

fn take_bits(number: &mut u64, width: usize) -> BigUint {
    let rest = number.unbounded_shr(width as u32);
    (std::mem::replace(number, rest) - rest.unbounded_shl(width as u32)).into()
}
