//! A finished datapath: a plan, the bits of its results, and its pipeline stages.

use super::bit::PlanBit;
use super::compact;
use super::cost::{CELL, DSP};
use super::operation::Operation;
use super::plan::{Plan, PlanStep};
use super::schedule::{Pace, StageSchedule};
use super::target::Goal;
use crate::base::error::{Result, refuse};
use num_bigint::BigUint;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// The largest datapath, in estimated cells: about the largest FPGA made.
pub(crate) const MOST_CELLS: u64 = 4_000_000;
const MOST_FLOPS: usize = 1 << 24;
pub(crate) const LONGEST_LATENCY: usize = 1024;

#[derive(Debug, Clone)]
pub(crate) struct Datapath {
    pub plan: Plan,
    /// The bits of each result, in the order of the contract.
    pub results: Vec<Vec<PlanBit>>,
    pub schedule: StageSchedule,
    /// For `field`: the constant that every result is multiplied by.
    pub scale: BigUint,
    /// For `field`: the parts of the expression that have a word of their own.
    pub witnesses: Vec<NodeWitness>,
}

/// One change to the way in which a datapath is built.
pub(crate) type Adjustment<S> = Box<dyn Fn(S) -> S>;

/// Bits that are congruent to one node of an expression.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct NodeWitness {
    pub node: usize,
    #[serde(with = "compact")]
    pub bits: Vec<PlanBit>,
}

impl Datapath {
    pub fn scheduled(plan: Plan, results: Vec<Vec<PlanBit>>, pace: Pace) -> Self {
        Self {
            schedule: StageSchedule::new(&plan, &results.concat(), pace),
            plan,
            results,
            scale: 1u8.into(),
            witnesses: Vec::new(),
        }
    }

    /// Refuses a pipeline that is past the limits.
    pub fn within_limits(self) -> Result<Self> {
        let (flops, latency) = (self.schedule.flops(), self.schedule.latency);
        if latency > LONGEST_LATENCY {
            refuse!("this period needs {latency} stages, over {LONGEST_LATENCY}; use a longer one");
        }
        if flops > MOST_FLOPS {
            refuse!("--latency {latency} needs {flops} flops, over {MOST_FLOPS}; use a lower one");
        }
        Ok(self)
    }

    /// The estimated area of the logic, in hundredths of a cell.
    pub fn area(&self) -> u64 {
        let (plan, stages) = (&self.plan, &self.schedule.stages);
        // A table was priced as part of an adder's LUTs, and cannot be if a register lies between.
        let parted = |(step, stage): (&Arc<PlanStep>, &Option<usize>)| match &step.operation {
            Operation::Add { left, .. } if plan.model.inverts_late => {
                let sources = left
                    .iter()
                    .filter(|&&bit| plan.merges(bit))
                    .filter_map(|bit| bit.place());
                sources
                    .filter(|&(source, _)| stages[source] < *stage)
                    .count() as u64
            }
            _ => 0,
        };
        plan.area_from(0, &self.results.concat())
            + CELL * plan.steps.iter().zip(stages).map(parted).sum::<u64>()
    }

    /// The estimated time from register to register, in picoseconds.
    pub fn period(&self) -> u32 {
        self.schedule.delay + self.plan.model.register
    }

    /// The period, or with no clock the delay from input to output.
    pub fn longest_path(&self) -> u32 {
        if self.schedule.latency == 0 {
            self.schedule.delay
        } else {
            self.period()
        }
    }

    /// What `--goal speed` minimizes: the period down to the one asked for, and then the latency.
    pub fn slowness(&self, pace: Pace) -> (u32, usize) {
        match pace {
            Pace::Latency(latency) => (self.period(), latency),
            Pace::Period(period) => (self.period().max(period), self.schedule.latency),
        }
    }

    /// Lower is better.
    pub fn cost(&self, goal: Goal, pace: Pace) -> f64 {
        let in_dsps = self
            .schedule
            .carried
            .keys()
            .map(|&(step, _)| &self.plan.steps[step]);
        let in_dsps = in_dsps.filter(|step| step.operation.in_dsp());
        let flops = self.schedule.flops() - in_dsps.map(|step| step.width).sum::<usize>();
        let others = flops as u64 * self.plan.model.flop + self.plan.dsps() as u64 * DSP;
        let (area, period) = (
            (self.area() + others + CELL) as f64,
            f64::from(self.period()),
        );
        // Products rather than `powi`, whose rounding may differ between machines.
        let times = |value: f64, factor: f64, count| (0..count).fold(value, |all, _| all * factor);
        match (goal, pace) {
            (_, Pace::Period(wanted)) => {
                let latency = self.schedule.latency as f64;
                let met = times(area, latency, if goal == Goal::Speed { 3 } else { 0 });
                match self.period() > wanted {
                    true => times(met * 1e12, period, 6),
                    false => met,
                }
            }
            // DSPs are most of such an area, so the logic that can still be saved must weigh more.
            (Goal::Area, Pace::Latency(1..)) if self.plan.dsps() > 0 => times(period, area, 4),
            (Goal::Area, Pace::Latency(1..)) => area * area * period,
            // Speed settles near ties, but never outweighs three cells in a hundred.
            (Goal::Area, Pace::Latency(0)) => area * (1e6 + period.min(3e4)),
            (Goal::Speed, Pace::Latency(_)) => times(area, period, 6),
        }
    }

    /// The best of `candidates`, the first of equals.
    pub fn best(candidates: impl IntoIterator<Item = Self>, goal: Goal, pace: Pace) -> Self {
        let judged = candidates
            .into_iter()
            .map(|one| (one.cost(goal, pace), one));
        let best = judged.min_by(|a, b| a.0.total_cmp(&b.0));
        best.expect("there is always a candidate").1
    }

    /// Tries each change to `strategy` in turn, and keeps those that help. `build` may decline one.
    pub fn refined<S: Copy + PartialEq>(
        (mut strategy, mut best): (S, Self),
        changes: Vec<Adjustment<S>>,
        (goal, pace): (Goal, Pace),
        build: impl Fn(S) -> Option<Self>,
    ) -> (S, Self) {
        let mut lowest = best.cost(goal, pace);
        for change in changes {
            let changed = change(strategy);
            let Some(tried) = (changed != strategy).then(|| build(changed)).flatten() else {
                continue;
            };
            let cost = tried.cost(goal, pace);
            if cost < lowest {
                (strategy, best, lowest) = (changed, tried, cost);
            }
        }
        (strategy, best)
    }

    /// What `search` finds for `goal`, but never a design for speed that is slower than that for area.
    pub fn for_goal(goal: Goal, pace: Pace, search: impl Fn(Goal) -> Result<Self>) -> Result<Self> {
        let own = search(goal)?;
        let smaller = (goal == Goal::Speed)
            .then(|| search(Goal::Area).ok())
            .flatten();
        let faster = smaller.filter(|smaller| smaller.slowness(pace) < own.slowness(pace));
        Ok(faster.unwrap_or(own))
    }
}
