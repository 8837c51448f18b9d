//! What to check, and what the user says of its ports.

use crate::base::error::{Error, Result, refuse};
use crate::base::flags::{Flags, path_word};
use crate::base::quantity::TimeRange;
use crate::sim::RunOptions;
use crate::yosys::source::{FrontEnd, Reader};
use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

const MOST_CYCLES: u64 = 1 << 40;

/// A design and its ports. Each field is a flag of `anyclock check`; inputs are held by
/// [`RunOptions::inputs`]. The name of a port may hold the wildcards `*` and `?`.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct CheckOptions {
    /// Verilog, SystemVerilog or VHDL files, or one Yosys JSON netlist.
    pub files: Vec<PathBuf>,
    /// Simulators' file lists, whose paths start from the working folder.
    pub file_lists: Vec<PathBuf>,
    /// File lists whose paths start from their own folder.
    pub relative_file_lists: Vec<PathBuf>,
    /// Where to look for a missing module or package, in the file of its name.
    pub library_folders: Vec<PathBuf>,
    /// The top module. It may be left out if there is only one choice.
    pub top: Option<String>,
    /// Where to look for included files.
    pub include_folders: Vec<PathBuf>,
    /// Macros and their text.
    pub defines: Vec<(String, String)>,
    /// Parameters of the top module and their values.
    pub parameters: Vec<(String, String)>,
    /// The Yosys to run, instead of the one on the PATH.
    pub yosys: Option<PathBuf>,
    /// The part of Yosys that reads the sources, or `None` to choose by the design.
    pub front_end: Option<FrontEnd>,
    /// A run may pass although some checks could not be read.
    pub accept_unread: bool,
    /// Clocks and their periods.
    pub clocks: Vec<(String, TimeRange)>,
    /// Resets, each with whether it is active high, or `None` to work that out.
    pub resets: Vec<(String, Option<bool>)>,
    /// Resets that also come alone, at random moments in mid-run.
    pub reset_again: Vec<String>,
    /// SDC files, which give clocks, their relations, and constants.
    pub sdc: Vec<PathBuf>,
    /// Inputs that look like resets and are not.
    pub random: Vec<String>,
    /// Inputs and the clocks that they change on, or clocks and the clocks that they are.
    pub ties: Vec<(String, String)>,
    /// Inputs that each change on a clock of their own.
    pub asynchronous: Vec<String>,
    /// The labels of assertions that are rules for the inputs, and so are assumed instead.
    pub assume: Vec<String>,
    /// The labels of assumptions that the design itself must keep, and so are asserted instead.
    pub assert: Vec<String>,
    /// The labels of checks that are not to be judged.
    pub skip: Vec<String>,
    /// The length of a trial after reset, in periods of its slowest clock.
    pub cycles: Option<u64>,
    /// Periods of the slowest clock after reset in which nothing is judged.
    pub warm_up: u64,
    /// Holds the inputs, and requires outputs that do not depend on power-up state or clocks.
    pub settles: bool,
    /// Groups of ports between which words must pass once, unchanged and in order.
    pub streams: Vec<Stream>,
}

impl CheckOptions {
    /// The module `top` of these files, with everything else worked out from the design.
    pub fn new(
        files: impl IntoIterator<Item = impl Into<PathBuf>>,
        top: impl Into<String>,
    ) -> Self {
        Self {
            files: files.into_iter().map(Into::into).collect(),
            top: Some(top.into()),
            ..Self::default()
        }
    }

    pub(super) fn validate(&self, run: &RunOptions) -> Result<()> {
        run.trial_range()?;
        match self.cycles {
            Some(_) if run.deadline.is_some() => {
                refuse!("--cycles and --deadline both end a trial; give only one")
            }
            Some(cycles @ (0 | MOST_CYCLES..)) => {
                refuse!("--cycles must be at least 1 and below 2^40, got {cycles}")
            }
            _ if self.settles && !self.reset_again.is_empty() => {
                refuse!(
                    "--settles needs the inputs held, and --reset-again moves one; give only one"
                )
            }
            _ if self.settles && !self.streams.is_empty() => {
                refuse!("--settles holds the inputs, and --stream drives them; give only one")
            }
            _ if self.warm_up >= MOST_CYCLES => {
                refuse!("--warm-up must be below 2^40, got {}", self.warm_up)
            }
            _ => Ok(()),
        }
    }

    pub(super) fn reader(&self) -> Reader<'_> {
        Reader {
            files: &self.files,
            file_lists: &self.file_lists,
            relative_file_lists: &self.relative_file_lists,
            library_folders: &self.library_folders,
            front_end: self.front_end,
            resets_are_long: self.reset_again.is_empty(),
            top: self.top.as_deref(),
            include_folders: &self.include_folders,
            defines: &self.defines,
            parameters: &self.parameters,
            needs_assertions: !self.settles && self.streams.is_empty(),
            infers_roms: false,
            yosys: self.yosys.as_deref(),
        }
    }

    /// The shell command that decides what each trial does.
    pub(super) fn command(&self, run: &RunOptions) -> String {
        let flags = self.flags().and(run.flags());
        crate::base::shell::anyclock("check", &flags.after(self.files.iter().map(path_word)))
    }

    /// Everything but the files, as flags.
    pub(in crate::flows) fn flags(&self) -> Flags {
        let Self {
            files: _,
            file_lists,
            relative_file_lists,
            library_folders,
            front_end,
            accept_unread,
            top,
            include_folders,
            defines,
            parameters,
            yosys,
            clocks,
            resets,
            reset_again,
            sdc,
            random,
            ties,
            asynchronous,
            assume,
            assert,
            skip,
            cycles,
            warm_up,
            settles,
            streams,
        } = self;
        let pair = |(name, value): &(String, String)| format!("{name}={value}");
        let clock = |(name, periods): &(String, TimeRange)| format!("{name}={periods}");
        let reset = |(name, high): &(String, Option<bool>)| match high {
            Some(high) => format!("{name}={}", u8::from(*high)),
            None => name.clone(),
        };
        Flags::default()
            .each("file-list", file_lists.iter().map(path_word))
            .each(
                "relative-file-list",
                relative_file_lists.iter().map(path_word),
            )
            .each("library", library_folders.iter().map(path_word))
            .each("top", top)
            .each("include", include_folders.iter().map(path_word))
            .each("define", defines.iter().map(pair))
            .each("parameter", parameters.iter().map(pair))
            .each("yosys", yosys.iter().map(path_word))
            .each("front-end", front_end)
            .switch("accept-unread", *accept_unread)
            .each("clock", clocks.iter().map(clock))
            .each("reset", resets.iter().map(reset))
            .each("reset-again", reset_again)
            .each("sdc", sdc.iter().map(path_word))
            .each("random", random)
            .each("tie", ties.iter().map(pair))
            .each("async", asynchronous)
            .each("assume", assume)
            .each("assert", assert)
            .each("skip", skip)
            .each("cycles", cycles)
            .changed("warm-up", warm_up, 0)
            .switch("settles", *settles)
            .each("stream", streams)
    }
}

/// Two groups of ports, each by the prefix of its names. It reads from `IN:OUT`.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stream {
    /// The group that words go into, such as `s_axis`.
    pub input: String,
    /// The group that they must come out of, once, unchanged and in order.
    pub output: String,
}

impl FromStr for Stream {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.split(':').map(str::trim).collect::<Vec<_>>()[..] {
            [input, output] if input != output => Ok(Self {
                input: input.to_owned(),
                output: output.to_owned(),
            }),
            _ => refuse!("a stream is two prefixes of ports, such as s_axis:m_axis; got {text:?}"),
        }
    }
}

impl fmt::Display for Stream {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.input, self.output)
    }
}
