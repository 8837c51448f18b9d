//! A generated design in a folder of its own, and what `anyclock prove` says of it.

use crate::support::{Toolset, anyclock, json, scratch, succeed};
use serde_json::Value;
use std::path::Path;
use std::process::Command;

/// Every design has this name.
pub const TOP: &str = "dut";
pub const VERILOG: &str = "hdl_out/dut.v";

pub const TREE_OF_7: &str = "mod-tree --width 8 --modulus 5 --leaf-bits 2";
pub const KARATSUBA_OF_4: &str = "karatsuba --width 2";

pub struct Design {
    folder: tempfile::TempDir,
    circuit: String,
    pub manifest: Value,
}

impl Design {
    pub fn new(circuit: &str) -> Self {
        Self::constrained(circuit, "")
    }

    pub fn constrained(circuit: &str, constraints: &str) -> Self {
        let folder = scratch();
        let arguments = format!("generate {circuit} {constraints} --name {TOP}");
        let (status, manifest) = json(&mut anyclock(folder.path(), &arguments));
        assert_eq!(status, 0, "{arguments}");
        Self {
            folder,
            circuit: circuit.to_owned(),
            manifest,
        }
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    pub fn read(&self, file: &str) -> String {
        std::fs::read_to_string(self.path().join(file)).unwrap()
    }

    pub fn write(&self, file: &str, text: &str) {
        std::fs::write(self.path().join(file), text).unwrap();
    }

    /// Replaces text in the Verilog. An edit that changes nothing would test nothing.
    #[track_caller]
    pub fn edit(&self, from: &str, to: &str) -> &Self {
        let words = |text: &str| {
            let line = |line: &str| line.split_whitespace().collect::<Vec<_>>().join(" ");
            text.lines().map(line).collect::<Vec<_>>().join("\n")
        };
        let text = words(&self.read(VERILOG));
        assert!(text.contains(from), "no {from:?} in:\n{text}");
        self.write(VERILOG, &text.replace(from, to));
        self
    }

    /// `anyclock prove` on the Verilog as it now stands.
    pub fn prover(&self, flags: &str) -> Command {
        let circuit = &self.circuit;
        let arguments = format!("prove {circuit} --name {TOP} --verilog {VERILOG} {flags}");
        anyclock(self.path(), &arguments)
    }

    pub fn prove(&self, toolset: Toolset) -> Outcome {
        Outcome::of(self.prover(PATIENT).env("PATH", toolset.path()))
    }

    pub fn tool(&self, toolset: Toolset, program: &str) -> Command {
        let mut command = toolset.command(program);
        command.current_dir(self.path());
        command
    }

    pub fn yosys(&self, toolset: Toolset, script: &str) {
        succeed(self.tool(toolset, "yosys").args(["-q", "-p", script]));
    }
}

/// No verdict may depend on how busy the machine is.
const PATIENT: &str = "--timeout 20min";

/// Proves a circuit's own Verilog.
pub fn prove(toolset: Toolset, circuit: &str) -> Outcome {
    let (folder, arguments) = (scratch(), format!("prove {circuit} {PATIENT}"));
    Outcome::of(anyclock(folder.path(), &arguments).env("PATH", toolset.path()))
}

pub struct Outcome {
    pub status: i32,
    pub report: Value,
}

impl Outcome {
    pub fn of(command: &mut Command) -> Self {
        let (status, report) = json(command);
        Self { status, report }
    }

    fn claims(&self) -> impl Iterator<Item = &Value> {
        self.report["claims"].as_array().unwrap().iter()
    }

    /// The names of the claims with this verdict.
    pub fn named(&self, verdict: &str) -> Vec<&str> {
        let claims = self.claims().filter(|claim| claim["verdict"] == verdict);
        claims
            .map(|claim| claim["name"].as_str().unwrap())
            .collect()
    }

    pub fn reason(&self, name: &str) -> &str {
        let claim = self.claims().find(|claim| claim["name"] == name);
        claim.unwrap()["reason"].as_str().unwrap()
    }

    /// Nothing that was tried fell short, and these claims were among those tried.
    #[track_caller]
    pub fn proves(&self, names: &[&str]) {
        let proved = self.named("proved");
        let complete = names.iter().all(|name| proved.contains(name));
        let has_rules = proved.iter().any(|name| name.starts_with("rule "));
        assert!(
            self.status == 0 && complete && has_rules,
            "{:#}",
            self.report
        );
    }

    #[track_caller]
    pub fn fails(&self, name: &str) {
        let failed = self.named("failed").contains(&name);
        assert!(self.status == 1 && failed, "{:#}", self.report);
    }
}
