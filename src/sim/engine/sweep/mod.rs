//! Runs any design edge by edge, a trial to each lane.
//!
//! Every lane has its own clocks, so a domain is evaluated for all lanes and committed only in those
//! where it is its turn.

mod block;
mod bytes;
mod commits;
mod compile;
mod load;
mod neighbours;
mod turns;

pub(super) use block::Block;
pub(super) use compile::Program;
