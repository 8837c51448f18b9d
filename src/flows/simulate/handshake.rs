//! The handshake: one edge of `init`, then a few operations, each judged at its transfer.
//!
//! Half of the trials go back to back. The others dawdle on both sides, and drive junk on the
//! operands whenever they are not on offer.

use super::Harness;
use crate::base::bits::{abbreviated, width_of};
use crate::base::quantity::Time;
use crate::base::random::Random;
use crate::circuits::Circuit;
use crate::circuits::network::flush_rounds;
use crate::circuits::stimulus::Operands;
use crate::netlist::{ClockId, Module, ModuleBuilder, Timing};
use crate::sim::*;
use std::sync::Arc;

const OPERATIONS: u64 = 4;
/// Host edges allowed for the dawdling in one operation; a coin runs out of luck long before.
pub(super) const DAWDLING: u64 = 256;

/// The probes, in order. The first two double as faults.
pub(super) const WRONG: usize = 0;
pub(super) const FINISHED: usize = 1;
pub(super) const TRANSFER: usize = 2;
/// The edges that an operation would take back to back.
pub(super) const WORKING: usize = 3;
pub(super) const FLUSHING: usize = 4;

/// Its memories are the operands and then the results, by operation. Its one input is "eager".
pub(super) fn netlist(circuit: &Circuit) -> Arc<Module> {
    let b = ModuleBuilder::new("harness");
    let (clocks, instance) = super::surround(&b, circuit);
    let clk = clocks[clocks.len() - 1];
    let count_width = width_of(&OPERATIONS.into());
    let [sent, received] =
        ["sent", "received"].map(|name| b.state(name, clk, count_width).starting_at(0u8));
    let [offering, taking, owed, woken] =
        ["offering", "taking", "owed", "woken"].map(|name| b.state(name, clk, 1).starting_at(0u8));
    let init = b.state("init", clk, 1).starting_at(1u8).load(0);
    let (in_ready, out_valid) = (instance.output("in_ready"), instance.output("out_valid"));
    let running = received.value.below(OPERATIONS);
    let eager = b.input("eager", 1);
    let willing = || eager | b.random_while(running, 1);

    let (accepted, delivered) = (offering.value & in_ready, taking.value & out_valid);
    let now_sent = sent.value.wrapping_add(accepted.extend(count_width));
    sent.load(now_sent);
    received.load(
        received
            .value
            .wrapping_add((delivered & running).extend(count_width)),
    );
    offering.load(now_sent.below(OPERATIONS) & ((offering.value & !accepted) | willing()));
    taking.load(willing());
    owed.load(out_valid & !taking.value);
    woken.load(woken.value | in_ready);

    for operand in &circuit.contract.operands {
        let junk = b.register(
            format!("{}_junk", operand.name),
            clk,
            b.random_while(running, operand.width),
        );
        let offered = b
            .memory(&operand.name, clk, count_width, operand.width, Vec::new())
            .read(sent.value);
        instance.connect(&operand.name, offering.value.select(offered, junk));
    }
    instance.connect("init", init);
    instance.connect("in_valid", offering.value);
    instance.connect("out_ready", taking.value);

    let (name, width) = &circuit.contract.results[0];
    let expected = b
        .memory(name, clk, count_width, *width, Vec::new())
        .read(received.value);
    let outstanding = !sent.value.equals(received.value);
    let right = outstanding & instance.output(name).equals(expected);
    b.probe(
        "wrong",
        clk,
        (out_valid & !right) | (owed.value & !out_valid),
    );
    b.probe(
        "finished",
        clk,
        delivered & received.value.equals(OPERATIONS - 1),
    );
    b.probe("transfer", clk, delivered);
    b.probe(
        "working",
        clk,
        accepted | (outstanding & (!out_valid | taking.value)),
    );
    b.probe("flushing", clk, !woken.value & !in_ready);
    Arc::new(b.finish())
}

pub(super) struct Handshake {
    operands: Operands,
    /// Periods of the slowest clock that the flush takes at most, and one operation.
    flush: u64,
    operation: u64,
    clocks: u64,
    pause: Option<Time>,
    timing: Timing,
    sync_stages: u64,
}

impl Handshake {
    pub fn new(circuit: &Circuit, operands: Operands, options: &RunOptions) -> Self {
        let depth = circuit.timing.depth();
        // The slowest wave, with a period to spare at each node for the crossing's delay.
        let round_trip = (circuit.sync_stages as u64 + 5) * (depth + 1);
        Self {
            operands,
            flush: (flush_rounds(depth, circuit.sync_stages) + 2) * round_trip,
            operation: round_trip + DAWDLING,
            clocks: circuit.top.clock_count() as u64,
            pause: options.pause,
            timing: circuit.timing.clone(),
            sync_stages: circuit.sync_stages as u64,
        }
    }
}

impl Experiment for Handshake {
    fn setup(&self, trial: &mut Trial) -> Setup {
        let random = &mut trial.random;
        let tables = draw_tables(&self.operands, random, OPERATIONS as usize);
        let allowed = (self.flush + OPERATIONS * self.operation).saturating_mul(trial.slowest);
        let end = allowed.saturating_add(self.pause.map_or(0, Time::as_ps));
        let disturbance = self.pause.map(|length| {
            // A typical trial takes a third of its allowance or less.
            let time = 1 + random.below(self.flush.saturating_mul(trial.slowest) / 3);
            let pause = Some((
                ClockId(random.below(self.clocks) as usize),
                time + length.as_ps(),
            ));
            Box::new(Disturbance {
                time,
                pause,
                ..Disturbance::default()
            })
        });
        Setup {
            inputs: vec![random.bits(1)],
            tables,
            disturbance,
            quiet_after: end,
            end,
        }
    }

    /// One wave through the nodes and the host.
    fn likely_length(&self, periods: &[u64]) -> u64 {
        let period = |clock: ClockId| periods[clock.0];
        let host = period(ClockId(self.clocks as usize - 1));
        self.timing.bound(period, 0) + (self.sync_stages + 1) * host
    }

    fn judge(&self, setup: &Setup, seen: &Observation) -> Judgement {
        judge_transfers(setup, seen)
    }
}

/// A memory for each operand and one for the result, with so many operations.
pub(super) fn draw_tables(
    operands: &Operands,
    random: &mut Random,
    rows: usize,
) -> Vec<(usize, Words)> {
    let contract = &operands.contract;
    let widths = contract.operands.iter().map(|operand| operand.width);
    let widths = widths.chain([contract.results[0].1]);
    let mut tables: Vec<_> = widths
        .map(|width| Words::new(width, rows))
        .enumerate()
        .collect();
    for _ in 0..rows {
        let mut row = operands.draw(random);
        row.extend(contract.expected(&row));
        tables
            .iter_mut()
            .zip(row)
            .for_each(|(table, value)| table.1.push(&value));
    }
    tables
}

pub(super) fn judge_transfers(setup: &Setup, seen: &Observation) -> Judgement {
    let (fault, deadline) = match (seen.probes[WRONG], seen.probes[FINISHED]) {
        (Some(wrong), _) => (Some(WRONG), wrong.first - 1),
        (None, Some(finished)) => (None, finished.first),
        (None, None) => (Some(FINISHED), setup.end),
    };
    Judgement {
        fault,
        deadline,
        ..Judgement::default()
    }
}

impl Harness for Handshake {
    fn explain(&self, trace: &Trace, verdict: &Judgement, state: &dyn Evaluator) -> String {
        let [sent, received] =
            [0, 1].map(|register| crate::netlist::as_index(state.register(register)));
        if verdict.fault == Some(FINISHED) {
            return format!(
                "only {received} of {OPERATIONS} results came out by {}",
                Time(verdict.deadline)
            );
        }
        let (name, time) = (
            &self.operands.contract.results[0].0,
            Time(verdict.deadline + 1),
        );
        let results = trace.setup.tables[self.operands.contract.operands.len()]
            .1
            .unpacked();
        match results[..sent].get(received) {
            None => format!("out_valid_o is high at {time} with no operation under way"),
            Some(_) if super::output(trace, state, "out_valid").bits() == 0 => {
                format!("out_valid_o falls before its transfer at {time}")
            }
            Some(expected) => {
                let (got, expected) = (
                    abbreviated(super::output(trace, state, name)),
                    abbreviated(expected),
                );
                format!(
                    "{name}_o is {got} in operation {} at {time}, and should be {expected}",
                    received + 1
                )
            }
        }
    }
}

/// A million clean power-ups mean something only if this harness would have seen a fault.
#[cfg(test)]
mod tests {
    use super::*;
    use crate::Simulation;
    use crate::circuits::{CircuitOptions, Kind};
    use crate::netlist::{Binary, Net, Op};

    /// A tree of 7 nodes with `mutate` applied to each node and to the host must give wrong results.
    fn is_caught(mutate: impl Fn(&mut Module)) {
        let mut options = CircuitOptions::new(Kind::ModTree, 8).modulo(5u8);
        (options.leaf_bits, options.handshake) = (Some(2), true);
        let mut circuit = Circuit::build(&options).unwrap();
        for instance in &mut Arc::make_mut(&mut circuit.top).instances {
            mutate(Arc::make_mut(&mut instance.module));
        }
        let simulation = Simulation::new(&circuit, &RunOptions::default()).unwrap();
        let report = simulation.run().unwrap();
        let reason = &report.first_failure().expect("no trial failed").reason;
        assert!(reason.contains("and should be"), "{reason}");
    }

    fn value(module: &Module, register: &str) -> Option<Net> {
        let found = module.registers.iter().find(|r| r.name == register);
        found.map(|register| register.value)
    }

    fn load(module: &mut Module, register: &str, next: Option<Net>) {
        let found = module.registers.iter_mut().find(|r| r.name == register);
        if let Some((register, next)) = found.zip(next) {
            register.next = next;
        }
    }

    #[test]
    fn a_phase_that_is_no_slower_than_the_data_is_caught() {
        is_caught(|module| {
            for chain in ["host_phase", "high_phase", "low_phase", "ack"] {
                let first = value(module, &format!("{chain}_sync1"));
                load(module, &format!("{chain}_sync3"), first);
            }
        });
    }

    #[test]
    fn an_or_in_place_of_the_join_is_caught() {
        is_caught(|module| {
            let arrivals = ["high_phase_sync3", "low_phase_sync3"].map(|name| value(module, name));
            let [Some(high), Some(low)] = arrivals else {
                return;
            };
            let is_any =
                |op: &Op| matches!(*op, Op::Binary(Binary::Or, l, r) if (l, r) == (high, low));
            let any = (0..).zip(&module.nets).find(|(_, net)| is_any(&net.op));
            load(module, "phase", any.map(|(index, _)| Net(index)));
        });
    }

    #[test]
    fn a_join_that_ignores_one_child_is_caught() {
        is_caught(|module| load(module, "phase", value(module, "low_phase_sync3")));
    }

    #[test]
    fn operands_that_are_not_held_are_caught() {
        is_caught(|module| {
            let offered = module.inputs.iter().find(|port| port.name == "x");
            load(module, "x", offered.map(|port| port.net));
        });
    }

    #[test]
    fn a_flush_of_2_rounds_is_caught() {
        let rounds = flush_rounds(3, 2).into();
        is_caught(|module| {
            for net in &mut module.nets {
                if matches!(&net.op, Op::Constant(value) if **value == rounds) {
                    net.op = Op::Constant(Arc::new(2u8.into()));
                }
            }
        });
    }
}
