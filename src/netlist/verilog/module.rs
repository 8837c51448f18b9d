//! Lays out one module: header, ports, tables, registers, logic, instances and outputs.

use super::expression::Expressions;
use super::layout::{RangeColumn, longest, statement};
use super::table::{function, needing_shields};
use super::text::comment;
use super::{MarkedStages, ModuleNames, layout};
use crate::netlist::{ClockId, Instance, Module, Net, Op, Register, Role, Trigger};
use std::cmp::Reverse;
use std::collections::BTreeMap;

/// Yosys honours only `keep`; Vivado wants the next two, and Quartus the last two.
const SYNCHRONIZER_ATTRIBUTES: &str =
    "keep, ASYNC_REG = \"TRUE\", SHREG_EXTRACT = \"NO\", preserve, dont_merge";
/// Quartus starts a chain at every register that has this.
const CHAIN_ATTRIBUTE: &str = "altera_attribute = \"-name SYNCHRONIZER_IDENTIFICATION FORCED\"";

pub(super) fn print(module: &Module, names: &ModuleNames, marked: MarkedStages) -> String {
    let mut printer = Printer {
        module,
        names,
        expressions: Expressions::new(module),
    };
    let paragraphs: Vec<String> = module.doc.iter().map(|text| comment("//", text)).collect();
    let mut sections = printer.functions();
    sections.extend([
        printer.constants(),
        printer.synchronizers(marked),
        printer.declarations(),
    ]);
    sections.extend(printer.wires());
    sections.extend(printer.processes());
    sections.extend(
        module
            .instances
            .iter()
            .map(|instance| printer.instance(instance)),
    );
    sections.extend([printer.outputs(), printer.unused()]);
    sections.retain(|section| !section.is_empty());
    format!(
        "{}module {} (\n{}\n);\n{}endmodule\n",
        paragraphs.join("//\n"),
        names.of(module),
        printer.ports(),
        sections.join("\n")
    )
}

struct Wire {
    remark: String,
    width: usize,
    name: String,
    value: String,
}

struct Printer<'m> {
    module: &'m Module,
    names: &'m ModuleNames,
    expressions: Expressions<'m>,
}

impl Printer<'_> {
    fn ports(&self) -> String {
        let module = self.module;
        let mut ports: Vec<(&str, usize, String)> = Vec::new();
        ports.extend(
            module
                .clocks
                .iter()
                .map(|c| ("input ", c.width, format!("{}_i", c.name))),
        );
        for port in &module.inputs {
            ports.push((
                "input ",
                module.width(port.net),
                self.expressions.whole(port.net),
            ));
        }
        for port in &module.outputs {
            ports.push(("output", module.width(port.net), format!("{}_o", port.name)));
        }
        let column = RangeColumn::over(ports.iter().map(|port| port.1));
        let lines = ports.iter().map(|(direction, width, name)| {
            format!("  {direction} wire {}{name}", column.cell(*width))
        });
        lines.collect::<Vec<_>>().join(",\n")
    }

    /// A function in a continuous assignment is evaluated at time 0; `always @*` might never be.
    fn functions(&mut self) -> Vec<String> {
        let address = self.expressions.scope.claim(super::names::ADDRESS);
        let shielded = needing_shields(self.module);
        let tables = self.expressions.tables.iter();
        tables
            .map(|(table, name)| function(table, name, &address, shielded.contains(&&***table)))
            .collect()
    }

    fn constants(&self) -> String {
        let (module, expressions) = (self.module, &self.expressions);
        let constants = expressions
            .wires
            .iter()
            .filter(|&&net| self.is_constant(net));
        let declare = |&net: &Net| {
            let (name, value) = (expressions.whole(net), expressions.definition(net));
            let last = module.width(net) - 1;
            self.remark(net) + &statement(&format!("  localparam [{last}:0] {name} = {value};"))
        };
        constants.map(declare).collect()
    }

    fn is_constant(&self, net: Net) -> bool {
        matches!(self.module.op(net), Op::Alias(of) if matches!(self.module.op(*of), Op::Constant(_)))
    }

    /// The comment that the circuit put on a net, if any.
    fn remark(&self, net: Net) -> String {
        let label = self.module.nets[net.index()].label.as_ref();
        let label = label.filter(|label| !label.comment.is_empty());
        label
            .map(|label| comment("  //", &label.comment))
            .unwrap_or_default()
    }

    /// One declaration for each width and set of attributes, since they cover every name in it, and
    /// one line for each chain.
    fn synchronizers(&self, marked: MarkedStages) -> String {
        let mut groups: BTreeMap<_, Vec<Vec<String>>> = BTreeMap::new();
        let last_marked = match marked {
            MarkedStages::All => usize::MAX,
            MarkedStages::First => 1,
        };
        for register in &self.module.registers {
            let Role::Synchronizer { stage } = register.role else {
                continue;
            };
            let is_unmarked = stage > last_marked;
            let key = (Reverse(self.module.width(register.value)), is_unmarked);
            let chains = groups.entry(key).or_default();
            let name = self.expressions.whole(register.value);
            match chains.last_mut() {
                Some(chain) if stage > 1 && stage - 1 != last_marked => chain.push(name),
                _ => chains.push(vec![name]),
            }
        }
        let mut text = String::new();
        for ((Reverse(width), is_unmarked), chains) in groups {
            text += &match is_unmarked {
                true => format!("  (* {SYNCHRONIZER_ATTRIBUTES} *)\n"),
                false => format!("  (* {SYNCHRONIZER_ATTRIBUTES},\n     {CHAIN_ATTRIBUTE} *)\n"),
            };
            let head = format!("  reg {}", RangeColumn::over([width]).cell(width));
            for (index, chain) in chains.iter().enumerate() {
                let start = if index == 0 { head.as_str() } else { "" };
                let end = if index + 1 == chains.len() { ';' } else { ',' };
                text += &statement(&format!("{start:0$}{1}{end}", head.len(), chain.join(", ")));
            }
        }
        text
    }

    /// The other registers, and the outputs of instances.
    fn declarations(&self) -> String {
        let module = self.module;
        let kind = |net: Net| match module.op(net) {
            Op::Register(index) if !is_synchronizer(&module.registers[*index]) => {
                Some((net, "reg"))
            }
            Op::InstanceOutput { .. } => Some((net, "wire")),
            _ => None,
        };
        let declared = || (0..module.nets.len() as u32).map(Net).filter_map(kind);
        let column = RangeColumn::over(declared().map(|(net, _)| module.width(net)));
        let longest = declared().map(|(_, kind)| kind.len()).max().unwrap_or(0);
        let line = |(net, kind)| {
            let (range, name) = (column.cell(module.width(net)), self.expressions.whole(net));
            format!("  {kind:longest$} {range}{name};\n")
        };
        declared().map(line).collect()
    }

    /// Paragraphs of logic. A comment starts a new one, and each lines up by itself.
    fn wires(&self) -> Vec<String> {
        let (module, expressions) = (self.module, &self.expressions);
        let named = expressions
            .wires
            .iter()
            .filter(|&&net| !self.is_constant(net));
        let named = named.map(|&net| Wire {
            remark: self.remark(net),
            width: module.width(net),
            name: expressions.whole(net),
            value: expressions.definition(net),
        });
        let next_values = module.registers.iter().zip(&expressions.next_names);
        let next_values = next_values.filter_map(|(register, name)| {
            Some(Wire {
                remark: String::new(),
                width: module.width(register.next),
                name: name.clone()?,
                value: expressions.whole(register.next),
            })
        });
        let wires: Vec<Wire> = named.chain(next_values).collect();
        let paragraph = |wires: &[Wire]| {
            let column = RangeColumn::over(wires.iter().map(|wire| wire.width));
            let longest = longest(wires.iter().map(|wire| &wire.name));
            let lines = wires.iter().map(
                |Wire {
                     remark,
                     width,
                     name,
                     value,
                 }| {
                    let line = format!("  wire {}{name:longest$} = {value};", column.cell(*width));
                    format!("{remark}{}", statement(&line))
                },
            );
            lines.collect()
        };
        wires
            .chunk_by(|_, next| next.remark.is_empty())
            .map(paragraph)
            .collect()
    }

    fn processes(&self) -> Vec<String> {
        let mut groups: BTreeMap<(bool, Trigger), Vec<(String, String)>> = BTreeMap::new();
        for (register, name) in self
            .module
            .registers
            .iter()
            .zip(&self.expressions.next_names)
        {
            let next = name
                .clone()
                .unwrap_or_else(|| self.expressions.whole(register.next));
            let group = groups
                .entry((!is_synchronizer(register), register.trigger))
                .or_default();
            group.push((self.expressions.whole(register.value), next));
        }
        let process = |((plain, trigger), loads): ((bool, Trigger), Vec<(String, String)>)| {
            // Only a kept process stops Yosys from merging two chains that have one source.
            let attribute = if plain { "" } else { "  (* keep *)\n" };
            let edge = if trigger.falling {
                "negedge"
            } else {
                "posedge"
            };
            let clock = self.module.clock_name(trigger.clock);
            let longest = longest(loads.iter().map(|load| &load.0));
            let mut text = format!("{attribute}  always @({edge} {clock}) begin\n");
            for (name, next) in loads {
                text += &statement(&format!("    {name:longest$} <= {next};"));
            }
            text + "  end\n"
        };
        groups.into_iter().map(process).collect()
    }

    fn instance(&self, instance: &Instance) -> String {
        let child = &instance.module;
        let mut clocks = instance
            .clocks
            .iter()
            .map(|&clock| self.module.clock_name(clock));
        let mut connections: Vec<(String, String)> = Vec::new();
        for port in &child.clocks {
            let mut bits: Vec<String> = clocks.by_ref().take(port.width).collect();
            bits.reverse();
            let list = bits.join(", ");
            let value = if port.width == 1 {
                list
            } else {
                format!("{{{list}}}")
            };
            connections.push((format!("{}_i", port.name), value));
        }
        for (port, &net) in child.inputs.iter().zip(&instance.inputs) {
            connections.push((format!("{}_i", port.name), self.expressions.whole(net)));
        }
        for (output, port) in child.outputs.iter().enumerate() {
            let wire = self
                .expressions
                .whole(Net(instance.first_output.0 + output as u32));
            connections.push((format!("{}_o", port.name), wire));
        }
        layout::instance(self.names.of(child), &instance.name, &connections)
    }

    fn outputs(&self) -> String {
        let ports = &self.module.outputs;
        let names: Vec<String> = ports
            .iter()
            .map(|port| format!("{}_o", port.name))
            .collect();
        let longest = longest(&names);
        let lines = names.iter().zip(ports).map(|(name, port)| {
            let value = self.expressions.whole(port.net);
            statement(&format!("  assign {name:longest$} = {value};"))
        });
        lines.collect()
    }

    fn unused(&mut self) -> String {
        let module = self.module;
        let mut ticking = vec![false; module.clock_count()];
        let own = module
            .registers
            .iter()
            .map(|register| &register.trigger.clock);
        let passed_down = module
            .instances
            .iter()
            .flat_map(|instance| &instance.clocks);
        own.chain(passed_down)
            .for_each(|clock| ticking[clock.0] = true);
        let idle = (0..ticking.len()).filter(|&clock| !ticking[clock]);
        let mut unread: Vec<String> = idle
            .map(|clock| module.clock_name(ClockId(clock)))
            .collect();
        unread.extend(self.expressions.unread_bits());
        if unread.is_empty() {
            return String::new();
        }
        let name = self.expressions.scope.claim("unused_bits");
        statement(&format!(
            "  wire {name} = &{{1'b0, {}}};",
            unread.join(", ")
        ))
    }
}

fn is_synchronizer(register: &Register) -> bool {
    matches!(register.role, Role::Synchronizer { .. })
}
