//! The area benchmark.

fn main() {}
