//! The course of a trial, and the verdict on what its probes saw.

use super::options::CheckOptions;
use super::plan::Plan;
use crate::base::bits::{ones, width_of};
use crate::base::quantity::Time;
use crate::base::random::Random;
use crate::netlist::lower::Lowered;
use crate::netlist::structure::{Flavor, is_promise};
use crate::netlist::{ClockId, Module, Net, Op};
use crate::sim::{Experiment, Judgement, Observation, RunOptions, Setup, Trial};
use num_bigint::BigUint;
use petgraph::graph::DiGraph;
use std::collections::{BTreeMap, BTreeSet};

/// Periods of the slowest clock, beyond those that the design is seen to need: for which resets are
/// held, and after which inputs start to move.
const RESET_MARGIN: u64 = 8;
/// Resets of different clocks are released up to this many periods apart.
const STAGGER: u64 = 4;
/// The default length of a trial is twice the deepest memory, within these bounds.
const CYCLES: (u64, u64) = (500, 10_000);
/// A design with divided clocks runs up to this many times as long.
const MOST_STRETCH: u64 = 4;
/// A trial is not judged if the stimulus breaks an assumption within this fraction of its length, or
/// if any assumption is broken within so many periods of the first assertion.
const LEAST_SHARE: u64 = 16;
const LEAST_PERIODS: u64 = 2;
/// The times in a trial that `--reset-again` asserts each of its resets.
const PULSES_EACH: usize = 3;
/// With `--settles`, the periods allowed besides twice the longest path.
const SETTLE_MARGIN: u64 = 1000;

/// The mark of a trial that judged something.
pub(in crate::flows) const JUDGED: usize = 0;
/// The mark of a trial that a broken assumption ended.
pub(in crate::flows) const ENDED: usize = 1;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::flows) enum Moment {
    /// A clock's resets end.
    Release,
    /// Random inputs start to move.
    Traffic,
    /// The warm-up ends.
    Warm,
    /// One of the reset pulses in mid-run starts.
    Again(usize),
    AgainOver(usize),
}

/// What it means that an assumption ends a trial.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::flows) enum Ending {
    /// It is a `$finish`, which excuses no failure at the same instant.
    Task,
    /// It ends any trial that reaches it, as `$finish` does.
    Finish,
    /// The design's own state has passed a bound.
    Bound,
    /// The random inputs failed to keep it.
    Stimulus,
}

/// An input of the harness.
pub(in crate::flows) enum Knob {
    /// The edges of a clock before a moment.
    Edges {
        clock: usize,
        moment: Moment,
    },
    Held {
        width: usize,
    },
}

/// What a probe means: something about a statement, or about an output.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::flows) enum Watch {
    /// An assertion or an assumption is broken, or a cover is hit.
    Happens(usize),
    /// An assertion is judged.
    Reached(usize),
    Changes(usize),
    /// It is not what the twin's is.
    Differs(usize),
}

impl Watch {
    /// The mark of a trial in which a statement's probe was set.
    pub fn mark(self) -> Option<usize> {
        match self {
            Self::Happens(statement) => Some(ENDED + 1 + 2 * statement),
            Self::Reached(statement) => Some(ENDED + 2 + 2 * statement),
            Self::Changes(_) | Self::Differs(_) => None,
        }
    }
}

/// A verdict's fault is the index of the probe that shows it.
pub(in crate::flows) struct Judge {
    pub knobs: Vec<Knob>,
    pub watches: Vec<Watch>,
    pub timer_width: usize,
    /// Periods of the slowest clock in a trial, after reset and warm-up.
    pub cycles: u64,
    /// Each statement's kind, and whether reaching it leaves a trial unjudged.
    statements: Vec<(Flavor, bool)>,
    /// For each assumption.
    pub endings: BTreeMap<usize, Ending>,
    /// The statements that only an active reset enables.
    pub in_reset: BTreeSet<usize>,
    /// Of all the resets in mid-run.
    pub pulses: usize,
    /// For each clock, its periods in one of the slowest port that it drives.
    divisions: Vec<u64>,
    /// Periods of the slowest clock for which resets are held; 0 if there are none.
    hold: u64,
    warm_up: u64,
    deadline: Option<u64>,
    settles: bool,
}

impl Judge {
    pub fn new(lowered: &Lowered, plan: &Plan, options: &CheckOptions, run: &RunOptions) -> Self {
        let module = &lowered.module;
        let written = module
            .memories
            .iter()
            .filter(|memory| !memory.writes.is_empty());
        let deepest = written
            .map(|memory| 1u64 << memory.address_width)
            .max()
            .unwrap_or(0);
        let cycles = options.cycles.unwrap_or_else(|| match options.settles {
            true => SETTLE_MARGIN + 2 * longest_path(module),
            false => ((2 * deepest).max(CYCLES.0) * plan.slowdown.min(MOST_STRETCH)).min(CYCLES.1),
        });
        let hold = if plan.has_resets() {
            (RESET_MARGIN + plan.reset_edges) * plan.slowdown
        } else {
            0
        };
        let periods = || plan.clocks.iter().map(|clock| clock.periods);
        let (shortest, longest) = (
            periods().map(|p| p.low).min(),
            periods().map(|p| p.high).max(),
        );
        let (divisions, pulses) = (
            plan.longest_divisions(),
            PULSES_EACH * plan.resets_again.len(),
        );
        let ratio = longest.unwrap_or(1).div_ceil(shortest.unwrap_or(1).max(1));
        let ratio = BigUint::from(ratio) * divisions.iter().copied().max().unwrap_or(1);
        let mut timed_edges = (2 * hold + STAGGER + options.warm_up + 1) * &ratio;
        if pulses > 0 {
            let until =
                |deadline: Time| BigUint::from(deadline.as_ps() / shortest.unwrap_or(1).max(1));
            timed_edges += run.deadline.map_or(cycles * &ratio, until) + 2 * hold * &ratio;
        }
        Self {
            knobs: Vec::new(),
            watches: Vec::new(),
            timer_width: width_of(&timed_edges),
            cycles,
            statements: lowered
                .statements
                .iter()
                .map(|s| (s.flavor, s.initial || is_promise(&s.name)))
                .collect(),
            endings: BTreeMap::new(),
            in_reset: BTreeSet::new(),
            pulses,
            divisions,
            hold,
            warm_up: options.warm_up,
            deadline: run.deadline.map(|deadline| deadline.as_ps()),
            settles: options.settles,
        }
    }

    /// Periods of the slowest clock before random inputs start to move.
    fn quiet(&self) -> u64 {
        if self.hold > 0 {
            2 * self.hold + STAGGER
        } else {
            0
        }
    }

    /// Whether the assumption of this probe leaves too little of a trial to count. The trial reached
    /// an assertion first at `reached`, and the assumption ended it at `ended`.
    fn cuts_short(&self, probe: usize, [reached, ended]: [u64; 2], setup: &Setup) -> bool {
        let start = self.quiet() + self.warm_up;
        let period = setup.quiet_after / (start + self.cycles);
        let at_once = ended - reached <= LEAST_PERIODS.min(self.cycles / 2) * period;
        match self.watches[probe] {
            Watch::Happens(assumption) => match self.endings[&assumption] {
                Ending::Task | Ending::Finish => false,
                Ending::Bound => at_once,
                Ending::Stimulus => at_once || ended < (start + self.cycles / LEAST_SHARE) * period,
            },
            _ => false,
        }
    }

    /// When each reset pulse starts. They take turns in equal shares of the time from `start` to `end`.
    fn pulse_times(&self, random: &mut Random, [start, end]: [u64; 2], length: u64) -> Vec<u64> {
        let count = self.pulses as u64;
        let Some(share) = end.saturating_sub(start).checked_div(count) else {
            return Vec::new();
        };
        let (first, room) = (random.below(count), share.saturating_sub(length).max(1));
        let time = |pulse| start + (first + pulse) % count * share + random.below(room);
        (0..count).map(time).collect()
    }

    /// Whether a probe shows that a `$finish` is reached.
    pub fn is_finish(&self, probe: usize) -> bool {
        matches!(self.watches[probe], Watch::Happens(at) if self.endings.get(&at) == Some(&Ending::Task))
    }

    pub fn flavor(&self, probe: usize) -> Option<Flavor> {
        match self.watches[probe] {
            Watch::Happens(statement) => Some(self.statements[statement].0),
            _ => None,
        }
    }
}

impl Experiment for Judge {
    fn judges_rest(&self) -> bool {
        false
    }

    fn setup(&self, trial: &mut Trial) -> Setup {
        let divided = (0..).zip(&self.divisions).filter(|clock| *clock.1 > 1);
        let divided =
            divided.map(|(clock, by)| trial.clock(ClockId(clock)).period.saturating_mul(*by));
        let slowest = divided.fold(trial.slowest, u64::max);
        let periods = |count: u64| count.saturating_mul(slowest);
        let quiet = self.quiet();
        let stagger = if trial.random.one_in(2) {
            periods(STAGGER)
        } else {
            1
        };
        let deadline = self
            .deadline
            .unwrap_or(periods(quiet + self.warm_up + self.cycles));
        let running = [periods(quiet + self.warm_up), deadline]
            .map(|time| time.min(crate::base::limits::TIME));
        let pulses = self.pulse_times(&mut trial.random, running, periods(self.hold));
        let inputs = self.knobs.iter().map(|knob| match *knob {
            Knob::Held { width } => held_value(&mut trial.random, width),
            Knob::Edges { clock, moment } => {
                let time = match moment {
                    Moment::Release => periods(self.hold) + trial.random.below(stagger),
                    Moment::Traffic => periods(quiet),
                    Moment::Warm => periods(quiet + self.warm_up),
                    Moment::Again(pulse) => pulses[pulse],
                    Moment::AgainOver(pulse) => pulses[pulse].saturating_add(periods(self.hold)),
                };
                trial
                    .clock(ClockId(clock))
                    .rises_by(time.min(crate::base::limits::TIME))
                    .into()
            }
        });
        // Outputs must then stay put for a quarter as long again.
        let watched = if self.settles {
            deadline / 4 + periods(4)
        } else {
            0
        };
        Setup {
            inputs: inputs.collect(),
            quiet_after: deadline,
            end: deadline.saturating_add(watched),
            ..Setup::default()
        }
    }

    fn judge(&self, setup: &Setup, seen: &Observation) -> Judgement {
        let sightings = || {
            seen.probes
                .iter()
                .enumerate()
                .filter_map(|(probe, seen)| Some((probe, (*seen)?)))
        };
        let of = |flavor| sightings().filter(move |(probe, _)| self.flavor(*probe) == Some(flavor));
        let ended = of(Flavor::Assume).map(|(_, seen)| seen.first).min();
        let excused = of(Flavor::Assume)
            .map(|(probe, seen)| seen.first + u64::from(self.is_finish(probe)))
            .min();
        let in_time = |time: u64| excused.is_none_or(|excused| time < excused);
        let broken = of(Flavor::Assert).filter(|(_, seen)| in_time(seen.first));
        let mut fault = broken
            .min_by_key(|(_, seen)| seen.first)
            .map(|(probe, _)| probe);

        let mut marks: Vec<usize> = ended.iter().map(|_| ENDED).collect();
        for (probe, seen) in sightings() {
            let ends_it = self.flavor(probe) == Some(Flavor::Assume) && ended == Some(seen.first);
            if in_time(seen.first) || ends_it {
                marks.extend(self.watches[probe].mark());
                marks.extend(
                    matches!(self.watches[probe], Watch::Reached(at) if !self.statements[at].1)
                        .then_some(JUDGED),
                );
            }
        }
        let mut enders = of(Flavor::Assume).filter(|(_, seen)| Some(seen.first) == ended);
        let reached =
            sightings().filter(|(probe, _)| matches!(self.watches[*probe], Watch::Reached(_)));
        if let (Some(reached), Some(ended)) = (reached.map(|(_, seen)| seen.first).min(), ended)
            && fault.is_none()
            && enders.any(|(probe, _)| self.cuts_short(probe, [reached.min(ended), ended], setup))
        {
            marks.retain(|&mark| mark != JUDGED);
        }
        let mut settle = None;
        if self.settles && ended.is_none() {
            let outputs = || sightings().filter(|(probe, _)| self.watches[*probe].mark().is_none());
            let changes = |probe: usize| matches!(self.watches[probe], Watch::Changes(_));
            let late = outputs().filter(|(_, seen)| seen.last > setup.quiet_after);
            fault = fault.or(late
                .min_by_key(|(probe, _)| !changes(*probe))
                .map(|(probe, _)| probe));
            let last_change = outputs()
                .filter(|(probe, _)| changes(*probe))
                .map(|(_, seen)| seen.last)
                .max();
            settle = Some((last_change.unwrap_or(0), setup.quiet_after));
            marks.extend(
                self.watches
                    .iter()
                    .any(|watch| watch.mark().is_none())
                    .then_some(JUDGED),
            );
        }
        marks.sort_unstable();
        marks.dedup();
        Judgement {
            fault,
            settle,
            deadline: setup.end,
            marks,
        }
    }
}

fn held_value(random: &mut Random, width: usize) -> BigUint {
    match random.below(16) {
        0 => BigUint::ZERO,
        1 => ones(width),
        _ => random.bits(width),
    }
}

/// Registers on the longest path. A loop counts for all its bits, as it may be a shift register.
fn longest_path(module: &Module) -> u64 {
    let sources = |net: Net| {
        let mut sources = module.op(net).operands();
        match *module.op(net) {
            Op::Register(register) => sources.push(module.registers[register].next),
            Op::Read { memory, .. } => sources.extend(
                module.memories[memory]
                    .writes
                    .iter()
                    .map(|write| write.data),
            ),
            _ => {}
        }
        sources
    };
    let nets = (0..module.nets.len() as u32).map(Net);
    let reads = DiGraph::<(), ()>::from_edges(nets.flat_map(|net| {
        sources(net)
            .into_iter()
            .map(move |source| (net.0, source.0))
    }));
    let mut depths = vec![0u64; module.nets.len()];
    for members in petgraph::algo::kosaraju_scc(&reads) {
        let nets = || members.iter().map(|member| Net(member.index() as u32));
        let registers = nets().filter(|&net| matches!(module.op(net), Op::Register(_)));
        let own: usize = registers
            .map(|net| {
                if members.len() > 1 {
                    module.width(net)
                } else {
                    1
                }
            })
            .sum();
        let before = nets()
            .flat_map(sources)
            .map(|source| depths[source.index()])
            .max();
        nets().for_each(|net| depths[net.index()] = before.unwrap_or(0) + own as u64);
    }
    depths.into_iter().max().unwrap_or(0)
}
