//! `mod-chain`: the automaton unrolled, one node a symbol (the paper's Algorithm 3).
//!
//! A node holds the residue of the symbols up to its own, one edge after its synchronizers settle.

use super::automaton::ResidueAutomaton;
use crate::base::error::Result;
use crate::base::quantity::counted;
use crate::circuits::network::{Network, NetworkNode, Rule, Source};
use crate::circuits::{CircuitOptions, NetworkPlan};
use crate::netlist::ModuleBuilder;
use std::sync::Arc;

pub(crate) fn plan(options: &CircuitOptions) -> Result<NetworkPlan> {
    let automaton = ResidueAutomaton::of(options)?;
    let (width, symbol_width) = (options.width, automaton.symbol_width());
    crate::circuits::check_node_count(
        |bits| width.div_ceil(bits) as u64,
        "symbol-bits",
        symbol_width,
    )?;
    let count = width.div_ceil(symbol_width);
    let first = rule(&automaton, true, width - (count - 1) * symbol_width);
    let later = rule(&automaton, false, symbol_width);
    let nodes = (0..count).map(|index| {
        let rule = if index == 0 { &first } else { &later };
        let sources = rule.links().map(|link| match link.name.as_str() {
            "state" => Source::register(index - 1, "ans"),
            "symbol" => Source::Operand {
                index: 0,
                low: (count - 1 - index) * symbol_width,
            },
            _ => Source::operand(1),
        });
        NetworkNode {
            rule: rule.clone(),
            sources: sources.collect(),
        }
    });
    let summary = format!(
        "Reduces {width}-bit x modulo {} in a chain that takes {} a node, by {}.",
        automaton.modulus,
        counted(symbol_width.min(width), "bit"),
        automaton.method()
    );
    let network = Network {
        nodes: nodes.collect(),
        root: count - 1,
    };
    Ok(NetworkPlan {
        summary,
        contract: automaton.modulus.contract(width),
        network,
    })
}

fn rule(automaton: &ResidueAutomaton, first: bool, symbol_width: usize) -> Arc<Rule> {
    let b = ModuleBuilder::new(if first { "first" } else { "step" });
    b.describe(if first {
        "Holds the residue of the most significant symbol of x."
    } else {
        "Holds the residue of the symbols before it, followed by its own."
    });
    let state = (!first).then(|| b.input("state", automaton.modulus.residue_width()));
    b.output(
        "ans",
        automaton.step(state, b.input("symbol", symbol_width)),
    );
    Rule::new(b.finish())
}
