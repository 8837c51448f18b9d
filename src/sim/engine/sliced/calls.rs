//! What the machine code leaves to the engine: noise, memories, and the counting of events.
#![allow(
    clippy::needless_range_loop,
    reason = "`zip` is not always inlined into a kernel"
)]

use super::memory::{Memory, Scratch};
use super::noise::Draws;
use super::sightings::Sightings;
use super::transpose::{Slice, blend, count};
use crate::sim::design::ClockedDesign;
use crate::sim::engine::batch::Batch;
use std::ops::Range;

/// The slice that holds the lanes that a call is for.
pub(super) const ARGUMENT: usize = 0;

pub(super) enum Call {
    /// Bits of a stream, from the first pair's low or high byte on.
    Noise {
        salts: Vec<u32>,
        skips_a_byte: bool,
        to: Range<usize>,
    },
    /// The word goes just after the address.
    Read {
        memory: usize,
        address: Range<usize>,
        width: usize,
    },
    /// It replaces the argument with the lanes in which the memory changed.
    Write(WritePort),
    /// Counts and clears the lanes in which a crossing has been torn once more.
    Torn { crossing: usize, uncounted: usize },
    /// This probe was set.
    Sighted(usize),
}

#[derive(Clone)]
pub(super) struct WritePort {
    pub memory: usize,
    /// The address, the data, and the enables or the one enable of whole words.
    pub fields: [Range<usize>; 3],
    /// Where readers find its last address and flips.
    pub log: Option<(usize, usize)>,
}

pub(super) struct Services<S> {
    memories: Vec<Memory<S>>,
    scratch: Scratch<S>,
    /// The flips of a write.
    spare: Vec<S>,
    pub draws: Draws<S>,
    pub sightings: Sightings<S>,
    pub torn_counts: Vec<u64>,
}

impl<S: Slice> Services<S> {
    pub fn new(design: &ClockedDesign) -> Self {
        Self {
            memories: design.logic().memories.iter().map(Memory::new).collect(),
            scratch: Scratch::new(),
            spare: Vec::new(),
            draws: Draws::new(),
            sightings: Sightings::new(0, 0),
            torn_counts: vec![0; design.crossings.len()],
        }
    }

    /// Starts a trial in each lane, with its tables. A time has so many `bits`.
    pub fn start(&mut self, design: &ClockedDesign, batch: &Batch<f64>, bits: usize) {
        self.draws.set_keys(batch.keys());
        self.sightings = Sightings::new(design.logic().probes.len(), bits);
        self.torn_counts.fill(0);
        for (index, memory) in design.logic().memories.iter().enumerate() {
            if !batch.setups.iter().all(|setup| setup.fills(index)) {
                S::vectorized(
                    #[inline(always)]
                    || self.memories[index].power_up(memory, &self.draws.keys),
                );
            }
        }
        for (lane, setup) in batch.setups.iter().enumerate() {
            for (memory, words) in &setup.tables {
                self.memories[*memory].load(lane, words);
            }
        }
        self.memories.iter_mut().for_each(Memory::finish_loading);
    }

    /// `time` is that of the edge in hand.
    #[inline(always)]
    pub fn serve(&mut self, call: &Call, time: &[S], slices: &mut [S]) {
        // The noise of a torn read is the commonest call, and a kernel of its own has a small frame.
        let is_served = S::vectorized(
            #[inline(always)]
            || match call {
                Call::Noise {
                    salts,
                    skips_a_byte,
                    to,
                } => {
                    let wanted = (time, slices[ARGUMENT]);
                    (self.draws).fill_few(wanted, (salts, *skips_a_byte), &mut slices[to.clone()])
                }
                _ => false,
            },
        );
        if !is_served {
            self.serve_any(call, time, slices);
        }
    }

    #[inline(never)]
    fn serve_any(&mut self, call: &Call, time: &[S], slices: &mut [S]) {
        S::vectorized(
            #[inline(always)]
            || {
                let lanes = slices[ARGUMENT];
                match call {
                    Call::Noise {
                        salts,
                        skips_a_byte,
                        to,
                    } => {
                        let to = &mut slices[to.clone()];
                        self.draws.fill_all(time, salts, *skips_a_byte, to);
                    }
                    Call::Read {
                        memory,
                        address,
                        width,
                    } => {
                        let (address, word) = slices[address.start..].split_at_mut(address.len());
                        let word = &mut word[..*width];
                        self.memories[*memory].read(lanes, address, word, &mut self.scratch);
                    }
                    Call::Write(port) => slices[ARGUMENT] = self.write(port, lanes, slices),
                    &Call::Torn {
                        crossing,
                        uncounted,
                    } => {
                        self.torn_counts[crossing] += u64::from(count(slices[uncounted]));
                        slices[uncounted] = S::zero();
                    }
                    Call::Sighted(probe) => self.sightings.note(*probe, time, lanes),
                }
            },
        );
    }

    /// Returns the lanes in which the memory changed.
    #[inline(always)]
    fn write(&mut self, port: &WritePort, firing: S, slices: &mut [S]) -> S {
        let [address, data, enables] = port.fields.clone();
        let (mut lanes, mut changed) = (S::zero(), S::zero());
        for &enable in &slices[enables.clone()] {
            lanes = lanes.or(enable.and(firing));
        }
        (self.spare).resize(port.log.map_or(0, |_| data.len()), S::zero());
        if lanes.any() {
            let fields = [&slices[address.clone()], &slices[data]];
            let enables = (enables.len() > 1).then(|| &slices[enables]);
            let memory = &mut self.memories[port.memory];
            changed = memory.write(lanes, fields, enables, &mut self.spare, &mut self.scratch);
        }
        if let Some((written, flips)) = port.log {
            for at in 0..address.len() {
                slices[written + at] =
                    blend(firing, slices[address.start + at], slices[written + at]);
            }
            for at in 0..self.spare.len() {
                slices[flips + at] = blend(firing, self.spare[at].and(lanes), slices[flips + at]);
            }
        }
        changed
    }
}
