//! Adds whatever holds a value to the structure: flip-flops, latches and memories.

use super::assembly::{Assembly, mask};
use super::cell::Control;
use super::flatten::Array;
use super::gate;
use super::graph::Node;
use super::hardware::{Read, Write};
use crate::base::error::Result;
use crate::netlist::arithmetic::{fit, merge};
use crate::netlist::structure::{self, FlopId, Load, Origin, WritePort};
use crate::netlist::{Initial, Op, Word};
use crate::yosys::json::Bit;

/// Multiplexers between a memory's address and the variable that it comes from.
const MOST_ADDRESS_GATES: usize = 64;

fn initial(bits: &[Bit]) -> Initial {
    Initial {
        value: mask(bits, |bit| bit == Bit::One),
        known: mask(bits, |bit| bit.level().is_some()),
    }
}

impl<'b> Assembly<'_, 'b> {
    /// Adds a flop and drives its output. Its inputs come later, from `connect_flop`.
    ///
    /// Unless it is `in_loop`, its asynchronous inputs exist by now. A latch that is tied open is then
    /// only a wire, and is not added.
    pub fn add_flop(&mut self, index: usize, in_loop: bool) -> Result<Option<FlopId>> {
        let (hardware, mut value) = (self.hardware, None);
        let flop = &hardware.flops[index];
        if !in_loop {
            let loads = self.async_loads(index)?;
            let is_on = |word: Word, high| word.as_constant().is_some_and(|on| on.bit(0) == high);
            if let [Load { when, value: load }] = loads[..]
                && is_on(self.builder.word(when.net), when.active_high)
            {
                value = Some(self.builder.word(load));
            }
            if flop.is_latch {
                let data = self.word(&flop.data)?;
                if is_on(self.word(&[flop.clock.bit])?, !flop.clock.active) && loads.is_empty() {
                    self.drive(&flop.output, data);
                    return Ok(None);
                }
                if let Some(closing) = self.trigger(flop.clock) {
                    self.word(&[self.clocks[closing.clock.0].0])?;
                }
            }
        }
        let powers_up: Vec<Bit> = flop.output.iter().map(|&q| hardware.initial(q)).collect();
        let initial = Some(initial(&powers_up)).filter(|initial| initial.known.bits() > 0);
        let trigger = self.trigger(flop.clock);
        let (id, output) = self.structure.flop(trigger, flop.output.len(), initial);
        self.drive(&flop.output, value.unwrap_or(output));
        let (mut added, variable) = (self.structure.edit(id), flop.variable);
        let variable = variable.map(|wire| &hardware.wires[wire]);
        added.name = variable
            .map_or("an unnamed register", |wire| &wire.name)
            .to_owned();
        added.part = flop.part.clone().unwrap_or_else(|| added.name.clone());
        added.origin = variable.map_or(Origin::FrontEnd, |_| Origin::User);
        added.attributes = variable
            .map(|wire| wire.attributes.clone())
            .unwrap_or_default();
        (added.place, added.ideal, added.is_latch) =
            (flop.place.clone(), flop.ideal, flop.is_latch);
        Ok(Some(id))
    }

    pub fn connect_flop(&mut self, index: usize, id: FlopId) -> Result<()> {
        let flop = &self.hardware.flops[index];
        let data = self.word(&flop.data)?;
        let data = match flop.is_concurrent {
            true => self.sampled(data, flop.clock).net,
            false => data.net,
        };
        let enable = flop.enable.map(|enable| self.control(enable)).transpose()?;
        let (sync_reset, async_loads) = (self.sync_reset(index)?, self.async_loads(index)?);
        let mut added = self.structure.edit(id);
        (added.data, added.enable) = (data, enable);
        (added.sync_reset, added.async_loads) = (sync_reset, async_loads);
        if !flop.is_latch && enable.is_none() && sync_reset.is_none() {
            self.recover_controls(&mut added);
        }
        Ok(())
    }

    /// Reads `reset ? constant : enable ? data : itself` before a plain flop as that flop's controls.
    fn recover_controls(&self, flop: &mut structure::Flop) {
        let choices = |net| match self.builder.word(net).op() {
            Op::Select {
                condition: net,
                when_set,
                when_clear,
            } => [(true, when_set, when_clear), (false, when_clear, when_set)]
                .map(|(active_high, taken, other)| {
                    (structure::Control { net, active_high }, taken, other)
                })
                .to_vec(),
            _ => Vec::new(),
        };
        let is_constant = |net| self.builder.word(net).as_constant().is_some();
        let mut resets = choices(flop.data).into_iter();
        if let Some((when, value, data)) = resets.find(|choice| is_constant(choice.1)) {
            (flop.sync_reset, flop.data) = (Some(Load { when, value }), data);
        }
        let mut enables = choices(flop.data).into_iter();
        if let Some((enable, data, _)) = enables.find(|choice| choice.2 == flop.output) {
            (flop.enable, flop.data) = (Some(enable), data);
        }
    }

    fn control(&mut self, control: Control) -> Result<structure::Control> {
        Ok(structure::Control {
            net: self.word(&[control.bit])?.net,
            active_high: control.active,
        })
    }

    fn sync_reset(&mut self, index: usize) -> Result<Option<Load>> {
        let flop = &self.hardware.flops[index];
        let Some((reset, value)) = &flop.reset else {
            return Ok(None);
        };
        let when = match flop.enable.filter(|_| flop.reset_needs_enable) {
            Some(enable) => structure::Control {
                net: (self.active(*reset)? & self.active(enable)?).net,
                active_high: true,
            },
            None => self.control(*reset)?,
        };
        let value = self.word(value)?.net;
        Ok(Some(Load { when, value }))
    }

    fn async_loads(&mut self, index: usize) -> Result<Vec<Load>> {
        let forces = self.hardware.flops[index].forces.iter();
        let loads = forces.map(|force| {
            let when = structure::Control {
                net: self.asynchronous_control(&force.when)?,
                active_high: force.active,
            };
            let value = self.word(&force.value)?.net;
            Ok(Load { when, value })
        });
        loads.collect()
    }

    /// What a flop with no enable is about to load.
    pub fn about_to_load(&mut self, index: usize) -> Result<Word<'b>> {
        let (b, data) = (self.builder, self.word(&self.hardware.flops[index].data)?);
        let loads = (self.sync_reset(index)?.into_iter()).chain(self.async_loads(index)?);
        Ok(loads.fold(data, |next, Load { when, value }| {
            let level = b.word(when.net);
            merge(
                if when.active_high { level } else { !level },
                b.word(value),
                next,
            )
        }))
    }

    pub fn add_memories(&mut self) -> Result<()> {
        for memory in &self.hardware.memories {
            let (array, mut writes) = (&memory.array, Vec::new());
            for write in &memory.writes {
                let [address, data, enables] = self.write_port(array, write)?.map(|word| word.net);
                writes.push(WritePort {
                    trigger: self.trigger(write.clock),
                    address,
                    data,
                    enables,
                });
            }
            let words = memory.initial.chunks(array.width).take(array.size);
            self.structure.tables().memories.push(structure::Memory {
                name: array.name.clone(),
                place: array.place.clone(),
                width: array.width,
                size: array.size,
                first_index: array.offset.into(),
                writes,
                initial: words.map(initial).collect(),
            });
        }
        Ok(())
    }

    pub fn read(&mut self, read: &Read) -> Result<Word<'b>> {
        let (memory, array) = (read.memory, &self.hardware.memories[read.memory].array);
        let (index, _) = self.index(array, &read.address)?;
        let address = index.net;
        let mut value = (self.builder).push(Op::Read { memory, address }, array.width);
        for write in &read.sees {
            let [written, data, enables] = self.write_port(array, write)?;
            value = (written.equals(index)).select(merge(enables, data, value), value);
        }
        Ok(value)
    }

    /// Its address, data and enables.
    fn write_port(&mut self, array: &Array, write: &Write) -> Result<[Word<'b>; 3]> {
        let (index, exists) = self.index(array, &write.address)?;
        let enables = exists.select(self.word(&write.enables)?, 0);
        Ok([index, self.word(&write.data)?, enables])
    }

    /// The word that an address selects, counted from the first, and whether there is such a word.
    fn index(&mut self, array: &Array, bits: &[Bit]) -> Result<(Word<'b>, Word<'b>)> {
        let (address, index_width) = (self.word(bits)?, structure::address_width(array.size));
        let signed = array.offset < 0 && self.is_signed(array, bits);
        let width = match array.offset {
            0 => address.width(),
            ..0 if signed => address.width().max(index_width),
            ..0 => address.width().max(index_width) + 1,
            offset => (address.width()).max((offset as usize + array.size).ilog2() as usize + 1),
        };
        let offset = fit(self.builder.constant(32, array.offset as u32), width, true);
        let index = fit(address, width, signed).wrapping_sub(offset);
        let exists = match array.size.ilog2() as usize >= width {
            true => self.builder.constant(1, 1u8),
            false => index.below(array.size as u64),
        };
        Ok((index.resize(index_width), exists))
    }

    /// Yosys does not say whether an address is signed. It is if it comes from a signed variable, or if
    /// only that reading keeps it within the memory.
    fn is_signed(&self, array: &Array, address: &[Bit]) -> bool {
        let (first, end) = (
            i64::from(array.offset),
            i64::from(array.offset) + array.size as i64,
        );
        let half = 1i64 << (address.len().clamp(1, 32) - 1);
        let mut signs: Vec<Bit> = address.last().copied().into_iter().collect();
        for at in 0..MOST_ADDRESS_GATES {
            let Some(&sign) = signs.get(at) else { break };
            if let Some(Node::Gate(gate)) = self.graph.driver(sign)
                && gate::is_multiplexer(&self.hardware.gates[gate])
            {
                signs.extend(gate::arms(&gate::driving(&self.hardware.gates[gate], sign)));
            }
        }
        let mut wires = signs
            .into_iter()
            .flat_map(|bit| self.hardware.wires_of(bit));
        address.len() >= 32
            || first <= -half && end < 2 * half
            || wires.any(|(wire, at)| wire.is_signed && at + 1 == wire.bits.len())
    }
}
