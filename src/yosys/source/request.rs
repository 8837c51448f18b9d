//! What to read, and how.

use crate::base::choice::choice;
use std::path::{Path, PathBuf};

/// What to read.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Reader<'r> {
    pub files: &'r [PathBuf],
    pub file_lists: &'r [PathBuf],
    /// Lists whose paths start from their own folder, and not from the working folder.
    pub relative_file_lists: &'r [PathBuf],
    pub library_folders: &'r [PathBuf],
    pub top: Option<&'r str>,
    pub include_folders: &'r [PathBuf],
    pub defines: &'r [(String, String)],
    pub parameters: &'r [(String, String)],
    /// Whether to look in `ifdef FORMAL` blocks if there is no assertion outside them.
    pub needs_assertions: bool,
    /// Lets a `case` of constants become a ROM, which is far smaller than a comparison for each entry.
    /// That changes what a seed means, so `check` leaves it off.
    pub infers_roms: bool,
    /// The Yosys to run, instead of the one on the PATH.
    pub yosys: Option<&'r Path>,
    pub front_end: Option<FrontEnd>,
    /// Every reset lasts for several edges of every clock.
    pub resets_are_long: bool,
}

choice! {
    /// The part of Yosys that reads the sources.
    pub enum FrontEnd as "front end" {
        /// `read_slang`: all of synthesizable SystemVerilog. Yosys 0.69 has it.
        Slang = "slang",
        /// `read_verilog`: Verilog and some SystemVerilog. Every Yosys has it.
        Verilog = "verilog",
    }
}

impl FrontEnd {
    /// The command of Yosys.
    pub(crate) fn command(self) -> &'static str {
        match self {
            Self::Slang => "read_slang",
            Self::Verilog => "read_verilog",
        }
    }
}
