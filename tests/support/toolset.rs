//! The real tools, old and new. A missing one fails the test that needs it.
#![allow(dead_code, reason = "each test binary uses a part")]

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::{Command, Output};

/// A generation of Verilator, Icarus and Yosys.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Toolset {
    /// The system's own, on the PATH.
    Old,
    /// Those that `scripts/install-tools` puts in the tools folder.
    New,
}

impl Toolset {
    pub const BOTH: [Self; 2] = [Self::Old, Self::New];

    /// `$ANYCLOCK_TOOLS`, or `~/.cache/anyclock/tools`.
    pub fn folder() -> PathBuf {
        let home = || PathBuf::from(std::env::var_os("HOME").expect("HOME is set"));
        std::env::var_os("ANYCLOCK_TOOLS")
            .map_or_else(|| home().join(".cache/anyclock/tools"), PathBuf::from)
    }

    /// A PATH on which this generation comes first.
    pub fn path(self) -> OsString {
        let inherited = std::env::var_os("PATH").unwrap_or_default();
        if self == Self::Old {
            return inherited;
        }
        let bin = Self::folder().join("bin");
        assert!(
            bin.join("yosys").exists(),
            "no tools in {}: run scripts/install-tools",
            bin.display()
        );
        std::env::join_paths([bin].into_iter().chain(std::env::split_paths(&inherited)))
            .expect("a legal PATH")
    }

    pub fn command(self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.env("PATH", self.path());
        // Every Verilator build compiles the same run-time library, which is most of its cost.
        command.env("OBJCACHE", "ccache");
        command.env("CCACHE_DIR", Self::folder().join("ccache"));
        command
    }

    /// A program from the Python environment that holds cocotb and FuseSoC.
    pub fn python_command(self, program: &str) -> Command {
        let program = Self::folder().join("venv/bin").join(program);
        self.command(program.to_str().expect("the tools folder is UTF-8"))
    }
}

/// Runs a command to its end, whatever its status.
#[track_caller]
pub fn attempt(command: &mut Command) -> Output {
    match command.output() {
        Ok(output) => output,
        Err(cause) => panic!("cannot run {command:?}: {cause}; run scripts/install-tools"),
    }
}

/// Standard output and then standard error.
pub fn log(output: &Output) -> String {
    [&output.stdout, &output.stderr]
        .map(|bytes| String::from_utf8_lossy(bytes))
        .concat()
}

/// Runs a command that must succeed, and returns all that it printed.
#[track_caller]
pub fn succeed(command: &mut Command) -> String {
    let output = attempt(command);
    assert!(
        output.status.success(),
        "{command:?} failed:\n{}",
        log(&output)
    );
    log(&output)
}
