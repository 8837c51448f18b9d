//! `incoherent-bus`: a synchronized word took a value that its source never held.

use crate::flows::cdc::monitors::Monitors;
use crate::flows::cdc::report::Finding;
use crate::flows::cdc::rule::Rule;
use crate::flows::cdc::survey::{Node, Pin, Sink, Survey, Word};
use crate::flows::cdc::suspect::{Doubt, Suspect, Test};
use std::collections::BTreeMap;

pub(super) fn find(survey: &Survey, monitors: &Monitors) -> Vec<Suspect> {
    let words = survey.words.iter().filter(|word| word.is_wide());
    words
        .flat_map(|word| {
            [
                Some(suspect(survey, monitors, word)),
                uneven(survey, monitors, word),
            ]
        })
        .flatten()
        .collect()
}

/// Even a Gray code comes out wrong if some bits take longer, once two steps arrive at one edge.
fn uneven(survey: &Survey, monitors: &Monitors, word: &Word) -> Option<Suspect> {
    let graph = &survey.graph;
    let is_one_variable = word
        .origins()
        .all(|bit| graph.bit(bit).variable == graph.bit(word.origin()).variable);
    let is_judged = is_one_variable && !word.lanes.iter().any(|lane| lane.carries_data());
    let groups = word.uneven_lanes(graph).filter(|_| is_judged)?;
    let (from, to) = (
        survey.end_of_bits(word.origins()),
        survey.end_of_bits(groups[1].iter().copied()),
    );
    let fact = format!(
        "The bits of {} that cross in {} pass more flops than the others.",
        from.title(),
        to.title()
    );
    let mut finding = Finding::new(Rule::IncoherentBus, &from, &to, &fact);
    finding.remedy = "Give every bit the same number of stages.".to_owned();
    let covers = monitors.change_together(graph.bit(word.first_stage()).trigger?, &groups);
    Some(Suspect::new(finding, Test::Hit(Some(covers))))
}

fn suspect(survey: &Survey, monitors: &Monitors, word: &Word) -> Suspect {
    let graph = &survey.graph;
    let (origins, stages): (Vec<Node>, Vec<Node>) =
        (word.origins().collect(), word.first_stages().collect());
    let (from, to) = (
        survey.end_of_bits(word.origins()),
        survey.end_of_bits(word.first_stages()),
    );
    // A word that only a qualifier loads into registers may be anything while they are not loading.
    let is_taken = word
        .lanes
        .iter()
        .all(|lane| lane.captured || !lane.takers.is_empty());
    let covers = if is_taken {
        let (mut inner, mut sinks) = (Vec::new(), Vec::<Sink>::new());
        for lane in &word.lanes {
            let (own, capture) = lane
                .stages
                .split_at(lane.stages.len() - usize::from(lane.captured));
            inner.extend(&own[1..]);
            sinks.extend(
                capture
                    .iter()
                    .map(|&bit| graph.bit(bit).sink(Pin::Data(bit))),
            );
            sinks.extend(&lane.takers);
        }
        monitors.diverges(&origins, &stages, &inner, &sinks, false)
    } else {
        monitors.incoherent(&origins, &stages)
    };
    let (source, reader) = (from.title(), to.title());
    let (rule, fact) = match word.lanes.iter().all(|lane| lane.carries_data()) {
        true => (
            Rule::UnstableData,
            format!("{source} changed while {reader} was taking it."),
        ),
        false => (
            Rule::IncoherentBus,
            format!("{reader} took a value that {source} never held."),
        ),
    };
    let mut finding = Finding::new(rule, &from, &to, &fact);
    if word.separate_ends.is_some() {
        finding.soften("Its bits never meet in this design, so they may be separate flags.");
    }
    let mut variables: BTreeMap<_, Vec<Node>> = BTreeMap::new();
    origins.iter().for_each(|&bit| {
        variables
            .entry(graph.bit(bit).variable)
            .or_default()
            .push(bit)
    });
    let variables: Vec<Vec<Node>> = variables.into_values().collect();
    Suspect {
        finding,
        test: Test::Hit(covers),
        doubt: Doubt::coincidence(survey, monitors, &variables)
            .filter(|_| word.separate_ends.is_none()),
    }
}
