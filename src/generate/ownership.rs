//! Tells generated files from the user's own, by the banner that each starts with.

use crate::error::{Error, Result, refuse};
use crate::verilog::BANNER;
use std::io::Read;
use std::path::Path;

/// JSON and FuseSoC each need a line before the banner.
const BANNER_LINES: usize = 2;
const BANNER_BYTES: u64 = 256;

/// Refuses a path that holds a file which anyclock did not write.
pub(super) fn check(path: &Path, remedy: &str) -> Result<()> {
    if !path.is_file() {
        return Ok(());
    }
    let mut start = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(BANNER_BYTES).read_to_end(&mut start))
        .map_err(|cause| {
            Error::new(format!("cannot read {}: {cause}; {remedy}", path.display()))
        })?;
    let start = String::from_utf8_lossy(&start);
    if !start
        .lines()
        .take(BANNER_LINES)
        .any(|line| line.contains(BANNER))
    {
        refuse!(
            "{} exists and anyclock did not write it; {remedy}",
            path.display()
        );
    }
    Ok(())
}
