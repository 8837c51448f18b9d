//! Monitors of how long a one-bit source keeps a level.

use super::{Covers, Monitors};
use crate::base::bits::ones;
use crate::flows::cdc::survey::{Holder, Node};
use crate::netlist::{Net, Trigger, Word};

const COUNT_WIDTH: usize = 8;

/// Gates that make a clock, past which it is not taken for an input.
const MOST_CLOCK_GATES: usize = 64;

/// A source, and the first stage of its synchronizer.
#[derive(Debug, Clone, Copy)]
pub(in crate::flows::cdc) struct Sampling {
    pub source: Node,
    pub stage: Node,
    /// Whether an edge at which the stage keeps its value counts as no edge.
    pub when_enabled: bool,
}

impl<'b> Monitors<'b> {
    /// The source changes twice between two samples, and both times later than any of `inputs`.
    pub fn lost_pulse(&self, sampling: Sampling, inputs: &[Net]) -> Option<Covers> {
        let (graph, Sampling { source, stage, .. }) = (&self.survey.graph, sampling);
        let (sending, receiving) = (graph.bit(source).trigger?, graph.bit(stage).trigger?);
        let changed = self.changed(sending, vec![source]) & self.delayed(sending, self.high);
        let step = changed.extend(COUNT_WIDTH);
        let count = self
            .rig
            .register(sending, COUNT_WIDTH, |count| count.wrapping_add(step))
            .wrapping_add(step);
        let samples = match sampling.when_enabled {
            true => !self.keeps_its_value(stage)?,
            false => self.high,
        };
        let sampled = self
            .rig
            .register(receiving, COUNT_WIDTH, |old| samples.select(count, old));
        let changes = count.wrapping_sub(sampled);
        // An asynchronous clear takes the last change back, and the count with it.
        let mut lost = samples & changes.at_least(2) & !changes.equals(&ones(COUNT_WIDTH));
        if !inputs.is_empty() {
            let sending = self.pace(source)?;
            let changed = self.changed(sending, vec![source]) & self.delayed(sending, self.high);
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

    /// One bit: what this flop is about to load depends on what it holds.
    fn keeps_its_value(&self, bit: Node) -> Option<Word<'b>> {
        let holder = self.masks_of_bits([bit]);
        let inverted = self.copy_logic(self.inverted(&[bit]), holder.keys())?;
        Some(self.any(self.differences(&holder, &inverted)))
    }

    /// The edge that measures time for `source`. A data input that clocks it, such as a chip select, has
    /// no period of its own, so that is then the edge on which the input is driven.
    fn pace(&self, source: Node) -> Option<Trigger> {
        let graph = &self.survey.graph;
        let bit = graph.bit(source);
        let is_input = |&bit: &Node| matches!(graph.bit(bit).holder, Holder::Input(_));
        let makers = graph.support([bit.clock.node()], MOST_CLOCK_GATES, |_| false);
        let inputs = makers.filter(|makers| makers.iter().all(is_input));
        let driven = inputs
            .into_iter()
            .flatten()
            .find_map(|input| graph.bit(input).trigger);
        driven.or(bit.trigger)
    }

    /// `source` stays low for `edges` edges of its clock; and the same for high.
    pub fn lingers(&self, source: Node, edges: u64) -> Option<[Covers; 2]> {
        let bit = self.survey.graph.bit(source);
        let (edge, level): (Trigger, _) =
            (self.pace(source)?, self.output(bit.holder)?.bit(bit.index));
        let (changed, width) = (self.changed(edge, vec![source]), edges.ilog2() as usize + 1);
        let age = self
            .rig
            .register(edge, width, |age| (!changed).select(age.wrapping_add(1), 0));
        let is_old = age.equals(edges) & !changed;
        Some([!level, level].map(|is_at| vec![self.cover(edge, is_old & is_at)]))
    }
}
