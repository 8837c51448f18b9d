//! Proves a promise about every run by induction, and hunts for a bad run when that fails.
//!
//! Three kinds of question go to the solver: the invariant holds at power-up, each step keeps it,
//! and it implies the promise.
//!
//! A step that breaks the invariant may start from a state that no run reaches. So only a whole run
//! from power-up counts as a counterexample.

use super::aig::{Aig, Lit, TRUE};
use super::blast::{Frame, constant};
use super::counterexample::{Counterexample, EDGE_OF, value_of};
use super::machine::{Abstraction, COROLLARY, INVARIANT, Machine, Reliance};
use super::reach::SizeLimit;
use super::reference::is_concrete;
use super::report::Verdict;
use super::session::{Decision, ProofSession};
use super::solver::{Answer, noise};
use crate::base::error::Result;
use crate::netlist::{Module, ModuleBuilder, Net, Port};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::time::Instant;

/// Batches of 64 random runs in one hunt.
const BATCHES: u64 = 48;

/// The runs that a claim is about.
#[derive(Clone, Copy)]
pub(super) struct Runs {
    /// Whether a crossing can be read torn.
    pub tearing: bool,
    /// How long a hunt follows each one.
    pub steps: u64,
    /// Whether a hunt raises `init_i` at the first step. A proof leaves it free at every step.
    pub init: bool,
}

/// Adds a claim whose promise and invariant are given by `state`.
pub(super) fn induct(
    session: &mut ProofSession,
    name: &str,
    statement: &str,
    runs: Runs,
    state: impl Fn(&Machine) -> Result<()>,
) -> Result<()> {
    session.claim(name, statement, |session, deadline| {
        let Some(flat) = session.verilog.flat.clone() else {
            return Ok((Verdict::NotTried, SizeLimit::of(&session.only).excuse()));
        };
        let circuit = session.circuit;
        let build = |purpose| -> Result<(Module, Reliance)> {
            let b = ModuleBuilder::new(name);
            let machine = Machine::new(&b, circuit, &flat, purpose, runs.tearing)?;
            state(&machine)?;
            let reliance = machine.reliance();
            drop(machine);
            Ok((b.finish(), reliance))
        };
        let purpose = if is_concrete(&circuit.contract) {
            Abstraction::Proof
        } else {
            Abstraction::AbstractProof
        };
        let why = match build(purpose).and_then(|built| questions(&built.0, &built.1)) {
            Err(misfit) => misfit.to_string(),
            Ok((graph, questions)) => match answer(session, &graph, &questions, deadline)? {
                (Verdict::Undecided, why) => why,
                decision => return Ok(decision),
            },
        };
        let found = build(Abstraction::Hunt).and_then(|built| hunt(&built.0, runs, deadline));
        let (run, breach) = match found {
            Ok(Some(found)) => found,
            Ok(None) => {
                let reason = format!("{why}, but no random run broke the claim");
                return Ok((Verdict::Undecided, reason));
            }
            Err(_) => return Ok((Verdict::Undecided, why)),
        };
        let reason = format!("{breach}, in a run of {} steps from power-up", run.steps());
        session.counterexample.get_or_insert(run);
        Ok((Verdict::Failed, reason))
    })
}

/// A statement, and a bit that is set in the cases where it is false.
type Question = (String, Lit);

/// A run, and what goes wrong at its last step.
type BadRun = (Counterexample, String);

fn promise(machine: &Module) -> impl Iterator<Item = &Port> {
    let outputs = machine.outputs.iter();
    outputs.filter(|port| !port.name.starts_with(INVARIANT) && !port.name.starts_with(COROLLARY))
}

/// The outputs whose names start with `kind`, by the instance that they speak of.
fn by_instance<'m>(machine: &'m Module, kind: &str) -> BTreeMap<&'m str, Vec<&'m Port>> {
    let mut parts: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for port in &machine.outputs {
        if let Some(instance) = port.name.strip_prefix(kind) {
            parts.entry(instance).or_default().push(port);
        }
    }
    parts
}

fn all_hold<'m>(
    graph: &mut Aig,
    frame: &mut Frame,
    machine: &Module,
    parts: impl IntoIterator<Item = &'m Port>,
) -> Result<Lit> {
    parts.into_iter().try_fold(TRUE, |all, port| {
        let bit = frame.bits(graph, machine, port.net)?[0];
        Ok(graph.and(all, bit))
    })
}

/// The ways in which the induction could fail. The step is asked an instance at a time, from the
/// invariants of its neighbours alone, so that the cost grows only as fast as the network.
fn questions(machine: &Module, reliance: &Reliance) -> Result<(Aig, Vec<Question>)> {
    let mut graph = Aig::new();
    let (mut start, mut now, mut next) = (Frame::default(), Frame::default(), Frame::default());
    for register in &machine.registers {
        if let Some(initial) = &register.initial {
            let bits = constant(&initial.value, machine.width(register.value));
            start.0.insert(register.value, bits);
        }
        let bits = now.bits(&mut graph, machine, register.next)?.to_vec();
        next.0.insert(register.value, bits);
    }
    let [invariant, corollaries] = [INVARIANT, COROLLARY].map(|kind| by_instance(machine, kind));
    let whole = || invariant.values().flatten().copied();
    let at_start = all_hold(&mut graph, &mut start, machine, whole())?;
    let mut questions = vec![("the invariant holds at power-up".into(), !at_start)];
    for (&instance, parts) in &invariant {
        let near = reliance[instance].iter().map(String::as_str);
        let given = near.flat_map(|other| [invariant.get(other), corollaries.get(other)]);
        let given = given.flatten().flatten().copied();
        let before = all_hold(&mut graph, &mut now, machine, given)?;
        let after = all_hold(&mut graph, &mut next, machine, parts.iter().copied())?;
        let what = format!("each step keeps the {INVARIANT}{instance}");
        questions.push((what, graph.and(before, !after)));
    }
    let holds = all_hold(&mut graph, &mut now, machine, whole())?;
    let claimed = promise(machine).chain(corollaries.values().flatten().copied());
    let kept = all_hold(&mut graph, &mut now, machine, claimed)?;
    let what = "the invariant implies the claim".into();
    questions.push((what, graph.and(holds, !kept)));
    Ok((graph, questions))
}

fn answer(
    session: &mut ProofSession,
    graph: &Aig,
    questions: &[Question],
    deadline: Instant,
) -> Result<Decision> {
    for (what, broken) in questions {
        match session.solver.can_be_set(graph, *broken, deadline)? {
            Answer::Never => {}
            Answer::OutOfTime => return Ok(session.out_of_time(what)),
            Answer::When(_) => return Ok((Verdict::Undecided, format!("\"{what}\" is false"))),
        }
    }
    Ok((Verdict::Proved, String::new()))
}

/// One bit of an input at one step, in each of a batch's 64 runs.
fn stimulus(runs: Runs, name: &str, bit: Lit, batch: u64, step: u64) -> u64 {
    let coin = |toss: u8| noise((bit, batch, step, toss));
    let is_clock = name.starts_with(EDGE_OF);
    if name == "init_i" {
        return if step == 0 && runs.init { u64::MAX } else { 0 };
    }
    if !is_clock {
        return coin(0);
    }
    // Nearly equal clocks keep power-up garbage alive; unequal ones pull a join's inputs apart.
    let [lockstep, slow] = [0, 1].map(|kind| noise((bit, batch, kind)));
    let pace = if batch.is_multiple_of(2) {
        coin(0) | coin(1) | coin(2)
    } else {
        coin(0) & (!slow | coin(1))
    };
    if step == 0 { u64::MAX } else { lockstep | pace }
}

/// Runs the gates on random stimulus, and replays on words the first run that breaks the promise.
fn hunt(machine: &Module, runs: Runs, deadline: Instant) -> Result<Option<BadRun>> {
    let (mut graph, mut frame) = (Aig::new(), Frame::default());
    let mut outputs = vec![!all_hold(
        &mut graph,
        &mut frame,
        machine,
        promise(machine),
    )?];
    // For each free bit, the input that it is part of, or the output that it takes at each step.
    let (mut inputs, mut latches) = (FxHashMap::default(), FxHashMap::default());
    for port in &machine.inputs {
        let bits = frame.bits(&mut graph, machine, port.net)?;
        inputs.extend(bits.iter().map(|&bit| (bit, &*port.name)));
    }
    for register in &machine.registers {
        let bits = frame.bits(&mut graph, machine, register.value)?.iter();
        let initial = |place: usize| Some(register.initial.as_ref()?.value.bit(place as u64));
        latches.extend(
            bits.enumerate()
                .map(|(place, &bit)| (bit, (outputs.len() + place, initial(place)))),
        );
        outputs.extend(frame.bits(&mut graph, machine, register.next)?);
    }
    let at_power_up = |bit: Lit, batch: u64| match latches[&bit].1 {
        Some(set) => u64::from(set).wrapping_neg(),
        None => noise((bit, batch)),
    };
    let (cone, free) = graph.cone(&outputs);
    let (mut values, mut sampled) = (Vec::new(), Vec::new());
    for (batch, step) in
        (0..BATCHES).flat_map(|batch| (0..runs.steps).map(move |step| (batch, step)))
    {
        if Instant::now() > deadline {
            break;
        }
        sampled.clear();
        sampled.extend(free.iter().map(|&bit| match latches.get(&bit) {
            None => stimulus(runs, inputs[&bit], bit, batch, step),
            Some(_) if step == 0 => at_power_up(bit, batch),
            Some(&(output, _)) => cone.outputs[output].lanes(&values),
        }));
        cone.evaluate(sampled.iter().copied(), &mut values);
        let broken = cone.outputs[0].lanes(&values);
        if broken != 0 {
            let lane = broken.trailing_zeros();
            let given = |net: Net, step| {
                value_of(&frame.0[&net], |bit| {
                    let lanes = inputs
                        .get(&bit)
                        .map(|name| stimulus(runs, name, bit, batch, step));
                    lanes.unwrap_or_else(|| at_power_up(bit, batch)) >> lane & 1 == 1
                })
            };
            return Ok(Some(replay(machine, step, given)));
        }
    }
    Ok(None)
}

/// `given` has each input at each step, and each register at step 0.
fn replay(machine: &Module, last: u64, given: impl Fn(Net, u64) -> num_bigint::BigUint) -> BadRun {
    let (mut run, mut state) = (Counterexample::new(machine), FxHashMap::default());
    let mut breach = None;
    for step in 0..=last {
        let values = run.step(machine, |net| {
            state.remove(&net).unwrap_or_else(|| given(net, step))
        });
        breach = promise(machine).find(|part| !values[part.net.index()].bit(0));
        assert_eq!(breach.is_some(), step == last, "gates and words disagree");
        let loads = machine.registers.iter();
        state.extend(loads.map(|register| (register.value, values[register.next.index()].clone())));
    }
    (run, breach.expect("the last step has one").name.clone())
}
