//! Timing constraints: SDC, XDC and PCF.

use crate::circuits::Circuit;
use crate::error::Result;

/// What goes into the constraint files. Start from `default()`.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ConstraintOptions {}

/// The extension and text of each file. Each text starts with the banner, as a comment.
pub(crate) fn files(_: &Circuit, _: &ConstraintOptions) -> Result<Vec<(&'static str, String)>> {
    Ok(Vec::new())
}

/// What the user should know before building this design.
pub(crate) fn warnings(_: &Circuit) -> Vec<String> {
    Vec::new()
}
