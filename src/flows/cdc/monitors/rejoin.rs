//! Dismisses a skew that the receiver absorbs, as an arbiter does that queues a request while it is busy.
//!
//! The shadows of [`diverges`](Monitors::diverges) read the design's own state. So they miss that a
//! request which came on time would have waited in a flop, and then had the same effect:
//!
//! ```text
//!           ack and request on time     request one edge late
//! edge 1    idle <= 1, queued <= 1      idle <= 1
//! edge 2    idle <= 0, queued <= 0      idle <= 0
//! ```
//!
//! Here each shadow has its own copy of such flops. If nothing else ever differs from one shadow, and
//! these agree with it again once the skew has passed, the design is where no skew would have put it.

use super::{Copies, Monitors, masks_of_sinks};
use crate::flows::cdc::survey::{Node, Pin, Sink};
use crate::netlist::{Trigger, Word};
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;

/// Gates and sinks after the synchronizers, past which no skew is dismissed.
const MOST_GATES: usize = 8192;

/// A capture that took some bits on time and others late, on its way down the synchronizers.
pub(super) struct Skew<'b> {
    pub edge: Trigger,
    /// One bit: it is still on its way.
    pub active: Word<'b>,
    /// The flops that carry it, and what they hold in each shadow.
    pub carriers: Vec<Node>,
    pub shadows: Vec<Copies<'b>>,
}

impl<'b> Monitors<'b> {
    /// `diverged`, put off until it is clear that the design follows no shadow. `None` if no flop could
    /// queue anything for `sinks`, or if there is too much logic to tell.
    pub(super) fn unless_it_rejoins(
        &self,
        diverged: Word<'b>,
        skew: Skew<'b>,
        sinks: &[Sink],
    ) -> Option<Word<'b>> {
        let (queues, others) = self.queues(&skew, sinks)?;
        self.effort_left.swap(&self.spare_effort);
        let Skew {
            edge,
            active,
            shadows,
            ..
        } = skew;
        let parted: Option<Vec<Word<'b>>> = (shadows.into_iter())
            .map(|shadow| self.has_parted(edge, active, shadow, &queues, &others))
            .collect();
        self.effort_left.swap(&self.spare_effort);
        let pending = self.rig.register(edge, 1, |old| active & (old | diverged));
        Some(
            parted?
                .into_iter()
                .fold(diverged | pending, |all, parted| all & parted),
        )
    }

    /// The flops besides `sinks` that read the skew, and all else that reads either it or them.
    fn queues(&self, skew: &Skew, sinks: &[Sink]) -> Option<(Vec<Node>, Vec<Sink>)> {
        let graph = &self.survey.graph;
        let bit_of = |sink: &Sink| match sink.pin {
            Pin::Data(bit) => Some(bit),
            _ => None,
        };
        let carriers: FxHashSet<Node> = skew.carriers.iter().copied().collect();
        let judged: FxHashSet<Node> = sinks.iter().filter_map(bit_of).collect();
        let is_queue = |bit: &Node| {
            self.survey.is_flip_flop(*bit)
                && graph.bit(*bit).trigger == Some(skew.edge)
                && !carriers.contains(bit)
                && !judged.contains(bit)
        };
        let (_, direct) = graph.fan_out_of_all(skew.carriers.clone(), MOST_GATES)?;
        let queues: BTreeSet<Node> = direct.iter().filter_map(bit_of).filter(is_queue).collect();
        queues.first()?;
        let shadowed = queues.iter().chain(&skew.carriers).copied().collect();
        let (_, mut others) = graph.fan_out_of_all(shadowed, MOST_GATES)?;
        others.retain(|sink| {
            bit_of(sink).is_none_or(|bit| !queues.contains(&bit) && !carriers.contains(&bit))
        });
        // The shadows do not model asynchronous controls.
        let is_sampled = |sink: &Sink| !matches!(sink.pin, Pin::Force(_));
        others
            .iter()
            .all(is_sampled)
            .then(|| (Vec::from_iter(queues), others))
    }

    /// One bit: one of `others` has differed from the shadow during this skew, or `queues` do after it.
    fn has_parted(
        &self,
        edge: Trigger,
        active: Word<'b>,
        mut shadow: Copies<'b>,
        queues: &[Node],
        others: &[Sink],
    ) -> Option<Word<'b>> {
        let (queues, others) = (
            self.masks_of_bits(queues.iter().copied()),
            masks_of_sinks(others),
        );
        let (mut registers, mut kept) = (Vec::new(), Vec::new());
        for &holder in queues.keys() {
            let real = self.output(holder)?;
            let (register, difference) = self.rig.open_register(edge, real.width());
            let word = shadow.entry(real.net).or_insert(real);
            *word = *word ^ difference;
            registers.push(register);
            kept.push(difference);
        }
        let shadow = self.copy_logic(shadow, queues.keys().chain(others.keys()));
        // An open register needs its load even if the effort has run out.
        let nexts = self.differences(&queues, shadow.as_ref().unwrap_or(&Copies::default()));
        for (register, next) in registers.into_iter().zip(nexts) {
            self.rig.load(register, active.select(next, 0));
        }
        let differs = self.any(self.differences(&others, &shadow?));
        let differed = self.rig.register(edge, 1, |old| active & (old | differs));
        Some(differs | differed | (!active & self.any(kept)))
    }
}
