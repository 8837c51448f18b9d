//! The clock domains, and what is known of each port: its clock, and how it is driven.

use crate::base::bits::ones;
use crate::base::error::{Result, refuse};
use crate::base::quantity::TimeRange;
use crate::base::text::name_list;
use crate::flows::check::{Bench, CheckOptions, Drive};
use crate::netlist::analysis::known::Known;
use crate::netlist::structure::{InputId, Structure};
use crate::netlist::{ClockId, Net, Trigger};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};
use wildmatch::WildMatch;

/// An index into [`Ports::domains`].
pub(super) type DomainId = usize;

/// The domain of a reset pin with no stated clock. It is foreign to every flop.
pub(super) const UNSTATED: DomainId = 0;

/// Clocks that are related to each other: reads between them are timed, and never torn.
#[derive(Debug, Clone)]
pub(super) struct Domain {
    pub name: String,
    /// The planned clocks behind it. There are several only after a clock multiplexer.
    pub clocks: BTreeSet<usize>,
    pub periods: TimeRange,
    /// A clock port of the design that is in it.
    pub root: Option<ClockId>,
}

pub(super) struct InputPort {
    /// The bits that an option or a constraint holds.
    pub fixed: Known,
    /// The level at which it resets, if it is a reset.
    pub resets_at: Option<bool>,
    /// It changes at random.
    pub is_free: bool,
    /// It is a strobe of `--stream`, sent only when this output allows it.
    pub guard: Option<Net>,
    /// The user gave it a clock.
    is_stated: bool,
    /// From the lowest bit: where each run of bits starts, and the clock that drives it.
    pub pieces: Vec<(usize, DomainId, Option<Trigger>)>,
}

impl InputPort {
    /// The domain of a bit, and the edge on which it changes if the design has that clock.
    pub fn clock(&self, bit: usize) -> (Option<DomainId>, Option<Trigger>) {
        match self.pieces.iter().rfind(|piece| piece.0 <= bit) {
            _ if self.resets_at.is_some() && !self.is_stated => (Some(UNSTATED), None),
            Some(&(_, domain, edge)) if self.is_free || self.resets_at.is_some() => {
                (Some(domain), edge)
            }
            _ => (None, None),
        }
    }

    /// Whether its clock is only a guess from the flops that read it.
    pub fn is_guessed(&self) -> bool {
        self.is_free && !self.is_stated
    }
}

pub(super) struct Ports {
    pub domains: Vec<Domain>,
    /// For each clock of the structure; `None` if it never ticks.
    clock_domains: Vec<Option<DomainId>>,
    pub inputs: Vec<InputPort>,
    /// The clock that each output is said to belong to.
    pub outputs: Vec<Option<DomainId>>,
    statics: Vec<WildMatch>,
}

/// Takes the ties that name outputs out of `options`, since only inputs are driven. A pattern that names
/// inputs too is left in.
pub(super) fn take_output_ties(
    structure: &Structure,
    options: &mut CheckOptions,
) -> Vec<(String, String)> {
    let names = |pattern: &str, names: &mut dyn Iterator<Item = &String>| {
        let pattern = WildMatch::new(pattern);
        names.filter(|name| pattern.matches(name)).count() > 0
    };
    let outputs = || structure.outputs.iter().map(|wire| &wire.name);
    let driven = || {
        let inputs = structure.inputs.iter().map(|input| &input.wire.name);
        inputs.chain(structure.logic.clocks.iter().map(|port| &port.name))
    };
    let mut ties = options.ties.clone();
    ties.retain(|tie| names(&tie.0, &mut outputs()));
    (options.ties).retain(|tie| !ties.contains(tie) || names(&tie.0, &mut driven()));
    ties
}

impl Ports {
    pub fn new(
        bench: &Bench,
        options: &CheckOptions,
        output_ties: &[(String, String)],
        statics: &[String],
    ) -> Result<Self> {
        let (structure, plan) = (&bench.structure, &bench.plan);
        let mut domains = vec![Domain {
            name: String::new(),
            clocks: BTreeSet::new(),
            periods: TimeRange { low: 0, high: 0 },
            root: None,
        }];
        let mut known: BTreeMap<BTreeSet<usize>, DomainId> = BTreeMap::new();
        let mut domain_of = |clocks: &BTreeSet<usize>, root: Option<ClockId>| {
            let first = &plan.clocks[*clocks.first()?];
            Some(*known.entry(clocks.clone()).or_insert_with(|| {
                let names: Vec<&str> = clocks
                    .iter()
                    .map(|&clock| &*plan.clocks[clock].name)
                    .collect();
                domains.push(Domain {
                    name: names.join(" or "),
                    clocks: clocks.clone(),
                    periods: first.periods,
                    root,
                });
                domains.len() - 1
            }))
        };
        let clock_domains: Vec<Option<DomainId>> = (0..structure.clocks.len())
            .map(ClockId)
            .map(|clock| {
                domain_of(
                    plan.domains(clock),
                    structure.is_root(clock).then_some(clock),
                )
            })
            .collect();
        let planned: Vec<Option<DomainId>> = (0..plan.clocks.len())
            .map(|clock| domain_of(&BTreeSet::from([clock]), None))
            .collect();

        let mut guards = BTreeMap::new();
        for stream in &options.streams {
            guards.extend(stream.guarded_strobes(structure)?);
        }
        let stated = options
            .ties
            .iter()
            .map(|tie| &tie.0)
            .chain(&options.asynchronous);
        let stated: Vec<WildMatch> = stated.map(|pattern| WildMatch::new(pattern)).collect();
        let inputs = (structure.inputs.iter().zip(&plan.inputs).enumerate()).map(
            |(index, (input, driven))| {
                let pieces = driven.pieces.iter().filter_map(|piece| {
                    let domain = piece
                        .multiplexed
                        .map_or(planned[piece.clock], |clock| clock_domains[clock.0])?;
                    Some((
                        piece.low,
                        domain,
                        piece.multiplexed.or(domains[domain].root).map(rising),
                    ))
                });
                InputPort {
                    fixed: match &driven.drive {
                        Drive::Fixed(value) => Known {
                            mask: ones(structure.width(input.wire.net)),
                            value: value.clone(),
                        },
                        _ => plan.held_bits.get(&index).cloned().unwrap_or_default(),
                    },
                    resets_at: match driven.drive {
                        Drive::Reset { active_high, .. } => Some(active_high),
                        _ => None,
                    },
                    is_free: driven.drive == Drive::Random,
                    guard: guards.get(&InputId(index)).copied(),
                    is_stated: stated
                        .iter()
                        .any(|pattern| pattern.matches(&input.wire.name)),
                    pieces: pieces.collect(),
                }
            },
        );
        let inputs = inputs.collect();

        let mut outputs = vec![None; structure.outputs.len()];
        for (pattern, clock) in output_ties {
            let names = || structure.clocks.iter().map(|clock| &clock.name);
            let Some(found) = names().position(|name| name == clock) else {
                refuse!(
                    "{clock} does not name a clock; the clocks are: {}",
                    name_list(names())
                );
            };
            let pattern = WildMatch::new(pattern);
            for (wire, domain) in structure.outputs.iter().zip(&mut outputs) {
                if pattern.matches(&wire.name) {
                    *domain = clock_domains[found];
                }
            }
        }
        Ok(Self {
            domains,
            clock_domains,
            inputs,
            outputs,
            statics: statics
                .iter()
                .map(|pattern| WildMatch::new(pattern))
                .collect(),
        })
    }

    pub fn clock_domain(&self, clock: ClockId) -> Option<DomainId> {
        self.clock_domains[clock.0]
    }

    pub fn is_multiplexed(&self, domain: DomainId) -> bool {
        self.domains[domain].clocks.len() > 1
    }

    /// Whether every clock behind `inner` is behind `outer`.
    pub fn includes(&self, outer: DomainId, inner: DomainId) -> bool {
        self.domains[inner]
            .clocks
            .is_subset(&self.domains[outer].clocks)
    }

    /// An edge of the domain that no gate stops, if there is one.
    pub fn free_edge(&self, domain: DomainId) -> Option<Trigger> {
        self.domains[domain].root.map(rising)
    }

    /// The planned clock of each domain that has just one, by the domain's name.
    pub fn planned_clocks(&self) -> FxHashMap<&str, usize> {
        let single = self
            .domains
            .iter()
            .filter(|domain| domain.clocks.len() == 1);
        single
            .filter_map(|domain| Some((&*domain.name, *domain.clocks.first()?)))
            .collect()
    }

    pub fn is_static(&self, name: &str) -> bool {
        self.statics.iter().any(|pattern| pattern.matches(name))
    }
}

fn rising(clock: ClockId) -> Trigger {
    Trigger {
        clock,
        falling: false,
    }
}
