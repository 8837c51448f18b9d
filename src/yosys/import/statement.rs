//! `assert`, `assume` and `cover`, in one form whichever Yosys wrote them.
//!
//! Newer versions write a `$check` with its own clock. Older ones put two flip-flops before an
//! unclocked `$assert`; those are looked through, or the assertion itself would be torn.

use super::cell::{Cell, Control, is_users};
use super::graph::{Graph, Node};
use super::hardware::Hardware;
use crate::base::error::{Place, Result, refuse};
pub(crate) use crate::netlist::structure::Flavor;
use crate::yosys::json::Bit;

/// The parameter of a statement that was written as `assert property`, or the like.
pub(crate) const CONCURRENT: &str = "ANYCLOCK_CONCURRENT";

/// A value that a statement reads.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Operand {
    Bit(Bit),
    /// What this bit of this flop is about to load.
    Next {
        flop: usize,
        bit: usize,
    },
}

#[derive(Debug, Clone)]
pub(crate) struct StatementCell {
    pub flavor: Flavor,
    pub name: String,
    pub place: Place,
    pub clock: Option<Control>,
    /// The asynchronous resets of its `always` block, during which it is not reached.
    pub unless: Vec<Control>,
    pub initial: bool,
    pub is_concurrent: bool,
    pub enabled: Operand,
    pub holds: Operand,
}

pub(crate) fn is_statement(kind: &str) -> bool {
    matches!(
        kind,
        "$check" | "$assert" | "$assume" | "$cover" | "$live" | "$fair"
    )
}

impl StatementCell {
    pub(super) fn new(cell: &Cell, hardware: &Hardware, graph: &Graph) -> Result<Self> {
        let modern = cell.kind == "$check";
        let flavor = match if modern {
            cell.text("FLAVOR")?
        } else {
            &cell.kind[1..]
        } {
            "assert" => Flavor::Assert,
            "assume" => Flavor::Assume,
            "cover" => Flavor::Cover,
            other => refuse!(Design:
                "the `{other}` property{} is about an endless run, and cannot be simulated; put a \
                 bound on it",
                cell.place.suffix()
            ),
        };
        let label = if is_users(&cell.name) { &cell.name } else { "" };
        let (enabled, holds) = (cell.bit("EN")?, cell.bit("A")?);
        let mut check = Self {
            flavor,
            name: format!("{}{label}", cell.scope)
                .trim_end_matches('.')
                .to_owned(),
            place: cell.place.clone(),
            clock: None,
            unless: Vec::new(),
            initial: false,
            is_concurrent: cell.flag(CONCURRENT),
            enabled: Operand::Bit(enabled),
            holds: Operand::Bit(holds),
        };
        if modern && cell.flag("TRG_ENABLE") {
            check.take_triggers(cell, hardware)?;
        } else {
            check.initial = follows_initial_state(enabled, hardware, graph);
            check.look_through_flops(enabled, holds, hardware, graph);
        }
        Ok(check)
    }

    fn take_triggers(&mut self, cell: &Cell, hardware: &Hardware) -> Result<()> {
        let bits = cell.port("TRG")?;
        self.initial = bits.is_empty();
        if self.initial {
            return Ok(());
        }
        let polarities = cell.field("TRG_POLARITY", 0, bits.len())?;
        let control = |(&bit, polarity)| Control {
            bit,
            active: polarity == Bit::One,
        };
        self.unless = bits.iter().zip(polarities).map(control).collect();
        let clocks_a_flop = |edge: &Control| {
            (hardware.flops.iter()).any(|f| f.clock.bit == edge.bit && !f.is_latch)
        };
        let clock = self.unless.iter().position(clocks_a_flop).unwrap_or(0);
        self.clock = Some(self.unless.remove(clock));
        Ok(())
    }

    fn look_through_flops(&mut self, enabled: Bit, holds: Bit, hardware: &Hardware, graph: &Graph) {
        let sampler = |bit: Bit| {
            let Node::Flop(flop) = graph.driver(bit)? else {
                return None;
            };
            let found = &hardware.flops[flop];
            let bit = found.output.iter().position(|&output| output == bit)?;
            (found.enable.is_none() && !found.is_latch)
                .then_some((found, Operand::Next { flop, bit }))
        };
        let Some((enable_flop, next_enabled)) = sampler(enabled) else {
            return;
        };
        let (made_up, next_holds) = match sampler(holds) {
            Some((flop, next)) if flop.clock == enable_flop.clock => {
                (flop.variable.is_none(), next)
            }
            None if holds.net().is_none() => (enable_flop.variable.is_none(), self.holds),
            _ => return,
        };
        if made_up && hardware.initial(enabled) == Bit::Zero {
            self.clock = Some(enable_flop.clock);
            (self.enabled, self.holds) = (next_enabled, next_holds);
        }
    }

    /// Every bit that it depends on, but its clock.
    pub(super) fn inputs(&self, hardware: &Hardware) -> Vec<Bit> {
        let mut bits: Vec<Bit> = self.unless.iter().map(|control| control.bit).collect();
        for operand in [self.enabled, self.holds] {
            match operand {
                Operand::Bit(bit) => bits.push(bit),
                Operand::Next { flop, .. } => {
                    let flop = &hardware.flops[flop];
                    bits.extend(flop.synchronous_inputs().chain(flop.asynchronous_inputs()));
                }
            }
        }
        bits
    }
}

/// Whether `bit` is `$initstate`, or `$initstate ? something : 0`.
fn follows_initial_state(bit: Bit, hardware: &Hardware, graph: &Graph) -> bool {
    let gate = |bit| match graph.driver(bit)? {
        Node::Gate(gate) => Some(&hardware.gates[gate]),
        _ => None,
    };
    let is_initial = |bit| gate(bit).is_some_and(|gate| gate.kind == "$initstate");
    let selects = |mux: &Cell| mux.bit("A") == Ok(Bit::Zero) && mux.bit("S").is_ok_and(is_initial);
    is_initial(bit) || gate(bit).is_some_and(|gate| gate.kind == "$mux" && selects(gate))
}
