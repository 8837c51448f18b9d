//! Adds terms up, keeping every carry chain as short and as full as it can be.

use super::bit::{PlanBit, constant_bits};
use super::operation::Operation;
use super::plan::{Bounds, Plan, Purpose};
use super::term::{Addend, Loose};
use crate::base::bits::{ones, width_of};
use num_bigint::BigUint;
use std::collections::BTreeMap;

/// Which terms of a sum are added first.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum SumOrder {
    /// The smallest, which wastes the fewest columns.
    Smallest,
    /// Those that need no inverters, smallest first. Their sum comes from LUTs, which give its
    /// complement for nothing, so that the others can then be subtracted as they are.
    Upright,
    /// The earliest, which gives the shallowest tree.
    Earliest,
    /// The earliest, three at a time and without carry chains until two are left.
    CarrySave,
}

/// How to add.
#[derive(Debug, Clone)]
pub(crate) struct Summing {
    pub order: SumOrder,
    /// A chain crosses at most this many columns with nothing to add; then its carry is left loose.
    pub reach: usize,
    /// Columns from here up are dropped.
    pub limit: usize,
    pub purpose: Purpose,
}

impl Summing {
    /// Adds exactly, and leaves no carry loose.
    pub fn whole(order: SumOrder, purpose: Purpose) -> Self {
        Self {
            order,
            reach: usize::MAX,
            limit: usize::MAX,
            purpose,
        }
    }
}

impl Plan {
    /// The sum of operands of one length. With `wraps` its carry is dropped.
    pub fn adder(
        &mut self,
        operands: [Vec<PlanBit>; 2],
        mut carry: PlanBit,
        wraps: bool,
        purpose: &Purpose,
    ) -> Vec<PlanBit> {
        let length = operands[0].len();
        if length <= self.longest_adder {
            return self.chain(operands, carry, wraps, purpose);
        }
        let piece = length.div_ceil(length.div_ceil(self.longest_adder));
        let mut sum = Vec::with_capacity(length + 1);
        for low in (0..length).step_by(piece) {
            let top = length.min(low + piece);
            let pieces = operands.each_ref().map(|bits| bits[low..top].to_vec());
            sum.extend(self.chain(pieces, carry, wraps && top == length, purpose));
            if top < length {
                carry = sum.drain(top..).next().unwrap_or(PlanBit::ZERO);
            }
        }
        sum
    }

    fn chain(
        &mut self,
        [mut left, mut right]: [Vec<PlanBit>; 2],
        carry: PlanBit,
        wraps: bool,
        purpose: &Purpose,
    ) -> Vec<PlanBit> {
        // Only the left operand's table can share the column's LUT.
        let merging = |bits: &[PlanBit]| bits.iter().filter(|&&bit| self.merges(bit)).count();
        if merging(&right) > merging(&left) {
            std::mem::swap(&mut left, &mut right);
        }
        let parts = [&left[..], &right, &[carry]].map(|bits| self.range(bits));
        let mut range = Bounds {
            min: parts.iter().map(|part| &part.min).sum(),
            max: parts.iter().map(|part| &part.max).sum(),
        };
        let wraps = wraps && width_of(&range.max) > left.len();
        if wraps {
            range = Bounds::up_to(ones(left.len()));
        }
        let width = width_of(&range.max).max(left.len());
        let bits = left.iter().chain(&right).chain([&carry]);
        let leaning: i64 = bits.map(|&bit| self.prefers_complement(bit)).sum();
        let inverters = |dual| self.chain_inverters([&left, &right], carry, dual);
        let dual = match self.model.inverts_late {
            true => inverters(true) < inverters(false),
            false => leaning > 0,
        };
        let operation = Operation::Add {
            left,
            right,
            carry,
            dual,
            wraps,
        };
        self.push(operation, purpose, width, range)
    }

    /// Adds two terms, and any loose bits that fit in a gap or as a carry in.
    pub fn add(&mut self, a: &Addend, b: &Addend, loose: &mut Vec<Loose>, how: &Summing) -> Addend {
        if a.bits.is_empty() || b.bits.is_empty() {
            return if a.bits.is_empty() { b } else { a }.clone();
        }
        let (low, top) = (a.shift.min(b.shift), a.top().max(b.top()));
        let (mut left, mut right) = (a.spread(low, top), b.spread(low, top));
        let mut sum: Vec<PlanBit> = Vec::with_capacity(left.len() + 1);
        while sum.len() < left.len() {
            let start = sum.len();
            let both =
                |column: &usize| left[*column] != PlanBit::ZERO && right[*column] != PlanBit::ZERO;
            if !both(&start) {
                let is_left = left[start] != PlanBit::ZERO;
                sum.push(if is_left { left[start] } else { right[start] });
                continue;
            }
            let mut end = start + 1;
            for column in (start + 1..left.len()).filter(both) {
                if column - end > how.reach {
                    break;
                }
                end = column + 1;
            }
            if left.len() - end <= how.reach {
                end = left.len();
            }
            let mut carry = PlanBit::ZERO;
            loose.retain(|spare| {
                if !(low + start..low + end).contains(&spare.column) {
                    return true;
                }
                let column = spare.column - low;
                let slots = [&mut left[column], &mut right[column]].into_iter();
                let mut slots = slots.chain((column == start).then_some(&mut carry));
                let slot = slots.find(|slot| **slot == PlanBit::ZERO);
                slot.map(|slot| *slot = spare.bit).is_none()
            });
            let operands = [&left, &right].map(|bits| bits[start..end].to_vec());
            sum.extend(self.adder(operands, carry, low + end >= how.limit, &how.purpose));
            if sum.len() > end && end < left.len() && [left[end], right[end]] != [PlanBit::ZERO; 2]
            {
                let column = low + end;
                loose.extend(sum.pop().map(|bit| Loose { column, bit }));
            }
        }
        Addend::at(low, sum)
    }

    /// Three terms as two.
    fn carry_save(&mut self, terms: [Addend; 3], how: &Summing) -> [Addend; 2] {
        let low = terms.iter().map(|term| term.shift).min().unwrap_or(0);
        let top = terms.iter().map(Addend::top).max().unwrap_or(0);
        let spread = terms.map(|term| term.spread(low, top));
        let present = |column: usize| {
            let bits = spread.iter().map(move |row| row[column]);
            bits.filter(|&bit| bit != PlanBit::ZERO)
        };
        let mut results = [0, 1].map(|nth| {
            let bits =
                (0..top - low).map(|column| present(column).nth(nth).unwrap_or(PlanBit::ZERO));
            bits.chain([PlanBit::ZERO]).collect::<Vec<PlanBit>>()
        });
        if let Some(start) = (0..top - low).find(|&column| present(column).count() == 3) {
            let crowded = (start..top - low).rfind(|&column| present(column).count() > 1);
            let end = crowded.unwrap_or(start) + 1;
            let rows = spread.each_ref().map(|row| row[start..end].to_vec());
            let width = 2 * (end - start);
            let purpose = Purpose::new("saved", how.purpose.note.clone());
            let range = Bounds::up_to(ones(width));
            let bits = self.push(Operation::CarrySave { rows }, &purpose, width, range);
            results[0][start..end].copy_from_slice(&bits[..width / 2]);
            results[1][start] = PlanBit::ZERO;
            results[1][start + 1..=end].copy_from_slice(&bits[width / 2..]);
        }
        results.map(|mut bits| {
            bits.truncate(how.limit - low);
            let used = bits.iter().rposition(|&bit| bit != PlanBit::ZERO);
            bits.truncate(used.map_or(0, |last| last + 1));
            Addend::at(low, bits)
        })
    }

    /// Adds any number of terms.
    pub fn sum(&mut self, terms: Vec<Addend>, loose: &mut Vec<Loose>, how: &Summing) -> Addend {
        let mut queue: BTreeMap<(u64, u64, usize), Addend> = BTreeMap::new();
        let mut fresh = terms;
        for serial in 0.. {
            for mut term in fresh.drain(..) {
                term.bits.truncate(how.limit.saturating_sub(term.shift));
                if !term.bits.is_empty() {
                    let (first, second) = self.rank(&term, how.order);
                    queue.insert((first, second, serial << 24 | queue.len()), term);
                }
            }
            let three = how.order == SumOrder::CarrySave && queue.len() > 2;
            let mut next = || queue.pop_first().map(|entry| entry.1);
            match (next(), next()) {
                (Some(a), Some(b)) if three => {
                    let c = next().expect("a third term");
                    fresh.extend(self.carry_save([a, b, c], how));
                }
                (Some(a), Some(b)) => fresh.push(self.add(&a, &b, loose, how)),
                (last, _) => return last.unwrap_or_default(),
            }
        }
        unreachable!("every round takes a term away")
    }

    /// `bits + constant`, as wide as it needs to be, but modulo `2^limit`.
    pub fn plus(&mut self, bits: Vec<PlanBit>, constant: &BigUint, limit: usize) -> Vec<PlanBit> {
        let purpose = Purpose::new("biased", "Adds a constant");
        let how = Summing::whole(SumOrder::Smallest, purpose);
        let terms = [bits, constant_bits(constant, constant.bits() as usize)];
        let terms = terms.map(|bits| Addend::at(0, bits)).into();
        let sum = self.sum(terms, &mut Vec::new(), &Summing { limit, ..how });
        sum.spread(0, sum.top())
    }

    fn rank(&self, term: &Addend, order: SumOrder) -> (u64, u64) {
        let leading = &term.bits[term.bits.len().saturating_sub(8)..];
        let leading = self.range(leading).max << (8 - leading.len());
        let size = (term.top() as u64) << 8 | leading.iter_u64_digits().next().unwrap_or(0);
        // Chains that follow each other ripple side by side, so the middle bit is the one to judge.
        let time = u64::from(self.signal(term.bits[term.bits.len() / 2]).time);
        match order {
            SumOrder::Smallest => (size, time),
            SumOrder::Upright => {
                let leaning = term.bits.iter().map(|&bit| self.prefers_complement(bit));
                let inverted = leaning.sum::<i64>() > term.bits.len() as i64;
                (inverted.into(), size)
            }
            _ => (time / u64::from(self.model.level), size),
        }
    }
}
