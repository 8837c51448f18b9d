//! Sorts the sinks that read another clock into kinds of crossing.

use super::chain::{Chains, MOST_STAGES, Stage};
use super::crossings::{Crossings, Readings, Synchronizer};
use super::flow::{self, Flow, Receiver, route};
use super::gates::{Gate, Node, Signal};
use super::graph::{Holder, Pin, Sink, VariableId};
use super::resets::Resets;
use super::words;
use crate::flows::cdc::ports::{DomainId, UNSTATED};
use crate::flows::cdc::sets::{Set, Sets};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// Clocks behind an output, past which the rest are not tried as its own.
const MOST_OUTPUT_CLOCKS: usize = 16;

/// Qualifiers come from synchronizers, and whether flops in a row are a synchronizer or a pipeline
/// of guarded data depends on the qualifiers. So the first round takes only the plain synchronizers,
/// and later rounds add those that no qualifier turned into data.
pub(super) fn find_crossings(chains: Chains, resets: Resets) -> Crossings {
    let (graph, mut sets) = (chains.graph, Sets::default());
    let mut domains = vec![Set::EMPTY; graph.len()];
    for node in 1..graph.len() {
        domains[node] = match graph.gate(node) {
            Gate::Bit => sets.of(graph.changes_on(node)),
            _ => {
                (graph.inputs(node)).fold(Set::EMPTY, |all, input| sets.union(all, domains[input]))
            }
        };
    }
    // An output with no stated clock is tried on each clock that it depends on.
    let mut receivers: BTreeMap<DomainId, Vec<usize>> = BTreeMap::new();
    let mut assumed_outputs: BTreeMap<DomainId, BTreeSet<VariableId>> = BTreeMap::new();
    for (index, sink) in graph.sinks.iter().enumerate() {
        let read = sets.members(domains[sink.signal.node()]);
        let candidates = match (&graph.variables[sink.variable].domain, sink.holder) {
            (Some(own), _) => std::slice::from_ref(own),
            (None, Holder::Output(_)) => &read[..read.len().min(MOST_OUTPUT_CLOCKS)],
            (None, _) => &[],
        };
        if let (None, &[only]) = (graph.variables[sink.variable].domain, candidates) {
            assumed_outputs
                .entry(only)
                .or_default()
                .insert(sink.variable);
        }
        for &domain in candidates
            .iter()
            .filter(|&&own| read.iter().any(|&d| d != own))
        {
            receivers.entry(domain).or_default().push(index);
        }
    }
    let mut seeds: FxHashMap<Node, Set> = FxHashMap::default();
    let mut qualifiers = vec![Set::EMPTY; graph.len()];
    for round in 0.. {
        let mut sorter = Sorter {
            chains,
            resets,
            crossings: Crossings::default(),
            outputs: BTreeMap::new(),
            seeds: Vec::new(),
        };
        for (&domain, sinks) in &receivers {
            let mut receiver = Receiver {
                graph,
                steady: chains.steady,
                domains: &domains,
                qualifiers: &qualifiers,
                sets: &mut sets,
                domain,
                flows: FxHashMap::default(),
            };
            receiver.trace(
                sinks
                    .iter()
                    .map(|&sink| graph.sinks[sink].signal.node())
                    .collect(),
            );
            sinks
                .iter()
                .for_each(|&sink| sorter.add(&mut receiver, sink, round == 0));
        }
        let known = seeds.len();
        seeds.extend(sorter.seeds.drain(..));
        if round > 0 && seeds.len() == known {
            let is_unread = |&bit: &Node| {
                let mut read = sets.members(domains[graph.bit(bit).next.node()]).iter();
                let is_foreign = |&from: &DomainId| {
                    from != UNSTATED && graph.domain(bit).is_some_and(|own| own != from)
                };
                !graph.live[bit] && read.any(is_foreign)
            };
            sorter.crossings.unread = graph
                .bits()
                .filter(is_unread)
                .map(|bit| graph.bit(bit).variable)
                .collect();
            for bit in graph.bits().filter(|&bit| graph.live[bit]) {
                sorter.crossings.unread.remove(&graph.bit(bit).variable);
            }
            sorter.crossings.assumed_outputs = assumed_outputs;
            return sorter.finish(&sets);
        }
        qualifiers = flow::qualifiers(graph, chains.steady, &mut sets, &seeds);
    }
    unreachable!("each round but the last adds a seed")
}

/// One round of sorting the sinks into kinds of crossing.
struct Sorter<'s> {
    chains: Chains<'s>,
    resets: Resets<'s>,
    crossings: Crossings,
    /// For each output with no stated clock, a clock on which nothing reaches it unguarded.
    outputs: BTreeMap<usize, Option<(DomainId, Flow)>>,
    /// The second stages that qualify data, with their routes.
    seeds: Vec<(Node, Set)>,
}

impl Sorter<'_> {
    fn add(&mut self, receiver: &mut Receiver, index: usize, is_first_round: bool) {
        let (graph, domain) = (self.chains.graph, receiver.domain);
        let sink = graph.sinks[index];
        let mut flow = receiver.flow(sink.signal);
        match sink.pin {
            Pin::Other if graph.variables[sink.variable].domain.is_none() => {
                let chosen = self.outputs.entry(index).or_default();
                *chosen = chosen.or(flow.unguarded.is_empty().then_some((domain, flow)));
                return;
            }
            // A reset that reaches an output or the gate of a clock is released into no flop.
            Pin::Other => flow.resets = Set::EMPTY,
            Pin::Force(_) => {
                let data = receiver.sets.union(flow.unguarded, flow.guarded);
                flow.resets = receiver.sets.union(flow.resets, data);
                (flow.unguarded, flow.guarded) = (Set::EMPTY, Set::EMPTY);
            }
            Pin::Data(bit) => {
                flow = receiver.guard(flow, graph.bit(bit).clock);
                if let Some(found) = self.synchronizer(receiver, bit, flow, is_first_round) {
                    self.crossings.synchronizers.push(found);
                    (flow.unguarded, flow.guarded) = (Set::EMPTY, Set::EMPTY);
                }
            }
        }
        let resets = match sink.pin {
            Pin::Data(bit) | Pin::Force(bit)
                if !flow.resets.is_empty() && self.resets.is_in_synchronizer(bit) =>
            {
                &mut self.crossings.synchronized_resets
            }
            _ => &mut self.crossings.raw_resets,
        };
        let sets = &*receiver.sets;
        note(resets, sets.members(flow.resets), domain, sink, None);
        note(
            &mut self.crossings.unguarded,
            sets.members(flow.unguarded),
            domain,
            sink,
            None,
        );
        let mut guarded = sets.members(flow.guarded).to_vec();
        guarded.retain(|&variable| !sets.contains(flow.unguarded, variable));
        note(
            &mut self.crossings.guarded,
            &guarded,
            domain,
            sink,
            Some(sets.shared(flow.address)),
        );
    }

    fn synchronizer(
        &mut self,
        receiver: &mut Receiver,
        bit: Node,
        flow: Flow,
        is_first_round: bool,
    ) -> Option<Synchronizer> {
        let (chains, graph) = (self.chains, self.chains.graph);
        if flow.paths == 0 || !chains.is_flip_flop(bit) {
            return None;
        }
        // A flop that toggles or sticks on the foreign bit is already logic.
        if flow.paths == 1 && chains.accumulates(bit, flow.origin) {
            return None;
        }
        let line = chains.stage(bit, true, |node| receiver.flow(Signal::of(node)).paths > 0);
        let origin = (flow.paths == 1 && line.is_some()).then_some(flow.origin);
        let is_word = origin.is_some_and(|origin| words::is_in_word(graph, origin));
        let first = line.unwrap_or(Stage {
            bit,
            controls: Vec::new(),
            holds: false,
        });
        let seconds = chains.copiers(bit).unwrap_or_default();
        let is_second_plain = seconds
            .first()
            .is_none_or(|second| second.controls.is_empty());
        let masked = flow.unguarded.is_empty();
        // Both are also how guarded data looks with a pipeline register after it.
        let may_be_data = origin.is_none() || first.holds && is_second_plain;
        if masked && (may_be_data || seconds.is_empty()) {
            return None;
        }
        let sources = receiver.sets.union(flow.unguarded, flow.guarded);
        let raw = Flow {
            unguarded: sources,
            ..flow
        };
        let sources = receiver.sets.members(sources).to_vec();
        let mut qualifies = |control: Node| {
            receiver
                .guard(raw, Signal::of(control))
                .unguarded
                .is_empty()
        };
        let (mut stages, mut captured) = (vec![bit], false);
        let mut readers = seconds.clone();
        while !readers.is_empty() && stages.len() < MOST_STAGES && !captured {
            let (next, is_second) = (&readers[0], stages.len() == 1);
            if !readers.iter().all(|stage| chains.follows(&first, stage)) {
                // One flop before a capture register is enough for a word, which is judged there.
                let mut controls = next.controls.iter().filter(|&&control| control != next.bit);
                captured = readers.len() == 1
                    && (is_word || !is_second)
                    && next.holds
                    && controls.any(|&control| qualifies(control));
                if !captured {
                    break;
                }
            }
            if readers.len() > 1 && !is_second || stages.contains(&next.bit) {
                break;
            }
            stages.push(next.bit);
            readers = chains.copiers(next.bit).unwrap_or_default();
        }
        let takers = match is_word && !captured && !masked {
            true => chains
                .takers(stages[stages.len() - 1], qualifies)
                .unwrap_or_default(),
            false => Vec::new(),
        };
        let flops = stages.len() - usize::from(captured);
        if stages.len() < 2 && takers.is_empty() {
            return None;
        }
        if flops > 1 && !(is_first_round && may_be_data) {
            let from = sources
                .iter()
                .filter_map(|&source| graph.variables[source].domain);
            let routes = receiver.sets.of(from
                .map(|from| route(from, receiver.domain))
                .collect::<Vec<_>>());
            self.seeds
                .extend(seconds.iter().map(|second| (second.bit, routes)));
        }
        Some(Synchronizer {
            stages,
            origin,
            sources,
            // A clear that every stage shares selects nothing.
            masked: masked && is_second_plain,
            captured,
            takers,
            forks: flops > 1 && seconds.len() > 1,
        })
    }

    fn finish(mut self, sets: &Sets) -> Crossings {
        for (index, chosen) in std::mem::take(&mut self.outputs) {
            let sink = self.chains.graph.sinks[index];
            match chosen {
                Some((domain, flow)) => {
                    let (sources, address) =
                        (sets.members(flow.guarded), Some(sets.shared(flow.address)));
                    note(&mut self.crossings.guarded, sources, domain, sink, address);
                    self.crossings
                        .assumed_outputs
                        .entry(domain)
                        .or_default()
                        .insert(sink.variable);
                }
                None => self.crossings.mixed_outputs.push(sink),
            }
        }
        self.unguard_controls();
        self.crossings
    }

    /// A variable that has a synchronizer on a clock is a control there, and not data. Nothing qualifies
    /// a read of it that bypasses the synchronizer.
    fn unguard_controls(&mut self) {
        let (graph, crossings) = (self.chains.graph, &mut self.crossings);
        let mut synchronized: BTreeMap<_, BTreeSet<Node>> = BTreeMap::new();
        for lane in crossings
            .synchronizers
            .iter()
            .filter(|lane| !lane.carries_data())
        {
            if let Some((origin, domain)) = lane.origin.zip(graph.domain(lane.stages[0])) {
                synchronized
                    .entry((graph.bit(origin).variable, domain))
                    .or_default()
                    .insert(origin);
            }
        }
        let widths = graph.widths();
        for (key, _) in synchronized
            .iter()
            .filter(|(key, bits)| bits.len() == widths[key.0])
        {
            for sink in crossings.guarded.remove(key).unwrap_or_default().sinks {
                match graph.variables[sink.variable].domain {
                    Some(_) => crossings
                        .unguarded
                        .entry(*key)
                        .or_default()
                        .sinks
                        .push(sink),
                    None => crossings.mixed_outputs.push(sink),
                }
            }
        }
    }
}

fn note(
    readings: &mut Readings,
    sources: &[VariableId],
    domain: DomainId,
    sink: Sink,
    selects: Option<Arc<[usize]>>,
) {
    for &source in sources {
        let reading = readings.entry((source, domain)).or_default();
        reading.sinks.push(sink);
        selects
            .iter()
            .for_each(|selects| reading.add_selects(selects));
    }
}
