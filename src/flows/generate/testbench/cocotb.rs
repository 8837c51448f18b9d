//! `test_NAME.py`: the same checks as the Verilog testbench, as a cocotb test that runs itself.

use super::dut::{DutPorts, DutSignal, registers};
use super::vectors::{TestVector, Vectors, flush_periods};
use crate::base::files::BANNER;
use crate::base::text::fill;
use crate::circuits::{Circuit, Protocol};
use crate::netlist::verilog::comment;
use num_bigint::BigUint;

pub(crate) fn cocotb_test(circuit: &Circuit, vectors: &Vectors) -> String {
    let paths = registers(&circuit.top).into_iter().flatten();
    let clock_ports = DutPorts::of(&circuit.top).clocks;
    let mut holes = vec![
        ("banner", BANNER.to_owned()),
        ("name", circuit.name().to_owned()),
        ("summary", comment("#", &circuit.summary)),
        ("clock_ports", names(&clock_ports)),
        ("inputs", names(&vectors.inputs)),
        ("outputs", names(&vectors.outputs)),
        ("settle_edges", circuit.timing.settle_edges().to_string()),
        ("flush_periods", flush_periods(circuit).to_string()),
        (
            "registers",
            paths
                .map(|register| format!("        {},\n", register.name))
                .collect(),
        ),
    ];
    holes.extend(recovery_holes(circuit));
    let (imports, run) = match circuit.protocol {
        Protocol::Held => ("Timer", include_str!("templates/held.py.in")),
        Protocol::Handshake => (
            "FallingEdge, RisingEdge, Timer",
            include_str!("templates/handshake.py.in"),
        ),
        Protocol::Stream { .. } | Protocol::Pipeline { .. } => {
            ("Timer", include_str!("templates/edges.py.in"))
        }
    };
    holes.push(("clocks", include_str!("templates/clocks.py.in").to_owned()));
    holes.extend([
        ("run", fill(run, &holes)),
        ("triggers", imports.to_owned()),
        ("power_ups", power_ups(vectors)),
    ]);
    fill(include_str!("templates/frame.py.in"), &holes)
}

/// The parts of a handshake's test that differ if the design needs no `init_i`.
fn recovery_holes(circuit: &Circuit) -> [(&'static str, String); 3] {
    let function = circuit.recovery_results().map(|results| {
        let holes = [("recovery_results", results.to_string())];
        fill(include_str!("templates/recover.py.in"), &holes)
    });
    let [choose_init, await_recovery] = match function {
        Some(_) => [
            "init = POWER_UPS.index(vectors) % 2  # Every other power-up ties it low.\n    \
             dut.init_i.value = init",
            "    if not init:\n        await recover(dut, vectors)\n",
        ],
        None => ["dut.init_i.value = 1", ""],
    };
    [
        ("recover", function.unwrap_or_default()),
        ("choose_init", choose_init.into()),
        ("await_recovery", await_recovery.into()),
    ]
}

fn names(signals: &[DutSignal]) -> String {
    list(signals.iter().map(|signal| format!("{:?}", signal.name)))
}

fn list(items: impl Iterator<Item = String>) -> String {
    format!("[{}]", items.collect::<Vec<_>>().join(", "))
}

/// Python refuses a long decimal literal.
fn number(value: &BigUint) -> String {
    if value.bits() <= 32 {
        value.to_string()
    } else {
        format!("{value:#x}")
    }
}

/// One list of vectors for each power-up.
fn power_ups(vectors: &Vectors) -> String {
    let line = |vector: &TestVector| {
        let outputs = vector
            .outputs
            .iter()
            .map(|value| value.as_ref().map_or("None".into(), number));
        format!(
            "        ({}, {}),\n",
            list(vector.inputs.iter().map(number)),
            list(outputs)
        )
    };
    let runs: Vec<&[TestVector]> = if vectors.list.iter().any(|vector| vector.last) {
        vectors.list.split_inclusive(|vector| vector.last).collect()
    } else {
        vectors.list.chunks(vectors.share()).collect()
    };
    runs.iter()
        .map(|run| {
            format!(
                "    [\n{}    ],\n",
                run.iter().map(line).collect::<String>()
            )
        })
        .collect()
}
