//! The sizes up to which the claims about a whole network are tried.

use super::report::is_wanted;
use crate::circuits::Circuit;

/// The claims that need the flattened design.
const NETWORK_CLAIMS: [&str; 6] = [
    "function",
    "convergence",
    "settle-edges",
    "handshake",
    "recovery",
    "liveness",
];

/// The largest network that those claims are tried on.
pub(super) struct SizeLimit {
    nodes: usize,
    depth: u64,
    flops: u64,
    remedy: &'static str,
}

impl SizeLimit {
    /// By default, what ends well inside the time limit. With `--only`, what fits in memory.
    pub fn of(only: &[String]) -> Self {
        match only {
            [] => Self {
                nodes: 64,
                depth: 32,
                flops: 20_000,
                remedy: "name it in --only to go further",
            },
            _ => Self {
                nodes: 1024,
                depth: 1024,
                flops: 200_000,
                remedy: "prove a smaller circuit of the same kind",
            },
        }
    }

    pub fn covers(&self, circuit: &Circuit) -> bool {
        (1..=self.nodes).contains(&circuit.network.nodes.len())
            && circuit.timing.depth() <= self.depth
            && circuit.top.cost().flops <= self.flops
    }

    /// Why a claim about a larger network is not tried.
    pub fn excuse(&self) -> String {
        let Self {
            nodes,
            depth,
            flops,
            remedy,
        } = self;
        format!("it is tried up to {nodes} nodes, a depth of {depth} and {flops} flops; {remedy}")
    }
}

pub(super) fn needs_flattening(circuit: &Circuit, only: &[String]) -> bool {
    NETWORK_CLAIMS.iter().any(|name| is_wanted(only, name)) && SizeLimit::of(only).covers(circuit)
}
