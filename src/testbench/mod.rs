//! Self-checking testbenches.
