//! Tells the user's clock when the result is right, with no reset in any node and no assumption
//! about clock ratios. docs/circuits.md has the argument.
//!
//! Two one-bit waves follow the data. `phase` is one flop slower than the data on every edge, so it
//! arrives after it. `flush` is slower still, so it sweeps power-up garbage out of `phase`.

use super::TreePass;
use super::host::UserSide;
use crate::base::bits::width_of;
use crate::circuits::contract::Contract;
use crate::netlist::{Clock, Module, ModuleBuilder, Word};

/// Each wave's name, and how many flops slower than the data it is.
pub(super) const WAVES: [(&str, usize); 2] = [("phase", 1), ("flush", 2)];

/// Where one pass of a node takes its waves from.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) struct Join {
    pub pass: TreePass,
    /// The stem of each source's ports (`None` for the node's own down pass), and its data stages.
    pub sources: Vec<(Option<String>, usize)>,
    /// Whether another node, or the host, reads this pass's waves.
    pub exported: bool,
}

/// The register that carries `wave` in this pass.
pub(super) fn wave_register(pass: TreePass, wave: &str) -> String {
    match pass {
        TreePass::Down => format!("down_{wave}"),
        TreePass::Up => wave.to_owned(),
    }
}

/// Each false acknowledgement uses up a stale value: one in each flop of the longest `flush` path,
/// and one for each crossing that can read a change twice.
pub(crate) fn flush_rounds(depth: u64, sync_stages: usize) -> u64 {
    (sync_stages as u64 + 4) * (depth + 1)
}

pub(super) fn add_joins(b: &ModuleBuilder, clk: Clock, joins: &[Join]) {
    for (wave, lag) in WAVES {
        let mut previous_pass = None;
        for join in joins {
            let arrivals = join.sources.iter().map(|(port, stages)| {
                let name = format!("{}_{wave}", port.as_deref().unwrap_or("turn"));
                let source = port.as_ref().map(|_| b.input(&name, 1)).or(previous_pass);
                delayed(
                    &name,
                    clk,
                    *stages,
                    lag,
                    source.expect("the down pass comes first"),
                )
            });
            let arrivals: Vec<Word> = arrivals.collect();
            let name = wave_register(join.pass, wave);
            let state = b.state(&name, clk, 1);
            let value = state.load(agreed(&arrivals, state.value));
            if join.exported {
                b.output(name, value);
            }
            previous_pass = Some(value);
        }
    }
}

/// `source` through `lag` flops more than its data's `stages`.
fn delayed<'b>(name: &str, clk: Clock, stages: usize, lag: usize, source: Word<'b>) -> Word<'b> {
    let b = source.builder();
    if stages > 0 {
        return b.synchronizer(name, clk, stages + lag, source);
    }
    (1..=lag).fold(source, |before, stage| {
        b.register(format!("{name}_delay{stage}"), clk, before)
    })
}

/// The arrivals' value if they all agree, else `held`. As gates, so that agreement clears an X.
fn agreed<'b>(arrivals: &[Word<'b>], held: Word<'b>) -> Word<'b> {
    let (&first, others) = arrivals.split_first().expect("every visit reads something");
    if others.is_empty() {
        return first;
    }
    let all = others.iter().fold(first, |all, &arrival| all & arrival);
    let any = others.iter().fold(first, |any, &arrival| any | arrival);
    all | (any & held)
}

/// The user's side: valid/ready on one clock, and the source of both waves.
pub(super) fn host(contract: &Contract, root_width: usize, stages: usize, rounds: u64) -> Module {
    let b = ModuleBuilder::new("host");
    b.describe(format!(
        "Turns the nodes into a valid/ready interface. After init_i it sends {rounds} ticks through \
         them, which flushes out whatever they powered up with. Then each operation holds the \
         operands, toggles phase_o, and is done when root_phase_i follows."
    ));
    let user = UserSide::new(&b, root_width, stages);
    let UserSide {
        clk,
        init,
        in_valid,
        out_ready,
        ..
    } = user;
    let [ack, tack] = [("ack", WAVES[0]), ("tack", WAVES[1])].map(|(name, (wave, lag))| {
        b.synchronizer(name, clk, stages + lag, b.input(format!("root_{wave}"), 1))
    });
    let [request, tick, flushed, busy] =
        ["request", "tick", "flushed", "busy"].map(|name| b.state(name, clk, 1));
    let rounds_left = b.state("rounds_left", clk, width_of(&rounds.into()));

    let echoed = b.wire("echoed", tack.equals(tick.value));
    let last_round = b.wire("last_round", rounds_left.value.equals(0));
    let next_round = b.wire("next_round", echoed & !last_round);
    let counted = next_round.select(rounds_left.value.wrapping_sub(1), rounds_left.value);
    rounds_left.load(init.select(b.constant(counted.width(), rounds), counted));
    tick.load(!init & (tick.value ^ next_round));
    flushed.load(!init & (flushed.value | (echoed & last_round)));

    let in_ready = b.wire("idle", !init & flushed.value & !busy.value);
    let out_valid = b.wire("done", !init & busy.value & ack.equals(request.value));
    let start = b.wire("start", in_valid & in_ready);
    request.load(!init & (request.value ^ start));
    busy.load(!init & (start | (busy.value & !(out_valid & out_ready))));

    let waves = [("phase", request.value), ("flush", tick.value)];
    user.finish(contract, waves, [start, in_ready, out_valid]);
    b.finish()
}
