//! A design as Yosys gave it: its hardware and its statements.

use super::build;
use super::flatten::{Expanded, Wire, definition};
use super::flop::Flop;
use super::gate;
use super::graph::Graph;
use super::hardware::Hardware;
use super::memory::is_memory_cell;
use super::statement::{StatementCell, is_statement};
use crate::base::diagnostic::Diagnostics;
use crate::base::error::{Result, refuse};
use crate::base::text::name_list;
use crate::netlist::structure::{Account, InputKind, Reading, Structure};
use crate::yosys::json::{self, Direction, Netlist};

/// Cells that have no effect on any signal.
const IGNORED: [&str; 6] = [
    "$scopeinfo",
    "$print",
    "$specify2",
    "$specify3",
    "$specrule",
    "$input_port",
];

#[derive(Debug, Default)]
pub(crate) struct Parts {
    pub name: String,
    hardware: Hardware,
    pub checks: Vec<StatementCell>,
    pub notes: Vec<String>,
    pub reading: Reading,
}

impl Parts {
    /// `module` is the top's key in the netlist, and `name` what the user calls it.
    pub(crate) fn new(netlist: &Netlist, module: &str, name: &str) -> Result<Self> {
        let Some(top) = definition(netlist, module) else {
            if netlist.modules.contains_key(module) {
                refuse!("the module {name} is empty; give the file that has its body");
            }
            refuse!(
                "there is no module {name}; give --top one of: {}",
                name_list(
                    netlist
                        .modules
                        .keys()
                        .filter(|m| definition(netlist, m).is_some())
                )
            );
        };
        let flat = Expanded::new(netlist, top)?;
        let (net_count, mut faults) = (flat.net_count(), Diagnostics::default());
        let mut hardware = Hardware::new(flat.wires, net_count);
        for (direction, port) in flat.ports.into_iter().filter(|p| !p.1.bits.is_empty()) {
            match direction {
                Direction::Input => hardware.add_input(port, InputKind::Port),
                Direction::Output => hardware.outputs.push(port),
                Direction::Inout => hardware.pads.push((port, InputKind::Pad)),
            }
        }
        let (mut memory_cells, mut statements) = (Vec::new(), Vec::new());
        for cell in flat.cells {
            match cell.kind.as_str() {
                kind if IGNORED.contains(&kind) => {}
                kind if is_memory_cell(kind) => memory_cells.push(cell),
                kind if is_statement(kind) => statements.push(cell),
                "$anyseq" => _ = faults.keep(hardware.add_free_input(&cell)),
                "$pullup" => hardware.pull_ups.extend(cell.ports.values().flatten()),
                kind if (!kind.starts_with('$') || kind.starts_with("$paramod"))
                    && netlist.modules.contains_key(kind) =>
                {
                    hardware.add_black_box(&cell, &netlist.modules[kind]);
                }
                _ => match faults.keep(Flop::from_cell(&cell)) {
                    Some(Some(flop)) => hardware.add_flop(flop, &cell),
                    Some(None) => hardware.gates.extend(faults.keep(gate::recognized(cell))),
                    None => {}
                },
            }
        }
        faults.keep(hardware.add_memories(flat.arrays, memory_cells));
        hardware.resolve_tri_states();
        hardware.find_latches();
        let unread = hardware.model_unknowns(&statements).into_iter().map(|(place, memory)| {
            let reason = format!(
                "it tests for x in what is read from {memory}, and x is followed only through small memories that one clock writes"
            );
            Account::unread_code(place, reason)
        });
        let reading = Reading {
            front_end: None,
            accounts: unread.collect(),
        };
        hardware.split_looping_gates();
        let graph = Graph::new(&hardware);
        let checks = (statements.iter()).map(|cell| StatementCell::new(cell, &hardware, &graph));
        let mut checks: Vec<StatementCell> =
            checks.filter_map(|check| faults.keep(check)).collect();
        checks.sort_by_cached_key(|check| (check.place.clone(), check.name.clone()));
        faults.finish().map(|()| Self {
            name: name.to_owned(),
            hardware,
            checks,
            notes: Vec::new(),
            reading,
        })
    }

    /// The name of each bit of the inputs, black boxes' outputs among them, and of the outputs.
    pub fn port_bits(&self) -> [Vec<String>; 2] {
        let bits =
            |port: &Wire| Vec::from_iter((0..port.bits.len()).map(|at| port.part_name(at, 1)));
        let inputs = self.hardware.inputs.iter().flat_map(|input| bits(&input.0));
        [
            inputs.collect(),
            self.hardware.outputs.iter().flat_map(bits).collect(),
        ]
    }

    /// The design as a structure. `is_clock` is given the names of an input and of one of its bits,
    /// and says whether the user declared that bit a clock, or data.
    pub fn structure(&self, is_clock: &dyn Fn(&str, &str) -> Option<bool>) -> Result<Structure> {
        let mut structure = build::structure(&self.name, &self.hardware, &self.checks, is_clock)?;
        structure.notes.splice(..0, self.notes.iter().cloned());
        structure.reading = self.reading.clone();
        Ok(structure)
    }
}

/// The module that nothing instantiates, or that Yosys marked as the top.
pub(crate) fn only_top(netlist: &Netlist) -> Result<&str> {
    let modules = || netlist.modules.iter();
    let used = |name: &str| modules().any(|m| m.1.cells.values().any(|cell| cell.kind == name));
    let marked = modules().find(|(_, module)| json::is_set(&module.attributes, "top"));
    let free = |name: &&String| definition(netlist, name).is_some() && !used(name);
    let roots: Vec<&String> = netlist.modules.keys().filter(free).collect();
    match (marked, &roots[..]) {
        (Some((name, _)), _) | (None, &[name]) => Ok(name),
        _ => refuse!(
            "name the top module with --top; the choices are: {}",
            name_list(roots)
        ),
    }
}
