//! Runs in which a scheduler hands out the turns.
//!
//! In its turn a node reads, and moves if a guard holds on what it read. A round ends once each
//! node that was busy at its beginning has had a turn on fresh values, or is no longer busy.

use super::machine::{Configuration, Interpreter};
use super::report::{ModelFindings, RankChanges, RunCounts, Sampled};
use super::start::Starts;
use super::story::{RunEnding, Story};
use super::system::System;
use super::{ModelOptions, Scheduler};
use crate::base::error::{Result, refuse};
use crate::base::random::Random;
use rustc_hash::FxHashSet;

const MOST_MOVES: u64 = 1 << 20;
/// No corrected rule moves this often with nothing new to read, so a node that does is suspect.
const PATIENCE: u32 = 4;

/// Makes the runs, and tells the story of the first that failed, or of the only one.
pub(super) fn sample(
    system: &System,
    starts: &Starts,
    options: &ModelOptions,
) -> Result<(ModelFindings, Option<Story>)> {
    let trials = options.shared().trial_range()?;
    let (mut moves, mut rounds) = (RunCounts::default(), RunCounts::default());
    let (mut rank, mut failures, mut first_failure) = (RankChanges::default(), 0, None);
    for trial in trials.clone() {
        let mut run = ModelRun::new(system, starts, options, trial);
        if run.finish(None)? != RunEnding::Right {
            failures += 1;
            first_failure.get_or_insert(trial);
        }
        moves.add(run.moves);
        rounds.add(run.rounds);
        rank.merge(run.rank_changes);
    }
    let count = trials.end - trials.start;
    let told = first_failure.or((count == 1).then_some(trials.start));
    let story = told.map(|trial| {
        let mut run = ModelRun::new(system, starts, options, trial);
        let mut story = Story::begin(&mut run.machine, &run.state, Some(trial));
        let ending = run.finish(Some(&mut story))?;
        Ok(story.end(&run.machine, &run.state, ending))
    });
    let findings = ModelFindings::Sampled(Sampled {
        trials: count,
        failures,
        moves,
        rounds,
        rank,
    });
    Ok((findings, story.transpose()?))
}

/// A busy node's place in the order of `most-moves`: how suspect it is, its weight, its index.
/// The first keeps that scheduler fair to the others when a node spins.
type Priority = (u32, u64, usize);

struct ModelRun<'s> {
    machine: Interpreter<'s>,
    state: Configuration,
    scheduler: Scheduler,
    random: Random,
    /// The busy nodes, in order.
    agenda: Vec<Priority>,
    places: Vec<Option<Priority>>,
    /// Each node's moves since one of its sources moved.
    streaks: Vec<u32>,
    /// The nodes that this round still waits for.
    owed: FxHashSet<usize>,
    bad: Vec<u32>,
    rank: u64,
    rank_changes: RankChanges,
    moves: u64,
    rounds: u64,
}

impl<'s> ModelRun<'s> {
    fn new(system: &'s System, starts: &Starts, options: &ModelOptions, trial: u64) -> Self {
        let random = |purpose| Random::new(options.seed, trial, purpose);
        let operands = starts.draw_operands(&mut random(0));
        let mut machine = Interpreter::new(system, operands, options.reads);
        let count = system.nodes.len();
        let mut run = Self {
            state: machine.start(&starts.draw_registers(&mut random(1))),
            machine,
            scheduler: options.scheduler,
            random: random(2),
            agenda: Vec::new(),
            places: vec![None; count],
            streaks: vec![0; count],
            owed: FxHashSet::default(),
            bad: vec![0; count],
            rank: 0,
            rank_changes: RankChanges::default(),
            moves: 0,
            rounds: 0,
        };
        (0..count).for_each(|node| run.review(node));
        run
    }

    fn finish(&mut self, mut story: Option<&mut Story>) -> Result<RunEnding> {
        while !self.agenda.is_empty() {
            if self.owed.is_empty() {
                self.rounds += 1;
                self.owed.extend(self.agenda.iter().map(|place| place.2));
            }
            let movers = self.step();
            if let Some(story) = &mut story {
                let round = Some(self.rounds);
                story.add(&mut self.machine, &self.state, &movers, round, self.rank);
            }
            for &(node, _) in &movers {
                let streak = self.streaks[node];
                let suspect = streak >= PATIENCE && streak.is_power_of_two();
                if suspect && self.machine.spins(&self.state, node) {
                    return Ok(RunEnding::Spinning(node));
                }
            }
            if self.moves > MOST_MOVES {
                refuse!("a run passed the limit of {MOST_MOVES} moves; use a smaller --width");
            }
        }
        Ok(RunEnding::in_silence(&self.machine, &self.state))
    }

    /// Gives some nodes a turn at once. Returns those that moved, and whether on a stale read.
    fn step(&mut self) -> Vec<(usize, bool)> {
        let (system, rank_before) = (self.machine.system, self.rank);
        let mut turns = self.pick();
        turns.sort_unstable();
        let mut moves = Vec::new();
        for &node in &turns {
            self.read(node);
            let stale = self.machine.is_behind(&self.state, node);
            if !stale {
                self.owed.remove(&node);
            }
            let decision = self.machine.decide(&self.state, node);
            if decision.bad > 0 {
                moves.push((node, stale, decision));
            }
        }
        let mut touched = turns;
        for &(node, _, decision) in &moves {
            self.machine.commit(&mut self.state, node, decision);
            self.streaks[node] += 1;
            for &channel in &system.outbound[node] {
                let reader = system.channels[channel].reader;
                self.streaks[reader] = 0;
                touched.push(reader);
            }
        }
        touched.into_iter().for_each(|node| self.review(node));
        self.moves += moves.len() as u64;
        if !moves.is_empty() {
            self.rank_changes.add(rank_before, self.rank);
        }
        moves.iter().map(|made| (made.0, made.1)).collect()
    }

    fn pick(&mut self) -> Vec<usize> {
        let busy = self.agenda.iter().map(|place| place.2);
        match self.scheduler {
            Scheduler::Central => {
                vec![self.agenda[self.random.below(busy.len() as u64) as usize].2]
            }
            Scheduler::Synchronous => busy.collect(),
            Scheduler::Random => busy.filter(|_| self.random.one_in(2)).collect(),
            Scheduler::MostMoves => busy.take(1).collect(),
        }
    }

    /// Decides how much newer each state is that the node reads in this turn.
    fn read(&mut self, node: usize) {
        let (machine, state) = (&mut self.machine, &mut self.state);
        let mut channels = machine.system.inbound[node].iter().copied();
        if self.scheduler != Scheduler::MostMoves {
            for channel in channels {
                let count = self
                    .random
                    .below(machine.backlog(state, channel) as u64 + 1);
                machine.advance(state, channel, count as usize);
            }
        } else if (machine.decide(state, node).bad == 0 || self.streaks[node] >= PATIENCE)
            && let Some(channel) = channels.find(|&channel| machine.backlog(state, channel) > 0)
        {
            machine.advance(state, channel, 1);
        }
    }

    /// Brings the rank and the agenda up to date, after a change to a node or to what it reads.
    fn review(&mut self, node: usize) {
        let weight = self.machine.system.weights[node];
        let bad = self.machine.bad(&self.state, node);
        self.rank -= weight * u64::from(std::mem::replace(&mut self.bad[node], bad));
        self.rank += weight * u64::from(bad);

        let busy = self.machine.is_busy(&self.state, node);
        let place = busy.then_some((self.streaks[node] / PATIENCE, weight, node));
        if let Some(old) = std::mem::replace(&mut self.places[node], place) {
            self.agenda.remove(self.position(old));
        }
        match place {
            Some(place) => self.agenda.insert(self.position(place), place),
            None => _ = self.owed.remove(&node),
        }
    }

    fn position(&self, place: Priority) -> usize {
        self.agenda.partition_point(|other| *other < place)
    }
}
