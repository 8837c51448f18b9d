//! Lays out one module: header, ports, tables, registers, logic, instances and outputs.

use super::ModuleNames;
use super::expression::Expressions;
use super::text::{comment, literal, range, wrapped};
use crate::netlist::{ClockId, Instance, Module, Net, Op, Register, Role, Table, Trigger};
use std::collections::BTreeMap;

const CONTINUATION: &str = "      ";

/// Yosys honours only `keep`; Vivado wants the next two, and Quartus the last three.
const SYNCHRONIZER_ATTRIBUTES: &str = "  (* keep, ASYNC_REG = \"TRUE\", SHREG_EXTRACT = \"NO\", \
    preserve, dont_merge,\n     altera_attribute = \"-name SYNCHRONIZER_IDENTIFICATION FORCED\" *)\n";

pub(super) fn print(module: &Module, names: &ModuleNames) -> String {
    let mut printer = Printer {
        module,
        names,
        expressions: Expressions::new(module),
    };
    let paragraphs: Vec<String> = module.doc.iter().map(|text| comment("//", text)).collect();
    let mut sections = printer.functions();
    sections.extend([printer.declarations(), printer.wires()]);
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
        let address = self.expressions.scope.claim("address");
        let tables = self.expressions.tables.iter();
        tables
            .map(|(table, name)| function(table, name, &address))
            .collect()
    }

    fn declarations(&self) -> String {
        let module = self.module;
        let sources = || {
            let nets = (0..module.nets.len() as u32).map(Net);
            nets.filter(|&net| {
                matches!(module.op(net), Op::Register(_) | Op::InstanceOutput { .. })
            })
        };
        let column = RangeColumn::over(sources().map(|net| module.width(net)));
        let mut text = String::new();
        for net in sources() {
            let mut kind = "wire";
            if let Op::Register(index) = module.op(net) {
                kind = "reg ";
                if is_synchronizer(&module.registers[*index]) {
                    text += SYNCHRONIZER_ATTRIBUTES;
                }
            }
            let name = self.expressions.whole(net);
            text += &format!("  {kind} {}{name};\n", column.cell(module.width(net)));
        }
        text
    }

    fn wires(&self) -> String {
        let (module, expressions) = (self.module, &self.expressions);
        let named = expressions.wires.iter();
        let named = named.map(|&net| (net, expressions.whole(net), expressions.definition(net)));
        let next_values = module
            .registers
            .iter()
            .zip(&expressions.next_names)
            .filter_map(|(register, name)| {
                Some((
                    register.next,
                    name.clone()?,
                    expressions.whole(register.next),
                ))
            });
        let wires: Vec<(Net, String, String)> = named.chain(next_values).collect();
        let column = RangeColumn::over(wires.iter().map(|wire| module.width(wire.0)));
        let longest = wires.iter().map(|wire| wire.1.len()).max().unwrap_or(0);
        let mut text = String::new();
        for (net, name, value) in &wires {
            let driver = &module.nets[net.index()];
            if let Some(label) = driver
                .label
                .as_ref()
                .filter(|label| !label.comment.is_empty())
            {
                text += if text.is_empty() { "" } else { "\n" };
                text += &comment("  //", &label.comment);
            }
            let range = column.cell(driver.width);
            let line = match driver.op {
                Op::Alias(of) if matches!(module.op(of), Op::Constant(_)) => {
                    format!("  localparam [{}:0] {name} = {value};", driver.width - 1)
                }
                _ => format!("  wire {range}{name:longest$} = {value};"),
            };
            text += &wrapped(&line, CONTINUATION);
        }
        text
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
            let longest = loads.iter().map(|load| load.0.len()).max().unwrap_or(0);
            let mut text = format!("{attribute}  always @({edge} {clock}) begin\n");
            for (name, next) in loads {
                text += &wrapped(&format!("    {name:longest$} <= {next};"), CONTINUATION);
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
        let longest = connections
            .iter()
            .map(|pair| pair.0.len())
            .max()
            .unwrap_or(0);
        let mut text = format!("  {} {} (\n", self.names.of(child), instance.name);
        for (index, (port, value)) in connections.iter().enumerate() {
            let comma = if index + 1 < connections.len() {
                ","
            } else {
                ""
            };
            text += &wrapped(
                &format!("    .{port:longest$} ({value}){comma}"),
                CONTINUATION,
            );
        }
        text + "  );\n"
    }

    fn outputs(&self) -> String {
        let lines = self.module.outputs.iter().map(|port| {
            let line = format!(
                "  assign {}_o = {};",
                port.name,
                self.expressions.whole(port.net)
            );
            wrapped(&line, CONTINUATION)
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
        wrapped(
            &format!("  wire {name} = &{{1'b0, {}}};", unread.join(", ")),
            CONTINUATION,
        )
    }
}

fn is_synchronizer(register: &Register) -> bool {
    matches!(register.role, Role::Synchronizer { .. })
}

fn function(table: &Table, name: &str, address: &str) -> String {
    let address_width = table.address_width();
    let (last, others) = table.entries.split_last().expect("a table has entries");
    let longest = format!("{address_width}'d{}:", others.len())
        .len()
        .max("default:".len());
    let mut text = if table.doc.is_empty() {
        String::new()
    } else {
        comment("  //", &table.doc)
    };
    text += &format!(
        "  function [{}:0] {name}(input [{}:0] {address});\n    case ({address})\n",
        table.width - 1,
        address_width - 1
    );
    let labels = (0..others.len()).map(|index| format!("{address_width}'d{index}:"));
    for (label, entry) in labels.zip(others).chain([("default:".to_owned(), last)]) {
        let line = format!(
            "      {label:longest$} {name} = {};",
            literal(entry, table.width)
        );
        text += &wrapped(&line, "          ");
    }
    text + "    endcase\n  endfunction\n"
}

/// Pads the ranges of a block of declarations so that the names line up.
struct RangeColumn(usize);

impl RangeColumn {
    fn over(widths: impl Iterator<Item = usize>) -> Self {
        Self(widths.max().map_or(0, |width| range(width).len()))
    }

    fn cell(&self, width: usize) -> String {
        if self.0 == 0 {
            String::new()
        } else {
            format!("{:1$} ", range(width), self.0)
        }
    }
}
