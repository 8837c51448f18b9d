//! The flags that name a user's design and say how to drive its ports.

use super::reading::ReadingArgs;
use super::values::{count, pair};
use anyclock::TimeRange;
use anyclock::check::{CheckOptions, Stream};
use std::path::PathBuf;

#[derive(Debug, clap::Args)]
pub struct DesignArgs {
    /// Verilog, SystemVerilog or VHDL files, +incdir+DIR and +define+NAME; or one Yosys JSON netlist
    #[arg(required_unless_present_any = ["file_list", "relative_file_list"], value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The top module [default: the only one that no other instantiates]
    #[arg(long, value_name = "MODULE")]
    top: Option<String>,
    /// The length of a trial after reset, in periods of its slowest clock [default: from the design]
    #[arg(long, value_name = "N", value_parser = count::<u64>)]
    cycles: Option<u64>,
    /// Judge nothing for the first N periods of the slowest clock after reset
    #[arg(long, value_name = "N", value_parser = count::<u64>)]
    warm_up: Option<u64>,

    /// Give a clock a period or a range, such as 10ns, 100MHz or 2ns..3ns [default: --periods]
    #[arg(long, value_name = "NAME=PERIODS", value_parser = clock, help_heading = "Ports")]
    clock: Vec<(String, TimeRange)>,
    /// Mark a reset, and the level at which it acts [default: found by name and by use]
    #[arg(long, value_name = "NAME[=0|1]", value_parser = reset, help_heading = "Ports")]
    reset: Vec<(String, Option<bool>)>,
    /// Drive an input at random although it looks like a reset
    #[arg(long, value_name = "NAME", help_heading = "Ports")]
    random: Vec<String>,
    /// Make an input change on this clock, or a clock be this one [default: the clock that reads it]
    #[arg(long, value_name = "NAME=CLOCK", value_parser = pair, help_heading = "Ports")]
    tie: Vec<(String, String)>,
    /// Make an input change on a clock of its own
    #[arg(long = "async", value_name = "NAME", help_heading = "Ports")]
    asynchronous: Vec<String>,
    /// Check that words put into the ports IN come out of OUT once, unchanged and in order
    #[arg(long, value_name = "IN:OUT", help_heading = "Ports")]
    stream: Vec<Stream>,
    /// Assert this reset alone at random moments in mid-run too, asynchronously if its flops are
    #[arg(long, value_name = "NAME", help_heading = "Ports")]
    reset_again: Vec<String>,
    /// Read clocks, generated clocks, clock groups and case analysis from an SDC file
    #[arg(long, value_name = "FILE", help_heading = "Ports")]
    sdc: Vec<PathBuf>,
    /// Take the assertion with this label, or at this FILE:LINE, as a rule that the random inputs must keep
    #[arg(long, value_name = "LABEL", help_heading = "Ports")]
    assume: Vec<String>,
    /// Take the assumption with this label, or at this FILE:LINE, as an assertion
    #[arg(long, value_name = "LABEL", help_heading = "Ports")]
    assert: Vec<String>,
    /// Do not judge the check with this label, or at this FILE:LINE
    #[arg(long, value_name = "LABEL", help_heading = "Ports")]
    skip: Vec<String>,
    #[command(flatten)]
    reading: ReadingArgs,
}

impl DesignArgs {
    pub fn options(self) -> CheckOptions {
        let mut design = CheckOptions::default();
        design.files = self.files;
        design.top = self.top;
        self.reading.apply(&mut design);
        design.clocks = self.clock;
        design.resets = self.reset;
        design.random = self.random;
        design.ties = self.tie;
        design.asynchronous = self.asynchronous;
        design.streams = self.stream;
        design.reset_again = self.reset_again;
        design.sdc = self.sdc;
        design.assume = self.assume;
        design.assert = self.assert;
        design.skip = self.skip;
        design.cycles = self.cycles;
        design.warm_up = self.warm_up.unwrap_or(0);
        design
    }
}

fn clock(text: &str) -> Result<(String, TimeRange), String> {
    let (name, periods) = pair(text)?;
    Ok((
        name,
        periods
            .parse()
            .map_err(|error: anyclock::Error| error.to_string())?,
    ))
}

fn reset(text: &str) -> Result<(String, Option<bool>), String> {
    let Ok((name, level)) = pair(text) else {
        return Ok((text.trim().to_owned(), None));
    };
    match level.to_lowercase().as_str() {
        "0" | "low" => Ok((name, Some(false))),
        "1" | "high" => Ok((name, Some(true))),
        _ => Err("a reset acts at 0 or at 1; write NAME=0 or NAME=1".to_owned()),
    }
}
