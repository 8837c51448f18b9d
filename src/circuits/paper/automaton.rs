//! The step `delta(state, symbol) = (state * radix + symbol) mod m`, for `mod-dfa` and `mod-chain`.

use super::modulus::Modulus;
use crate::base::bits::{abbreviated, power_of_two, width_of};
use crate::base::error::{Result, refuse};
use crate::base::limits;
use crate::circuits::{Arithmetic, CircuitOptions};
use crate::netlist::{Table, Word};
use num_bigint::BigUint;
use std::sync::Arc;

pub(super) struct ResidueAutomaton {
    pub modulus: Modulus,
    pub radix: BigUint,
    tabled: bool,
}

impl ResidueAutomaton {
    pub fn of(options: &CircuitOptions) -> Result<Self> {
        let modulus = Modulus::of(options)?;
        let radix = match (&options.radix, options.symbol_bits) {
            (Some(_), Some(_)) => refuse!("--radix and --symbol-bits conflict; give only one"),
            (Some(radix), None) if radix.bits() < 2 => {
                refuse!("--radix must be at least 2, got {radix}")
            }
            (Some(radix), None) => radix.clone(),
            (None, bits) => power_of_two(bits.unwrap_or(1)),
        };
        let address_width = modulus.residue_width() + width_of(&(&radix - 1u8));
        let tabled = match options.arithmetic {
            None => modulus.fixed().is_some() && address_width <= SMALL_DELTA_ADDRESS_BITS,
            Some(Arithmetic::Divide) => false,
            Some(Arithmetic::Table) => {
                modulus.check_table(Arithmetic::Table, address_width)?;
                true
            }
            Some(other) => refuse!(
                "--arithmetic {other} is only for mod-tree; {} takes table or divide",
                options.kind
            ),
        };
        Ok(Self {
            modulus,
            radix,
            tabled,
        })
    }

    pub fn symbol_width(&self) -> usize {
        width_of(&(&self.radix - 1u8))
    }

    /// How the step is built, for the summary.
    pub fn method(&self) -> &'static str {
        if self.tabled {
            "the delta ROM (arithmetic: table)"
        } else {
            "long division (arithmetic: divide)"
        }
    }

    /// The next state. `None` stands for state 0. A state at or above `m` gives some value.
    pub fn step<'b>(&self, state: Option<Word<'b>>, symbol: Word<'b>) -> Word<'b> {
        let b = symbol.builder();
        if let Some(modulus) = self.modulus.fixed().filter(|_| self.tabled) {
            let state_width = state.map_or(0, Word::width);
            let table = delta(modulus, &self.radix, state_width, symbol.width());
            return state
                .map_or(symbol, |state| state.join(symbol))
                .look_up(&table);
        }
        let divider = self.modulus.divider(b);
        match state {
            None => divider.remainder("remainder", symbol),
            Some(state) if self.radix.count_ones() == 1 => {
                divider.shift_in("remainder", state, symbol)
            }
            Some(state) => {
                let scaled = state.widening_mul(b.constant(symbol.width(), self.radix.clone()));
                let total = b.wire("total", scaled.wrapping_add(symbol.extend(scaled.width())));
                divider.remainder("remainder", total)
            }
        }
    }
}

/// One more bit than other small ROMs, so that decimal digits mod 97 still get their table.
const SMALL_DELTA_ADDRESS_BITS: usize = limits::SMALL_ROM_ADDRESS_BITS + 1;

/// The ROM of `delta`, addressed by `{state, symbol}`. With no state bits it just reduces a symbol.
pub(super) fn delta(
    modulus: &BigUint,
    radix: &BigUint,
    state_width: usize,
    symbol_width: usize,
) -> Arc<Table> {
    let doc = match state_width {
        0 => format!("The address mod {modulus}."),
        _ => format!(
            "(state * {} + symbol) mod {modulus}, at {{state, symbol}}.",
            abbreviated(radix)
        ),
    };
    let width = width_of(&(modulus - 1u8));
    Table::new("delta", doc, state_width + symbol_width, width, |address| {
        let (state, symbol) = (address >> symbol_width, address % (1 << symbol_width));
        (radix * state + symbol) % modulus
    })
}
