//! What a move does. The schedulers and the exhaustive search both step through this.
//!
//! A channel is the queue of a source's states that its reader may still see: the one last read,
//! then each newer one. A read drops any number from the front, so reads never go back in time.
//! With fresh reads a new state replaces the queue. Values are numbered as they appear, which makes
//! a global state a short row of numbers and lets each rule be evaluated once for each input.

use super::Reads;
use super::system::System;
use num_bigint::BigUint;
use rustc_hash::{FxHashMap, FxHashSet};
use std::hash::Hash;
use std::rc::Rc;

type RowId = u32;

/// Each node's registers, then each channel's queue.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) struct Configuration(Box<[RowId]>);

/// What a node would do on what it has read.
#[derive(Debug, Clone, Copy)]
pub(super) struct Reaction {
    /// How many of its registers have a guard that holds. It moves if any has.
    pub bad: u32,
    next: RowId,
}

/// Gives equal rows equal numbers.
struct RowInterner<T> {
    rows: Vec<Rc<[T]>>,
    ids: FxHashMap<Rc<[T]>, RowId>,
}

impl<T: Clone + Eq + Hash> RowInterner<T> {
    fn new() -> Self {
        Self {
            rows: Vec::new(),
            ids: FxHashMap::default(),
        }
    }

    fn id(&mut self, row: &[T]) -> RowId {
        self.ids.get(row).copied().unwrap_or_else(|| {
            let (id, row) = (self.rows.len() as RowId, Rc::<[T]>::from(row));
            self.rows.push(row.clone());
            self.ids.insert(row, id);
            id
        })
    }

    fn row(&self, id: RowId) -> &Rc<[T]> {
        &self.rows[id as usize]
    }
}

/// A system with its operands fixed.
pub(super) struct Interpreter<'s> {
    pub system: &'s System,
    pub operands: Vec<BigUint>,
    pub expected: BigUint,
    pub reads: Reads,
    values: RowInterner<BigUint>,
    queues: RowInterner<RowId>,
    /// What a channel carries of a state of its source.
    messages: FxHashMap<(usize, RowId), RowId>,
    /// Keyed by the node, its registers, and the message from each of its channels.
    decisions: FxHashMap<Box<[RowId]>, Reaction>,
    key: Vec<RowId>,
}

impl<'s> Interpreter<'s> {
    pub fn new(system: &'s System, operands: Vec<BigUint>, reads: Reads) -> Self {
        Self {
            system,
            expected: system.contract.expected(&operands).remove(0),
            operands,
            reads,
            values: RowInterner::new(),
            queues: RowInterner::new(),
            messages: FxHashMap::default(),
            decisions: FxHashMap::default(),
            key: Vec::new(),
        }
    }

    /// The state with these registers and no history.
    pub fn start(&mut self, registers: &[Vec<BigUint>]) -> Configuration {
        let mut ids: Vec<RowId> = registers.iter().map(|own| self.values.id(own)).collect();
        for (index, channel) in self.system.channels.iter().enumerate() {
            let message = self.message(index, ids[channel.source]);
            ids.push(self.queues.id(&[message]));
        }
        Configuration(ids.into())
    }

    pub fn registers(&self, state: &Configuration, node: usize) -> &[BigUint] {
        self.values.row(state.0[node])
    }

    pub fn result(&self, state: &Configuration) -> &BigUint {
        let root = self.system.root;
        let ans = self.system.nodes[root].register("ans");
        &self.registers(state, root)[ans.expect("a root has an ans")]
    }

    /// How many newer states the channel's reader has yet to see.
    pub fn backlog(&self, state: &Configuration, channel: usize) -> usize {
        self.queue(state, channel).len() - 1
    }

    /// Whether anything that the node last read is out of date.
    pub fn is_behind(&self, state: &Configuration, node: usize) -> bool {
        let mut channels = self.system.inbound[node].iter();
        channels.any(|&channel| self.backlog(state, channel) > 0)
    }

    /// Whether the node has anything left to do or to read. With no such node, all is silent.
    pub fn is_busy(&mut self, state: &Configuration, node: usize) -> bool {
        self.is_behind(state, node) || self.decide(state, node).bad > 0
    }

    /// Has the channel's reader see a state `count` newer than its last.
    pub fn advance(&mut self, state: &mut Configuration, channel: usize, count: usize) {
        if count > 0 {
            let queue = self.queue(state, channel).clone();
            state.0[self.slot(channel)] = self.queues.id(&queue[count..]);
        }
    }

    /// What the node does on the states that it last read.
    pub fn decide(&mut self, state: &Configuration, node: usize) -> Reaction {
        self.decide_on(state, node, |queue| queue[0])
    }

    /// How many of the node's registers are bad in the true state. It is impedensable if any is.
    pub fn bad(&mut self, state: &Configuration, node: usize) -> u32 {
        self.decide_on(state, node, |queue| queue[queue.len() - 1])
            .bad
    }

    pub fn rank(&mut self, state: &Configuration) -> u64 {
        let weights = self.system.weights.iter().enumerate();
        weights
            .map(|(node, weight)| weight * u64::from(self.bad(state, node)))
            .sum()
    }

    /// Makes a move. For nodes to move at once, decide for all before committing any.
    pub fn commit(&mut self, state: &mut Configuration, node: usize, decision: Reaction) {
        state.0[node] = decision.next;
        for &channel in &self.system.outbound[node] {
            let message = self.message(channel, decision.next);
            let queue = self.queue(state, channel);
            if queue.last() != Some(&message) {
                state.0[self.slot(channel)] = match self.reads {
                    Reads::Fresh => self.queues.id(&[message]),
                    Reads::Stale => self.queues.id(&[&queue[..], &[message]].concat()),
                };
            }
        }
    }

    /// Whether all that the node depends on is silent, and its own moves go round for ever.
    pub fn spins(&mut self, state: &Configuration, node: usize) -> bool {
        let mut depends = self.system.depends[node].iter();
        if self.is_behind(state, node) || depends.any(|&on| self.is_busy(state, on)) {
            return false;
        }
        let (mut alone, mut seen) = (state.clone(), FxHashSet::default());
        while seen.insert(alone.0[node]) {
            let decision = self.decide(&alone, node);
            if decision.bad == 0 {
                return false;
            }
            alone.0[node] = decision.next;
        }
        true
    }

    fn slot(&self, channel: usize) -> usize {
        self.system.nodes.len() + channel
    }

    fn queue(&self, state: &Configuration, channel: usize) -> &Rc<[RowId]> {
        self.queues.row(state.0[self.slot(channel)])
    }

    fn message(&mut self, index: usize, registers: RowId) -> RowId {
        let (system, values) = (self.system, &mut self.values);
        *self.messages.entry((index, registers)).or_insert_with(|| {
            let channel = &system.channels[index];
            let links = &system.nodes[channel.reader].links;
            let read = |&link: &usize| system.read(&links[link], values.row(registers));
            let message: Vec<BigUint> = channel.links.iter().map(read).collect();
            values.id(&message)
        })
    }

    fn decide_on(
        &mut self,
        state: &Configuration,
        node: usize,
        pick: impl Fn(&[RowId]) -> RowId,
    ) -> Reaction {
        let mut key = std::mem::take(&mut self.key);
        key.clear();
        key.extend([node as RowId, state.0[node]]);
        let channels = self.system.inbound[node].iter();
        key.extend(channels.map(|&channel| pick(self.queue(state, channel))));
        let decision = self.decisions.get(&key[..]).copied().unwrap_or_else(|| {
            let decision = self.evaluate(node, key[1], &key[2..]);
            self.decisions.insert(key[..].into(), decision);
            decision
        });
        self.key = key;
        decision
    }

    fn evaluate(&mut self, index: usize, own: RowId, messages: &[RowId]) -> Reaction {
        let (system, node) = (self.system, &self.system.nodes[index]);
        let mut links: Vec<BigUint> = (node.links.iter())
            .map(|link| match link.source.node() {
                None => system.read(link, &self.operands),
                Some(_) => BigUint::ZERO,
            })
            .collect();
        for (&channel, &message) in system.inbound[index].iter().zip(messages) {
            let fed = system.channels[channel].links.iter();
            for (&link, value) in fed.zip(self.values.row(message).iter()) {
                links[link].clone_from(value);
            }
        }
        let own = self.values.row(own);
        let loads = (node.rule)(own, &links);
        let bad = loads.iter().flatten().count() as u32;
        let next: Vec<BigUint> = (loads.into_iter().zip(own.iter()))
            .map(|(load, held)| load.unwrap_or_else(|| held.clone()))
            .collect();
        Reaction {
            bad,
            next: self.values.id(&next),
        }
    }
}
