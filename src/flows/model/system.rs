//! Nodes as the paper sees them: registers, guarded rules, and who depends on whom.

use crate::base::bits::field;
use crate::base::error::{Result, refuse};
use crate::circuits::Circuit;
use crate::circuits::contract::Contract;
use crate::circuits::network::{Rule, Source, TreePass};
use crate::netlist::{Net, Op};
use num_bigint::BigUint;

const MOST_NODES: usize = 1024;
/// A run keeps every value that it has seen.
const WIDEST_REGISTER: usize = 2048;

/// For each register, the value that it loads if its guard holds.
pub(super) type Loads = Vec<Option<BigUint>>;

/// A node's loads, given its own registers and the values of its links.
type GuardedRule = dyn Fn(&[BigUint], &[BigUint]) -> Loads;

pub(super) struct ModelNode {
    /// The name of each register, and the bits that it may start with.
    pub registers: Vec<(String, usize)>,
    pub links: Vec<ModelLink>,
    pub rule: Box<GuardedRule>,
}

pub(super) struct ModelLink {
    pub source: Source,
    /// `None` takes the whole value, however large it has grown.
    pub width: Option<usize>,
    pub pass: TreePass,
}

/// All that one node reads of another.
pub(super) struct Channel {
    pub reader: usize,
    pub source: usize,
    /// The reader's links that it feeds.
    pub links: Vec<usize>,
}

pub(super) struct System {
    pub contract: Contract,
    pub nodes: Vec<ModelNode>,
    pub root: usize,
    pub channels: Vec<Channel>,
    /// The channels that each node reads.
    pub inbound: Vec<Vec<usize>>,
    /// The channels that each node feeds.
    pub outbound: Vec<Vec<usize>>,
    /// The paper's `Depends`: what a node's values come from, through any number of others.
    pub depends: Vec<Vec<usize>>,
    /// How many state values count each node's bad registers: its own, and its dependants'.
    pub weights: Vec<u64>,
}

impl ModelNode {
    pub fn register(&self, name: &str) -> Option<usize> {
        self.registers.iter().position(|(own, _)| own == name)
    }
}

impl System {
    /// The circuit's own rules. A register's guard is that it differs from its rule's value.
    pub fn of(circuit: &Circuit) -> Result<Self> {
        let network = &circuit.network;
        if network.nodes.is_empty() {
            refuse!(
                "{} is not made of nodes; model multiply, karatsuba, mod-chain or mod-tree",
                circuit.name
            );
        }
        let nodes = network.nodes.iter().map(|node| {
            let (rule, logic) = (node.rule.clone(), &node.rule.logic);
            let registers = logic.outputs.iter();
            let links = node.rule.links().zip(&node.sources);
            ModelNode {
                registers: registers
                    .map(|port| (port.name.clone(), logic.width(port.net)))
                    .collect(),
                links: links
                    .map(|(port, &source)| ModelLink {
                        source,
                        width: Some(logic.width(port.net)),
                        pass: node.rule.pass(&port.name),
                    })
                    .collect(),
                rule: Box::new(move |own, links| loads(&rule, own, links)),
            }
        });
        Self::new(&circuit.contract, nodes, network.root)
    }

    pub fn new(
        contract: &Contract,
        nodes: impl ExactSizeIterator<Item = ModelNode>,
        root: usize,
    ) -> Result<Self> {
        let count = nodes.len();
        if count > MOST_NODES {
            refuse!(
                "the model takes at most {MOST_NODES} nodes, got {count}; use a smaller --width, \
                 or anyclock simulate"
            );
        }
        let nodes: Vec<ModelNode> = nodes.collect();
        let registers = nodes.iter().flat_map(|node| &node.registers);
        if let Some((name, width)) = registers.into_iter().find(|r| r.1 > WIDEST_REGISTER) {
            refuse!(
                "the model takes registers of at most {WIDEST_REGISTER} bits, and {name} has \
                 {width}; use smaller operands, or anyclock simulate"
            );
        }
        let channels = channels(&nodes);
        let (mut inbound, mut outbound) = (vec![Vec::new(); count], vec![Vec::new(); count]);
        for (index, channel) in channels.iter().enumerate() {
            inbound[channel.reader].push(index);
            outbound[channel.source].push(index);
        }
        // The passes are followed apart, or a Karatsuba node would depend on its siblings.
        let depends: Vec<Vec<usize>> = (0..count)
            .map(|node| [TreePass::Down, TreePass::Up].map(|pass| upstream(&nodes, node, pass)))
            .map(|passes| passes.concat())
            .collect();
        let mut weights = vec![1; count];
        depends.iter().flatten().for_each(|&on| weights[on] += 1);
        Ok(Self {
            contract: contract.clone(),
            nodes,
            root,
            channels,
            inbound,
            outbound,
            depends,
            weights,
        })
    }

    /// Whether some nodes read each other.
    pub fn is_two_way(&self) -> bool {
        let mut links = self.nodes.iter().flat_map(|node| &node.links);
        links.any(|link| link.pass == TreePass::Down)
    }

    /// What a link reads, out of the operands or the registers of its source node.
    pub fn read(&self, link: &ModelLink, values: &[BigUint]) -> BigUint {
        let (index, low) = match link.source {
            Source::Operand { index, low } => (index, low),
            Source::Register { node, name, low } => {
                (self.nodes[node].register(name).expect("sources exist"), low)
            }
        };
        match link.width {
            Some(width) => field(&values[index], low, width),
            None => &values[index] >> low,
        }
    }
}

fn channels(nodes: &[ModelNode]) -> Vec<Channel> {
    let mut channels: Vec<Channel> = Vec::new();
    for (reader, node) in nodes.iter().enumerate() {
        let first = channels.len();
        for (index, link) in node.links.iter().enumerate() {
            let Some(source) = link.source.node() else {
                continue;
            };
            match channels[first..].iter_mut().find(|c| c.source == source) {
                Some(channel) => channel.links.push(index),
                None => channels.push(Channel {
                    reader,
                    source,
                    links: vec![index],
                }),
            }
        }
    }
    channels
}

/// Every node that `start` reads in this pass, directly or not.
fn upstream(nodes: &[ModelNode], start: usize, pass: TreePass) -> Vec<usize> {
    let (mut found, mut seen, mut next) = (vec![start], vec![false; nodes.len()], 0);
    while let Some(&node) = found.get(next) {
        let links = nodes[node].links.iter().filter(|link| link.pass == pass);
        let sources = links.filter_map(|link| link.source.node());
        found.extend(sources.filter(|&source| !std::mem::replace(&mut seen[source], true)));
        next += 1;
    }
    found.split_off(1)
}

/// Evaluates a rule's logic, net by net.
fn loads(rule: &Rule, own: &[BigUint], links: &[BigUint]) -> Loads {
    let (logic, mut links) = (&rule.logic, links.iter());
    let inputs: Vec<&BigUint> = (logic.inputs.iter())
        .filter_map(|port| match rule.register(&port.name) {
            Some(register) => Some(&own[register]),
            None => links.next(),
        })
        .collect();
    let mut values: Vec<BigUint> = Vec::with_capacity(logic.nets.len());
    for driver in &logic.nets {
        let operand = |net: Net| (&values[net.index()], logic.width(net));
        values.push(match &driver.op {
            Op::Input(index) => inputs[*index].clone(),
            op => (op.apply(driver.width, operand)).expect("a rule has no state"),
        });
    }
    let outputs = logic.outputs.iter().zip(own);
    outputs
        .map(|(port, held)| unless_held(values[port.net.index()].clone(), held))
        .collect()
}

/// The usual guarded rule: load `value` if the register holds anything else.
pub(super) fn unless_held(value: BigUint, held: &BigUint) -> Option<BigUint> {
    (value != *held).then_some(value)
}
