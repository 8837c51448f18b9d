//! Decides which inputs are clocks, and which signals carry their edges to a derived clock.
//!
//! An input that reaches a clock pin through buffers and inverters is a clock. Behind other logic it
//! takes evidence: in `clk & enable` both are inputs. The arms of a multiplexer all carry edges. Of any
//! other gate's inputs, those with the best evidence do.
//!
//! An edge can also be taken from a signal that is no clock, as in `always @(posedge rst_n)`. So an input
//! that the hardware computes with stays data if it is a reset, or if it clocks only checks.

use super::cell::Control;
use super::gate;
use super::graph::{ClockSource, Graph, Node};
use super::hardware::Hardware;
use crate::netlist::signal_names::{is_named_like_a_clock, named_as_reset};
use crate::yosys::json::Bit;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;

/// Gates between a clock pin and what carries its edges.
const DEEPEST: usize = 64;

/// How sure it is that a signal carries edges.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Evidence {
    None,
    Input,
    Flop,
    /// It clocks something else or opens a latch, or it is a flop that is named like a clock.
    Likely,
    /// It comes from an input that is a clock, or is named like one.
    Root,
}

/// What a clock pin belongs to, in the order in which pins are traced.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Pin {
    /// A flop or a memory.
    Storage,
    /// Any input may open a latch.
    Latch,
    /// A statement, or a register that only serves one.
    Check,
}

pub(super) struct Roots<'h> {
    hardware: &'h Hardware,
    graph: &'h Graph,
    /// The input bits that are clocks.
    pub inputs: FxHashSet<Bit>,
    /// For the bit of each derived clock, the roots and flop outputs that carry its edges.
    pub carriers: FxHashMap<Bit, BTreeSet<Bit>>,
    /// The input bits that are driven as data.
    data: FxHashSet<Bit>,
    /// The bits at which clock pins and latch gates start.
    pins: FxHashSet<Bit>,
    evidence: FxHashMap<Bit, Evidence>,
}

impl<'h> Roots<'h> {
    /// `read` has the bits that the hardware stores or is reset by. The last argument has the bits
    /// that the user declared as clocks, and as data.
    pub fn find(
        hardware: &'h Hardware,
        graph: &'h Graph,
        pins: impl Iterator<Item = (Control, Pin)>,
        read: &FxHashSet<Bit>,
        [clocks, data]: [FxHashSet<Bit>; 2],
    ) -> Self {
        let mut roots = Self {
            hardware,
            graph,
            inputs: clocks,
            data,
            carriers: FxHashMap::default(),
            pins: FxHashSet::default(),
            evidence: FxHashMap::default(),
        };
        let is_reset = |name: &str| named_as_reset(name).is_some();
        roots.mark_as_data(|bit, name| read.contains(bit) && is_reset(name));
        let (of_checks, others): (Vec<_>, Vec<_>) = pins.partition(|pin| pin.1 == Pin::Check);
        roots.follow(&others, |bit| read.contains(bit));

        let gating = graph.cone(hardware, others.iter().map(|pin| pin.0.bit).collect());
        roots
            .mark_as_data(|bit, name| read.contains(bit) || gating.contains(bit) || is_reset(name));
        roots.evidence.clear();
        roots.follow(&of_checks, |_| true);
        roots
    }

    /// Marks the input bits that pass a test, unless they are named like a clock.
    fn mark_as_data(&mut self, test: impl Fn(&Bit, &str) -> bool) {
        for (port, _) in &self.hardware.inputs {
            if !is_named_like_a_clock(&port.name) {
                (self.data).extend(port.bits.iter().filter(|bit| test(bit, &port.name)));
            }
        }
    }

    /// An input that is marked as data and is itself a pin stays data only if it `may_be_data`.
    fn follow(&mut self, pins: &[(Control, Pin)], may_be_data: impl Fn(&Bit) -> bool) {
        let mut unsure = BTreeSet::new();
        for &(pin, kind) in pins {
            match self.graph.clock_source(self.hardware, pin) {
                ClockSource::Input(edge)
                    if kind != Pin::Latch
                        && !(self.data.contains(&edge.bit) && may_be_data(&edge.bit)) =>
                {
                    self.inputs.insert(edge.bit);
                }
                ClockSource::Input(edge) | ClockSource::Derived(edge) => {
                    unsure.insert((kind, edge.bit));
                    self.pins.insert(edge.bit);
                }
                ClockSource::Constant => {}
            }
        }
        for (kind, bit) in unsure {
            let least = match kind {
                Pin::Latch => Evidence::Root,
                Pin::Storage | Pin::Check => Evidence::Input,
            };
            if !self.carriers.contains_key(&bit) {
                let carriers = self.trace(bit, least);
                self.carriers.insert(bit, carriers);
            }
        }
    }

    /// The carriers behind a bit that have at least this evidence. Those that are inputs become clocks.
    fn trace(&mut self, bit: Bit, least: Evidence) -> BTreeSet<Bit> {
        let (mut pending, mut seen, mut carriers) =
            (vec![bit], FxHashSet::default(), BTreeSet::new());
        while let Some(bit) = pending.pop() {
            if !seen.insert(bit) || self.evidence(bit, 0) < least {
                continue;
            }
            match self.graph.driver(bit) {
                Some(Node::Gate(gate)) => pending.extend(self.carrying_inputs(gate, bit, 0)),
                Some(Node::Input(_)) => {
                    self.inputs.insert(bit);
                    carriers.insert(bit);
                }
                _ => _ = carriers.insert(bit),
            }
        }
        carriers
    }

    fn carrying_inputs(&mut self, gate: usize, output: Bit, depth: usize) -> Vec<Bit> {
        let gate = gate::driving(&self.hardware.gates[gate], output);
        let inputs = gate::bits(&gate, false).into_iter();
        let inputs: Vec<_> = inputs
            .map(|bit| (bit, self.evidence(bit, depth + 1)))
            .collect();
        let best = inputs
            .iter()
            .map(|input| input.1)
            .max()
            .unwrap_or(Evidence::None);
        let arms = gate::arms(&gate);
        let is_best_arm = |input: &(Bit, Evidence)| input.1 == best && arms.contains(&input.0);
        if gate::is_multiplexer(&gate)
            && (best < Evidence::Likely || inputs.iter().any(is_best_arm))
        {
            return arms;
        }
        let likely = inputs
            .iter()
            .filter(|input| input.1 >= best.min(Evidence::Likely));
        let most = if best == Evidence::Input {
            1
        } else {
            usize::MAX
        };
        likely.map(|input| input.0).take(most).collect()
    }

    fn evidence(&mut self, bit: Bit, depth: usize) -> Evidence {
        if let Some(&known) = self.evidence.get(&bit) {
            return known;
        }
        // This ends a loop.
        self.evidence.insert(bit, Evidence::None);
        let hardware = self.hardware;
        let evidence = match self.graph.driver(bit) {
            Some(Node::Input(input)) => match self.pins.contains(&bit) {
                _ if self.inputs.contains(&bit) => Evidence::Root,
                _ if self.data.contains(&bit) => Evidence::None,
                _ if is_named_like_a_clock(&hardware.inputs[input].0.name) => Evidence::Root,
                true => Evidence::Likely,
                false => Evidence::Input,
            },
            Some(Node::Flop(flop)) => {
                let flop = &hardware.flops[flop];
                let named = flop.part.as_deref().is_some_and(is_named_like_a_clock);
                match flop.is_latch {
                    true => Evidence::None,
                    false if named || self.pins.contains(&bit) => Evidence::Likely,
                    false => Evidence::Flop,
                }
            }
            Some(Node::Gate(gate)) if depth < DEEPEST => {
                let inputs = self.carrying_inputs(gate, bit, depth).into_iter();
                (inputs.map(|bit| self.evidence(bit, depth + 1)).max()).unwrap_or(Evidence::None)
            }
            _ => Evidence::None,
        };
        self.evidence.insert(bit, evidence);
        evidence
    }
}
