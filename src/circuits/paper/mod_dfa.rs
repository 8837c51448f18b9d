//! `mod-dfa`: the automaton as one state register, reading a stream most significant symbol first.
//!
//! Its register feeds itself, so it cannot converge on its own. It still needs no reset: a symbol
//! marked as first starts from state 0, and the residue is right from that edge on.

use super::automaton::ResidueAutomaton;
use crate::base::bits::{abbreviated, power_of_two};
use crate::base::error::Result;
use crate::circuits::{Circuit, CircuitOptions, Makeup, Protocol, Rules};
use crate::netlist::{ClockId, Module, ModuleBuilder, Timing, Visit};
use num_bigint::BigUint;
use std::sync::Arc;

pub(crate) fn build(options: &CircuitOptions) -> Result<Circuit> {
    let automaton = ResidueAutomaton::of(options)?;
    let summary = format!(
        "Reduces a stream of radix-{} symbols modulo {}, one an edge, by {}.",
        abbreviated(&automaton.radix),
        automaton.modulus,
        automaton.method()
    );
    let node = Arc::new(node(&automaton));
    let b = ModuleBuilder::new("top");
    b.describe(&summary);
    b.describe(
        "Send a number of any length, most significant symbol first, with valid_i high on each \
         symbol and first_i high on its first. residue_o includes the symbol taken at the last \
         edge. There is no reset, and every input belongs to clk_i.",
    );
    let instance = b.instance("node_1", &node, &[b.clock("clk")]);
    for port in &node.inputs {
        instance.connect(&port.name, b.input(&port.name, node.width(port.net)));
    }
    b.output("residue", instance.output("ans"));

    let contract = automaton.modulus.contract(options.width);
    let symbols = symbols_in(options.width, &automaton.radix);
    let protocol = Protocol::Stream {
        radix: automaton.radix,
        symbols,
    };
    let timing = Timing {
        visits: vec![Visit {
            clock: ClockId(0),
            reads: vec![(None, 0)],
        }],
    };
    Ok(Circuit::on_one_clock(
        options,
        summary,
        b.finish(),
        contract,
        protocol,
        timing,
        Makeup::Nodes(Rules::ModDfa),
    ))
}

fn node(automaton: &ResidueAutomaton) -> Module {
    let b = ModuleBuilder::new("automaton");
    b.describe("Holds the residue of the symbols since the last one that was marked as first.");
    let clk = b.clock("clk");
    let (valid, first) = (b.input("valid", 1), b.input("first", 1));
    let symbol = b.input("symbol", automaton.symbol_width());
    let ans = b.state("ans", clk, automaton.modulus.residue_width());

    let state = b.wire(
        "state",
        first.select(b.constant(ans.value.width(), 0u8), ans.value),
    );
    let stepped = b.wire("stepped", automaton.step(Some(state), symbol));
    b.output("ans", ans.load_when(valid, stepped));
    b.finish()
}

/// The digits that any number of `width` bits fits in.
fn symbols_in(width: usize, radix: &BigUint) -> usize {
    let limit = power_of_two(width);
    // Every digit holds less than `bits` bits, and at least one fewer than that.
    let bits = radix.bits() as usize;
    let candidates: Vec<usize> = (width / bits..=width.div_ceil(bits - 1)).collect();
    candidates[candidates.partition_point(|&digits| radix.pow(digits as u32) < limit)]
}
