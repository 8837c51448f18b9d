//! Shell commands for the user to paste, quoted so that no name or path can be taken for more.

use super::design_path;
use crate::circuits::Circuit;
use std::path::Path;

/// Verilator spells out a comparison word by word, and a C++ compiler takes minutes over a long one.
const WIDEST_EXPANDED: usize = 4096;

fn quoted(word: &str) -> String {
    // Only a NUL cannot be quoted, and no path or argument holds one.
    shlex::try_quote(word).map_or_else(|_| "''".into(), Into::into)
}

/// A path as one word that is not an option, and that `cd` looks for nowhere else.
pub(super) fn path(path: &Path) -> String {
    let anchored = if path.starts_with(".") || path.starts_with("..") {
        path.to_owned()
    } else {
        Path::new(".").join(path)
    };
    quoted(&anchored.to_string_lossy())
}

/// `anyclock SUBCOMMAND` for this circuit. A user's own network has no such command.
pub(super) fn anyclock(subcommand: &str, circuit: &Circuit) -> Option<String> {
    let options = circuit.options.as_ref()?;
    let mut words = options.arguments();
    if circuit.name != options.default_name() {
        words.extend(["--name".into(), circuit.name.clone()]);
    }
    let words: Vec<String> = words.iter().map(|word| quoted(word)).collect();
    Some(format!("anyclock {subcommand} {}", words.join(" ")))
}

/// The commands that run module `top` of the quoted `testbench` in Icarus, and in Verilator.
pub(super) fn simulators(circuit: &Circuit, top: &str, testbench: &str) -> [String; 2] {
    let sources = format!("{} {testbench}", design_path(circuit.name()));
    let ports = circuit.top.inputs.iter().chain(&circuit.top.outputs);
    let widest = ports.map(|port| circuit.top.width(port.net)).max();
    let flags = if widest > Some(WIDEST_EXPANDED) {
        "-j 0 -fno-expand"
    } else {
        "-j 0"
    };
    [
        format!("iverilog -o {top}.vvp {sources} && vvp {top}.vvp"),
        format!(
            "verilator --binary {flags} --top-module {top} -o {top} {sources} && obj_dir/{top}"
        ),
    ]
}
