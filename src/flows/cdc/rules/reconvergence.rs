//! `reconvergence`: bits that changed together crossed apart, and met in logic while they disagreed.
//!
//! The structure says where words of one source clock meet. They are followed through their
//! synchronizers and through a few more flops, such as an edge detector's, as long as those only copy
//! or compute, and keep no state of their own. The trials say whether the logic there ever came to harm.

use crate::flows::cdc::monitors::Monitors;
use crate::flows::cdc::report::Finding;
use crate::flows::cdc::rule::Rule;
use crate::flows::cdc::sets::{Set, Sets};
use crate::flows::cdc::survey::{Gate, Holder, Node, Pin, Sink, Survey};
use crate::flows::cdc::suspect::{Doubt, Suspect, Test};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};

/// Flops after a synchronizer through which its word is followed.
const MOST_LATER_FLOPS: usize = 3;
/// Gates before such a flop, past which it is taken to keep state.
const MOST_GATES: usize = 64;
/// Words that are followed through one gate. With no bound, a chain through all would take quadratic space.
const MOST_WORDS: usize = 256;

pub(super) fn find(survey: &Survey, monitors: &Monitors) -> Vec<Suspect> {
    let graph = &survey.graph;
    let mut merger = Merger {
        sets: Sets::default(),
        dropped: BTreeSet::new(),
    };
    let (carried, later) = follow_words(survey, &mut merger);
    let edges = |word: usize| {
        let word = &survey.words[word];
        (
            graph.domain(word.origin()),
            survey.ungated_edge(word.origin()),
            graph.bit(word.first_stage()).trigger,
        )
    };
    // The bits of an output are read together, so words meet there too.
    let mut outputs: FxHashMap<Holder, Set> = FxHashMap::default();
    for sink in graph
        .sinks
        .iter()
        .filter(|sink| matches!(sink.holder, Holder::Output(_)))
    {
        let words = outputs.entry(sink.holder).or_default();
        *words = merger.union(*words, carried[sink.signal.node()]);
    }
    let Merger { sets, dropped } = merger;
    let mut meetings: BTreeMap<Vec<usize>, Vec<Sink>> = BTreeMap::new();
    for sink in &graph.sinks {
        let own = carried[sink.signal.node()];
        let words = sets.members(outputs.get(&sink.holder).copied().unwrap_or(own));
        let is_sampled = matches!(
            (sink.pin, sink.holder),
            (Pin::Data(_), _) | (_, Holder::Output(_))
        );
        if words.len() < 2 || own.is_empty() || !is_sampled {
            continue;
        }
        let mut groups: BTreeMap<_, Vec<usize>> = BTreeMap::new();
        words
            .iter()
            .for_each(|&word| groups.entry(edges(word)).or_default().push(word));
        for group in groups.into_values().filter(|group| group.len() > 1) {
            meetings.entry(group).or_default().push(*sink);
        }
    }
    let suspects = meetings.into_iter().map(|(group, sinks)| {
        let words = || group.iter().map(|&word| &survey.words[word]);
        let origins: Vec<Vec<Node>> = words().map(|word| word.origins().collect()).collect();
        let stages: Vec<Node> = words().flat_map(|word| word.first_stages()).collect();
        let later: Vec<Node> = group
            .iter()
            .flat_map(|&word| &later[word])
            .copied()
            .collect();
        let from = survey.end_of_bits(origins.concat());
        let to = survey.end_of_sinks(&sinks, graph.domain(stages[0]).unwrap_or_default());
        let fact = format!(
            "{} changed at one edge, came out of their synchronizers a cycle apart, and met at {}.",
            from.title(),
            to.title()
        );
        Suspect {
            finding: Finding::new(Rule::Reconvergence, &from, &to, &fact),
            test: Test::Hit(monitors.diverges(&origins.concat(), &stages, &later, &sinks, true)),
            doubt: Doubt::coincidence(survey, monitors, &origins),
        }
    });
    let dropped = dropped.iter().flat_map(|&set| sets.members(set));
    let dropped = || dropped.clone().map(|&word| &survey.words[word]);
    let (from, to) = (
        survey.end_of_bits(dropped().flat_map(|word| word.origins())),
        survey.end_of_bits(dropped().flat_map(|word| word.first_stages())),
    );
    let unwatched = (!from.names.is_empty()).then(|| {
        Suspect::new(
            Finding::new(Rule::Reconvergence, &from, &to, ""),
            Test::Hit(None),
        )
    });
    suspects.chain(unwatched).collect()
}

/// Joins sets of words, and remembers those that did not fit.
struct Merger {
    sets: Sets,
    dropped: BTreeSet<Set>,
}

impl Merger {
    fn union(&mut self, one: Set, other: Set) -> Set {
        let mut pair = [one, other];
        pair.sort_by_key(|&set| self.sets.members(set).len());
        if one == other || self.sets.members(pair[1]).len() < MOST_WORDS {
            return self.sets.union(one, other);
        }
        self.dropped.insert(pair[0]);
        pair[1]
    }
}

/// The words that each node carries, and for each word the flops after its first stages that carry it.
fn follow_words(survey: &Survey, merger: &mut Merger) -> (Vec<Set>, Vec<Vec<Node>>) {
    let graph = &survey.graph;
    let (mut carried, mut later) = (
        vec![Set::EMPTY; graph.len()],
        vec![Vec::new(); survey.words.len()],
    );
    for (index, word) in survey.words.iter().enumerate() {
        for lane in &word.lanes {
            // A capture register is where a word meets the signal that loads it.
            let stages = &lane.stages[..lane.stages.len() - usize::from(lane.captured)];
            stages
                .iter()
                .for_each(|&stage| carried[stage] = merger.sets.of([index]));
            later[index].extend(&stages[1..]);
        }
    }
    for round in 0..=MOST_LATER_FLOPS {
        for node in
            (1..graph.len()).filter(|&node| graph.live[node] && graph.gate(node) != Gate::Bit)
        {
            carried[node] = (graph.inputs(node))
                .fold(Set::EMPTY, |all, input| merger.union(all, carried[input]));
        }
        let only_word = |bit: Node| {
            let next = graph.bit(bit).next.node();
            let [word] = *merger.sets.members(carried[next]) else {
                return None;
            };
            let is_new_flop = carried[bit].is_empty() && survey.is_flip_flop(bit);
            let is_local = graph.domain(bit) == graph.domain(survey.words[word].first_stage());
            let is_stateless = || {
                graph
                    .support([next], MOST_GATES, |_| false)
                    .is_some_and(|read| {
                        let mut data = read.iter().filter(|&&read| !carried[read].is_empty());
                        !read.contains(&bit)
                            || data.clone().count() == 1
                                && data.all(|&data| !survey.accumulates(bit, data))
                    })
            };
            (is_new_flop && is_local && is_stateless()).then_some((bit, word))
        };
        let flops = graph
            .bits()
            .filter(|&bit| graph.live[bit] && round < MOST_LATER_FLOPS);
        for (bit, word) in flops.filter_map(only_word).collect::<Vec<_>>() {
            carried[bit] = merger.sets.of([word]);
            later[word].push(bit);
        }
    }
    (carried, later)
}
