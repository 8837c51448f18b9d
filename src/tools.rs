//! Runs the outside programs that `check`, `prove` and `compare` need.

use crate::error::{Error, Result};
use std::io::{Read, Seek};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Duration;
use wait_timeout::ChildExt;

/// Finds `program` on the PATH, or says which package has it.
pub(crate) fn find(program: &str, package: &str) -> Result<PathBuf> {
    which::which(program).map_err(|_| {
        Error::new(format!(
            "{program} is not on the PATH; install the package {package} (apt install {package})"
        ))
    })
}

/// How a program ended.
pub(crate) struct Finished {
    /// Whether it exited with status 0; `None` if it ran out of time and was killed.
    pub success: Option<bool>,
    /// Its standard output and error, interleaved.
    pub log: String,
}

/// Runs a program to its end, or until the time limit.
pub(crate) fn run(command: &mut Command, limit: Option<Duration>) -> Result<Finished> {
    let program = command.get_program().to_string_lossy().into_owned();
    let mut attempt = || -> std::io::Result<Finished> {
        // A file never fills up and blocks the program, as a pipe would.
        let mut log = tempfile::tempfile()?;
        let mut child = command
            .stdin(Stdio::null())
            .stdout(log.try_clone()?)
            .stderr(log.try_clone()?)
            .spawn()?;
        let status = match limit {
            Some(limit) => child.wait_timeout(limit)?,
            None => Some(child.wait()?),
        };
        if status.is_none() {
            child.kill()?;
            child.wait()?;
        }
        let mut bytes = Vec::new();
        log.rewind()?;
        log.read_to_end(&mut bytes)?;
        Ok(Finished {
            success: status.map(|status| status.success()),
            log: String::from_utf8_lossy(&bytes).into_owned(),
        })
    };
    attempt().map_err(|cause| {
        Error::new(format!(
            "cannot run {program}: {cause}; check its installation"
        ))
    })
}
