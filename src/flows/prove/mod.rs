//! Formal proofs about the emitted Verilog.
//!
//! Yosys reads the text, each claim is stated over its wires, and ABC or plain enumeration decides
//! the gates that result. docs/prove.md lists the claims.

mod aig;
mod blast;
mod composition;
mod counterexample;
mod division;
mod elaboration;
mod equivalence;
mod flush;
mod induction;
mod machine;
mod math;
mod network;
mod progress;
mod promise;
mod reach;
mod recovery;
mod reference;
mod report;
mod rules;
mod session;
mod solver;
mod steps;
mod view;
mod waves;
mod wiring;

pub use report::{Claim, Proof, Verdict};

use crate::base::decode::read_unambiguous_text;
use crate::base::error::{Error, Result, refuse};
use crate::base::files::{FileKind, Staged};
use crate::circuits::{Circuit, Makeup};
use crate::yosys::run::Yosys;
use crate::yosys::source::portable_text;
use elaboration::Elaboration;
use report::is_wanted;
use session::ProofSession;
use solver::Solver;
use std::io::BufWriter;
use std::path::{Path, PathBuf};
use std::slice::from_ref;
use std::time::Duration;

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);
/// The time that Yosys has to read a design, unless the user asks for less than the default.
const READING_TIME: Duration = Duration::from_secs(600);
const LONGEST_TIMEOUT: Duration = Duration::from_secs(365 * 24 * 3600);

/// What to prove things of, and for how long. Start from `default()`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ProveOptions {
    /// The time allowed for each claim. One below the default also limits the reading of the Verilog.
    pub timeout: Duration,
    /// A file to prove in place of the circuit's own Verilog, such as the copy in a project.
    pub verilog: Option<PathBuf>,
    /// Where to write a counterexample, if there is one.
    pub vcd: Option<PathBuf>,
    /// If not empty, the claims to try, by name; `rule` stands for every node's. A claim about the
    /// whole network is tried on larger circuits when it is named.
    pub only: Vec<String>,
}

impl Default for ProveOptions {
    fn default() -> Self {
        Self {
            timeout: DEFAULT_TIMEOUT,
            verilog: None,
            vcd: None,
            only: Vec::new(),
        }
    }
}

/// Tries every claim that applies to the circuit. A false claim is a verdict, not an error.
///
/// # Errors
/// If Yosys or ABC is missing, the Verilog cannot be read, or the VCD cannot be written.
pub fn prove(circuit: &Circuit, options: &ProveOptions) -> Result<Proof> {
    if options.timeout.is_zero() || options.timeout > LONGEST_TIMEOUT {
        let timeout = options.timeout;
        refuse!("--timeout must be above 0 and at most a year, got {timeout:?}");
    }
    let verilog = match &options.verilog {
        None => circuit.verilog(),
        Some(path) => read_unambiguous_text(path, "give a file that generate wrote")?,
    };
    let folder =
        tempfile::tempdir().map_err(|cause| Error::writing(&std::env::temp_dir(), &cause))?;
    let path = options.verilog.as_ref();
    let generated = path
        .map(|path| steps::as_generated(circuit, &verilog, path))
        .transpose()?;
    let circuit = generated.as_ref().unwrap_or(circuit);
    let name = path.map_or_else(|| circuit.name().into(), |path| path.to_string_lossy());
    let text = portable_text(&verilog, &name)?;
    let (yosys, solver) = (Yosys::find(None)?, Solver::new(folder.path())?);
    let limit = match options.timeout < DEFAULT_TIMEOUT {
        true => options.timeout,
        false => options.timeout.max(READING_TIME),
    };
    let flatten =
        reach::needs_flattening(circuit, &options.only) || steps::needs_flattening(circuit);
    let verilog = Elaboration::read(&yosys, circuit, &text, flatten, folder.path(), limit)?;
    let mut session = ProofSession::new(circuit, verilog, solver, &options.only, options.timeout);
    match &circuit.structure {
        Makeup::Datapath(design) => steps::claims(&mut session, design)?,
        &Makeup::Nodes(formulas) => {
            rules::claims(&mut session, formulas)?;
            wiring::claim(&mut session, formulas)?;
            network::claims(&mut session, formulas)?;
        }
    }
    check_names(&options.only, &session.claims)?;
    session.assume(format!(
        "{} reads the Verilog as your tools do, every bit is 0 or 1, and ABC and anyclock's own \
         prover are right.",
        session.verilog.yosys
    ));
    let vcd = options.vcd.as_ref().zip(session.counterexample.as_ref());
    if let Some((path, case)) = vcd {
        write_vcd(path, case, circuit.name())?;
    }
    Ok(Proof {
        version: report::FORMAT_VERSION,
        top: circuit.name().to_owned(),
        summary: circuit.summary.clone(),
        verdict: report::worst(&session.claims),
        counterexample: vcd.map(|(path, _)| path.display().to_string()),
        yosys: session.verilog.yosys,
        claims: session.claims,
        assumptions: session.assumptions,
    })
}

fn check_names(only: &[String], claims: &[Claim]) -> Result<()> {
    let is_known = |name| {
        claims
            .iter()
            .any(|claim| is_wanted(from_ref(name), &claim.name))
    };
    if let Some(name) = only.iter().find(|&name| !is_known(name)) {
        let mut kinds: Vec<&str> = claims
            .iter()
            .flat_map(|c| c.name.split(' ').next())
            .collect();
        kinds.dedup();
        let kinds = kinds.join(", ");
        refuse!("--only names {name:?}, which is no claim of this circuit; use one of {kinds}");
    }
    Ok(())
}

fn write_vcd(path: &Path, case: &counterexample::Counterexample, top: &str) -> Result<()> {
    let mut file = Staged::new(path, FileKind::Waveform)?;
    let written = case.write_vcd(top, BufWriter::new(&mut file));
    written.map_err(|cause| Error::writing(path, &cause))?;
    file.commit()
}
