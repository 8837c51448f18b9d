//! Runs anyone's Verilog through random power-up, unrelated clocks and torn reads.
