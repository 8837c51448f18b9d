//! Formal proofs about the emitted Verilog.

mod steps;
