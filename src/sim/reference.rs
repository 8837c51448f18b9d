//! The definition of what a netlist does: one trial, big integers, no tricks.
//!
//! Every engine is tested against this.

use crate::base::bits::{ones, power_of_two};
use crate::netlist::{Initial, Net, Op, as_index};
use crate::sim::design::{ClockedDesign, Destination, Element};
use crate::sim::evaluator::{Edges, Evaluator, TornRead};
use crate::sim::keys::number;
use crate::sim::noise::{Noise, Stream};
use num_bigint::BigUint;
use num_traits::Zero;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::sync::Arc;

/// The last change of an element: its time, and for each write port the address and flipped bits.
type Change = (u64, Vec<(usize, BigUint)>);

pub(crate) struct Reference {
    design: Arc<ClockedDesign>,
    noise: Noise,
    window: u64,
    now: u64,
    values: Vec<BigUint>,
    memories: Vec<Vec<BigUint>>,
    changes: FxHashMap<Element, Change>,
    readers: Vec<Vec<Net>>,
    memory_readers: Vec<Vec<Net>>,
    stale: BTreeSet<Net>,
    touched: Vec<Net>,
}

impl Reference {
    /// Powers up at time 0, with every input 0.
    pub fn new(design: Arc<ClockedDesign>, noise: Noise, window: u64) -> Self {
        let logic = design.logic();
        let power_up = |stream, first_byte, width, initial: Option<&Initial>| {
            let random = noise.bits(0, stream, first_byte, width);
            initial.map_or(random.clone(), |fixed| {
                ((&random ^ &fixed.value) & &fixed.known) ^ &random
            })
        };
        let mut values = vec![BigUint::ZERO; logic.nets.len()];
        for (index, register) in logic.registers.iter().enumerate() {
            let (width, initial) = (logic.width(register.value), register.initial.as_deref());
            values[register.value.index()] = power_up(
                Stream::Registers,
                design.power_up_byte(index),
                width,
                initial,
            );
        }
        let memories = logic.memories.iter().map(|memory| {
            let word = |at: usize| {
                let first_byte = at * memory.width.div_ceil(8);
                power_up(
                    Stream::Memory(number(memory.key)),
                    first_byte,
                    memory.width,
                    memory.initial.get(at),
                )
            };
            (0..1 << memory.address_width).map(word).collect()
        });
        let mut readers = vec![Vec::new(); logic.nets.len()];
        let mut memory_readers = vec![Vec::new(); logic.memories.len()];
        let nets = || (0..logic.nets.len() as u32).map(Net);
        for net in nets() {
            logic
                .op(net)
                .operands()
                .into_iter()
                .for_each(|operand| readers[operand.index()].push(net));
            if let Some(Element::Memory(memory)) = design.element(net) {
                memory_readers[memory].push(net);
            }
        }
        let mut reference = Self {
            noise,
            window,
            now: 0,
            values,
            memories: memories.collect(),
            changes: FxHashMap::default(),
            readers,
            memory_readers,
            stale: nets().collect(),
            touched: Vec::new(),
            design: design.clone(),
        };
        reference.propagate();
        reference
    }
}

impl Evaluator for Reference {
    fn value(&self, net: Net) -> &BigUint {
        &self.values[net.index()]
    }

    fn register(&self, index: usize) -> &BigUint {
        self.value(self.design.logic().registers[index].value)
    }

    fn memory_word(&self, memory: usize, address: usize) -> BigUint {
        self.memories[memory][address].clone()
    }

    fn touched(&self) -> &[Net] {
        &self.touched
    }

    fn clear_touched(&mut self) {
        self.touched.clear();
    }

    fn flip(&mut self, register: usize, bit: usize) {
        let flipped = self.register(register) ^ power_of_two(bit);
        self.store(self.design.logic().registers[register].value, flipped);
        self.propagate();
    }

    fn set_inputs(&mut self, values: &[BigUint], time: Option<u64>) {
        for (index, value) in values.iter().enumerate() {
            let flipped = self.store(self.design.logic().inputs[index].net, value.clone());
            self.changes
                .extend(time.map(|time| (Element::Input(index), (time, vec![(0, flipped)]))));
        }
        self.propagate();
    }

    fn load_memory(&mut self, index: usize, words: &[BigUint]) {
        self.memories[index].fill(BigUint::ZERO);
        self.memories[index][..words.len()].clone_from_slice(words);
        self.stale.extend(&self.memory_readers[index]);
        self.propagate();
    }

    fn tick_into(
        &mut self,
        time: u64,
        domains: &[usize],
        may_tear: &dyn Fn(usize) -> bool,
        edges: &mut Edges,
    ) {
        let design = self.design.clone();
        let logic = design.logic();
        self.now = time;
        let cones = domains
            .iter()
            .flat_map(|&domain| &design.domains[domain].cone);
        self.stale
            .extend(cones.filter(|&&net| matches!(logic.op(net), Op::Random { .. })));
        self.propagate();

        let mut sampled = Vec::new();
        for &domain in domains {
            let probes = design.domains[domain].probes.iter();
            edges
                .probes
                .extend(probes.filter(|&&probe| !self.value(logic.probes[probe].net).is_zero()));
            self.sample(domain, may_tear, &mut sampled, &mut edges.torn);
        }
        let mut port = Vec::new();
        for (target, value) in sampled {
            let (element, change) = match target {
                Destination::Register(index) => (
                    Element::Register(index),
                    (0, self.store(logic.registers[index].value, value)),
                ),
                Destination::Write {
                    memory, field: 2, ..
                } => {
                    let (address, data) = (as_index(&port[0]), &port[1]);
                    let flipped = (&self.memories[memory][address] ^ data) & value;
                    self.memories[memory][address] ^= &flipped;
                    self.stale.extend(&self.memory_readers[memory]);
                    port.clear();
                    (Element::Memory(memory), (address, flipped))
                }
                Destination::Write { .. } => {
                    port.push(value);
                    continue;
                }
            };
            edges.changed |= !change.1.is_zero();
            let last = self.changes.entry(element).or_default();
            if std::mem::replace(&mut last.0, time) != time {
                last.1.clear();
            }
            last.1.push(change);
        }
        self.propagate();
    }
}

impl Reference {
    /// A bit is torn if it differs between three views of the recent changes: all of them arrived,
    /// none arrived, and a random half arrived. The third finds glitches in logic before a crossing.
    fn sample(
        &self,
        index: usize,
        may_tear: &dyn Fn(usize) -> bool,
        sampled: &mut Vec<(Destination, BigUint)>,
        torn: &mut Vec<TornRead>,
    ) {
        let none = self.late_view(index, &|_, width| ones(width));
        let half = self.late_view(index, &|stream, width| {
            self.noise.bits(self.now, stream, 0, width)
        });
        for sample in &self.design.domains[index].samples {
            let ideal = self.value(sample.net);
            let views = [&none, &half]
                .into_iter()
                .filter_map(|view| view.get(&sample.net));
            let doubtful = views.fold(BigUint::ZERO, |doubtful, view| doubtful | (view ^ ideal));
            let mut taken = ideal.clone();
            if let Some(crossing) = sample
                .crossing
                .filter(|c| !doubtful.is_zero() && may_tear(c.index))
            {
                let (stream, width) = (
                    Stream::Torn {
                        domain: self.design.domains[index].key,
                    },
                    self.design.logic().width(sample.net),
                );
                taken ^= doubtful
                    & self
                        .noise
                        .bits(self.now, stream, crossing.noise_byte, width);
                torn.push(TornRead {
                    crossing: crossing.index,
                    ideal: ideal.clone(),
                    taken: taken.clone(),
                });
            }
            sampled.push((sample.destination, taken));
        }
    }

    /// The nets of a domain's cone that differ when the recent changes in the `late` bits are undone.
    fn late_view(
        &self,
        domain: usize,
        late: &dyn Fn(Stream, usize) -> BigUint,
    ) -> FxHashMap<Net, BigUint> {
        let (logic, reader) = (self.design.logic(), &self.design.domains[domain]);
        let mut view: FxHashMap<Net, BigUint> = FxHashMap::default();
        for &net in reader.cone.iter().filter(|_| self.window > 0) {
            let element = self
                .design
                .element(net)
                .filter(|&e| self.design.can_tear(e, reader.trigger));
            let recent = element.and_then(|element| Some((element, self.changes.get(&element)?)));
            let recent = recent.filter(|(_, (time, _))| self.now - time <= self.window);
            let affected = || {
                logic
                    .op(net)
                    .operands()
                    .iter()
                    .any(|operand| view.contains_key(operand))
            };
            if recent.is_none() && (view.is_empty() || !affected()) {
                continue;
            }
            let seen = |net: Net| view.get(&net).unwrap_or(self.value(net));
            let mut value = self.evaluate(net, &seen);
            let read_at = if let Op::Read { address, .. } = logic.op(net) {
                as_index(seen(*address))
            } else {
                0
            };
            if let Some((element, (_, ports))) = recent {
                for (port, (_, flipped)) in ports.iter().enumerate().filter(|(_, p)| p.0 == read_at)
                {
                    value ^= flipped
                        & late(
                            Stream::Late {
                                domain: reader.key,
                                element: self.design.keyed(element),
                                port,
                            },
                            logic.width(net),
                        );
                }
            }
            if value != *self.value(net) {
                view.insert(net, value);
            }
        }
        view
    }

    fn evaluate<'v>(&self, net: Net, seen: &dyn Fn(Net) -> &'v BigUint) -> BigUint {
        let logic = self.design.logic();
        match logic.op(net) {
            Op::Read { memory, address } => {
                self.memories[*memory][as_index(seen(*address))].clone()
            }
            Op::Random { enable, .. } if seen(*enable).is_zero() => BigUint::ZERO,
            Op::Random { key, .. } => self.noise.bits(
                self.now,
                Stream::Stimulus { net: number(*key) },
                0,
                logic.width(net),
            ),
            op => (op.apply(logic.width(net), |net| (seen(net), logic.width(net))))
                .unwrap_or_else(|| self.value(net).clone()),
        }
    }

    /// Returns the bits that flipped.
    fn store(&mut self, net: Net, value: BigUint) -> BigUint {
        if value == self.values[net.index()] {
            return BigUint::ZERO;
        }
        self.stale.extend(&self.readers[net.index()]);
        self.touched.push(net);
        std::mem::replace(&mut self.values[net.index()], value) ^ self.value(net)
    }

    fn propagate(&mut self) {
        while let Some(net) = self.stale.pop_first() {
            let value = self.evaluate(net, &|net| self.value(net));
            self.store(net, value);
        }
    }
}
