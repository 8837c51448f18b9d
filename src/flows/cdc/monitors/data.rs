//! Monitors of a source that changes, and of data that changes as it is taken.

use super::{Copies, Covers, Monitors, masks_of_sinks};
use crate::flows::cdc::ports::DomainId;
use crate::flows::cdc::survey::{Holder, Node, Pin, Reading, Sink, Survey};
use crate::netlist::structure::{Load, MemoryId, WritePort};
use crate::netlist::{Net, Op, Trigger, Word};
use rustc_hash::FxHashSet;
use std::collections::{BTreeMap, BTreeSet};

/// Bits of a count that another clock reads, to learn whether anything happened since its last edge.
const COUNT_WIDTH: usize = 5;
/// Gates behind an address in which its resets are looked for.
const MOST_ADDRESS_GATES: usize = 4096;

impl<'b> Monitors<'b> {
    /// One of these bits changes. A bit whose clock the design lacks is watched on `otherwise`.
    pub fn changes(
        &self,
        bits: impl IntoIterator<Item = Node>,
        otherwise: Option<Trigger>,
    ) -> Covers {
        let mut edges: BTreeMap<Trigger, Vec<Node>> = BTreeMap::new();
        for bit in bits {
            if let Some(edge) = self.survey.graph.bit(bit).trigger.or(otherwise) {
                edges.entry(edge).or_default().push(bit);
            }
        }
        let cover = |(edge, bits)| self.cover(edge, self.changed(edge, bits));
        edges.into_iter().map(cover).collect()
    }

    /// Each of these bits, which are on `edge`, has changed and changed back. The top bit of a count
    /// changes half way, and changes back only at the wrap.
    pub fn all_change(&self, edge: Trigger, bits: &[Node]) -> Option<Covers> {
        let kept = |(holder, mask)| {
            let now = self.output(holder)?;
            let flips = self
                .delayed(edge, self.high)
                .select(now ^ self.delayed(edge, now), 0);
            let once = self.rig.register(edge, now.width(), |seen| seen | flips);
            Some(
                !self
                    .rig
                    .register(edge, now.width(), |seen| seen | (once & flips))
                    & &mask,
            )
        };
        let kept: Option<Vec<_>> = self
            .masks_of_bits(bits.iter().copied())
            .into_iter()
            .map(kept)
            .collect();
        Some(vec![self.cover(edge, !self.any(kept?))])
    }

    /// Two or more of these groups of bits change at one edge.
    pub fn change_together(&self, edge: Trigger, groups: &[Vec<Node>]) -> Covers {
        let (mut one, mut two) = (!self.high, !self.high);
        for changed in groups.iter().map(|bits| self.changed(edge, bits.clone())) {
            (one, two) = (one | changed, two | (one & changed));
        }
        vec![self.cover(edge, two)]
    }

    /// One bit: one of these changed at the last edge or, in a memory, changes at the next.
    pub(super) fn changed(&self, edge: Trigger, bits: Vec<Node>) -> Word<'b> {
        let mut flips = Vec::new();
        for (holder, mask) in self.masks_of_bits(bits) {
            if let Holder::Memory(memory) = holder {
                let writes = self.writes_on(memory, edge);
                flips.extend(writes.map(|write| self.flipped_by(memory, write) & &mask));
            }
            flips.extend(
                self.output(holder)
                    .map(|now| (now ^ self.delayed(edge, now)) & &mask),
            );
        }
        self.any(flips)
    }

    fn writes_on(&self, memory: MemoryId, edge: Trigger) -> impl Iterator<Item = &'b WritePort> {
        let writes = self.structure()[memory].writes.iter();
        writes.filter(move |write| write.trigger == Some(edge))
    }

    /// The bits of its word that a write is about to change.
    fn flipped_by(&self, memory: MemoryId, write: &WritePort) -> Word<'b> {
        let read = Op::Read {
            memory: memory.0,
            address: write.address,
        };
        let old = self.b.logic.push(read, self.structure()[memory].width);
        (old ^ self.word(write.data)) & self.word(write.enables)
    }

    /// A sink takes a value that depends on a change of `sources` within the last period of its clock. The
    /// second covers say that it takes a value that depends on them at all.
    ///
    /// A FIFO reads its next word over and over while it is empty, and keeps only the last reading. So
    /// where the sinks read an array, a reading counts only if the address moves on before the next one. A reset
    /// of the address is no moving on.
    pub fn unstable(
        &self,
        sources: &[Node],
        domain: DomainId,
        reading: &Reading,
    ) -> Option<(Covers, Covers)> {
        let free_edge = self.survey.ports.free_edge(domain);
        let mut edges: BTreeMap<Trigger, Vec<&Sink>> = BTreeMap::new();
        for sink in &reading.sinks {
            let edge = match sink.pin {
                Pin::Data(bit) => self.survey.graph.bit(bit).trigger,
                _ => free_edge,
            };
            edges.entry(edge?).or_default().push(sink);
        }
        self.spend(reading.selects.iter().map(|selects| selects.len()).sum())?;
        let nodes = reading.address();
        let (address, is_reset) = (self.words_of(&nodes), self.is_reset(&nodes));
        let cover = |(edge, sinks): (Trigger, Vec<&Sink>)| {
            // A gated clock may have been off for long, so its period is that of its source.
            let period = free_edge
                .filter(|_| !self.structure().is_root(edge.clock))
                .unwrap_or(edge);
            let holders = masks_of_sinks(sinks);
            let earlier = self.copy_logic(self.a_period_ago(sources, period), holders.keys())?;
            let mut unstable =
                self.any(self.differences(&holders, &earlier)) & self.delayed(period, self.high);
            let inverted = self.copy_logic(self.inverted(sources), holders.keys())?;
            let reads = self.any(self.differences(&holders, &inverted));
            let taken = self.cover(edge, reads | unstable);
            if !address.is_empty() {
                let moved = self.any(address.iter().map(|&now| now ^ self.delayed(edge, now)));
                let moved_on = moved & !is_reset & !self.delayed(edge, is_reset);
                unstable = moved_on
                    & self
                        .rig
                        .register(edge, 1, |kept| unstable | (kept & !reads & !moved));
            }
            Some((self.cover(edge, unstable), taken))
        };
        edges.into_iter().map(cover).collect()
    }

    /// The inverse of these bits, and of every word that is read from their memories.
    pub(super) fn inverted(&self, bits: &[Node]) -> Copies<'b> {
        let mut inverted = Copies::default();
        for (holder, mask) in self.masks_of_bits(bits.iter().copied()) {
            let reads = match holder {
                Holder::Memory(memory) => &self.memory_reads[memory.0][..],
                _ => &[],
            };
            let words = reads
                .iter()
                .map(|read| self.word(read.0))
                .chain(self.output(holder));
            inverted.extend(words.map(|word| (word.net, word ^ &mask)));
        }
        inverted
    }

    /// What these bits were at the last `edge`. Of a memory, only each port's last write is undone.
    fn a_period_ago(&self, bits: &[Node], edge: Trigger) -> Copies<'b> {
        let mut earlier = Copies::default();
        for (holder, mask) in self.masks_of_bits(bits.iter().copied()) {
            if let Some(now) = self.output(holder) {
                earlier.insert(now.net, now ^ ((now ^ self.delayed(edge, now)) & &mask));
            }
            let Holder::Memory(memory) = holder else {
                continue;
            };
            let banks = bits
                .iter()
                .map(|&bit| self.survey.graph.bit(bit))
                .filter(|bit| bit.holder == holder);
            let clocks: BTreeSet<Trigger> = banks.filter_map(|bit| bit.trigger).collect();
            for clock in clocks {
                for write in self.writes_on(memory, clock) {
                    let flipped = self.flipped_by(memory, write);
                    let changes = self.any([flipped]);
                    let keep = |new: Word<'b>| {
                        self.rig
                            .register(clock, new.width(), |old| changes.select(new, old))
                    };
                    let (written, flipped) = (keep(self.word(write.address)), keep(flipped));
                    let count = self.rig.register(clock, COUNT_WIDTH, |n| {
                        n.wrapping_add(changes.extend(COUNT_WIDTH))
                    });
                    let is_recent = !count.equals(self.delayed(edge, count));
                    for &(read, address) in &self.memory_reads[memory.0] {
                        let is_hit =
                            is_recent & self.word(address).resize(written.width()).equals(written);
                        let word = earlier.entry(read).or_insert_with(|| self.word(read));
                        *word = *word ^ is_hit.select(flipped, 0);
                    }
                }
            }
        }
        earlier
    }

    /// One bit: a reset holds one of the flops behind these nodes.
    fn is_reset(&self, nodes: &BTreeSet<Node>) -> Word<'b> {
        let Survey { graph, steady, .. } = self.survey;
        let bits = graph.support(nodes.iter().copied(), MOST_ADDRESS_GATES, |_| false);
        let mut controls = FxHashSet::default();
        for bit in bits.into_iter().flatten() {
            if let Holder::Flop(flop) = graph.bit(bit).holder {
                let flop = &self.structure()[flop];
                let is_from_a_pin =
                    |load: &&Load| steady[graph.gates.bit(load.when.net, 0).node()].is_some();
                let loads = flop
                    .sync_reset
                    .iter()
                    .filter(is_from_a_pin)
                    .chain(&flop.async_loads);
                controls.extend(loads.map(|load| load.when));
            }
        }
        self.any(controls.into_iter().map(|when| match when.active_high {
            true => self.word(when.net),
            false => !self.word(when.net),
        }))
    }

    /// The nets of these nodes. A node inside an operator has none, and is left out.
    fn words_of(&self, nodes: &BTreeSet<Node>) -> Vec<Word<'b>> {
        let gates = &self.survey.graph.gates;
        let word = |node| {
            if let Some(&address) = gates.addresses.get(node) {
                return Some(self.word(address));
            }
            let (net, index) = self.node_nets.get_or_init(|| self.find_node_nets())[*node]?;
            Some(self.word(net).bit(index as usize))
        };
        nodes.iter().filter_map(word).collect()
    }

    fn find_node_nets(&self) -> Vec<Option<(Net, u32)>> {
        let graph = &self.survey.graph;
        let mut found = vec![None; graph.len()];
        for net in (0..self.structure().logic.nets.len() as u32).map(Net) {
            for (index, signal) in (0..).zip(graph.gates.word(net)) {
                found[signal.node()].get_or_insert((net, index));
            }
        }
        found
    }
}
