//! What became of each check in the sources.

use crate::base::error::Place;

/// How a design was read. It is empty for a netlist, which has no sources.
#[derive(Debug, Clone, Default)]
pub(crate) struct Reading {
    /// The command of Yosys that read the sources.
    pub front_end: Option<&'static str>,
    pub accounts: Vec<Account>,
}

/// A check as it stands in the sources, or code that could not be read and that checks depend on.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Account {
    /// Its keyword or system task, or `code`.
    pub kind: String,
    pub label: String,
    pub place: Place,
    /// What the designer has it print when it fails.
    pub message: Option<String>,
    pub fate: Fate,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Fate {
    /// It is in the netlist, once for each instance.
    Read,
    /// The parameters rule out the code that it is in.
    RuledOut,
    /// It is in this unit, which is not under the top.
    Unused(String),
    /// A simulator would reach it, and it is not in the netlist, for this reason.
    Unread(String),
    /// The user said not to judge it.
    Skipped,
}

/// Whether a statement of this name stands for a `unique` or a `priority`. Alone, those say too little
/// of a design to pass it.
pub(crate) fn is_promise(name: &str) -> bool {
    matches!(
        name.rsplit('.').next(),
        Some("unique" | "unique0" | "priority")
    )
}

impl Account {
    pub fn unread_code(place: Place, reason: String) -> Self {
        Self {
            kind: "code".to_owned(),
            label: String::new(),
            place,
            message: None,
            fate: Fate::Unread(reason),
        }
    }
}

impl Reading {
    /// The message of the check on a line, unless several there have different ones.
    pub fn message_at(&self, place: &Place) -> Option<String> {
        let mut checks = self
            .accounts
            .iter()
            .filter(|account| account.place == *place && account.fate == Fate::Read);
        let first = checks.next()?;
        first
            .message
            .clone()
            .filter(|_| checks.all(|other| other.message == first.message))
    }
}
