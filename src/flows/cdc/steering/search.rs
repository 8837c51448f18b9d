//! Looks for the shortest scripts that meet some aims.

use super::aim::Aim;
use super::solver::Solver;
use super::unrolling::Unrolling;
use crate::flows::cdc::survey::{Holder, Node, Signal, Survey};
use crate::netlist::Trigger;
use crate::netlist::structure::InputId;
use num_bigint::BigUint;
use std::collections::BTreeMap;

/// The lengths that are tried, in steps.
const LENGTHS: [usize; 13] = [1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96];
/// Random values soon meet a script that fixes fewer bits than this.
const FEWEST_BITS: usize = 10;

/// For each input, the bits that are fixed and their values.
pub(super) type Row = BTreeMap<InputId, (BigUint, BigUint)>;

/// A row for each edge of one clock. The inputs of other clocks have scripts of their own.
pub(super) type Script = (Trigger, Vec<Row>);

/// `edges` has the edge of each input that may be steered. Only the `aims` that needed a script and got
/// one are kept.
pub(super) fn scripts(
    survey: &Survey,
    edges: &[Option<Trigger>],
    aims: &mut Vec<Aim>,
    seed: u64,
) -> Vec<Script> {
    let mut search = Search {
        survey,
        edges,
        unrolling: Unrolling::new(survey),
        solver: Solver::new(seed),
    };
    let mut open: Vec<Goal> = aims
        .drain(..)
        .map(|aim| Goal {
            aim,
            steps: 0,
            met: Signal::LOW,
        })
        .collect();
    let mut scripts = Vec::new();
    for length in LENGTHS {
        if search.solver.is_spent() {
            break;
        }
        open.retain_mut(|goal| search.lengthen(goal, length).is_some());
        let mut untried = std::mem::take(&mut open);
        while let Some(goal) = untried.pop().filter(|_| !search.solver.is_spent()) {
            if !search.solver.sets(&search.unrolling.gates, goal.met) {
                open.push(goal);
            } else if search.fixed_bits([goal.met]).len() >= FEWEST_BITS {
                // One write often changes several sources.
                let also = untried.extract_if(.., |other| search.solver.is_set(other.met));
                let met: Vec<Goal> = also.chain([goal]).collect();
                scripts.extend(search.scripts(&met));
                aims.extend(met.into_iter().map(|goal| goal.aim));
            }
        }
    }
    scripts
}

struct Goal<'g> {
    aim: Aim<'g>,
    /// `met` is set if the aim is met within so many steps.
    steps: usize,
    met: Signal,
}

struct Search<'s> {
    survey: &'s Survey<'s>,
    edges: &'s [Option<Trigger>],
    unrolling: Unrolling<'s>,
    solver: Solver,
}

/// A bit of an input at a step.
struct Fixed {
    edge: Trigger,
    step: usize,
    input: InputId,
    index: u64,
    level: bool,
}

impl Search<'_> {
    fn lengthen(&mut self, goal: &mut Goal, steps: usize) -> Option<()> {
        for step in goal.steps + 1..=steps {
            let happens = goal.aim.happens(&mut self.unrolling, step)?;
            goal.met = self.unrolling.gates.or(goal.met, happens);
        }
        goal.steps = steps;
        Some(())
    }

    fn fixed_bits(&self, goals: impl IntoIterator<Item = Signal>) -> Vec<Fixed> {
        let fixed = |free: Node| {
            let &(node, step) = self.unrolling.inputs.get(&free)?;
            let bit = self.survey.graph.bit(node);
            let Holder::Input(input) = bit.holder else {
                return None;
            };
            Some(Fixed {
                edge: self.edges[input.0]?,
                step,
                input,
                index: bit.index as u64,
                level: self.solver.is_set(Signal::of(free)),
            })
        };
        let causes = self.solver.causes(&self.unrolling.gates, goals);
        causes.into_iter().filter_map(fixed).collect()
    }

    fn scripts(&self, goals: &[Goal]) -> BTreeMap<Trigger, Vec<Row>> {
        let mut scripts: BTreeMap<Trigger, Vec<Row>> = BTreeMap::new();
        for bit in self.fixed_bits(goals.iter().map(|goal| goal.met)) {
            let rows = scripts.entry(bit.edge).or_default();
            rows.resize(rows.len().max(bit.step + 1), Row::new());
            let (mask, value) = rows[bit.step].entry(bit.input).or_default();
            mask.set_bit(bit.index, true);
            value.set_bit(bit.index, bit.level);
        }
        scripts
    }
}
