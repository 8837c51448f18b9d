//! Expands a hierarchy into one module, and remembers where everything came from.

use crate::base::error::{Result, refuse};
use crate::base::limits;
use crate::netlist::*;
use std::sync::Arc;

/// A design with no instances and no aliases.
///
/// Registers, memories and probes are numbered scope by scope, so the top's keep their indices.
#[derive(Debug)]
pub(crate) struct Flat {
    pub logic: Module,
    /// The top first, and every scope after its parent.
    pub scopes: Vec<Scope>,
    pub draws: Draws,
}

/// One instance in the hierarchy.
#[derive(Debug)]
pub(crate) struct Scope {
    pub name: String,
    pub parent: Option<usize>,
    /// The scope of each of the module's instances.
    pub children: std::ops::Range<usize>,
    pub module: Arc<Module>,
    /// The flat net for each net of the module.
    pub nets: Vec<Net>,
    /// The top's clock for each clock of the module.
    pub clocks: Vec<ClockId>,
    /// The flat indices of the module's first register and first memory.
    pub first_register: usize,
    pub first_memory: usize,
    first_derived_clock: usize,
}

impl Flat {
    pub fn new(top: &Arc<Module>) -> Result<Self> {
        let cost = top.cost();
        let bits = cost.net_bits + cost.memory_bits;
        if cost.nets > limits::FLAT_NETS || bits > limits::FLAT_BITS {
            refuse!(
                "the design has {} nets of {bits} bits in all, and the simulator takes {} nets of \
                 {} bits; simulate a narrower one, or use larger leaves",
                cost.nets,
                limits::FLAT_NETS,
                limits::FLAT_BITS
            );
        }
        let mut scopes = expand(top);
        let (nets, renumbered) = sort(&scopes, link(&scopes))?;
        let mut logic = Module {
            nets,
            instances: Vec::new(),
            ..Module::clone(top)
        };
        (logic.registers, logic.memories, logic.probes) = Default::default();
        logic.clock_logic = ClockLogic::default();
        for scope in &mut scopes {
            scope
                .nets
                .iter_mut()
                .for_each(|net| *net = renumbered[net.index()]);
            copy_state(scope, &mut logic);
        }
        for port in logic.inputs.iter_mut().chain(&mut logic.outputs) {
            port.net = scopes[0].nets[port.net.index()];
        }
        Ok(Self {
            logic,
            scopes,
            draws: Draws::default(),
        })
    }

    /// Restores the order of the nets after a pass has replaced some by aliases of later ones.
    pub(super) fn sort_again(&mut self) -> Result<()> {
        let logic = &mut self.logic;
        let renumbered;
        (logic.nets, renumbered) = sort(&[], std::mem::take(&mut logic.nets))?;
        let ports = (logic.inputs.iter_mut().chain(&mut logic.outputs)).map(|port| &mut port.net);
        let registers = (logic.registers.iter_mut()).flat_map(|r| [&mut r.value, &mut r.next]);
        let writes = (logic.memories.iter_mut().flat_map(|m| &mut m.writes))
            .flat_map(|write| [&mut write.address, &mut write.data, &mut write.enables]);
        let clocks = &mut logic.clock_logic;
        (ports.chain(registers).chain(writes))
            .chain(logic.probes.iter_mut().map(|probe| &mut probe.net))
            .chain(&mut clocks.derived)
            .chain(&mut clocks.sampled)
            .chain(clocks.levels.iter_mut().map(|level| &mut level.1))
            .chain((clocks.unclocked.values_mut()).flat_map(|u| [&mut u.when, &mut u.value]))
            .chain(self.scopes.iter_mut().flat_map(|scope| &mut scope.nets))
            .for_each(|net| *net = renumbered[net.index()]);
        Ok(())
    }

    /// The scope that holds a register.
    pub fn register_scope(&self, register: usize) -> usize {
        self.scopes
            .partition_point(|scope| scope.first_register <= register)
            - 1
    }

    /// The scope that holds a memory.
    pub fn memory_scope(&self, memory: usize) -> usize {
        self.scopes
            .partition_point(|scope| scope.first_memory <= memory)
            - 1
    }

    /// A register's name from below the top, such as `node_3.ans_q`.
    #[cfg(test)]
    pub fn register_path(&self, register: usize) -> String {
        let mut scope = &self.scopes[self.register_scope(register)];
        let mut name = scope
            .module
            .full_name(&self.logic.registers[register].name, "_q");
        while let Some(parent) = scope.parent {
            name = format!("{}.{name}", scope.name);
            scope = &self.scopes[parent];
        }
        name
    }
}

impl Scope {
    /// The flat design's name for a clock of this scope's module.
    fn clock(&self, clock: ClockId) -> ClockId {
        match clock.as_derived() {
            Some(index) => ClockId::derived(self.first_derived_clock + index),
            None => self.clocks[clock.0],
        }
    }
}

/// Every instance, breadth first, with a block of net numbers of its own.
fn expand(top: &Arc<Module>) -> Vec<Scope> {
    let (mut nets, mut registers, mut memories, mut derived_clocks) = (0, 0, 0, 0);
    let mut open = |name: &str, parent, module: &Arc<Module>, clocks| {
        let scope = Scope {
            name: name.to_owned(),
            parent,
            children: 0..0,
            module: module.clone(),
            nets: (nets..nets + module.nets.len() as u32).map(Net).collect(),
            clocks,
            first_register: registers,
            first_memory: memories,
            first_derived_clock: derived_clocks,
        };
        nets += module.nets.len() as u32;
        registers += module.registers.len();
        memories += module.memories.len();
        derived_clocks += module.clock_logic.derived.len();
        scope
    };
    let mut scopes = vec![open(
        &top.name,
        None,
        top,
        (0..top.clock_count()).map(ClockId).collect(),
    )];
    let mut parent = 0;
    while parent < scopes.len() {
        let first_child = scopes.len();
        for instance in &scopes[parent].module.clone().instances {
            let clocks = instance
                .clocks
                .iter()
                .map(|&clock| scopes[parent].clock(clock))
                .collect();
            scopes.push(open(&instance.name, Some(parent), &instance.module, clocks));
        }
        scopes[parent].children = first_child..scopes.len();
        parent += 1;
    }
    scopes
}

/// All nets, with each port turned into an alias of what drives it.
fn link(scopes: &[Scope]) -> Vec<Driver> {
    let mut drivers = Vec::new();
    for (index, scope) in scopes.iter().enumerate() {
        for driver in &scope.module.nets {
            let op = match driver.op.clone().rewire(|net| scope.nets[net.index()]) {
                Op::Input(input) => scope.parent.map_or(Op::Input(input), |parent| {
                    let parent = &scopes[parent];
                    let instance = &parent.module.instances[index - parent.children.start];
                    Op::Alias(parent.nets[instance.inputs[input].index()])
                }),
                Op::InstanceOutput { instance, output } => {
                    let child = &scopes[scope.children.start + instance];
                    Op::Alias(child.nets[child.module.outputs[output].net.index()])
                }
                Op::Register(register) => Op::Register(scope.first_register + register),
                Op::Read { memory, address } => Op::Read {
                    memory: scope.first_memory + memory,
                    address,
                },
                op => op,
            };
            drivers.push(Driver {
                op,
                width: driver.width,
                label: None,
            });
        }
    }
    drivers
}

/// Puts operands before their readers and drops aliases. Returns each old net's new number too.
fn sort(scopes: &[Scope], drivers: Vec<Driver>) -> Result<(Vec<Driver>, Vec<Net>)> {
    const UNPLACED: Net = Net(u32::MAX);
    let mut renumbered = vec![UNPLACED; drivers.len()];
    let mut entered = vec![false; drivers.len()];
    let mut sorted = Vec::new();
    let mut pending: Vec<(usize, bool)> =
        (0..drivers.len()).rev().map(|net| (net, false)).collect();
    while let Some((net, operands_placed)) = pending.pop() {
        let Driver { op, width, .. } = &drivers[net];
        if operands_placed {
            renumbered[net] = match op.clone().rewire(|net| renumbered[net.index()]) {
                Op::Alias(same) => same,
                op => {
                    sorted.push(Driver {
                        op,
                        width: *width,
                        label: None,
                    });
                    Net(sorted.len() as u32 - 1)
                }
            };
        } else if !std::mem::replace(&mut entered[net], true) {
            pending.push((net, true));
            pending.extend(
                op.operands()
                    .into_iter()
                    .map(|operand| (operand.index(), false)),
            );
        } else if renumbered[net] == UNPLACED {
            let scope = scopes
                .iter()
                .rfind(|scope| scope.nets.first().is_some_and(|n| n.index() <= net));
            let name = scope.map_or("the design", |scope| &scope.name);
            refuse!("there is a combinational loop through {name}; put a register in it");
        }
    }
    Ok((sorted, renumbered))
}

fn copy_state(scope: &Scope, logic: &mut Module) {
    let net = |net: Net| scope.nets[net.index()];
    let trigger = |trigger: Trigger| Trigger {
        clock: scope.clock(trigger.clock),
        ..trigger
    };
    let (own, all) = (&scope.module.clock_logic, &mut logic.clock_logic);
    all.derived.extend(own.derived.iter().map(|&at| net(at)));
    all.sampled.extend(own.sampled.iter().map(|&at| net(at)));
    (all.levels).extend((own.levels.iter()).map(|&(clock, at)| (scope.clock(clock), net(at))));
    all.unclocked.extend(own.unclocked.iter().map(|(at, old)| {
        let (rule, when, value) = (old.rule, net(old.when), net(old.value));
        (scope.first_register + at, Unclocked { rule, when, value })
    }));
    logic
        .registers
        .extend(scope.module.registers.iter().map(|register| Register {
            trigger: trigger(register.trigger),
            value: net(register.value),
            next: net(register.next),
            ..register.clone()
        }));
    let write = |w: &Write| Write {
        address: net(w.address),
        data: net(w.data),
        enables: net(w.enables),
    };
    logic
        .memories
        .extend(scope.module.memories.iter().map(|memory| Memory {
            trigger: trigger(memory.trigger),
            writes: memory.writes.iter().map(write).collect(),
            ..memory.clone()
        }));
    logic
        .probes
        .extend(scope.module.probes.iter().map(|probe| Probe {
            name: probe.name.clone(),
            trigger: trigger(probe.trigger),
            net: net(probe.net),
        }));
}
