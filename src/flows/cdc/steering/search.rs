//! Looks for the shortest scripts that change the sources of crossings.

use super::solver::Solver;
use super::unrolling::{IDLE_STEPS, Unrolling};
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

/// `edges` has the edge of each input that may be steered. Each of the `goals` is the source bits of a
/// crossing, and only those that needed a script and got one are kept. A script changes one bit of its
/// goal, or `several` if the goal has them.
pub(super) fn scripts(
    survey: &Survey,
    edges: &[Option<Trigger>],
    goals: &mut Vec<&[Node]>,
    several: bool,
) -> Vec<Script> {
    let mut search = Search {
        survey,
        edges,
        unrolling: Unrolling::new(survey),
        solver: Solver::new(several.into()),
        several,
    };
    let mut open: Vec<Goal> = goals
        .drain(..)
        .map(|bits| Goal {
            bits,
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
                goals.extend(met.iter().map(|goal| goal.bits));
            }
        }
    }
    scripts
}

struct Goal<'g> {
    bits: &'g [Node],
    /// `met` is set if enough of the bits change within so many steps.
    steps: usize,
    met: Signal,
}

struct Search<'s> {
    survey: &'s Survey<'s>,
    edges: &'s [Option<Trigger>],
    unrolling: Unrolling<'s>,
    solver: Solver,
    several: bool,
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
            let (mut one, mut two) = (Signal::LOW, Signal::LOW);
            for &bit in goal.bits {
                let start = self.unrolling.value(bit, IDLE_STEPS)?;
                let now = self.unrolling.value(bit, IDLE_STEPS + step)?;
                let gates = &mut self.unrolling.gates;
                let changed = gates.xor(start, now);
                if self.several {
                    let another = gates.and(one, changed);
                    two = gates.or(two, another);
                }
                one = gates.or(one, changed);
            }
            let enough = if self.several && goal.bits.len() > 1 {
                two
            } else {
                one
            };
            goal.met = self.unrolling.gates.or(goal.met, enough);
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
