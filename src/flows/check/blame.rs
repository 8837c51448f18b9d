//! Explains a failed trial: what broke, and which torn reads it could not have broken without.

use super::Check;
use super::crossings::Sampler;
use super::experiment::Watch;
use super::harness::TWIN;
use super::plan::Drive;
use crate::base::bits::abbreviated;
use crate::base::quantity::Time;
use crate::netlist::Net;
use crate::netlist::analysis::support::{Reach, Tracer};
use crate::netlist::structure::Flavor;
use crate::sim::{Destination, Experiment, FailureFocus, TornRead, Trace};
use num_bigint::BigUint;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;

/// Instants times nets that the search may replay. It bounds the search without timing it.
pub(super) const EFFORT: u64 = 200_000_000;
const MOST_REPLAYS: u64 = 400;

/// A trial that failed.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CheckFailure {
    /// Its number, from 0.
    pub trial: u64,
    /// What went wrong.
    pub reason: String,
    /// The file of the assertion that failed, if one did and the netlist says.
    pub file: Option<String>,
    /// Its line.
    pub line: Option<u32>,
    /// What the designer has that assertion print.
    #[serde(default)]
    pub message: Option<String>,
    /// The command that repeats the trial.
    pub replay: String,
    pub(super) time_ps: u64,
    /// With only these reads torn, it still fails.
    pub(super) torn_reads: Vec<Tear>,
    /// Without any one of them, it does not.
    pub(super) all_needed: bool,
    /// The random inputs that the assertion reads with no register between.
    pub(super) random_inputs: Vec<String>,
}

/// A torn read, as the user knows it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(in crate::flows) struct Tear {
    pub time_ps: u64,
    pub register: String,
    /// Verilog literals: what it took, and what it would have taken with instant crossings.
    pub took: String,
    pub instead_of: String,
}

impl std::fmt::Display for Tear {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (time, register) = (Time(self.time_ps), &self.register);
        write!(
            f,
            "at {time}, {register} took {} instead of {}",
            self.took, self.instead_of
        )
    }
}

/// What a replay looks for.
#[derive(Clone, Copy)]
pub(super) enum Goal<'g> {
    /// Whatever fails the trial.
    Failure,
    /// One of these statements is broken or, if it is a cover, hit.
    Any(&'g [usize]),
}

/// What a replay saw.
pub(super) struct Replay {
    /// The time of the fault, and the probe that shows it.
    pub fault: Option<(u64, usize)>,
    /// The reads that took another value than their ideal one.
    tears: Vec<(u64, TornRead)>,
    pub instants: u64,
}

impl Check {
    /// If the trial fails: where, on what signals, and after which torn reads.
    pub(super) fn focus(&self, trace: &Trace, goal: Goal) -> Option<FailureFocus> {
        let first = self.replay(trace, goal, u64::MAX, &|_, _| true);
        let (time, probe) = first.fault?;
        let (tears, _) = self.needed(trace, goal, first, (time, probe), &mut { EFFORT });
        let cause = |(time, read): &(u64, TornRead)| {
            (*time, format!("{} torn", self.tear(*time, read).register))
        };
        Some(FailureFocus {
            time: time.saturating_sub(1),
            title: format!("Fails at {}", Time(time)),
            judged: vec![trace.design.logic().probes[probe].net],
            expected: Vec::new(),
            causes: tears.iter().map(cause).collect(),
            in_binary: true,
        })
    }

    /// Runs until the goal is met or an assumption breaks, or until `until`.
    pub(super) fn replay(
        &self,
        trace: &Trace,
        goal: Goal,
        until: u64,
        may_tear: &dyn Fn(u64, usize) -> bool,
    ) -> Replay {
        let judge = &self.runner.experiment;
        let (mut tears, mut instants) = (Vec::new(), 0);
        let is_goal = |probe: usize| match goal {
            Goal::Failure => judge.flavor(probe) == Some(Flavor::Assert),
            Goal::Any(statements) => {
                matches!(judge.watches[probe], Watch::Happens(at) if statements.contains(&at))
            }
        };
        let outcome = trace.try_run(until, may_tear, |instant| {
            let probes = || instant.edges.probes.iter().copied();
            let ends = || probes().filter(|&probe| judge.flavor(probe) == Some(Flavor::Assume));
            match (
                ends().next(),
                probes().filter(|&probe| is_goal(probe)).min(),
            ) {
                (_, Some(probe)) if ends().all(|end| judge.is_finish(end)) => {
                    return Err(Some((instant.time, probe)));
                }
                (Some(_), _) => return Err(None),
                (None, _) => instants += 1,
            }
            let torn = instant
                .edges
                .torn
                .iter()
                .filter(|read| read.taken != read.ideal);
            tears.extend(torn.map(|read| (instant.time, read.clone())));
            Ok(())
        });
        let fault = match outcome {
            Ok(_) if matches!(goal, Goal::Any(_)) => None,
            Ok((_, seen)) => judge
                .judge(&trace.setup, &seen)
                .fault
                .map(|probe| (trace.setup.end, probe)),
            Err(fault) => fault,
        };
        Replay {
            fault,
            tears,
            instants,
        }
    }

    /// Forbids ever smaller groups of the torn reads, keeping each ban under which the trial still
    /// fails in the same way. Returns those left, and whether each was shown to be needed.
    pub(super) fn needed(
        &self,
        trace: &Trace,
        goal: Goal,
        first: Replay,
        (time, probe): (u64, usize),
        effort: &mut u64,
    ) -> (Vec<(u64, TornRead)>, bool) {
        let watches = &self.runner.experiment.watches;
        let work = first.instants.max(1) * trace.design.logic().nets.len() as u64;
        let mut replays = (*effort / work.max(1)).clamp(1, MOST_REPLAYS);
        // A monitor fires often, so an earlier hit would be another event with other causes.
        let may_move = matches!(goal, Goal::Failure);
        let mut tears = first.tears;
        let (mut size, mut start, mut shrank) = (tears.len(), 0, false);
        while !tears.is_empty() {
            if start >= tears.len() {
                if size == 1 && !shrank {
                    break;
                }
                (size, start, shrank) = (size.min(tears.len()).div_ceil(2), 0, false);
            }
            if replays == 0 {
                return (tears, false);
            }
            (replays, *effort) = (replays - 1, effort.saturating_sub(work));
            let kept = tears[..start].iter().chain(tears.iter().skip(start + size));
            let kept: BTreeSet<(u64, usize)> =
                kept.map(|(time, read)| (*time, read.crossing)).collect();
            let replay = self.replay(trace, goal, time, &|time, crossing| {
                kept.contains(&(time, crossing))
            });
            if replay.fault.is_some_and(|(at, other)| {
                watches[other] == watches[probe] && (may_move || at == time)
            }) {
                (tears, shrank) = (replay.tears, true);
            } else {
                start += size;
            }
        }
        (tears, true)
    }

    pub(super) fn explain(&self, trial: u64) -> Option<CheckFailure> {
        let trace = self.runner.trace(trial);
        let first = self.replay(&trace, Goal::Failure, u64::MAX, &|_, _| true);
        let (time, probe) = first.fault?;
        let (tears, all_needed) =
            self.needed(&trace, Goal::Failure, first, (time, probe), &mut { EFFORT });
        let (reason, place) = match self.runner.experiment.watches[probe] {
            Watch::Happens(statement) | Watch::Reached(statement) => {
                let statement = &self.lowered.statements[statement];
                let within = if statement.name.is_empty() {
                    String::new()
                } else {
                    format!(" ({})", statement.name)
                };
                let reason = format!(
                    "the assertion at {}{within} fails at {}",
                    statement.place,
                    Time(time)
                );
                (
                    reason,
                    Some(&statement.place).filter(|place| place.line > 0),
                )
            }
            Watch::Changes(output) => {
                let (name, deadline) = (
                    &self.lowered.module.outputs[output].name,
                    Time(trace.setup.quiet_after),
                );
                (
                    format!("{name} is still changing after {deadline}, with the inputs held"),
                    None,
                )
            }
            Watch::Differs(output) => (self.difference(&trace, output), None),
        };
        Some(CheckFailure {
            trial,
            reason,
            file: place.map(|place| place.file.clone()),
            line: place.map(|place| place.line),
            message: place.and_then(|place| self.structure.reading.message_at(place)),
            replay: format!(
                "{} --trial {trial}",
                self.options.command(&self.runner.options)
            ),
            time_ps: time,
            torn_reads: tears
                .iter()
                .map(|(time, read)| self.tear(*time, read))
                .collect(),
            all_needed,
            random_inputs: match self.runner.experiment.watches[probe] {
                Watch::Happens(at) => self.random_inputs(&[self.lowered.statements[at].holds]),
                _ => Vec::new(),
            },
        })
    }

    /// The random inputs that reach these bits with no register between.
    pub(super) fn random_inputs(&self, bits: &[Net]) -> Vec<String> {
        let module = &self.lowered.module;
        let support = Tracer::new(module).trace(
            bits.iter().map(|&bit| (bit, Reach::through_logic(1))),
            |_| true,
        );
        let inputs = module.inputs.iter().zip(&self.plan.inputs);
        let read = inputs.filter(|(port, input)| {
            input.drive == Drive::Random && support.contains_key(&port.net)
        });
        read.map(|(port, _)| port.name.clone()).collect()
    }

    fn difference(&self, trace: &Trace, output: usize) -> String {
        let (state, _) = trace.run(u64::MAX, |_| {});
        let port = &self.lowered.module.outputs[output];
        let [own, other] =
            [1, 2].map(|copy| state.value(trace.design.flat.scopes[copy].nets[port.net.index()]));
        if own == other {
            return format!(
                "{} is still changing in a twin with other clocks, with the inputs held",
                port.name
            );
        }
        format!(
            "{} settles at {}, but is {} in a twin with the same inputs and another power-up state and clocks",
            port.name,
            abbreviated(own),
            abbreviated(other)
        )
    }

    /// The scope of a sample of the flat design, and the user's flop or memory that takes it.
    pub(in crate::flows) fn sampler(&self, destination: Destination) -> (usize, Option<Sampler>) {
        let (flat, lowered) = (&self.runner.design.flat, &self.lowered);
        match destination {
            Destination::Register(register) => {
                let register = self.copies.registers[register];
                let scope = flat.register_scope(register);
                let own = (scope > 0).then(|| register - flat.scopes[scope].first_register);
                (
                    scope,
                    own.and_then(|own| lowered.flops[own]).map(Sampler::Flop),
                )
            }
            Destination::Write { memory, .. } => {
                let memory = self.copies.memories[memory];
                let scope = flat.memory_scope(memory);
                let own = (scope > 0).then(|| memory - flat.scopes[scope].first_memory);
                (scope, own.map(|own| Sampler::Memory(lowered.memories[own])))
            }
        }
    }

    pub(super) fn tear(&self, time: u64, read: &TornRead) -> Tear {
        let design = &self.runner.design;
        let (logic, destination) = (design.logic(), design.crossings[read.crossing]);
        let (scope, sampler) = self.sampler(destination);
        let name = sampler.map_or("the stimulus", |sampler| match sampler {
            Sampler::Flop(flop) => &self.structure[flop].part,
            Sampler::Memory(memory) => &self.structure[memory].name,
        });
        let (name, net) = match destination {
            Destination::Register(index) => (name.to_owned(), logic.registers[index].next),
            Destination::Write {
                memory,
                port,
                field,
            } => {
                let write = logic.memories[memory].writes[port];
                let (what, net) = [
                    ("address", write.address),
                    ("data", write.data),
                    ("enable", write.enables),
                ][field];
                (format!("{name} (write {what})"), net)
            }
        };
        let literal = |value: &BigUint| match logic.width(net) {
            width @ ..=16 => format!("{width}'b{value:0width$b}"),
            width => format!("{width}'h{value:x}"),
        };
        Tear {
            time_ps: time,
            register: if scope == 2 {
                format!("{TWIN}.{name}")
            } else {
                name
            },
            took: literal(&read.taken),
            instead_of: literal(&read.ideal),
        }
    }
}
