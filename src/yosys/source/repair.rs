//! Edits the netlist that a front end wrote, so that it names the user's lines and means the same
//! whichever wrote it.

use super::checks::is_in_reset_arm;
use super::ledger::Ledger;
use super::print::{FLOATING, FREE, Printed, UNREAD};
use super::request::FrontEnd;
use super::start_values::StartValues;
use super::sva::{self, PROBE};
use super::syntax::Node;
use super::text::Text;
use crate::base::error::Place;
use crate::base::text::name_list;
use crate::yosys::gates::Gates;
use crate::yosys::import::cell::Span;
use crate::yosys::import::statement::{CONCURRENT, is_statement};
use crate::yosys::json::{self, Bit, Cell, Direction, Module, Netlist, Properties};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;
use std::sync::Arc;
use sv_syntax::SyntaxKind::*;

#[derive(Default)]
pub(super) struct Found {
    /// The entries of the ledger whose place is in the netlist, whether they were read or not.
    pub elaborated: FxHashSet<usize>,
    pub notes: Vec<String>,
}

struct Repair<'r, 'd, 's> {
    ledger: &'r mut Ledger<'d, 's>,
    printed: &'r Printed,
    text: &'r Text,
    found: Found,
}

pub(super) fn repair(
    netlist: &mut Netlist,
    ledger: &mut Ledger,
    printed: &Printed,
    text: &Text,
    front_end: FrontEnd,
) -> Found {
    let mut repair = Repair {
        ledger,
        printed,
        text,
        found: Found::default(),
    };
    netlist.modules.retain(|name, _| !name.starts_with(FREE));
    for module in netlist.modules.values_mut() {
        restore_floating(module);
        if front_end == FrontEnd::Slang {
            restore_interface_ports(module, &printed.interfaces);
            repair.note_undriven(module);
            repair.forget_implicit_zeros(module);
            repair.restore_lost_z(module);
        }
        for cell in module.cells.values_mut() {
            if let Some(kind) = cell.kind.strip_prefix(FREE) {
                cell.kind = format!("${kind}");
            }
        }
        repair.place_statements(module);
        repair.restore_places(module);
        repair.take_markers(module);
        repair.install_monitors(module);
    }
    repair.found
}

/// What comes before `prefix` in a wire's name, and the number after it.
fn numbered<'n>(name: &'n str, prefix: &str) -> Option<(&'n str, usize)> {
    let (scope, number) = name.rsplit_once(prefix)?;
    Some((scope, number.parse().ok()?))
}

fn set_place(attributes: &mut Properties, place: &Place) {
    // A bar would be taken for the end of a span.
    let file = place.file.replace('|', "\u{a6}");
    Span::set(attributes, &file, place.line);
}

/// Adds a statement under a name. The importer trims the dots that tell equal names apart.
fn add_statement(module: &mut Module, mut name: String, statement: Cell) {
    while name.is_empty() || module.cells.contains_key(&name) {
        name.push('.');
    }
    module.cells.insert(name, statement);
}

/// Turns each difference of the bits of a [`FLOATING`] wire into a z.
fn restore_floating(module: &mut Module) {
    let wires = module
        .netnames
        .extract_if(.., |name, _| name.ends_with(FLOATING));
    let floating: FxHashSet<Bit> = wires.flat_map(|wire| wire.1.bits).collect();
    for cell in module.cells.values_mut().filter(|cell| cell.kind == "$sub") {
        if cell.connections["A"]
            .iter()
            .any(|bit| floating.contains(bit))
        {
            let width = cell.connections["Y"].len();
            cell.connections.remove("B");
            cell.connections
                .insert("A".to_owned(), vec![Bit::Floating; width]);
            (cell.kind, cell.parameters) = ("$buf".to_owned(), Arc::default());
        }
    }
}

/// `read_slang` drives a variable that nothing assigns with x, which hides it from the importer.
fn undriven(module: &Module) -> FxHashSet<Bit> {
    let ties = module.cells.values().filter(|cell| cell.kind == "$buf");
    let pairs = ties.flat_map(|tie| tie.connections["A"].iter().zip(&tie.connections["Y"]));
    (pairs
        .filter(|pair| *pair.0 == Bit::Unknown)
        .map(|pair| *pair.1))
    .collect()
}

/// Makes a port of each signal of these interface instances: an input if nothing drives it.
fn restore_interface_ports(module: &mut Module, instances: &[String]) {
    if instances.is_empty() {
        return;
    }
    let (tied, mut inputs) = (undriven(module), FxHashSet::default());
    let outputs = module.cells.values().flat_map(|cell| {
        let is_output = |port: &str| match cell.port_directions.get(port) {
            Some(&direction) => direction != Direction::Input,
            None => matches!(port, "Y" | "Q"),
        };
        (cell.connections.iter())
            .filter(move |port| is_output(port.0))
            .flat_map(|port| port.1)
    });
    let driven: FxHashSet<&Bit> = outputs.filter(|bit| !tied.contains(bit)).collect();
    for (name, wire) in &module.netnames {
        let is_signal = name.split_once('.').is_some_and(|(instance, signal)| {
            instances
                .iter()
                .any(|own| instance.split('[').next() == Some(own))
                && !signal.contains(['.', '$'])
                && !signal.starts_with("anyclock_")
        });
        if is_signal {
            let is_input = wire
                .bits
                .iter()
                .all(|bit| bit.net().is_some() && !driven.contains(bit));
            inputs.extend(wire.bits.iter().filter(|_| is_input).copied());
            let direction = if is_input {
                Direction::Input
            } else {
                Direction::Output
            };
            let bits = wire.bits.clone();
            module
                .ports
                .insert(name.clone(), json::Port { direction, bits });
        }
    }
    (module.cells).retain(|_, tie| {
        tie.kind != "$buf" || !tie.connections["Y"].iter().any(|bit| inputs.contains(bit))
    });
}

impl<'s> Repair<'_, '_, 's> {
    fn span(&self, attributes: &Properties) -> Option<(usize, usize)> {
        self.text.span(attributes.get("src")?.as_str()?)
    }

    fn node_at(&self, attributes: &Properties) -> Option<Node<'s>> {
        Some(
            self.ledger
                .design
                .sources
                .syntax
                .holder(self.span(attributes)?.0),
        )
    }

    fn restore_places(&self, module: &mut Module) {
        let cells = module.cells.values_mut().map(|cell| &mut cell.attributes);
        let wires = module
            .netnames
            .values_mut()
            .map(|wire| &mut wire.attributes);
        let memories = module
            .memories
            .values_mut()
            .map(|memory| &mut memory.attributes);
        for attributes in cells.chain(wires).chain(memories) {
            if let Some((first, _)) = self.span(attributes) {
                set_place(attributes, &self.ledger.design.sources.syntax.place(first));
            }
        }
    }

    /// Gives each statement the line of its keyword and its label.
    fn place_statements(&mut self, module: &mut Module) {
        let statements: Vec<_> = module
            .cells
            .extract_if(.., |_, cell| is_statement(&cell.kind))
            .collect();
        for (name, mut cell) in statements {
            let Some(index) = self
                .span(&cell.attributes)
                .and_then(|span| self.ledger.check_at(span.1))
            else {
                module.cells.insert(name, cell);
                continue;
            };
            self.found.elaborated.insert(index);
            let check = self.ledger.entries[index].node;
            if self.printed.made_combinational.contains(&check.item().id) {
                Arc::make_mut(&mut cell.parameters).insert("TRG_ENABLE".to_owned(), "1".into());
            } else if check.item().keyword() == "initial"
                && cell
                    .connections
                    .values()
                    .flatten()
                    .any(|&bit| bit == Bit::Unknown)
            {
                let reason = "it reads a register in an initial block that also assigns; give it a block of its own";
                self.ledger.entries[index].unread = Some(reason.to_owned());
                continue;
            }
            if cell
                .connections
                .get("TRG")
                .is_some_and(|edges| edges.len() > 1)
                && is_in_reset_arm(check)
            {
                let reason = "read_verilog loses a check that an asynchronous reset runs; use --front-end slang";
                self.ledger.entries[index].unread = Some(reason.to_owned());
                continue;
            }
            set_place(&mut cell.attributes, &check.place());
            if check.kind() == ConcurrentAssert {
                Arc::make_mut(&mut cell.parameters).insert(CONCURRENT.to_owned(), "1".into());
            }
            let label = self.ledger.entries[index].label();
            let lost_label = name.starts_with('$') && !label.is_empty();
            add_statement(
                module,
                if lost_label { label.to_owned() } else { name },
                cell,
            );
        }
    }

    fn take_markers(&mut self, module: &mut Module) {
        module.netnames.retain(|name, _| {
            let marker = numbered(name, UNREAD);
            self.found.elaborated.extend(marker.map(|found| found.1));
            marker.is_none()
        });
    }

    fn install_monitors(&mut self, module: &mut Module) {
        let is_probe = |name: &String| !name.starts_with('$') && numbered(name, PROBE).is_some();
        let probes: Vec<_> = module
            .netnames
            .extract_if(.., |name, _| is_probe(name))
            .collect();
        if probes.is_empty() {
            return;
        }
        let outputs: FxHashSet<Bit> = probes
            .iter()
            .flat_map(|probe| &probe.1.bits)
            .copied()
            .collect();
        let samples = |cell: &Cell| {
            cell.kind == "$dff"
                && cell.connections["Q"]
                    .iter()
                    .any(|bit| outputs.contains(bit))
        };
        let flops: Vec<_> = module
            .cells
            .extract_if(.., |_, cell| samples(cell))
            .collect();
        let mut loads = FxHashMap::default();
        for (_, flop) in &flops {
            let pairs = flop.connections["Q"].iter().zip(&flop.connections["D"]);
            loads.extend(pairs.map(|(&output, &input)| (output, (input, flop))));
        }
        let mut gates = Gates::new(module);
        for (name, wire) in &probes {
            let (scope, index) = numbered(name, PROBE).expect("it is a probe");
            let Some(assertion) = self.printed.monitors.get(&index) else {
                continue;
            };
            let check = self.ledger.entries[index].node;
            self.found.elaborated.insert(index);
            set_place(&mut gates.attributes, &check.place());
            let sampled: Option<Vec<Bit>> = wire
                .bits
                .iter()
                .map(|bit| Some(loads.get(bit)?.0))
                .collect();
            let statement =
                sampled.ok_or_else(|| "its clock never ticks; check what drives it".to_owned());
            match statement.and_then(|sampled| {
                sva::install(
                    &mut gates,
                    assertion,
                    check.keyword(),
                    &sampled,
                    loads[&wire.bits[0]].1,
                )
            }) {
                Ok(statement) => {
                    add_statement(gates.module, format!("{scope}{}", check.label()), statement)
                }
                Err(reason) => self.ledger.entries[index].unread = Some(reason),
            }
        }
    }

    /// Turns the x that `read_slang` makes of a z back into a z, in `enable ? value : 2'b0z` and in
    /// `=== 'z`.
    fn restore_lost_z(&self, module: &mut Module) {
        let has_z = |code: Node| code.has_digit(&['z', 'Z', '?']);
        let means_z = |kind: &str, node: Node| match (kind, node.enclosing(&[CondExpr])) {
            ("$eqx" | "$nex", _) => node
                .upwards()
                .find(|test| test.has("===") || test.has("!=="))
                .is_some_and(has_z),
            ("$mux", Some(choice)) => choice.operands().skip(1).any(has_z),
            _ => false,
        };
        for cell in module.cells.values_mut() {
            if (cell.connections.values()).any(|bits| bits.contains(&Bit::Unknown))
                && (self.node_at(&cell.attributes)).is_some_and(|node| means_z(&cell.kind, node))
            {
                let bits = cell.connections.values_mut().flatten();
                bits.filter(|bit| **bit == Bit::Unknown)
                    .for_each(|bit| *bit = Bit::Floating);
            }
        }
    }

    /// `read_slang` starts a `bit`, an `int` or an enum of one at 0, as a simulator does. The flops
    /// that they become do not.
    fn forget_implicit_zeros(&self, module: &mut Module) {
        let mut starts = StartValues::new(self.ledger.design);
        let mut is_random = |attributes: &Properties, path: &str| {
            let name = path.rsplit('.').next().unwrap_or(path);
            self.node_at(attributes)
                .is_some_and(|node| starts.is_random(node.unit(), name))
        };
        let mut flops = FxHashMap::default();
        for cell in module.cells.values() {
            flops.extend(
                cell.connections
                    .get("Q")
                    .into_iter()
                    .flatten()
                    .map(|&bit| (bit, &cell.attributes)),
            );
        }
        for (name, wire) in &mut module.netnames {
            let initial = wire.attributes.get("init").and_then(|bits| bits.as_str());
            if initial.is_some_and(|bits| !bits.contains('1'))
                && wire
                    .bits
                    .iter()
                    .find_map(|bit| flops.get(bit))
                    .is_some_and(|flop| is_random(flop, name))
            {
                wire.attributes.remove("init");
            }
        }
        let memories = module
            .memories
            .iter()
            .filter(|memory| is_random(&memory.1.attributes, memory.0));
        let memories: FxHashSet<String> =
            memories.map(|memory| format!("\\{}", memory.0)).collect();
        module.cells.retain(|_, cell| {
            let memory = cell.parameters.get("MEMID").and_then(|name| name.as_str());
            !cell.kind.starts_with("$meminit")
                || !memory.is_some_and(|memory| memories.contains(memory))
                || cell.connections["DATA"].contains(&Bit::One)
        });
    }

    fn note_undriven(&mut self, module: &Module) {
        let undriven = undriven(module);
        let inputs = module
            .cells
            .values()
            .flat_map(|cell| &cell.connections)
            .filter(|port| port.0 != "Y");
        let read: FxHashSet<Bit> = inputs
            .flat_map(|port| port.1)
            .copied()
            .filter(|bit| undriven.contains(bit))
            .collect();
        let wires = module.netnames.iter().filter(|(name, wire)| {
            !name.starts_with('$') && wire.bits.iter().any(|bit| read.contains(bit))
        });
        let names: BTreeSet<&String> = wires.map(|wire| wire.0).collect();
        if !names.is_empty() {
            self.found.notes.push(format!(
                "read but never driven, and taken as 0: {}",
                name_list(names)
            ));
        }
    }
}
