//! `lost-pulse`: a pulse came and went between two edges of the receiver.

use crate::flows::cdc::monitors::{Monitors, Sampling};
use crate::flows::cdc::report::Finding;
use crate::flows::cdc::rule::Rule;
use crate::flows::cdc::survey::{Ends, Holder, Node, Survey};
use crate::flows::cdc::suspect::{Doubt, Suspect, Test};
use rustc_hash::FxHashMap;
use std::collections::{BTreeSet, VecDeque};

/// Gates before a first stage in which its enable is looked for.
const MOST_GATES: usize = 4096;

pub(super) fn find(survey: &Survey, monitors: &Monitors) -> Vec<Suspect> {
    let graph = &survey.graph;
    let (mut suspects, nearest) = (Vec::new(), nearest_free_inputs(survey));
    for word in &survey.words {
        let mut bits: FxHashMap<_, BTreeSet<Node>> = FxHashMap::default();
        for origin in word.origins() {
            bits.entry(graph.bit(origin).variable)
                .or_default()
                .insert(origin);
        }
        for lane in word.lanes.iter().filter(|lane| !lane.carries_data()) {
            // A word may skip values, as a Gray count does for a slow reader.
            let is_single = |bit: Node| bits[&graph.bit(bit).variable].len() == 1;
            let is_alone = |&bit: &Node| word.separate_ends.is_some() || is_single(bit);
            // An input on a clock of its own has no edges in the design to count its changes on.
            let Some(source) = lane
                .origin
                .filter(|bit| is_alone(bit) && graph.bit(*bit).trigger.is_some())
            else {
                continue;
            };
            let stage = lane.stages[0];
            let (from, to) = (survey.end_of_bits([source]), survey.end_of_bits([stage]));
            let inputs = nearest[source].into_iter().flatten();
            let inputs: Vec<String> = survey.end_of_bits(inputs).names.into_iter().collect();
            let suspect = |when_enabled: bool| {
                let sampling = Sampling {
                    source,
                    stage,
                    when_enabled,
                };
                let fact = format!(
                    "{} changed and changed back between two {}edges of {}.",
                    from.title(),
                    if when_enabled { "enabled " } else { "" },
                    to.clock
                );
                let mut finding = Finding::new(Rule::LostPulse, &from, &to, &fact);
                if word.separate_ends == Some(Ends::StickyFlags) && !is_single(source) {
                    finding.soften(
                        "It is one bit of a word of flags, whose receiver merges events anyway.",
                    );
                }
                let inputs = inputs.clone();
                Suspect {
                    finding,
                    test: Test::Hit(monitors.lost_pulse(sampling, &[])),
                    doubt: (!inputs.is_empty()).then_some(Doubt::FastInputs { sampling, inputs }),
                }
            };
            suspects.push(suspect(false));
            if let Some(enable) = enable_of(survey, source, stage) {
                let mut slow = suspect(true);
                // Random inputs may keep an enable off for longer than any real driver would.
                if let Some(input) = enable.iter().find_map(|&bit| nearest[bit][0]) {
                    let input = survey.end_of_bits([input]).title();
                    slow.finding.soften(&format!(
                        "An input such as {input} decides how long the enable is off."
                    ));
                    slow.doubt = None;
                }
                suspects.push(slow);
            }
        }
    }
    suspects
}

/// The bits that decide whether a first stage keeps its value, if it can.
fn enable_of(survey: &Survey, source: Node, stage: Node) -> Option<Vec<Node>> {
    let is_skipped = |node: Node| node == source || node != stage && survey.steady[node].is_some();
    let next = survey.graph.bit(stage).next.node();
    let mut bits = survey.graph.support([next], MOST_GATES, is_skipped)?;
    bits.swap_remove(bits.iter().position(|&bit| bit == stage)?);
    Some(bits)
}

/// For each node, a bit of each of the two free inputs that reach it through the fewest gates and flops.
fn nearest_free_inputs(survey: &Survey) -> Vec<[Option<Node>; 2]> {
    let graph = &survey.graph;
    let is_free = |&bit: &Node| matches!(graph.bit(bit).holder, Holder::Input(input) if survey.ports.inputs[input.0].is_free);
    let mut queue: VecDeque<(Node, Node)> =
        graph.bits().filter(is_free).map(|bit| (bit, bit)).collect();
    let mut nearest = vec![[None; 2]; graph.len()];
    while let Some((node, input)) = queue.pop_front() {
        let is_new = |known: Option<Node>| {
            known.is_none_or(|known| graph.bit(known).holder != graph.bit(input).holder)
        };
        if let Some(slot) = nearest[node]
            .iter()
            .position(Option::is_none)
            .filter(|_| is_new(nearest[node][0]))
        {
            nearest[node][slot] = Some(input);
            queue.extend(graph.readers.of(node).map(|reader| (reader, input)));
        }
    }
    nearest
}
