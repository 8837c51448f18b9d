//! Writes a circuit's files: Verilog, manifest, testbenches and constraints.
//!
//! ```
//! use anyclock::generate::{GenerateOptions, generate};
//! use anyclock::{Circuit, CircuitOptions, Kind};
//!
//! # let folder = tempfile::tempdir().unwrap();
//! let circuit = Circuit::build(&CircuitOptions::new(Kind::Multiply, 4))?;
//! let mut options = GenerateOptions::default();
//! options.out = folder.path().to_owned();
//! generate(&circuit, &options)?;
//! assert!(options.out.join("hdl_out/multiply_4.v").exists());
//! # Ok::<(), anyclock::Error>(())
//! ```

mod commands;
mod constraints;
mod datapath;
mod export;
mod fusesoc;
mod manifest;
mod summary;
mod testbench;
mod timescale;

pub use crate::flows::generate::constraints::ConstraintOptions;
pub use export::export_trial;
pub(crate) use manifest::Manifest;

use crate::base::error::{Result, refuse};
use crate::base::files::{FileKind, StagedSet};
use crate::circuits::Circuit;
use crate::circuits::datapath::stored;
use crate::flows::generate::testbench::{Vectors, cocotb_test, self_checking, stream_warning};
use crate::netlist::verilog::MarkedStages;
use crate::sim::Progress;
use std::fmt;
use std::path::PathBuf;

/// Where to write, and what. Start from `default()`.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct GenerateOptions {
    /// The folder that receives `hdl_out`, `testbenches` and `constraints`.
    pub out: PathBuf,
    /// What goes into the constraint files.
    pub constraints: ConstraintOptions,
    /// Also writes `NAME.core`, a FuseSoC core.
    pub fusesoc: bool,
    /// Also writes `testbenches/test_NAME.py`, a cocotb test.
    pub cocotb: bool,
    /// A `` `timescale `` for the design, such as `1ns/1ps`. Strict compilers want one on every module
    /// or on none.
    pub timescale: Option<String>,
    /// Keep a clone of this to stop the writing from another thread.
    pub progress: Progress,
}

/// A circuit's files. It displays as what `anyclock generate` prints.
pub struct Generated {
    out: PathBuf,
    /// Each file's path below `out`, and its text.
    files: Vec<(String, String)>,
    manifest: String,
    summary: String,
    warnings: Vec<String>,
    progress: Progress,
}

impl Generated {
    /// Works out every file, and writes none yet.
    ///
    /// # Errors
    /// If an option does not suit the circuit.
    pub fn new(circuit: &Circuit, options: &GenerateOptions) -> Result<Self> {
        let name = circuit.name();
        let timescale = options
            .timescale
            .as_deref()
            .map(timescale::directive)
            .transpose()?;
        let timing = datapath::constraints(circuit, &options.constraints);
        let constraints = constraints::files(circuit, &timing)?;
        let quartus = options.constraints.quartus;
        let (manifest, vectors) = (Manifest::of(circuit, quartus), Vectors::of(circuit)?);
        let verilog = circuit.verilog_with(match quartus {
            true => MarkedStages::First,
            false => MarkedStages::All,
        });
        let json = format!("{:#}", serde_json::json!(manifest));
        let mut files = vec![
            (
                design_path(name),
                timescale::placed(timescale.as_deref(), verilog),
            ),
            (format!("hdl_out/{name}.json"), format!("{json}\n")),
            (
                testbench_path(name),
                self_checking(circuit, &vectors, timescale.is_some()),
            ),
        ];
        if let Some(design) = circuit.datapath() {
            files.push((
                format!("hdl_out/{name}.{}", stored::ENDING),
                stored::write(design),
            ));
        }
        for (extension, text) in constraints {
            files.push((format!("constraints/{name}.{extension}"), text));
        }
        if options.cocotb {
            files.push((cocotb_path(name), cocotb_test(circuit, &vectors)));
        }
        if options.fusesoc {
            files.push((format!("{name}.core"), fusesoc::core(circuit)));
        }
        let mut warnings = crate::flows::generate::constraints::warnings(circuit);
        warnings.extend(stream_warning(circuit));
        warnings.extend(datapath::warnings(circuit, &timing));
        let paths: Vec<&str> = files.iter().map(|file| &*file.0).collect();
        Ok(Self {
            summary: summary::text(circuit, &manifest, options, &paths),
            out: options.out.clone(),
            files,
            manifest: json,
            warnings,
            progress: options.progress.clone(),
        })
    }

    /// Writes all of the files, or none.
    ///
    /// # Errors
    /// If a file cannot be written or would replace one that anyclock did not write, or the options'
    /// [`Progress`] is stopped.
    pub fn write(&self) -> Result<()> {
        let mut staged = StagedSet::default();
        for (path, text) in &self.files {
            staged.add(&self.out.join(path), FileKind::Generated, text)?;
            if self.progress.is_stopped() {
                refuse!(Interrupted: "interrupted; no file was written");
            }
        }
        staged.commit()
    }

    /// The manifest, which is what `anyclock generate --json` prints.
    pub fn to_json(&self) -> String {
        self.manifest.clone()
    }

    /// What the user should know before building this design.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl fmt::Display for Generated {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.summary)
    }
}

impl fmt::Debug for Generated {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list()
            .entries(self.files.iter().map(|file| &file.0))
            .finish()
    }
}

/// Writes all of the circuit's files, or none.
///
/// # Errors
/// As [`Generated::new`] and [`Generated::write`].
pub fn generate(circuit: &Circuit, options: &GenerateOptions) -> Result<Generated> {
    let generated = Generated::new(circuit, options)?;
    generated.write()?;
    Ok(generated)
}

fn design_path(name: &str) -> String {
    format!("hdl_out/{name}.v")
}

fn testbench_path(name: &str) -> String {
    format!("testbenches/{name}_tb.v")
}

fn cocotb_path(name: &str) -> String {
    format!("testbenches/test_{name}.py")
}
