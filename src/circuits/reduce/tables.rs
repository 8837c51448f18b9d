//! Tables of the residue of a few bits, with entries chosen to be cheap.
//!
//! Any constant may be added to all entries, since a later table takes it off again. The choice
//! decides how wide the entries are, and how many of their bits are copies of one another.

use crate::base::bits::width_of;
use crate::circuits::datapath::bit::PlanBit;
use crate::circuits::datapath::cost::{CELL, CostModel};
use crate::circuits::datapath::operation::{Lookup, Operation};
use crate::circuits::datapath::plan::{Bounds, Plan, Purpose};
use crate::circuits::datapath::term::{Addend, Loose};
use crate::circuits::datapath::truth::{entry, fill, transposed};
use num_bigint::{BigInt, BigUint};
use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;
use std::cell::{Cell, RefCell};
use std::sync::Arc;

/// The constants tried on top of each rotation of the entries.
const LIFTS: u64 = 16;

/// Columns from here up stand for bits of any weight: see [`OddModulus::column_worth`].
const WEIGHTED: usize = 1 << 24;

/// The entries of a table, apart from which bits address it.
#[derive(Debug)]
pub(crate) struct TableEntries {
    /// Entries are stored without this many low zeros.
    shift: usize,
    columns: Arc<[u64]>,
    range: Bounds,
    /// An entry, shifted back, is congruent to its weighted address plus this.
    constant: BigUint,
    /// An estimate that counts the adder too.
    pub cost: u64,
}

/// The columns of an address, the addresses that occur, and whether to be thorough.
type Request = (Vec<usize>, u64, bool);

/// An odd modulus, and what has been worked out about it.
pub(crate) struct OddModulus {
    pub value: BigUint,
    /// The bits of a residue.
    pub width: usize,
    model: &'static CostModel,
    powers: RefCell<FxHashMap<usize, BigUint>>,
    weighted: RefCell<FxHashMap<BigUint, usize>>,
    layouts: RefCell<FxHashMap<Request, Arc<TableEntries>>>,
    /// Counts the effort spent, so that a search can stop at the same point on every machine.
    pub work: Cell<u64>,
}

impl OddModulus {
    pub fn new(value: BigUint, model: &'static CostModel) -> Self {
        Self {
            width: width_of(&(&value - 1u8)),
            value,
            model,
            powers: RefCell::default(),
            weighted: RefCell::default(),
            layouts: RefCell::default(),
            work: Cell::new(0),
        }
    }

    pub fn spend(&self, work: usize) {
        self.work.set(self.work.get() + work as u64);
    }

    pub fn reduced(&self, value: &BigInt) -> BigUint {
        let modulus = BigInt::from(self.value.clone());
        num_integer::Integer::mod_floor(value, &modulus)
            .into_parts()
            .1
    }

    /// What a bit in `column` is worth.
    pub fn weight(&self, column: usize) -> BigUint {
        let mut powers = self.powers.borrow_mut();
        let power = || crate::base::bits::power_of_two(column) % &self.value;
        powers.entry(column).or_insert_with(power).clone()
    }

    /// A column whose bits are worth `weight`. No adder reaches it, so only a table can take them.
    pub fn column_worth(&self, weight: &BigUint) -> usize {
        let mut weighted = self.weighted.borrow_mut();
        let next = WEIGHTED + weighted.len();
        let column = *weighted.entry(weight.clone()).or_insert(next);
        self.powers.borrow_mut().insert(column, weight.clone());
        column
    }

    /// Each address in `care`, with the residue of `constant` plus its set bits' weights.
    pub fn residues(
        &self,
        columns: &[usize],
        care: u64,
        constant: BigUint,
    ) -> Vec<(usize, BigUint)> {
        let mut all = vec![constant];
        for &column in columns {
            let weight = self.weight(column);
            for index in 0..all.len() {
                let sum = &all[index] + &weight;
                all.push(if sum < self.value {
                    sum
                } else {
                    sum - &self.value
                });
            }
        }
        self.spend(all.len() * (4 + self.width / 8));
        let entries = all.into_iter().enumerate();
        entries.filter(|entry| care >> entry.0 & 1 == 1).collect()
    }

    /// The cheapest entries for bits in `columns`. Unless `thorough`, just the narrowest.
    pub fn layout(&self, columns: &[usize], care: u64, thorough: bool) -> Arc<TableEntries> {
        let key = (columns.to_vec(), care, thorough);
        if let Some(known) = self.layouts.borrow().get(&key) {
            return known.clone();
        }
        let mut entries = self.residues(columns, care, BigUint::ZERO);
        let (origin, lift) = match self.value.to_u64() {
            Some(modulus) if thorough && modulus < 1 << 62 => {
                let (origin, lift) = self.cheapest(&entries, modulus, columns.len(), care);
                (origin.into(), lift)
            }
            _ => (self.after_widest_gap(&entries), 0),
        };
        for (_, entry) in &mut entries {
            if *entry < origin {
                *entry += &self.value;
            }
            *entry -= &origin;
            *entry += lift;
        }
        let constant = (&self.value - origin + lift) % &self.value;
        let layout = Arc::new(self.lay_out(entries, columns.len(), care, constant));
        self.layouts.borrow_mut().insert(key, layout.clone());
        layout
    }

    /// The residue to count from so that the entries span the least.
    fn after_widest_gap(&self, entries: &[(usize, BigUint)]) -> BigUint {
        let mut values: Vec<&BigUint> = entries.iter().map(|entry| &entry.1).collect();
        values.sort();
        let around = (
            &self.value + values[0] - values[values.len() - 1],
            values[0],
        );
        let gaps = values.windows(2).map(|pair| (pair[1] - pair[0], pair[1]));
        gaps.fold(around, Ord::max).1.clone()
    }

    /// The residue to count from, and a constant to add, that give the lowest cost.
    fn cheapest(
        &self,
        entries: &[(usize, BigUint)],
        modulus: u64,
        inputs: usize,
        care: u64,
    ) -> (u64, u64) {
        let small = |entry: &(usize, BigUint)| (entry.1.to_u64().unwrap_or(0), entry.0);
        let mut entries: Vec<(u64, usize)> = entries.iter().map(small).collect();
        entries.sort_unstable();
        let from = |origin: u64, value: u64| (value + modulus - origin) % modulus;
        let before = entries.iter().cycle().skip(entries.len() - 1);
        let spans = entries.iter().zip(before);
        let mut origins: Vec<(u64, u64)> = spans.map(|(a, b)| (from(a.0, b.0), a.0)).collect();
        origins.sort_unstable();
        origins.truncate(if inputs > 4 { 2 } else { 6 });
        let mut best = (u64::MAX, 0, 0);
        for (span, origin) in origins {
            let values = entries.iter().map(|&(value, at)| (from(origin, value), at));
            let values: Vec<(u64, usize)> = values.collect();
            for lift in 0..LIFTS.min(modulus) {
                let mut columns = [0; 64];
                let columns = &mut columns[..(span + lift).max(1).ilog2() as usize + 1];
                for (index, column) in columns.iter_mut().enumerate() {
                    let bit = |&(value, at): &(u64, usize)| ((value + lift) >> index & 1) << at;
                    *column = values.iter().map(bit).sum();
                }
                self.spend(columns.len() * values.len() / 32 + 1);
                fill(columns, care, inputs);
                let fraction = (u128::from(span + lift) * 256 / u128::from(modulus)) as u64;
                best = best.min((self.cost(columns, inputs, fraction), origin, lift));
            }
        }
        (best.1, best.2)
    }

    /// `fraction` is the largest entry in 256ths of the modulus: large sums need more steps later.
    fn cost(&self, columns: &[u64], inputs: usize, fraction: u64) -> u64 {
        let added = columns.iter().skip_while(|&&column| column == 0).count() as u64;
        let table = self.model.table_area(columns, inputs);
        let merges = inputs <= self.model.merged_inputs();
        added * CELL + fraction / 2 + if merges { table / 8 } else { table }
    }

    /// A layout for entries that are congruent to their weighted address plus `constant`.
    pub fn lay_out(
        &self,
        entries: Vec<(usize, BigUint)>,
        inputs: usize,
        care: u64,
        constant: BigUint,
    ) -> TableEntries {
        let values = || entries.iter().map(|entry| &entry.1);
        let (min, max) = (values().min(), values().max());
        let (min, max) = min.zip(max).expect("some address is reachable");
        let shift = values().filter_map(BigUint::trailing_zeros).min();
        let shift = shift.unwrap_or(0) as usize;
        let mut columns = transposed(&entries, width_of(max)).split_off(shift);
        fill(&mut columns, care, inputs);
        let fraction = ((max << 8u8) / &self.value).to_u64().unwrap_or(0);
        TableEntries {
            shift,
            cost: self.cost(&columns, inputs, fraction),
            columns: columns.into(),
            range: Bounds {
                min: min >> shift,
                max: max >> shift,
            },
            constant,
        }
    }

    /// `value / 2^shift`, which exists because the modulus is odd.
    fn halved(&self, value: BigUint, shift: usize) -> BigUint {
        let halve = |value: BigUint, _| match value.bit(0) {
            true => (value + &self.value) >> 1u8,
            false => value >> 1u8,
        };
        (0..shift).fold(value, halve)
    }

    /// The table of `layout` on the bits of `group`, whose columns count from `base`.
    pub fn lookup(&self, group: &[Loose], base: usize, layout: &TableEntries) -> Lookup {
        let weight = |spare: &Loose| self.halved(self.weight(spare.column - base), layout.shift);
        Lookup {
            address: group.iter().map(|spare| spare.bit).collect(),
            columns: layout.columns.clone(),
            weights: group.iter().map(weight).collect(),
            constant: self.halved(layout.constant.clone(), layout.shift),
        }
    }
}

impl TableEntries {
    /// The same entries with their low zeros.
    pub fn unshifted(self) -> Self {
        let zeros = std::iter::repeat_n(0, self.shift);
        Self {
            shift: 0,
            columns: zeros.chain(self.columns.iter().copied()).collect(),
            range: Bounds {
                min: self.range.min << self.shift,
                max: self.range.max << self.shift,
            },
            ..self
        }
    }
}

impl Plan {
    /// The columns of `group` counted from `base`, and the addresses that it can form.
    pub fn describe(&self, group: &[Loose], base: usize) -> (Vec<usize>, u64) {
        let address: Vec<PlanBit> = group.iter().map(|spare| spare.bit).collect();
        let columns = group.iter().map(|spare| spare.column - base).collect();
        (columns, self.reachable(&address))
    }

    /// A term that stands for `group`, once what it adds to `offset` is counted.
    pub fn table(
        &mut self,
        modulus: &OddModulus,
        (group, base): (&[Loose], usize),
        layout: &TableEntries,
        offset: &mut BigInt,
    ) -> Addend {
        *offset -= BigInt::from(&layout.constant << base);
        let shift = base + layout.shift;
        if group.is_empty() {
            let value = entry(&layout.columns, 0);
            let bits = crate::circuits::datapath::bit::constant_bits(&value, layout.columns.len());
            return Addend::at(shift, self.trimmed(bits));
        }
        let operation = Operation::Table {
            lookup: modulus.lookup(group, base, layout),
            modulus: modulus.value.clone(),
        };
        let columns: Vec<String> = group.iter().rev().map(|b| b.column.to_string()).collect();
        let (columns, scale) = (
            columns.join(", 2^"),
            match shift {
                0 => String::new(),
                _ => format!(", in units of 2^{shift}"),
            },
        );
        let note = match group.iter().any(|spare| spare.column >= WEIGHTED) {
            true => format!("The residue of some bits times a constant{scale}"),
            false => format!("The residue of bits worth 2^{columns}{scale}"),
        };
        let purpose = Purpose::new("part", note);
        let bits = self.push(
            operation,
            &purpose,
            layout.columns.len(),
            layout.range.clone(),
        );
        Addend::at(shift, bits)
    }
}
