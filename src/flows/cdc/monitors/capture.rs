//! Monitors of what a flop that reads another clock really took.
//!
//! Beside the flop stands an ideal twin, whose reads are never torn. The bits in which the two differ
//! were late. Say that a counter steps from 0111 to 1000 just before the edge:
//!
//! ```text
//! twin   1000
//! spread 1111   the bits that the step changes
//! flop   1110   late = 0110, which is neither none of the spread nor all of it: incoherent
//! ```
//!
//! To learn whether that matters, two shadows follow the capture down the flops after it. In one every
//! bit was on time, and in the other every bit was late. Either could have happened with a single
//! synchronizer, so logic that agrees with one of them throughout has come to no harm.

use super::rejoin::Skew;
use super::{Copies, Covers, Masks, Monitors, masks_of_sinks};
use crate::base::bits::ones;
use crate::flows::cdc::survey::{Holder, Node, Sink, VariableId};
use crate::netlist::structure::FlopId;
use crate::netlist::{Trigger, Word};
use num_bigint::BigUint;
use std::collections::BTreeMap;

/// Flops of one finding that are watched for a witness.
const MOST_WITNESSES: usize = 4;

/// What one flop took at the last edge.
struct Capture<'b> {
    holder: Holder,
    /// The bits that differ from the twin's.
    torn: Word<'b>,
    /// The bits that would differ if the sources' last change had not arrived at all.
    spread: Word<'b>,
}

impl<'b> Monitors<'b> {
    /// One of these flops takes a torn value.
    pub fn torn(&self, bits: impl IntoIterator<Item = Node>) -> Covers {
        let flops = self
            .masks_of_bits(bits)
            .into_iter()
            .filter_map(|(holder, mask)| {
                let (edge, torn) = self.torn_bits(holder, &mask)?;
                Some(self.cover(edge, self.any([torn])))
            });
        flops.take(MOST_WITNESSES).collect()
    }

    /// Of two flops that read one bit, just one sees its change.
    pub fn disagree(&self, bits: [Node; 2]) -> Option<Covers> {
        let [one, other] = bits.map(|bit| {
            let (holder, mask) = self.masks_of_bits([bit]).pop_first()?;
            self.torn_bits(holder, &mask)
        });
        let ((edge, one), (_, other)) = one.zip(other)?;
        Some(vec![self.cover(edge, self.any([one]) ^ self.any([other]))])
    }

    /// A flop takes a value that its logic had neither before the last change of `sources` nor after.
    pub fn glitch(&self, sources: &[Node], stages: &[Node]) -> Option<Covers> {
        let (edge, captures) = self.captures(sources, stages)?;
        let glitches = captures
            .iter()
            .map(|capture| capture.torn & !capture.spread);
        Some(vec![self.cover(edge, self.any(glitches))])
    }

    /// The first stages of a word take some bits of a change of `sources`, but not all.
    pub fn incoherent(&self, sources: &[Node], stages: &[Node]) -> Option<Covers> {
        let (edge, captures) = self.captures(sources, stages)?;
        Some(vec![self.cover(edge, self.is_incoherent(&captures))])
    }

    /// After such a capture, a variable among `sinks` agrees with neither shadow. `later` has the flops
    /// between the first stages and the sinks. With `may_rejoin`, it does not count if the design
    /// [rejoins](Self::unless_it_rejoins) a shadow.
    pub fn diverges(
        &self,
        sources: &[Node],
        stages: &[Node],
        later: &[Node],
        sinks: &[Sink],
        may_rejoin: bool,
    ) -> Option<Covers> {
        let (edge, captures) = self.captures(sources, stages)?;
        let incoherent = self.is_incoherent(&captures);
        let carriers = [stages, later].concat();
        let later = self.masks_of_bits(later.iter().copied());
        let mut variables: BTreeMap<VariableId, Vec<&Sink>> = BTreeMap::new();
        sinks
            .iter()
            .for_each(|sink| variables.entry(sink.variable).or_default().push(sink));
        let variables: Vec<Masks> = variables.into_values().map(masks_of_sinks).collect();

        // A shadow is kept as its difference from the design, which is 0 from power-up on.
        let (mut differences, mut misses, mut shadows) = (Vec::new(), Vec::new(), Vec::new());
        for all_late in [false, true] {
            let mut shadow = Copies::default();
            let mut differ = |holder, difference: Word<'b>| {
                let real = self.output(holder)?;
                let word = shadow.entry(real.net).or_insert(real);
                *word = *word ^ difference;
                differences.push(difference);
                Some(())
            };
            for capture in &captures {
                let late = capture.torn & capture.spread;
                let difference = if all_late {
                    late ^ capture.spread
                } else {
                    late
                };
                differ(capture.holder, incoherent.select(difference, 0))?;
            }
            let mut registers = Vec::new();
            for &holder in later.keys() {
                let (_, edge) = self.flop_of(holder)?;
                let (register, difference) =
                    self.rig.open_register(edge, self.output(holder)?.width());
                differ(holder, difference)?;
                registers.push(register);
            }
            shadows.push(shadow.clone());
            let holders = later.keys().chain(variables.iter().flat_map(Masks::keys));
            let shadow = self.copy_logic(shadow, holders)?;
            for (register, next) in registers.into_iter().zip(self.differences(&later, &shadow)) {
                self.rig.load(register, next);
            }
            let miss = |holders| self.any(self.differences(holders, &shadow));
            misses.push(self.b.logic.concat(variables.iter().map(miss)));
        }
        let active = self.any(differences);
        let so_far = |now: Word<'b>| {
            now | self
                .rig
                .register(edge, now.width(), |old| active.select(old | now, 0))
        };
        // Over two captures, logic may follow one shadow and then the other with no harm done.
        let overlapping = so_far(incoherent & self.delayed(edge, active));
        let in_turn = self.any([so_far(misses[0]) & so_far(misses[1])]) & !overlapping;
        let diverged = in_turn | self.any([misses[0] & misses[1]]);
        let skew = Skew {
            edge,
            active,
            carriers,
            shadows,
        };
        let lasting = may_rejoin.then(|| self.unless_it_rejoins(diverged, skew, sinks));
        Some(vec![
            self.cover(edge, lasting.flatten().unwrap_or(diverged)),
        ])
    }

    fn is_incoherent(&self, captures: &[Capture<'b>]) -> Word<'b> {
        let some_late = self.any(captures.iter().map(|capture| capture.torn & capture.spread));
        some_late
            & self.any(
                captures
                    .iter()
                    .map(|capture| !capture.torn & capture.spread),
            )
    }

    /// `stages` are on one edge, which is returned too.
    fn captures(&self, sources: &[Node], stages: &[Node]) -> Option<(Trigger, Vec<Capture<'b>>)> {
        let graph = &self.survey.graph;
        let edge = graph.bit(*stages.first()?).trigger?;
        let mut before = Copies::default();
        let common = self.survey.common_edge(sources);
        for &source in sources {
            let bit = graph.bit(source);
            let own = common
                .filter(|_| common == self.survey.ungated_edge(source))
                .or(bit.trigger);
            let is_latch =
                matches!(bit.holder, Holder::Flop(flop) if self.structure()[flop].is_latch);
            let now = self.output(bit.holder).filter(|_| !is_latch)?;
            before.insert(now.net, self.delayed(own.unwrap_or(edge), now));
        }
        let holders = self.masks_of_bits(stages.iter().copied());
        let before = self.copy_logic(before, holders.keys())?;
        let captures = (holders.iter().zip(self.differences(&holders, &before))).map(
            |((&holder, mask), spread)| {
                Some(Capture {
                    holder,
                    torn: self.torn_bits(holder, mask)?.1,
                    spread: self.delayed(edge, spread),
                })
            },
        );
        Some((edge, captures.collect::<Option<_>>()?))
    }

    fn flop_of(&self, holder: Holder) -> Option<(FlopId, Trigger)> {
        let Holder::Flop(id) = holder else {
            return None;
        };
        let flop = &self.structure()[id];
        Some((id, flop.trigger.filter(|_| !flop.is_latch)?))
    }

    /// A flop's edge, and its bits in `mask` that differ from those of its ideal twin.
    fn torn_bits(&self, holder: Holder, mask: &BigUint) -> Option<(Trigger, Word<'b>)> {
        let (id, edge) = self.flop_of(holder)?;
        let (flop, real) = (&self.structure()[id], self.output(holder)?);
        let twin = *self.twins.borrow_mut().entry(id).or_insert_with(|| {
            let (twin, value) = self.rig.open_register(edge, real.width());
            let every_bit = ones(real.width());
            self.rig
                .load(twin, self.sampled(holder, &every_bit, &Copies::default()));
            self.b.edit(twin).async_loads.clone_from(&flop.async_loads);
            value
        });
        Some((edge, (real ^ twin) & mask))
    }
}
