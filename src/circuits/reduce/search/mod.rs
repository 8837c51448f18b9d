//! A beam search over heaps, from the input down to a residue.
//!
//! Heaps of about one size compete, and the largest are expanded first. Effort is counted in bits
//! handled, never in time, so the result is the same on every machine.

mod moves;

use super::finish::FinalCorrection;
use super::heap::Heap;
use super::relations::{Relations, rounded};
use super::tables::OddModulus;
use crate::circuits::datapath::Goal;
use crate::circuits::datapath::bit::PlanBit;
use crate::circuits::datapath::cost::CELL;
use crate::circuits::datapath::plan::{Plan, PlanStep};
use crate::circuits::datapath::schedule::Pace;
use std::collections::BTreeMap;

/// Which moves a search may make.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct AllowedMoves {
    pub rings: bool,
    pub folds: bool,
    /// Tables that take more than the last few bits.
    pub tables: bool,
}

impl AllowedMoves {
    pub const ALL: Self = Self {
        rings: true,
        folds: true,
        tables: true,
    };
}

/// What a search is after, and how hard it tries.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Aim {
    pub goal: Goal,
    pub pace: Pace,
    pub moves: AllowedMoves,
    /// The work after which only the most promising heap is followed.
    pub budget: u64,
}

const WIDEST_BEAM: usize = 8;
const FINALISTS: usize = 24;
/// Tables are chosen one at a time once at most this many tables' worth of bits are left.
const ENDGAME_TABLES: usize = 5;

#[derive(Clone)]
struct SearchState {
    heap: Heap,
    area: u64,
    /// The delay of the slowest single step, which no pipeline stage can beat.
    slowest: u32,
    /// Tables have begun to be added one at a time, so the word is no longer worth folding.
    closing: bool,
    score: u64,
}

pub(crate) struct HeapSearch<'m> {
    modulus: &'m OddModulus,
    relations: &'m Relations,
    aim: Aim,
    /// About how many heaps are kept at each size.
    beam: usize,
    /// The area that a nanosecond is worth.
    haste: u64,
    deadline: u64,
    /// Keyed by size, then by shape.
    frontier: BTreeMap<(usize, usize), Vec<SearchState>>,
    finalists: Vec<(u64, Plan, Vec<PlanBit>)>,
}

impl<'m> HeapSearch<'m> {
    /// The best plans found, each with its residue, best first. There is always one.
    pub fn run(
        modulus: &'m OddModulus,
        relations: &'m Relations,
        aim: Aim,
        heap: Heap,
    ) -> Vec<(Plan, Vec<PlanBit>)> {
        let scale = relations.remaining(heap.size()) + 4 * CELL;
        let typical_ns = u64::from(heap.plan.model.level) * 12;
        let per_heap = match aim.goal {
            Goal::Area => 500_000 + scale * 10,
            Goal::Speed => 700_000 + scale * 30,
        };
        let useful = heap.size().saturating_sub(modulus.width);
        let mut search = Self {
            modulus,
            relations,
            aim,
            beam: useful
                .min((aim.budget / per_heap) as usize)
                .clamp(1, WIDEST_BEAM),
            haste: match aim.goal {
                Goal::Area => 1 + scale * 12 / typical_ns,
                Goal::Speed => scale * 6000 / typical_ns,
            },
            deadline: modulus.work.get() + aim.budget,
            frontier: BTreeMap::new(),
            finalists: Vec::new(),
        };
        let mut next = vec![SearchState {
            heap,
            area: 0,
            slowest: 0,
            closing: false,
            score: 0,
        }];
        while !next.is_empty() {
            next.iter().for_each(|node| search.expand(node));
            next = search.pop();
        }
        let finalists = search.finalists.into_iter();
        finalists.map(|(_, plan, bits)| (plan, bits)).collect()
    }

    fn hurried(&self) -> bool {
        self.modulus.work.get() > self.deadline
    }

    fn pop(&mut self) -> Vec<SearchState> {
        // The endgame of a wide input is cheap, so only large heaps are given up.
        let largest = self.frontier.last_key_value().map_or(0, |entry| entry.0.0);
        let overdue = self.modulus.work.get() > self.deadline + self.aim.budget / 4;
        if overdue || (self.hurried() && largest > 64) {
            let all = std::mem::take(&mut self.frontier).into_values().flatten();
            let progress = |node: &SearchState| node.score + self.delay_left(node.heap.size());
            return all.min_by_key(progress).into_iter().collect();
        }
        self.frontier.pop_last().map_or(Vec::new(), |entry| entry.1)
    }

    /// What the levels that are still to come will add to a score.
    fn delay_left(&self, size: usize) -> u64 {
        let excess = size.saturating_sub(self.modulus.width) + 1;
        u64::from(excess.ilog2()) * 2 * self.haste
    }

    /// The area and slowest step of `plan`, which extends the plan of `parent`, and its score.
    fn measure(
        &self,
        parent: &SearchState,
        plan: &Plan,
        outputs: &[PlanBit],
        time: u32,
    ) -> (u64, u32, u64) {
        let first = parent.heap.plan.steps.len();
        let fresh = &plan.steps[first..];
        let made: usize = fresh.iter().map(|step| step.signals.len() + 16).sum();
        self.modulus
            .spend(made + first / 4 + parent.heap.word.len() / 2 + 32);
        let area = parent.area + plan.area_from(first, outputs);
        let (mut slowest, mut delay) = (parent.slowest, u64::from(time));
        if self.aim.pace.expected_latency() > 0 {
            let alone = |step: &std::sync::Arc<PlanStep>| {
                plan.model.times(&step.operation, step.signals.len(), |_| 0)
            };
            slowest = fresh.iter().flat_map(alone).fold(slowest, u32::max);
            let stages = self.aim.pace.expected_latency().min(16) as u64;
            delay = (delay + u64::from(slowest) * stages) * 4 / (4 + stages);
        }
        // Each picosecond by which a step misses the period outweighs a cell.
        let missed = u64::from(slowest.saturating_sub(self.aim.pace.longest_step(plan.model)));
        (
            area,
            slowest,
            area + delay * self.haste / 1000 + missed * CELL,
        )
    }

    /// Applies `change` to a copy of the heap, and keeps the result if it is among the best.
    fn try_move(&mut self, parent: &SearchState, closing: bool, change: impl FnOnce(&mut Heap)) {
        let mut heap = parent.heap.clone();
        change(&mut heap);
        let size = heap.size();
        let time = heap.plan.time(heap.bits());
        let (area, slowest, score) = self.measure(parent, &heap.plan, &[], time);
        if size >= parent.heap.size() {
            return;
        }
        heap.offset = self.modulus.reduced(&heap.offset).into();
        // Only tables can take loose bits, whatever folds there are.
        let strays = if closing { 0 } else { heap.loose.len() };
        let score = score + self.relations.remaining(size) + self.relations.surcharge(size, strays);
        let excess = size.saturating_sub(self.modulus.width);
        let shape = if closing {
            0
        } else {
            1 + heap.loose.len().min(2)
        };
        let key = (size - excess + rounded(excess, 3), shape);
        let beam = match self.hurried() {
            true => self.beam.min(2),
            false if closing => self.beam * 2,
            false => self.beam.div_ceil(2),
        };
        let nodes = self.frontier.entry(key).or_default();
        let columns = |heap: &Heap| {
            heap.loose
                .iter()
                .map(|spare| spare.column)
                .collect::<Vec<_>>()
        };
        let twin = |other: &SearchState| {
            (other.area, other.heap.word.len()) == (area, heap.word.len())
                && columns(&other.heap) == columns(&heap)
        };
        match nodes.iter().position(twin) {
            Some(index) if nodes[index].score <= score => return,
            Some(index) => drop(nodes.remove(index)),
            None => {}
        }
        let node = SearchState {
            heap,
            area,
            slowest,
            closing,
            score,
        };
        nodes.insert(nodes.partition_point(|other| other.score <= score), node);
        nodes.truncate(beam);
    }

    fn expand(&mut self, node: &SearchState) {
        if self
            .finalists
            .first()
            .is_some_and(|best| best.0 < node.area)
        {
            return;
        }
        let (width, inputs) = (self.modulus.width, node.heap.plan.model.table_inputs);
        let excess = node.heap.size().saturating_sub(width);
        let late = excess <= ENDGAME_TABLES * inputs;
        if !node.closing {
            self.wind(node);
            if self.aim.moves.folds {
                self.fold(node);
            }
            if self.aim.moves.tables || late || self.frontier.is_empty() {
                self.tabulate(node, late);
            }
        }
        for cut in self.cuts(&node.heap).into_iter().filter(|_| late) {
            let mut node = node.clone();
            let nudged = node.heap.nudged().filter(|_| excess <= inputs);
            node.heap.cut(cut);
            self.finish(&node);
            self.absorb(&node);
            if let Some(heap) = nudged {
                node.heap = heap;
                node.heap.cut(cut);
                self.finish(&node);
            }
        }
        if self.frontier.is_empty() && self.finalists.is_empty() {
            self.finish_by_division(node);
        }
    }

    fn finish(&mut self, node: &SearchState) {
        let race = (self.aim.goal == Goal::Speed).then_some(FinalCorrection::Race);
        let choose = (self.aim.pace.expected_latency() > 1).then_some(FinalCorrection::Choose);
        for ending in [
            FinalCorrection::Subtract,
            FinalCorrection::AddBack,
            FinalCorrection::Wrap,
        ]
        .into_iter()
        .chain(race)
        .chain(choose)
        {
            for carry in [false, true] {
                if let Some((plan, residue)) = node.heap.finish(self.modulus, ending, carry) {
                    self.admit(node, plan, residue);
                }
            }
        }
    }

    /// Ends a heap that no move can shrink, which always works: every bit by table, then long division.
    fn finish_by_division(&mut self, node: &SearchState) {
        let (plan, residue) = node.heap.clone().divide_out(self.modulus);
        self.admit(node, plan, residue);
    }

    fn admit(&mut self, node: &SearchState, plan: Plan, residue: Vec<PlanBit>) {
        let time = plan.time(residue.iter().copied());
        let score = self.measure(node, &plan, &residue, time).2;
        if let Err(place) = self.finalists.binary_search_by_key(&score, |other| other.0) {
            self.finalists.insert(place, (score, plan, residue));
            self.finalists.truncate(FINALISTS);
        }
    }
}
