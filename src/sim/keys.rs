//! Ties each random draw to a part of the netlist instead of to its position.
//!
//! Registers, memories and random nets carry a key, and [`Draws`] holds what else the draws depend on.
//! A part with no key gets the next free one, so a netlist without any is numbered in order. That
//! numbering is a stored format: it decides what `--seed S --trial K` means.
//!
//! A pass that must not change trials starts from the `flat` of a [`ClockedDesign`], and gives its
//! result to [`ClockedDesign::from_flat`]. It may add, drop and reorder nets, registers, memories and
//! probes. It must keep the order of the clocks, the inputs and each memory's write ports.

use super::design::{ClockedDesign, Destination, Element};
use crate::netlist::{Draws, Flat, Key, Module, Op};
use std::collections::VecDeque;
use std::sync::Arc;

/// Gives a key to every part that has none.
pub(super) fn assign(logic: &mut Module, draws: &mut Draws) {
    for register in logic.registers.iter_mut().filter(|r| r.key.is_none()) {
        register.key = Some(Key(draws.power_up_bytes.len() as u32));
        draws.power_up_bytes.push(draws.power_up_end);
        draws.power_up_end += logic.nets[register.value.index()].width.div_ceil(8);
    }
    for memory in logic.memories.iter_mut().filter(|m| m.key.is_none()) {
        memory.key = Some(Key(draws.memories));
        draws.memories += 1;
    }
    for (index, driver) in (draws.nets..).zip(&mut logic.nets) {
        if let Op::Random { key, .. } = &mut driver.op {
            key.get_or_insert(Key(index));
        }
    }
    draws.nets += logic.nets.len() as u32;
}

impl ClockedDesign {
    /// The same element, with its key in place of its index.
    pub(super) fn keyed(&self, element: Element) -> Element {
        match element {
            Element::Input(_) => element,
            Element::Register(at) => Element::Register(number(self.logic().registers[at].key)),
            Element::Memory(at) => Element::Memory(number(self.logic().memories[at].key)),
        }
    }

    /// Where a register's bits start in the stream of power-up values.
    pub(super) fn power_up_byte(&self, register: usize) -> usize {
        self.flat.draws.power_up_bytes[number(self.logic().registers[register].key)]
    }

    /// Where a sample's bits start in its domain's stream of torn values.
    pub(super) fn torn_byte(&mut self, domain: usize, to: Destination, width: usize) -> usize {
        let sample = match to {
            Destination::Register(at) => (number(self.logic().registers[at].key), None),
            Destination::Write {
                memory,
                port,
                field,
            } => (
                number(self.logic().memories[memory].key),
                Some((port, field)),
            ),
        };
        let draws = drawing(&mut self.flat).domain(self.domains[domain].trigger);
        *draws.torn_bytes.entry(sample).or_insert_with(|| {
            draws.torn_end += width.div_ceil(8);
            draws.torn_end - width.div_ceil(8)
        })
    }

    /// Keys the domains in their order, and finds the parity of each new clock.
    pub(super) fn key_domains(&mut self) {
        for domain in &mut self.domains {
            domain.key = drawing(&mut self.flat).domain(domain.trigger).key;
        }
        let known = self.flat.draws.parities.len();
        let parities = self.parities();
        drawing(&mut self.flat)
            .parities
            .extend(parities.iter().skip(known));
    }

    /// For each clock, whether it is an odd number of crossings upstream of the last readers.
    fn parities(&self) -> Vec<bool> {
        let mut parities = vec![None; self.logic().clock_count()];
        let mut seen = vec![false; self.domains.len()];
        for start in (0..self.domains.len()).rev() {
            let mut pending = VecDeque::from([(start, false)]);
            while let Some((index, parity)) = pending.pop_front() {
                if !std::mem::replace(&mut seen[index], true) {
                    let domain = &self.domains[index];
                    let parity = *parities[domain.trigger.clock.0].get_or_insert(parity);
                    pending.extend(domain.sources.iter().map(|&source| (source, !parity)));
                }
            }
        }
        Vec::from_iter(parities.into_iter().map(Option::unwrap_or_default))
    }
}

fn drawing(flat: &mut Arc<Flat>) -> &mut Draws {
    &mut Arc::get_mut(flat)
        .expect("a design is keyed before it is shared")
        .draws
}

/// The key of a part of a [`ClockedDesign`].
pub(super) fn number(key: Option<Key>) -> usize {
    key.expect("`assign` keys every part").0 as usize
}
