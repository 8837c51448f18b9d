//! Decides the clocks of a run, and how each input is driven.

mod clocks;
mod drives;
mod pieces;
mod straps;

use super::options::CheckOptions;
use crate::base::error::{Result, refuse};
use crate::base::quantity::TimeRange;
use crate::netlist::analysis::known::{Known, spread};
use crate::netlist::lower::{InputTiming, Lowered};
use crate::netlist::structure::{ClockTiming, Structure};
use crate::netlist::{ClockId, Module, Net, Trigger};
use crate::sim::RunOptions;
use clocks::{matching_clocks, only_clock};
use drives::{drives, input_names, select};
use num_bigint::BigUint;
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone)]
pub(in crate::flows) struct Plan {
    pub clocks: Vec<PlannedClock>,
    /// For each of the design's clocks, its place in `clocks`. Tied clocks share one.
    clock_of: Vec<usize>,
    /// The design's clocks that are slower than their planned clock.
    pub divisions: BTreeMap<usize, ClockTiming>,
    /// For each of the structure's clocks, the places in `clocks` that its edges come from.
    domains: Vec<BTreeSet<usize>>,
    first_derived: usize,
    /// How many periods of a root the slowest derived clock may take.
    pub slowdown: u64,
    /// One for each input of the design.
    pub inputs: Vec<Input>,
    /// The bits that constraints hold, in inputs that are not held whole.
    pub held_bits: BTreeMap<usize, Known>,
    /// The resets that come again in mid-run, each with the clock that asserts it.
    pub resets_again: Vec<(usize, usize)>,
    /// Edges that the resets take to reach every register that they fix.
    pub reset_edges: u64,
    pub notes: Vec<String>,
}

#[derive(Clone)]
pub(in crate::flows) struct PlannedClock {
    pub name: String,
    pub periods: TimeRange,
    /// It only moves time on, in a design that has no clock.
    pub is_model: bool,
}

#[derive(Clone)]
pub(in crate::flows) struct Input {
    pub drive: Drive,
    /// Its bits from the lowest, in runs that change on one clock.
    pub pieces: Vec<Piece>,
    /// An output of the structure that gives it its value, in place of the random one.
    pub driver: Option<usize>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(in crate::flows) enum Drive {
    Fixed(BigUint),
    /// Drawn once for each trial.
    Held,
    Random,
    /// Active at first and then released. Unless its clock was given, the release is never torn.
    Reset {
        active_high: bool,
        tears: bool,
    },
}

#[derive(Debug, Clone, Copy)]
pub(in crate::flows) struct Piece {
    pub low: usize,
    pub width: usize,
    pub clock: usize,
    /// The structure's clock that it changes on instead, if only a choice among clocks reads it.
    pub multiplexed: Option<ClockId>,
}

impl Input {
    /// Whether another clock can read a change of it torn.
    pub fn can_tear(&self) -> bool {
        matches!(self.drive, Drive::Random | Drive::Reset { tears: true, .. })
    }
}

impl Plan {
    /// `lowered` is the structure with no timing of its inputs.
    pub fn new(
        structure: &Structure,
        lowered: &Lowered,
        options: &CheckOptions,
        run: &RunOptions,
    ) -> Result<Self> {
        let module = &lowered.module;
        let names = input_names(module);
        let mut plan = Self {
            clocks: Vec::new(),
            clock_of: Vec::new(),
            divisions: BTreeMap::new(),
            domains: Vec::new(),
            first_derived: structure.logic.clock_count(),
            slowdown: 1,
            inputs: Vec::new(),
            held_bits: BTreeMap::new(),
            resets_again: Vec::new(),
            reset_edges: 0,
            notes: Vec::new(),
        };
        let ports = &structure.logic;
        plan.add_clocks(module, structure, options, run)?;

        let mut tied: BTreeMap<usize, usize> = BTreeMap::new();
        for (pattern, clock) in options
            .ties
            .iter()
            .filter(|tie| matching_clocks(ports, &tie.0).is_empty())
        {
            let clock = plan.clock_of[only_clock(ports, clock)?];
            tied.extend(
                select("--tie", pattern, &names)?
                    .into_iter()
                    .map(|input| (input, clock)),
            );
        }
        for pattern in &options.asynchronous {
            for input in select("--async", pattern, &names)? {
                if tied.insert(input, plan.clocks.len()).is_some() {
                    refuse!(
                        "--async and another flag both give {} a clock; give only one",
                        names[input]
                    );
                }
                plan.add_own_clock(format!("async_{}", names[input]), run.periods);
            }
        }

        let mut drives = drives(structure, lowered, options, run, &mut plan.notes)?;
        for held in &structure.held_bits {
            let (value, mask) = (held.bits.value.clone(), held.bits.known.clone());
            if mask.count_ones() < structure.width(structure[held.input].wire.net) as u64
                && !matches!(drives[held.input.0], Drive::Fixed(_))
            {
                plan.held_bits.insert(held.input.0, Known { mask, value });
            }
        }
        let tree = plan.trace_clock_tree(structure, options, &mut drives);
        let readings = plan.readings(lowered, &tree);
        for (input, mut drive) in drives.into_iter().enumerate() {
            let width = module.width(module.inputs[input].net);
            let pieces = match tied.get(&input) {
                Some(&clock) => vec![Piece {
                    low: 0,
                    width,
                    clock,
                    multiplexed: None,
                }],
                None => plan.guess_pieces(structure, names[input], width, &readings[input], &drive),
            };
            if let Drive::Reset { tears, .. } = &mut drive {
                *tears = tied.contains_key(&input);
            }
            plan.inputs.push(Input {
                drive,
                pieces,
                driver: None,
            });
        }
        plan.follow_strobes(&tree);
        let mut again = BTreeSet::new();
        for pattern in &options.reset_again {
            again.extend(select("--reset-again", pattern, &names)?);
        }
        for input in again {
            let mut clock = plan.inputs[input].pieces[0].clock;
            if lowered.is_forcing(input) {
                clock = plan.add_own_clock(
                    format!("async_{}_again", names[input]),
                    plan.clocks[clock].periods,
                );
            }
            plan.resets_again.push((input, clock));
        }
        let [active, released] =
            [true, false].map(|active| spread(module, &plan.reset_levels(module, active)));
        plan.reset_edges = active.1.max(released.1) as u64;
        plan.hold_straps(structure, lowered, options, &released.0);
        Ok(plan)
    }

    /// The planned clocks that one of the structure's clocks gets its edges from. Only a multiplexer
    /// has several. Two clocks are related if these are the same.
    pub fn domains(&self, clock: ClockId) -> &BTreeSet<usize> {
        &self.domains[clock.0]
    }

    /// The same for a clock of the lowered module.
    pub fn lowered_domains(&self, clock: ClockId) -> impl Iterator<Item = usize> {
        let derived = (clock.as_derived()).map(|index| &self.domains[self.first_derived + index]);
        let root = derived.is_none().then(|| self.clock_of[clock.0]);
        root.into_iter()
            .chain(derived.into_iter().flatten().copied())
    }

    /// The lowered module's name for one of the structure's derived clocks.
    pub fn lowered_derived(&self, clock: ClockId) -> ClockId {
        ClockId::derived(clock.0 - self.first_derived)
    }

    /// The first of a trigger's domains.
    pub fn lowered_clock(&self, trigger: Trigger) -> usize {
        self.lowered_domains(trigger.clock).next().unwrap_or(0)
    }

    /// For each of the design's clocks, its place in `clocks`.
    pub fn connections(&self) -> &[usize] {
        &self.clock_of
    }

    pub fn has_resets(&self) -> bool {
        self.inputs
            .iter()
            .any(|input| matches!(input.drive, Drive::Reset { .. }))
    }

    /// The value of each reset while it is active, or once it is not.
    pub fn reset_levels(&self, module: &Module, active: bool) -> FxHashMap<Net, Known> {
        let ports = self.inputs.iter().zip(&module.inputs);
        let levels = ports.filter_map(|(input, port)| match input.drive {
            Drive::Reset { active_high, .. } => Some((
                port.net,
                Known::level(active_high == active, module.width(port.net)),
            )),
            _ => None,
        });
        levels.collect()
    }

    /// For each input, the design's clocks on which it changes.
    pub fn input_timing(&self) -> Vec<InputTiming> {
        let design_clock = |piece: &Piece| {
            let is_it = |own: &usize| {
                self.clock_of[*own] == piece.clock && !self.divisions.contains_key(own)
            };
            (0..self.clock_of.len()).find(is_it).map(ClockId)
        };
        let timing = |input: &Input| match input.drive {
            Drive::Fixed(_) | Drive::Held => InputTiming::default(),
            Drive::Random | Drive::Reset { .. } => InputTiming {
                clocks: input.pieces.iter().filter_map(design_clock).collect(),
                pulses: input.can_tear(),
            },
        };
        self.inputs.iter().map(timing).collect()
    }
}
