//! Writes a circuit's files: Verilog, manifest, testbench and constraints.

mod manifest;

pub use crate::constraints::*;
pub(crate) use manifest::Manifest;

use crate::circuits::Circuit;
use crate::error::Result;
use crate::output::Staged;
use std::path::PathBuf;

/// Where to write, and what. Start from `default()`.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct GenerateOptions {
    /// The folder that receives `hdl_out`, `testbenches` and `constraints`.
    pub out: PathBuf,
    /// What goes into the constraint files.
    pub constraints: ConstraintOptions,
}

/// What was written.
#[derive(Debug)]
pub struct Generated {
    manifest: Manifest,
    warnings: Vec<String>,
}

impl Generated {
    /// The object that `anyclock generate --json` prints.
    pub fn to_json(&self) -> String {
        format!("{:#}", serde_json::json!(self.manifest))
    }

    /// What the user should know before building this design.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl std::fmt::Display for Generated {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        writeln!(f, "{}: {}", self.manifest.top, self.manifest.summary)
    }
}

/// Writes the circuit's files.
///
/// # Errors
/// If a file cannot be written.
pub fn generate(circuit: &Circuit, options: &GenerateOptions) -> Result<Generated> {
    let name = circuit.name();
    let warnings = crate::constraints::warnings(circuit);
    let generated = Generated {
        manifest: Manifest::of(circuit),
        warnings,
    };
    let mut files = vec![
        (format!("hdl_out/{name}.v"), circuit.verilog()),
        (format!("hdl_out/{name}.json"), generated.to_json() + "\n"),
    ];
    for (extension, text) in crate::constraints::files(circuit, &options.constraints)? {
        files.push((format!("constraints/{name}.{extension}"), text));
    }
    let stage =
        |(path, text): &(String, String)| Staged::holding(&options.out.join(path), text.as_bytes());
    let staged: Vec<Staged> = files.iter().map(stage).collect::<Result<_>>()?;
    staged.into_iter().try_for_each(Staged::commit)?;
    Ok(generated)
}
