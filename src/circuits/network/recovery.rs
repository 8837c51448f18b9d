//! The handshake that needs no `init`: from any state, only a bounded number of results are wrong.
//!
//! Two bits follow the data. The host toggles `phase` in every round, which is one operation, and
//! also `epoch` in every `rounds`-th. A node copies the pair when several samples in a row, of all
//! its sources, agree on both bits.
//!
//! Stray toggles of `phase` can echo for ever, but each false echo uses up a stale value. So an
//! epoch of enough rounds leaves no stale `epoch` bit anywhere. The next toggle of `epoch` cannot
//! be echoed falsely, and since nodes copy the pair, it sweeps `phase` clean as it goes round.
//! At worst, then, part of one epoch and the whole of the next are wrong.

use super::TreePass;
use super::handshake::{Join, wave_register};
use super::host::UserSide;
use crate::base::bits::width_of;
use crate::circuits::contract::Contract;
use crate::netlist::{Clock, Module, ModuleBuilder, Role, Timing, Word};

pub(super) const WAVES: [&str; 2] = ["phase", "epoch"];

/// The sizes of the protocol for one network.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Recovery {
    /// Rounds in an epoch; always even.
    pub rounds: u64,
}

impl Recovery {
    pub fn new(timing: &Timing, sync_stages: usize) -> Self {
        // A crossing holds one stale value for a torn read, and one for each run of flops that is
        // long enough to agree. A node's own register holds one more.
        let in_crossing = |stages: usize| match stages {
            0 => 0,
            _ => 1 + stages.div_ceil(Self::samples(stages)) as u64,
        };
        let in_nodes = timing.longest_path(|_, stages| in_crossing(stages) + 1);
        let stale = in_nodes + in_crossing(sync_stages);
        Self {
            rounds: (stale + 1).next_multiple_of(2),
        }
    }

    /// How many results may be wrong, from any state.
    pub fn results(self) -> u64 {
        2 * self.rounds
    }

    /// The samples in a row that must agree, behind a synchronizer of so many stages. The second
    /// keeps the waves behind the data. More keep a long synchronizer to two stale values.
    pub fn samples(stages: usize) -> usize {
        stages.div_ceil(2).max(2)
    }

    /// The flops of one wave on an edge whose data has so many stages.
    pub fn flops_on_edge(stages: usize) -> usize {
        match stages {
            0 => 0,
            _ => stages + Self::samples(stages) - 1,
        }
    }
}

/// Adds the inputs `{stem}_phase` and `{stem}_epoch`, and returns their samples that must agree.
fn samples<'b>(b: &'b ModuleBuilder, clk: Clock, stem: &str, stages: usize) -> Vec<[Word<'b>; 2]> {
    let [phase, epoch] = WAVES.map(|wave| {
        let name = format!("{stem}_{wave}");
        let mut chain = vec![b.input(&name, 1)];
        for stage in 1..=Recovery::flops_on_edge(stages) {
            let flop = b.state(format!("{name}_sync{stage}"), clk, 1);
            let flop = flop.with_role(Role::Synchronizer { stage });
            chain.push(flop.load(chain[stage - 1]));
        }
        chain.split_off(stages)
    });
    phase.into_iter().zip(epoch).map(Into::into).collect()
}

/// Whether each of `samples` is `pair`; `None` if there are none.
fn all_equal<'b>(samples: &[[Word<'b>; 2]], pair: [Word<'b>; 2]) -> Option<Word<'b>> {
    let word = |[phase, epoch]: [Word<'b>; 2]| epoch.join(phase);
    let matches = samples.iter().map(|&one| word(one).equals(word(pair)));
    matches.reduce(|all, one| all & one)
}

pub(super) fn add_joins(b: &ModuleBuilder, clk: Clock, joins: &[Join]) {
    let mut down_pass = None;
    for join in joins {
        let arrivals = join.sources.iter().flat_map(|(port, stages)| match port {
            Some(port) => samples(b, clk, port, *stages),
            None => vec![down_pass.expect("the down pass comes first")],
        });
        let arrivals: Vec<_> = arrivals.collect();
        let agreed = all_equal(&arrivals[1..], arrivals[0]).map(|agreed| match join.pass {
            TreePass::Down => b.wire("down_agreed", agreed),
            TreePass::Up => b.wire("agreed", agreed),
        });
        down_pass = Some([0, 1].map(|wave| {
            let name = wave_register(join.pass, WAVES[wave]);
            let (state, arrival) = (b.state(&name, clk, 1), arrivals[0][wave]);
            let value = match agreed {
                Some(agreed) => state.load_when(agreed, arrival),
                None => state.load(arrival),
            };
            if join.exported {
                b.output(name, value);
            }
            value
        }));
    }
}

/// The user's side: valid/ready on one clock, and the source of both waves.
pub(super) fn host(
    contract: &Contract,
    root_width: usize,
    stages: usize,
    Recovery { rounds }: Recovery,
) -> Module {
    let b = ModuleBuilder::new("host");
    b.describe(format!(
        "Turns the nodes into a valid/ready interface. Each operation holds the operands, toggles \
         phase_o, and is done when root_phase_i and root_epoch_i follow. One in {rounds} also \
         toggles epoch_o, which sweeps out any stray toggles. After init_i, {rounds} empty rounds \
         come first, so that no result is wrong."
    ));
    let user = UserSide::new(&b, root_width, stages);
    let UserSide {
        clk,
        init,
        in_valid,
        out_ready,
        ..
    } = user;
    let echoes = samples(&b, clk, "root", stages);
    let [phase, epoch, flushed, busy] =
        ["phase", "epoch", "flushed", "busy"].map(|name| b.state(name, clk, 1));
    let round = b.state("round", clk, width_of(&(rounds - 1).into()));

    let echoed = all_equal(&echoes, [phase.value, epoch.value]);
    let echoed = b.wire("echoed", echoed.expect("the root is on another clock"));
    // A count that is out of range ends its epoch at once.
    let last_round = b.wire("last_round", round.value.at_least(rounds - 1));
    let in_ready = b.wire("idle", !init & flushed.value & !busy.value);
    let out_valid = b.wire("done", !init & flushed.value & busy.value & echoed);
    let start = b.wire("start", in_valid & in_ready);
    let next_round = b.wire(
        "next_round",
        start | (!flushed.value & echoed & !last_round),
    );
    let next_epoch = b.wire("next_epoch", start & last_round);

    let counted = next_round.select(round.value.wrapping_add(1), round.value);
    round.load((init | next_epoch).select(b.constant(counted.width(), 0u8), counted));
    phase.load(!init & (phase.value ^ next_round));
    epoch.load(!init & (epoch.value ^ next_epoch));
    flushed.load(!init & (flushed.value | (echoed & last_round)));
    busy.load(!init & (start | (busy.value & !(out_valid & out_ready))));

    let waves = [("phase", phase.value), ("epoch", epoch.value)];
    user.finish(contract, waves, [start, in_ready, out_valid]);
    b.finish()
}
