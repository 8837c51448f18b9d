//! The manifest: what scripts need to know about a generated design.

use crate::circuits::area::AreaEstimate;
use crate::circuits::{Circuit, Protocol};
use serde::Serialize;

/// Raised only if a field changes its meaning; new fields may appear at any time.
const FORMAT_VERSION: u32 = 1;

#[derive(Debug, Serialize)]
pub(crate) struct Manifest {
    generator: &'static str,
    version: u32,
    pub top: String,
    pub circuit: String,
    pub summary: String,
    /// The words after `anyclock generate` that build it.
    arguments: Vec<String>,
    /// How operands go in and results come out.
    protocol: &'static str,
    /// Edges from operands to results, in a pipeline.
    #[serde(skip_serializing_if = "Option::is_none")]
    latency: Option<usize>,
    /// How many results may be wrong, from any state, in a handshake that recovers.
    #[serde(skip_serializing_if = "Option::is_none")]
    recovery_results: Option<u64>,
    /// The constant that `field` multiplies its results by, in decimal.
    #[serde(skip_serializing_if = "Option::is_none")]
    scale: Option<String>,
    /// Whether the Verilog's attributes and an SDC were written for Quartus.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    quartus: bool,
    pub nodes: usize,
    pub depth: u64,
    pub clocks: usize,
    pub settle_edges: u64,
    pub flops: u64,
    pub rom_bits: u64,
    pub estimate: AreaEstimate,
    pub ports: Vec<ManifestPort>,
    /// The bit of `clk_i` that clocks each node, from node 1.
    node_clocks: Vec<usize>,
}

#[derive(Debug, Serialize)]
pub(crate) struct ManifestPort {
    pub name: String,
    pub direction: &'static str,
    pub width: usize,
}

impl Manifest {
    pub fn of(circuit: &Circuit, quartus: bool) -> Self {
        let (top, options) = (&circuit.top, circuit.options.as_ref());
        let input = |name: &str, width| ManifestPort {
            name: format!("{name}_i"),
            direction: "input",
            width,
        };
        let mut ports: Vec<ManifestPort> = top
            .clocks
            .iter()
            .map(|port| input(&port.name, port.width))
            .collect();
        ports.extend(
            top.inputs
                .iter()
                .map(|port| input(&port.name, top.width(port.net))),
        );
        ports.extend(top.outputs.iter().map(|port| ManifestPort {
            name: format!("{}_o", port.name),
            direction: "output",
            width: top.width(port.net),
        }));
        let cost = top.cost();
        let (protocol, latency) = match circuit.protocol {
            Protocol::Held => ("held", None),
            Protocol::Handshake => ("handshake", None),
            Protocol::Stream { .. } => ("stream", None),
            Protocol::Pipeline { latency, .. } => ("pipeline", Some(latency)),
        };
        Self {
            generator: crate::base::files::BANNER,
            version: FORMAT_VERSION,
            top: circuit.name.clone(),
            circuit: options.map_or("custom".into(), |options| options.kind.to_string()),
            summary: circuit.summary.clone(),
            arguments: options
                .map(|options| options.arguments())
                .unwrap_or_default(),
            protocol,
            latency,
            recovery_results: circuit.recovery_results(),
            scale: circuit.scale().map(ToString::to_string),
            quartus,
            nodes: circuit.network.nodes.len().max(1),
            depth: circuit.timing.depth().max(1),
            clocks: top.clocks.first().map_or(0, |port| port.width),
            settle_edges: circuit.timing.settle_edges(),
            flops: cost.flops,
            rom_bits: cost.rom_bits,
            estimate: AreaEstimate::of(circuit),
            ports,
            node_clocks: circuit.node_clocks.clone(),
        }
    }
}
