//! `not-exercised`: no trial changed a crossing's source, so its trial rules say nothing.

use crate::flows::cdc::monitors::Covers;
use crate::flows::cdc::monitors::Monitors;
use crate::flows::cdc::ports::UNSTATED;
use crate::flows::cdc::report::Finding;
use crate::flows::cdc::report::{CrossingRow, End, Scheme};
use crate::flows::cdc::rule::Rule;
use crate::flows::cdc::survey::{Holder, Node, Survey, Word};
use crate::flows::cdc::suspect::{Suspect, Test};

/// A row of the report, before the trials.
pub(in crate::flows::cdc) struct Crossing {
    pub row: CrossingRow,
    /// The bits that the trial rules need to see change, and the covers of that.
    pub sources: Vec<Node>,
    pub activity: Covers,
}

/// Lists every crossing, and adds a suspect for each that has trial rules.
pub(super) fn list(
    survey: &Survey,
    monitors: &Monitors,
    suspects: &mut Vec<Suspect>,
) -> Vec<Crossing> {
    let (graph, found) = (&survey.graph, &survey.crossings);
    let mut crossings = Vec::new();
    let mut add = |scheme, from: End, to: End, sources: Vec<Node>, receiver| {
        let activity = monitors.changes(sources.iter().copied(), receiver);
        if !sources.is_empty() {
            let fact = format!("No trial changed {}.", from.title());
            let finding = Finding::new(Rule::NotExercised, &from, &to, &fact);
            suspects.push(Suspect::new(finding, Test::Idle(activity.clone())));
        }
        let row = CrossingRow {
            from: from.short_title(),
            to: to.short_title(),
            from_clock: from.clock,
            to_clock: to.clock,
            scheme,
            exercised_trials: None,
        };
        crossings.push(Crossing {
            row,
            sources,
            activity,
        });
    };
    for (sources, domain, reading) in survey.by_array(&found.unguarded) {
        let to = survey.end_of_sinks(&reading.sinks, domain);
        add(
            Scheme::Unsynchronized,
            survey.end(sources),
            to,
            Vec::new(),
            None,
        );
    }
    let mut glitchy: Vec<_> = found
        .synchronizers
        .iter()
        .filter(|lane| lane.origin.is_none())
        .collect();
    glitchy.dedup_by_key(|lane| (&lane.sources, graph.bit(lane.stages[0]).variable));
    for lane in glitchy {
        let from = survey.end(lane.sources.iter().copied());
        add(
            Scheme::Synchronizer,
            from,
            survey.end_of_bits([lane.stages[0]]),
            Vec::new(),
            None,
        );
    }
    for word in &survey.words {
        let (from, to) = (
            survey.end_of_bits(word.origins()),
            survey.end_of_bits(word.first_stages()),
        );
        add(
            Scheme::Synchronizer,
            from,
            to,
            word.origins().collect(),
            graph.bit(word.first_stage()).trigger,
        );
    }
    for (sources, domain, reading) in survey.by_array(&found.guarded) {
        let bits: Vec<Node> = sources
            .iter()
            .flat_map(|&source| monitors.bits_of(source))
            .collect();
        let is_memory = matches!(graph.bit(bits[0]).holder, Holder::Memory(_));
        let scheme = if is_memory {
            Scheme::Memory
        } else {
            Scheme::Qualified
        };
        let to = survey.end_of_sinks(&reading.sinks, domain);
        add(
            scheme,
            survey.end(sources),
            to,
            bits,
            survey.ports.free_edge(domain),
        );
    }
    for (&(source, domain), reading) in &found.synchronized_resets {
        let to = survey.end_of_sinks(&reading.sinks, domain);
        if graph.variables[source].domain != Some(UNSTATED) {
            add(
                Scheme::ResetSynchronizer,
                survey.end([source]),
                to,
                Vec::new(),
                None,
            );
        }
    }
    suspects.extend(
        survey
            .words
            .iter()
            .filter_map(|word| partial(survey, monitors, word)),
    );
    crossings
}

/// A count can be a Gray code at every step but its wrap.
fn partial(survey: &Survey, monitors: &Monitors, word: &Word) -> Option<Suspect> {
    let sources: Vec<Node> = word.origins().collect();
    let is_data = word.lanes.iter().all(|lane| lane.carries_data());
    let edge = survey
        .common_edge(&sources)
        .filter(|_| word.is_wide() && word.separate_ends.is_none() && !is_data)?;
    let whole = monitors.all_change(edge, &sources)?;
    let activity = monitors.changes(word.origins(), None);
    let (from, to) = (
        survey.end_of_bits(sources),
        survey.end_of_bits(word.first_stages()),
    );
    let mut finding = Finding::new(Rule::NotExercised, &from, &to, "");
    finding.message = format!(
        "Few trials or none changed every bit of {} and changed it back. If it is a count, its wrap was not judged.",
        from.title()
    );
    finding.remedy = "Run longer with --cycles, or make the count shorter with -P.".to_owned();
    Some(Suspect::new(finding, Test::Partial { activity, whole }))
}
