//! What the verdict takes for granted about the clocks of the ports.

use super::ports::{DomainId, UNSTATED};
use super::survey::{Holder, Node, Survey, VariableId};
use crate::base::text::{name_list, name_words};
use std::collections::BTreeSet;

/// Clocks whose outputs are listed.
const MOST_OUTPUT_CLOCKS: usize = 30;

/// A sentence for each kind of port at which a crossing would go unseen. `assumed` has the inputs whose
/// clock is a guess.
pub(super) fn gaps(survey: &Survey, assumed: &BTreeSet<(VariableId, DomainId)>) -> Vec<String> {
    let (graph, domains) = (&survey.graph, &survey.ports.domains);
    // With one clock, there is no other that a port could belong to.
    if domains.len() <= UNSTATED + 2 {
        return Vec::new();
    }
    let name = |variable: VariableId| graph.variables[variable].name.clone();
    let tags: Vec<Option<String>> = domains.iter().map(|domain| tag(&domain.name)).collect();
    let misnamed = assumed.iter().filter_map(|&(input, own)| {
        let words = name_words(&name(input));
        let is_namesake = |domain: &DomainId| {
            tags[*domain]
                .as_ref()
                .is_some_and(|tag| words.contains(tag))
        };
        let other = (0..domains.len()).find(is_namesake).filter(|&other| {
            !is_namesake(&own) && !domains[other].name.starts_with(&name(input))
        })?;
        Some(format!("{} ({})", name(input), domains[other].name))
    });
    let is_clockless = |&bit: &Node| {
        let is_guessed = matches!(graph.bit(bit).holder, Holder::Input(id) if survey.ports.inputs[id.0].is_guessed());
        is_guessed && graph.live[bit] && graph.domain(bit).is_none()
    };
    let clockless = graph
        .bits()
        .filter(is_clockless)
        .map(|bit| name(graph.bit(bit).variable));
    let mut lists: Vec<(String, BTreeSet<String>)> = vec![
        (
            "inputs named like another clock than the one assumed".into(),
            misnamed.collect(),
        ),
        (
            "inputs that reach only outputs, and so have no clock".into(),
            clockless.collect(),
        ),
    ];
    let outputs = survey.crossings.assumed_outputs.range(UNSTATED + 1..);
    lists.extend(outputs.take(MOST_OUTPUT_CLOCKS).map(|(&domain, outputs)| {
        let what = format!("outputs assumed to be read on {}", domains[domain].name);
        (what, outputs.iter().copied().map(name).collect())
    }));
    lists.retain(|list| !list.1.is_empty());
    let sentence = |(what, names)| format!("{what}: {}", name_list(names));
    lists.into_iter().map(sentence).collect()
}

/// The word that tells a clock from the others, such as `src` in `clk_src_i`.
fn tag(clock: &str) -> Option<String> {
    let is_common =
        |word: &String| matches!(&**word, "clk" | "aclk" | "clock" | "i" | "in" | "async");
    name_words(clock).into_iter().find(|word| !is_common(word))
}
