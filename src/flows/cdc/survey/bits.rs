//! Makes a bit for each flop, input and memory column of a structure, and connects its pins to the gates.

use super::gates::{Gate, Gates, Node, Signal};
use super::graph::{Bit, Graph, Holder, Variable, VariableId, without_index};
use crate::base::error::Place;
use crate::flows::cdc::lists::Lists;
use crate::flows::cdc::ports::{DomainId, Ports};
use crate::netlist::structure::{Control, Flop, MemoryId, Source, Structure};
use crate::netlist::{Net, Trigger};
use rustc_hash::FxHashMap;

impl Graph {
    /// `constants` has the level of each node that is a bit which never changes. It may be empty.
    /// Bits have the same nodes in every graph of a structure.
    pub fn new(structure: &Structure, ports: &Ports, constants: &[Option<bool>]) -> Self {
        let mut graph = Self {
            gates: Gates::new(),
            variables: Vec::new(),
            bits: Vec::new(),
            sinks: Vec::new(),
            live: Vec::new(),
            readers: Lists::default(),
            sinks_of: Lists::default(),
            named: FxHashMap::default(),
        };
        let inputs = structure.sources.iter().zip(&structure.logic.inputs);
        let mut sources: Vec<Vec<Signal>> = inputs
            .map(|(&source, port)| graph.add_source(structure, ports, source, port.net))
            .collect();
        let memories = graph.add_memories(structure, ports);
        for bit in sources.iter_mut().flatten() {
            let level = constants.get(bit.node()).copied().flatten();
            *bit = level.map_or(*bit, Signal::constant);
        }
        let mut merge = |banks: &Vec<Signal>| match banks[..] {
            [only] => only,
            _ => graph.gates.mix(banks.iter().copied()),
        };
        let memories: Vec<Vec<Signal>> = (memories.iter())
            .map(|columns| columns.iter().map(&mut merge).collect())
            .collect();
        graph.gates.add_logic(structure, &sources, &memories);
        graph.connect_bits(structure, ports);
        graph.add_sinks(structure, ports);
        graph
    }

    pub(super) fn variable(
        &mut self,
        name: &str,
        place: &Place,
        domain: Option<DomainId>,
        ports: &Ports,
    ) -> VariableId {
        *(self.named.entry((name.to_owned(), domain))).or_insert_with(|| {
            self.variables.push(Variable {
                name: name.to_owned(),
                place: place.clone(),
                domain,
                is_static: ports.is_static(name) || ports.is_static(without_index(name)),
            });
            self.variables.len() - 1
        })
    }

    fn add_bit(
        &mut self,
        holder: Holder,
        index: usize,
        variable: VariableId,
        trigger: Option<Trigger>,
    ) -> Signal {
        let signal = self.gates.push(Gate::Bit);
        self.bits.push(Bit {
            holder,
            index,
            variable,
            trigger,
            initial: None,
            next: signal,
            forced: Signal::LOW,
            forced_value: Signal::LOW,
            clock: Signal::LOW,
        });
        signal
    }

    fn add_source(
        &mut self,
        structure: &Structure,
        ports: &Ports,
        source: Source,
        net: Net,
    ) -> Vec<Signal> {
        let (nowhere, width) = (Place::default(), structure.width(net));
        let mut add = |holder, name: &str, place, domain: Option<DomainId>, trigger| {
            let variable = self.variable(name, place, domain, ports);
            (0..width)
                .map(|index| self.add_bit(holder, index, variable, trigger))
                .collect()
        };
        match source {
            Source::Flop(id) => {
                let flop = &structure[id];
                let trigger = flop.trigger.filter(|_| !flop.ideal);
                let domain = trigger.and_then(|trigger| ports.clock_domain(trigger.clock));
                // Synthesis splits `count` into flops named `count[0]`, `count[1]` and so on.
                let is_split = width == 1 && flop.name == flop.part;
                let name = if is_split {
                    without_index(&flop.name)
                } else {
                    &flop.name
                };
                add(Holder::Flop(id), name, &flop.place, domain, trigger)
            }
            Source::Clock(id) => {
                let (clock, domain) = (&structure[id], ports.clock_domain(id));
                add(Holder::Clock(id), &clock.name, &clock.place, domain, None)
            }
            Source::Input(id) => {
                let (wire, input) = (&structure[id].wire, &ports.inputs[id.0]);
                let mut bit = |index| {
                    let (domain, trigger) = input.clock(index);
                    // A vector of resets has a pin for each clock.
                    let name = match input.resets_at.is_some() && width > 1 {
                        true => format!("{}[{index}]", wire.name),
                        false => wire.name.clone(),
                    };
                    let variable = self.variable(&name, &wire.place, domain, ports);
                    let signal = self.add_bit(Holder::Input(id), index, variable, trigger);
                    match input.fixed.mask.bit(index as u64) {
                        true => Signal::constant(input.fixed.value.bit(index as u64)),
                        false => signal,
                    }
                };
                (0..width).map(&mut bit).collect()
            }
            _ => add(Holder::Model, "", &nowhere, None, None),
        }
    }

    /// For each column of each memory, a bit for each clock that writes it.
    fn add_memories(&mut self, structure: &Structure, ports: &Ports) -> Vec<Vec<Vec<Signal>>> {
        let mut memories = Vec::new();
        for (id, memory) in structure.memories.iter().enumerate() {
            let mut triggers: Vec<Trigger> =
                memory.writes.iter().filter_map(|w| w.trigger).collect();
            triggers.sort_unstable();
            triggers.dedup();
            let mut columns = vec![Vec::new(); memory.width];
            for trigger in triggers {
                let domain = ports.clock_domain(trigger.clock);
                let variable = self.variable(&memory.name, &memory.place, domain, ports);
                for (index, column) in columns.iter_mut().enumerate() {
                    let holder = Holder::Memory(MemoryId(id));
                    column.push(self.add_bit(holder, index, variable, Some(trigger)));
                }
            }
            memories.push(columns);
        }
        memories
    }

    fn connect_bits(&mut self, structure: &Structure, ports: &Ports) {
        let mut addresses: FxHashMap<Net, Signal> = FxHashMap::default();
        let gates = &mut self.gates;
        for bit in &mut self.bits {
            match bit.holder {
                Holder::Flop(id) => connect_flop(gates, &structure[id], bit),
                Holder::Memory(id) => {
                    for write in structure[id]
                        .writes
                        .iter()
                        .filter(|w| w.trigger == bit.trigger)
                    {
                        let address = *(addresses.entry(write.address))
                            .or_insert_with(|| gates.mix(gates.word(write.address).to_vec()));
                        let written = gates.mix([address, gates.bit(write.data, bit.index)]);
                        bit.next =
                            gates.mux(gates.bit(write.enables, bit.index), written, bit.next);
                    }
                }
                // What the output depends on then qualifies whatever the strobe moves, such as a read pointer.
                Holder::Input(id) => {
                    if let Some(guard) = ports.inputs[id.0].guard {
                        bit.next = gates.mix([gates.bit(guard, 0)]);
                    }
                    continue;
                }
                _ => continue,
            }
            if let Some(trigger) = bit
                .trigger
                .filter(|trigger| !structure.is_root(trigger.clock))
            {
                bit.clock = gates.bit(structure[trigger.clock].level, 0);
            }
        }
        self.forget_idle_guesses(structure, ports);
    }

    /// The clock of an input is guessed from the flops that read it. With none but those of checks, it is not known.
    fn forget_idle_guesses(&mut self, structure: &Structure, ports: &Ports) {
        let mut is_sampled = vec![false; self.len()];
        let guessed = |node: &Node| matches!(self.bit(*node).holder, Holder::Input(id) if ports.inputs[id.0].is_guessed());
        let is_of_a_check =
            |node: &Node| matches!(self.bit(*node).holder, Holder::Flop(id) if structure[id].ideal);
        for node in self
            .bits()
            .filter(|node| !guessed(node) && !is_of_a_check(node))
        {
            self.inputs(node).for_each(|input| is_sampled[input] = true);
        }
        for node in (self.bits.len() + 1..self.len()).rev() {
            if is_sampled[node] {
                self.inputs(node).for_each(|input| is_sampled[input] = true);
            }
        }
        let mut sampled: FxHashMap<VariableId, bool> = FxHashMap::default();
        for node in self.bits().filter(guessed) {
            *sampled.entry(self.bit(node).variable).or_default() |= is_sampled[node];
        }
        for (variable, _) in sampled.into_iter().filter(|entry| !entry.1) {
            self.variables[variable].domain = None;
        }
    }
}

fn connect_flop(gates: &mut Gates, flop: &Flop, bit: &mut Bit) {
    let (index, held) = (bit.index, bit.next);
    let active = |gates: &Gates, control: Control| match control.active_high {
        true => gates.bit(control.net, index),
        false => !gates.bit(control.net, index),
    };
    let known = flop
        .initial
        .as_ref()
        .filter(|initial| initial.known.bit(index as u64));
    bit.initial = known.map(|initial| initial.value.bit(index as u64));
    if flop.trigger.is_some() {
        let enable = flop
            .enable
            .map_or(Signal::HIGH, |enable| active(gates, enable));
        bit.next = gates.mux(enable, gates.bit(flop.data, index), held);
        if let Some(reset) = flop.sync_reset {
            bit.next = gates.mux(
                active(gates, reset.when),
                gates.bit(reset.value, index),
                bit.next,
            );
        }
    }
    for load in &flop.async_loads {
        let (when, value) = (active(gates, load.when), gates.bit(load.value, index));
        bit.forced_value = match bit.forced {
            Signal::LOW => value,
            _ => gates.mux(when, value, bit.forced_value),
        };
        bit.forced = gates.or(bit.forced, when);
    }
}
