//! A block's state in slices, and the running of its machine code.

use super::calls::{Call, Services};
use super::compile::{FIRING, HAZARDS, MOVED, Program, STIRRED, Unit};
use super::transpose::{Plane, Slice, only, split};
use crate::sim::design::{ClockedDesign, Element};
use crate::sim::edge::Cell;
use crate::sim::engine::batch::Batch;
use crate::sim::engine::lanes::Lanes;
use crate::sim::engine::layout::{Place, power_up};
use crate::sim::experiment::Setup;
use crate::sim::noise::Stream;
use num_bigint::BigUint;
use std::ops::Range;

pub(super) struct Slices<'p, S> {
    design: &'p ClockedDesign,
    program: &'p Program,
    /// The spilled slices, and from `first` on those that have offsets.
    all: Vec<S>,
    first: usize,
    pub services: Services<S>,
}

impl<'p, S: Slice> Slices<'p, S> {
    pub fn new(design: &'p ClockedDesign, program: &'p Program) -> Self {
        let first = program.executable.spill_bytes() / size_of::<S>();
        Self {
            design,
            program,
            all: vec![S::zero(); first + program.offsets.end],
            first,
            services: Services::new(design),
        }
    }

    /// Where a cell is in `all`, if it is anywhere.
    fn find(&self, cell: Cell) -> Option<Range<usize>> {
        let start = self.first + self.program.offsets.find(cell)?;
        Some(start..start + cell.width(self.design))
    }

    /// Empty for a register that is not simulated.
    fn value(&mut self, element: Element) -> &mut [S] {
        let span = self.find(Cell::Value(element)).unwrap_or_default();
        &mut self.all[span]
    }

    fn set_input<'v>(&mut self, index: usize, values: impl Iterator<Item = &'v BigUint>) {
        let slices = self.value(Element::Input(index));
        let mut planes = vec![Plane::<S>::zero(); slices.len().div_ceil(8)];
        let place = Place {
            slot: 0,
            width: slices.len(),
            flips: None,
        };
        place.transpose(values, &mut planes.iter_mut());
        planes
            .iter()
            .zip(slices.chunks_mut(8))
            .for_each(|(plane, slices)| split(plane, slices));
    }

    /// Starts a trial in each lane, with its inputs and tables. A time has so many `bits`.
    pub fn power_up(&mut self, batch: &Batch<f64>, bits: usize) {
        let setups = &batch.setups;
        // A block that was stopped may have left some.
        self.count_last_tears();
        self.services.start(self.design, batch, bits);
        S::vectorized(
            #[inline(always)]
            || self.randomize(),
        );
        for index in 0..self.design.logic().inputs.len() {
            self.set_input(index, setups.iter().map(|setup| &setup.inputs[index]));
        }
    }

    /// Applies each disturbance's inputs, and logs the flipped bits for readers that see them late.
    pub fn change_inputs(&mut self, setups: &[Setup]) {
        for index in 0..self.design.logic().inputs.len() {
            let element = Element::Input(index);
            let old = self.value(element).to_vec();
            self.set_input(
                index,
                setups.iter().map(|setup| &setup.later_inputs()[index]),
            );
            if let Some(flips) = self.find(Cell::Flips(element, 0)) {
                let flipped = Vec::from_iter(
                    self.value(element)
                        .iter()
                        .zip(old)
                        .map(|(new, old)| new.xor(old)),
                );
                self.all[flips].copy_from_slice(&flipped);
            }
        }
    }

    pub fn flip(&mut self, lane: usize, register: usize, bit: usize) {
        if let Some(slice) = self.value(Element::Register(register)).get_mut(bit) {
            *slice = slice.xor(only(lane));
        }
    }

    #[inline(always)]
    fn randomize(&mut self) {
        let (design, keys) = (self.design, self.services.draws.keys);
        for (index, register) in design.logic().registers.iter().enumerate() {
            let slices = self.value(Element::Register(index));
            let rules = power_up(slices.len(), register.initial.as_deref(), false);
            for (byte, (rule, slices)) in
                (design.power_up_byte(index)..).zip(rules.zip(slices.chunks_mut(8)))
            {
                split(
                    &rule.applied_to(keys.pair(Stream::Registers.salt(byte / 2))[byte % 2]),
                    slices,
                );
            }
        }
    }

    /// For each source and then for the inputs, the lanes in which its last change has yet to happen,
    /// and those in which it may be late.
    #[inline(always)]
    pub fn hazards(&mut self) -> &mut [[S; 2]] {
        self.all[self.first + HAZARDS..].as_chunks_mut().0
    }

    /// Comes after the last edge of a block.
    pub fn count_last_tears(&mut self) {
        let calls = self.program.calls.iter();
        for call in calls.filter(|call| matches!(call, Call::Torn { .. })) {
            self.services.serve(call, &[], &mut self.all[self.first..]);
        }
    }

    /// The lanes that have changed since this was last cleared.
    pub fn stirred(&mut self) -> &mut S {
        &mut self.all[self.first + STIRRED]
    }

    /// For each part of a domain, the lanes that are not asleep.
    #[inline(always)]
    pub fn awake(&mut self, unit: &Unit) -> &mut [S] {
        &mut self.all[self.first..][unit.awake.clone()]
    }

    /// An edge of a domain whose hazards have been set. Returns the lanes in which it changed
    /// something that other domains read.
    #[inline(always)]
    pub fn evaluate(&mut self, unit: &Unit, time: &[S], firing: S) -> S {
        let reserved = &mut self.all[self.first..][..HAZARDS];
        (reserved[FIRING], reserved[MOVED]) = (firing, S::zero());
        let (program, services) = (self.program, &mut self.services);
        services.draws.is_stamped = false;
        let mut serve = |call: u32, arena: &mut [u8]| {
            let slices = bytemuck::cast_slice_mut(arena);
            services.serve(&program.calls[call as usize], time, slices);
        };
        let memory = bytemuck::cast_slice_mut(&mut self.all);
        (program.executable).run_vector(unit.entry, memory, &mut serve);
        self.all[self.first + MOVED]
    }
}
