//! `reset-glitch`: logic that can glitch drives an asynchronous set or reset.
//!
//! An OR of separate resets cannot make a pulse of its own. Any other logic of two changing bits can, and
//! an OR of several bits of one register, such as `count != 0`, can drop out for a moment.

use crate::flows::cdc::monitors::Monitors;
use crate::flows::cdc::report::Finding;
use crate::flows::cdc::rule::Rule;
use crate::flows::cdc::survey::{Gate, Holder, Node, Pin, Signal, Survey, VariableId};
use crate::flows::cdc::suspect::{Suspect, Test};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};

pub(super) fn find(survey: &Survey, monitors: &Monitors) -> Vec<Suspect> {
    let mut hazards: FxHashMap<Signal, BTreeSet<VariableId>> = FxHashMap::default();
    let mut groups: BTreeMap<_, Vec<Node>> = BTreeMap::new();
    for sink in &survey.graph.sinks {
        if let Pin::Force(bit) = sink.pin {
            let sources = hazards
                .entry(sink.signal)
                .or_insert_with(|| hazard(survey, sink.signal));
            if !sources.is_empty() {
                groups
                    .entry((sources.clone(), survey.graph.domain(bit)))
                    .or_default()
                    .push(bit);
            }
        }
    }
    let suspects = groups.into_iter().map(|((sources, _), bits)| {
        let (from, to) = (
            survey.end(sources),
            survey.end_of_bits(bits.iter().copied()),
        );
        let fact = format!(
            "The asynchronous reset of {} is decoded from {}.",
            to.title(),
            from.title()
        );
        let finding = Finding::new(Rule::ResetGlitch, &from, &to, &fact);
        Suspect::new(finding, Test::Certain(monitors.torn(bits)))
    });
    suspects.collect()
}

/// The variables whose changes can make `forced` glitch.
fn hazard(survey: &Survey, forced: Signal) -> BTreeSet<VariableId> {
    let graph = &survey.graph;
    // Logic that only passes resets on can glitch while one is active. That counts if flops steer it.
    let is_still = |node: Node, passes_resets: bool| {
        graph.gate(node) == Gate::Bit
            && (survey.steady[node].is_some()
                || graph.changes_on(node).is_none()
                || passes_resets && matches!(graph.bit(node).holder, Holder::Input(_)))
    };
    let (mut pending, mut seen) = (vec![forced], FxHashSet::default());
    let (mut sources, mut alone) = (BTreeSet::new(), FxHashMap::default());
    while let Some(term) = pending.pop() {
        let passes_resets = survey.steady[term.node()].is_some();
        let moving = |signal: Signal| {
            let bits = graph.support([signal.node()], usize::MAX, |node| {
                is_still(node, passes_resets)
            });
            bits.unwrap_or_default()
        };
        match graph.gate(term.node()) {
            _ if is_still(term.node(), passes_resets) || !seen.insert(term) => {}
            Gate::And(a, b) if term.is_inverted() => pending.extend([!a, !b]),
            // A multiplexer with a still select passes on one reset or the other.
            Gate::Mux(select, set, clear) if moving(select).is_empty() => {
                pending.extend([set, clear].map(|arm| if term.is_inverted() { !arm } else { arm }));
            }
            Gate::And(a, b) if moving(a).is_empty() => pending.push(b),
            Gate::And(a, b) if moving(b).is_empty() => pending.push(a),
            gate => {
                let bits = moving(term);
                let variables = bits.iter().map(|&bit| graph.bit(bit).variable);
                let has_sibling = |variable| *alone.entry(variable).or_insert(term) != term;
                if bits.len() > 1
                    || matches!(gate, Gate::Mux(..))
                    || variables.clone().any(has_sibling)
                {
                    sources.extend(variables);
                }
            }
        }
    }
    sources
}
