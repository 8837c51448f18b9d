//! A design's gates, copied for each step after reset.
//!
//! Every clock ticks at every step, gated or not. What the gates do not say, such as a product or a word
//! of a memory, is left free.

use crate::flows::cdc::survey::{Gate, Gates, Holder, Node, Signal, Survey};
use rustc_hash::FxHashMap;

/// The steps in which the inputs still rest, as they do for a while after the resets of a trial.
pub(super) const IDLE_STEPS: usize = 8;
/// Nodes that may be copied in all.
const EFFORT: usize = 500_000;

pub(super) struct Unrolling<'u> {
    survey: &'u Survey<'u>,
    in_reset: Vec<Option<bool>>,
    pub gates: Gates,
    copies: FxHashMap<(Node, usize), Signal>,
    /// For each free bit among `gates` that is an input, its node in the design and its step.
    pub inputs: FxHashMap<Node, (Node, usize)>,
}

impl<'u> Unrolling<'u> {
    pub fn new(survey: &'u Survey<'u>) -> Self {
        Self {
            survey,
            in_reset: survey.in_reset(),
            gates: Gates::new(),
            copies: FxHashMap::default(),
            inputs: FxHashMap::default(),
        }
    }

    /// The value of a node at a step. `None` once the effort is spent.
    pub fn value(&mut self, node: Node, step: usize) -> Option<Signal> {
        let mut pending = vec![(node, step)];
        while let Some(&wanted) = pending.last() {
            if self.copies.len() > EFFORT {
                return None;
            }
            if self.copies.contains_key(&wanted) {
                pending.pop();
                continue;
            }
            match self.copy(wanted.0, wanted.1) {
                Ok(copy) => _ = self.copies.insert(wanted, copy),
                Err(missing) => pending.push(missing),
            }
        }
        Some(self.copies[&(node, step)])
    }

    /// Whether the last node of `path` depends on the first at a step. The others are the gates between.
    pub fn passes(&mut self, path: &[Node], step: usize) -> Option<Signal> {
        let graph = &self.survey.graph;
        for &node in &path[1..] {
            for input in graph.gate(node).inputs() {
                self.value(input.node(), step)?;
            }
        }
        let real: Vec<Signal> = path
            .iter()
            .map(|&node| self.value(node, step))
            .collect::<Option<_>>()?;
        // The copies along the path stand for the case of an inverted first node, until they are put back.
        let mut other = !real[0];
        self.copies.insert((path[0], step), other);
        for &node in &path[1..] {
            other = self.copy(node, step).expect("its inputs are copied");
            self.copies.insert((node, step), other);
        }
        self.copies.extend(
            path.iter()
                .map(|&node| (node, step))
                .zip(real.iter().copied()),
        );
        Some(self.gates.xor(real[path.len() - 1], other))
    }

    fn known(&self, signal: Signal, step: usize) -> Result<Signal, (Node, usize)> {
        if signal.level().is_some() {
            return Ok(signal);
        }
        let copy = self.copies.get(&(signal.node(), step));
        Ok(copy
            .ok_or((signal.node(), step))?
            .inverted_if(signal.is_inverted()))
    }

    /// The error is a node and a step that must be copied first. What a constant blocks is never asked for.
    fn copy(&mut self, node: Node, step: usize) -> Result<Signal, (Node, usize)> {
        let graph = &self.survey.graph;
        Ok(match graph.gate(node) {
            Gate::Zero => Signal::LOW,
            Gate::And(a, b) => match self.known(a, step)? {
                Signal::LOW => Signal::LOW,
                a => self.known(b, step).map(|b| self.gates.and(a, b))?,
            },
            Gate::Xor(a, b) => {
                let (a, b) = (self.known(a, step)?, self.known(b, step)?);
                self.gates.xor(a, b)
            }
            Gate::Mux(select, set, clear) => self.choose([select, set, clear], step)?,
            Gate::Majority(a, b, c) => {
                let inputs = [
                    self.known(a, step)?,
                    self.known(b, step)?,
                    self.known(c, step)?,
                ];
                self.gates.majority(inputs)
            }
            Gate::Mix(..) | Gate::Read(..) => self.free(step),
            Gate::Bit => {
                let bit = graph.bit(node);
                match (bit.holder, self.survey.steady[node]) {
                    (Holder::Flop(_) | Holder::Memory(_), _) if step == 0 => {
                        Signal::constant(self.in_reset[node].or(bit.initial).unwrap_or(false))
                    }
                    (Holder::Flop(_) | Holder::Memory(_), _) => {
                        self.choose([bit.forced, bit.forced_value, bit.next], step - 1)?
                    }
                    (_, Some(level)) => Signal::constant(level),
                    (holder, None) => {
                        let free = self.free(step);
                        if matches!(holder, Holder::Input(_)) && step >= IDLE_STEPS {
                            self.inputs.insert(free.node(), (node, step - IDLE_STEPS));
                        }
                        free
                    }
                }
            }
        })
    }

    fn choose(
        &mut self,
        [select, set, clear]: [Signal; 3],
        step: usize,
    ) -> Result<Signal, (Node, usize)> {
        match self.known(select, step)? {
            Signal::HIGH => self.known(set, step),
            Signal::LOW => self.known(clear, step),
            select => {
                let (set, clear) = (self.known(set, step)?, self.known(clear, step)?);
                Ok(self.gates.mux(select, set, clear))
            }
        }
    }

    fn free(&mut self, step: usize) -> Signal {
        match step < IDLE_STEPS {
            true => Signal::LOW,
            false => self.gates.push(Gate::Bit),
        }
    }
}
