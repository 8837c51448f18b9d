//! The gates of one part's edge. They first find the bits that flip, while every register still has its
//! old value; then they tear those, apply them, and say what changed.
//!
//! What a skipped branch computes is rubbish, so each value comes with the lanes in which it is valid.

use super::calls::{ARGUMENT, Call};
use super::gates::{Bit, Gates};
use super::lower::Context;
use super::stores::Stores;
use crate::sim::design::{Destination, Element};
use crate::sim::edge::{Cell, Graph};
use rustc_hash::{FxHashMap, FxHashSet};

struct Value {
    bits: Vec<Bit>,
    valid: Bit,
}

/// What an edge did, as masks of lanes.
pub(super) struct Outcome {
    pub changed: Bit,
    /// The next edge matters even if no source changes.
    pub wakeful: Bit,
    /// The changes to what other domains read.
    pub exported: Vec<(Element, Bit)>,
}

struct Commit<'s> {
    stores: &'s Stores,
    lanes: Bit,
    /// The samples that can be torn.
    torn: FxHashSet<Destination>,
    /// For a register's sample, the bits that flip.
    values: FxHashMap<Cell, Value>,
    /// The registers that flip as they were sampled, and whether any does, by their valid lanes.
    plain: Vec<(Bit, Vec<usize>, Bit)>,
    /// Those that can be torn, or that other domains read.
    special: Vec<usize>,
}

/// Adds an edge in `lanes`. It gives `None` if the budget is not enough.
pub(super) fn edge(
    context: &mut Context,
    graph: &Graph,
    stores: &Stores,
    lanes: Bit,
) -> Option<Outcome> {
    let crossings = stores.crossings.iter();
    let mut commit = Commit {
        stores,
        lanes,
        torn: FxHashSet::from_iter(crossings.map(|&at| context.design.crossings[at])),
        values: FxHashMap::default(),
        plain: Vec::new(),
        special: Vec::new(),
    };
    let mut take = |context: &mut Context, cell, bits: &[Bit], valid| {
        commit.take(context, cell, bits, valid);
    };
    context.lower(graph, &stores.list, lanes, &mut take)?;
    commit.tear(context);
    let mut outcome = Outcome {
        changed: Bit::ZERO,
        wakeful: commit.flag(&mut context.gates, Cell::Wakeful),
        exported: Vec::new(),
    };
    for &probe in &stores.probes {
        let set = commit.flag(&mut context.gates, Cell::Probe(probe));
        report(context, Call::Sighted(probe), set);
        outcome.wakeful = context.gates.or(outcome.wakeful, set);
    }
    commit.load_registers(context, &mut outcome);
    commit.write_memories(context, &mut outcome);
    Some(outcome)
}

fn report(context: &mut Context, call: Call, lanes: Bit) {
    context.gates.if_any(lanes);
    context.call(call, lanes);
    context.gates.end();
}

/// A tear is only marked, and the marks are counted when one would fall on another. That saves most calls.
fn count_tear(context: &mut Context, crossing: usize, torn: Bit) {
    let uncounted = context.offsets.reserve(1, 1);
    let marked = context.gates.reload(uncounted);
    let again = context.gates.and(marked, torn);
    report(
        context,
        Call::Torn {
            crossing,
            uncounted,
        },
        again,
    );
    context.gates.set_lanes(uncounted, torn);
}

fn sample(register: usize) -> Cell {
    Cell::Sample(Destination::Register(register))
}

fn invert(context: &mut Context, cell: Cell, flips: &[Bit]) {
    let (place, gates) = (context.place(cell), &mut context.gates);
    for (offset, &flip) in place.zip(flips).filter(|pair| *pair.1 != Bit::ZERO) {
        let old = gates.reload(offset);
        let new = gates.xor(old, flip);
        gates.store(offset, &[new]);
    }
}

impl Commit<'_> {
    fn take(&mut self, context: &mut Context, cell: Cell, bits: &[Bit], valid: Bit) {
        let bits = match cell {
            Cell::Sample(Destination::Register(register)) => {
                self.flips(context, register, bits, valid)
            }
            Cell::Sample(_) => {
                let first = context.place(cell).start;
                return context.gates.store(first, bits);
            }
            _ => bits.to_vec(),
        };
        self.values.insert(cell, Value { bits, valid });
    }

    fn flips(&mut self, context: &mut Context, index: usize, data: &[Bit], valid: Bit) -> Vec<Bit> {
        let element = Element::Register(index);
        let (place, gates) = (context.place(Cell::Value(element)), &mut context.gates);
        let enable = self.values[&self.stores.enables[&index]].bits[0];
        let (enabled, mut flips) = (gates.and(enable, self.lanes), gates.load(place));
        let is_special = context.offsets.find(Cell::Flips(element, 0)).is_some()
            || self.torn.contains(&Destination::Register(index));
        let mut any = match is_special {
            true => None,
            false => {
                let known = self.plain.iter().rposition(|group| group.0 == valid);
                let at = known.unwrap_or_else(|| {
                    self.plain.push((valid, Vec::new(), Bit::ZERO));
                    self.plain.len() - 1
                });
                self.plain[at].1.push(index);
                Some(&mut self.plain[at].2)
            }
        };
        self.special.extend(is_special.then_some(index));
        for (at, (bit, &new)) in flips.iter_mut().zip(data).enumerate() {
            let differs = gates.xor(*bit, new);
            *bit = gates.and(differs, enabled);
            gates.pinned(*bit);
            if let Some(any) = &mut any {
                **any = gates.or(**any, *bit);
                // Now, while the bits are in registers; and in pairs, which suits gates of three inputs.
                if at % 2 == 1 {
                    gates.pinned(**any);
                }
            }
        }
        flips
    }

    /// A one-bit value, cleared in the lanes in which it is not valid.
    fn flag(&self, gates: &mut Gates, cell: Cell) -> Bit {
        let Value { bits, valid } = &self.values[&cell];
        let flag = gates.and(bits[0], *valid);
        gates.pinned(flag)
    }

    /// Makes the special registers' flips valid in every lane, and inverts the torn bits of the samples.
    fn tear(&mut self, context: &mut Context) {
        for &register in &self.special {
            let flips = self.values.get_mut(&sample(register)).expect("a sample");
            for bit in flips.bits.iter_mut().filter(|_| flips.valid != self.lanes) {
                *bit = context.gates.and(*bit, flips.valid);
            }
        }
        for &crossing in &self.stores.crossings {
            let gates = &mut context.gates;
            let torn = self.flag(gates, Cell::Torn(crossing));
            let inverted = self.values[&Cell::Inverted(crossing)].bits.iter();
            let inverted = Vec::from_iter(inverted.map(|&bit| gates.and(bit, torn)));
            let cell = Cell::Sample(context.design.crossings[crossing]);
            match self.values.get_mut(&cell) {
                Some(flips) => {
                    for (flip, bit) in flips.bits.iter_mut().zip(inverted) {
                        *flip = gates.xor(*flip, bit);
                        gates.pinned(*flip);
                    }
                }
                None => invert(context, cell, &inverted),
            }
            count_tear(context, crossing, torn);
        }
    }

    fn load_registers(&self, context: &mut Context, outcome: &mut Outcome) {
        let value = |register| Cell::Value(Element::Register(register));
        for (valid, registers, any) in &self.plain {
            let (mut changed, is_guarded) = (*any, *valid != self.lanes);
            if is_guarded {
                changed = context.gates.and(changed, *valid);
                context.gates.if_any(changed);
            }
            for &register in registers {
                invert(
                    context,
                    value(register),
                    &self.values[&sample(register)].bits,
                );
            }
            if is_guarded {
                context.gates.end();
            }
            outcome.changed = context.gates.or(outcome.changed, changed);
        }
        for &register in &self.special {
            let (element, flips) = (Element::Register(register), &self.values[&sample(register)]);
            invert(context, value(register), &flips.bits);
            let gates = &mut context.gates;
            let changed = gates.any(&flips.bits);
            outcome.changed = gates.or(outcome.changed, changed);
            if let Some(log) = context.offsets.find(Cell::Flips(element, 0)) {
                for (offset, &flip) in (log..).zip(&flips.bits) {
                    let old = gates.reload(offset);
                    let kept = gates.and(old, !self.lanes);
                    let new = gates.or(kept, flip);
                    gates.store(offset, &[new]);
                }
                outcome.exported.push((element, changed));
            }
        }
    }

    fn write_memories(&self, context: &mut Context, outcome: &mut Outcome) {
        for port in &self.stores.writes {
            // A log must forget the last write at the next edge, even if that writes nothing.
            let (gates, mut lanes) = (&mut context.gates, self.lanes);
            if port.log.is_none() {
                let enables = Vec::from_iter(port.fields[2].clone().map(|at| gates.reload(at)));
                let enabled = gates.any(&enables);
                lanes = gates.and(lanes, enabled);
            }
            report(context, Call::Write(port.clone()), lanes);
            let gates = &mut context.gates;
            let result = gates.reload(ARGUMENT);
            let changed = gates.and(result, lanes);
            gates.pinned(changed);
            outcome.changed = gates.or(outcome.changed, changed);
            (outcome.exported).extend(port.log.map(|_| (Element::Memory(port.memory), changed)));
        }
    }
}
