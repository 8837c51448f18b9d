//! `unstable-data`: data under a handshake, or a memory word, changed while it was being taken.

use crate::flows::cdc::monitors::Monitors;
use crate::flows::cdc::report::Finding;
use crate::flows::cdc::rule::Rule;
use crate::flows::cdc::survey::{Holder, Node, Sink, Survey};
use crate::flows::cdc::suspect::{Suspect, Test};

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
        let (unstable, taken) = monitors.unstable(&bits, domain, &reading).unzip();
        suspects.push(Suspect::new(finding, Test::Hit(unstable)));
        let fact = format!("No trial made {} take {}.", to.title(), from.title());
        let untaken = Finding::new(Rule::NotExercised, &from, &to, &fact);
        suspects.extend(taken.map(|taken| Suspect::new(untaken, Test::Idle(taken))));
    }
    suspects
}
