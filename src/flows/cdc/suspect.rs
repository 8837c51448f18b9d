//! A finding before the trials have had their say.

use super::monitors::{Covers, Monitors, Sampling};
use super::report::Finding;
use super::survey::{Holder, Node, Survey};
use rustc_hash::FxHashMap;

/// Gates before a signal, past which it is taken to share a cause with any other.
const MOST_GATES: usize = 4096;

pub(super) struct Suspect {
    pub finding: Finding,
    pub test: Test,
    pub doubt: Option<Doubt>,
}

/// What decides whether a suspect is reported.
pub(super) enum Test {
    /// It always is. A hit of these covers is its witness.
    Certain(Covers),
    /// It is if a cover is hit. With `None` there is no monitor, and it is reported as not exercised.
    Hit(Option<Covers>),
    /// It is unless a cover is hit.
    Idle(Covers),
    /// It is unless both are hit. It is an error for want of evidence, so only a whole run reports it.
    Unproven([Covers; 2]),
    /// It is if trials change a word, but few of them or none take it all the way round.
    Partial { activity: Covers, whole: Covers },
}

/// Why a finding may deserve only a warning.
pub(super) enum Doubt {
    /// Unrelated signals change at one edge now and then, and no receiver may count on their order.
    Coincidence {
        together: Covers,
        each: Vec<Covers>,
        share_a_cause: bool,
    },
    /// The pulse may be short only because these inputs, nearest first, are driven at random.
    FastInputs {
        sampling: Sampling,
        inputs: Vec<String>,
    },
}

impl Suspect {
    pub fn new(finding: Finding, test: Test) -> Self {
        Self {
            finding,
            test,
            doubt: None,
        }
    }
}

impl Doubt {
    /// `groups` are the bits of each of the signals, which change on one edge. There is no doubt about
    /// signals that are only inputs, registered: nothing in the design keeps those apart.
    pub fn coincidence(survey: &Survey, monitors: &Monitors, groups: &[Vec<Node>]) -> Option<Self> {
        let bits = groups.concat();
        if groups.len() < 2 || bits.iter().all(|&bit| copies_an_input(survey, bit)) {
            return None;
        }
        let edge = survey.common_edge(&bits)?;
        let changes = |bits: &Vec<Node>| monitors.changes(bits.iter().copied(), None);
        Some(Self::Coincidence {
            together: monitors.change_together(edge, groups),
            each: groups.iter().map(changes).collect(),
            share_a_cause: share_a_cause(survey, groups),
        })
    }
}

fn copies_an_input(survey: &Survey, bit: Node) -> bool {
    let graph = &survey.graph;
    let read = graph.support([graph.bit(bit).next.node()], MOST_GATES, |node| {
        survey.steady[node].is_some()
    });
    read.is_some_and(|read| {
        read.iter()
            .all(|&read| matches!(graph.bit(read).holder, Holder::Input(_)))
    })
}

/// Whether the next values of two of the groups depend on one variable, resets aside.
fn share_a_cause(survey: &Survey, groups: &[Vec<Node>]) -> bool {
    let (graph, mut first_reader) = (&survey.graph, FxHashMap::default());
    groups.iter().enumerate().any(|(group, bits)| {
        let roots = bits
            .iter()
            .flat_map(|&bit| [bit, graph.bit(bit).next.node()]);
        let causes = graph.support(roots, MOST_GATES, |node| survey.steady[node].is_some());
        causes.is_none_or(|causes| {
            // A wide input may be a struct of unrelated signals, so each of its bits is a cause of its own.
            let cause = |bit: Node| {
                (
                    graph.bit(bit).variable,
                    matches!(graph.bit(bit).holder, Holder::Input(_)).then_some(bit),
                )
            };
            causes
                .into_iter()
                .any(|bit| *first_reader.entry(cause(bit)).or_insert(group) != group)
        })
    })
}
