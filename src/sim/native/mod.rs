//! Straight-line code with forward branches, and the ways to run it.
//!
//! A value is one machine word for the one-trial engine, or one vector for the bit-sliced engine.
//! All state is in one block of bytes, the *arena*, and code names places by their offsets in it.

#[cfg(target_arch = "x86_64")]
mod allocate;
mod code;
#[cfg(target_arch = "x86_64")]
mod executable;
mod interpret;
#[cfg(target_arch = "x86_64")]
mod scalar;
#[cfg(target_arch = "x86_64")]
mod ternary;
#[cfg(target_arch = "x86_64")]
mod vector;

pub(super) use code::{Builder, Function, Op, Place, Test, Value};
#[cfg(target_arch = "x86_64")]
pub(super) use executable::{Assembly, Entry, Executable};
pub(super) use interpret::interpret;
#[cfg(target_arch = "x86_64")]
pub(super) use vector::Width;
