//! `unstable-data`: data under a handshake, or a memory word, changed while it was being taken.

use crate::flows::cdc::monitors::Monitors;
use crate::flows::cdc::report::Finding;
use crate::flows::cdc::rule::Rule;
use crate::flows::cdc::survey::{Holder, Node, Sink, Survey};
use crate::flows::cdc::suspect::{Suspect, Test};

/// Gates before a flop in which a way to keep its value is looked for.
const MOST_GATES: usize = 4096;

pub(super) fn find(survey: &Survey, monitors: &Monitors) -> Vec<Suspect> {
    let mut suspects = Vec::new();
    for (sources, domain, reading) in survey.by_array(&survey.crossings.guarded) {
        if survey.is_taken_outside(&reading) {
            continue;
        }
        let bits: Vec<Node> = sources
            .iter()
            .flat_map(|&source| monitors.bits_of(source))
            .collect();
        let (from, to) = (
            survey.end(sources),
            survey.end_of_sinks(&reading.sinks, domain),
        );
        let fact = format!(
            "{} changed less than a period of {} before {} took it.",
            from.title(),
            to.clock,
            to.title()
        );
        // A flag that is made of two clocks' flags is no handshake's data, whatever those depend on.
        let is_flag = |sink: &Sink| {
            matches!(sink.holder, Holder::Output(net) if survey.structure.width(net) == 1)
                && survey.graph.variables[sink.variable].domain.is_none()
        };
        let finding = match reading.selects.is_empty() && reading.sinks.iter().all(is_flag) {
            true => {
                let fact = format!(
                    "{} depends on {}, and changes with {} on {}.",
                    to.title(),
                    to.clock,
                    from.title(),
                    from.clock
                );
                Finding::new(Rule::MixedOutput, &from, &to, &fact)
            }
            false => Finding::new(Rule::UnstableData, &from, &to, &fact),
        };
        let is_data = finding.rule == Rule::UnstableData;
        let (unstable, taken) = monitors.unstable(&bits, domain, &reading).unzip();
        suspects.push(Suspect::new(finding, Test::Hit(unstable)));
        if let Some(taken) = taken
            .clone()
            .filter(|_| is_data && is_bare_bit(survey, &bits))
        {
            let changed = monitors.changes(bits, survey.ports.free_edge(domain));
            let fact = format!(
                "{} is one bit that nothing holds still, and {} reads it with no synchronizer. A synchronized \
                 signal can block it, but no trial both changed it and took it to show that this is enough.",
                from.title(),
                to.title()
            );
            let finding = Finding::new(Rule::NoSynchronizer, &from, &to, &fact);
            suspects.push(Suspect::new(finding, Test::Unproven([changed, taken])));
        }
        let fact = format!("No trial made {} take {}.", to.title(), from.title());
        let untaken = Finding::new(Rule::NotExercised, &from, &to, &fact);
        suspects.extend(taken.map(|taken| Suspect::new(untaken, Test::Idle(taken))));
    }
    suspects
}

/// Whether this is one bit of an input, or of a flop that loads anew at every edge. The sender of a handshake
/// holds its data, so such a bit is more likely a flag that lacks its synchronizer.
fn is_bare_bit(survey: &Survey, bits: &[Node]) -> bool {
    let &[node] = bits else {
        return false;
    };
    let bit = survey.graph.bit(node);
    let is_ungated = bit
        .trigger
        .is_some_and(|edge| survey.structure.is_root(edge.clock));
    let read = || {
        survey
            .graph
            .support([bit.next.node()], MOST_GATES, |_| false)
    };
    matches!(bit.holder, Holder::Input(_))
        || survey.is_flip_flop(node)
            && is_ungated
            && read().is_some_and(|read| !read.contains(&node))
}
