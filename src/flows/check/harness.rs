//! The netlist around a user's design: what drives its inputs, and the probes that watch it.
//!
//! With `--settles` there are two copies of the design, with the same inputs and clocks of their own.

use super::experiment::{Ending, Judge, Knob, Moment, Watch};
use super::options::CheckOptions;
use super::plan::{Drive, Input, Piece, Plan};
use super::steer;
use super::steer::Group;
use super::stimulus::{divided_clock, ideal, random_input, timer};
use crate::base::text::name_words;
use crate::netlist::analysis::known::{Known, at_once};
use crate::netlist::analysis::support::Tracer;
use crate::netlist::lower::Lowered;
use crate::netlist::structure::Flavor;
use crate::netlist::{Clock, InstanceHandle, Module, ModuleBuilder, Net, Op, Port, Trigger, Word};
use crate::sim::RunOptions;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// The name of the second copy.
pub(super) const TWIN: &str = "twin";

struct Harness<'a, 'b> {
    lowered: &'a Lowered,
    plan: &'a Plan,
    b: &'b ModuleBuilder,
    /// The planned clocks, once for each copy.
    clocks: Vec<Clock>,
    /// What is connected to each clock port of the first copy.
    design_clocks: Vec<Clock>,
    /// The design's derived clocks, each made when it is first needed.
    derived: FxHashMap<usize, Clock>,
    /// For each inner net that the harness reads, the output of the design that carries it.
    taps: BTreeMap<Net, usize>,
    judge: Judge,
    timers: FxHashMap<(usize, Moment), Word<'b>>,
    /// For each reset of the first copy, whether it is over.
    released: Vec<Word<'b>>,
}

/// The harness, whose first instance is the design, and the judge of what its probes see.
pub(super) fn build(
    lowered: &Lowered,
    plan: &Plan,
    options: &CheckOptions,
    run: &RunOptions,
) -> (Arc<Module>, Judge) {
    let b = ModuleBuilder::new("harness");
    b.keep_names_verbatim();
    let groups = steer::groups(lowered, plan);
    let (design, taps) = tapped(lowered, &groups);
    let mut harness = Harness {
        lowered,
        plan,
        b: &b,
        clocks: Vec::new(),
        design_clocks: Vec::new(),
        derived: FxHashMap::default(),
        taps,
        judge: Judge::new(lowered, plan, options, run),
        timers: FxHashMap::default(),
        released: Vec::new(),
    };
    let first = harness.instantiate(&design, &design.name);
    let mut values: Vec<Word> = (0..plan.inputs.len())
        .map(|input| harness.drive(&first, input, 0))
        .collect();
    if options.settles {
        let twin = harness.instantiate(&design, TWIN);
        for (input, &shared) in values.iter().enumerate() {
            let own = matches!(plan.inputs[input].drive, Drive::Reset { .. });
            let value = if own {
                harness.drive(&twin, input, plan.clocks.len())
            } else {
                shared
            };
            twin.connect_at(input, harness.with_held_bits(input, value));
        }
        harness.watch_outputs(&first, &twin);
    }
    for group in &groups {
        let drawn = group.inputs.iter().map(|&input| values[input]).collect();
        let state = group
            .state
            .iter()
            .map(|&(net, _)| first.output_at(harness.taps[&net]))
            .collect();
        let edge = harness.input_edge(&first, &plan.inputs[group.inputs[0]].pieces[0]);
        for (&input, value) in group.inputs.iter().zip(group.steer(&b, edge, drawn, state)) {
            values[input] = value;
        }
    }
    for (input, value) in values.into_iter().enumerate() {
        let value = plan.inputs[input]
            .driver
            .map_or(value, |output| first.output_at(output));
        first.connect_at(input, harness.with_held_bits(input, value));
    }
    harness.watch_statements(&first, options.warm_up > 0);
    let judge = harness.judge;
    (Arc::new(b.finish()), judge)
}

/// The design, with an output for each inner net that the harness reads.
fn tapped(lowered: &Lowered, groups: &[Group]) -> (Arc<Module>, BTreeMap<Net, usize>) {
    let statements = lowered
        .statements
        .iter()
        .flat_map(|statement| [statement.enabled, statement.holds]);
    let state = groups
        .iter()
        .flat_map(|group| &group.state)
        .map(|state| state.0);
    let clocks = lowered.module.clock_logic.derived.iter().copied();
    let nets: BTreeSet<Net> = statements.chain(state).chain(clocks).collect();
    let mut module = lowered.module.clone();
    let taps = nets.iter().copied().zip(module.outputs.len()..).collect();
    module.outputs.extend(nets.into_iter().map(|net| Port {
        name: String::new(),
        net,
    }));
    (Arc::new(module), taps)
}

impl<'b> Harness<'_, 'b> {
    fn instantiate(&mut self, design: &Arc<Module>, name: &str) -> InstanceHandle<'b> {
        let first = self.clocks.len();
        let prefix = if first == 0 { "" } else { "twin_" };
        let clocks = self
            .plan
            .clocks
            .iter()
            .map(|clock| self.b.clock(format!("{prefix}{}", clock.name)));
        self.clocks.extend(clocks);
        let connections = self.plan.connections().iter().take(design.clock_count());
        let connect = |(own, &planned): (usize, &usize)| {
            let source = self.clocks[first + planned];
            let division = self.plan.divisions.get(&own);
            division.map_or(source, |&timing| divided_clock(self.b, source, timing))
        };
        let clocks: Vec<Clock> = connections.enumerate().map(connect).collect();
        if first == 0 {
            self.design_clocks.clone_from(&clocks);
        }
        self.b.instance(name, design, &clocks)
    }

    /// An input of the harness, whose value the judge chooses for each trial.
    fn knob(&mut self, knob: Knob, width: usize) -> Word<'b> {
        self.judge.knobs.push(knob);
        self.b.input("", width)
    }

    /// One bit that rises on `clock` once `moment` has passed.
    fn after(&mut self, moment: Moment, clock: usize) -> Word<'b> {
        if let Some(&known) = self.timers.get(&(clock, moment)) {
            return known;
        }
        let edges = self.knob(Knob::Edges { clock, moment }, self.judge.timer_width);
        let passed = timer(self.b, self.clocks[clock], edges);
        self.timers.insert((clock, moment), passed);
        passed
    }

    /// The value of an input, for the copy whose clocks start at `first_clock`.
    fn drive(&mut self, design: &InstanceHandle<'b>, input: usize, first_clock: usize) -> Word<'b> {
        let (b, module) = (self.b, &self.lowered.module);
        let Input { drive, pieces, .. } = &self.plan.inputs[input];
        let whole = module.width(module.inputs[input].net);
        let mut parts = Vec::new();
        for piece in pieces.iter().rev() {
            let (width, clock) = (piece.width, first_clock + piece.clock);
            parts.push(match *drive {
                Drive::Fixed(ref value) => return b.constant(whole, value.clone()),
                Drive::Held => return self.knob(Knob::Held { width: whole }, whole),
                Drive::Random => {
                    let running = self
                        .plan
                        .has_resets()
                        .then(|| self.after(Moment::Traffic, clock));
                    let idles_high = name_words(&module.inputs[input].name)
                        .iter()
                        .skip(1)
                        .any(|word| matches!(word.as_str(), "n" | "ni"));
                    let idle = b.constant(1, idles_high).repeat(width);
                    random_input(b, self.input_edge(design, piece), idle, running)
                }
                Drive::Reset { active_high, tears } => {
                    let mut released = self.after(Moment::Release, clock);
                    if tears {
                        released = b
                            .state("", self.clocks[clock], 1)
                            .starting_at(0u8)
                            .load(released);
                    }
                    self.released.extend((first_clock == 0).then_some(released));
                    let released = (self.active_again(input, clock))
                        .map_or(released, |again| released & !again);
                    (if active_high { !released } else { released }).repeat(width)
                }
            });
        }
        b.concat(parts)
    }

    fn with_held_bits(&self, input: usize, value: Word<'b>) -> Word<'b> {
        let Some(held) = self.plan.held_bits.get(&input) else {
            return value;
        };
        // Bit by bit, so that a clock multiplexer sees its select as a constant.
        let bit = |at: usize| match held.mask.bit(at as u64) {
            true => self.b.constant(1, held.value.bit(at as u64)),
            false => value.bit(at),
        };
        self.b.concat((0..value.width()).rev().map(bit))
    }

    /// The edge on which a random piece of an input changes.
    fn input_edge(&mut self, design: &InstanceHandle<'b>, piece: &Piece) -> Clock {
        match piece
            .multiplexed
            .map(|clock| self.plan.lowered_derived(clock))
        {
            Some(clock) => self.edge(
                design,
                Trigger {
                    clock,
                    falling: false,
                },
            ),
            None => self.clocks[piece.clock],
        }
    }

    /// One bit that is set while a reset is active in mid-run. It is released on `clock`.
    fn active_again(&mut self, input: usize, clock: usize) -> Option<Word<'b>> {
        let (b, plan) = (self.b, self.plan);
        let own = plan
            .resets_again
            .iter()
            .position(|reset| reset.0 == input)?;
        let asserter = plan.resets_again[own].1;
        let pulses = (own..self.judge.pulses).step_by(plan.resets_again.len());
        let active = pulses.map(|pulse| {
            let [mut begun, mut over] = [
                (Moment::Again(pulse), asserter),
                (Moment::AgainOver(pulse), clock),
            ]
            .map(|(moment, clock)| self.after(moment, clock));
            // A change can be read torn only if it comes from a register that is not ideal.
            let torn = |clock: usize, bit| {
                b.state("", self.clocks[clock], 1)
                    .starting_at(0u8)
                    .load(bit)
            };
            if asserter != clock || plan.inputs[input].can_tear() {
                begun = torn(asserter, begun);
            }
            if plan.inputs[input].can_tear() {
                over = torn(clock, over);
            }
            begun & !over
        });
        active.reduce(|any, active| any | active)
    }

    /// The edges just before which every value of these nets can be seen.
    fn edges_behind(&self, nets: &[Net]) -> Vec<Clock> {
        let (module, mut edges) = (&self.lowered.module, BTreeSet::new());
        for source in nets
            .iter()
            .flat_map(|&net| Tracer::new(module).whole(net).into_keys())
        {
            let trigger = match *module.op(source) {
                Op::Register(register) => module.registers[register].trigger,
                Op::Read { memory, .. } => module.memories[memory].trigger,
                Op::Input(input)
                    if !matches!(self.plan.inputs[input].drive, Drive::Fixed(_) | Drive::Held) =>
                {
                    edges.extend(
                        self.plan.inputs[input]
                            .pieces
                            .iter()
                            .map(|piece| (piece.clock, false)),
                    );
                    continue;
                }
                _ => continue,
            };
            // A derived clock may tick on either edge of its roots.
            let both = trigger.clock.as_derived().is_some();
            for clock in self.plan.lowered_domains(trigger.clock) {
                edges.insert((clock, trigger.falling));
                edges.extend(both.then_some((clock, !trigger.falling)));
            }
        }
        if edges.is_empty() {
            edges.insert((0, false));
        }
        let edge = |(clock, falling): (usize, bool)| self.clocks[clock].edge(falling);
        edges.into_iter().map(edge).collect()
    }

    /// Whether a random input reaches these nets, through any number of registers.
    fn follows_stimulus(&self, nets: &[Net]) -> bool {
        let (module, mut pending, mut seen) =
            (&self.lowered.module, nets.to_vec(), FxHashSet::default());
        while let Some(net) = pending.pop() {
            match *module.op(net) {
                _ if !seen.insert(net) => {}
                Op::Input(input) if self.plan.inputs[input].drive == Drive::Random => return true,
                Op::Register(register) => pending.push(module.registers[register].next),
                ref op => pending.extend(op.operands()),
            }
        }
        false
    }

    /// The harness's name for an edge of the design.
    fn edge(&mut self, design: &InstanceHandle<'b>, trigger: Trigger) -> Clock {
        let clock = match trigger.clock.as_derived() {
            Some(index) => *self.derived.entry(index).or_insert_with(|| {
                let level = self.lowered.module.clock_logic.derived[index];
                self.b.derived_clock(design.output_at(self.taps[&level]))
            }),
            None => self.design_clocks[trigger.clock.0],
        };
        clock.edge(trigger.falling)
    }

    fn probe(&mut self, watch: Watch, edge: Clock, bit: Word<'b>) {
        self.b.probe("", edge, bit);
        self.judge.watches.push(watch);
    }

    /// One bit that is set from the edge after the first at which `bit` is.
    fn ever(&self, edge: Clock, bit: Word<'b>) -> Word<'b> {
        let seen = ideal(self.b, edge, 1).starting_at(0u8);
        seen.load(seen.value | bit)
    }

    /// What is known of each net of the design while the resets that come only once are over.
    fn known_after_reset(&self) -> Vec<Known> {
        let module = &self.lowered.module;
        let inputs = module.inputs.iter().zip(&self.plan.inputs).enumerate();
        let idle = inputs.filter_map(|(index, (port, input))| match input.drive {
            Drive::Reset { active_high, .. }
                if self.plan.resets_again.iter().all(|again| again.0 != index) =>
            {
                Some((port.net, Known::level(!active_high, module.width(port.net))))
            }
            _ => None,
        });
        at_once(module, &idle.collect(), |_| Known::default())
    }

    /// Statements count once every reset is over, and until an assumption is broken.
    fn watch_statements(&mut self, design: &InstanceHandle<'b>, warms_up: bool) {
        let (lowered, always) = (self.lowered, self.b.constant(1, 1u8));
        let mut armed = (self.released.iter()).fold(always, |all, &released| all & released);
        if warms_up {
            armed = armed & self.after(Moment::Warm, 0);
        }
        let (assumptions, others): (Vec<_>, Vec<_>) = (lowered.statements.iter().enumerate())
            .partition(|(_, statement)| statement.flavor == Flavor::Assume);
        let constants = at_once(&lowered.module, &FxHashMap::default(), |_| Known::default());
        let running = self.known_after_reset();
        let mut ended = !always;
        for (index, statement) in assumptions.into_iter().chain(others) {
            let nets = [statement.enabled, statement.holds];
            let [enabled, holds] = nets.map(|net| design.output_at(self.taps[&net]));
            let counts = if statement.initial { always } else { armed };
            let (counts, outcome) = match statement.flavor {
                Flavor::Assume => (counts, !holds),
                Flavor::Assert => (counts & !ended, !holds),
                Flavor::Cover => (counts & !ended, holds),
            };
            let happens = counts & enabled & outcome;
            // `if (bad) assert(0)` judges every edge, and not only those that reach it.
            let is_zero = |net: Net| constants[net.index()] == Known::level(false, 1);
            let in_reset = !statement.initial
                && !is_zero(statement.enabled)
                && running[statement.enabled.index()] == Known::level(false, 1);
            self.judge.in_reset.extend(in_reset.then_some(index));
            let guards = is_zero(statement.holds) && !is_zero(statement.enabled) && !in_reset;
            if statement.flavor == Flavor::Assume {
                self.judge.endings.insert(
                    index,
                    match is_zero(statement.holds) {
                        true => Ending::Finish,
                        false if self.follows_stimulus(&nets) => Ending::Stimulus,
                        false => Ending::Bound,
                    },
                );
            }
            let reached = if guards { counts } else { counts & enabled };
            let edges = match statement.trigger {
                Some(trigger) => vec![self.edge(design, trigger)],
                None => self.edges_behind(&nets),
            };
            for edge in edges {
                self.probe(Watch::Happens(index), edge, happens);
                match statement.flavor {
                    Flavor::Assume => ended = ended | self.ever(edge, happens),
                    // A probe that is clear costs next to nothing, and lets its clock sleep.
                    Flavor::Assert => {
                        let first = reached & !self.ever(edge, reached);
                        self.probe(Watch::Reached(index), edge, first);
                    }
                    Flavor::Cover => {}
                }
            }
        }
    }

    fn watch_outputs(&mut self, design: &InstanceHandle<'b>, twin: &InstanceHandle<'b>) {
        for (index, port) in self.lowered.module.outputs.iter().enumerate() {
            let (value, other) = (design.output_at(index), twin.output_at(index));
            for edge in self.edges_behind(&[port.net]) {
                let before = ideal(self.b, edge, value.width()).load(value);
                self.probe(Watch::Changes(index), edge, !value.equals(before));
                self.probe(Watch::Differs(index), edge, !value.equals(other));
            }
        }
    }
}
