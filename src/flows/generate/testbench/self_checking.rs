//! `NAME_tb.v`: random power-up, unrelated clocks, and an exit status that tells the truth.

use super::dut::{
    DutPorts, DutSignal, comparison, concatenation, preamble, registers, total_width,
};
use super::vectors::{TestVector, Vectors, flush_periods};
use crate::base::files::BANNER;
use crate::base::text::fill;
use crate::circuits::{Circuit, Protocol};
use crate::netlist::Module;
use crate::netlist::verilog::{comment, literal, statement};

/// Verilator refuses to unroll a much longer generate loop.
const CLOCKS_A_LOOP: usize = 1024;
const SCRAMBLE: &str = "`ifndef GATE_LEVEL\n      scramble_registers;\n`endif\n";
const CONTEXT: (&str, &str) = (
    "(vector %0d, power-up %0d, +seed=%0d)",
    "vector, power_up, seed",
);

/// `timed` says whether the design has a time scale.
pub(crate) fn self_checking(circuit: &Circuit, vectors: &Vectors, timed: bool) -> String {
    let (name, top) = (circuit.name(), &*circuit.top);
    let table = VectorTable::new(circuit, vectors);
    let clock_count = top.clock_count();
    let has_clock = |text: &str| {
        if clock_count > 0 {
            text.to_owned()
        } else {
            String::new()
        }
    };
    let mut holes = vec![
        ("banner", BANNER.to_owned()),
        ("name", name.to_owned()),
        ("preamble", preamble("1ps", timed)),
        ("summary", comment("//", &circuit.summary)),
        ("dut", DutPorts::of(top).instance(name)),
        ("vector_count", vectors.list.len().to_string()),
        ("power_ups", vectors.power_ups.to_string()),
        ("operations", vectors.share().to_string()),
        ("settle_edges", circuit.timing.settle_edges().to_string()),
        ("flush_periods", flush_periods(circuit).to_string()),
        ("clock_count", clock_count.to_string()),
        ("clock_loops", clock_loops(name, clock_count)),
        ("clock", has_clock("  reg clocks = 1'b0;\n\n")),
        ("rise", has_clock("        clocks = 1'b1;\n")),
        ("fall", has_clock("        clocks = 1'b0;\n")),
        ("applied", concatenation(&table.applied)),
        ("expected", concatenation(&table.expected)),
        ("outputs", names(&vectors.outputs).join(" or ")),
        ("expected_bits", total_width(&table.expected).to_string()),
        ("applied_bits", total_width(&table.applied).to_string()),
        (
            "expectations",
            table
                .expected
                .iter()
                .map(|signal| signal.declaration("reg"))
                .collect(),
        ),
        ("comparisons", table.comparisons()),
        (
            "layout",
            comment(
                "  //",
                &format!("Each vector is {}.", concatenation(table.columns())),
            ),
        ),
    ];
    holes.extend(recovery_holes(circuit, &table));
    let (clocks, run, report) = match circuit.protocol {
        Protocol::Held => (
            include_str!("templates/clocks.v.in"),
            include_str!("templates/held.v.in"),
            "",
        ),
        Protocol::Handshake => (
            include_str!("templates/clocks.v.in"),
            include_str!("templates/handshake.v.in"),
            "    report_speed;\n",
        ),
        Protocol::Stream { .. } | Protocol::Pipeline { .. } => {
            ("«clock»", include_str!("templates/edges.v.in"), "")
        }
    };
    let oscillator = if table.by_edge {
        ""
    } else {
        include_str!("templates/oscillator.v.in")
    };
    let parts = [
        ("clocks", clocks),
        ("run", run),
        ("report", report),
        ("oscillator", oscillator),
    ];
    holes.extend(parts.map(|(hole, template)| (hole, fill(template, &holes))));
    let power_up = power_up(top);
    let scramble = power_up.as_ref().map(|_| SCRAMBLE.to_owned());
    holes.extend([
        ("power_up", power_up.unwrap_or_default()),
        ("scramble", scramble.unwrap_or_default()),
        ("vectors", table.contents()),
    ]);
    fill(include_str!("templates/frame.v.in"), &holes)
}

/// The parts of a handshake's testbench that differ if the design needs no `init_i`.
fn recovery_holes(circuit: &Circuit, table: &VectorTable) -> [(&'static str, String); 4] {
    let tasks = circuit.recovery_results().map(|results| {
        let holes = [
            ("recovery_results", results.to_string()),
            ("applied", concatenation(&table.applied)),
        ];
        fill(include_str!("templates/recover.v.in"), &holes)
    });
    let [choose_init, first_edges, flushes] = match tasks {
        Some(_) => [
            "choose_init;",
            "if (init_i) @(posedge host_clk_i);\n      else recover;",
            "(flushes > 0 ? flushes : 1)",
        ],
        None => ["init_i = 1'b1;", "@(posedge host_clk_i);", "power_ups"],
    };
    [
        ("recover", tasks.unwrap_or_default()),
        ("choose_init", choose_init.into()),
        ("first_edges", first_edges.into()),
        ("flushes", flushes.into()),
    ]
}

fn names(signals: &[DutSignal]) -> Vec<&str> {
    signals.iter().map(|signal| &*signal.name).collect()
}

/// The vectors as one Verilog memory: what to apply, then what to expect.
struct VectorTable<'v> {
    vectors: &'v Vectors,
    /// Each vector is an edge, which may end a power-up and may leave outputs unchecked.
    by_edge: bool,
    applied: Vec<DutSignal>,
    expected: Vec<DutSignal>,
}

impl<'v> VectorTable<'v> {
    fn new(circuit: &Circuit, vectors: &'v Vectors) -> Self {
        let by_edge = !matches!(circuit.protocol, Protocol::Held | Protocol::Handshake);
        let flag = |name: String| by_edge.then(|| DutSignal::new(name, 1));
        let expected = vectors.outputs.iter().flat_map(|output| {
            let value = DutSignal::new(format!("{}_expected", output.name), output.width);
            flag(format!("{}_known", output.name))
                .into_iter()
                .chain([value])
        });
        Self {
            vectors,
            by_edge,
            applied: flag("last".into())
                .into_iter()
                .chain(vectors.inputs.clone())
                .collect(),
            expected: expected.collect(),
        }
    }

    fn columns(&self) -> impl Iterator<Item = &DutSignal> {
        self.applied.iter().chain(&self.expected)
    }

    fn comparisons(&self) -> String {
        let compare = |output: &DutSignal| {
            let known = if self.by_edge {
                format!("{}_known && ", output.name)
            } else {
                String::new()
            };
            comparison(
                output,
                &format!("{}_expected", output.name),
                &known,
                CONTEXT,
            )
        };
        self.vectors.outputs.iter().map(compare).collect()
    }

    fn contents(&self) -> String {
        let line = |(index, vector): (usize, &TestVector)| {
            let flag = |set: bool| self.by_edge.then(|| set.into());
            let outputs = vector.outputs.iter().flat_map(|value| {
                flag(value.is_some())
                    .into_iter()
                    .chain([value.clone().unwrap_or_default()])
            });
            let values = flag(vector.last)
                .into_iter()
                .chain(vector.inputs.clone())
                .chain(outputs);
            let literals = values
                .zip(self.columns())
                .map(|(value, column)| literal(&value, column.width));
            statement(&format!(
                "    vectors[{index}] = {{{}}};",
                literals.collect::<Vec<_>>().join(", ")
            ))
        };
        self.vectors.list.iter().enumerate().map(line).collect()
    }
}

fn clock_loops(name: &str, count: usize) -> String {
    let one_loop = |first: usize| {
        let end = count.min(first + CLOCKS_A_LOOP);
        format!(
            "    for (n = {first}; n < {end}; n = n + 1) begin : clocks_from_{first}\n      \
             {name}_tb_oscillator oscillator (\n        \
             .running_i(running), .period_i(period[n]), .phase_i(phase[n]), .clk_o(clocks[n])\n      \
             );\n    end\n"
        )
    };
    (0..count).step_by(CLOCKS_A_LOOP).map(one_loop).collect()
}

/// The task that loads every register with random bits, if there are any.
fn power_up(top: &Module) -> Option<String> {
    let lists = registers(top);
    let load = |list: &Vec<DutSignal>| {
        let width = total_width(list);
        let assignment = format!("      {} = noise[{}:0];", concatenation(list), width - 1);
        format!("      stir({width});\n{}", statement(&assignment))
    };
    let widest = lists.iter().map(total_width).max()?;
    let holes = [
        (
            "top_noise_bit",
            (widest.next_multiple_of(32) - 1).to_string(),
        ),
        ("loads", lists.iter().map(load).collect()),
    ];
    Some(fill(include_str!("templates/power_up.v.in"), &holes))
}
