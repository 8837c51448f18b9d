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
use super::options::Progress;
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

/// Runs a range of trials, adds them to the tally, and returns the verdict on the last. If it is
/// stopped meanwhile it may add nothing, and return `None`.
pub(super) type Worker<'r> =
    Box<dyn FnMut(Range<u64>, &mut Tally, &Progress) -> Option<Verdict> + 'r>;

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
    PortableX32,
    PortableX128,
    #[cfg(target_arch = "x86_64")]
    Avx2x32,
    #[cfg(target_arch = "x86_64")]
    Avx2x128,
    #[cfg(target_arch = "x86_64")]
    Avx512x256,
}

impl Shape {
    /// Those that this CPU can run, the better ones later.
    pub fn available(widest: Vectors) -> Vec<Self> {
        let mut shapes = vec![Self::PortableX32, Self::PortableX128];
        #[cfg(target_arch = "x86_64")]
        if widest >= Vectors::Avx2 && lanes::Avx2::is_available() {
            shapes.extend([Self::Avx2x32, Self::Avx2x128]);
            if widest >= Vectors::Avx512 && lanes::Avx512::is_available() {
                shapes.push(Self::Avx512x256);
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
            shape.lanes() == Self::PortableX32.lanes() || fits && trials > lanes as u64 / 2
        };
        let best = Self::available(widest).into_iter().rfind(suits);
        best.unwrap_or(Self::PortableX32)
    }

    pub fn lanes(self) -> u64 {
        match self {
            Self::PortableX32 => 32,
            Self::PortableX128 => 128,
            #[cfg(target_arch = "x86_64")]
            Self::Avx2x32 => 32,
            #[cfg(target_arch = "x86_64")]
            Self::Avx2x128 => 128,
            #[cfg(target_arch = "x86_64")]
            Self::Avx512x256 => 256,
        }
    }

    pub fn worker<'r>(
        self,
        runner: &'r Runner<impl Experiment + ?Sized>,
        program: &'r Program,
    ) -> Worker<'r> {
        assert!(Self::available(Vectors::Avx512).contains(&self));
        match self {
            Self::PortableX32 => worker::<Portable>(runner, program),
            Self::PortableX128 => worker::<Pair<Pair<Portable>>>(runner, program),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2x32 => worker::<lanes::Avx2>(runner, program),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2x128 => worker::<Pair<Pair<lanes::Avx2>>>(runner, program),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512x256 => worker::<Pair<Pair<lanes::Avx512>>>(runner, program),
        }
    }
}

fn worker<'r, L: Lanes>(
    runner: &'r Runner<impl Experiment + ?Sized>,
    program: &'r Program,
) -> Worker<'r> {
    let mut block = Block::<L>::new(program);
    Box::new(move |trials, tally, progress| block.run(runner, trials, tally, progress))
}
