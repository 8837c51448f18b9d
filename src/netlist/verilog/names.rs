//! Identifiers: which ones a user may choose, and unique ones within a scope.

use super::expression::Expressions;
use crate::base::error::{Result, refuse};
use crate::netlist::Module;
use rustc_hash::FxHashMap;

/// The argument of a table's function.
pub(super) const ADDRESS: &str = "address";
/// Verilator shortens names past 127 characters, and submodules add to the top's name.
const LONGEST_NAME: usize = 64;

/// The words that Icarus and Verilator reserve, besides those of Verilog and SystemVerilog.
const TOOL_KEYWORDS: [&str; 7] = [
    "bool",
    "wone",
    "wreal",
    "std",
    "mailbox",
    "process",
    "semaphore",
];

pub(crate) fn is_keyword(name: &str) -> bool {
    sv_lexer::is_keyword(name) || TOOL_KEYWORDS.contains(&name)
}

/// Refuses a name that some tool would not take as a plain identifier.
pub(crate) fn check_name(name: &str, top: &Module) -> Result<()> {
    if !name.starts_with(|c: char| c.is_ascii_alphabetic()) {
        refuse!("the name {name:?} must start with a letter; try one like \"mod_97\"");
    }
    if let Some(bad) = name
        .chars()
        .find(|&c| !c.is_ascii_alphanumeric() && c != '_')
    {
        refuse!("the name {name:?} holds {bad:?}; use only letters, digits and underscores");
    }
    if is_keyword(name) {
        refuse!("the name {name:?} is a Verilog or SystemVerilog keyword; try \"{name}_unit\"");
    }
    if name == "TOP" {
        refuse!("the name \"TOP\" is one that Verilator keeps for itself; try \"top\"");
    }
    if name.len() > LONGEST_NAME {
        refuse!(
            "the name {name:?} has {} characters; use at most {LONGEST_NAME}",
            name.len()
        );
    }
    // Verilator cannot build a top module that has a signal of its own name, and warns of such a
    // function or argument in any module.
    let hides_a_function = |module| {
        let mut tables = Expressions::new(module).tables.into_iter();
        tables.any(|(_, function)| name == function || name == ADDRESS)
    };
    if Expressions::new(top).scope.taken.contains_key(name)
        || top.distinct_modules().into_iter().any(hides_a_function)
    {
        refuse!("the name {name:?} is also a signal of the design; try \"{name}_unit\"");
    }
    Ok(())
}

/// Hands out identifiers, none twice.
#[derive(Default)]
pub(super) struct Scope {
    /// For each name given out, the next number to try after it.
    taken: FxHashMap<String, usize>,
}

impl Scope {
    /// `wanted` if it is free and legal, and otherwise the nearest name that is.
    pub fn claim(&mut self, wanted: &str) -> String {
        let mut stem = wanted.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        let numbered = stem.ends_with(|c: char| c.is_ascii_digit()) && stem.contains('_');
        if !stem.starts_with(|c: char| c.is_ascii_alphabetic()) || (!numbered && is_keyword(&stem))
        {
            stem.insert_str(0, "the_");
        }
        let mut name = stem.clone();
        while self.taken.contains_key(&name) {
            let number = self.taken.entry(stem.clone()).or_insert(2);
            name = format!("{stem}_{number}");
            *number += 1;
        }
        self.taken.insert(name.clone(), 2);
        name
    }
}
