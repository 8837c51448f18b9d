//! A partly reduced number, and the moves that shrink it while keeping its residue.

use super::relations::Relation;
use super::tables::{OddModulus, TableEntries};
use crate::base::bits::power_of_two;
use crate::circuits::datapath::adders::{SumOrder, Summing};
use crate::circuits::datapath::bit::PlanBit;
use crate::circuits::datapath::digits::{Digit, rows};
use crate::circuits::datapath::operation::Operation;
use crate::circuits::datapath::plan::{Bounds, Plan, PlanStep, Purpose};
use crate::circuits::datapath::term::{Addend, Loose};
use num_bigint::BigInt;
use std::collections::VecDeque;

/// The input is congruent to `word`, plus the `loose` bits, plus `offset`.
#[derive(Debug, Clone)]
pub(crate) struct Heap {
    pub plan: Plan,
    pub word: Vec<PlanBit>,
    pub loose: Vec<Loose>,
    pub offset: BigInt,
}

fn spelled(relation: &Relation) -> String {
    let digit = |(index, digit): (usize, &Digit)| {
        let sign = [["", "-"], [" + ", " - "]][index.min(1)][usize::from(digit.value < 0)];
        match (digit.value.abs(), digit.column) {
            (size, 0) => format!("{sign}{size}"),
            (1, column) => format!("{sign}2^{column}"),
            (size, column) => format!("{sign}{size} * 2^{column}"),
        }
    };
    let value: String = match relation.digits.len() {
        ..=6 => relation
            .digits
            .iter()
            .rev()
            .enumerate()
            .map(digit)
            .collect(),
        count => format!("a sum of {count} signed digits"),
    };
    format!("2^{} = {value}", relation.degree)
}

impl Heap {
    pub fn bits(&self) -> impl Iterator<Item = PlanBit> {
        let loose = self.loose.iter().map(|spare| spare.bit);
        self.word.iter().copied().chain(loose)
    }

    /// The number of bits that are not constant.
    pub fn size(&self) -> usize {
        self.bits().filter(|bit| bit.place().is_some()).count()
    }

    /// Keeps `width` bits in the word, and sets the others loose.
    pub fn cut(&mut self, width: usize) {
        for (column, &bit) in self.word.iter().enumerate().skip(width) {
            match bit {
                PlanBit::ZERO => {}
                PlanBit::ONE => self.offset += BigInt::from(power_of_two(column)),
                _ => self.loose.push(Loose { column, bit }),
            }
        }
        self.word.truncate(width);
        self.loose.sort_unstable();
    }

    /// Moves loose bits into the word wherever there is room.
    pub fn gather(&mut self) {
        self.loose.sort_unstable();
        self.loose.retain(|spare| {
            if spare.column == self.word.len() {
                self.word.push(PlanBit::ZERO);
            }
            let slot = self.word.get_mut(spare.column);
            let slot = slot.filter(|slot| **slot == PlanBit::ZERO);
            slot.map(|slot| *slot = spare.bit).is_none()
        });
    }

    /// The same heap with a carry of 1 into its last adder, if that has none. It costs nothing, and
    /// the offset that it leaves can make the last table narrower.
    pub fn nudged(&self) -> Option<Self> {
        let mut step = PlanStep::clone(self.plan.steps[self.plan.frozen..].last()?);
        let Operation::Add {
            carry: carry @ PlanBit::ZERO,
            wraps: false,
            ..
        } = &mut step.operation
        else {
            return None;
        };
        let lowest = PlanBit::new(self.plan.steps.len() - 1, 0);
        let column = self.word.iter().position(|&bit| bit == lowest)?;
        let copies = self.bits().filter(|bit| bit.upright() == lowest).count();
        // Bits that the old bounds fixed may have been dropped, so they must stay fixed.
        let Bounds { min, max } = &step.range;
        let moves_fixed_bits = (min ^ (max + 1u8)).bits() > (min ^ max).bits();
        if copies > 1 || moves_fixed_bits {
            return None;
        }
        *carry = PlanBit::ONE;
        step.range = Bounds {
            min: min + 1u8,
            max: max + 1u8,
        };
        let mut heap = self.clone();
        *heap.plan.steps.last_mut()? = step.into();
        heap.offset -= BigInt::from(power_of_two(column));
        Some(heap)
    }

    /// Adds `terms` to the word.
    pub fn add(&mut self, mut terms: Vec<Addend>, how: &Summing) {
        terms.push(Addend::at(0, std::mem::take(&mut self.word)));
        let sum = self.plan.sum(terms, &mut self.loose, how);
        self.word = self.plan.trimmed(sum.spread(0, sum.top()));
    }

    /// Replaces the word's bits from `cut` up by lower copies, as `relation` allows.
    pub fn fold(&mut self, relation: &Relation, cut: usize, order: SumOrder, reach: usize) {
        let high = self.word.split_off(cut);
        let moved = |from: usize| {
            relation.digits.iter().map(move |digit| Digit {
                column: digit.column + from - relation.degree,
                ..*digit
            })
        };
        let digits: Vec<Digit> = moved(cut).collect();
        let terms = rows(&mut self.plan, &high, &digits, &mut self.offset);
        // A loose bit that is folded too often finds a free place in the same adders.
        let simple = digits.len() <= 2 && digits.iter().all(|digit| digit.value.abs() == 1);
        let above = self
            .loose
            .extract_if(.., |spare| simple && spare.column >= cut);
        let with_copies = |spare: Loose| {
            let copy = |Digit { column, value }| {
                let bit = spare.bit.inverted_if(value < 0);
                (Loose { column, bit }, BigInt::from(value < 0) << column)
            };
            let (copies, excess): (Vec<Loose>, Vec<BigInt>) = moved(spare.column).map(copy).unzip();
            (spare, copies, excess.into_iter().sum::<BigInt>())
        };
        let folded: Vec<_> = above.map(with_copies).collect();
        for (_, copies, excess) in &folded {
            self.loose.extend(copies);
            self.offset -= excess;
        }
        let note = format!("Folds the bits from 2^{cut} up, as {}", spelled(relation));
        let how = Summing::whole(order, Purpose::new("fold", note));
        self.add(terms, &Summing { reach, ..how });
        self.gather();
        // If neither of two copies found one, the bit is cheaper where it was.
        for (spare, copies, excess) in folded {
            let place = |copy: &Loose| self.loose.iter().position(|other| other == copy);
            if let [Some(low), Some(high)] = copies.iter().map(place).collect::<Vec<_>>()[..] {
                self.loose[low] = spare;
                self.loose.remove(high);
                self.offset += excess;
            }
        }
        self.loose.sort_unstable();
    }

    /// Takes the loose bits at `picks` out, as a term from a table.
    pub fn look_up(
        &mut self,
        modulus: &OddModulus,
        picks: &[usize],
        layout: &TableEntries,
    ) -> Addend {
        let group: Vec<Loose> = picks.iter().map(|&pick| self.loose[pick]).collect();
        for &pick in picks.iter().rev() {
            self.loose.remove(pick);
        }
        self.plan
            .table(modulus, (&group, 0), layout, &mut self.offset)
    }

    /// Replaces the loose bits by tables of `inputs` bits each, but for the lowest `spared`, and
    /// adds the tables to the word.
    pub fn tabulate(
        &mut self,
        modulus: &OddModulus,
        inputs: usize,
        spared: usize,
        order: SumOrder,
    ) {
        let taken = self.loose.split_off(spared);
        let thorough = taken.len() <= 64;
        let table = |group: &[Loose]| {
            let (columns, care) = self.plan.describe(group, 0);
            let layout = modulus.layout(&columns, care, thorough);
            self.plan
                .table(modulus, (group, 0), &layout, &mut self.offset)
        };
        let terms = taken.rchunks(inputs).map(table).collect();
        self.add(
            terms,
            &Summing::whole(order, Purpose::new("sum", "Adds up parts")),
        );
        self.gather();
    }

    /// Feeds the bits through a tree of tables until one table can take the rest. The residue must
    /// have fewer bits than a table has inputs.
    pub fn table_tree(&mut self, modulus: &OddModulus) {
        self.cut(0);
        let inputs = self.plan.model.table_inputs;
        let mut queue = std::mem::take(&mut self.loose);
        queue.sort_by_key(|spare| self.plan.signal(spare.bit).time);
        let mut queue = VecDeque::from(queue);
        let mut unread = queue.len();
        while queue.len() > inputs {
            // One table may be short, so that the last is full. It ends the first level, which keeps
            // the others alike; Yosys maps a less regular tree to more LUTs.
            let short = modulus.width + (queue.len() - inputs - 1) % (inputs - modulus.width) + 1;
            let size = if unread < short + inputs {
                short
            } else {
                inputs
            };
            unread = unread.saturating_sub(size);
            let group: Vec<Loose> = queue.drain(..size).collect();
            let (columns, care) = self.plan.describe(&group, 0);
            let entries = modulus.residues(&columns, care, 0u8.into());
            let layout = modulus.lay_out(entries, group.len(), care, 0u8.into());
            let term = self
                .plan
                .table(modulus, (&group, 0), &layout, &mut self.offset);
            let columns = (term.shift..).zip(term.bits);
            queue.extend(columns.map(|(column, bit)| Loose { column, bit }));
        }
        self.loose = queue.into();
    }
}
