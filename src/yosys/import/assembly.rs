//! The structure so far, and the word that each of Yosys's bits has become.

use super::cell::Control;
use super::graph::{ClockSource, Graph};
use super::hardware::Hardware;
use crate::base::error::{Error, Result, refuse};
use crate::netlist::structure::{ObstacleId, Source, StructureBuilder};
use crate::netlist::{Binary, ClockId, ModuleBuilder, Net, Op, Trigger, Word};
use crate::yosys::json::Bit;
use num_bigint::BigUint;
use rustc_hash::FxHashMap;

#[derive(Clone, Copy)]
enum Slot<'b> {
    Undriven,
    Bit(Word<'b>, usize),
    /// Nothing that matters reads it. Yosys leaves latches and clashes on loop counters behind.
    LeftOut,
}

pub(super) struct Assembly<'h, 'b> {
    pub hardware: &'h Hardware,
    pub graph: &'h Graph,
    pub structure: &'b StructureBuilder,
    pub builder: &'b ModuleBuilder,
    /// The bit of each clock, roots first, and the first pin that it was found to reach.
    pub clocks: Vec<(Bit, Bit)>,
    clock_ids: FxHashMap<Bit, ClockId>,
    slots: Vec<Slot<'b>>,
    words: FxHashMap<Vec<Bit>, Word<'b>>,
    /// The net of each wire that is an asynchronous control.
    controls: FxHashMap<Vec<Bit>, Net>,
    power_up: Option<Word<'b>>,
}

impl<'h, 'b> Assembly<'h, 'b> {
    pub fn new(hardware: &'h Hardware, graph: &'h Graph, structure: &'b StructureBuilder) -> Self {
        Self {
            hardware,
            graph,
            structure,
            builder: &structure.logic,
            clocks: Vec::new(),
            clock_ids: FxHashMap::default(),
            slots: vec![Slot::Undriven; hardware.net_count()],
            words: FxHashMap::default(),
            controls: FxHashMap::default(),
            power_up: None,
        }
    }

    /// A bit keeps the first value that it is given.
    pub fn drive(&mut self, bits: &[Bit], value: Word<'b>) {
        for (at, bit) in bits.iter().enumerate() {
            self.fill(*bit, Slot::Bit(value, at));
        }
    }

    pub fn leave_out(&mut self, bits: &[Bit]) {
        bits.iter().for_each(|&bit| self.fill(bit, Slot::LeftOut));
    }

    fn fill(&mut self, bit: Bit, slot: Slot<'b>) {
        if let Some(net) = bit
            .net()
            .filter(|&net| matches!(self.slots[net], Slot::Undriven))
        {
            self.slots[net] = slot;
        }
    }

    /// A word that cannot be simulated, for this reason.
    pub fn obstacle(&self, reason: Error, width: usize) -> Word<'b> {
        let id = ObstacleId(self.structure.tables().obstacles.len());
        self.structure.tables().obstacles.push(reason);
        self.structure.source(Source::Obstacle(id), width)
    }

    pub fn power_up(&mut self) -> Word<'b> {
        *(self.power_up).get_or_insert_with(|| self.structure.source(Source::PowerUp, 1))
    }

    /// These bits as one word, kept whole where they were driven together. No bits make one zero.
    pub fn word(&mut self, bits: &[Bit]) -> Result<Word<'b>> {
        if let Some(&word) = self.words.get(bits) {
            return Ok(word);
        }
        let mut sources = Vec::with_capacity(bits.len());
        for bit in bits {
            sources.push(match bit.net().map(|net| self.slots[net]) {
                Some(Slot::LeftOut) => refuse!(Design: "a signal that was left out is read"),
                Some(Slot::Bit(word, at)) => Some((word, at)),
                Some(Slot::Undriven) | None => None,
            });
        }
        let (mut runs, mut start) = (Vec::new(), 0);
        while start < bits.len() {
            let rest = &sources[start..];
            let run = |word: Word, at: usize, step: usize| {
                let continues = |(index, source): &(usize, &Option<(Word, usize)>)| {
                    source.is_some_and(|(other, place)| {
                        other.net == word.net && place == at + index * step
                    })
                };
                rest.iter().enumerate().take_while(continues).count()
            };
            let part = match rest[0] {
                Some((word, at)) if run(word, at, 0) > 1 => word.bit(at).repeat(run(word, at, 0)),
                Some((word, at)) => word.slice(at, run(word, at, 1)),
                None => {
                    let count = rest.iter().take_while(|source| source.is_none()).count();
                    self.builder.constant(
                        count,
                        mask(&bits[start..start + count], |bit| bit == Bit::One),
                    )
                }
            };
            start += part.width();
            runs.push(part);
        }
        let word = match runs.is_empty() {
            true => self.builder.constant(1, 0u8),
            false => self.builder.concat(runs.into_iter().rev()),
        };
        self.words.insert(bits.to_vec(), word);
        Ok(word)
    }

    /// A net that only this wire has, even if a buffer drives it. Flops share the registers that catch
    /// a short pulse by net, and a seed's trials depend on how many of those there are.
    pub fn asynchronous_control(&mut self, bits: &[Bit]) -> Result<Net> {
        let (word, b) = (self.word(bits)?, self.builder);
        let own = || b.push(Op::Alias(word.net), word.width()).net;
        Ok(*self.controls.entry(bits.to_vec()).or_insert_with(own))
    }

    /// A value as a concurrent assertion samples it on this clock pin. A divided clock rises after its
    /// parent's flops have loaded, and the assertion still sees them as they were.
    pub fn sampled(&mut self, value: Word<'b>, pin: Control) -> Word<'b> {
        let trigger = self.trigger(pin);
        // The table has only the roots so far.
        if trigger.is_none_or(|edge| edge.clock.0 < self.structure.tables().clocks.len()) {
            return value;
        }
        // An alias would not outlast flattening.
        let copy = (self.builder).push(Op::Binary(Binary::Or, value.net, value.net), value.width());
        self.structure.tables().sampled.push(copy.net);
        copy
    }

    /// One bit, set while the control is active.
    pub fn active(&mut self, control: Control) -> Result<Word<'b>> {
        let level = self.word(&[control.bit])?;
        Ok(if control.active { level } else { !level })
    }

    /// The clock whose level is this bit. It is added if it is new.
    pub fn clock(&mut self, bit: Bit, pin: Bit) -> ClockId {
        *self.clock_ids.entry(bit).or_insert_with(|| {
            self.clocks.push((bit, pin));
            ClockId(self.clocks.len() - 1)
        })
    }

    /// The edge that reaches a clock pin; `None` if the pin is tied off.
    pub fn trigger(&mut self, pin: Control) -> Option<Trigger> {
        match self.graph.clock_source(self.hardware, pin) {
            ClockSource::Constant => None,
            ClockSource::Input(edge) | ClockSource::Derived(edge) => Some(Trigger {
                clock: self.clock(edge.bit, pin.bit),
                falling: !edge.active,
            }),
        }
    }
}

/// The number with a 1 for each bit that passes the test.
pub(super) fn mask(bits: &[Bit], test: impl Fn(Bit) -> bool) -> BigUint {
    let digit = |bits: &[Bit]| {
        bits.iter()
            .rev()
            .fold(0, |high, &bit| high << 1 | u32::from(test(bit)))
    };
    BigUint::new(bits.chunks(32).map(digit).collect())
}
