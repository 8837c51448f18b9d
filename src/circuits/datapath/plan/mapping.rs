//! How a plan's bits map to cells: which wire carries each, when it is ready, and the area of each
//! step, with the inverters that no LUT can absorb.

use super::Plan;
use crate::circuits::datapath::bit::PlanBit;
use crate::circuits::datapath::cost::CELL;
use crate::circuits::datapath::operation::{Multiplier, Operation};
use crate::circuits::datapath::truth::{support, variable};
use rustc_hash::{FxHashMap, FxHashSet};

/// How one bit of a step is made.
#[derive(Debug, Clone, Copy)]
pub(crate) struct MappedBit {
    /// The same value in terms of a wire that exists: one that is not inverted is that wire.
    source: PlanBit,
    pub time: u32,
    /// It comes from a pin or a carry chain, so no LUT can absorb its complement.
    fixed: bool,
    /// It can share the LUT of an adder column.
    merges: bool,
}

impl MappedBit {
    /// The wire that carries it or its complement; `None` for a constant.
    pub fn wire(self) -> Option<(usize, usize)> {
        self.source.place()
    }
}

impl Plan {
    pub fn signal(&self, bit: PlanBit) -> MappedBit {
        let Some((step, index)) = bit.place() else {
            return MappedBit {
                source: bit,
                time: 0,
                fixed: false,
                merges: false,
            };
        };
        let signal = self.steps[step].signals[index];
        let source = signal.source.inverted_if(bit.inverted);
        MappedBit { source, ..signal }
    }

    /// When the last of `bits` is ready.
    pub fn time(&self, bits: impl IntoIterator<Item = PlanBit>) -> u32 {
        let times = bits.into_iter().map(|bit| self.signal(bit).time);
        times.max().unwrap_or(0)
    }

    /// Whether an adder column can take this bit's table into its own LUT.
    pub fn merges(&self, bit: PlanBit) -> bool {
        self.signal(bit).merges
    }

    /// How much a carry chain would rather read the complement of `bit`.
    pub fn prefers_complement(&self, bit: PlanBit) -> i64 {
        let MappedBit { source, fixed, .. } = self.signal(bit);
        let strength = source.place().map_or(0, |_| if fixed { 8 } else { 1 });
        if source.inverted { strength } else { -strength }
    }

    /// Whether `bit` is the complement of a wire that no LUT makes.
    pub fn needs_inverter(&self, bit: PlanBit) -> bool {
        let signal = self.signal(bit);
        signal.fixed && signal.source.inverted
    }

    /// The inverters of an adder whose chain reads one operand of each column directly, and their
    /// exclusive or through a LUT, which a column with a constant has only if it must invert.
    pub fn chain_inverters(
        &self,
        [left, right]: [&[PlanBit]; 2],
        carry: PlanBit,
        dual: bool,
    ) -> u64 {
        let constant = |bit: PlanBit| {
            self.signal(bit)
                .wire()
                .is_none()
                .then(|| self.signal(bit).source.inverted)
        };
        let indirect =
            |bit: PlanBit| self.merges(bit) || self.needs_inverter(bit.inverted_if(dual));
        let column = |&(&a, &b): &(&PlanBit, &PlanBit)| match (constant(a), constant(b)) {
            (Some(set), _) => self.needs_inverter(b.inverted_if(set)),
            (_, Some(set)) => self.needs_inverter(a.inverted_if(set)),
            _ => indirect(a) && indirect(b),
        };
        left.iter().zip(right).filter(column).count() as u64
            + u64::from(self.needs_inverter(carry.inverted_if(dual)))
    }

    /// An adder's operands as they are built. The chain reads the right one directly, so when
    /// inverting late that gets the easier bit of each column.
    pub fn sorted_columns(&self, operands: [&[PlanBit]; 2], dual: bool) -> [Vec<PlanBit>; 2] {
        let difficulty = |bit: PlanBit| {
            (
                self.merges(bit),
                self.needs_inverter(bit.inverted_if(dual)),
                bit.place().is_some(),
            )
        };
        let [mut left, mut right] = operands.map(<[PlanBit]>::to_vec);
        for (a, b) in left.iter_mut().zip(&mut right) {
            if self.model.inverts_late && difficulty(*a) < difficulty(*b) {
                std::mem::swap(a, b);
            }
        }
        [left, right]
    }

    /// Whether registers hold the complement of a step's bits for a reader that wants it `inverted`.
    pub fn registered_inverted(&self, step: usize, inverted: bool) -> bool {
        let step = &self.steps[step];
        match step.operation {
            // Yosys moves a register into a DSP only if it holds the result as it is.
            _ if step.operation.in_dsp() => false,
            Operation::Table { .. } | Operation::Divide { .. } => inverted,
            _ if self.model.inverts_late && step.signals[0].fixed => {
                step.signals[0].source.inverted
            }
            _ => inverted,
        }
    }

    /// The signals and the area of a step that is about to be added.
    pub(crate) fn realize(&self, operation: &Operation, width: usize) -> (Vec<MappedBit>, u64) {
        let model = self.model;
        let whole = match operation {
            Operation::Divide { columns, .. } => columns.len(),
            Operation::Subtract { digit: true, .. } => width + 1,
            _ => width,
        };
        let times = model.times(operation, whole, |bit| self.signal(bit).time);
        let own = |(index, time)| MappedBit {
            source: PlanBit::new(self.steps.len(), index),
            time,
            fixed: matches!(
                operation,
                Operation::Operand { .. }
                    | Operation::Product { .. }
                    | Operation::Accumulate { .. }
            ),
            merges: false,
        };
        let mut signals: Vec<MappedBit> = times.into_iter().enumerate().map(own).collect();
        let varies = |bit: PlanBit| self.signal(bit).source.place().is_some();
        let into_dsp = |bits: &[PlanBit]| {
            bits.iter().filter(|&&bit| self.needs_inverter(bit)).count() as u64 * model.inverter
        };
        let area = match operation {
            Operation::Operand { signed, .. } => {
                signals[width - 1].source.inverted = *signed;
                0
            }
            Operation::Product { left, right, by } => match by {
                Multiplier::Operator => 2 * CELL * (left.len() * right.len()) as u64,
                Multiplier::Dsp => into_dsp(left) + into_dsp(right),
                Multiplier::Gates => {
                    let merges = model.merged_inputs() > 0;
                    signals
                        .iter_mut()
                        .for_each(|s| (s.fixed, s.merges) = (false, merges));
                    model.table_column(2) * width as u64
                }
            },
            Operation::Accumulate { addend, .. } => into_dsp(addend),
            Operation::High { value, low } => {
                signals = value[low.len()..]
                    .iter()
                    .map(|&bit| self.signal(bit))
                    .collect();
                0
            }
            Operation::Remainder { difference, .. } => {
                signals = difference.iter().map(|&bit| self.signal(bit)).collect();
                0
            }
            Operation::Digits { .. } => model.table_column(model.table_inputs) * width as u64,
            Operation::Add {
                left,
                right,
                carry,
                dual,
                ..
            } => {
                signals.iter_mut().for_each(|s| s.source.inverted = *dual);
                let first_fixed = if model.inverts_late { 0 } else { left.len() };
                signals[first_fixed..]
                    .iter_mut()
                    .for_each(|s| s.fixed = true);
                let column = |(&a, &b): (&PlanBit, &PlanBit)| match varies(a) && varies(b) {
                    _ if self.merges(a) => 0,
                    true => model.full_column,
                    false => model.half_column,
                };
                let ends = (width - left.len()) as u64 + u64::from(varies(*carry));
                let inverters = match model.inverts_late {
                    true => self.chain_inverters([left, right], *carry, *dual),
                    false => 0,
                };
                left.iter().zip(right).map(column).sum::<u64>()
                    + ends * model.chain_end
                    + inverters * model.inverter
            }
            Operation::CarrySave { rows } => model.carry_save_column * rows[0].len() as u64,
            Operation::Table { lookup, .. } => {
                self.share(&lookup.address, &lookup.columns, &mut signals)
            }
            Operation::Divide { value, columns, .. } => self.share(value, columns, &mut signals),
            Operation::Subtract { value, modulus, .. } if model.inverts_late => {
                let inverts = |&(column, &bit): &(u64, &PlanBit)| {
                    varies(bit) && self.needs_inverter(bit.inverted_if(!modulus.bit(column)))
                };
                let inverters = (0..).zip(value).filter(inverts).count() as u64;
                (model.table_column(3) + model.half_column) * width as u64
                    + inverters * model.inverter
            }
            Operation::Subtract { value, .. } => {
                let above = (value.len() - width) as u64 * model.chain_end;
                model.subtract_column * width as u64 + model.chain_end + above
            }
            Operation::Choose { .. } => model.table_column(3) * width as u64,
            Operation::AddBack { value, modulus } => {
                let set = modulus.count_ones();
                let inverts = |&(column, &bit): &(u64, &PlanBit)| {
                    !modulus.bit(column) && self.needs_inverter(bit)
                };
                let inverters = (0..).zip(&value[..width]).filter(inverts).count() as u64
                    * u64::from(model.inverts_late);
                signals
                    .iter_mut()
                    .for_each(|s| s.fixed = model.inverts_late);
                set * model.full_column
                    + (width as u64 - set) * model.half_column
                    + inverters * model.inverter
            }
            Operation::Wrap { high, low, .. } => {
                let all_ones = high.len().div_ceil(model.table_inputs - 1) as u64;
                model.subtract_column * low.len() as u64
                    + model.half_column * high.len() as u64
                    + model.table_column(3) * all_ones
                    + model.chain_end
            }
            Operation::Race { lookup, .. } => {
                let tables = 2 * model.table_area(&lookup.columns, lookup.address.len());
                tables + 3 * model.full_column * width as u64
            }
        };
        (signals, area)
    }

    /// Points each column that is a constant, an address bit or a repeat at its source, and returns
    /// the area of the others.
    fn share(&self, address: &[PlanBit], columns: &[u64], signals: &mut [MappedBit]) -> u64 {
        let mut built: FxHashMap<u64, MappedBit> = FxHashMap::default();
        let mut area = 0;
        for (&column, signal) in columns.iter().zip(signals) {
            let used = support(column, address.len());
            let inverted = column & 1 == 1;
            *signal = match used.count_ones() {
                0 => self.signal(PlanBit::ZERO.inverted_if(inverted)),
                1 => {
                    let input = used.trailing_zeros() as usize;
                    debug_assert_eq!(column == variable(input, address.len()), !inverted);
                    self.signal(address[input].inverted_if(inverted))
                }
                inputs => {
                    let repeat = built.get(&column).copied();
                    repeat.unwrap_or_else(|| {
                        area += self.model.table_column(inputs as usize);
                        built.insert(column, *signal);
                        let merges = inputs as usize <= self.model.merged_inputs();
                        MappedBit { merges, ..*signal }
                    })
                }
            };
        }
        area
    }

    /// The area of the steps from `first` on, with the inverters that they and `outputs` need.
    pub fn area_from(&self, first: usize, outputs: &[PlanBit]) -> u64 {
        let steps = &self.steps[first..];
        if self.model.inverts_late {
            let inverters = outputs
                .iter()
                .filter(|&&bit| self.needs_inverter(bit))
                .count() as u64;
            return steps.iter().map(|step| step.area).sum::<u64>()
                + inverters * self.model.inverter;
        }
        let mut inverted: FxHashSet<PlanBit> = FxHashSet::default();
        let mut note = |bit: PlanBit| {
            let source = self.signal(bit).source;
            if source.inverted && source.place().is_some() {
                inverted.insert(source.upright());
            }
        };
        outputs.iter().copied().for_each(&mut note);
        for step in steps {
            match &step.operation {
                Operation::Table { .. }
                | Operation::Divide { .. }
                | Operation::CarrySave { .. } => {}
                Operation::Choose { .. } | Operation::Digits { .. } => {}
                Operation::High { .. } | Operation::Remainder { .. } => {}
                Operation::Product {
                    by: Multiplier::Gates,
                    ..
                } => {}
                Operation::AddBack { value, .. } => {
                    let (sign, low) = value.split_last().expect("a sign bit");
                    low.iter().copied().for_each(&mut note);
                    note(sign.inverted_if(true));
                }
                operation => operation.reads().for_each(&mut note),
            }
        }
        // A LUT absorbs its complement only if nothing needs it upright too.
        let before = inverted.len();
        inverted.retain(|&wire| !self.signal(wire).fixed);
        if !inverted.is_empty() {
            for bit in steps.iter().flat_map(|step| step.operation.reads()) {
                inverted.remove(&self.signal(bit).source);
            }
        }
        let inverters = (before - inverted.len()) as u64;
        steps.iter().map(|step| step.area).sum::<u64>() + inverters * self.model.inverter
    }
}
