//! One trial on the compiled program.

use super::compile::{Program, Unit, WritePort};
use super::layout::{STAMP, put};
use super::nets::{Nets, Storage};
use crate::base::bits::bytes_of;
use crate::netlist::{Initial, Net};
use crate::sim::design::{Destination, Element};
use crate::sim::edge::Cell;
use crate::sim::evaluator::{Edges, Evaluator, TornRead};
use crate::sim::keys::number;
use crate::sim::noise::{Noise, Stream};
use num_bigint::BigUint;
use std::ops::Range;
use std::sync::Arc;

pub(super) struct State {
    program: Arc<Program>,
    core: Core,
    nets: Nets,
}

/// Everything that an edge changes.
struct Core {
    /// The spill bytes, and from `first` on the arena.
    memory: Vec<u8>,
    first: usize,
    scratch: Vec<u64>,
    noise: Noise,
    window: u64,
    now: u64,
    /// For each source, the first time at which its last change is sure to have arrived.
    arrived: Vec<u64>,
    awake: Vec<bool>,
    woken: Vec<usize>,
    /// The domains of this instant that were awake.
    firing: Vec<usize>,
}

impl State {
    pub fn new(program: Arc<Program>, noise: Noise, window: u64) -> Self {
        let (design, layout, first) = (&*program.design, &program.layout, program.spill_bytes());
        let mut memory = vec![0; first + layout.offsets.end];
        let arena = &mut memory[first..];
        for (index, register) in design.logic().registers.iter().enumerate() {
            let bytes = &mut arena[layout.word(design, Element::Register(index), 0)];
            let width = design.logic().width(register.value);
            noise.fill(bytes, Stream::Registers, design.power_up_byte(index), width);
            initialize(bytes, register.initial.as_deref());
        }
        for Unit { registers, .. } in &program.units {
            arena.copy_within(registers.clone(), registers.end);
        }
        for (index, memory) in design.logic().memories.iter().enumerate() {
            let first = layout.word(design, Element::Memory(index), 0);
            let words = arena[first.start..]
                .chunks_mut(first.len())
                .take(1 << memory.address_width);
            for (at, bytes) in words.enumerate() {
                let stream = Stream::Memory(number(memory.key));
                noise.fill(bytes, stream, at * memory.width.div_ceil(8), memory.width);
                initialize(bytes, memory.initial.get(at));
            }
        }
        for (table, offset) in layout.tables.values() {
            let entries = arena[*offset..].chunks_mut(super::layout::bytes_for(table.width));
            entries
                .zip(&table.entries)
                .for_each(|(bytes, entry)| put(bytes, entry));
        }
        let core = Core {
            memory,
            first,
            scratch: Vec::new(),
            noise,
            window,
            now: 0,
            arrived: vec![0; program.units.len() + 1],
            awake: vec![true; program.units.len()],
            woken: Vec::new(),
            firing: Vec::new(),
        };
        Self {
            program,
            core,
            nets: Nets::default(),
        }
    }

    /// After a change that no edge made.
    fn disturbed(&mut self, elements: impl Iterator<Item = Element>) {
        (0..self.core.awake.len()).for_each(|domain| self.core.wake(domain));
        let storage = self.core.storage(&self.program);
        elements.for_each(|element| self.nets.refresh(&storage, element));
        self.nets.propagate(&storage);
    }
}

fn initialize(bytes: &mut [u8], initial: Option<&Initial>) {
    if let Some(Initial { value, known }) = initial {
        for (byte, (value, known)) in bytes.iter_mut().zip(bytes_of(value).zip(bytes_of(known))) {
            *byte ^= (*byte ^ value) & known;
        }
    }
}

impl Evaluator for State {
    fn value(&self, net: Net) -> &BigUint {
        self.nets.value(&self.core.storage(&self.program), net)
    }

    fn register(&self, index: usize) -> &BigUint {
        self.value(self.program.design.logic().registers[index].value)
    }

    fn memory_word(&self, memory: usize, address: usize) -> BigUint {
        let storage = self.core.storage(&self.program);
        BigUint::from_bytes_le(storage.bytes(Element::Memory(memory), address))
    }

    fn touched(&self) -> &[Net] {
        &self.nets.touched
    }

    fn clear_touched(&mut self) {
        self.nets.touched.clear();
    }

    fn is_asleep(&self, domain: usize) -> bool {
        !self.core.awake[domain]
    }

    fn woken(&self) -> &[usize] {
        &self.core.woken
    }

    fn flip(&mut self, register: usize, bit: usize) {
        let element = Element::Register(register);
        for cell in [
            Cell::Value(element),
            Cell::Sample(Destination::Register(register)),
        ] {
            let offset = self
                .program
                .layout
                .offsets
                .find(cell)
                .expect("all state has a place");
            self.core.arena()[offset + bit / 8] ^= 1 << (bit % 8);
        }
        self.disturbed([element].into_iter());
    }

    fn set_inputs(&mut self, values: &[BigUint], time: Option<u64>) {
        let (design, layout, core) = (&*self.program.design, &self.program.layout, &mut self.core);
        for (index, value) in values.iter().enumerate() {
            let (element, arena) = (Element::Input(index), core.arena());
            let place = layout.word(design, element, 0);
            if let Some(flips) = time.and(layout.find(design, Cell::Flips(element, 0))) {
                let flipped = BigUint::from_bytes_le(&arena[place.clone()]) ^ value;
                put(&mut arena[flips], &flipped);
            }
            put(&mut arena[place], value);
        }
        if let Some(time) = time {
            core.arrived[design.domains.len()] = time + core.window + 1;
        }
        self.disturbed((0..values.len()).map(Element::Input));
    }

    fn load_memory(&mut self, index: usize, words: &[BigUint]) {
        let (design, element) = (&*self.program.design, Element::Memory(index));
        let first = self.program.layout.word(design, element, 0);
        let size = first.len() << design.logic().memories[index].address_width;
        let bytes = &mut self.core.arena()[first.start..][..size];
        bytes.fill(0);
        bytes
            .chunks_mut(first.len())
            .zip(words)
            .for_each(|(bytes, word)| put(bytes, word));
        self.disturbed([element].into_iter());
    }

    fn tick_into(
        &mut self,
        time: u64,
        domains: &[usize],
        may_tear: &dyn Fn(usize) -> bool,
        edges: &mut Edges,
    ) {
        let (program, core) = (&*self.program, &mut self.core);
        core.now = time;
        let stamp: [u8; 4] = bytemuck::cast(Noise::words(core.noise.key(), time).map(u16::to_le));
        core.arena()[STAMP..][..4].copy_from_slice(&stamp);
        core.woken.clear();
        let mut firing = std::mem::take(&mut core.firing);
        firing.clear();
        firing.extend(domains.iter().filter(|&&domain| core.awake[domain]));
        for &domain in &firing {
            core.awake[domain] = core.sample(program, &program.units[domain], may_tear, edges);
        }
        for &domain in &firing {
            edges.changed |= core.commit(domain, &program.units[domain]);
        }
        self.nets.after_edges(&core.storage(program), &firing);
        core.firing = firing;
    }
}

impl Core {
    fn arena(&mut self) -> &mut [u8] {
        &mut self.memory[self.first..]
    }

    fn storage<'s>(&'s self, program: &'s Program) -> Storage<'s> {
        Storage {
            program,
            arena: &self.memory[self.first..],
            noise: self.noise,
            now: self.now,
        }
    }

    fn wake(&mut self, domain: usize) {
        if !std::mem::replace(&mut self.awake[domain], true) {
            self.woken.push(domain);
        }
    }

    /// Returns whether the domain's next edge matters even if this one changes nothing.
    fn sample(
        &mut self,
        program: &Program,
        unit: &Unit,
        may_tear: &dyn Fn(usize) -> bool,
        edges: &mut Edges,
    ) -> bool {
        program.run(unit.sample, &mut self.memory, &mut self.scratch);
        let (arena, mut is_late) = (&mut self.memory[self.first..], false);
        let raised = std::mem::take(&mut arena[program.raised]) != 0;
        if raised {
            let (flags, probes) = (&mut arena[unit.first_probe..], &unit.probes);
            for (flags, probes) in flags.as_chunks_mut().0.iter_mut().zip(probes.chunks(8)) {
                let mut set = u64::from_le_bytes(std::mem::take(flags));
                while set != 0 {
                    edges.probes.push(probes[set.trailing_zeros() as usize / 8]);
                    set &= set - 1;
                }
            }
        }
        for &(source, recent) in &unit.late_sources {
            arena[recent] = u8::from(self.now < self.arrived[source]);
            is_late |= arena[recent] != 0;
        }
        let wakeful = raised || is_late || arena[program.wakeful] != 0;
        if is_late {
            program.run(unit.tear, &mut self.memory, &mut self.scratch);
            tear(self.arena(), unit, may_tear, &mut edges.torn);
        }
        wakeful
    }

    /// Returns whether anything changed.
    fn commit(&mut self, domain: usize, unit: &Unit) -> bool {
        let (arena, size) = (&mut self.memory[self.first..], unit.registers.len());
        let written = unit
            .writes
            .iter()
            .fold(false, |written, port| written | write(arena, port));
        let (values, next) = arena[unit.registers.start..][..2 * size].split_at(size);
        if !written && values == next {
            return false;
        }
        let mut shown = written;
        for (bytes, flips) in &unit.exports {
            for (index, at) in bytes.clone().enumerate() {
                let flipped = arena[at] ^ arena[at + size];
                shown |= flipped != 0;
                if let Some(flips) = flips {
                    arena[flips + index] = flipped;
                }
            }
        }
        arena.copy_within(
            unit.registers.end..unit.registers.end + size,
            unit.registers.start,
        );
        self.awake[domain] = true;
        if shown {
            self.arrived[domain] = self.now + self.window + 1;
            unit.readers.iter().for_each(|&reader| self.wake(reader));
        }
        true
    }
}

fn tear(arena: &mut [u8], unit: &Unit, may_tear: &dyn Fn(usize) -> bool, torn: &mut Vec<TornRead>) {
    for crossing in &unit.crossings {
        if std::mem::take(&mut arena[crossing.torn]) != 0 && may_tear(crossing.index) {
            let read = |bytes: &Range<usize>| BigUint::from_bytes_le(&arena[bytes.clone()]);
            let ideal = read(&crossing.sample);
            let taken = read(&crossing.inverted) ^ &ideal;
            put(&mut arena[crossing.sample.clone()], &taken);
            torn.push(TornRead {
                crossing: crossing.index,
                ideal,
                taken,
            });
        }
    }
}

/// Returns whether the memory changed.
fn write(arena: &mut [u8], port: &WritePort) -> bool {
    let [address, data, enables] = &port.fields;
    if std::mem::take(&mut arena[port.enabled]) == 0 && port.log.is_none() {
        return false;
    }
    let index = arena[address.clone()]
        .iter()
        .rev()
        .fold(0, |high, &byte| high << 8 | usize::from(byte));
    let (word, mut changed) = (port.first_word + index * data.len(), false);
    for at in 0..data.len() {
        let flipped = (arena[word + at] ^ arena[data.start + at])
            & std::mem::take(&mut arena[enables.start + at]);
        arena[word + at] ^= flipped;
        changed |= flipped != 0;
        if let Some((_, flips)) = &port.log {
            arena[flips.start + at] = flipped;
        }
    }
    if let Some((written, _)) = &port.log {
        arena.copy_within(address.clone(), written.start);
    }
    changed
}
