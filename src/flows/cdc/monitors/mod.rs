//! Monitors: ideal flops and cover statements that are added to the design, so that the engine runs them.
//!
//! Most of them copy the logic behind a sink with some of its sources replaced, and compare. That asks
//! whether the value taken depends on the replaced bits, whatever form the logic has.

mod capture;
mod data;
mod pulse;
mod rejoin;

pub(super) use pulse::Sampling;

use super::lists::Lists;
use super::survey::{Holder, Node, Sink, Survey, VariableId};
use crate::flows::check::Rig;
use crate::netlist::structure::{
    Control, Flavor, FlopId, Load, Structure, StructureBuilder, memory_reads,
};
use crate::netlist::{Net, Trigger, Word};
use num_bigint::BigUint;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::{Cell, OnceCell, RefCell};
use std::collections::BTreeMap;

/// The nets that monitors may visit, for each net of the design and in any case. It keeps their cost in
/// step with the design. A crossing that goes without a monitor is reported as not exercised.
const EFFORT: (usize, usize) = (16, 1_000_000);

/// The cover statements that show one event, by index. It is empty if there is no monitor.
pub(super) type Covers = Vec<usize>;

/// Nets and what stands in for them.
type Copies<'b> = FxHashMap<Net, Word<'b>>;

/// Some bits of each of several holders.
type Masks = BTreeMap<Holder, BigUint>;

pub(super) struct Monitors<'b> {
    survey: &'b Survey<'b>,
    rig: &'b Rig,
    b: &'b StructureBuilder,
    net_readers: Lists,
    variable_bits: Lists,
    /// For each memory, the net and the address of each read.
    memory_reads: Vec<Vec<(Net, Net)>>,
    /// A net and a bit of it for each node that has one.
    node_nets: OnceCell<Vec<Option<(Net, u32)>>>,
    effort_left: Cell<usize>,
    /// As much again for monitors that only dismiss findings, so that they starve no other.
    spare_effort: Cell<usize>,
    /// The registers made by `delayed`, and the ideal twins of flops, so that each is made once.
    delays: RefCell<FxHashMap<(Net, Trigger), Word<'b>>>,
    twins: RefCell<FxHashMap<FlopId, Word<'b>>>,
    high: Word<'b>,
}

impl<'b> Monitors<'b> {
    /// `rig` is open on the surveyed structure.
    pub fn new(survey: &'b Survey<'b>, rig: &'b Rig) -> Self {
        let (nets, graph) = (&survey.structure.logic.nets, &survey.graph);
        let reads = || {
            let drivers = nets.iter().enumerate();
            drivers.flat_map(|(net, driver)| {
                driver
                    .op
                    .operands()
                    .into_iter()
                    .map(move |read| (read.index(), net))
            })
        };
        Self {
            survey,
            rig,
            b: &rig.b,
            net_readers: Lists::new(nets.len(), reads),
            variable_bits: Lists::new(graph.variables.len(), || {
                graph.bits().map(|bit| (graph.bit(bit).variable, bit))
            }),
            memory_reads: memory_reads(survey.structure),
            node_nets: OnceCell::new(),
            effort_left: Cell::new(EFFORT.0 * nets.len() + EFFORT.1),
            spare_effort: Cell::new(EFFORT.0 * nets.len() + EFFORT.1),
            delays: RefCell::default(),
            twins: RefCell::default(),
            high: rig.b.logic.constant(1, 1u8),
        }
    }

    fn structure(&self) -> &'b Structure {
        self.survey.structure
    }

    /// `None` if there is not so much effort left.
    fn spend(&self, effort: usize) -> Option<()> {
        self.effort_left
            .set(self.effort_left.get().checked_sub(effort)?);
        Some(())
    }

    pub fn bits_of(&self, variable: VariableId) -> impl Iterator<Item = Node> {
        self.variable_bits.of(variable)
    }

    /// A cover of `bit`, from the second edge on: before it, no monitor has a past to compare with.
    fn cover(&self, edge: Trigger, bit: Word<'b>) -> usize {
        self.rig
            .statement(Flavor::Cover, edge, self.delayed(edge, self.high), bit)
    }

    /// What `value` was just before the last edge.
    fn delayed(&self, edge: Trigger, value: Word<'b>) -> Word<'b> {
        let mut delays = self.delays.borrow_mut();
        *(delays.entry((value.net, edge)))
            .or_insert_with(|| self.rig.register(edge, value.width(), |_| value))
    }

    fn word(&self, net: Net) -> Word<'b> {
        self.b.logic.word(net)
    }

    fn any(&self, words: impl IntoIterator<Item = Word<'b>>) -> Word<'b> {
        let set = |word: Word<'b>| {
            if word.width() == 1 {
                word
            } else {
                !word.equals(0)
            }
        };
        words
            .into_iter()
            .fold(!self.high, |any, word| any | set(word))
    }

    fn masks_of_bits(&self, bits: impl IntoIterator<Item = Node>) -> Masks {
        let bits = bits.into_iter().map(|bit| self.survey.graph.bit(bit));
        masks(bits.map(|bit| (bit.holder, bit.index)))
    }

    /// What the readers of a flop, an input or a clock see.
    fn output(&self, holder: Holder) -> Option<Word<'b>> {
        let structure = self.structure();
        Some(self.word(match holder {
            Holder::Flop(flop) => structure[flop].output,
            Holder::Input(input) => structure[input].wire.net,
            Holder::Clock(clock) => structure[clock].level,
            Holder::Memory(_) | Holder::Output(_) | Holder::Model => return None,
        }))
    }

    /// The nets that [`sampled`](Self::sampled) reads.
    fn pins(&self, holder: Holder) -> Vec<Net> {
        match holder {
            Holder::Flop(flop) => self.structure()[flop].synchronous_inputs().collect(),
            Holder::Memory(memory) => self.structure()[memory]
                .writes
                .iter()
                .flat_map(|write| write.nets())
                .collect(),
            Holder::Output(net) => vec![net],
            Holder::Clock(clock) => vec![self.structure()[clock].level],
            Holder::Input(_) | Holder::Model => Vec::new(),
        }
    }

    /// What the bits in `mask` of a holder take at an edge, if `copies` stand in for their nets.
    fn sampled(&self, holder: Holder, mask: &BigUint, copies: &Copies<'b>) -> Word<'b> {
        let of = |net: Net| copies.get(&net).copied().unwrap_or_else(|| self.word(net));
        let active = |control: Control| match control.active_high {
            true => of(control.net),
            false => !of(control.net),
        };
        match holder {
            Holder::Flop(flop) => {
                let flop = &self.structure()[flop];
                let enabled = flop.enable.map_or(self.high, active);
                let next = enabled.select(of(flop.data), of(flop.output));
                let reset = |reset: Load| active(reset.when).select(of(reset.value), next);
                flop.sync_reset.map_or(next, reset) & mask
            }
            Holder::Memory(memory) => {
                let fields = self.structure()[memory].writes.iter().flat_map(|write| {
                    let enables = of(write.enables) & mask;
                    let address = self.any([enables]).select(of(write.address), 0);
                    [enables, of(write.data) & enables, address]
                });
                self.b.logic.concat(fields)
            }
            _ => of(self.pins(holder)[0]) & mask,
        }
    }

    /// The bits of each holder that take another value if `copies` stand in for their nets.
    fn differences(&self, holders: &Masks, copies: &Copies<'b>) -> Vec<Word<'b>> {
        let real = Copies::default();
        let differ = |(&holder, mask)| {
            self.sampled(holder, mask, &real) ^ self.sampled(holder, mask, copies)
        };
        holders.iter().map(differ).collect()
    }

    /// `copies` and a copy of each net between them and the holders. `None` once the effort is spent.
    fn copy_logic<'m>(
        &self,
        mut copies: Copies<'b>,
        holders: impl IntoIterator<Item = &'m Holder>,
    ) -> Option<Copies<'b>> {
        let logic = &self.structure().logic;
        let mut pending: Vec<usize> = copies.keys().map(|net| net.index()).collect();
        let mut affected = FxHashSet::default();
        while let Some(net) = pending.pop() {
            self.spend(1)?;
            if affected.insert(Net(net as u32)) {
                pending.extend(self.net_readers.of(net));
            }
        }
        let mut pending: Vec<Net> = holders
            .into_iter()
            .flat_map(|&holder| self.pins(holder))
            .collect();
        let mut needed = Vec::new();
        while let Some(net) = pending.pop() {
            if !copies.contains_key(&net) && affected.remove(&net) {
                needed.push(net);
                pending.extend(logic.op(net).operands());
            }
        }
        needed.sort_unstable();
        for net in needed {
            let op = (logic.op(net).clone())
                .rewire(|read| copies.get(&read).map_or(read, |copy| copy.net));
            copies.insert(net, self.b.logic.push(op, logic.width(net)));
        }
        Some(copies)
    }
}

fn masks(bits: impl IntoIterator<Item = (Holder, usize)>) -> Masks {
    let mut masks = Masks::new();
    for (holder, index) in bits {
        masks.entry(holder).or_default().set_bit(index as u64, true);
    }
    masks
}

fn masks_of_sinks<'s>(sinks: impl IntoIterator<Item = &'s Sink>) -> Masks {
    masks(sinks.into_iter().map(|sink| (sink.holder, sink.index)))
}
