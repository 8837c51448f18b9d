//! What became of each check in the sources: whether it was judged, and if not, why.

use crate::base::quantity::counted;
use crate::base::text::name_list;
use crate::netlist::structure::{Account, Fate};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;

/// A check as it stands in the sources, for all of its instances together.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct AccountRow {
    /// Its keyword or system task, or `code` for code that checks may depend on.
    pub kind: String,
    pub label: String,
    pub file: String,
    pub line: u32,
    pub status: Status,
    /// Why it was not judged, or for `unused` the module that it is in.
    pub reason: Option<String>,
    pub message: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Status {
    Judged,
    /// It is in the design, and no trial reached it.
    NeverReached,
    /// The parameters rule it out.
    RuledOut,
    /// Its module is not under the top.
    Unused,
    Unread,
    /// `--skip` names it.
    Skipped,
}

impl AccountRow {
    pub fn new(account: &Account) -> Self {
        let (status, reason) = match &account.fate {
            Fate::Read => (Status::Judged, None),
            Fate::RuledOut => (Status::RuledOut, None),
            Fate::Skipped => (Status::Skipped, None),
            Fate::Unused(unit) => (Status::Unused, Some(unit.clone())),
            Fate::Unread(reason) => (Status::Unread, Some(reason.clone())),
        };
        Self {
            kind: account.kind.clone(),
            label: account.label.clone(),
            file: account.place.file.clone(),
            line: account.place.line,
            status,
            reason,
            message: account.message.clone(),
        }
    }
}

/// A line for each check that could not be read, and a line for each other kind that is not in the design.
pub(super) fn lines(rows: &[AccountRow]) -> Vec<String> {
    let with = |status| rows.iter().filter(move |row| row.status == status);
    let unread = with(Status::Unread).map(|row| {
        let label = if row.label.is_empty() {
            String::new()
        } else {
            format!(" ({})", row.label)
        };
        let reason = row.reason.as_deref().unwrap_or_default();
        format!(
            "{} {}:{}{label} could not be read: {reason}",
            row.kind, row.file, row.line
        )
    });
    let mut lines: Vec<String> = unread.collect();
    let count = |status| {
        Some(with(status).count() as u64)
            .filter(|&count| count > 0)
            .map(|count| counted(count, "check"))
    };
    lines.extend(count(Status::RuledOut).map(|checks| format!("the parameters rule out {checks}")));
    lines.extend(count(Status::Skipped).map(|checks| format!("--skip leaves out {checks}")));
    let modules: BTreeSet<&String> = with(Status::Unused).flat_map(|row| &row.reason).collect();
    lines.extend(
        count(Status::Unused)
            .map(|checks| format!("not under the top: {checks} in {}", name_list(&modules))),
    );
    lines
}
