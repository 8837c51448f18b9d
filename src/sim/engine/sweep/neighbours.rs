//! Which domains each one takes turns with, and whose changes it may have to undo.

use crate::netlist::Trigger;
use crate::sim::design::{ClockedDesign, Element};
use crate::sim::engine::code::{Code, Slot, Watch};
use crate::sim::engine::visits::Visits;
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;

/// A domain that another takes turns with.
#[derive(Debug, Clone, Copy)]
pub(super) struct Neighbour {
    pub domain: usize,
    pub wins_ties: bool,
}

/// The code for when no watched change matters in any firing lane, and for when one does.
pub(super) struct Paths {
    pub fast: Code,
    pub slow: Code,
}

pub(super) struct Unit {
    pub trigger: Trigger,
    pub code: Paths,
    pub watches: Vec<Watch>,
    pub sources: Vec<Neighbour>,
    pub readers: Vec<usize>,
    /// The readers that are not also sources.
    pub mere_readers: Vec<Neighbour>,
    /// The sources outside its loop.
    pub upstream: Vec<usize>,
    /// Whether some reader watches it for late changes, and for ties.
    pub watched_late: bool,
    pub watched_tied: bool,
}

pub(super) struct Watches {
    visits: Visits,
    /// In the order of their sources, with slots counted from 0.
    pub by_domain: Vec<Vec<Watch>>,
    /// The most slots that a domain needs.
    pub masks: Slot,
    /// Those whose changes must be logged.
    pub elements: FxHashSet<Element>,
}

impl Watches {
    pub fn new(design: &ClockedDesign, tearing: bool, inputs_change: bool) -> Self {
        let (visits, mut elements) = (Visits::new(design), FxHashSet::default());
        let (inputs, mut masks) = (design.domains.len(), 0);
        let watches = design.domains.iter().enumerate().map(|(reader, domain)| {
            let mut needs: BTreeMap<usize, (bool, bool)> = BTreeMap::new();
            for element in domain.cone.iter().filter_map(|&net| design.element(net)) {
                let Some(source) = design.source(element) else {
                    continue;
                };
                let late = tearing
                    && design.can_tear(element, domain.trigger)
                    && (source != inputs || inputs_change);
                let tied = source != inputs && visits.wins_ties(source, reader);
                if late || tied {
                    elements.insert(element);
                    let need = needs.entry(source).or_default();
                    *need = (need.0 | late, tied);
                }
            }
            masks = masks.max(2 * needs.len() as Slot);
            let watch = |(at, (source, (late, tied))): (Slot, (usize, (bool, bool)))| Watch {
                source,
                recent: late.then_some(2 * at),
                tied: tied.then_some(2 * at + 1),
            };
            (0..).zip(needs).map(watch).collect()
        });
        Self {
            by_domain: watches.collect(),
            visits,
            masks,
            elements,
        }
    }
}

/// The domains, each with its code, and the order in which they are visited.
pub(super) struct Turns {
    pub units: Vec<Unit>,
    pub visits: Visits,
}

impl Turns {
    pub fn new(design: &ClockedDesign, watches: Watches, codes: Vec<Paths>) -> Self {
        let Watches {
            visits, by_domain, ..
        } = watches;
        let neighbour = |domain, of| Neighbour {
            domain,
            wins_ties: visits.wins_ties(domain, of),
        };
        let unit = |(index, (code, watches))| {
            let domain: &crate::sim::design::Domain = &design.domains[index];
            let sources = domain.sources.iter().copied();
            Unit {
                trigger: domain.trigger,
                code,
                watches,
                sources: sources
                    .clone()
                    .map(|source| neighbour(source, index))
                    .collect(),
                readers: Vec::new(),
                mere_readers: Vec::new(),
                upstream: sources
                    .filter(|&source| design.loop_of(source) != design.loop_of(index))
                    .collect(),
                watched_late: false,
                watched_tied: false,
            }
        };
        let mut units = Vec::from_iter(codes.into_iter().zip(by_domain).enumerate().map(unit));
        for (reader, domain) in design.domains.iter().enumerate() {
            for &source in &domain.sources {
                units[source].readers.push(reader);
                if design.domains[source]
                    .sources
                    .binary_search(&reader)
                    .is_err()
                {
                    units[source].mere_readers.push(neighbour(reader, source));
                }
            }
            for watch in units[reader].watches.clone() {
                if let Some(source) = units.get_mut(watch.source) {
                    source.watched_late |= watch.recent.is_some();
                    source.watched_tied |= watch.tied.is_some();
                }
            }
        }
        Self { units, visits }
    }
}
