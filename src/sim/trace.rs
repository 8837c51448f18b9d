//! One trial, replayed instant by instant.

use super::evaluator::{Edges, Evaluator};
use super::single::OneTrial;

use crate::netlist::{ClockId, Trigger};
use crate::sim::clocks::Schedule;
use crate::sim::design::ClockedDesign;
use crate::sim::experiment::{Disturbance, Observation, Setup, Sighting};
use crate::sim::focus::Focus;
use crate::sim::noise::Noise;
use crate::sim::run::options::Progress;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::convert::Infallible;
use std::sync::Arc;

/// One trial, complete enough to repeat: its clocks, inputs and power-up state.
#[derive(Debug, Clone)]
pub struct Trace {
    pub(crate) design: Arc<ClockedDesign>,
    /// The scope that is the user's design, as opposed to the harness around it.
    pub(crate) subject: usize,
    pub(crate) trial: u64,
    pub(crate) clocks: Vec<Schedule>,
    pub(crate) setup: Setup,
    pub(crate) noise: Noise,
    pub(super) one_trial: Arc<OneTrial>,

    /// The last time worth showing. It is earlier than the setup's end if the trial finished early.
    pub(crate) shown_until: u64,
    pub(crate) focus: Focus,
    /// Whatever writes a long trial gives up when this is stopped.
    pub(crate) progress: Progress,
}

/// A time at which something happened, seen just afterwards.
pub(crate) struct Instant<'i> {
    pub time: u64,
    /// The clock edges, used or not. There are none at time 0 or for a disturbance, which is
    /// reported after any edges of the same time.
    pub triggers: &'i [Trigger],
    pub edges: &'i Edges,
    /// Its `touched` list holds the nets that changed in this instant.
    pub state: &'i dyn Evaluator,
}

impl Trace {
    /// Runs up to and including `until`.
    pub(crate) fn run(
        &self,
        until: u64,
        mut watch: impl FnMut(&Instant),
    ) -> (Box<dyn Evaluator>, Observation) {
        let Ok(finished) = self.try_run::<Infallible>(until, &|_, _| true, |instant| {
            watch(instant);
            Ok(())
        });
        finished
    }

    /// Like `run`, but `watch` can stop it, and only the times and crossings that `may_tear` allows
    /// are torn.
    pub(crate) fn try_run<Stop>(
        &self,
        until: u64,
        may_tear: &dyn Fn(u64, usize) -> bool,
        watch: impl FnMut(&Instant) -> Result<(), Stop>,
    ) -> Result<(Box<dyn Evaluator>, Observation), Stop> {
        self.play(Queue::new(self, true), until, may_tear, watch)
    }

    /// Like `try_run`, but it leaves out the edges that can do nothing, which may be nearly all.
    pub(crate) fn skim<Stop>(
        &self,
        until: u64,
        watch: impl FnMut(&Instant) -> Result<(), Stop>,
    ) -> Result<(Box<dyn Evaluator>, Observation), Stop> {
        self.play(Queue::new(self, false), until, &|_, _| true, watch)
    }

    fn play<Stop>(
        &self,
        mut queue: Queue,
        until: u64,
        may_tear: &dyn Fn(u64, usize) -> bool,
        mut watch: impl FnMut(&Instant) -> Result<(), Stop>,
    ) -> Result<(Box<dyn Evaluator>, Observation), Stop> {
        let mut state = self.one_trial.power_up(self.noise);
        state.set_inputs(&self.setup.inputs, None);
        for (memory, words) in &self.setup.tables {
            state.load_memory(*memory, &words.unpacked());
        }
        let mut report = |state: &mut dyn Evaluator, time, triggers: &[Trigger], edges: &Edges| {
            let outcome = watch(&Instant {
                time,
                triggers,
                edges,
                state,
            });
            state.clear_touched();
            outcome
        };
        report(&mut *state, 0, &[], &Edges::default())?;

        let mut disturbance = self
            .setup
            .disturbance
            .as_deref()
            .filter(|d| d.time <= until);
        let mut seen = Observation {
            probes: vec![None; self.design.logic().probes.len()],
            restless: false,
        };
        let mut edges = Edges::default();
        loop {
            let time = queue.next_time();
            if let Some(disturbance) = disturbance.take_if(|disturbance| disturbance.time < time) {
                disturb(&mut *state, disturbance);
                queue.wake(state.woken(), disturbance.time);
                report(&mut *state, disturbance.time, &[], &Edges::default())?;
                continue;
            }
            if time > until.min(self.setup.end) {
                return Ok((state, seen));
            }
            queue.take(time, &*state);
            edges.clear();
            state.tick_into(
                time,
                &queue.domains,
                &|crossing| may_tear(time, crossing),
                &mut edges,
            );
            queue.wake(state.woken(), time);
            seen.restless |= edges.changed && time > self.setup.quiet_after;
            for &probe in &edges.probes {
                seen.probes[probe]
                    .get_or_insert(Sighting {
                        first: time,
                        last: time,
                    })
                    .last = time;
            }
            report(&mut *state, time, &queue.triggers, &edges)?;
        }
    }

    fn edge_after(&self, time: u64, trigger: Trigger) -> u64 {
        self.setup
            .edge_after(self.clocks[trigger.clock.0], time, trigger)
    }
}

/// The coming edges, each with its domain if it has one.
struct Queue<'t> {
    trace: &'t Trace,
    /// Whether it holds the edges that are unused or asleep too.
    is_complete: bool,
    coming: BinaryHeap<Reverse<(u64, Trigger, Option<usize>)>>,
    /// For each domain, whether it is among them.
    is_queued: Vec<bool>,
    /// The edges of the last instant taken, and their domains.
    triggers: Vec<Trigger>,
    domains: Vec<usize>,
}

impl<'t> Queue<'t> {
    fn new(trace: &'t Trace, is_complete: bool) -> Self {
        let both_edges = |clock| {
            [false, true].map(|falling| Trigger {
                clock: ClockId(clock),
                falling,
            })
        };
        let coming = (0..trace.clocks.len())
            .flat_map(both_edges)
            .filter_map(|trigger| {
                let domain = trace.design.domain(trigger);
                (is_complete || domain.is_some())
                    .then(|| Reverse((trace.edge_after(0, trigger), trigger, domain)))
            });
        Self {
            trace,
            is_complete,
            coming: coming.collect(),
            is_queued: vec![true; trace.design.domains.len()],
            triggers: Vec::new(),
            domains: Vec::new(),
        }
    }

    fn next_time(&self) -> u64 {
        self.coming.peek().map_or(u64::MAX, |next| next.0.0)
    }

    #[inline]
    fn take(&mut self, time: u64, state: &dyn Evaluator) {
        self.triggers.clear();
        self.domains.clear();
        while let Some(mut next) = self.coming.peek_mut().filter(|next| next.0.0 == time) {
            let Reverse((_, trigger, domain)) = *next;
            if let Some(asleep) =
                domain.filter(|&domain| !self.is_complete && state.is_asleep(domain))
            {
                self.is_queued[asleep] = false;
                PeekMut::pop(next);
            } else {
                next.0.0 = match self.trace.setup.disturbance {
                    None => time + self.trace.clocks[trigger.clock.0].period,
                    Some(_) => self.trace.edge_after(time, trigger),
                };
                self.triggers.push(trigger);
                self.domains.extend(domain);
            }
        }
    }

    #[inline]
    fn wake(&mut self, domains: &[usize], time: u64) {
        for &domain in domains {
            if !std::mem::replace(&mut self.is_queued[domain], true) {
                let trigger = self.trace.design.domains[domain].trigger;
                self.coming.push(Reverse((
                    self.trace.edge_after(time, trigger),
                    trigger,
                    Some(domain),
                )));
            }
        }
    }
}

impl Setup {
    /// The first edge of `trigger` later than `time`, leaving out those that a pause swallows.
    pub(crate) fn edge_after(&self, clock: Schedule, time: u64, trigger: Trigger) -> u64 {
        let next = clock.edge_after(time, trigger.falling);
        match self.disturbance.as_deref() {
            Some(&Disturbance {
                time: from,
                pause: Some((paused, until)),
                ..
            }) if paused == trigger.clock && from < next && next <= until => {
                clock.edge_after(until, trigger.falling)
            }
            _ => next,
        }
    }
}

fn disturb(state: &mut dyn Evaluator, disturbance: &Disturbance) {
    if let Some(inputs) = &disturbance.inputs {
        state.set_inputs(inputs, Some(disturbance.time));
    }
    for &(register, bit) in &disturbance.flips {
        state.flip(register, bit);
    }
}
