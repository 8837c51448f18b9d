//! Shares the steps of a plan among pipeline stages so that the slowest stage is as fast as it can be.

use super::bit::PlanBit;
use super::cost::CostModel;
use super::operation::{Multiplier, Operation};
use super::plan::Plan;
use std::collections::{BTreeMap, BTreeSet};

/// What fixes the number of stages.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pace {
    Latency(usize),
    /// The fewest stages that meet this period, in picoseconds.
    Period(u32),
}

impl Pace {
    /// The delay that no single step should pass.
    pub fn longest_step(self, model: &CostModel) -> u32 {
        match self {
            Self::Latency(_) => u32::MAX,
            Self::Period(period) => period.saturating_sub(model.register),
        }
    }

    /// The stages that a search should expect.
    pub fn expected_latency(self) -> usize {
        match self {
            Self::Latency(latency) => latency,
            Self::Period(_) => 16,
        }
    }
}

/// Stage `s` is the logic after `s` registers. The last register drives the outputs directly.
#[derive(Debug, Clone)]
pub(crate) struct StageSchedule {
    pub latency: usize,
    /// The stage of each step, or `None` for one that no output needs.
    pub stages: Vec<Option<usize>>,
    /// The delay of the slowest stage's logic, in picoseconds.
    pub delay: u32,
    /// For each step and polarity, the bits that later stages read, each with the last such stage.
    pub carried: BTreeMap<(usize, bool), BTreeMap<usize, usize>>,
}

impl StageSchedule {
    pub fn new(plan: &Plan, outputs: &[PlanBit], pace: Pace) -> Self {
        let live = plan.live(outputs.iter().copied());
        let fused = fused(plan, outputs);
        let (latency, whole) = match pace {
            Pace::Latency(latency) => (latency, earliest(plan, &live, &fused, u32::MAX)),
            Pace::Period(_) => {
                let slowest = earliest(plan, &live, &fused, 0).1;
                let limit = pace.longest_step(plan.model).max(slowest);
                let met = earliest(plan, &live, &fused, limit);
                (stages_in(&met.0), met)
            }
        };
        // No stage can beat the slowest step. But a stage of several steps has more wires, whose
        // delay is uncertain, so spare stages go to keeping those a little faster still.
        let slowest = || earliest(plan, &live, &fused, 0).1;
        let mut fast = if latency > 1 {
            slowest() / 4 * 3
        } else {
            whole.1
        };
        fast = fast.min(whole.1);
        let (mut slow, mut best) = (whole.1, whole);
        // To within a fiftieth, which is finer than the model.
        while slow - fast > slow / 50 + 1 {
            let limit = fast.midpoint(slow);
            let tried = earliest(plan, &live, &fused, limit);
            if tried.0.iter().flatten().all(|&stage| stage < latency) {
                (slow, best) = (limit, tried);
            } else {
                fast = limit;
            }
        }
        let (mut stages, delay) = best;
        postpone(plan, &fused, &mut stages);
        Self {
            delay,
            ..Self::of_stages(plan, outputs, latency, stages)
        }
    }

    /// The registers that these stages need. The delay is left at 0.
    pub fn of_stages(
        plan: &Plan,
        outputs: &[PlanBit],
        latency: usize,
        stages: Vec<Option<usize>>,
    ) -> Self {
        let mut carried: BTreeMap<_, BTreeMap<usize, usize>> = BTreeMap::new();
        let steps = plan.steps.iter().zip(&stages).filter(|_| latency > 0);
        let reads =
            steps.flat_map(|(step, &stage)| step.operation.reads().map(move |bit| (bit, stage)));
        for (bit, stage) in reads.chain(outputs.iter().map(|&bit| (bit, Some(latency)))) {
            if let Some((step, index)) = bit.place().filter(|place| stages[place.0] < stage) {
                let source = &plan.steps[step];
                let in_dsp = source.operation.in_dsp();
                let lasts = carried
                    .entry((step, plan.registered_inverted(step, bit.inverted)))
                    .or_default();
                // Yosys moves a register into a DSP only if it holds the whole result.
                if in_dsp && lasts.is_empty() {
                    let next = stages[step].unwrap_or(0) + 1;
                    lasts.extend((0..source.width).map(|index| (index, next)));
                }
                let last = lasts.entry(index).or_default();
                *last = stage.unwrap_or(0).max(*last);
            }
        }
        Self {
            latency,
            stages,
            delay: 0,
            carried,
        }
    }

    /// The stages that hold logic. Any later ones only delay the results.
    pub fn working_stages(&self) -> usize {
        stages_in(&self.stages)
    }

    /// The flops of the datapath.
    pub fn flops(&self) -> usize {
        let flops = |(&(step, _), bits): (&(usize, bool), &BTreeMap<usize, usize>)| {
            bits.values().sum::<usize>() - bits.len() * self.stages[step].unwrap_or(0)
        };
        self.carried.iter().map(flops).sum()
    }
}

/// For each step, whether it is built into the LUTs of the one adder that reads it. It then takes no
/// time, and must be in that adder's stage.
fn fused(plan: &Plan, outputs: &[PlanBit]) -> Vec<bool> {
    let mut fused = vec![false; plan.steps.len()];
    if !plan.model.inverts_late {
        return fused;
    }
    let mut readers = vec![0; plan.steps.len()];
    outputs
        .iter()
        .filter_map(|bit| bit.place())
        .for_each(|(step, _)| readers[step] += 1);
    for step in &plan.steps {
        let sources: BTreeSet<usize> = step
            .operation
            .reads()
            .filter_map(|bit| Some(bit.place()?.0))
            .collect();
        sources.into_iter().for_each(|source| readers[source] += 1);
        if let Operation::Add { left, .. } = &step.operation {
            let merging = left.iter().filter(|&&bit| plan.merges(bit));
            merging
                .filter_map(|bit| bit.place())
                .for_each(|(source, _)| fused[source] = true);
        }
    }
    fused
        .into_iter()
        .zip(readers)
        .map(|(merges, readers)| merges && readers == 1)
        .collect()
}

/// Whether a step is a DSP's adder that adds nothing, in the same stage as its multiplier.
fn is_bare_product(plan: &Plan, stages: &[Option<usize>], step: usize) -> bool {
    let Operation::Accumulate { product, addend } = &plan.steps[step].operation else {
        return false;
    };
    addend.is_empty()
        && product[0]
            .place()
            .is_some_and(|(tile, _)| stages[tile] == stages[step])
}

fn stages_in(stages: &[Option<usize>]) -> usize {
    stages.iter().flatten().max().map_or(1, |last| last + 1)
}

/// Each step in the first stage where it is done within `limit`, or as soon as it can be, and the
/// longest delay that results.
fn earliest(plan: &Plan, live: &[bool], fused: &[bool], limit: u32) -> (Vec<Option<usize>>, u32) {
    let mut stages: Vec<Option<usize>> = vec![None; live.len()];
    let mut times: Vec<Vec<u32>> = vec![Vec::new(); live.len()];
    let mut longest = 0;
    for (index, step) in plan.steps.iter().enumerate().filter(|step| live[step.0]) {
        let sources = step.operation.reads().filter_map(PlanBit::place);
        let first = sources.filter_map(|(source, _)| stages[source]).max();
        let first = first.unwrap_or(0);
        let timed = |stage: usize| {
            let at = |bit: PlanBit| match bit.place() {
                Some((source, place)) if stages[source] == Some(stage) => times[source][place],
                // With nothing to add, Yosys puts a DSP's only register before its adder, not after.
                Some((source, _))
                    if stages[source].is_some_and(|own| own + 1 == stage)
                        && is_bare_product(plan, &stages, source) =>
                {
                    plan.model.accumulate
                }
                _ => 0,
            };
            let times = match fused[index] {
                true => vec![step.operation.reads().map(at).max().unwrap_or(0); step.signals.len()],
                false => plan.model.times(&step.operation, step.signals.len(), at),
            };
            (times.iter().copied().max().unwrap_or(0), stage, times)
        };
        let (done, stage, own) = match timed(first) {
            late if late.0 > limit => std::cmp::min_by_key(late, timed(first + 1), |tried| tried.0),
            in_time => in_time,
        };
        (stages[index], times[index], longest) = (Some(stage), own, longest.max(done));
    }
    (stages, longest)
}

/// Moves steps towards their readers. A table has more outputs than inputs, so it is cheaper to
/// delay its address than its result; and a DSP has room for one register before its adder.
fn postpone(plan: &Plan, fused: &[bool], stages: &mut [Option<usize>]) {
    let mut needed = vec![usize::MAX; stages.len()];
    for (index, step) in plan.steps.iter().enumerate().rev() {
        let Some(stage) = &mut stages[index] else {
            continue;
        };
        let lead = match &step.operation {
            _ if fused[index] => Some(0),
            Operation::Table { lookup, .. } if lookup.address.len() < step.width => Some(1),
            Operation::Product {
                by: Multiplier::Dsp,
                ..
            } => Some(1),
            Operation::High { .. } => Some(0),
            _ => None,
        };
        if let Some(lead) = lead.filter(|_| needed[index] != usize::MAX) {
            *stage = needed[index].saturating_sub(lead).max(*stage);
        }
        for (source, _) in step.operation.reads().filter_map(PlanBit::place) {
            needed[source] = needed[source].min(*stage);
        }
    }
}
