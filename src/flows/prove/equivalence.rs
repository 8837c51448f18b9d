//! Compares a module of the Verilog with the netlist that `generate` prints it from.
//!
//! This finds any edit that changes the logic. It does not show that the netlist is right.

use super::math::equal;
use super::view::ModuleView;
use crate::base::error::Result;
use crate::netlist::{Module, Op, Port};

/// Requires each output, and each register that is not `exempt`, to be as in `module`.
pub(super) fn require_as_generated(
    view: &ModuleView,
    module: &Module,
    exempt: impl Fn(&str) -> bool,
) -> Result<()> {
    // The module as plain logic: registers become inputs, and what they load becomes outputs.
    let mut logic = module.clone();
    let inputs = logic.inputs.iter();
    let mut read: Vec<String> = inputs.map(|port| format!("{}_i", port.name)).collect();
    logic.outputs.iter_mut().for_each(|port| port.name += "_o");
    for register in std::mem::take(&mut logic.registers) {
        let name = format!("{}_q", register.name);
        logic.nets[register.value.index()].op = Op::Input(read.len());
        read.push(name.clone());
        if !exempt(&register.name) {
            view.require_on_clock(&name)?;
            let net = register.next;
            logic.outputs.push(Port { name, net });
        }
    }
    let mut widths = vec![0; read.len()];
    for driver in &mut logic.nets {
        // A counterexample shows the file's wires under these names.
        driver.label = None;
        if let Op::Input(index) = driver.op {
            widths[index] = driver.width;
        }
    }
    let value = |(name, width): (&String, usize)| {
        view.require_fact(format!("{name} is as wide"), view.width(name)? == width);
        Ok(view.wire(name)?.resize(width))
    };
    let values: Vec<_> = read.iter().zip(widths).map(value).collect::<Result<_>>()?;
    for (Port { name, .. }, expected) in logic.outputs.iter().zip(view.b.inline(&logic, &values)) {
        let actual = match name.ends_with("_o") {
            true => view.wire(name)?,
            false => view.definition(name)?,
        };
        view.require(format!("{name} is as generated"), equal(actual, expected));
    }
    Ok(())
}
