//! Lowers a [`Structure`] to what the engines run: registers that load on the edges of clock ports.
//!
//! [`lower`] turns controls into multiplexers, and a memory into a bank for each clock that writes
//! it. [`lower_clocks`] then removes derived clocks and latches. That needs the next value of every
//! input, so it runs on the flat design with its harness.
//!
//! Random draws are keyed by the order of the registers and by the number of nets behind the outputs
//! and statements. A change to either changes what `--seed S --trial K` means.

mod clocks;
mod context;
mod flops;
mod memories;
mod truth;
mod waves;

pub(crate) use clocks::{Copies, lower_clocks};
pub(crate) use context::InputTiming;

use super::structure::{FlopId, MemoryId, Origin, Source, Statement, Structure, Wire};
use super::{Declared, Module, ModuleBuilder, Net, Op, Trigger};
use crate::base::error::Result;
use context::Lowering;
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;

/// A structure as a module, and the way back from the one to the other.
#[derive(Debug)]
pub(crate) struct Lowered {
    /// Its clocks are the structure's roots, and then any that only inputs change on.
    pub module: Module,
    /// The structure's, with this module's nets and clocks.
    pub statements: Vec<Statement>,
    /// For each register, the flop that it stores.
    pub flops: Vec<Option<FlopId>>,
    /// For each memory, the one that it is a bank of.
    pub memories: Vec<MemoryId>,
    /// For each flop with asynchronous controls, the net that is set while one is active.
    pub forced: Vec<Net>,
    /// Everything that cannot be simulated. The module then serves only for analysis.
    pub obstacles: Result<()>,
    /// The inputs behind an asynchronous control, each with whether the flop's clock can stop.
    forcing_inputs: BTreeSet<(usize, bool)>,
}

impl Lowered {
    /// Whether an input reaches an asynchronous set, reset or load.
    pub fn is_forcing(&self, input: usize) -> bool {
        (self
            .forcing_inputs
            .range((input, false)..=(input, true))
            .next())
        .is_some()
    }

    /// Whether a module that was lowered with no timing of its inputs would differ with this one.
    pub fn depends_on(&self, timing: &[InputTiming]) -> bool {
        let mut clocks = timing.iter().filter(|t| t.pulses).flat_map(|t| &t.clocks);
        let matters = |&(input, stops): &(usize, bool)| !timing[input].enders(stops).is_empty();
        clocks.any(|clock| clock.0 >= self.module.clock_count())
            || self.forcing_inputs.iter().any(matters)
    }
}

/// `timing` has an entry for each input. If it is empty, no input makes a pulse that a flop misses.
pub(crate) fn lower(structure: &Structure, timing: &[InputTiming]) -> Lowered {
    debug_assert_eq!(structure.faults(), [""; 0]);
    let builder = ModuleBuilder::new(structure.name());
    builder.keep_names_verbatim();
    let (mut lowering, needed) = (
        Lowering::new(structure, timing, &builder),
        needed(structure),
    );
    let inputs = structure.inputs.iter().map(|input| &input.wire);
    let inputs: Vec<_> = inputs
        .map(|wire| builder.input(&wire.name, structure.width(wire.net)))
        .collect();
    lowering.add_banks();
    for (index, driver) in (0..).zip(&structure.logic.nets) {
        let net = Net(index);
        lowering.words[net.index()] = match (structure.source(net), &driver.op) {
            (Some(Source::Flop(flop)), _) => Some(lowering.add_flop(flop)),
            (Some(Source::PowerUp), _) => Some(lowering.power_up()),
            (Some(Source::AnyConstant), _) => Some(lowering.held_at_random(driver.width)),
            _ if !needed[net.index()] => None,
            (Some(Source::Input(input)), _) => Some(inputs[input.0]),
            (Some(Source::Clock(root)), _) => Some(builder.level(lowering.clocks[root.0])),
            (Some(Source::Obstacle(obstacle)), _) => {
                lowering.obstacles.report(structure[obstacle].clone());
                Some(lowering.held_at_random(driver.width))
            }
            (None, &Op::Read { memory, address }) => {
                Some(lowering.read(MemoryId(memory), lowering.word(address)))
            }
            (None, op) => {
                let op = op.clone().rewire(|net| lowering.word(net).net);
                Some(builder.push(op, driver.width))
            }
        };
    }
    for clock in &structure.clocks[structure.logic.clock_count()..] {
        builder.derived_clock(lowering.word(clock.level));
    }
    lowering.load_flops();
    lowering.write_banks();
    for output in &structure.outputs {
        builder.output(&output.name, lowering.word(output.net));
    }
    name_wires(&lowering);
    let statement = |statement: &Statement| Statement {
        trigger: (statement.trigger).map(|trigger| lowering.clock(trigger).0),
        enabled: lowering.word(statement.enabled).net,
        holds: lowering.word(statement.holds).net,
        ..statement.clone()
    };
    let statements = structure.statements.iter().map(statement).collect();
    let stored = lowering.flops.iter().flatten();
    let stored: Vec<Net> = stored.map(|flop| flop.state.value.net).collect();
    let banks = (0..).zip(&lowering.banks);
    let memories = banks.flat_map(|(memory, banks)| banks.iter().map(move |_| MemoryId(memory)));
    let (memories, forced) = (memories.collect(), lowering.forced_nets());
    let (obstacles, forcing_inputs) = (lowering.obstacles.finish(), lowering.forcing_inputs);
    let sampled = structure.sampled.iter();
    let sampled = sampled
        .filter_map(|net| Some(lowering.words[net.index()]?.net))
        .collect();
    let mut module = builder.finish();
    module.clock_logic.sampled = sampled;
    declare(structure, &mut module);
    let mut flops = vec![None; module.registers.len()];
    for (flop, net) in stored.into_iter().enumerate() {
        if let Op::Register(register) = *module.op(net) {
            flops[register] = Some(FlopId(flop));
        }
    }
    Lowered {
        module,
        statements,
        flops,
        memories,
        forced,
        obstacles,
        forcing_inputs,
    }
}

/// For each net, whether to build it: those that the hardware and the statements read, and the named
/// wires that need no other obstacle or clock level.
fn needed(structure: &Structure) -> Vec<bool> {
    let (logic, flops) = (&structure.logic, &structure.flops);
    let mark = |needed: &mut Vec<bool>, mut pending: Vec<Net>| {
        while let Some(net) = pending.pop() {
            if !std::mem::replace(&mut needed[net.index()], true) {
                pending.extend(logic.op(net).operands());
            }
        }
    };
    let level = |trigger: Trigger| structure[trigger.clock].level;
    let writes = structure.memories.iter().flat_map(|memory| &memory.writes);
    let sinks = (flops.iter().flat_map(|flop| flop.synchronous_inputs()))
        .chain(flops.iter().flat_map(|flop| flop.asynchronous_inputs()))
        .chain((flops.iter().filter(|flop| flop.is_latch)).filter_map(|l| l.trigger.map(level)))
        .chain((structure.clocks[logic.clock_count()..].iter()).map(|clock| clock.level))
        .chain(writes.flat_map(|write| write.nets()))
        .chain((structure.statements.iter()).flat_map(|s| [s.enabled, s.holds]))
        .chain(structure.outputs.iter().map(|output| output.net));
    let mut needed = vec![false; logic.nets.len()];
    mark(&mut needed, sinks.collect());
    let mut is_free: Vec<bool> = Vec::with_capacity(needed.len());
    for (index, driver) in (0..).zip(&logic.nets) {
        is_free.push(match structure.source(Net(index)) {
            Some(Source::Clock(_) | Source::Obstacle(_)) => needed[index as usize],
            _ => driver.op.operands().iter().all(|net| is_free[net.index()]),
        });
    }
    let wires = structure.wires.iter().map(|wire| wire.net);
    mark(
        &mut needed,
        wires.filter(|net| is_free[net.index()]).collect(),
    );
    needed
}

/// Gives waveforms every name that is not already a register's.
fn name_wires(lowering: &Lowering) {
    let structure = lowering.structure;
    let registers: FxHashSet<&str> = structure.flops.iter().map(flops::register_name).collect();
    for wire in (structure.wires.iter()).filter(|wire| !registers.contains(wire.name.as_str())) {
        if let Some(word) = lowering.words[wire.net.index()] {
            lowering.builder.wire(&wire.name, word);
        }
    }
}

fn declare(structure: &Structure, module: &mut Module) {
    let whole = (structure.flops.iter()).filter(|f| f.origin == Origin::User && f.part == f.name);
    let registers: FxHashSet<&str> = whole.map(|flop| flop.name.as_str()).collect();
    let declared = |wire: &Wire| Declared {
        range: wire.range,
        is_register: registers.contains(wire.name.as_str()),
    };
    let inputs = structure.inputs.iter().map(|input| &input.wire);
    let wires = inputs.chain(&structure.outputs).chain(&structure.wires);
    module.declared = wires
        .map(|wire| (wire.name.clone(), declared(wire)))
        .collect();
}
