//! `--assume`, `--assert` and `--skip`, which name checks by their labels or their lines.

use crate::base::error::{Error, Place, Result};
use crate::base::text::name_list;
use crate::netlist::structure::{Account, Fate, Flavor, Structure};
use std::collections::BTreeSet;
use wildmatch::WildMatch;

/// Whether a pattern matches a check's label, its path and label, or its `FILE:LINE` with or without
/// the file's folders.
fn names(pattern: &WildMatch, name: &str, place: &Place) -> bool {
    let line = format!("{}:{}", place.file, place.line);
    let shortened = [name.rsplit('.').next(), line.rsplit('/').next()];
    (shortened.into_iter().flatten().chain([name, &line])).any(|name| pattern.matches(name))
}

/// Makes assumptions, or else assertions, of the statements that the patterns name.
pub(super) fn recast(structure: &mut Structure, patterns: &[String], flavor: Flavor) -> Result<()> {
    let flag = if flavor == Flavor::Assume {
        "--assume"
    } else {
        "--assert"
    };
    for pattern in patterns {
        let (matcher, mut found) = (WildMatch::new(pattern), false);
        for statement in &mut structure.statements {
            if statement.flavor != Flavor::Cover
                && names(&matcher, &statement.name, &statement.place)
            {
                (statement.flavor, found) = (flavor, true);
            }
        }
        if !found {
            return Err(names_nothing(flag, pattern, structure, |fate| {
                *fate == Fate::Read
            }));
        }
    }
    Ok(())
}

/// Takes out the checks that the patterns name, whether they could be read or not.
pub(super) fn skip(structure: &mut Structure, patterns: &[String]) -> Result<()> {
    for pattern in patterns {
        let matcher = WildMatch::new(pattern);
        let named = (structure.statements)
            .extract_if(.., |check| names(&matcher, &check.name, &check.place));
        let places: BTreeSet<Place> = named.map(|check| check.place).collect();
        let mut found = !places.is_empty();
        for account in &mut structure.reading.accounts {
            let is_left =
                || (structure.statements.iter()).any(|other| other.place == account.place);
            if names(&matcher, &account.label, &account.place)
                || places.contains(&account.place) && !is_left()
            {
                (account.fate, found) = (Fate::Skipped, true);
            }
        }
        if !found {
            return Err(names_nothing("--skip", pattern, structure, |_| true));
        }
    }
    Ok(())
}

/// The error lists the labels of the checks whose fate lets the flag apply.
fn names_nothing(
    flag: &str,
    pattern: &str,
    structure: &Structure,
    applies: fn(&Fate) -> bool,
) -> Error {
    let labels = structure
        .reading
        .accounts
        .iter()
        .filter(|account| applies(&account.fate))
        .map(|account| &account.label);
    let labels: BTreeSet<&String> = labels.filter(|label| !label.is_empty()).collect();
    let is_excluded = |account: &Account| {
        !applies(&account.fate) && names(&WildMatch::new(pattern), &account.label, &account.place)
    };
    let which = match structure.reading.accounts.iter().any(is_excluded) {
        true => "a check that is unread, skipped or not in the design",
        false => "no check",
    };
    Error::new(format!(
        "{flag} {pattern} names {which}; give its FILE:LINE, or one of the labels: {}",
        name_list(labels)
    ))
}
