//! Reads a Yosys JSON netlist into ours.
