//! Circuits as RustHDL blocks.
