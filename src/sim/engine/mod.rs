//! The fast evaluator: many trials at once, each in one byte lane of the vector registers.
//!
//! A value is a stack of *planes*, one for each of its bytes, holding that byte for every lane.
//! Each domain is compiled once to operations on planes. Every lane has its own clocks, so a domain
//! is evaluated for all lanes and committed only in those where it is its turn.

mod allocate;
mod arithmetic;
mod block;
mod bytes;
mod compile;
mod execute;
mod lanes;
mod lower;
mod memory;
mod noise;
mod periods;
mod planes;
mod program;
mod ssa;
mod sweep;
mod times;

use super::experiment::{Experiment, Verdict};
use super::runner::Runner;
use super::tally::Tally;
use crate::choice::choice;
use crate::error::{Result, refuse};
use block::Block;
use lanes::{Lanes, Pair, Portable};
pub(super) use program::Program;
use std::ops::Range;

/// Blocks are made narrower until those of all threads fit in this many bytes.
const BLOCK_BYTES: usize = 320 << 20;

/// Runs a range of trials, adds them to the tally, and returns the verdict on the last.
pub(super) type Worker<'r> = Box<dyn FnMut(Range<u64>, &mut Tally) -> Verdict + 'r>;

choice! {
    /// The widest instructions that the engine may use, if the CPU has them.
    #[derive(PartialOrd, Ord)]
    pub enum Vectors as "instruction set" {
        /// What every CPU of the target has.
        Portable = "portable",
        /// 32 bytes at once.
        Avx2 = "avx2",
        /// 64 bytes at once.
        Avx512 = "avx512",
    }
}

impl Vectors {
    pub(super) fn from_environment() -> Result<Self> {
        const VARIABLE: &str = "ANYCLOCK_VECTORS";
        let Some(name) = std::env::var_os(VARIABLE).filter(|name| !name.is_empty()) else {
            return Ok(Self::Avx512);
        };
        match name.to_string_lossy().parse() {
            Ok(vectors) => Ok(vectors),
            Err(error) => refuse!("{VARIABLE}: {error}"),
        }
    }
}

/// The vector instructions and the number of lanes. No result depends on either.
///
/// Four vectors to a plane hide the cost of dispatch; more would not fit in the registers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Shape {
    Portable32,
    Portable128,
    #[cfg(target_arch = "x86_64")]
    Avx32,
    #[cfg(target_arch = "x86_64")]
    Avx128,
    #[cfg(target_arch = "x86_64")]
    Avx256,
}

impl Shape {
    /// Those that this CPU can run, the better ones later.
    pub fn available(widest: Vectors) -> Vec<Self> {
        let mut shapes = vec![Self::Portable32, Self::Portable128];
        #[cfg(target_arch = "x86_64")]
        if widest >= Vectors::Avx2 && lanes::Avx2::is_available() {
            shapes.extend([Self::Avx32, Self::Avx128]);
            if widest >= Vectors::Avx512 && lanes::Avx512::is_available() {
                shapes.push(Self::Avx256);
            }
        }
        shapes.sort_by_key(|shape| shape.lanes());
        shapes
    }

    /// The widest shape whose blocks fit in memory and would be more than half full.
    pub fn best(program: &Program, widest: Vectors, trials: u64, threads: usize) -> Self {
        let suits = |shape: &Self| {
            let lanes = shape.lanes() as usize * threads;
            let fits = program.bytes_per_lane().saturating_mul(lanes) <= BLOCK_BYTES;
            shape.lanes() == Self::Portable32.lanes() || fits && trials > lanes as u64 / 2
        };
        let best = Self::available(widest).into_iter().rfind(suits);
        best.unwrap_or(Self::Portable32)
    }

    pub fn lanes(self) -> u64 {
        match self {
            Self::Portable32 => 32,
            Self::Portable128 => 128,
            #[cfg(target_arch = "x86_64")]
            Self::Avx32 => 32,
            #[cfg(target_arch = "x86_64")]
            Self::Avx128 => 128,
            #[cfg(target_arch = "x86_64")]
            Self::Avx256 => 256,
        }
    }

    pub fn worker<'r>(
        self,
        runner: &'r Runner<impl Experiment + ?Sized>,
        program: &'r Program,
    ) -> Worker<'r> {
        assert!(Self::available(Vectors::Avx512).contains(&self));
        match self {
            Self::Portable32 => worker::<Portable>(runner, program),
            Self::Portable128 => worker::<Pair<Pair<Portable>>>(runner, program),
            #[cfg(target_arch = "x86_64")]
            Self::Avx32 => worker::<lanes::Avx2>(runner, program),
            #[cfg(target_arch = "x86_64")]
            Self::Avx128 => worker::<Pair<Pair<lanes::Avx2>>>(runner, program),
            #[cfg(target_arch = "x86_64")]
            Self::Avx256 => worker::<Pair<Pair<lanes::Avx512>>>(runner, program),
        }
    }
}

fn worker<'r, L: Lanes>(
    runner: &'r Runner<impl Experiment + ?Sized>,
    program: &'r Program,
) -> Worker<'r> {
    let mut block = Block::<L>::new(program);
    Box::new(move |trials, tally| block.run(runner, trials, tally))
}
