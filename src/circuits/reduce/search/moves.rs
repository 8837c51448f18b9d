//! The variants of each move that a search tries.

use super::{HeapSearch, SearchState};
use crate::circuits::datapath::Goal;
use crate::circuits::datapath::adders::{SumOrder, Summing};
use crate::circuits::datapath::cost::CELL;
use crate::circuits::datapath::plan::Purpose;
use crate::circuits::datapath::term::Loose;
use crate::circuits::reduce::heap::Heap;
use crate::circuits::reduce::ring::{Compressor, Ring};

impl HeapSearch<'_> {
    /// The lengths of word that the last tables may be added to.
    pub(super) fn cuts(&self, heap: &Heap) -> Vec<usize> {
        let (width, inputs) = (self.modulus.width, heap.plan.model.table_inputs);
        let whole = (width < inputs || heap.size() <= inputs + 1).then_some(0);
        let cuts = whole
            .into_iter()
            .chain(width.saturating_sub(2).max(1)..=width + 2);
        let mut cuts: Vec<usize> = cuts.map(|cut| cut.min(heap.word.len())).collect();
        cuts.dedup();
        cuts
    }

    fn orders(&self) -> &'static [SumOrder] {
        match self.aim.goal {
            Goal::Area => &[SumOrder::Smallest],
            Goal::Speed => &[SumOrder::Earliest, SumOrder::CarrySave],
        }
    }

    pub(super) fn wind(&mut self, node: &SearchState) {
        let Some((period, negative)) = self.relations.period.filter(|_| self.aim.moves.rings)
        else {
            return;
        };
        let mut compressors = Vec::new();
        let starts = if self.hurried() { 1 } else { period.min(3) };
        for start in 0..starts {
            let longest = usize::MAX;
            compressors.push(Compressor::Adders { longest, start });
        }
        if self.aim.goal == Goal::Speed {
            compressors.push(Compressor::Counters);
            compressors.extend([4, 8, 16].map(|longest| Compressor::Adders { longest, start: 0 }));
        }
        let doubled = negative.then_some((2 * period, false));
        for (period, negative) in doubled.into_iter().chain([(period, negative)]) {
            for &compressor in compressors.iter().filter(|_| period < node.heap.size()) {
                let (modulus, ring) = (self.modulus, Ring { period, negative });
                self.try_move(node, false, |heap| heap.wind(modulus, ring, compressor));
            }
        }
    }

    pub(super) fn fold(&mut self, node: &SearchState) {
        let width = node.heap.word.len();
        let count = if self.hurried() { 1 } else { 1 + self.beam };
        for relation in self.relations.best(width, count) {
            let cut = relation.cut(width);
            let mut cuts = vec![cut];
            let mut reaches = vec![usize::MAX];
            if relation.digits.len() <= 8 {
                reaches.extend([0, 3]);
                // One more bit lets the carry stay below the cut; a deep cut folds twice, but sooner.
                cuts.extend(
                    [cut + 1, relation.degree]
                        .iter()
                        .filter(|&&other| other != cut),
                );
            }
            let mut orders = self.orders().to_vec();
            let subtracts = relation.digits.iter().any(|digit| digit.value < 0);
            if subtracts && relation.digits.len() > 1 && self.aim.goal == Goal::Area {
                orders.push(SumOrder::Upright);
            }
            for cut in cuts.into_iter().filter(|cut| cut + 1 < width) {
                for &reach in &reaches {
                    for &order in &orders {
                        self.try_move(node, false, |heap| heap.fold(relation, cut, order, reach));
                    }
                }
            }
        }
    }

    pub(super) fn tabulate(&mut self, node: &SearchState, late: bool) {
        let (modulus, model) = (self.modulus, node.heap.plan.model);
        let (width, size) = (modulus.width, node.heap.size());
        let tables = (size.saturating_sub(width) / model.table_inputs * width) as u64 * 2 * CELL;
        let allowance = if self.aim.goal == Goal::Area { 2 } else { 6 };
        let hopeless = tables > allowance * self.relations.remaining(size);
        if hopeless && !late && !self.frontier.is_empty() {
            return;
        }
        if width < model.table_inputs {
            self.try_move(node, true, |heap| heap.table_tree(modulus));
        }
        let mut sizes = vec![model.table_inputs, model.merged_inputs()];
        sizes.retain(|&inputs| inputs > 0);
        for inputs in sizes {
            for cut in (width - 1..=width + 1).take(if late || !self.hurried() { 3 } else { 1 }) {
                let loose = node.heap.word.len().saturating_sub(cut) + node.heap.loose.len();
                // A few bits may wait for the next round instead of filling a table badly.
                let mut spares = vec![0, loose % inputs];
                spares.dedup();
                for (&order, spared) in self
                    .orders()
                    .iter()
                    .flat_map(|order| spares.iter().map(move |&s| (order, s)))
                {
                    self.try_move(node, false, |heap| {
                        heap.cut(cut);
                        heap.tabulate(modulus, inputs, spared.min(heap.loose.len()), order);
                    });
                }
            }
        }
    }

    /// Adds one table of loose bits to the word, trying the groups that look cheapest.
    pub(super) fn absorb(&mut self, node: &SearchState) {
        let (modulus, heap) = (self.modulus, &node.heap);
        let model = heap.plan.model;
        let how = Summing::whole(SumOrder::Smallest, Purpose::new("sum", "Adds a part"));
        let many = self.beam > 1 && !self.hurried() && modulus.width <= 64;
        let sizes = model.table_inputs - 1..=model.table_inputs;
        let mut sizes: Vec<usize> = sizes.map(|size| size.min(heap.loose.len())).collect();
        sizes.dedup();
        for size in sizes.into_iter().filter(|&size| size > 0) {
            let describe = |picks: &[usize]| {
                let group: Vec<Loose> = picks.iter().map(|&pick| heap.loose[pick]).collect();
                heap.plan.describe(&group, 0)
            };
            let mut groups = groups(heap.loose.len(), size, if many { 40 } else { 2 });
            modulus.spend(groups.len() * 24);
            groups.sort_by_cached_key(|picks| {
                let (columns, care) = describe(picks);
                modulus.layout(&columns, care, false).cost
            });
            for picks in groups.iter().take(if many { 4 } else { 2 }) {
                let (columns, care) = describe(picks);
                let layout = modulus.layout(&columns, care, true);
                self.try_move(node, true, |heap| {
                    let term = heap.look_up(modulus, picks, &layout);
                    heap.add(vec![term], &how);
                });
            }
        }
    }
}

/// Up to about `most` ways to pick `size` of `count` bits, each in rising order: every run of
/// neighbours from the top down, then mixtures of the highest and the lowest bits.
fn groups(count: usize, size: usize, most: usize) -> Vec<Vec<usize>> {
    let mut groups: Vec<Vec<usize>> = Vec::new();
    let runs = (0..=count - size).rev().take(most);
    groups.extend(runs.map(|low| (low..low + size).collect()));
    let ends = |rank: usize| {
        if rank.is_multiple_of(2) {
            count - 1 - rank / 2
        } else {
            rank / 2
        }
    };
    let masks = (0u32..1 << count.min(10)).filter(|mask| mask.count_ones() as usize == size);
    for mask in masks.take(most - groups.len()) {
        let mut picks: Vec<usize> = (0..10)
            .filter(|rank| mask >> rank & 1 == 1)
            .map(ends)
            .collect();
        picks.sort_unstable();
        if picks[size - 1] - picks[0] >= size {
            groups.push(picks);
        }
    }
    groups
}
