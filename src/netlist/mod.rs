//! The hierarchical netlist: the only description of a circuit.
//!
//! The Verilog is printed from it and the simulator runs it.

pub(crate) mod analysis;
pub(crate) mod arithmetic;
mod builder;
mod clock_names;
mod draws;
mod flatten;
pub(crate) mod lower;
mod module;
mod op;
pub(crate) mod signal_names;
pub(crate) mod structure;
mod timing;
pub(crate) mod verilog;
mod word;

pub use builder::{Clock, ModuleBuilder};
pub(crate) use builder::{InstanceHandle, MemoryHandle, State};
pub(crate) use clock_names::clocks_named;
pub(crate) use draws::{Draws, Key};
pub(crate) use flatten::{Flat, Scope};
pub use module::Module;
pub(crate) use module::*;
pub(crate) use op::*;
pub(crate) use timing::{Timing, Visit};
pub use word::{IntoWord, Word};
