//! The parts of a report besides its findings: the clocks, the crossings, and what was not covered.

use super::assumptions;
use super::config::Policy;
use super::monitors::Monitors;
use super::ports::UNSTATED;
use super::report::{Assumption, CdcReport, DomainRow, FORMAT_VERSION, StaleEntry, Verdict};
use super::rules::{Crossing, home_of};
use super::survey::{Holder, Node, Survey, without_index};
use crate::base::quantity::counted;
use crate::base::text::name_list;
use crate::flows::check::Hits;
use crate::netlist::structure::{Fate, Origin};
use std::collections::BTreeSet;
use wildmatch::WildMatch;

/// A report with all that is known before the trials.
pub(super) fn outline(survey: &Survey, monitors: &Monitors, policy: &Policy) -> CdcReport {
    let (graph, ports) = (&survey.graph, survey.ports);
    let mut flops = vec![0; ports.domains.len()];
    let mut assumed = BTreeSet::new();
    for bit in graph.bits() {
        let variable = graph.bit(bit).variable;
        match (graph.bit(bit).holder, graph.domain(bit)) {
            // A front end makes flops of a loop's counter.
            (Holder::Flop(_), _) if !graph.live[bit] && graph.bit(bit).next.level().is_some() => {}
            (Holder::Flop(_), Some(domain)) => flops[domain] += 1,
            (Holder::Input(_), Some(UNSTATED)) => {
                assumed.extend(home_of(survey, monitors, variable).map(|home| (variable, home)));
            }
            (Holder::Input(input), Some(domain))
                if ports.inputs[input.0].is_guessed() && graph.live[bit] =>
            {
                assumed.insert((variable, domain));
            }
            _ => {}
        }
    }
    let clocks = ports
        .domains
        .iter()
        .zip(&flops)
        .skip(1)
        .map(|(domain, &flops)| DomainRow {
            name: domain.name.clone(),
            periods: domain.periods.to_string(),
            flops,
        });
    let not_covered = [assumptions::gaps(survey, &assumed), gaps(survey)].concat();
    let assumed = assumed.into_iter().map(|(input, domain)| Assumption {
        input: graph.variables[input].name.clone(),
        clock: ports.domains[domain].name.clone(),
    });
    let is_stale = |pattern: &str| {
        let (pattern, mut names) = (
            WildMatch::new(pattern),
            graph.variables.iter().map(|v| &v.name),
        );
        !names.any(|name| pattern.matches(name) || pattern.matches(without_index(name)))
    };
    let stale = policy
        .statics
        .iter()
        .filter(|entry| is_stale(&entry.0))
        .map(|(pattern, place)| {
            StaleEntry::new(
                place,
                &format!("no register or input matches the static signal {pattern}"),
            )
        });
    CdcReport {
        version: FORMAT_VERSION,
        design: survey.structure.name().to_owned(),
        verdict: Verdict::Fail,
        errors: 0,
        warnings: 0,
        flops: flops.iter().sum(),
        trials: 0,
        interrupted: false,
        findings: Vec::new(),
        clocks: clocks.collect(),
        crossings: Vec::new(),
        assumed_synchronous: assumed.collect(),
        not_covered,
        stale_waivers: stale.collect(),
        notes: Vec::new(),
    }
}

fn gaps(survey: &Survey) -> Vec<String> {
    let (graph, mut gaps) = (&survey.graph, Vec::new());
    let mut add = |what: &str, names: BTreeSet<&str>| {
        gaps.extend((!names.is_empty()).then(|| format!("{what}: {}", name_list(names))));
    };
    let statics = graph.variables.iter().filter(|variable| variable.is_static);
    add(
        "declared static, and not judged as sources",
        statics.map(|variable| &*variable.name).collect(),
    );
    let is_stopped = |&bit: &Node| match graph.bit(bit).holder {
        Holder::Flop(flop) => {
            survey.structure[flop].origin == Origin::User && graph.domain(bit).is_none()
        }
        _ => false,
    };
    let stopped = graph.bits().filter(is_stopped);
    add(
        "registers whose clock never ticks",
        stopped
            .map(|bit| &*graph.variables[graph.bit(bit).variable].name)
            .collect(),
    );
    let boxes = survey.structure.black_boxes.iter();
    add(
        "black boxes, whose insides and the clocks of whose inputs are unknown",
        boxes.map(|boxed| &*boxed.name).collect(),
    );
    let switched = graph
        .sinks
        .iter()
        .filter(|sink| matches!(sink.holder, Holder::Clock(_)));
    let switched = switched
        .map(|sink| &graph.variables[sink.variable])
        .filter(|clock| clock.domain.is_none());
    add(
        "multiplexed clocks, whose selects are judged but not the order in which they switch",
        switched.map(|clock| &*clock.name).collect(),
    );
    let outside = survey
        .crossings
        .guarded
        .iter()
        .filter(|(_, reading)| survey.is_taken_outside(reading));
    add(
        "read to outputs at an address that inputs steer, and not judged for unstable-data",
        outside
            .map(|(&(source, _), _)| without_index(&graph.variables[source].name))
            .collect(),
    );
    let unread = survey
        .crossings
        .unread
        .iter()
        .map(|&variable| &*graph.variables[variable].name);
    add(
        "crossings that reach no output, and so are not judged",
        unread.collect(),
    );
    for account in survey
        .structure
        .reading
        .accounts
        .iter()
        .filter(|account| matches!(&*account.kind, "code" | "assume"))
    {
        if let Fate::Unread(reason) = &account.fate {
            gaps.push(format!(
                "the {} at {} was left out: {reason}",
                account.kind, account.place
            ));
        }
    }
    gaps
}

/// Adds the crossings, with what the trials, if any, did with them.
pub(super) fn add_crossings(report: &mut CdcReport, crossings: Vec<Crossing>, hits: Option<&Hits>) {
    for Crossing {
        mut row, activity, ..
    } in crossings
    {
        row.exercised_trials = hits
            .filter(|_| !activity.is_empty())
            .map(|hits| hits.trials(&activity).0);
        report.crossings.push(row);
    }
    let Some(hits) = hits else {
        return;
    };
    report.trials = hits.trials_run();
    if hits.ended_early() > 0 {
        let ended = counted(hits.ended_early(), "trial");
        report
            .not_covered
            .push(format!("the design's assumptions ended {ended} early"));
    }
}
