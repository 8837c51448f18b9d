//! Proves that the nodes are connected as their rules assume, so that the rules add up.

use super::math::equal;
use super::session::ProofSession;
use super::view::ModuleView;
use crate::base::error::Result;
use crate::circuits::network::{Network, NetworkNode, Source};
use crate::circuits::{Circuit, Protocol, Rules};
use crate::netlist::verilog::ModuleNames;
use crate::netlist::{ClockId, Module, Op};
use std::ops::Range;

/// The links that carry parts of the first operand, the more significant first.
const PARTS: [&str; 5] = ["high", "low", "bits", "state", "symbol"];

/// What feeds a node's link, and the link's width.
pub(super) fn link(node: &NetworkNode, name: &str) -> Option<(Source, usize)> {
    let mut links = node.rule.links().zip(&node.sources);
    let (port, &source) = links.find(|(port, _)| port.name == name)?;
    Some((source, node.rule.logic.width(port.net)))
}

/// The node whose whole `register` feeds this link.
fn reads_whole(network: &Network, node: &NetworkNode, name: &str, register: &str) -> Option<usize> {
    match link(node, name)? {
        (Source::Register { node, name, low: 0 }, width) if name == register => {
            (network.nodes[node].rule.register_width(name) == width).then_some(node)
        }
        _ => None,
    }
}

pub(super) fn child(network: &Network, node: &NetworkNode, name: &str) -> Option<usize> {
    reads_whole(network, node, name, "ans")
}

/// The bits of the first operand that each node of a binary tree or a chain stands for, as read
/// off the connections. A node whose two parts do not adjoin stands for none.
pub(super) fn spans(network: &Network) -> Vec<Range<usize>> {
    let count = network.nodes.len();
    let mut spans = vec![0..0; count];
    for step in 0..count {
        // The root comes last: it is a tree's first node and a chain's last.
        let index = if network.root == 0 {
            count - 1 - step
        } else {
            step
        };
        let node = &network.nodes[index];
        let part = |name: &&str| match link(node, name)? {
            (Source::Operand { index: 0, low }, width) => Some(low..low + width),
            _ => Some(child(network, node, name).map_or(0..0, |child| spans[child].clone())),
        };
        let parts = PARTS.iter().filter_map(part);
        let adjoined = |high: Range<usize>, low: Range<usize>| {
            let adjoin = high.start == low.end && !high.is_empty() && !low.is_empty();
            if adjoin { low.start..high.end } else { 0..0 }
        };
        spans[index] = parts.reduce(adjoined).unwrap_or(0..0);
    }
    spans
}

/// Whether the root stands for the whole first operand, and every other link is what it is called.
fn covers_operand(circuit: &Circuit) -> bool {
    let (network, operands) = (&circuit.network, &circuit.contract.operands);
    let side_links = |node: &NetworkNode| {
        let second = |name| {
            link(node, name).is_none_or(|read| read == (Source::operand(1), operands[1].width))
        };
        let constant = |name, register| {
            link(node, name).is_none()
                || reads_whole(network, node, name, register) == child(network, node, "low")
        };
        // A rule's formula has a term for each of these, and for no other mixture of them.
        let parts: Vec<&str> = PARTS
            .into_iter()
            .filter(|p| link(node, p).is_some())
            .collect();
        let is_node = |part| child(network, node, part).is_some();
        let is_known = match parts[..] {
            ["bits" | "symbol"] => !is_node(parts[0]),
            ["high", "low"] => is_node("high") && is_node("low"),
            ["state", "symbol"] => is_node("state") && !is_node("symbol"),
            _ => false,
        };
        is_known
            && second("b")
            && second("modulus")
            && constant("low_shift", "shift")
            && constant("low_pow", "pow")
    };
    spans(network)[network.root] == (0..operands[0].width) && network.nodes.iter().all(side_links)
}

/// The width of the low half in a Karatsuba node, if it has children.
pub(super) fn half(network: &Network, node: &NetworkNode) -> Option<usize> {
    let low = &network.nodes[child(network, node, "low")?].rule;
    Some(low.register_width("a").max(low.register_width("b")))
}

/// Whether each Karatsuba child reads the part of its parent's operands that its role calls for.
fn shares_halves(circuit: &Circuit) -> bool {
    let network = &circuit.network;
    let sides = [("a", "a_share"), ("b", "b_share")];
    let root_reads_operands = sides.iter().enumerate().all(|(index, (name, share))| {
        let (root, width) = (
            &network.nodes[network.root],
            circuit.contract.operands[index].width,
        );
        link(root, share) == Some((Source::operand(index), width))
            && root.rule.register_width(name) == width
    });
    let children_fit = |(index, node): (usize, &NetworkNode)| {
        let Some(half) = half(network, node) else {
            return link(node, "high").is_none();
        };
        let split = |name| node.rule.register_width(name) > half;
        let roles = ["high", "low", "sums"].into_iter();
        let mut roles = roles.take(1 + sides.iter().filter(|side| split(side.0)).count());
        (split("a") || split("b"))
            && link(node, "sums").is_some() == (split("a") && split("b"))
            && roles.all(|role| {
                sides.iter().all(|&(name, share)| {
                    let whole = node.rule.register_width(name);
                    let (low, read, kept) = match role {
                        "sums" => (0, whole, half),
                        "high" if split(name) => (half, whole - half, whole - half),
                        _ => (0, whole.min(half), whole.min(half)),
                    };
                    let source = Source::Register {
                        node: index,
                        name,
                        low,
                    };
                    child(network, node, role).is_some_and(|child| {
                        let child = &network.nodes[child];
                        link(child, share) == Some((source, read))
                            && child.rule.register_width(name) == kept
                    })
                })
            })
    };
    root_reads_operands && network.nodes.iter().enumerate().all(children_fit)
}

pub(super) fn claim(session: &mut ProofSession, rules: Rules) -> Result<()> {
    let circuit = session.circuit;
    let statement =
        "Each node is on its clock and reads what its rule assumes, and the output is the root's.";
    session.lemma("wiring", statement, circuit.name(), |view| {
        let adds_up = match rules {
            Rules::Karatsuba => shares_halves(circuit),
            Rules::Multiply | Rules::ModTree | Rules::ModChain => covers_operand(circuit),
            // These rules assume nothing of which node reads which.
            Rules::ModDfa | Rules::AsWritten => true,
        };
        view.require_fact("the nodes' shares make up the operands", adds_up);
        instances(view, circuit);
        links(view, circuit)
    })
}

/// Whether `pin` is the bits of `source` from `low` up, with no logic between.
fn is_direct(view: &ModuleView, pin: &str, source: &str, low: usize) -> bool {
    let origin = |name, low| view.unit.origin_of(view.unit.find(name)?, low);
    origin(pin, 0).is_some() && origin(pin, 0) == origin(source, low)
}

/// Requires `pin` to be the bits of `source` from `low` up.
fn connected(view: &ModuleView, pin: &str, source: &str, low: usize) -> Result<()> {
    let what = format!("{pin} is {source} from bit {low}");
    if is_direct(view, pin, source, low) && low + view.width(pin)? <= view.width(source)? {
        view.require_fact(what, true);
    } else {
        let (width, source) = (view.width(pin)?, view.wire(source)?);
        let expected = source.resize(low + width).slice(low, width);
        view.require(what, equal(view.wire(pin)?, expected));
    }
    Ok(())
}

fn instances(view: &ModuleView, circuit: &Circuit) {
    let (top, names) = (&circuit.top, ModuleNames::new(&circuit.top, circuit.name()));
    for instance in &top.instances {
        let (name, module) = (&instance.name, names.of(&instance.module));
        let found = view.unit.instances.get(name);
        view.require_fact(
            format!("{name} is a {module}"),
            found.is_some_and(|found| found == module),
        );
        let (port, bit) = top.clock_port(ClockId(instance.clocks[0].0));
        let (pin, clock) = (format!("{name}.clk_i"), format!("{}_i", port.name));
        view.require_fact(
            format!("{pin} is {clock} from bit {bit}"),
            is_direct(view, &pin, &clock, bit),
        );
    }
}

/// Requires the handshake's waves, and the host's ready and valid, to be wired as in the netlist.
fn control(view: &ModuleView, top: &Module) -> Result<()> {
    let pins = top.instances.iter().flat_map(|instance| {
        let ports = instance.module.inputs.iter().zip(&instance.inputs);
        ports.map(|(port, &net)| (format!("{}.{}_i", instance.name, port.name), net))
    });
    let outputs = top.outputs.iter();
    let outputs = outputs.map(|port| (format!("{}_o", port.name), port.net));
    for (pin, net) in pins.chain(outputs).filter(|pin| top.width(pin.1) == 1) {
        if let &Op::InstanceOutput { instance, output } = top.op(net) {
            let source = &top.instances[instance];
            let port = &source.module.outputs[output].name;
            connected(view, &pin, &format!("{}.{port}_o", source.name), 0)?;
        }
    }
    Ok(())
}

fn links(view: &ModuleView, circuit: &Circuit) -> Result<()> {
    let (network, hosted) = (&circuit.network, circuit.protocol == Protocol::Handshake);
    let output = |node: usize, register| format!("node_{}.{register}_o", node + 1);
    for (index, node) in network.nodes.iter().enumerate() {
        for (link, &source) in node.rule.links().zip(&node.sources) {
            let (source, low) = match source {
                Source::Register { node, name, low } => (output(node, name), low),
                Source::Operand { index, low } => match &circuit.contract.operands[index].name {
                    name if hosted => (format!("host.{name}_o"), low),
                    name => (format!("{name}_i"), low),
                },
            };
            connected(
                view,
                &format!("node_{}.{}_i", index + 1, link.name),
                &source,
                low,
            )?;
        }
    }
    let mut result = output(network.root, "ans");
    if hosted {
        control(view, &circuit.top)?;
        connected(view, "host.root_ans_i", &result, 0)?;
        result = "host.result_o".into();
    }
    if hosted || network.nodes.is_empty() {
        let reader = if hosted { "host" } else { "node_1" };
        for port in circuit
            .top
            .inputs
            .iter()
            .map(|port| format!("{}_i", port.name))
        {
            connected(view, &format!("{reader}.{port}"), &port, 0)?;
        }
    }
    let port = format!("{}_o", circuit.contract.results[0].0);
    view.require(
        format!("{port} is {result}"),
        equal(view.wire(&port)?, view.wire(&result)?),
    );
    Ok(())
}
