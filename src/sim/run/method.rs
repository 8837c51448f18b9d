//! Chooses the engine for a run. No result depends on the choice.

use super::timings::Timings;
use crate::base::choice::choice;
use crate::base::error::Result;
use crate::sim::engine::{Engine, Order, Shape, Subject, Vectors, setting, suits_slices};
use crate::sim::single::{Execution, OneTrial};

/// A thread with at most so many trials is quicker taking them one at a time than in a block.
const FEW_TRIALS: u64 = 4;

/// How an engine runs a block of trials; `None` is one trial at a time.
pub(in crate::sim) type Method = Option<(Order, Shape)>;

const VARIABLE: &str = "ANYCLOCK_ENGINE";

choice! {
/// The engine that the environment asks for, in order to compare engines.
pub enum Asked as "engine" {
    /// The sweep with one bit a lane.
    Bits = "bits",
    /// The sweep with one byte a lane.
    Bytes = "bytes",
    /// One trial at a time.
    Words = "words",
    /// The slow evaluator.
    Reference = "reference",
}
}

impl Asked {
    pub fn from_environment() -> Result<Option<Self>> {
        setting(VARIABLE)
    }
}

/// The trials in a block.
pub(in crate::sim) fn lanes(method: Method) -> u64 {
    method.map_or(1, |(_, shape)| shape.lanes())
}

/// What there is to choose from.
pub(super) struct Engines<'r> {
    pub subject: Subject<'r>,
    pub blocks: &'r Engine,
    pub one_trial: &'r OneTrial,
    pub vectors: Vectors,
    pub asked: Option<Asked>,
    pub is_disturbed: bool,
}

impl Engines<'_> {
    /// The first of these orders that suits the design, in the shape that suits the run.
    pub fn in_blocks(&self, orders: &[Order], trials: u64, threads: usize) -> Method {
        orders.iter().find_map(|&order| {
            // Compiling for instructions that cannot be used would waste time.
            Shape::available(order, self.vectors).first()?;
            let best = |bytes| Shape::best(order, bytes, self.vectors, trials, threads);
            Some((order, self.blocks.shape(self.subject, order, best)?))
        })
    }

    /// The best method, and the words for it. It compiles the design for that method.
    pub fn choose(&self, trials: u64, threads: usize) -> (Method, Timings) {
        let is_compiled = || self.one_trial.execution() != Execution::Reference;
        // Unrolling fills its lanes with edges, so it suits any number of trials.
        let orders = self.orders();
        let (unrolled, swept) =
            orders.split_at(usize::from(orders.first() == Some(&Order::Unroll)));
        let mut method = self.in_blocks(unrolled, trials, threads);
        let is_short = self.asked.is_none() && trials <= FEW_TRIALS * threads as u64;
        let few = method.is_none() && is_short && is_compiled();
        if method.is_none() && !few {
            method = self.in_blocks(swept, trials, threads);
        }
        let (engine, reason) = match method {
            Some((Order::Unroll, _)) => ("byte lanes, unrolled", "no register depends on itself"),
            Some((Order::Slice, _)) => {
                ("bit lanes, in machine code", "the logic is mostly control")
            }
            Some((Order::Sweep, _)) => (
                "byte lanes, swept",
                "the design suits neither unrolling nor bit lanes here",
            ),
            None if few => (
                self.one_trial_name(),
                "there are too few trials to fill a block",
            ),
            None if is_compiled() => (
                self.one_trial_name(),
                "the design is too large for a block of trials",
            ),
            None => (
                "the reference evaluator",
                "the design is too large to compile",
            ),
        };
        let reason = self
            .asked
            .map_or(reason.into(), |asked| format!("{VARIABLE} is {asked}"));
        let timings = Timings {
            engine: method.map_or(engine.into(), |(_, shape)| format!("{engine}, {shape}")),
            reason,
            is_slow: self.asked.is_none() && method.is_none() && !is_compiled(),
            ..Timings::default()
        };
        (method, timings)
    }

    /// The orders that are worth trying, the fastest first.
    fn orders(&self) -> Vec<Order> {
        match self.asked {
            Some(Asked::Bits) => vec![Order::Slice],
            Some(Asked::Bytes) => vec![Order::Sweep],
            Some(Asked::Words | Asked::Reference) => Vec::new(),
            None => {
                let unrolls = !self.is_disturbed && self.vectors.can_shuffle();
                let orders = [
                    (Order::Unroll, unrolls),
                    (Order::Slice, suits_slices(self.subject.design)),
                    (Order::Sweep, true),
                ];
                orders
                    .into_iter()
                    .filter_map(|(order, suits)| suits.then_some(order))
                    .collect()
            }
        }
    }

    fn one_trial_name(&self) -> &'static str {
        match self.one_trial.execution() {
            Execution::MachineCode => "one trial at a time, in machine code",
            _ => "one trial at a time, interpreted",
        }
    }
}
