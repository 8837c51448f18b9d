//! Compiles concurrent assertions to monitors in the netlist.
//!
//! Bounds such as `##[1:DEPTH]` are known only once Yosys has elaborated each instance. So Yosys is
//! given a *probe*: a register that samples the assertion's boolean conditions and its bounds. In
//! the netlist, each probe is then replaced by the automaton for those bounds.

mod automaton;
mod cursor;
mod expand;
mod expression;
mod monitor;
mod parse;
mod scope;
mod terms;

pub(super) use expression::{Assertion, Expression, Operator};
pub(super) use monitor::{PROBE, has_gated_past, install, probe};
pub(super) use parse::parse;
pub(super) use scope::Scope;
