//! The top module: one instance a node, wired together.

use super::cell::{CellShape, cell};
use super::handshake::{Join, wave_register};
use super::recovery::{self, Recovery};
use super::visits::{Clocked, VisitInput};
use super::{Network, Rule, Source, TreePass, handshake};
use crate::circuits::contract::Contract;
use crate::netlist::{Clock, InstanceHandle, Module, ModuleBuilder, Timing, Word};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// The choices that turn a network into hardware.
pub(crate) struct Wiring<'a> {
    /// The clock of each node.
    pub clocks: &'a [usize],
    pub sync_stages: usize,
    pub handshake: bool,
    /// Whether the handshake is the one that needs no `init`.
    pub recover: bool,
}

pub(crate) fn elaborate(
    network: &Network,
    contract: &Contract,
    summary: &str,
    wiring: &Wiring,
) -> (Module, Timing, Option<Recovery>) {
    let clocked = Clocked {
        network,
        clocks: wiring.clocks,
        sync_stages: wiring.sync_stages,
    };
    let timing = clocked.timing();
    let recovery = wiring
        .recover
        .then(|| Recovery::new(&timing, wiring.sync_stages));
    let b = ModuleBuilder::new("top");
    b.describe(summary);
    b.describe(promise(&timing, wiring.handshake, recovery));
    let clocks = b.clocks("clk", wiring.clocks.iter().max().map_or(0, |last| last + 1));
    let host = wiring
        .handshake
        .then(|| add_host(&b, &clocked, contract, &timing, recovery));
    let operands: Vec<Word> = (contract.operands.iter())
        .map(|operand| {
            let port = b.input(&operand.name, operand.width);
            let Some(host) = &host else { return port };
            host.connect(&operand.name, port);
            host.output(&operand.name)
        })
        .collect();

    let nodes = add_nodes(&b, &clocked, &clocks, wiring);
    for (node, instance) in network.nodes.iter().zip(&nodes) {
        for (link, &source) in node.rule.links().zip(&node.sources) {
            let (whole, low) = match source {
                Source::Operand { index, low } => (operands[index], low),
                Source::Register { node, name, low } => (nodes[node].output(name), low),
            };
            instance.connect(
                &link.name,
                whole.slice(low, node.rule.logic.width(link.net)),
            );
        }
    }
    let mut result = nodes[network.root].output("ans");
    if let Some(host) = &host {
        let waves = match recovery {
            Some(_) => recovery::WAVES,
            None => handshake::WAVES.map(|(wave, _)| wave),
        };
        connect_waves(&clocked, &nodes, host, waves);
        host.connect("root_ans", result);
        result = host.output("result");
    }
    let (name, width) = &contract.results[0];
    b.output(name, result.extend(*width));
    (b.finish(), timing, recovery)
}

fn promise(timing: &Timing, handshake: bool, recovery: Option<Recovery>) -> String {
    if let Some(results) = recovery.map(Recovery::results) {
        return format!(
            "There is no reset, and init_i may be tied low. From any state of the registers, and \
             whatever the clocks' ratios, every result after the first {results} is right. After \
             an edge of host_clk_i with init_i high, every result is right. Operands and result \
             belong to host_clk_i; a transfer happens on an edge where valid and ready are both \
             high."
        );
    }
    if handshake {
        return "Raise init_i for at least one edge of host_clk_i. From then on every result is \
                right, whatever the registers powered up with and whatever the clocks' ratios. \
                Operands and result belong to host_clk_i; a transfer happens on an edge where \
                valid and ready are both high."
            .into();
    }
    format!(
        "There is no reset, and the clocks need not be related. Hold the inputs: the output is \
         right, and stays right, {} periods of the slowest clock after they last changed, plus the \
         delay of up to {} crossings. Before then it may be wrong, even after looking right.",
        timing.settle_edges(),
        timing.longest_path(|_, stages| u64::from(stages > 0))
    )
}

fn add_host<'b>(
    b: &'b ModuleBuilder,
    clocked: &Clocked,
    contract: &Contract,
    timing: &Timing,
    recovery: Option<Recovery>,
) -> InstanceHandle<'b> {
    let root_width = clocked.network.nodes[clocked.network.root]
        .rule
        .register_width("ans");
    let stages = clocked.sync_stages;
    let module = match recovery {
        Some(recovery) => recovery::host(contract, root_width, stages, recovery),
        None => {
            let rounds = handshake::flush_rounds(timing.depth(), stages);
            handshake::host(contract, root_width, stages, rounds)
        }
    };
    let host = b.instance("host", &Arc::new(module), &[b.clock("host_clk")]);
    for name in ["init", "in_valid", "out_ready"] {
        host.connect(name, b.input(name, 1));
    }
    for name in ["in_ready", "out_valid"] {
        b.output(name, host.output(name));
    }
    host
}

fn add_nodes<'b>(
    b: &'b ModuleBuilder,
    clocked: &Clocked,
    clocks: &[Clock],
    wiring: &Wiring,
) -> Vec<InstanceHandle<'b>> {
    let nodes = &clocked.network.nodes;
    let mut exported: Vec<Vec<bool>> = (nodes.iter())
        .map(|node| {
            node.rule
                .logic
                .outputs
                .iter()
                .map(|port| port.name == "ans")
                .collect()
        })
        .collect();
    for source in nodes.iter().flat_map(|node| &node.sources) {
        if let Source::Register { node, name, .. } = *source {
            exported[node][nodes[node].rule.register(name).expect("sources exist")] = true;
        }
    }
    let mut cells: FxHashMap<(*const Rule, CellShape), Arc<Module>> = FxHashMap::default();
    let instances = nodes
        .iter()
        .zip(exported)
        .enumerate()
        .map(|(index, (node, exported))| {
            let stages = node
                .sources
                .iter()
                .map(|&source| clocked.stages(index, source))
                .collect();
            let join = |&pass: &TreePass| {
                let sources = wave_sources(clocked, index, pass).into_iter();
                let mut registers = node.rule.logic.outputs.iter().zip(&exported);
                let exported =
                    registers.any(|(port, &read)| read && node.rule.pass(&port.name) == pass);
                Join {
                    pass,
                    sources: sources.map(|read| (read.link, read.stages)).collect(),
                    exported,
                }
            };
            let joins = node
                .rule
                .passes()
                .iter()
                .filter(|_| wiring.handshake)
                .map(join)
                .collect();
            let module = cells
                .entry((
                    Arc::as_ptr(&node.rule),
                    CellShape {
                        stages,
                        exported,
                        joins,
                        recover: wiring.recover,
                    },
                ))
                .or_insert_with_key(|(_, shape)| Arc::new(cell(&node.rule, shape)));
            b.instance(
                format!("node_{}", index + 1),
                module,
                &[clocks[clocked.clocks[index]]],
            )
        });
    instances.collect()
}

/// A visit that reads other visits follows their waves, which left the host with its operands.
fn wave_sources(clocked: &Clocked, node: usize, pass: TreePass) -> Vec<VisitInput> {
    let mut reads = clocked.reads(node, pass);
    reads.retain(|read| read.from.is_some());
    if reads.is_empty() {
        reads.push(VisitInput {
            link: Some("host".into()),
            from: None,
            stages: clocked.sync_stages,
        });
    }
    reads
}

fn connect_waves<'b>(
    clocked: &Clocked,
    nodes: &[InstanceHandle<'b>],
    host: &InstanceHandle<'b>,
    waves: [&str; 2],
) {
    for wave in waves {
        host.connect(
            &format!("root_{wave}"),
            nodes[clocked.network.root].output(wave),
        );
        for (index, node) in clocked.network.nodes.iter().enumerate() {
            for read in node
                .rule
                .passes()
                .iter()
                .flat_map(|&pass| wave_sources(clocked, index, pass))
            {
                let Some(port) = read.link else { continue };
                let source = match read.from {
                    Some((node, pass)) => nodes[node].output(&wave_register(pass, wave)),
                    None => host.output(wave),
                };
                nodes[index].connect(&format!("{port}_{wave}"), source);
            }
        }
    }
}
