//! The hierarchical netlist: the only description of a circuit.
//!
//! The Verilog is printed from it and the simulator runs it.

mod builder;
mod module;
mod op;
mod timing;
mod word;

pub use builder::{Clock, ModuleBuilder};
pub(crate) use builder::{InstanceHandle, MemoryHandle, State};
pub use module::Module;
pub(crate) use module::*;
pub(crate) use op::*;
pub(crate) use timing::{Timing, Visit};
pub use word::{IntoWord, Word};
