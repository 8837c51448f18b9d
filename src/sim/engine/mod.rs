//! The engines for many trials at once, one in each lane of the vector registers.
//!
//! With byte lanes a value is a stack of *planes*, one for each of its bytes, holding that byte for
//! every lane. Logic is compiled once to operations on planes. Two schedules fill the lanes: `sweep`
//! suits any design, and `unroll` is faster where no register depends on itself. `sliced` has one bit a
//! lane instead, and suits control logic.

mod allocate;
mod arithmetic;
mod batch;
mod bytes;
mod code;
mod execute;
mod lanes;
mod layout;
mod lower;
mod memory;
mod noise;
mod periods;
mod planes;
mod real;
mod shape;
mod sharing;
#[cfg(target_arch = "x86_64")]
mod sliced;
mod ssa;
mod sweep;
mod tables;
mod times;
mod unroll;
mod visits;
mod walk;

use super::conditions::Conditions;
use super::design::ClockedDesign;
use super::experiment::{Experiment, Judgement};
use super::run::options::Progress;
use super::run::tally::Tally;
use lanes::Lanes;
#[cfg(target_arch = "x86_64")]
use lanes::{Avx2, Avx512};
use real::Real;
use shape::{BLOCK_BYTES, ForLanes};
pub(super) use shape::{Shape, Vectors, setting};
use std::sync::OnceLock;

/// What the engine is to run.
#[derive(Clone, Copy)]
pub(super) struct Subject<'r> {
    /// What the verdicts depend on, and the design that it is part of.
    pub design: &'r ClockedDesign,
    pub whole: &'r ClockedDesign,
    pub conditions: &'r Conditions,
    pub experiment: &'r dyn Experiment,
}

/// Why a worker left its trials unfinished.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Halt {
    Stopped,
    /// These trials need the sweep. Nothing was added to the tally.
    Declined,
    /// These trials are too many for one block. Nothing was added to the tally.
    Crowded,
}

/// The verdict on a block's last trial.
pub(super) type Outcome = Result<Judgement, Halt>;

pub(super) trait Worker {
    /// Runs up to a lane count of trials, and adds them to the tally.
    fn run(&mut self, trials: &[u64], tally: &mut Tally, progress: &Progress) -> Outcome;
}

/// The order in which edges are evaluated. No result depends on it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Order {
    Sweep,
    Unroll,
    /// A sweep with one bit a lane.
    Slice,
}

/// Whether bit lanes are likely to be faster than byte lanes.
pub(super) fn suits_slices(design: &ClockedDesign) -> bool {
    cfg_select! {
        target_arch = "x86_64" => sliced::is_faster(design),
        _ => false,
    }
}

/// One subject's programs, each compiled when first needed; `None` if it does not suit the design.
#[derive(Default)]
pub(super) struct Engine {
    swept: OnceLock<Option<sweep::Program>>,
    unrolled: OnceLock<Option<unroll::Program>>,
    #[cfg(target_arch = "x86_64")]
    sliced: [OnceLock<Option<sliced::Program>>; 2],
}

impl Engine {
    fn swept(&self, subject: Subject) -> Option<&sweep::Program> {
        let (tearing, inputs_change) = (
            subject.conditions.window > 0,
            subject.experiment.changes_inputs(),
        );
        let compile = || sweep::Program::compile(subject.design, tearing, inputs_change);
        self.swept.get_or_init(compile).as_ref()
    }

    fn unrolled(&self, subject: Subject) -> Option<&unroll::Program> {
        let compile = || unroll::Program::compile(subject.whole, subject.conditions.window > 0);
        self.unrolled.get_or_init(compile).as_ref()
    }

    #[cfg(target_arch = "x86_64")]
    fn sliced<S: sliced::Slice>(&self, subject: Subject) -> Option<&sliced::Program> {
        let (tearing, inputs_change) = (
            subject.conditions.window > 0,
            subject.experiment.changes_inputs(),
        );
        let compile = || sliced::Program::compile(subject.design, tearing, inputs_change, S::WIDTH);
        self.sliced[S::WIDTH as usize].get_or_init(compile).as_ref()
    }

    /// The shape that `best` picks, given roughly the memory that one lane needs. It compiles the
    /// design, and gives `None` if that cannot be run in this order.
    pub fn shape(
        &self,
        subject: Subject,
        order: Order,
        best: impl Fn(usize) -> Option<Shape>,
    ) -> Option<Shape> {
        match order {
            Order::Sweep => best(self.swept(subject)?.bytes_per_lane),
            #[cfg(target_arch = "x86_64")]
            Order::Slice => {
                best(sliced::bytes_per_lane(subject.design)).filter(|shape| match shape {
                    Shape::Avx512x512 => self.sliced::<Avx512>(subject).is_some(),
                    _ => self.sliced::<Avx2>(subject).is_some(),
                })
            }
            #[cfg(not(target_arch = "x86_64"))]
            Order::Slice => None,
            Order::Unroll => best(self.unrolled(subject)?.bytes_per_lane()),
        }
    }

    /// One of `threads` workers; `None` if the design cannot be run in this order.
    pub fn worker<'r>(
        &'r self,
        subject: Subject<'r>,
        order: Order,
        shape: Shape,
        threads: usize,
    ) -> Option<Box<dyn Worker + 'r>> {
        Some(match order {
            Order::Sweep => shape.make((subject, self.swept(subject)?)),
            #[cfg(target_arch = "x86_64")]
            Order::Slice => {
                assert!(Shape::available(order, Vectors::Avx512).contains(&shape));
                match shape {
                    // The guard is a constant, so a shape that is left out costs no build time.
                    Shape::Avx512x512 if const { Shape::Avx512x512.is_compiled(Order::Slice) } => {
                        let program = self.sliced::<Avx512>(subject)?;
                        Box::new(sliced::Block::<Avx512>::new(subject, program))
                    }
                    _ => Box::new(sliced::Block::<Avx2>::new(
                        subject,
                        self.sliced::<Avx2>(subject)?,
                    )),
                }
            }
            #[cfg(not(target_arch = "x86_64"))]
            Order::Slice => return None,
            Order::Unroll => {
                shape.make((subject, self.unrolled(subject)?, BLOCK_BYTES / 2 / threads))
            }
        })
    }
}

impl<'r> ForLanes for (Subject<'r>, &'r sweep::Program) {
    const ORDER: Order = Order::Sweep;
    type Output = Box<dyn Worker + 'r>;

    fn make<L: Lanes>(self) -> Self::Output {
        let (subject, program) = self;
        Box::new(sweep::Block::<L>::new(subject, program))
    }
}

impl<'r> ForLanes for (Subject<'r>, &'r unroll::Program, usize) {
    const ORDER: Order = Order::Unroll;
    type Output = Box<dyn Worker + 'r>;

    fn make<L: Lanes>(self) -> Self::Output {
        let (subject, program, room) = self;
        if unroll::horizon(subject.conditions.longest, subject.conditions.slowest) <= f32::LATEST {
            Box::new(unroll::Block::<L, f32>::new(subject, program, room))
        } else {
            Box::new(unroll::Block::<L, f64>::new(subject, program, room))
        }
    }
}
