//! A node's rule: the values that its registers load, as logic with no clock in it.

use crate::netlist::{Module, Port};
use std::sync::Arc;

/// The direction in which a value travels through a tree.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum TreePass {
    /// Away from the root, before anything is computed. Only Karatsuba has this pass.
    Down,
    /// Towards the result.
    Up,
}

/// What a node computes.
///
/// Each output of the logic is a register. An input with the name of an output reads that
/// register; every other input is a link, fed by another node or an operand.
#[derive(Debug)]
pub struct Rule {
    pub(crate) logic: Module,
    /// The links and registers that belong to the down pass.
    down: &'static [&'static str],
}

impl Rule {
    pub(crate) fn new(logic: Module) -> Arc<Self> {
        Self::two_way(logic, &[])
    }

    pub(crate) fn two_way(logic: Module, down: &'static [&'static str]) -> Arc<Self> {
        Arc::new(Self { logic, down })
    }

    pub(crate) fn links(&self) -> impl Iterator<Item = &Port> {
        self.logic
            .inputs
            .iter()
            .filter(|input| self.register(&input.name).is_none())
    }

    /// The position of the register among the outputs.
    pub(crate) fn register(&self, name: &str) -> Option<usize> {
        self.logic
            .outputs
            .iter()
            .position(|output| output.name == name)
    }

    pub(crate) fn register_width(&self, name: &str) -> usize {
        let index = self.register(name);
        let index = index.unwrap_or_else(|| panic!("{} has no register {name}", self.logic.name));
        self.logic.width(self.logic.outputs[index].net)
    }

    /// The pass of a link or a register.
    pub(crate) fn pass(&self, name: &str) -> TreePass {
        if self.down.contains(&name) {
            TreePass::Down
        } else {
            TreePass::Up
        }
    }

    pub(crate) fn passes(&self) -> &'static [TreePass] {
        if self.down.is_empty() {
            &[TreePass::Up]
        } else {
            &[TreePass::Down, TreePass::Up]
        }
    }
}
