//! Generates arithmetic hardware that converges on unrelated clocks, and simulates it.
#![allow(dead_code, unused_imports)]

mod bits;
mod error;
mod netlist;
mod verilog;
