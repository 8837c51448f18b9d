//! Writes a design in the subset that one front end of Yosys reads with a simulator's meaning.

mod assertions;
mod choices;
mod expressions;
mod guards;
mod items;
mod printer;
mod tri_states;

pub(super) use printer::{FREE, Printed, UNREAD};
pub(super) use tri_states::FLOATING;

use super::data_files::DataFiles;
use super::drivers::Drivers;
use super::ledger::Ledger;
use super::parameters::Overrides;
use super::request::FrontEnd;
use super::text::Layout;
use crate::base::diagnostic::Diagnostics;
use crate::base::error::Result;
use printer::Printer;
use rustc_hash::{FxHashMap, FxHashSet};

/// Marks in the ledger the assertions that turn out not to be readable.
pub(super) fn print(
    ledger: &mut Ledger,
    (front_end, layout): (FrontEnd, Layout),
    overrides: &Overrides,
    data_files: &DataFiles,
) -> Result<Printed> {
    let (design, mut entries_of) = (ledger.design, FxHashMap::<_, Vec<_>>::default());
    for (index, entry) in ledger.entries.iter().enumerate() {
        entries_of
            .entry(entry.node.item().id)
            .or_default()
            .push(index);
    }
    let mut printer = Printer {
        guarded: guards::functions(ledger),
        has_buses: tri_states::has_buses(design),
        contested: match front_end {
            FrontEnd::Verilog => Drivers::new(design).contested(),
            FrontEnd::Slang => FxHashSet::default(),
        },
        ledger,
        front_end,
        layout,
        overrides,
        data_files,
        entries_of,
        hoisted: Vec::new(),
        out: Printed::default(),
        faults: Diagnostics::default(),
    };
    design
        .members
        .iter()
        .for_each(|&member| printer.node(member));
    printer.declare_free_cells();
    printer.faults.finish().map(|()| printer.out)
}
