//! What `generate` prints: what it built, what that costs, and what to run next.

use super::{GenerateOptions, Manifest, cocotb_path, commands, design_path, testbench_path};
use crate::circuits::{Circuit, Protocol};
use crate::quantity::counted;
use std::path::Path;

pub(super) fn text(
    circuit: &Circuit,
    manifest: &Manifest,
    options: &GenerateOptions,
    paths: &[&str],
) -> String {
    let ports = manifest.ports.iter().map(|port| match port.width {
        1 => port.name.clone(),
        width => format!("{}[{}:0]", port.name, width - 1),
    });
    let cost = [
        counted(manifest.nodes, "node"),
        counted(circuit.top.clock_count(), "clock"),
        counted(manifest.flops, "flop"),
        counted(manifest.rom_bits, "ROM bit"),
    ];
    let elsewhere = !["", "."].map(Path::new).contains(&&*options.out);
    let folder = elsewhere.then(|| commands::path(&options.out));
    let mut text = format!(
        "{}: {}\n  Ports   {}\n  Cost    {}\n  Timing  {}\n\nWrote{}:\n",
        manifest.top,
        manifest.summary,
        ports.collect::<Vec<_>>().join(", "),
        cost[usize::from(circuit.network.nodes.is_empty())..].join(", "),
        timing(circuit),
        folder
            .as_ref()
            .map(|folder| format!(" in {folder}"))
            .unwrap_or_default(),
    );
    text.extend(paths.iter().map(|path| format!("  {path}\n")));
    text += "\nNext:\n";
    text.extend(folder.map(|folder| format!("  cd {folder}\n")));
    text.extend(
        next_steps(circuit, options)
            .iter()
            .map(|command| format!("  {command}\n")),
    );
    text
}

fn timing(circuit: &Circuit) -> String {
    let settle = counted(circuit.timing.settle_edges(), "period");
    match circuit.protocol {
        Protocol::Held => format!(
            "right within {settle} of the slowest clock after the inputs last changed, plus the \
             crossings' delay"
        ),
        Protocol::Handshake => format!(
            "valid/ready on host_clk_i after one init_i; the nodes settle within {settle} of the \
             slowest clock"
        ),
        Protocol::Stream { .. } => {
            "one symbol an edge; the output includes the last one taken".into()
        }
        Protocol::Pipeline { latency: 0, .. } => "combinational".into(),
        Protocol::Pipeline { latency, .. } => {
            format!("one result an edge, {} later", counted(latency, "edge"))
        }
    }
}

fn next_steps(circuit: &Circuit, options: &GenerateOptions) -> Vec<String> {
    let name = circuit.name();
    let design = design_path(name);
    let simulate = commands::anyclock("simulate", circuit);
    let mut steps: Vec<String> = simulate
        .map(|command| format!("{command} --vcd {name}.vcd"))
        .into_iter()
        .collect();
    steps.extend(commands::simulators(
        name,
        &format!("{name}_tb"),
        &testbench_path(name),
    ));
    steps.push(format!("yosys -p 'synth_ice40 -top {name}' {design}"));
    steps.extend(
        options
            .cocotb
            .then(|| format!("python3 {}", cocotb_path(name))),
    );
    steps.extend(options.fusesoc.then(|| {
        format!(
            "fusesoc --cores-root . run --target sim {}",
            super::fusesoc::core_name(name)
        )
    }));
    steps
}
