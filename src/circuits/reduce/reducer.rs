//! The search as a service: the residue of any number that a plan holds.

use super::heap::Heap;
use super::relations::Relations;
use super::search::{Aim, AllowedMoves, HeapSearch};
use super::tables::OddModulus;
use crate::base::bits::width_of;
use crate::circuits::contract::twos_complement;
use crate::circuits::datapath::Goal;
use crate::circuits::datapath::adders::SumOrder;
use crate::circuits::datapath::bit::PlanBit;
use crate::circuits::datapath::cost::CostModel;
use crate::circuits::datapath::plan::Plan;
use crate::circuits::datapath::schedule::Pace;
use crate::circuits::datapath::term::{Loose, OffsetNumber};
use num_bigint::BigUint;
use num_traits::{One, Zero};
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::rc::Rc;

/// The work that a full search may do for each 1,024 bits of input, up to four times this.
pub(crate) const BUDGET: u64 = 9_000_000;

/// A bit, and what it is worth modulo an odd modulus.
pub(crate) type Weighted = (PlanBit, BigUint);

/// Reduces by one modulus, and remembers what it has worked out about it.
pub(crate) struct Reducer {
    odd: OddModulus,
    twos: usize,
    /// The bits of a residue.
    width: usize,
    relations: RefCell<FxHashMap<usize, Rc<Relations>>>,
}

impl Reducer {
    pub fn new(modulus: &BigUint, model: &'static CostModel) -> Self {
        let twos = modulus.trailing_zeros().unwrap_or(0) as usize;
        Self {
            odd: OddModulus::new(modulus >> twos, model),
            twos,
            width: width_of(&(modulus - 1u8)),
            relations: RefCell::default(),
        }
    }

    /// The work that all searches have done so far.
    pub fn work(&self) -> u64 {
        self.odd.work.get()
    }

    /// Extensions of `plan`, each with the residue of `value` plus the `weighted` bits. Only an odd
    /// modulus takes those.
    pub fn residues(
        &self,
        mut plan: Plan,
        (value, weighted): (&OffsetNumber, &[Weighted]),
        (goal, pace, budget): (Goal, Pace, u64),
    ) -> Vec<(Plan, Vec<PlanBit>)> {
        let (low, OffsetNumber { bits, offset }) = split(&mut plan, value, self.twos);
        let whole = |(plan, high): (Plan, Vec<PlanBit>)| {
            let mut bits = [&low[..], &high].concat();
            bits.resize(self.width, PlanBit::ZERO);
            (plan, bits)
        };
        let reduced = self.odd.reduced(&offset).is_zero() && plan.range(&bits).max < self.odd.value;
        if self.odd.value.is_one() || (reduced && weighted.is_empty()) {
            return vec![whole((plan, bits))];
        }
        let heap = Heap {
            plan,
            word: bits,
            loose: Vec::new(),
            offset,
        };
        let heaps = self.tabulated(heap, weighted, goal);
        let budget = budget / heaps.len() as u64;
        let search = |heap: Heap| {
            let adders = heap.loose.is_empty();
            let moves = AllowedMoves {
                rings: adders,
                folds: adders,
                tables: true,
            };
            let width =
                (heap.size().max(heap.word.len()).max(self.odd.width) + 2).next_multiple_of(8);
            let new = || Rc::new(Relations::new(&self.odd, width, heap.plan.model));
            let relations = self
                .relations
                .borrow_mut()
                .entry(width)
                .or_insert_with(new)
                .clone();
            HeapSearch::run(
                &self.odd,
                &relations,
                Aim {
                    goal,
                    pace,
                    moves,
                    budget,
                },
                heap,
            )
        };
        let mut found: Vec<_> = heaps.into_iter().map(search).map(Vec::into_iter).collect();
        // The best of each search first, so that a caller may take only a few.
        let ranks = found.iter().map(ExactSizeIterator::len).max().unwrap_or(0);
        let searches = found.len();
        let interleaved = (0..ranks * searches).filter_map(|turn| found[turn % searches].next());
        interleaved.map(whole).collect()
    }

    /// Ways to take the `weighted` bits by tables. Some leave one table's worth of them loose, so
    /// that the last table can take the pending constant too.
    fn tabulated(&self, heap: Heap, weighted: &[Weighted], goal: Goal) -> Vec<Heap> {
        if weighted.is_empty() {
            return vec![heap];
        }
        let model = heap.plan.model;
        let loose = |(bit, weight): &Weighted| Loose {
            column: self.odd.column_worth(weight),
            bit: *bit,
        };
        let rising: Vec<Loose> = weighted.iter().map(loose).collect();
        let order = if goal == Goal::Area {
            SumOrder::Smallest
        } else {
            SumOrder::Earliest
        };
        let few = rising.len() <= 4 * model.table_inputs && heap.word.len() <= self.odd.width + 1;
        let mut heaps = Vec::new();
        for inputs in [model.table_inputs, model.merged_inputs()]
            .into_iter()
            .filter(|&inputs| inputs > 0)
        {
            let ways = [(0, false), (inputs, false), (inputs, true)];
            for &(spared, falling) in &ways[..if few { 3 } else { 1 }] {
                let mut heap = Heap {
                    loose: rising.clone(),
                    ..heap.clone()
                };
                if falling {
                    heap.loose.reverse();
                }
                heap.tabulate(&self.odd, inputs, spared.min(rising.len()), order);
                heaps.push(heap);
            }
        }
        heaps
    }
}

/// The low `twos` bits of `value`, which an even modulus leaves as they are, and the rest of it.
pub(super) fn split(
    plan: &mut Plan,
    value: &OffsetNumber,
    twos: usize,
) -> (Vec<PlanBit>, OffsetNumber) {
    let constant = twos_complement(&value.offset, twos);
    let mut low = plan.plus(value.bits.clone(), &constant, usize::MAX);
    low.resize(low.len().max(twos), PlanBit::ZERO);
    let (bits, offset) = (low.split_off(twos), &value.offset >> twos);
    (low, OffsetNumber { bits, offset })
}
