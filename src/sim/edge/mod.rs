//! One edge of one domain as simplified word-level logic, cut into parts that can be skipped.
//!
//! The engines that emit machine code share this front end:
//!
//! 1. [`Edge::new`] lowers the domain's cone to a [`Graph`], folding constants and merging twins.
//! 2. [`Trees`] prunes multiplexer trees, and finds the conditions under which a register loads.
//! 3. [`schedule`] puts logic that only one arm of a multiplexer needs behind a branch. For one
//!    trial, [`with_copies`] first gives each branch its own copy of cheap shared logic.

mod cells;
mod copies;
mod graph;
mod guards;
mod lower;
mod trees;

pub(super) use cells::{Cell, Offsets};
pub(super) use copies::with_copies;
pub(super) use graph::{Graph, Id, Node};
pub(super) use guards::{Branching, Step, Store, schedule};
pub(super) use lower::{Edge, Hazard};
pub(super) use trees::{Form, Trees};
