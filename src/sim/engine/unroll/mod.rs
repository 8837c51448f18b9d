//! Runs a design in which no register depends on itself, a group of registers at a time.
//!
//! Such a group's value after each edge follows from the *histories* of the groups that it reads,
//! and not from its own edges before. So every edge of every trial of a block can be evaluated at
//! once, an edge to each lane, and no lane waits for its turn. A history ends at the first edge that
//! sees only final values, since nothing can change after that.

mod block;
mod compile;
mod edges;
mod gather;
mod history;
mod probes;
mod sampling;
mod stages;
mod strips;
mod unroller;

pub(super) use block::{Block, horizon};
pub(super) use compile::Program;
