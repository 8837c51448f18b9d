//! A block's registers in planes, and what power-up, a disturbance and an edge do to them.

use super::compile::Program;
use super::load::export;
use super::neighbours::Paths;
use crate::netlist::Memory;
use crate::sim::design::ClockedDesign;
use crate::sim::engine::code::{CONSTANTS, Code};
use crate::sim::engine::execute::State;
use crate::sim::engine::lanes::Lanes;
use crate::sim::engine::layout::{Place, power_up};
use crate::sim::engine::noise::Stamp;
use crate::sim::experiment::Setup;
use crate::sim::keys::number;
use crate::sim::noise::Stream;

/// An edge of one domain.
pub(super) struct Firing<'e, L> {
    /// The lanes in which it happens.
    pub lanes: L,
    /// The lanes in which a source's last change may have to be undone, and whether any is firing.
    pub wakeful: L,
    pub is_watchful: bool,
    pub time: &'e [L],
    pub keys: &'e Stamp<L>,
}

/// Each is other than 0 in some lanes.
pub(super) struct Evaluated<L> {
    /// Something that other domains read changes.
    pub exported: L,
    /// The next edge matters even if nothing changes. It includes the firing's own `wakeful`.
    pub wakeful: L,
    /// Something changes.
    pub changed: L,
}

#[derive(Clone, Copy)]
pub(super) struct BytePlanes<'p> {
    pub design: &'p ClockedDesign,
    pub program: &'p Program,
}

impl Paths {
    #[inline(always)]
    pub(super) fn for_edge<L>(&self, edge: &Firing<L>) -> &Code {
        if edge.is_watchful {
            &self.slow
        } else {
            &self.fast
        }
    }
}

impl BytePlanes<'_> {
    /// A memory is cleared instead in the lanes that have a table for it.
    #[inline(always)]
    fn randomize<L: Lanes>(&self, state: &mut State<L>, keys: &Stamp<L>, setups: &[Setup]) {
        let (layout, memories): (_, &[Memory]) =
            (&self.program.layout, &self.design.logic().memories);
        let planes = &mut state.planes[CONSTANTS as usize..][..layout.power_up.len()];
        for ((planes, rules), &salt) in planes
            .chunks_mut(2)
            .zip(layout.power_up.chunks(2))
            .zip(&layout.power_up_salts)
        {
            for ((plane, rule), noise) in planes.iter_mut().zip(rules).zip(keys.pair(salt)) {
                *plane = rule.applied_to(noise);
            }
        }
        for (index, (memory, place)) in memories.iter().zip(&layout.memories).enumerate() {
            let cells = &mut state.cells[place.first_plane..][..place.words * place.word_bytes];
            let mut tabled = L::splat(255);
            for (lane, setup) in tabled.bytes_mut().iter_mut().zip(setups) {
                *lane = if setup.fills(index) { 255 } else { 0 };
            }
            if !L::splat(255).without(tabled).any() {
                cells.fill(L::zero());
                continue;
            }
            let rules = (0..place.words)
                .flat_map(|word| power_up(memory.width, memory.initial.get(word), false));
            let mut noise = [L::zero(); 2];
            for (byte, (cell, rule)) in cells.iter_mut().zip(rules).enumerate() {
                if byte % 2 == 0 {
                    noise = keys.pair(Stream::Memory(number(memory.key)).salt(byte / 2));
                }
                *cell = rule.applied_to(noise[byte % 2]).without(tabled);
            }
        }
    }

    /// Starts a trial in each lane, with its inputs and tables.
    pub fn power_up<L: Lanes>(&self, state: &mut State<L>, keys: &Stamp<L>, setups: &[Setup]) {
        L::vectorized(
            #[inline(always)]
            || self.randomize(state, keys, setups),
        );
        for (index, place) in self.program.layout.inputs.iter().enumerate() {
            let values = setups.iter().map(|setup| &setup.inputs[index]);
            place.transpose(values, &mut state.planes[place.slot as usize..].iter_mut());
        }
        for (lane, setup) in setups.iter().enumerate() {
            for (memory, words) in &setup.tables {
                let place = &self.program.layout.memories[*memory];
                let cells = &mut state.cells[place.first_plane..][..place.words * place.word_bytes];
                for (cell, &byte) in cells.iter_mut().zip(&words.bytes) {
                    cell.bytes_mut()[lane] = byte;
                }
            }
        }
    }

    /// Applies each disturbance's inputs, and logs the flipped bits for readers that see them late.
    pub fn change_inputs<L: Lanes>(&self, state: &mut State<L>, setups: &[Setup]) {
        for (index, place) in self.program.layout.inputs.iter().enumerate() {
            let mut changed = vec![L::zero(); place.width.div_ceil(8)];
            place.transpose(
                setups.iter().map(|setup| &setup.later_inputs()[index]),
                &mut changed.iter_mut(),
            );
            for (at, new) in changed.into_iter().enumerate() {
                let old = std::mem::replace(&mut state.planes[place.slot as usize + at], new);
                if let Some(flips) = place.flips {
                    state.planes[flips as usize + at] = old.xor(new);
                }
            }
        }
    }

    pub fn flip<L: Lanes>(&self, state: &mut State<L>, lane: usize, register: usize, bit: usize) {
        let Place { slot, width, .. } = self.program.layout.registers[register];
        let flipped = if width == 1 { 255 } else { 1 << (bit % 8) };
        state.planes[slot as usize + bit / 8].bytes_mut()[lane] ^= flipped;
    }

    #[inline(always)]
    pub fn evaluate<L: Lanes>(
        &self,
        state: &mut State<L>,
        paths: &Paths,
        edge: &Firing<L>,
    ) -> Evaluated<L> {
        let (code, mut wakeful, mut changed) = (paths.for_edge(edge), edge.wakeful, L::zero());
        if code.uses_noise {
            state.stamp = edge.keys.at(edge.time);
        }
        if !code.runs.is_empty() {
            (state.firing, state.wakeful, state.written) = (edge.lanes, wakeful, changed);
            state.evaluate(&self.program.layout, &self.program.tables, code, edge.time);
            (wakeful, changed) = (state.wakeful, state.written);
        }
        Evaluated {
            exported: export(&mut state.planes, code, edge.lanes, changed),
            wakeful,
            changed,
        }
    }
}
