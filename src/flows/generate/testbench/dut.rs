//! The design as a testbench sees it: ports to declare, and registers to reach by name.

use crate::base::text::fill;
use crate::netlist::verilog::range;
use crate::netlist::{Module, verilog};
use rustc_hash::FxHashMap;

/// The instance of the design in every testbench.
pub(super) const DUT: &str = "dut";

/// What stands before a testbench's module: its time scale, and two waivers for Verilator. `timed`
/// says whether the design has a time scale too.
pub(super) fn preamble(unit: &str, timed: bool) -> String {
    let timescale = match timed {
        true => format!("`timescale {unit} / {unit}\n"),
        false => fill(
            include_str!("templates/preamble.v.in"),
            &[("unit", unit.into())],
        ),
    };
    timescale + "/* verilator lint_off DECLFILENAME */\n/* verilator lint_off ZERODLY */\n"
}

/// A port or a register, under its Verilog name.
#[derive(Debug, Clone)]
pub(super) struct DutSignal {
    pub name: String,
    pub width: usize,
}

impl DutSignal {
    pub fn new(name: String, width: usize) -> Self {
        Self { name, width }
    }

    /// One line that declares it; `kind` is `reg` or `wire`.
    pub fn declaration(&self, kind: &str) -> String {
        let words = [kind, &range(self.width), &self.name];
        let words: Vec<&str> = words.into_iter().filter(|word| !word.is_empty()).collect();
        format!("  {};\n", words.join(" "))
    }
}

pub(super) struct DutPorts {
    pub clocks: Vec<DutSignal>,
    pub inputs: Vec<DutSignal>,
    pub outputs: Vec<DutSignal>,
}

impl DutPorts {
    pub fn of(top: &Module) -> Self {
        let signal = |stem, suffix, width| DutSignal::new(top.full_name(stem, suffix), width);
        Self {
            clocks: top
                .clocks
                .iter()
                .map(|port| signal(&port.name, "_i", port.width))
                .collect(),
            inputs: top
                .inputs
                .iter()
                .map(|port| signal(&port.name, "_i", top.width(port.net)))
                .collect(),
            outputs: top
                .outputs
                .iter()
                .map(|port| signal(&port.name, "_o", top.width(port.net)))
                .collect(),
        }
    }

    /// A signal for each port, and the design connected to them. Bit `n` of the testbench's
    /// `clocks` drives clock `n`.
    pub fn instance(&self, name: &str) -> String {
        let groups = [
            (&self.clocks, "wire"),
            (&self.inputs, "reg "),
            (&self.outputs, "wire"),
        ];
        let all = || {
            groups
                .iter()
                .flat_map(|&(ports, kind)| ports.iter().map(move |port| (port, kind)))
        };
        let mut text: String = all().map(|(port, kind)| port.declaration(kind)).collect();
        if !self.clocks.is_empty() {
            let ports = concatenation(self.clocks.iter().rev());
            text += &format!("\n  assign {ports} = clocks;\n");
        }
        let connections: Vec<_> = all()
            .map(|(port, _)| (port.name.clone(), port.name.clone()))
            .collect();
        text + "\n" + &verilog::instance(name, DUT, &connections)
    }
}

/// The signals side by side, as something to assign to.
pub(super) fn concatenation<'s>(signals: impl IntoIterator<Item = &'s DutSignal>) -> String {
    let names: Vec<&str> = signals.into_iter().map(|signal| &*signal.name).collect();
    match names[..] {
        [only] => only.to_owned(),
        _ => format!("{{{}}}", names.join(", ")),
    }
}

pub(super) fn total_width<'s>(signals: impl IntoIterator<Item = &'s DutSignal>) -> usize {
    signals.into_iter().map(|signal| signal.width).sum()
}

/// Names registers by their paths, working out each distinct module's names once.
#[derive(Default)]
pub(super) struct RegisterNames(FxHashMap<*const Module, Vec<String>>);

impl RegisterNames {
    /// The module's own registers, in order, when its instance is at `path`.
    pub fn under(&mut self, path: &str, module: &Module) -> Vec<DutSignal> {
        let names = self
            .0
            .entry(module)
            .or_insert_with(|| verilog::register_names(module));
        let registers = names.iter().zip(&module.registers);
        registers
            .map(|(name, register)| {
                DutSignal::new(format!("{path}.{name}"), module.width(register.value))
            })
            .collect()
    }
}

/// Every register of the design, in one list for each instance that has any.
pub(super) fn registers(top: &Module) -> Vec<Vec<DutSignal>> {
    let (mut names, mut lists) = (RegisterNames::default(), Vec::new());
    let mut pending = vec![(DUT.to_owned(), top)];
    while let Some((path, module)) = pending.pop() {
        lists.push(names.under(&path, module));
        let children = module.instances.iter().rev();
        pending.extend(children.map(|child| (format!("{path}.{}", child.name), &*child.module)));
    }
    lists.retain(|list| !list.is_empty());
    lists
}

/// A statement that ends the run with `message` unless `got` is exactly `wanted`. `context` is a
/// format and its arguments, to follow the two values.
pub(super) fn comparison(
    got: &DutSignal,
    wanted: &str,
    condition: &str,
    context: (&str, &str),
) -> String {
    /// Verilator cannot print a very wide value, and nobody could read one.
    const SHOWN_BITS: usize = 256;
    let (name, (details, arguments)) = (&got.name, context);
    let (values, shown) = if got.width > SHOWN_BITS {
        let low = range(SHOWN_BITS);
        let whole = wanted
            .rsplit_once('[')
            .filter(|_| wanted.ends_with(":0]"))
            .map_or(wanted, |split| split.0);
        (
            "ends in 'h%h, and should end in 'h%h",
            format!("{name}{low}, {whole}{low}"),
        )
    } else {
        ("is %0d, and should be %0d", format!("{name}, {wanted}"))
    };
    format!(
        "      if ({condition}{name} !== {wanted})\n        \
         $fatal(1, \"FAIL: {name} {values} {details}\",\n               {shown}, {arguments});\n"
    )
}
