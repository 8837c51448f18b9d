//! Monitors of how long a one-bit source keeps a level.

use super::{Covers, Monitors};
use crate::base::bits::ones;
use crate::flows::cdc::survey::Node;
use crate::netlist::{Net, Trigger, Word};

const COUNT_WIDTH: usize = 8;

impl<'b> Monitors<'b> {
    /// `source` changes twice between two edges of `stage`, and both times later than any of `inputs`.
    pub fn lost_pulse(&self, source: Node, stage: Node, inputs: &[Net]) -> Option<Covers> {
        let graph = &self.survey.graph;
        let (sending, receiving) = (graph.bit(source).trigger?, graph.bit(stage).trigger?);
        let changed = self.changed(sending, vec![source]) & self.delayed(sending, self.high);
        let step = changed.extend(COUNT_WIDTH);
        let count = self
            .rig
            .register(sending, COUNT_WIDTH, |count| count.wrapping_add(step))
            .wrapping_add(step);
        let changes = count.wrapping_sub(self.delayed(receiving, count));
        // An asynchronous clear takes the last change back, and the count with it.
        let mut lost = changes.at_least(2) & !changes.equals(&ones(COUNT_WIDTH));
        if !inputs.is_empty() {
            let inputs = inputs.iter().map(|&net| self.word(net));
            let moved = self.any(inputs.map(|now| now ^ self.delayed(sending, now)));
            // A 1 is shifted in for each change, and a change of an input clears both.
            let shift = |since: Word<'b>| {
                (!moved).select(changed.select(since.bit(0).join(self.high), since), 0)
            };
            lost = lost & shift(self.rig.register(sending, 2, shift)).bit(1);
        }
        Some(vec![self.cover(receiving, lost)])
    }

    /// `source` stays low for `edges` edges of its clock; and the same for high.
    pub fn lingers(&self, source: Node, edges: u64) -> Option<[Covers; 2]> {
        let bit = self.survey.graph.bit(source);
        let (edge, level): (Trigger, _) = (bit.trigger?, self.output(bit.holder)?.bit(bit.index));
        let (changed, width) = (self.changed(edge, vec![source]), edges.ilog2() as usize + 1);
        let age = self
            .rig
            .register(edge, width, |age| (!changed).select(age.wrapping_add(1), 0));
        let is_old = age.equals(edges) & !changed;
        Some([!level, level].map(|is_at| vec![self.cover(edge, is_old & is_at)]))
    }
}
