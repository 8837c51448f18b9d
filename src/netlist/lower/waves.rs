//! Follows one edge of a root clock through the derived clocks and latches, as logic.
//!
//! A Verilog simulator settles an edge in waves, and each *view* here is the design between two:
//!
//! | View | The root | Registers |
//! |---|---|---|
//! | `SAMPLED` | as logic reads it | old: the netlist's own nets |
//! | `BEFORE` | its old level, as a constant | old |
//! | `FLIPPED` | its new level | old |
//! | each later one | its new level | those whose clock had an edge on the way to the last view have loaded |
//!
//! Take `half <= !half` on the rising root, and `q <= d` on the rising `half`. On the way to `FLIPPED`
//! only the root rises, so `half` loads in the next view. There it has risen if `!half`, so `q` loads
//! `d` as that view has it: `q <= !half ? next(d) : q`, on the root's own edge. A gated clock rises on
//! the way to `FLIPPED`, as the root does, and its flops sample old values.
//!
//! A net gets a copy in a view only if something reads it there and it differs from the view before.

use super::truth::is_never_set;
use crate::base::error::{Result, refuse};
use crate::netlist::arithmetic::{any, merge};
use crate::netlist::{
    Binary, ClockId, Module, ModuleBuilder, Net, Op, Trigger, UnclockedRule, Word,
};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};

const SAMPLED: usize = 0;
const BEFORE: usize = 1;
const FLIPPED: usize = 2;

/// A derived clock that may have more edges than this in one instant is taken to oscillate.
const MOST_TICKS: usize = 32;
/// A latch or an asynchronous control in a loop acts this often in one instant, at most.
const MOST_ROUNDS: usize = 8;

/// A possible edge of a clock.
#[derive(Clone, Copy)]
pub(super) struct Tick<'b> {
    /// Set if it happens.
    pub when: Word<'b>,
    /// The view that its flops sample.
    pub samples: usize,
    /// The first view in which they have loaded.
    stored_in: usize,
}

/// What an edge of a root does to a register.
#[derive(Clone, Copy)]
pub(super) struct Effect<'b> {
    pub edge: Trigger,
    /// What it holds once the edge has settled.
    pub value: Word<'b>,
    /// Set if its own clock has an edge or, for a latch, if its gate moves.
    pub happens: Word<'b>,
}

pub(super) struct Waves<'m, 'b> {
    /// The design as it was. The builder has the same nets, and the copies.
    module: &'m Module,
    builder: &'b ModuleBuilder,
    edge: Trigger,
    levels: FxHashSet<Net>,
    sampled: FxHashSet<Net>,
    ticks: BTreeMap<Trigger, Vec<Tick<'b>>>,
    /// For each register in a loop, the views in which it has taken its unclocked value.
    rounds: FxHashMap<usize, Vec<usize>>,
    last_view: usize,
    values: FxHashMap<(usize, Net), Word<'b>>,
    /// The nets that have a copy in some view.
    copied: FxHashSet<Net>,
    /// The values that are still to be worked out. Logic can be too deep for recursion.
    wanted: Vec<(usize, Net)>,
}

impl<'m, 'b> Waves<'m, 'b> {
    /// `derived` has each edge of a derived clock on which something happens.
    pub fn follow(
        module: &'m Module,
        builder: &'b ModuleBuilder,
        edge: Trigger,
        derived: &BTreeSet<Trigger>,
    ) -> Result<Self> {
        let levels = module.clock_logic.levels.iter();
        let own = levels.filter(|level| level.0 == edge.clock);
        let always = Tick {
            when: builder.constant(1, 1u8),
            samples: SAMPLED,
            stored_in: FLIPPED + 1,
        };
        let mut waves = Self {
            module,
            builder,
            edge,
            levels: own.map(|level| level.1).collect(),
            sampled: module.clock_logic.sampled.iter().copied().collect(),
            ticks: BTreeMap::from([(edge, vec![always])]),
            rounds: FxHashMap::default(),
            last_view: FLIPPED,
            values: FxHashMap::default(),
            copied: FxHashSet::default(),
            wanted: Vec::new(),
        };
        while waves.find_ticks(derived)? | waves.find_rounds() | (waves.last_view == FLIPPED) {
            waves.last_view += 1;
        }
        Ok(waves)
    }

    /// The possible edges of `trigger`, in order.
    pub fn ticks(&self, trigger: Trigger) -> Vec<Tick<'b>> {
        self.ticks.get(&trigger).cloned().unwrap_or_default()
    }

    /// What the edge does to a register; `None` if it cannot change it.
    pub fn effect(&mut self, register: usize) -> Option<Effect<'b>> {
        let (own, last) = (&self.module.registers[register], self.last_view);
        let (value, causes) = match self.module.clock_logic.unclocked.get(&register) {
            Some(latch) if latch.rule == UnclockedRule::Latch => {
                let gate: Vec<Word> = (BEFORE..=last)
                    .map(|view| self.value(view, latch.when))
                    .collect();
                let steps = gate.windows(2).filter(|step| step[0].net != step[1].net);
                let moves: Vec<Word> = steps.map(|step| any(step[0] ^ step[1])).collect();
                (
                    (!moves.is_empty()).then(|| self.value(last, latch.value))?,
                    moves,
                )
            }
            _ => (
                Some(self.value(last, own.value)).filter(|word| word.net != own.value)?,
                self.ticks(own.trigger)
                    .iter()
                    .map(|tick| tick.when)
                    .collect(),
            ),
        };
        let never = self.builder.constant(1, 0u8);
        Some(Effect {
            edge: self.edge,
            value,
            happens: causes.into_iter().fold(never, |any, cause| any | cause),
        })
    }

    /// Notes the edges on the way to the last view. Returns whether there are any.
    fn find_ticks(&mut self, derived: &BTreeSet<Trigger>) -> Result<bool> {
        let (view, mut found) = (self.last_view, false);
        for &trigger in derived {
            let level = self.level_of(trigger.clock);
            if !self.changes(view, level) {
                continue;
            }
            let [old, new] = [view - 1, view].map(|view| self.value(view, level));
            let when = if trigger.falling {
                old & !new
            } else {
                new & !old
            };
            let original = |net: Net| net.index() < self.module.nets.len();
            let is_variable = |net| original(net) && !self.copied.contains(&net);
            if is_never_set(&self.builder.module.borrow(), when.net, &is_variable) {
                continue;
            }
            let ticks = self.ticks.entry(trigger).or_default();
            ticks.push(Tick {
                when,
                samples: if view == FLIPPED { SAMPLED } else { view },
                stored_in: view + 1,
            });
            if ticks.len() > MOST_TICKS {
                let mut clocked = self.module.registers.iter();
                let named = clocked.find(|r| r.trigger == trigger && !r.name.is_empty());
                refuse!(Design:
                    "the clock of {} depends on the flops that it clocks, and may never settle; gate \
                     it through a latch, or from a flop on the other edge",
                    named.map_or("a register", |register| &register.name)
                );
            }
            found = true;
        }
        Ok(found)
    }

    /// Notes the registers in loops whose controls changed. Returns whether there are any.
    fn find_rounds(&mut self) -> bool {
        let (module, view, mut found) = (self.module, self.last_view, false);
        for (&register, unclocked) in &module.clock_logic.unclocked {
            if !matches!(unclocked.rule, UnclockedRule::InLoop { .. }) {
                continue;
            }
            let is_shut =
                (self.value(view, unclocked.when).as_constant()).is_some_and(|on| on.bits() == 0);
            if !is_shut
                && (self.changes(view, unclocked.when) || self.changes(view, unclocked.value))
            {
                let rounds = self.rounds.entry(register).or_default();
                if rounds.len() < MOST_ROUNDS {
                    rounds.push(view + 1);
                    found = true;
                }
            }
        }
        found
    }

    fn level_of(&self, clock: ClockId) -> Net {
        self.module.clock_logic.derived[clock.as_derived().expect("it is a derived clock")]
    }

    fn changes(&mut self, view: usize, net: Net) -> bool {
        self.value(view, net).net != self.value(view - 1, net).net
    }

    pub fn value(&mut self, view: usize, net: Net) -> Word<'b> {
        loop {
            if let Some(value) = self.ask(view, net) {
                return value;
            }
            while let Some(&(view, net)) = self.wanted.last() {
                if self.values.contains_key(&(view, net)) {
                    self.wanted.pop();
                } else if let Some(value) = self.work_out(view, net) {
                    self.copied.extend((value.net != net).then_some(net));
                    self.values.insert((view, net), value);
                }
            }
        }
    }

    /// A value that has been worked out. Otherwise it becomes the next one wanted.
    fn ask(&mut self, view: usize, net: Net) -> Option<Word<'b>> {
        let known = match view {
            SAMPLED => Some(self.builder.word(net)),
            _ => self.values.get(&(view, net)).copied(),
        };
        self.wanted.extend(known.is_none().then_some((view, net)));
        known
    }

    /// `None` if other values are wanted first.
    fn work_out(&mut self, view: usize, net: Net) -> Option<Word<'b>> {
        let (module, old) = (self.module, self.ask(view - 1, net)?);
        if self.levels.contains(&net) {
            let high = (view == BEFORE) == self.edge.falling;
            return Some(if view <= FLIPPED {
                self.builder.constant(1, high)
            } else {
                old
            });
        }
        let new = match *module.op(net) {
            _ if self.sampled.contains(&net) => old,
            Op::Register(register) if view > BEFORE => self.register(view, register, old)?,
            Op::Read { memory, address } => self.read(view, memory, address, old)?,
            Op::Register(_) | Op::Random { .. } => old,
            ref op => {
                let operands = op.operands();
                let values: Vec<_> = operands.iter().map(|&at| self.ask(view, at)).collect();
                let values: Vec<Word> = values.into_iter().collect::<Option<_>>()?;
                let mut same = true;
                for (&operand, value) in operands.iter().zip(&values) {
                    same &= self.ask(view - 1, operand)?.net == value.net;
                }
                match same && !(view == BEFORE && folds(op, &values)) {
                    true => old,
                    false => self.rebuild(op, module.width(net), &values),
                }
            }
        };
        let is_same = new
            .as_constant()
            .is_some_and(|new| Some(new) == old.as_constant());
        Some(if is_same { old } else { new })
    }

    fn register(&mut self, view: usize, index: usize, old: Word<'b>) -> Option<Word<'b>> {
        let register = &self.module.registers[index];
        let unclocked = self.module.clock_logic.unclocked.get(&index);
        let mut value = old;
        match unclocked.map(|unclocked| (unclocked.rule, unclocked)) {
            Some((UnclockedRule::Latch, latch)) => {
                let moved = self.ask(view, latch.when)?.net != self.ask(view - 1, latch.when)?.net;
                return if moved {
                    self.ask(view - 1, latch.value)
                } else {
                    Some(old)
                };
            }
            Some((UnclockedRule::InLoop { clocked: false }, _)) => {}
            _ => {
                let mut ticks = self.ticks.get(&register.trigger).into_iter().flatten();
                if let Some(&tick) = ticks.find(|tick| tick.stored_in == view) {
                    value = (tick.when).select(self.ask(tick.samples, register.next)?, old);
                }
            }
        }
        let acts = self.rounds.get(&index).is_some_and(|at| at.contains(&view));
        if let Some(control) = unclocked.filter(|_| acts) {
            let when = self.ask(view - 1, control.when)?;
            value = merge(when, self.ask(view - 1, control.value)?, value);
        }
        Some(value)
    }

    /// A read sees the writes of earlier waves, which the memory itself stores only after the edge.
    fn read(&mut self, view: usize, memory: usize, at: Net, old: Word<'b>) -> Option<Word<'b>> {
        let ports = &self.module.memories[memory];
        let mut ticks = self.ticks(ports.trigger);
        ticks.retain(|tick| tick.stored_in <= view && !ports.writes.is_empty());
        let address = self.ask(view, at)?;
        let moved = address.net != self.ask(view - 1, at)?.net;
        if !moved && ticks.last().is_none_or(|tick| tick.stored_in < view) {
            return Some(old);
        }
        let mut writes = Vec::new();
        for tick in ticks {
            for write in &ports.writes {
                let fields = [write.address, write.data, write.enables];
                let [at, data, enables] = fields.map(|net| self.ask(tick.samples, net));
                writes.push((tick.when, at?, data?, enables?));
            }
        }
        let stored = Op::Read {
            memory,
            address: address.net,
        };
        let written = |value, (when, at, data, enables): (Word<'b>, Word<'b>, _, _)| {
            (when & at.equals(address)).select(merge(enables, data, value), value)
        };
        Some((writes.into_iter()).fold(self.builder.push(stored, ports.width), written))
    }

    /// The operator on other operands, simplified where they are constant.
    fn rebuild(&self, op: &Op, width: usize, operands: &[Word<'b>]) -> Word<'b> {
        match (op, operands) {
            (Op::Binary(binary, ..), &[left, right]) => left.binary(*binary, right),
            (Op::Select { .. }, &[condition, set, clear]) => condition.select(set, clear),
            (Op::Slice { low, .. }, &[of]) => of.slice(*low, width),
            _ => {
                let mut nets = operands.iter().map(|word| word.net);
                let op = (op.clone()).rewire(|old| nets.next().unwrap_or(old));
                self.builder.fold(op, width)
            }
        }
    }
}

/// Whether constants make an operator needless, as a held input does a clock multiplexer.
fn folds(op: &Op, operands: &[Word]) -> bool {
    let is_constant = |word: &Word| word.as_constant().is_some();
    match op {
        Op::Select { .. } => is_constant(&operands[0]),
        Op::Binary(Binary::And | Binary::Or, ..) if operands[0].width() == 1 => {
            operands.iter().any(is_constant)
        }
        _ => !operands.is_empty() && operands.iter().all(is_constant),
    }
}
