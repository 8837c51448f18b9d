//! Nodes that each load a rule's value on their own clock, and the wiring between them.
//!
//! A circuit only says what its rules are and who reads whom. Clocks, synchronizers, the handshake
//! and the settle bound all follow from that, here, in the same way for every circuit.

mod cell;
mod clocks;
mod handshake;
mod host;
mod recovery;
mod rule;
mod top;
mod visits;

pub use clocks::Clocks;
pub(crate) use handshake::flush_rounds;
pub(crate) use recovery::Recovery;
pub use rule::Rule;
pub(crate) use rule::TreePass;
pub(crate) use top::{Wiring, elaborate};

use std::sync::Arc;

/// The nodes of a design, numbered from 0 here and from 1 in the Verilog.
#[derive(Debug, Clone, Default)]
pub(crate) struct Network {
    pub nodes: Vec<NetworkNode>,
    /// The node whose `ans` is the result.
    pub root: usize,
}

#[derive(Debug, Clone)]
pub(crate) struct NetworkNode {
    pub rule: Arc<Rule>,
    /// What feeds each of the rule's links.
    pub sources: Vec<Source>,
}

/// Bits from `low` up, as many as the link that reads them is wide.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Source {
    Operand {
        index: usize,
        low: usize,
    },
    Register {
        node: usize,
        name: &'static str,
        low: usize,
    },
}

impl Source {
    pub fn operand(index: usize) -> Self {
        Self::Operand { index, low: 0 }
    }

    pub fn register(node: usize, name: &'static str) -> Self {
        Self::Register { node, name, low: 0 }
    }

    pub fn node(self) -> Option<usize> {
        match self {
            Self::Operand { .. } => None,
            Self::Register { node, .. } => Some(node),
        }
    }
}
