//! The order in which a sweep visits the domains, which also settles their ties.

use super::walk::depth_first;
use crate::sim::design::ClockedDesign;
use std::ops::Range;

/// So many loops fit in the cache together.
const TILE: usize = 256;

pub(super) struct Visits {
    /// Every domain. Sources come before their readers, except where that would close a loop.
    pub domains: Vec<usize>,
    /// The runs of `domains` that read each other.
    pub loops: Vec<Range<usize>>,
    /// Where each domain is in `domains`.
    places: Vec<usize>,
}

impl Visits {
    pub fn new(design: &ClockedDesign) -> Self {
        let loop_of = |domain| design.loop_of(domain);
        let sources = |domain: usize| design.domains[domain].sources.iter().copied();
        let loop_sources = |at: usize| design.loops[at].clone().flat_map(sources).map(loop_of);
        // A tile holds loops that read each other, in the order of memory.
        let mut order = depth_first((0..design.loops.len()).rev(), loop_sources);
        order.chunks_mut(TILE).for_each(<[_]>::sort_unstable);

        let (mut domains, mut loops) = (Vec::new(), Vec::new());
        for members in order.into_iter().map(|at| &design.loops[at]) {
            let inside = |source: usize| members.contains(&source).then(|| source - members.start);
            let reads = |at| sources(members.start + at).filter_map(inside);
            loops.push(domains.len()..domains.len() + members.len());
            let within = depth_first(0..members.len(), reads);
            domains.extend(within.into_iter().map(|at| members.start + at));
        }
        let mut places = vec![0; domains.len()];
        for (place, &domain) in domains.iter().enumerate() {
            places[domain] = place;
        }
        Self {
            domains,
            loops,
            places,
        }
    }

    /// The domains of one of the `loops`.
    #[inline(always)]
    pub fn members(&self, at: usize) -> &[usize] {
        &self.domains[self.loops[at].clone()]
    }

    /// Whether `one` goes before `other` at equal times. A reader that does sees the old values.
    pub fn wins_ties(&self, one: usize, other: usize) -> bool {
        self.places[one] > self.places[other]
    }
}
