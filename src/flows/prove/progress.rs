//! Claims that something happens in time: the output converges, and each wait of the host ends.
//!
//! Time is counted in laps. A lap ends as soon as every clock has ticked in it, so it lasts at most
//! one period of the slowest clock. Each register is at rest a known number of laps after the
//! registers that it reads are, and that is the invariant.
//!
//! For example, a leaf behind two synchronizer stages: the first stage may read a torn operand in
//! lap 1 and is right in lap 2, the second in lap 3, and `ans` in lap 4.

use super::machine::{Abstraction, Machine, Track};
use super::math::{all, below, implies, number};
use crate::base::bits::width_of;
use crate::base::error::Result;
use crate::netlist::Word;

struct Laps<'m, 'b> {
    machine: &'m Machine<'b>,
    /// Laps completed, up to a limit.
    count: Word<'b>,
    /// Whether each clock has ticked in the present lap.
    ticked: Vec<Word<'b>>,
    /// The lap in which each register comes to rest.
    due: Vec<u64>,
}

impl<'m, 'b> Laps<'m, 'b> {
    /// Counts from the last step at which `restart` was set, at least as far as `bound`.
    fn new(machine: &'m Machine<'b>, restart: Word<'b>, bound: u64) -> Self {
        let mut due: Vec<u64> = Vec::new();
        for flop in &machine.flops {
            let ready = flop.reads.iter().map(|&read| due[read]).max().unwrap_or(0);
            let edges = 1 + u64::from(flop.crossing && machine.tearing);
            due.push(if flop.is_source { 0 } else { ready + edges });
        }
        let limit = due.iter().copied().fold(bound, u64::max) + 1;
        let width = width_of(&limit.into());
        let count = machine.ghost(width).starting_at(0u8);
        let ticked: Vec<_> = machine
            .edges
            .iter()
            .map(|_| machine.ghost(1).starting_at(0u8))
            .collect();
        let by_now = || {
            ticked
                .iter()
                .zip(&machine.edges)
                .map(|(ticked, &edge)| ticked.value | edge)
        };
        let complete = all(machine.b, by_now());
        let counted = count
            .value
            .wrapping_add((complete & count.value.below(limit)).extend(width));
        count.load(counted & !restart.repeat(width));
        let ticked = ticked
            .iter()
            .zip(by_now())
            .map(|(ticked, now)| ticked.load(now & !complete & !restart));
        Self {
            machine,
            count: machine.b.wire("laps", count.value),
            ticked: ticked.collect(),
            due,
        }
    }

    /// Whether `clock` has had its edge of lap `lap`, counting from 1.
    fn passed(&self, lap: u64, clock: usize) -> Word<'b> {
        self.count.at_least(lap) | (self.count.equals(lap - 1) & self.ticked[clock])
    }

    /// Adds to the invariant that each register of `track` is at rest when due, and at `value`.
    fn keep_on_time(&self, track: Track, value: Option<Word<'b>>) {
        for (index, flop) in self.machine.on_track(track) {
            let (due, clock) = (self.due[index], flop.clock);
            let arrived = value.map_or_else(
                || flop.is_at_rest(),
                |value| flop.value.bit(0).equals(value) & flop.next.bit(0).equals(value),
            );
            self.machine
                .keep_at(flop, implies(self.passed(due, clock), arrived));
            if flop.crossing && self.machine.tearing {
                self.machine
                    .keep_at(flop, implies(self.passed(due - 1, clock), !flop.may_tear));
            }
        }
    }
}

pub(super) fn convergence(machine: &Machine, bound: u64) -> Result<()> {
    let laps = Laps::new(machine, machine.b.constant(1, 0u8), bound);
    let operands = machine.circuit.contract.operands.iter();
    let operands = operands.map(|operand| machine.view.wire(&format!("{}_i", operand.name)));
    let right = machine.is_right(&operands.collect::<Result<Vec<_>>>()?)?;
    let at_rest = all(
        machine.b,
        machine.flops.iter().map(|flop| flop.is_at_rest()),
    );
    let due = laps.count.at_least(bound);
    machine.promise(&[
        ("the output is wrong past the bound", implies(due, right)),
        ("a register changes past the bound", implies(due, at_rest)),
    ]);
    laps.keep_on_time(Track::Data, None);
    Ok(())
}

/// A wait starts when the host is initialised, counts a round of the flush or accepts operands.
pub(super) fn liveness(machine: &Machine, rounds: u64, bound: u64) -> Result<()> {
    let (init, in_ready) = (machine.bit("init_i")?, machine.bit("in_ready_o")?);
    let accepts = machine.bit("in_valid_i")? & in_ready;
    let limit = number(machine.b, &rounds.into());
    let (counts, never_longer) = if machine.circuit.recovery.is_some() {
        let round = &machine.flops[machine.flop("host.round_q")?];
        let counts = below(round.value, round.next);
        let in_range = implies(counts, below(round.next, limit));
        let goes_back = below(round.next, round.value);
        (counts, init | accepts | (in_range & !goes_back))
    } else {
        let left = &machine.flops[machine.flop("host.rounds_left_q")?];
        let most = [limit, left.value].map(|most| !below(most, left.next));
        (below(left.next, left.value), init.select(most[0], most[1]))
    };
    let moves_on = init | counts | accepts;
    let laps = Laps::new(machine, machine.edges[machine.host()] & moves_on, bound);
    let users_turn = init | in_ready | machine.bit("out_valid_o")?;
    let on_time = implies(laps.count.at_least(bound), users_turn);
    machine.promise(&[
        ("the flush gains rounds", never_longer),
        ("a wait passes the bound", on_time),
    ]);
    if machine.purpose == Abstraction::Hunt {
        return Ok(());
    }
    for track in [Track::Phase, Track::Flush] {
        laps.keep_on_time(track, Some(machine.source(track)?.value.bit(0)));
    }
    let echo = machine
        .on_track(Track::Flush)
        .map(|(index, _)| laps.due[index])
        .max();
    let seen = laps.passed(echo.unwrap_or(0) + 1, machine.host());
    machine.keep(implies(seen, machine.bit("host.flushed_q")?));
    Ok(())
}
