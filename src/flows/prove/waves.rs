//! The front of an operation as it travels from the host through the nodes and back.
//!
//! Both handshakes have one once they are clean. It moves only forward, and the data behind it is
//! at rest. These invariants are built from the registers of the Verilog and what each reads, so
//! they fit any shape, stage count and sharing of clocks. They use names freely, since a wrong
//! invariant only fails to be proved.

use super::machine::{Machine, StateRegister, Track};
use super::math::{all, implies};
use crate::circuits::network::TreePass;
use crate::netlist::Word;
use rustc_hash::FxHashMap;

/// A register's instance, its chain's name, and its stage from 1; stage 0 if it is in no chain.
pub(super) fn parts<'b>(flop: &StateRegister<'b>) -> (&'b str, &'b str, usize) {
    let (instance, own) = flop.name.split_once('.').unwrap_or(("", flop.name));
    let own = own.trim_end_matches("_q");
    let chain = own.trim_end_matches(|c: char| c.is_ascii_digit());
    let in_chain = chain.ends_with("_sync") || chain.ends_with("_delay");
    match own[chain.len()..].parse() {
        Ok(stage) if in_chain => (instance, chain, stage),
        _ => (instance, own, 0),
    }
}

pub(super) struct Front<'m, 'b> {
    pub machine: &'m Machine<'b>,
    /// For each register of the phase wave, whether the front has reached it.
    pub arrived: Vec<Word<'b>>,
    /// For each of those, whether its next read of the front may tear.
    pub may_tear: Vec<Word<'b>>,
}

impl<'b> Front<'_, 'b> {
    /// The wave has one front, and it only moves forward.
    pub fn keep_in_order(&self, running: Word<'b>) {
        let machine = self.machine;
        for (index, flop) in machine.on_track(Track::Phase) {
            let before = all(machine.b, flop.reads.iter().map(|&read| self.arrived[read]));
            let ordered = implies(self.arrived[index], before & !self.may_tear[index]);
            machine.keep_at(
                flop,
                implies(running, ordered & implies(self.may_tear[index], before)),
            );
        }
    }

    /// When the host sees the end of a wait, the phase wave has passed every register.
    pub fn derive_is_home(&self, ended: Word<'b>) {
        for (index, flop) in self.machine.on_track(Track::Phase) {
            let home = self.arrived[index] & !flop.may_tear;
            self.machine.derive_at(flop, implies(ended, home));
        }
    }

    /// A wave that comes back up to a node has been down through it.
    pub fn derive_down_precedes_up(&self, running: Word<'b>) {
        let machine = self.machine;
        for (_, flop) in machine.on_track(Track::Phase) {
            let (instance, name, _) = parts(flop);
            let down = (name == "phase").then(|| machine.flop(&format!("{instance}.down_phase_q")));
            let Some(Ok(down)) = down else { continue };
            for &read in &flop.reads {
                let back = running & self.arrived[read];
                machine.derive_at(flop, implies(back, self.arrived[down]));
            }
        }
    }

    /// During an operation, the data one stage ahead of the front is at rest.
    pub fn keep_data_ahead(&self, busy: Word<'b>) {
        let (machine, b) = (self.machine, self.machine.b);
        let stages = machine.circuit.sync_stages;
        // The instance that each chain reads.
        let mut senders: Vec<&str> = Vec::new();
        for flop in &machine.flops {
            let before = flop
                .reads
                .first()
                .map(|&read| (read, parts(&machine.flops[read]).0));
            senders.push(before.map_or(
                "",
                |(read, own)| if flop.crossing { own } else { senders[read] },
            ));
        }
        // What holds once phase has passed a stage: of one edge's data, and of a clock's operands.
        let mut of_edge: FxHashMap<(&str, &str, usize), Vec<Word>> = FxHashMap::default();
        let mut of_clock: FxHashMap<(usize, usize), Vec<Word>> = FxHashMap::default();
        let mut of_node: FxHashMap<(&str, TreePass), Vec<Word>> = FxHashMap::default();
        for (index, flop) in machine.on_track(Track::Data) {
            let (instance, name, stage) = parts(flop);
            let facts = [(stage, !flop.may_tear), (stage + 1, flop.is_at_rest())];
            for (passed, fact) in facts {
                match (stage, senders[index]) {
                    (0, _) => of_node
                        .entry((instance, self.pass(instance, name)))
                        .or_default(),
                    (_, "host") => of_clock.entry((flop.clock, passed)).or_default(),
                    (_, sender) => of_edge.entry((instance, sender, passed)).or_default(),
                }
                .push(fact);
            }
        }
        for (index, flop) in machine.on_track(Track::Phase) {
            let (instance, name, stage) = parts(flop);
            let passed = if name.ends_with("_sync") {
                stage
            } else {
                stages + 1
            };
            let operands = (1..=passed).filter_map(|stage| of_clock.get(&(flop.clock, stage)));
            let own = match name {
                "phase" => of_node.get(&(instance, TreePass::Up)),
                "down_phase" => of_node.get(&(instance, TreePass::Down)),
                _ => of_edge
                    .get(&(instance, senders[index], stage))
                    .filter(|_| name.ends_with("_sync")),
            };
            let at_rest = all(b, operands.chain(own).flatten().copied());
            machine.keep_at(flop, implies(busy & self.arrived[index], at_rest));
        }
    }

    fn pass(&self, instance: &str, register: &str) -> TreePass {
        let number = instance
            .strip_prefix("node_")
            .and_then(|n| n.parse::<usize>().ok());
        let node = number.and_then(|number| {
            self.machine
                .circuit
                .network
                .nodes
                .get(number.checked_sub(1)?)
        });
        node.map_or(TreePass::Up, |node| node.rule.pass(register))
    }
}
