//! Circuits of your own, from nodes.
