//! Reads a user's Verilog through Yosys, and accounts for every check in it.
//!
//! 1. `load` preprocesses and parses the files once, as a simulator would.
//! 2. `ledger` lists every assertion, assumption, cover and failing task.
//! 3. `print` writes the design in the subset that a front end of Yosys reads correctly.
//! 4. `elaborate` runs Yosys. A check that it rejects is marked unread, and the rest is run again.
//! 5. `repair` removes the differences between front ends from the netlist, and `sva` builds a
//!    monitor for each concurrent assertion.

mod checks;
mod complaint;
mod data_files;
mod design;
mod drivers;
mod effects;
mod elaborate;
mod implicit_nets;
mod ledger;
mod load;
mod misreadings;
mod parameter_widths;
mod parameters;
mod print;
mod promise;
mod reader;
mod repair;
mod request;
mod start_values;
mod subset;
mod sva;
mod syntax;
mod text;
mod usage;

pub(crate) use reader::read;
pub use request::FrontEnd;
pub(crate) use request::Reader;
pub(crate) use subset::portable_text;
