//! The fast evaluator: many trials at once, each in one byte lane of the vector registers.
//!
//! A value is a stack of *planes*, one for each of its bytes, holding that byte for every lane.
//! Each domain is compiled once to operations on planes. Every lane has its own clocks, so a domain
//! is evaluated for all lanes and committed only in those where it is its turn.

mod allocate;
mod block;
mod bytes;
mod compile;
mod execute;
mod lanes;
mod lower;
mod memory;
mod noise;
mod periods;
mod program;
mod ssa;
mod sweep;
mod times;

use super::experiment::{Experiment, Verdict};
use super::runner::Runner;
use super::tally::Tally;
use block::Block;
use lanes::{Lanes, Pair, Portable};
pub(super) use program::Program;
use std::ops::Range;

/// A wide block's state must fit in this many bytes, or blocks are narrow.
const WIDE_BLOCK_BYTES: usize = 160 << 20;

type Wide<Vector> = Pair<Pair<Vector>>;

/// Runs a range of trials, adds them to the tally, and returns the verdict on the last.
pub(super) type Worker<'r> = Box<dyn FnMut(Range<u64>, &mut Tally) -> Verdict + 'r>;

/// The vector instructions and the number of lanes. No result depends on either.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Shape {
    pub portable: bool,
    pub wide: bool,
}

impl Shape {
    /// The fastest shape for so many trials on each thread.
    pub fn best(program: &Program, trials: u64) -> Self {
        let fits = program.bytes_per_lane() * Wide::<Portable>::COUNT <= WIDE_BLOCK_BYTES;
        Self {
            portable: false,
            wide: fits && trials > 2 * Portable::COUNT as u64,
        }
    }

    pub fn lanes(self) -> u64 {
        (if self.wide {
            Wide::<Portable>::COUNT
        } else {
            Portable::COUNT
        }) as u64
    }

    pub fn worker<'r>(
        self,
        runner: &'r Runner<impl Experiment + ?Sized>,
        program: &'r Program,
    ) -> Worker<'r> {
        #[cfg(target_arch = "x86_64")]
        if !self.portable && lanes::Avx2::is_available() {
            return self.worker_on::<lanes::Avx2>(runner, program);
        }
        self.worker_on::<Portable>(runner, program)
    }

    fn worker_on<'r, Vector: Lanes>(
        self,
        runner: &'r Runner<impl Experiment + ?Sized>,
        program: &'r Program,
    ) -> Worker<'r> {
        if self.wide {
            let mut block = Block::<Wide<Vector>>::new(program);
            Box::new(move |trials, tally| block.run(runner, trials, tally))
        } else {
            let mut block = Block::<Vector>::new(program);
            Box::new(move |trials, tally| block.run(runner, trials, tally))
        }
    }
}
