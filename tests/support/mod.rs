//! Runs the `anyclock` command as a user would.
#![allow(dead_code, unused_imports, reason = "each test binary uses a part")]

mod toolset;

pub use toolset::{Toolset, attempt, log, succeed};

use serde_json::Value;
use std::path::Path;
use std::process::Command;

/// `anyclock` with these arguments, split as a shell would, to be run in `folder`.
pub fn anyclock(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_anyclock"));
    command
        .current_dir(folder)
        .args(shlex::split(arguments).expect("balanced quotes"));
    command
}

/// The exit status of a command given `--json`, and the object that it printed.
#[track_caller]
pub fn json(command: &mut Command) -> (i32, Value) {
    let output = attempt(command.arg("--json"));
    let object = serde_json::from_slice(&output.stdout);
    let object =
        object.unwrap_or_else(|_| panic!("{command:?} printed no JSON:\n{}", log(&output)));
    (output.status.code().expect("no signal"), object)
}

/// The message of a command that must be refused with status 2.
#[track_caller]
pub fn refusal(command: &mut Command) -> String {
    let output = attempt(command);
    assert_eq!(
        output.status.code(),
        Some(2),
        "{command:?} was not refused:\n{}",
        log(&output)
    );
    String::from_utf8_lossy(&output.stderr).into_owned()
}

pub fn scratch() -> tempfile::TempDir {
    tempfile::tempdir().expect("a temporary folder")
}
