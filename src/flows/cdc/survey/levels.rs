//! Three-valued facts about the gates: what never changes, and what only a reset changes.

use super::gates::{Gate, Node, Signal};
use super::graph::{Graph, Holder};
use crate::flows::cdc::ports::Ports;

/// For each node, its level if that is known.
pub(in crate::flows::cdc) type Levels = Vec<Option<bool>>;

/// The level that each node comes to and keeps once every reset is over.
pub(super) fn steady(graph: &Graph, ports: &Ports) -> Levels {
    settled(graph, ports, false, |node, levels| {
        later(graph, node, levels)
    })
}

/// The same if no asynchronous control acts either, as in a reset synchronizer that has been released.
pub(super) fn released(graph: &Graph, ports: &Ports) -> Levels {
    settled(graph, ports, false, |node, levels| {
        level(graph.bit(node).next, levels)
    })
}

/// The level that each node comes to while every reset is active.
pub(super) fn in_reset(graph: &Graph, ports: &Ports) -> Levels {
    settled(graph, ports, true, |node, levels| {
        later(graph, node, levels)
    })
}

/// The flops that keep their initial or reset value for ever, such as those of a feature that a
/// parameter turns off. Each is taken to keep it until that assumption lets it change.
pub(super) fn constants(graph: &Graph, ports: &Ports) -> Levels {
    let mut start = in_reset(graph, ports);
    for node in graph.bits() {
        let bit = graph.bit(node);
        let is_flop = matches!(bit.holder, Holder::Flop(_));
        start[node] = bit
            .initial
            .or(start[node])
            .filter(|_| is_flop && graph.live[node]);
    }
    let mut levels = propagate(graph, start, |node, levels| {
        agreed(levels[node], later(graph, node, levels))
    });
    levels.truncate(graph.bits().end() + 1);
    levels
}

/// What follows from holding every reset `active`, or inactive.
fn settled(
    graph: &Graph,
    ports: &Ports,
    active: bool,
    bit: impl Fn(Node, &[Option<bool>]) -> Option<bool>,
) -> Levels {
    let mut start = vec![None; graph.len()];
    for node in graph.bits() {
        if let Holder::Input(id) = graph.bit(node).holder {
            start[node] = ports.inputs[id.0].resets_at.map(|high| high == active);
        }
    }
    propagate(graph, start, bit)
}

fn propagate(
    graph: &Graph,
    mut start: Levels,
    bit: impl Fn(Node, &[Option<bool>]) -> Option<bool>,
) -> Levels {
    start[0] = Some(false);
    graph.fixpoint(start, |node, levels| {
        let of = |signal| level(signal, levels);
        match graph.gate(node) {
            Gate::Zero => Some(false),
            Gate::Bit => bit(node, levels),
            Gate::And(a, b) => match (of(a), of(b)) {
                (Some(false), _) | (_, Some(false)) => Some(false),
                (a, b) => a.and(b),
            },
            Gate::Xor(a, b) => Some(of(a)? != of(b)?),
            Gate::Mux(select, set, clear) => choose(of(select), of(set), of(clear)),
            Gate::Majority(a, b, c) => agreed(of(a), of(b))
                .or(agreed(of(a), of(c)))
                .or(agreed(of(b), of(c))),
            Gate::Mix(..) | Gate::Read(..) => None,
        }
    })
}

/// The level of a bit after an edge.
fn later(graph: &Graph, node: Node, levels: &[Option<bool>]) -> Option<bool> {
    let bit = graph.bit(node);
    let [forced, value, next] =
        [bit.forced, bit.forced_value, bit.next].map(|pin| level(pin, levels));
    choose(forced, value, next)
}

fn choose(select: Option<bool>, set: Option<bool>, clear: Option<bool>) -> Option<bool> {
    match select {
        Some(true) => set,
        Some(false) => clear,
        None => agreed(set, clear),
    }
}

fn agreed(one: Option<bool>, other: Option<bool>) -> Option<bool> {
    one.filter(|_| one == other)
}

fn level(signal: Signal, levels: &[Option<bool>]) -> Option<bool> {
    Some(levels[signal.node()]? != signal.is_inverted())
}
