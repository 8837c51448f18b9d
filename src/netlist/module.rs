//! A module: ports, nets, registers, memories and instances of other modules.

use super::draws::Key;
use super::op::{Net, Op};
use num_bigint::BigUint;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::sync::Arc;

/// One bit of a module's clock ports, counted across the ports in order, or a derived clock.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct ClockId(pub usize);

impl ClockId {
    /// Far above any port's, so that a port can be added at any time.
    const FIRST_DERIVED: usize = 1 << 30;

    /// The clock at this place in [`ClockLogic::derived`].
    pub fn derived(index: usize) -> Self {
        Self(Self::FIRST_DERIVED + index)
    }

    pub fn as_derived(self) -> Option<usize> {
        self.0.checked_sub(Self::FIRST_DERIVED)
    }
}

/// The edge of a clock that something is sampled on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Trigger {
    pub clock: ClockId,
    pub falling: bool,
}

/// A finished piece of hardware, made by a [`ModuleBuilder`](super::ModuleBuilder).
///
/// Names are stems: the printer adds `_i`, `_o`, `_q` and `_d`.
#[derive(Debug, Clone, Default)]
pub struct Module {
    pub(crate) name: String,
    /// Paragraphs of the header comment.
    pub(crate) doc: Vec<String>,
    pub(crate) clocks: Vec<ClockPort>,
    pub(crate) inputs: Vec<Port>,
    pub(crate) outputs: Vec<Port>,
    pub(crate) nets: Vec<Driver>,
    pub(crate) registers: Vec<Register>,
    pub(crate) memories: Vec<Memory>,
    pub(crate) probes: Vec<Probe>,
    pub(crate) instances: Vec<Instance>,
    pub(crate) clock_logic: ClockLogic,
    /// Names are a user's own, to be shown without suffixes. What the user did not make has none.
    pub(crate) verbatim_names: bool,
    /// How the user declared each of those names.
    pub(crate) declared: BTreeMap<String, Declared>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Declared {
    /// The indices of the most and the least significant bit.
    pub range: (i64, i64),
    /// It is a flop or a latch, even if a wire stands for it here.
    pub is_register: bool,
}

/// The clocks that logic makes, and the registers that change between edges.
///
/// The engines run neither: [`lower_clocks`](super::lower::lower_clocks) removes both.
#[derive(Debug, Clone, Default)]
pub(crate) struct ClockLogic {
    /// The one-bit net of each derived clock.
    pub derived: Vec<Net>,
    /// Nets that are the level of a clock.
    pub levels: Vec<(ClockId, Net)>,
    /// Nets that every derived clock reads as they were before the edge of its root.
    pub sampled: Vec<Net>,
    /// By the register that each acts on.
    pub unclocked: BTreeMap<usize, Unclocked>,
}

/// A way for a register to change other than at its trigger.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Unclocked {
    pub rule: UnclockedRule,
    pub when: Net,
    pub value: Net,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum UnclockedRule {
    /// `value` is a latch's output, which bypasses the register while the latch is open. The register
    /// keeps it each time that `when` changes, and has no trigger.
    Latch,
    /// It follows `value` while `when` is set. A bypass would close a loop. Unless it is `clocked`, it
    /// has no trigger.
    InLoop { clocked: bool },
    /// `value` is what a flop's readers see. The register takes it while its clock is stopped, so that
    /// an asynchronous reset reaches it then too.
    Refresh,
}

#[derive(Debug, Clone)]
pub(crate) struct ClockPort {
    pub name: String,
    pub width: usize,
}

#[derive(Debug, Clone)]
pub(crate) struct Port {
    pub name: String,
    pub net: Net,
}

/// What drives a net, and what a reader is told of it.
#[derive(Debug, Clone)]
pub(crate) struct Driver {
    pub op: Op,
    pub width: usize,
    pub label: Option<Box<Label>>,
}

#[derive(Debug, Clone)]
pub(crate) struct Label {
    pub name: String,
    /// Empty when the name says it all.
    pub comment: String,
}

/// What a register is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Data,
    /// Stage `stage` (from 1) of a chain that reads another clock.
    Synchronizer {
        stage: usize,
    },
    /// Part of a model rather than of the hardware: no read by it or of it is ever torn.
    Ideal,
}

/// A power-up value for the bits set in `known`; the other bits power up at random.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Initial {
    pub value: BigUint,
    pub known: BigUint,
}

#[derive(Debug, Clone)]
pub(crate) struct Register {
    pub name: String,
    pub trigger: Trigger,
    pub value: Net,
    pub next: Net,
    pub role: Role,
    /// A generated register has none.
    pub initial: Option<Box<Initial>>,
    /// Set by the simulator, in a flat netlist.
    pub key: Option<Key>,
}

/// `2^address_width` words, written on one trigger and read without a clock from anywhere.
#[derive(Debug, Clone)]
pub(crate) struct Memory {
    pub name: String,
    pub trigger: Trigger,
    pub address_width: usize,
    pub width: usize,
    /// Applied in order, so a later port wins.
    pub writes: Vec<Write>,
    /// From address 0; words past its end power up at random.
    pub initial: Vec<Initial>,
    /// Set by the simulator, in a flat netlist.
    pub key: Option<Key>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Write {
    pub address: Net,
    pub data: Net,
    /// One enable for each bit of `data`.
    pub enables: Net,
}

/// A one-bit net that the simulator samples just before each edge, noting when it is set.
#[derive(Debug, Clone)]
pub(crate) struct Probe {
    pub name: String,
    pub trigger: Trigger,
    pub net: Net,
}

#[derive(Debug, Clone)]
pub(crate) struct Instance {
    pub name: String,
    pub module: Arc<Module>,
    /// The parent's clock for each clock bit of `module`.
    pub clocks: Vec<ClockId>,
    pub inputs: Vec<Net>,
    /// The parent's net for the first output; the others follow it.
    pub first_output: Net,
}

/// Totals over a module and everything below it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Cost {
    pub flops: u64,
    /// Each lookup counts, since each is a ROM of its own in hardware.
    pub rom_bits: u64,
    pub nets: u64,
    pub net_bits: u64,
    /// A word counts as at least 256 bits, which is what the simulator spends on it.
    pub memory_bits: u64,
}

impl Module {
    pub(crate) fn width(&self, net: Net) -> usize {
        self.nets[net.index()].width
    }

    pub(crate) fn op(&self, net: Net) -> &Op {
        &self.nets[net.index()].op
    }

    pub(crate) fn clock_count(&self) -> usize {
        self.clocks.iter().map(|port| port.width).sum()
    }

    /// The port that holds `clock`, and the bit within it.
    pub(crate) fn clock_port(&self, clock: ClockId) -> (&ClockPort, usize) {
        let mut bit = clock.0;
        for port in &self.clocks {
            if bit < port.width {
                return (port, bit);
            }
            bit -= port.width;
        }
        panic!("{}: no clock {}", self.name, clock.0)
    }

    /// The clock as Verilog names it: `clk_i[3]`, or `clk_i` for a one-bit port.
    pub(crate) fn clock_name(&self, clock: ClockId) -> String {
        let (port, bit) = self.clock_port(clock);
        let name = self.full_name(&port.name, "_i");
        if port.width == 1 {
            name
        } else {
            format!("{name}[{bit}]")
        }
    }

    /// A stem with its suffix, as the Verilog and the waveforms show it.
    pub(crate) fn full_name(&self, stem: &str, suffix: &str) -> String {
        if self.verbatim_names {
            stem.to_owned()
        } else {
            format!("{stem}{suffix}")
        }
    }

    /// Every net that leaves the logic: outputs, next values, writes, probes and instance inputs.
    pub(crate) fn sinks(&self) -> impl Iterator<Item = Net> {
        let writes = self.memories.iter().flat_map(|memory| &memory.writes);
        (self.outputs.iter().map(|port| port.net))
            .chain(self.registers.iter().map(|register| register.next))
            .chain(writes.flat_map(|write| [write.address, write.data, write.enables]))
            .chain(self.probes.iter().map(|probe| probe.net))
            .chain(
                self.instances
                    .iter()
                    .flat_map(|instance| instance.inputs.iter().copied()),
            )
    }

    /// For each net, whether some sink depends on it.
    pub(crate) fn live_nets(&self) -> Vec<bool> {
        let mut live = vec![false; self.nets.len()];
        self.sinks().for_each(|net| live[net.index()] = true);
        for index in (0..self.nets.len()).rev() {
            if live[index] {
                self.nets[index]
                    .op
                    .operands()
                    .iter()
                    .for_each(|net| live[net.index()] = true);
            }
        }
        live
    }

    /// Each distinct module from this one down, every module after those that it instantiates.
    pub(crate) fn distinct_modules(&self) -> Vec<&Module> {
        fn visit<'m>(
            module: &'m Module,
            seen: &mut rustc_hash::FxHashSet<*const Module>,
            order: &mut Vec<&'m Module>,
        ) {
            if seen.insert(module) {
                module
                    .instances
                    .iter()
                    .for_each(|instance| visit(&instance.module, seen, order));
                order.push(module);
            }
        }
        let mut order = Vec::new();
        visit(self, &mut Default::default(), &mut order);
        order
    }

    pub(crate) fn cost(&self) -> Cost {
        let mut costs: FxHashMap<*const Module, Cost> = FxHashMap::default();
        for module in self.distinct_modules() {
            let mut cost = Cost {
                nets: module.nets.len() as u64,
                ..Cost::default()
            };
            for (driver, live) in module.nets.iter().zip(module.live_nets()) {
                cost.net_bits += driver.width as u64;
                match &driver.op {
                    Op::Register(_) => cost.flops += driver.width as u64,
                    Op::Lookup { table, .. } if live => {
                        cost.rom_bits += (table.entries.len() * table.width) as u64;
                    }
                    _ => {}
                }
            }
            for memory in &module.memories {
                let words = 1u64 << memory.address_width.min(36);
                cost.memory_bits += words * memory.width.max(256) as u64;
            }
            for instance in &module.instances {
                let below = costs[&Arc::as_ptr(&instance.module)];
                cost.flops += below.flops;
                cost.rom_bits += below.rom_bits;
                cost.nets += below.nets;
                cost.net_bits += below.net_bits;
                cost.memory_bits += below.memory_bits;
            }
            costs.insert(module, cost);
        }
        costs[&std::ptr::from_ref(self)]
    }
}
