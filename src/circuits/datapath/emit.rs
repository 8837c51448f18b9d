//! Builds a plan in the netlist: one named wire for each step, and the registers between stages.

use super::bit::PlanBit;
use super::operation::{Multiplier, Operation};
use super::plan::{Plan, PlanStep};
use super::schedule::StageSchedule;
use super::truth::entry;
use crate::base::bits::{abbreviated, ones, power_of_two, truncated};
use crate::netlist::{Clock, Module, ModuleBuilder, State, Table, Word};
use num_bigint::BigUint;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

/// The clock of a pipeline, the signal that lets it advance, and the one that clears it.
#[derive(Clone, Copy)]
pub(crate) struct Advance<'b> {
    pub clock: Clock,
    pub enable: Option<Word<'b>>,
    pub reset: Option<Word<'b>>,
}

impl<'b> Advance<'b> {
    pub fn register(self, name: String, next: Word<'b>) -> Word<'b> {
        self.load(next.builder().state(name, self.clock, next.width()), next)
    }

    pub fn load(self, state: State<'b>, next: Word<'b>) -> Word<'b> {
        let next = self
            .enable
            .map_or(next, |enable| enable.select(next, state.value));
        let cleared =
            |reset: Word<'b>| reset.select(next.builder().constant(next.width(), 0u8), next);
        state.load(self.reset.map_or(next, cleared))
    }
}

/// The name of a step's wire.
pub(crate) fn wire_name(plan: &Plan, step: usize) -> String {
    format!("{}_{step}", plan.steps[step].purpose.stem)
}

/// The number that `bits` spell, given the word for each run of one step's bits from some place up.
pub(crate) fn spell<'b>(
    b: &'b ModuleBuilder,
    bits: &[PlanBit],
    word: impl Fn(usize, usize, &[PlanBit]) -> Word<'b>,
) -> Word<'b> {
    let part = |run: &[PlanBit]| match run[0].place() {
        Some((step, low)) => word(step, low, run),
        None => {
            let digits: Vec<u8> = run.iter().map(|bit| bit.inverted.into()).collect();
            b.constant(
                run.len(),
                BigUint::from_radix_le(&digits, 2).expect("binary digits"),
            )
        }
    };
    let constants = |low: &PlanBit, high: &PlanBit| low.place().or(high.place()).is_none();
    let runs = bits.chunk_by(|low, high| low.precedes(*high) || constants(low, high));
    b.concat(runs.rev().map(part))
}

pub(crate) struct Emitter<'b, 'p> {
    builder: &'b ModuleBuilder,
    plan: &'p Plan,
    schedule: &'p StageSchedule,
    words: Vec<Option<Word<'b>>>,
    /// For a step, a polarity and a stage: the register, and the step's bits that it holds.
    registers: FxHashMap<(usize, bool, usize), (Word<'b>, Vec<usize>)>,
    tables: FxHashMap<(usize, Vec<BigUint>), Arc<Table>>,
    modules: FxHashMap<(usize, Vec<BigUint>), Arc<Module>>,
    /// The bits that are already some adder's carry in.
    carries: FxHashSet<PlanBit>,
}

impl<'b, 'p> Emitter<'b, 'p> {
    /// Builds every step that the schedule keeps.
    pub fn new(
        builder: &'b ModuleBuilder,
        (plan, schedule): (&'p Plan, &'p StageSchedule),
        operands: &[Word<'b>],
        advance: Option<Advance<'b>>,
    ) -> Self {
        let mut this = Self {
            builder,
            plan,
            schedule,
            words: vec![None; plan.steps.len()],
            registers: FxHashMap::default(),
            tables: FxHashMap::default(),
            modules: FxHashMap::default(),
            carries: FxHashSet::default(),
        };
        let staged = schedule.stages.iter().enumerate();
        let mut order: Vec<_> = staged
            .filter_map(|(step, &stage)| Some((stage?, step)))
            .collect();
        order.sort_unstable();
        for (stage, step) in order {
            this.words[step] = Some(this.step(step, stage, operands));
            if let Some(advance) = advance {
                this.carry(step, stage, advance);
            }
        }
        this
    }

    /// Registers each bit of a step up to the last stage that reads it, in the polarity read there.
    fn carry(&mut self, step: usize, stage: usize, advance: Advance<'b>) {
        for inverted in [false, true] {
            let Some(lasts) = self.schedule.carried.get(&(step, inverted)) else {
                continue;
            };
            for later in stage + 1..=lasts.values().copied().max().unwrap_or(0) {
                let held = lasts.iter().filter(|&(_, &last)| last >= later);
                let held: Vec<usize> = held.map(|(&index, _)| index).collect();
                let bit = |&index: &usize| PlanBit::new(step, index).inverted_if(inverted);
                let next = self.read(&held.iter().map(bit).collect::<Vec<_>>(), later - 1);
                let not = if inverted { "_not" } else { "" };
                let name = format!("{}{not}_s{later}", wire_name(self.plan, step));
                let register = advance.register(name, next);
                self.registers
                    .insert((step, inverted, later), (register, held));
            }
        }
    }

    /// The number that `bits` spell, as it is in `stage`.
    pub fn read(&self, bits: &[PlanBit], stage: usize) -> Word<'b> {
        spell(self.builder, bits, |step, low, run| {
            let inverted = self.plan.registered_inverted(step, run[0].inverted);
            let (part, inverted) = match self.registers.get(&(step, inverted, stage)) {
                Some((register, held)) => (
                    register.slice(held.partition_point(|&index| index < low), run.len()),
                    inverted,
                ),
                None => (
                    self.words[step]
                        .expect("steps are in order")
                        .slice(low, run.len()),
                    false,
                ),
            };
            if run[0].inverted == inverted {
                part
            } else {
                !part
            }
        })
    }

    fn look_up(
        &mut self,
        name: &str,
        (bits, stage, own_module): (&[PlanBit], usize, bool),
        width: usize,
        entry: impl Fn(usize) -> BigUint,
    ) -> Word<'b> {
        let mut address = self.read(bits, stage);
        let mut entries: Vec<BigUint> = (0..1 << bits.len()).map(entry).collect();
        if own_module {
            let module = self
                .modules
                .entry((width, entries))
                .or_insert_with_key(|(_, entries)| {
                    let b = ModuleBuilder::new(name);
                    b.describe(
                        "A table. As a module, it stays one LUT for each bit of its entries.",
                    );
                    let table = Table::new("table_entry", "", bits.len(), width, |at| {
                        entries[at].clone()
                    });
                    b.output("entry", b.input("address", bits.len()).look_up(&table));
                    Arc::new(b.finish())
                });
            let instance = self.builder.instance(format!("{name}_table"), module, &[]);
            instance.connect("address", address);
            return instance.output("entry");
        }
        // Yosys moves registers that address a table directly to its far side, which unbalances the
        // stages. Inverters in between stop that, and vanish into the table.
        let mut sources = bits.iter().filter_map(|bit| bit.place());
        if sources.all(|(step, _)| self.schedule.stages[step] < Some(stage)) {
            address = !address;
            entries.reverse();
        }
        let table = self
            .tables
            .entry((width, entries))
            .or_insert_with_key(|(_, entries)| {
                let entry = |address: usize| entries[address].clone();
                Table::new(format!("{name}_table"), "", address.width(), width, entry)
            });
        address.look_up(table)
    }

    fn step(&mut self, index: usize, stage: usize, operands: &[Word<'b>]) -> Word<'b> {
        let (b, step) = (self.builder, &*self.plan.steps[index]);
        let (name, width) = (wire_name(self.plan, index), step.width);
        // The comment goes above the first of the step's wires.
        let mut comment = Some(comment(step, stage, self.schedule.latency));
        let mut wire = |suffix: &str, value: Word<'b>| {
            b.commented_wire(
                format!("{name}{suffix}"),
                comment.take().unwrap_or_default(),
                value,
            )
        };
        let value = match &step.operation {
            Operation::Operand { index, signed } => {
                let flip = power_of_two(width - 1) * u8::from(*signed);
                match signed {
                    true => operands[*index] ^ &flip,
                    false => return operands[*index],
                }
            }
            Operation::Product {
                left,
                right,
                by: Multiplier::Gates,
            } => self.read(left, stage).repeat(width) & self.read(right, stage),
            Operation::Accumulate { product, addend } => {
                let product = self.read(product, stage).extend(width);
                match addend.is_empty() {
                    true => product,
                    false => product.wrapping_add(self.read(addend, stage).extend(width)),
                }
            }
            Operation::High { value, low } => self.read(&value[low.len()..], stage),
            Operation::Remainder { difference, .. } => self.read(difference, stage),
            Operation::Digits {
                value,
                remainder,
                low,
                modulus,
            } => {
                let (size, low) = (power_of_two(*low), *low);
                let inverse = modulus.modinv(&size).expect("the modulus is odd");
                let address = [&value[..low], remainder].concat();
                let exact = |at: usize| (&size * (at >> low) + at - (at >> low)) * &inverse % &size;
                let address = (&address[..], stage, step.own_module);
                let lower = self.look_up(&format!("{name}_low"), address, low, exact);
                let address = (&value[low..], stage, step.own_module);
                let divided = |at: usize| truncated(at / modulus, width - low);
                self.look_up(&name, address, width - low, divided)
                    .join(lower)
            }
            Operation::Product { left, right, .. } => {
                let [left, right] = [left, right].map(|bits| self.read(bits, stage).resize(width));
                left.wrapping_mul(right)
            }
            Operation::Add {
                left,
                right,
                carry,
                dual,
                ..
            } => {
                let carry = carry.inverted_if(*dual);
                let [left, right] = &self.plan.sorted_columns([left, right], *dual);
                // nextpnr breaks up a chain that starts straight from a carry which starts another
                // too, so the later chain gets cells of its own: `carry & other`, then `carry |` that.
                // `carry + carry` would be one cell, but nextpnr may never route one net to both pins.
                let forks = carry.place().is_some() && !self.carries.insert(carry);
                let ordered =
                    self.plan.model.inverts_late || left.iter().any(|&bit| self.plan.merges(bit));
                let source = |bit: PlanBit| self.plan.signal(bit).wire();
                let mut others = left.iter().chain(right).map(|bit| bit.inverted_if(*dual));
                let other =
                    others.find(|&bit| source(bit).is_some() && source(bit) != source(carry));
                // The extra low bits bring the carry in, and stop Yosys from merging a tree of adders
                // into one, which would lose the carry chains.
                let (starts, carries) = match other.filter(|_| forks && !ordered) {
                    Some(other) => (vec![other, PlanBit::ONE], vec![carry, carry]),
                    None => (vec![PlanBit::ONE], vec![carry]),
                };
                let operand = |low: &[PlanBit], bits: &[PlanBit]| {
                    let bits = bits.iter().map(|bit| bit.inverted_if(*dual));
                    let bits: Vec<PlanBit> = low.iter().copied().chain(bits).collect();
                    self.read(&bits, stage).extend(width + low.len())
                };
                let second = operand(&carries, right);
                // A table shares an adder's LUTs only as its second operand. Yosys orders the
                // operands of a sum as it likes, but not those of a difference.
                let chain = match ordered {
                    true => second.wrapping_sub(!operand(&[PlanBit::ZERO], left)),
                    false => operand(&starts, left).wrapping_add(second),
                };
                let sum = wire("_chain", chain).slice(starts.len(), width);
                if *dual { !sum } else { sum }
            }
            Operation::CarrySave { rows } => {
                let [x, y, z] = [0, 1, 2].map(|row| self.read(&rows[row], stage));
                let [x, y, z] = [("_a", x), ("_b", y), ("_c", z)].map(|(end, row)| wire(end, row));
                ((x & y) | (z & (x | y))).join(x ^ y ^ z)
            }
            Operation::Table { lookup, .. } => {
                let address = (&lookup.address[..], stage, step.own_module);
                self.look_up(&name, address, width, |at| entry(&lookup.columns, at))
            }
            Operation::Divide { value, columns, .. } => self.look_up(
                &name,
                (value, stage, step.own_module),
                columns.len(),
                |at| entry(columns, at),
            ),
            Operation::Subtract {
                value,
                modulus,
                digit,
            } => {
                let (length, value) = (value.len(), self.read(value, stage));
                let lowered = wire("_lowered", value.extend(length + 1).wrapping_sub(modulus));
                let below = lowered.bit(length);
                let residue = below.select(value.truncate(width), lowered.truncate(width));
                if *digit {
                    (!below).join(residue)
                } else {
                    residue
                }
            }
            Operation::Choose { value, lowered, .. } => {
                let fits = self.read(&lowered[value.len()..], stage);
                fits.select(
                    self.read(&lowered[..width], stage),
                    self.read(&value[..width], stage),
                )
            }
            Operation::AddBack { value, modulus } => {
                let direct = !value[..width]
                    .iter()
                    .any(|&bit| self.plan.needs_inverter(bit));
                let value = self.read(value, stage);
                let missing = value.bit(width).select(b.constant(width, 0u8), modulus);
                if self.plan.model.inverts_late && direct {
                    // As the first operand of a difference, the value feeds the chain with no inverter.
                    let [value, missing] =
                        [value.truncate(width), missing].map(|word| word.shifted_left(1));
                    wire("_chain", value.wrapping_sub(!missing)).slice(1, width)
                } else {
                    value.truncate(width).wrapping_add(missing)
                }
            }
            Operation::Race {
                value,
                lookup,
                modulus,
            } => {
                let (value, address) = (
                    self.read(value, stage),
                    (&lookup.address[..], stage, step.own_module),
                );
                let part = |at| entry(&lookup.columns, at);
                let less = |at| truncated(part(at) + power_of_two(width) - modulus, width);
                let less = self.look_up(&format!("{name}_lowered"), address, width, less);
                let part = self.look_up(&name, address, width, part);
                let kept = wire("_kept", part.wrapping_add(value));
                let lowered = wire("_lowered", less.widening_add(value));
                lowered.bit(width).select(lowered.truncate(width), kept)
            }
            Operation::Wrap { high, low, modulus } => {
                let (top, high, low) =
                    (low.len() - 1, self.read(high, stage), self.read(low, stage));
                let raised = wire(
                    "_raised",
                    low.wrapping_add(&(power_of_two(width) - modulus)),
                );
                let over = wire("_over", high.equals(&ones(high.width())) & raised.bit(top));
                let low = wire("_low", over.select(raised, low));
                let high = high.wrapping_add(low.bit(top).extend(high.width()));
                high.join(low.truncate(top))
            }
        };
        wire("", value)
    }
}

fn comment(step: &PlanStep, stage: usize, latency: usize) -> String {
    let stage = match latency {
        0 => String::new(),
        _ => format!("Stage {}. ", stage + 1),
    };
    let (min, max) = (abbreviated(&step.range.min), abbreviated(&step.range.max));
    let bound = match step.operation {
        Operation::CarrySave { .. } => "the carries, above the sums".to_owned(),
        _ if step.signals.len() > step.width => {
            format!(
                "quotient bits, above {} bits from {min} to {max}",
                step.width
            )
        }
        _ => format!("from {min} to {max}"),
    };
    format!("{stage}{}: {bound}.", step.purpose.note)
}
