//! Finds values of the free bits of some gates that set a signal, and the bits that it depends on.

use crate::base::random::Random;
use crate::flows::cdc::survey::{Gate, Gates, Node, Signal};
use batsat::{Callbacks, ClauseKind, Lit, SolverInterface, SolverOpts, Var, lbool};
use rustc_hash::FxHashSet;

/// Conflicts for one question, and propagations for all. Counts, unlike times, make every run the same.
const MOST_CONFLICTS: u32 = 1000;
const MOST_PROPAGATIONS: u64 = 4_000_000;

#[derive(Default)]
struct Patience {
    conflicts: u32,
}

impl Callbacks for Patience {
    fn on_start(&mut self) {
        self.conflicts = 0;
    }

    fn on_new_clause(&mut self, _: &[Lit], _: ClauseKind) {
        self.conflicts += 1;
    }

    fn stop(&self) -> bool {
        self.conflicts > MOST_CONFLICTS
    }
}

pub(super) struct Solver {
    sat: batsat::Solver<Patience>,
    /// For each gate that has its clauses.
    variables: Vec<Var>,
    random: Random,
}

impl Solver {
    pub fn new(seed: u64) -> Self {
        Self {
            sat: batsat::Solver::new(SolverOpts::default(), Patience::default()),
            variables: Vec::new(),
            random: Random::new(seed, 0, 0),
        }
    }

    pub fn is_spent(&self) -> bool {
        self.sat.num_propagations() > MOST_PROPAGATIONS
    }

    /// Whether it found a way to set `goal`. `gates` may have grown since the last call.
    pub fn sets(&mut self, gates: &Gates, goal: Signal) -> bool {
        if goal == Signal::LOW {
            return false;
        }
        for &gate in &gates.list[self.variables.len()..] {
            self.add(gate);
        }
        self.sat.solve_limited(&[self.literal(goal)]) == lbool::TRUE
    }

    /// A signal in the last solution.
    pub fn is_set(&self, signal: Signal) -> bool {
        self.sat.value_lit(self.literal(signal)) == lbool::TRUE
    }

    /// Free bits whose values in the last solution are enough to give the `goals` theirs.
    pub fn causes(&self, gates: &Gates, goals: impl IntoIterator<Item = Signal>) -> Vec<Node> {
        let mut pending: Vec<Signal> = goals.into_iter().collect();
        let (mut seen, mut bits) = (FxHashSet::default(), Vec::new());
        while let Some(node) = pending.pop().map(Signal::node) {
            let level = self.is_set(Signal::of(node));
            match gates.list[node] {
                _ if !seen.insert(node) => {}
                Gate::Bit => bits.push(node),
                Gate::And(a, b) if !level => {
                    let low = [a, b].into_iter().filter(|&input| !self.is_set(input));
                    pending.extend(low.min_by_key(|input| !seen.contains(&input.node())));
                }
                Gate::Mux(select, set, clear) => {
                    pending.extend([select, if self.is_set(select) { set } else { clear }]);
                }
                gate @ Gate::Majority(..) => {
                    pending.extend(gate.inputs().filter(|&input| self.is_set(input) == level));
                }
                gate => pending.extend(gate.inputs()),
            }
        }
        bits
    }

    fn literal(&self, signal: Signal) -> Lit {
        Lit::new(self.variables[signal.node()], !signal.is_inverted())
    }

    fn add(&mut self, gate: Gate) {
        let leaning = match gate {
            Gate::Bit => lbool::new(self.random.one_in(2)),
            _ => lbool::UNDEF,
        };
        let y = Signal::of(self.variables.len());
        self.variables.push(self.sat.new_var(leaning, true));
        let clauses: &[&[Signal]] = match gate {
            Gate::Zero => &[&[!y]],
            Gate::And(a, b) => &[&[!y, a], &[!y, b], &[y, !a, !b]],
            Gate::Xor(a, b) => &[&[!y, a, b], &[!y, !a, !b], &[y, !a, b], &[y, a, !b]],
            Gate::Mux(s, a, b) => &[&[!y, !s, a], &[y, !s, !a], &[!y, s, b], &[y, s, !b]],
            Gate::Majority(a, b, c) => &[
                &[!y, a, b],
                &[!y, a, c],
                &[!y, b, c],
                &[y, !a, !b],
                &[y, !a, !c],
                &[y, !b, !c],
            ],
            Gate::Bit | Gate::Mix(..) | Gate::Read(..) => &[],
        };
        for clause in clauses {
            let mut clause = clause.iter().map(|&signal| self.literal(signal)).collect();
            self.sat.add_clause_reuse(&mut clause);
        }
    }
}
