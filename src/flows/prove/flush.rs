//! The invariant of the plain handshake: after `init`, the flush leaves one front in the phase wave.
//!
//! docs/circuits.md gives the argument in words.

use super::machine::{Abstraction, Machine, StateRegister, Track};
use super::math::implies;
use super::promise::Transfers;
use super::waves::{Front, parts};
use crate::base::bits::width_of;
use crate::base::error::{Result, refuse};
use crate::netlist::Word;
use rustc_hash::FxHashMap;

pub(super) fn state(machine: &Machine, rounds: u64) -> Result<()> {
    let user = Transfers::new(machine)?;
    let started = user.started;
    user.promise(machine, started)?;
    if machine.purpose == Abstraction::Hunt {
        return Ok(());
    }

    let request = machine.bit("host.request_q")?;
    let flops = || machine.flops.iter();
    let front = Front {
        machine,
        arrived: flops()
            .map(|flop| flop.value.bit(0).equals(request))
            .collect(),
        may_tear: flops().map(|flop| flop.may_tear).collect(),
    };
    let arrived = &front.arrived;
    let flush = Flush { machine, arrived };
    let (busy, flushed) = (machine.bit("host.busy_q")?, machine.bit("host.flushed_q")?);
    let answered = arrived[flush.last(Track::Phase)?];
    let host = user.owed.equals(busy)
        & implies(busy, flushed & user.are_held(machine)?)
        & implies(user.shown, busy & answered);
    machine.keep(implies(started, host & implies(flushed & !busy, answered)));
    let restarted = machine.ghost(1).load(user.init);
    flush.keep_flushing(started & !flushed, restarted, rounds)?;
    front.keep_in_order(started & flushed);
    front.keep_data_ahead(started & busy);
    front.derive_down_precedes_up(started & flushed);
    let will_be_flushed = machine.flops[machine.flop("host.flushed_q")?].next.bit(0);
    front.derive_is_home(started & flushed.select(answered, will_be_flushed));
    Ok(())
}

struct Flush<'m, 'b> {
    machine: &'m Machine<'b>,
    /// For each register of the phase wave, whether it equals the host's request.
    arrived: &'m [Word<'b>],
}

impl<'b> Flush<'_, 'b> {
    /// The stage at which the host reads a wave back.
    fn last(&self, track: Track) -> Result<usize> {
        match self
            .machine
            .on_track(track)
            .filter(|(_, flop)| parts(flop).0 == "host")
            .last()
        {
            Some((index, _)) => Ok(index),
            None => refuse!("a wave never returns to the host"),
        }
    }

    /// Labels each flush register with the number of the round whose value it holds. Labels never
    /// rise towards the host, and each echo raises the last; so the last is in the end one that was
    /// issued after `init`, and such a label has clean phase ahead of it.
    fn keep_flushing(&self, flushing: Word<'b>, restarted: Word<'b>, rounds: u64) -> Result<()> {
        let (machine, b) = (self.machine, self.machine.b);
        let (tick, tack) = (machine.flop("host.tick_q")?, self.last(Track::Flush)?);
        // At power-up a label is at most this far behind the tick's: one a flop, one a torn read.
        let mut lags = vec![0; machine.flops.len()];
        for (index, flop) in machine.on_track(Track::Flush) {
            let before = flop.reads.iter().map(|&read| lags[read]).max().unwrap_or(0);
            lags[index] = before + 1 + u64::from(flop.crossing);
        }
        // Even, so that a register's value is its label's lowest bit.
        let first = lags.iter().copied().fold(0, u64::max).next_multiple_of(2);
        let width = width_of(&(first + rounds + 2).into());
        let left = machine.view.wire("host.rounds_left_q")?;
        let left = left.resize(width);
        let done = b.constant(width, rounds).wrapping_sub(left);
        let mut labels = FxHashMap::from_iter([(tick, done.wrapping_add(first))]);
        let keep =
            |flop: &StateRegister<'b>, holds| machine.keep_at(flop, implies(flushing, holds));
        let counts = left.below(rounds + 1) & implies(restarted, left.equals(rounds));
        let ticks = machine.flops[tick].value.bit(0).equals(done.bit(0));
        machine.keep(implies(flushing, counts & ticks));

        for (index, flop) in machine.on_track(Track::Flush) {
            let before = flop
                .reads
                .iter()
                .filter_map(|read| labels.get(read).copied());
            let least = before.reduce(|one, other| one.below(other).select(one, other));
            let least = least.expect("it is downstream of the tick");
            let latest = |most: Word<'b>, value: Word<'b>| {
                most.wrapping_sub((most.bit(0) ^ value.bit(0)).extend(width))
            };
            let most = least.wrapping_sub(flop.may_tear.extend(width));
            let stored = machine.ghost(width);
            let label = restarted.select(latest(most, flop.value), stored.value);
            let loaded = latest(least, flop.read);
            stored.load(machine.edges[flop.clock].select(loaded, label));
            let ordered = !least.below(label) & implies(flop.may_tear, label.below(least));
            let bounded = label.at_least(first - lags[index]) & label.below(first + rounds + 1);
            keep(
                flop,
                label.bit(0).equals(flop.value.bit(0)) & ordered & bounded,
            );
            let is_fresh = label.at_least(first + 1);
            keep(flop, implies(is_fresh, self.phase_ahead_is_clean(flop)?));
            labels.insert(index, label);
        }
        let head_start = 2 * ((first - lags[tack]) % 2);
        let echoed = labels[&tack].wrapping_add(1);
        keep(
            &machine.flops[tack],
            echoed.at_least(done.wrapping_add(head_start)),
        );
        Ok(())
    }

    /// Whether the phase register one stage before this flush register's twin equals the request.
    fn phase_ahead_is_clean(&self, flush: &StateRegister<'b>) -> Result<Word<'b>> {
        let (instance, chain, stage) = parts(flush);
        let chain = match chain.rsplit_once("flush") {
            Some((before, after)) => format!("{before}phase{after}"),
            None => chain.replace("tack", "ack"),
        };
        let twin = |stage: &str| self.machine.flop(&format!("{instance}.{chain}{stage}_q"));
        Ok(match stage {
            0 => self.arrived[twin("")?],
            1 => !self.machine.flops[twin("1")?].may_tear,
            _ => self.arrived[twin(&(stage - 1).to_string())?],
        })
    }
}
