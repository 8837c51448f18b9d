//! The module of one node: synchronizers, then the rule, then the registers.

use super::handshake::{self, Join};
use super::{Rule, recovery};
use crate::netlist::{Module, ModuleBuilder, Word};

/// Everything, besides the rule, that can make two nodes' modules differ.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) struct CellShape {
    /// Synchronizer stages of each link.
    pub stages: Vec<usize>,
    /// For each register, whether it is read from outside.
    pub exported: Vec<bool>,
    /// The handshake's logic for each pass, if there is a handshake.
    pub joins: Vec<Join>,
    /// Whether that is the handshake that recovers.
    pub recover: bool,
}

pub(super) fn cell(rule: &Rule, shape: &CellShape) -> Module {
    let logic = &rule.logic;
    let links = || rule.links().zip(&shape.stages);
    let local: String = links()
        .filter(|l| *l.1 == 0)
        .map(|l| format!("_{}", l.0.name))
        .collect();
    let marker = if local.is_empty() { "" } else { "_local" };
    let b = ModuleBuilder::new(format!("{}{marker}{local}", logic.name));
    logic.doc.iter().for_each(|paragraph| b.describe(paragraph));
    let crossing: Vec<String> = links()
        .filter(|l| *l.1 > 0)
        .map(|l| format!("{}_i", l.0.name))
        .collect();
    if let Some(stages) = shape.stages.iter().max().filter(|&&stages| stages > 0) {
        b.describe(format!(
            "From other clocks, through {stages}-flop synchronizers: {}. Keep the delay to each \
             first stage under one period of clk_i.",
            crossing.join(", ")
        ));
    }

    let clk = b.clock("clk");
    let mut synchronized = links()
        .map(|(link, &stages)| {
            b.synchronizer(
                &link.name,
                clk,
                stages,
                b.input(&link.name, logic.width(link.net)),
            )
        })
        .collect::<Vec<Word>>()
        .into_iter();
    let registers: Vec<_> = logic
        .outputs
        .iter()
        .map(|port| b.state(&port.name, clk, logic.width(port.net)))
        .collect();
    let inputs = logic
        .inputs
        .iter()
        .filter_map(|input| match rule.register(&input.name) {
            Some(own) => Some(registers[own].value),
            None => synchronized.next(),
        });
    let next_values = b.inline(logic, &inputs.collect::<Vec<_>>());
    for (index, port) in logic.outputs.iter().enumerate() {
        let value = registers[index].load(next_values[index]);
        if shape.exported[index] {
            b.output(&port.name, value);
        }
    }
    match shape.recover {
        true => recovery::add_joins(&b, clk, &shape.joins),
        false => handshake::add_joins(&b, clk, &shape.joins),
    }
    b.finish()
}
