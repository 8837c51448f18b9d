//! The engine with one bit a lane: a vector holds the same bit of 256 trials, or with AVX-512 of 512.
//!
//! Each domain becomes machine code, at most one instruction a gate. That suits control logic and
//! multiplexers, where byte lanes waste seven bits in eight and pay for each slice and concatenation.
//! Logic that no lane needs is skipped. Large memories and noise stay in words, and are transposed.

mod block;
mod calls;
mod commit;
mod compile;
mod datapath;
mod effort;
mod gates;
mod lower;
mod memory;
mod noise;
mod parts;
mod sightings;
mod small_memory;
mod stores;
mod times;
mod transpose;
mod turns;

pub(super) use block::Block;
pub(super) use compile::{Program, bytes_per_lane};
pub(super) use effort::is_faster;
pub(super) use transpose::Slice;
