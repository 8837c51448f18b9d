//! `reset-release`: a reset is released with no regard to the clock of its flops.
//!
//! A reset pin with no stated clock is taken to be synchronous to one of the clocks that use it without
//! a synchronizer. It cannot be so to two, nor to a clock for which the design itself synchronizes it.

use crate::flows::cdc::monitors::Monitors;
use crate::flows::cdc::ports::{DomainId, UNSTATED};
use crate::flows::cdc::report::Finding;
use crate::flows::cdc::rule::Rule;
use crate::flows::cdc::survey::{Holder, Survey, VariableId};
use crate::flows::cdc::suspect::{Suspect, Test};

pub(super) fn find(survey: &Survey, monitors: &Monitors) -> Vec<Suspect> {
    let mut suspects = Vec::new();
    for (&(source, domain), reading) in &survey.crossings.raw_resets {
        let home = home_of(survey, monitors, source);
        if home.is_some_and(|home| survey.ports.includes(home, domain)) {
            continue;
        }
        let (mut from, to) = (
            survey.end([source]),
            survey.end_of_sinks(&reading.sinks, domain),
        );
        let fact = match home {
            Some(home) => {
                from.clock.clone_from(&survey.ports.domains[home].name);
                let (pin, clocks) = (from.title(), [&*from.clock, &to.clock].join(" and "));
                format!("{pin} resets flops on both {clocks}, and its release cannot suit both.")
            }
            None if survey.graph.variables[source].domain == Some(UNSTATED) => format!(
                "{} has a reset synchronizer on {}, and these flops bypass it.",
                from.title(),
                to.clock
            ),
            None => format!(
                "{} is released on {}, and resets flops on {} with no synchronizer between.",
                from.title(),
                from.clock,
                to.clock
            ),
        };
        let finding = Finding::new(Rule::ResetRelease, &from, &to, &fact);
        suspects.push(Suspect::new(
            finding,
            Test::Certain(monitors.torn(reading.bits())),
        ));
    }
    suspects
}

/// The clock that a reset pin with no stated one is taken to be synchronous to, if flops need it to be.
pub(in crate::flows::cdc) fn home_of(
    survey: &Survey,
    monitors: &Monitors,
    pin: VariableId,
) -> Option<DomainId> {
    survey.graph.variables[pin]
        .domain
        .filter(|&domain| domain == UNSTATED)?;
    let bit = survey.graph.bit(monitors.bits_of(pin).next()?);
    let Holder::Input(input) = bit.holder else {
        return None;
    };
    let driven = survey.ports.inputs[input.0]
        .pieces
        .iter()
        .rfind(|piece| piece.0 <= bit.index);
    let users = survey.crossings.raw_resets.range((pin, 0)..(pin + 1, 0));
    let has_synchronizer = |domain: DomainId| {
        let stages = survey.crossings.synchronized_resets.get(&(pin, domain));
        stages.is_some_and(|stages| {
            stages
                .bits()
                .any(|bit| survey.reset_drivers.contains(&bit) && survey.released[bit].is_some())
        })
    };
    let users = users.map(|(&(_, domain), _)| domain);
    let users: Vec<DomainId> = users.filter(|&domain| !has_synchronizer(domain)).collect();
    let driven = driven
        .map(|piece| piece.1)
        .filter(|domain| users.contains(domain));
    driven.or(users.first().copied())
}
