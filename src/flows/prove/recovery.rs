//! The invariant of the handshake that recovers from any state. docs/circuits.md has the argument.
//!
//! A run has three parts. Nothing is known until the host begins an epoch. That epoch is
//! *draining*: its rounds use up the stale values. From the next on the network is *running*, with
//! one front. The promise starts late enough that it needs only the third part.

use super::machine::{Abstraction, Machine, StateRegister, Track};
use super::math::{all, below, implies, number, sum};
use super::promise::Transfers;
use super::waves::{Front, parts};
use crate::base::bits::width_of;
use crate::base::error::{Error, Result};
use crate::circuits::network::Recovery;
use crate::netlist::Word;
use rustc_hash::FxHashMap;

/// From when the results are promised to be right.
#[derive(Clone, Copy)]
pub(super) enum Since {
    Init,
    /// The transfer of the last result that may be wrong.
    Recovery,
}

pub(super) fn state(machine: &Machine, recovery: Recovery, since: Since) -> Result<()> {
    let (b, user) = (machine.b, Transfers::new(machine)?);
    let (rounds, results) = (recovery.rounds, recovery.results());
    let taken = machine.ghost(width_of(&results.into())).starting_at(0u8);
    let counts = user.delivery & taken.value.below(results);
    let taken = taken.load_when(counts, taken.value.wrapping_add(1));
    let in_force = match since {
        Since::Init => user.started,
        Since::Recovery => b.wire("results_taken", taken).equals(results),
    };
    user.promise(machine, in_force)?;
    if machine.purpose == Abstraction::Hunt {
        return Ok(());
    }

    let pairs = Pairs::new(machine)?;
    let (busy, flushed) = (machine.bit("host.busy_q")?, machine.bit("host.flushed_q")?);
    let round = machine.view.wire("host.round_q")?;
    let last = number(b, &(rounds - 1).into());
    let (is_last, idle) = (!below(round, last), flushed & !busy);
    let epoch = machine.source(Track::Flush)?;
    let new_epoch = machine.edges[epoch.clock] & (epoch.next ^ epoch.value).bit(0);
    let [draining, running] = [(); 2].map(|()| machine.ghost(1).starting_at(0u8));
    let is_known = draining.value | running.value;
    running.load(!user.init & (running.value | (new_epoch & draining.value)));
    draining.load(user.init | new_epoch.select(!is_known, draining.value));
    let (draining, running) = (draining.value, running.value);

    // Before the network is running, there has been at most one result a round.
    let begun = sum(taken, busy);
    let in_epoch = sum(
        is_last.select(last, round.resize(last.width())),
        number(b, &1u8.into()),
    );
    let in_both = sum(in_epoch, number(b, &rounds.into()));
    let echoed = pairs.echo(|at| pairs.is_home(at));
    let in_step = flushed
        & user.owed.equals(busy)
        & implies(busy, user.are_held(machine)?)
        & implies(user.shown | !busy, echoed);
    for holds in [
        !(draining & running) & implies(user.owed | user.shown, busy),
        implies(!is_known, !user.started & !below(in_epoch, begun)),
        implies(is_known, !below(last, round) & implies(busy, flushed)),
        implies(draining & !user.started, !below(in_both, begun)),
        implies(draining & user.started, !busy & implies(flushed, is_last)),
        implies(running, in_step),
    ] {
        machine.keep(holds);
    }

    let restarted = machine.ghost(1).load(user.init | new_epoch);
    let drained = draining & idle & is_last;
    let mut labels = Labels::new(&pairs, round, rounds, restarted)?;
    labels.keep_in_order(draining)?;
    labels.keep_rising(draining, idle, drained)?;
    pairs.keep_one_front(running, busy, round.equals(0));
    pairs.derive_home(drained, running & echoed);
    Ok(())
}

/// The registers of the two waves, side by side. A pair goes by the index of its phase register.
struct Pairs<'m, 'b> {
    machine: &'m Machine<'b>,
    /// The index of each pair's epoch register, the host's included.
    epochs: FxHashMap<usize, usize>,
    /// The pair that the host sends.
    sent: [Word<'b>; 2],
    /// The samples of the root's waves that the host compares with that, the newest first.
    echoes: Vec<usize>,
}

impl<'m, 'b> Pairs<'m, 'b> {
    fn new(machine: &'m Machine<'b>) -> Result<Self> {
        let mut epochs = FxHashMap::default();
        for (index, flop) in machine.flops.iter().enumerate() {
            if flop.track == Track::Phase {
                let (before, after) = flop.name.rsplit_once("phase").ok_or_else(|| misfit(flop))?;
                epochs.insert(index, machine.flop(&format!("{before}epoch{after}"))?);
            }
        }
        let stages = machine.circuit.sync_stages;
        let echo = |stage| machine.flop(&format!("host.root_phase_sync{stage}_q"));
        let echoes = (stages..=Recovery::flops_on_edge(stages)).map(echo);
        let echoes: Vec<usize> = echoes.collect::<Result<_>>()?;
        if let Some(&stray) = echoes.iter().find(|at| !epochs.contains_key(at)) {
            return Err(misfit(&machine.flops[stray]));
        }
        let sent = |track| Ok::<_, Error>(machine.source(track)?.value.bit(0));
        Ok(Self {
            machine,
            epochs,
            sent: [sent(Track::Phase)?, sent(Track::Flush)?],
            echoes,
        })
    }

    fn flops(&self, at: usize) -> [&'m StateRegister<'b>; 2] {
        [at, self.epochs[&at]].map(|index| &self.machine.flops[index])
    }

    /// Whether each bit of a pair is as the host sends it.
    fn matches(&self, at: usize) -> [Word<'b>; 2] {
        [0, 1].map(|wave| self.flops(at)[wave].value.bit(0).equals(self.sent[wave]))
    }

    fn is_home(&self, at: usize) -> Word<'b> {
        let [phase, epoch] = self.matches(at);
        phase & epoch
    }

    /// Whether `holds` of every pair that this one reads.
    fn before(&self, at: usize, holds: impl Fn(usize) -> Word<'b>) -> Word<'b> {
        let reads = self.machine.flops[at].reads.iter().copied();
        let pairs = reads.filter(|read| self.epochs.contains_key(read));
        all(self.machine.b, pairs.map(holds))
    }

    /// Whether `holds` of every sample that the host compares.
    fn echo(&self, holds: impl Fn(usize) -> Word<'b>) -> Word<'b> {
        all(self.machine.b, self.echoes.iter().copied().map(holds))
    }

    /// The front is that of `epoch` in the first round of an epoch, and otherwise that of `phase`.
    /// Ahead of it the other bit may be anything. One stage behind it, both are as the host sent.
    fn keep_one_front(&self, running: Word<'b>, busy: Word<'b>, is_first: Word<'b>) {
        let machine = self.machine;
        let leading = |[phase, epoch]: [Word<'b>; 2]| is_first.select(epoch, phase);
        let unused = vec![machine.b.constant(1, 1u8); machine.flops.len()];
        let (mut arrived, mut may_tear) = (unused.clone(), unused);
        for at in (0..arrived.len()).filter(|at| self.epochs.contains_key(at)) {
            arrived[at] = leading(self.matches(at));
            arrived[self.epochs[&at]] = arrived[at];
            may_tear[at] = leading(self.flops(at).map(|flop| flop.may_tear));
        }
        for (at, flop) in machine.on_track(Track::Phase) {
            let [phase, epoch] = self.flops(at);
            let mut behind = self.before(at, |at| self.is_home(at));
            behind = behind & !phase.may_tear & !epoch.may_tear;
            if parts(flop).2 == 0 {
                behind = behind & self.is_home(at);
            }
            machine.keep_at(flop, implies(running & arrived[at], behind));
        }
        let front = Front {
            machine,
            arrived,
            may_tear,
        };
        front.keep_in_order(running);
        front.keep_data_ahead(running & busy);
        front.derive_down_precedes_up(running);
    }

    /// When a round may start, the bit that will lead it is at rest everywhere.
    fn derive_home(&self, drained: Word<'b>, echoed: Word<'b>) {
        for (at, flop) in self.machine.on_track(Track::Phase) {
            let [phase, epoch] =
                [0, 1].map(|wave| self.matches(at)[wave] & self.flops(at)[wave].is_at_rest());
            let home = implies(drained | echoed, epoch) & implies(echoed, phase);
            self.machine.derive_at(flop, home);
        }
    }
}

fn misfit(flop: &StateRegister) -> Error {
    Error::new(format!("{} is not wired as in a handshake", flop.name))
}

/// Ghost counters that show that an epoch uses up every stale value.
///
/// Each node's `phase` has a label, whose lowest bit is its value, and which rises by one whenever
/// it changes. So has each run of samples in a synchronizer, which counts as changing only when
/// all of it agrees. Labels never rise along a path, and the host's is `first` plus the round.
/// A label above `first` is of a toggle sent in this epoch, and comes with a clean `epoch` bit.
///
/// For example, with one node and two stages `first` is 6. At the start of an epoch the labels
/// are at least 6 in the host, 4 in the node's synchronizer, 3 in the node, and 1 in the host's
/// synchronizer. The echo of round 0 needs that last label to be even, so at least 2, and each
/// later echo raises it. At the echo of round 5 it is at least 7, so 6 rounds are enough.
struct Labels<'p, 'm, 'b> {
    pairs: &'p Pairs<'m, 'b>,
    /// Set at the first step of an epoch, where the labels are read off the registers.
    restarted: Word<'b>,
    first: u64,
    rounds: u64,
    round: Word<'b>,
    /// The most by which each label can be behind `first`.
    lags: FxHashMap<usize, u64>,
    labels: FxHashMap<usize, Word<'b>>,
}

impl<'p, 'm, 'b> Labels<'p, 'm, 'b> {
    fn new(
        pairs: &'p Pairs<'m, 'b>,
        round: Word<'b>,
        rounds: u64,
        restarted: Word<'b>,
    ) -> Result<Self> {
        let (machine, stages) = (pairs.machine, pairs.machine.circuit.sync_stages);
        let host = machine.flop("host.phase_q")?;
        let mut lags = FxHashMap::from_iter([(host, 0)]);
        for (at, flop) in machine.on_track(Track::Phase) {
            let added = match parts(flop).2 {
                0 => 1,
                1 => 2,
                stage if stage > stages => continue,
                stage => u64::from((stage - 1) % Recovery::samples(stages) == 0),
            };
            let before = flop.reads.iter().filter_map(|read| lags.get(read)).max();
            lags.insert(at, before.ok_or_else(|| misfit(flop))? + added);
        }
        let first = lags.values().copied().fold(0, u64::max).next_multiple_of(2);
        let round = round.resize(width_of(&(first + rounds + 2).into()));
        Ok(Self {
            pairs,
            restarted,
            first,
            rounds,
            round,
            lags,
            labels: FxHashMap::from_iter([(host, round.wrapping_add(first))]),
        })
    }

    /// Whether a value of `phase` goes with the label after this one, and not with this one.
    fn differs(&self, label: Word<'b>, value: Word<'b>) -> Word<'b> {
        let in_round_0 = self.pairs.sent[0] ^ self.round.bit(0);
        label.bit(0) ^ value.bit(0) ^ in_round_0
    }

    fn is_fresh(&self, label: Word<'b>) -> Word<'b> {
        label.at_least(self.first + 1)
    }

    /// The values of the run of samples that starts at this register; of a node's, just itself.
    fn run(&self, flop: &StateRegister<'b>) -> Result<Vec<Word<'b>>> {
        let (machine, (instance, chain, stage)) = (self.pairs.machine, parts(flop));
        if stage == 0 {
            return Ok(vec![flop.value.bit(0)]);
        }
        let stages = stage..stage + Recovery::samples(machine.circuit.sync_stages);
        let sample = |stage| machine.bit(&format!("{instance}.{chain}{stage}_q"));
        stages.map(sample).collect()
    }

    fn keep_in_order(&mut self, draining: Word<'b>) -> Result<()> {
        let (pairs, machine, width) = (self.pairs, self.pairs.machine, self.round.width());
        let agrees = |run: &[Word<'b>], value: Word<'b>| {
            all(machine.b, run.iter().map(|one| one.equals(value.bit(0))))
        };
        let is_clean = |at| pairs.matches(at)[1];
        for (at, flop) in machine.on_track(Track::Phase) {
            let Some(lag) = self.lags.get(&at) else {
                continue;
            };
            let (stage, run, floor) = (parts(flop).2, self.run(flop)?, self.first - lag);
            let before = flop.reads.iter().filter_map(|read| self.labels.get(read));
            let least = before.copied().reduce(|a, b| a.below(b).select(a, b));
            let least = least.expect("it has a lag");

            let (steady, stored) = (agrees(&run, flop.value), machine.ghost(width));
            let most = match stage {
                0 | 1 => machine.b.constant(width, floor + 1),
                _ => least,
            };
            let at_start =
                most.wrapping_sub((steady & self.differs(most, flop.value)).extend(width));
            let label = self.restarted.select(at_start, stored.value);
            let rises = agrees(&run[..run.len() - 1], flop.read) & self.differs(label, flop.read);
            let loaded = match stage {
                0 | 1 => label.wrapping_add(rises.extend(width)),
                _ => least,
            };
            stored.load(machine.edges[flop.clock].select(loaded, label));

            let epoch_may_tear = pairs.flops(at)[1].may_tear;
            let clean = is_clean(at) & pairs.before(at, is_clean) & !epoch_may_tear;
            let mut holds = implies(steady, !self.differs(label, flop.value))
                & !least.below(label)
                & implies(flop.may_tear, label.below(least))
                & label.at_least(floor)
                & label.below(self.first + self.rounds)
                & implies(self.is_fresh(label), clean);
            if stage == 1 {
                // After one sample of a fresh toggle, the next cannot have a torn epoch bit.
                let is_under_way = label.at_least(self.first) & self.differs(label, flop.value);
                holds = holds & implies(is_under_way, self.is_fresh(least) & !epoch_may_tear);
            }
            machine.keep_at(flop, implies(draining, holds));
            self.labels.insert(at, label);
        }
        Ok(())
    }

    /// Each echo raises the label that the host sees, so that of the last round is fresh.
    fn keep_rising(&self, draining: Word<'b>, idle: Word<'b>, drained: Word<'b>) -> Result<()> {
        let (pairs, at) = (self.pairs, self.pairs.echoes[0]);
        let flop = &pairs.machine.flops[at];
        let label = *self.labels.get(&at).ok_or_else(|| misfit(flop))?;
        let at_first_echo = (self.first - self.lags[&at]).next_multiple_of(2);
        let due = self.round.wrapping_add(at_first_echo);
        let on_time = label.wrapping_add(1).at_least(due) & implies(idle, label.at_least(due));
        let is_clean = pairs.echo(|at| pairs.matches(at)[1]);
        let holds = implies(draining, on_time) & implies(drained, is_clean);
        pairs.machine.keep_at(flop, holds);
        Ok(())
    }
}
