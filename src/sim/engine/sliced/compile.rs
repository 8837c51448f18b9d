//! Compiles each domain to one function on slices, which runs the parts that are awake.

use super::calls::{ARGUMENT, Call};
use super::commit::{self, Outcome};
use super::gates::{Bit, Gates};
use super::lower::Context;
use super::memory;
use super::parts::{Part, parts};
use super::stores::Logic;
use super::turns::{Watch, watches};
use crate::sim::design::{ClockedDesign, Element};
use crate::sim::edge::{Cell, Edge, Hazard, Offsets};
use crate::sim::engine::visits::Visits;
use crate::sim::native::{Assembly, Entry, Executable, Width};
use std::collections::BTreeMap;
use std::ops::Range;

/// Past these, compiling costs more time and memory than it saves.
const MOST_GATES: usize = 1 << 23;
const MOST_SLICES: usize = 1 << 24;

/// The slice that holds the lanes in which the edge happens.
pub(super) const FIRING: usize = ARGUMENT + 1;
/// The slices that gain the lanes in which something changes that other domains read, and anything.
pub(super) const MOVED: usize = FIRING + 1;
pub(super) const STIRRED: usize = MOVED + 1;
/// The first of the pairs `Cell::Tied` and `Cell::Recent`, one for each source.
pub(super) const HAZARDS: usize = STIRRED + 1;

/// One domain.
pub(super) struct Unit {
    pub entry: Entry,
    /// A slice for each of its parts.
    pub awake: Range<usize>,
    pub watches: Vec<Watch>,
}

pub(in crate::sim::engine) struct Program {
    pub(super) units: Vec<Unit>,
    /// The order of the domains in a sweep. Along the flow, one sweep can go right round a loop.
    pub(super) visits: Vec<usize>,
    pub(super) executable: Executable,
    pub(super) offsets: Offsets,
    pub(super) calls: Vec<Call>,
}

/// For each element whose changes are logged, the `awake` slices of the parts that read it.
type Readers = BTreeMap<Element, Vec<usize>>;

impl Program {
    /// `None` if the design is too large, or the system does not let a program make code.
    pub fn compile(
        design: &ClockedDesign,
        tearing: bool,
        inputs_change: bool,
        width: Width,
    ) -> Option<Self> {
        let cut = Vec::from_iter((0..design.domains.len()).map(|domain| parts(design, domain)));
        let mut context = Context {
            design,
            offsets: Offsets::default(),
            calls: Vec::new(),
            budget: MOST_GATES,
            gates: Gates::new(width),
        };
        context.offsets.reserve(HAZARDS, 1);
        for source in 0..=design.domains.len() {
            context.place(Cell::Tied(source));
            context.place(Cell::Recent(source));
        }
        let mut readers = Readers::new();
        for part in cut.iter().flatten() {
            let awake = context.offsets.reserve(1, 1);
            for &element in part.reads.iter().filter(|&&element| match element {
                Element::Input(_) => tearing && inputs_change,
                _ => design.trigger(element).is_some(),
            }) {
                readers.entry(element).or_default().push(awake);
            }
        }
        let mut first_awake = HAZARDS + 2 * (design.domains.len() + 1);
        place_state(&mut context, &cut, &readers);
        if context.offsets.end > MOST_SLICES {
            return None;
        }
        let (mut assembly, mut units) = (Assembly::new(), Vec::new());
        for (index, (parts, watches)) in cut.iter().zip(watches(design)).enumerate() {
            let reader = design.domains[index].trigger;
            let hazard = |element| Hazard {
                late: tearing && readers.contains_key(&element) && design.can_tear(element, reader),
                tied: design.trigger(element).is_some_and(|edge| edge != reader),
            };
            let mut logic = Logic::new(index, Edge::new(design, index, &hazard));
            let awake = first_awake..first_awake + parts.len();
            for (part, awake) in parts.iter().zip(awake.clone()) {
                add_part(&mut context, &mut logic, part, awake, &readers)?;
            }
            let gates = std::mem::replace(&mut context.gates, Gates::new(width));
            first_awake = awake.end;
            units.push(Unit {
                entry: assembly.add_vector(gates.builder.finish(), width),
                awake,
                watches,
            });
        }
        Some(Self {
            executable: assembly.finish()?,
            units,
            visits: Visits::new(design).domains,
            offsets: context.offsets,
            calls: context.calls,
        })
    }
}

/// Roughly the memory that one lane needs. A register has its flips and some spilled gates beside it.
pub(in crate::sim::engine) fn bytes_per_lane(design: &ClockedDesign) -> usize {
    let logic = design.logic();
    let bits: usize = logic.registers.iter().map(|it| logic.width(it.value)).sum();
    let memories: usize = logic.memories.iter().map(memory::bytes_per_lane).sum();
    memories + bits / 2 + 32 * design.domains.len()
}

/// Places the registers by part, then the inputs, and the logs of changes.
fn place_state(context: &mut Context, cut: &[Vec<Part>], readers: &Readers) {
    let design = context.design;
    for (domain, parts) in design.domains.iter().zip(cut) {
        for &at in parts.iter().flat_map(|part| &part.samples) {
            if let register @ Element::Register(_) = domain.samples[at].destination.element() {
                context.place(Cell::Value(register));
            }
        }
    }
    for input in 0..design.logic().inputs.len() {
        context.place(Cell::Value(Element::Input(input)));
    }
    for &element in readers.keys() {
        match element {
            Element::Memory(memory) => {
                for port in 0..design.logic().memories[memory].writes.len() {
                    context.place(Cell::Written(memory, port));
                    context.place(Cell::Flips(element, port));
                }
            }
            _ => drop(context.place(Cell::Flips(element, 0))),
        }
    }
}

/// Adds a part's edge in the firing lanes that the slice `awake` has.
fn add_part(
    context: &mut Context,
    logic: &mut Logic,
    part: &Part,
    awake: usize,
    readers: &Readers,
) -> Option<()> {
    let (stores, gates) = (logic.stores(context, part), &mut context.gates);
    let [was_awake, firing] = [awake, FIRING].map(|offset| gates.reload(offset));
    let lanes = gates.and(was_awake, firing);
    gates.if_any(lanes);
    let Outcome {
        changed,
        wakeful,
        exported,
    } = commit::edge(context, &logic.edge.graph, &stores, lanes)?;
    let gates = &mut context.gates;
    let waiting = gates.xor(was_awake, lanes);
    let is_awake = gates.any(&[changed, wakeful, waiting]);
    gates.store(awake, &[is_awake]);
    gates.set_lanes(STIRRED, changed);
    let (mut woken, mut moved) = (BTreeMap::new(), Bit::ZERO);
    for (element, changed) in exported {
        moved = gates.or(moved, changed);
        for &reader in &readers[&element] {
            let lanes = woken.entry(reader).or_insert(Bit::ZERO);
            *lanes = gates.or(*lanes, changed);
        }
    }
    for (offset, lanes) in woken.into_iter().chain([(MOVED, moved)]) {
        gates.set_lanes(offset, lanes);
    }
    gates.end();
    Some(())
}
