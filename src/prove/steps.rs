//! Proves `mod` one step at a time.
