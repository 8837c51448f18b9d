//! Word-level arithmetic as a plan of steps, priced, scheduled into stages and built in the netlist.

pub(crate) mod adders;
pub(crate) mod bit;
mod compact;
pub(crate) mod cost;
mod design;
pub(crate) mod digits;
pub(crate) mod emit;
pub(crate) mod operation;
pub(crate) mod pipeline;
pub(crate) mod plan;
pub(crate) mod products;
pub(crate) mod schedule;
pub(crate) mod stored;
mod target;
pub(crate) mod term;
mod tiling;
pub(crate) mod truth;

pub(crate) use design::{Adjustment, Datapath, LONGEST_LATENCY, MOST_CELLS, NodeWitness};
pub use pipeline::Reset;
pub use target::{Dsp, Goal, Target};
