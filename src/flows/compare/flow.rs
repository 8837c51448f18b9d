//! Synthesis by Yosys, and for the iCE40 packing, placing and routing by nextpnr.

use super::TOP;
use super::frame::CandidatePorts;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::process;
use crate::circuits::datapath::Target;
use crate::yosys::census;
use crate::yosys::run::{Ending, Script, Yosys, output};
use serde::Serialize;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

/// nextpnr's words for a device, and the pins of its package that are left for operands and results.
type Device = ([&'static str; 3], usize);
const HX: Device = (["--hx8k", "--package", "ct256"], 200);
/// The only iCE40 with DSPs.
const ULTRAPLUS: Device = (["--up5k", "--package", "sg48"], 32);

/// The installed tools, and how to run them.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Flow {
    /// How long each run of a tool may take.
    pub time_limit: Duration,
    /// The placer's seed.
    pub seed: u32,
    /// Whether to place and route, which is what gives the MHz.
    pub route: bool,
    yosys: Yosys,
    nextpnr: Option<PathBuf>,
}

/// What the tools made of one candidate. A figure is `None` if no tool gave it.
#[derive(Debug, Clone, Default, Serialize)]
pub(super) struct Measurement {
    /// LUTs, or for an ASIC simple gates.
    pub area: Option<u64>,
    pub carries: Option<u64>,
    pub flops: Option<u64>,
    pub dsps: Option<u64>,
    /// iCE40 logic cells after packing.
    pub packed: Option<u64>,
    /// LUTs or gates on the longest path.
    pub depth: Option<u64>,
    pub mhz: Option<f64>,
    /// Why figures are missing.
    pub remark: Option<String>,
}

/// A tool's result or log, or why it did not finish.
type ToolOutcome<T = String> = std::result::Result<T, String>;

impl Flow {
    /// Finds Yosys on the PATH, and nextpnr-ice40 if it is there too.
    ///
    /// # Errors
    /// If there is no Yosys.
    pub fn find() -> Result<Self> {
        Ok(Self {
            time_limit: Duration::from_secs(120),
            seed: 1,
            route: true,
            yosys: Yosys::find(None)?,
            nextpnr: which::which("nextpnr-ice40").ok(),
        })
    }

    pub(super) fn versions(&self, target: Target) -> Result<Vec<String>> {
        let mut versions = vec![self.yosys.version()?];
        if let Some(nextpnr) = self.nextpnr.as_ref().filter(|_| target == Target::Lut4) {
            let text = process::run(Command::new(nextpnr).arg("-V"), Some(self.time_limit))?.log;
            let version = text.split("Version ").nth(1).unwrap_or_default();
            versions.push(format!(
                "nextpnr-ice40 {}",
                version.trim().trim_end_matches(')')
            ));
        }
        Ok(versions)
    }

    fn run(&self, program: &Path, folder: &Path, arguments: &[&str]) -> Result<ToolOutcome> {
        let mut command = Command::new(program);
        let finished = process::run(
            command.current_dir(folder).args(arguments),
            Some(self.time_limit),
        )?;
        let name = program.file_name().unwrap_or_default().to_string_lossy();
        Ok(match finished.success {
            Some(true) => Ok(finished.log),
            Some(false) => Err(failure(&name, &finished.log)),
            None => Err(self.overran(&name)),
        })
    }

    fn overran(&self, tool: &str) -> String {
        format!("{tool} took over {:?}; raise --time-limit", self.time_limit)
    }

    /// The cells that `script` maps the design to, or why it did not.
    fn synthesize(&self, script: &str, folder: &Path) -> Result<ToolOutcome<census::Counts>> {
        let script = Script::new(script, folder).within(self.time_limit);
        let outcome = self.yosys.run(script).and_then(|ending| {
            Ok(match ending {
                Ending::Done(_) => Ok(census::count(&output(folder, "design.json")?, TOP)?),
                Ending::Refused(log) => Err(failure("yosys", &log)),
                Ending::OutOfTime => Err(self.overran("yosys")),
            })
        });
        match outcome {
            // A crash costs one candidate its figures, and the others are still measured.
            Err(error) if error.kind() != ErrorKind::Interrupted => Ok(Err(error.to_string())),
            outcome => outcome,
        }
    }

    pub(super) fn measure(
        &self,
        verilog: &str,
        pins: &CandidatePorts,
        (target, dsps): (Target, bool),
    ) -> Result<Measurement> {
        let (device, free_pins) = if dsps { ULTRAPLUS } else { HX };
        let unwritable = |cause| Error::writing(&std::env::temp_dir(), &cause);
        let folder = tempfile::tempdir().map_err(unwritable)?;
        std::fs::write(folder.path().join("design.v"), verilog).map_err(unwritable)?;
        std::fs::write(folder.path().join("frame.v"), pins.frame(free_pins)).map_err(unwritable)?;
        let mut measurement = Measurement::default();
        measurement.remark = self.fill(&mut measurement, folder.path(), (target, dsps), device)?;
        Ok(measurement)
    }

    /// Fills in figures until a tool fails, and then returns the reason.
    fn fill(
        &self,
        got: &mut Measurement,
        folder: &Path,
        (target, dsps): (Target, bool),
        device: [&str; 3],
    ) -> Result<Option<String>> {
        let synthesis = match target {
            Target::Lut4 if dsps => "synth_ice40 -nobram -dsp",
            Target::Lut6 if dsps => "synth_xilinx -noiopad -noclkbuf -nobram -nosrl",
            Target::Lut4 => "synth_ice40 -nobram",
            Target::Lut6 => "synth_xilinx -noiopad -noclkbuf -nodsp -nobram -nosrl",
            Target::Asic => "synth",
        };
        let nextpnr = self.nextpnr.as_ref().filter(|_| target == Target::Lut4);
        let mut script = format!(
            "read_verilog design.v; {synthesis} -top {TOP}; flatten; write_json design.json"
        );
        if nextpnr.is_some() && self.route {
            // Mapping the design first keeps Yosys from moving the frame's registers into its tables.
            script += "; read_verilog frame.v; hierarchy -top frame; flatten; opt_clean";
            script += "; delete t:$scopeinfo; write_json frame.json";
        }
        let counts = match self.synthesize(&script, folder)? {
            Ok(counts) => counts,
            Err(reason) => return Ok(Some(reason)),
        };
        (got.area, got.depth) = (Some(counts.logic), Some(counts.depth));
        (got.carries, got.flops) = (Some(counts.carries), Some(counts.flops));
        got.dsps = dsps.then_some(counts.dsps);
        let Some(nextpnr) = nextpnr else {
            let remark = "install nextpnr-ice40 for packed cells and MHz";
            return Ok((target == Target::Lut4).then(|| remark.to_owned()));
        };
        let pack = [&device[..], &["--json", "design.json", "--pack-only"]].concat();
        match self.run(nextpnr, folder, &pack)? {
            Ok(log) => got.packed = last_number(&log, "ICESTORM_LC:", ":"),
            Err(reason) => return Ok(Some(reason)),
        }
        if !self.route {
            return Ok(None);
        }
        let seed = self.seed.to_string();
        let route = [
            "--json",
            "frame.json",
            "--timing-allow-fail",
            "--seed",
            &seed,
        ];
        let log = self.run(nextpnr, folder, &[&device[..], &route].concat())?;
        Ok(log
            .map(|log| got.mhz = last_number(&log, "Max frequency", "':"))
            .err())
    }
}

fn failure(tool: &str, log: &str) -> String {
    let complaint = log.lines().find(|line| line.contains("ERROR"));
    format!("{tool} failed: {}", complaint.unwrap_or("no reason given"))
}

/// The number after `after`, in the last line that holds `mark` and such a number.
fn last_number<T: std::str::FromStr>(log: &str, mark: &str, after: &str) -> Option<T> {
    log.lines()
        .rev()
        .filter(|line| line.contains(mark))
        .find_map(|line| {
            let rest = line.rsplit_once(after)?.1.trim_start();
            rest.split([' ', '/']).next()?.parse().ok()
        })
}
