//! A modulus, fixed or an input, and long division by it.

use crate::base::bits::{abbreviated, width_of};
use crate::base::error::{Result, refuse};
use crate::base::limits;
use crate::circuits::CircuitOptions;
use crate::circuits::contract::{Contract, Function, Operand};
use crate::netlist::{ModuleBuilder, Word};
use num_bigint::BigUint;
use std::fmt;

#[derive(Debug, Clone)]
pub(super) enum Modulus {
    Fixed(BigUint),
    /// An input of this many bits.
    Input(usize),
}

impl Modulus {
    pub fn of(options: &CircuitOptions) -> Result<Self> {
        match (&options.modulus, options.modulus_width) {
            (Some(value), None) => Ok(Self::Fixed(value.clone())),
            (None, Some(width)) => Ok(Self::Input(width)),
            (Some(_), Some(_)) => refuse!("--modulus and --modulus-width conflict; give only one"),
            (None, None) => refuse!(
                "{} needs a modulus; give --modulus M, or --modulus-width N to make it an input",
                options.kind
            ),
        }
    }

    pub fn fixed(&self) -> Option<&BigUint> {
        if let Self::Fixed(value) = self {
            Some(value)
        } else {
            None
        }
    }

    pub fn residue_width(&self) -> usize {
        match self {
            Self::Fixed(value) => width_of(&(value - 1u8)),
            Self::Input(width) => *width,
        }
    }

    /// `residue = x mod m`, for `x` of `width` bits.
    pub fn contract(&self, width: usize) -> Contract {
        let mut operands = vec![Operand::unsigned("x", width)];
        let function = match self {
            Self::Fixed(value) => Function::residue(value),
            Self::Input(width) => {
                operands.push(Operand::unsigned("modulus", *width));
                Function::RuntimeResidue
            }
        };
        Contract {
            operands,
            results: vec![("residue".into(), self.residue_width())],
            function,
        }
    }

    /// Brings the modulus into a module: as a parameter, or as the input `modulus`.
    pub fn divider<'b>(&self, b: &'b ModuleBuilder) -> CompareSubtract<'b> {
        let width = self.residue_width();
        let modulus = match self {
            Self::Fixed(value) => b.wire("MODULUS", b.constant(width + 1, value.clone())),
            Self::Input(_) => b.wire("divisor", b.input("modulus", width).extend(width + 1)),
        };
        CompareSubtract { modulus }
    }

    /// Whether ROMs of this many address bits may be built, and the refusal if not.
    pub fn check_table(
        &self,
        arithmetic: crate::circuits::Arithmetic,
        address_width: usize,
    ) -> Result<()> {
        if self.fixed().is_none() {
            refuse!("--arithmetic {arithmetic} needs a fixed --modulus; use --arithmetic divide");
        }
        if address_width > limits::ROM_ADDRESS_BITS {
            let width = self.residue_width();
            let size = match address_width {
                ..=40 => format!(" ({:.1} Mbit)", (width << address_width) as f64 / 1e6),
                _ => String::new(),
            };
            refuse!(
                "--arithmetic {arithmetic} needs a ROM of 2^{address_width} entries of {width} \
                 bits{size} here, and the limit is 2^{} entries; use --arithmetic divide, or leave \
                 --arithmetic out",
                limits::ROM_ADDRESS_BITS
            );
        }
        Ok(())
    }
}

impl fmt::Display for Modulus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Fixed(value) => f.write_str(&abbreviated(value)),
            Self::Input(width) => write!(f, "a {width}-bit input (where 0 stands for 2^{width})"),
        }
    }
}

/// Reduction by compare and subtract. With a modulus of 0, each step just drops the top bit.
#[derive(Clone, Copy)]
pub(super) struct CompareSubtract<'b> {
    /// One bit wider than a residue.
    modulus: Word<'b>,
}

impl<'b> CompareSubtract<'b> {
    /// `value mod m`, for a value below `2m`. Wires are named after `step`.
    pub fn reduce_once(self, step: &str, value: Word<'b>) -> Word<'b> {
        let (b, width) = (value.builder(), self.modulus.width() - 1);
        // The difference lies in -m..m, so its top bit is the comparison.
        let lowered = value.extend(width + 1).wrapping_sub(self.modulus);
        let lowered = b.wire(format!("{step}_lowered"), lowered);
        lowered
            .bit(width)
            .select(value.resize(width), lowered.truncate(width))
    }

    /// `(remainder * 2^n + bits) mod m`, for `n` bits and a remainder below `m`.
    pub fn shift_in(self, name: &str, remainder: Word<'b>, bits: Word<'b>) -> Word<'b> {
        let b = bits.builder();
        (0..bits.width()).rev().fold(remainder, |remainder, bit| {
            let step = format!("{name}_{bit}");
            let shifted = b.wire(format!("{step}_shifted"), remainder.join(bits.bit(bit)));
            b.wire(&step, self.reduce_once(&step, shifted))
        })
    }

    /// `dividend mod m`.
    pub fn remainder(self, name: &str, dividend: Word<'b>) -> Word<'b> {
        let (b, width) = (dividend.builder(), self.modulus.width() - 1);
        // So many top bits are below a fixed modulus whatever they are, and need no step.
        let free = self
            .modulus
            .as_constant()
            .map_or(0, |modulus| width_of(&modulus) - 1);
        match dividend.width().saturating_sub(free) {
            0 => dividend.extend(width),
            _ if free == 0 => self.shift_in(name, b.constant(1, 0u8), dividend),
            steps => self.shift_in(name, dividend.slice(steps, free), dividend.truncate(steps)),
        }
    }
}
