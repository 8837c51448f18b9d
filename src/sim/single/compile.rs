//! Compiles each domain for one trial, and lists what its edge leaves the engine to do.

use super::layout::Layout;
use super::limbs::lower;
use super::nets::Readers;
use crate::sim::design::{ClockedDesign, Destination, Element};
use crate::sim::edge::{Cell, Edge, Form, Graph, Hazard, Id, Node, Store, Trees};
#[cfg(target_arch = "x86_64")]
use crate::sim::native::{Assembly, Entry, Executable};
use crate::sim::native::{Function, interpret};
use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// Past these, compiling costs more time and memory than it saves.
const MOST_INSTRUCTIONS: usize = 1 << 23;
const MOST_BYTES: usize = 1 << 30;

/// Is set when some probe is.
const RAISED: Cell = Cell::Private(0);

type Bytes = Range<usize>;

/// A write port's address, data and enables, and where readers find its last address and flips.
pub(super) struct WritePort {
    pub first_word: usize,
    pub fields: [Bytes; 3],
    /// A flag that is clear if it does not write.
    pub enabled: usize,
    pub log: Option<(Bytes, Bytes)>,
}

pub(super) struct Crossing {
    pub index: usize,
    pub torn: usize,
    pub inverted: Bytes,
    pub sample: Bytes,
}

#[derive(Default)]
pub(super) struct Unit {
    /// The numbers of the function that samples, and of the one that tears.
    pub sample: usize,
    pub tear: usize,
    /// Its registers. Their next values follow them.
    pub registers: Bytes,
    /// The registers that other domains read, and where those find the last flips.
    pub exports: Vec<(Bytes, Option<usize>)>,
    pub writes: Vec<WritePort>,
    /// Its probes, whose flags lie side by side in whole words.
    pub probes: Vec<usize>,
    pub first_probe: usize,
    pub crossings: Vec<Crossing>,
    /// The sources whose changes can be late for it, and where to say that one is.
    pub late_sources: Vec<(usize, usize)>,
    pub readers: Vec<usize>,
}

enum Code {
    Interpreted(Vec<Function>),
    #[cfg(target_arch = "x86_64")]
    Native(Executable, Vec<Entry>),
}

pub(super) struct Program {
    pub design: Arc<ClockedDesign>,
    pub layout: Layout,
    pub units: Vec<Unit>,
    pub wakeful: usize,
    pub raised: usize,
    pub readers: OnceLock<Readers>,
    code: Code,
}

impl Program {
    /// `None` if the design is too large.
    pub fn compile(
        design: Arc<ClockedDesign>,
        tearing: bool,
        inputs_tear: bool,
        native: bool,
    ) -> Option<Self> {
        let mut layout = Layout::new(&design);
        let (mut units, mut functions, mut budget) = (Vec::new(), Vec::new(), MOST_INSTRUCTIONS);
        for domain in &design.domains {
            let registers = layout.place_registers(&design, domain);
            let first_probe = layout
                .offsets
                .reserve(domain.probes.len().next_multiple_of(8), 8);
            for (offset, &probe) in (first_probe..).zip(&domain.probes) {
                layout.offsets.put(Cell::Probe(probe), offset);
            }
            units.push(Unit {
                registers,
                probes: domain.probes.clone(),
                first_probe,
                ..Unit::default()
            });
        }
        // A register that is not simulated still powers up, and can be upset.
        for register in 0..design.logic().registers.len() {
            layout.place(&design, Cell::Value(Element::Register(register)));
            layout.place(&design, Cell::Sample(Destination::Register(register)));
        }
        for (index, unit) in units.iter_mut().enumerate() {
            let is_late = |element| {
                let changes = inputs_tear || !matches!(element, Element::Input(_));
                tearing && changes && design.can_tear(element, design.domains[index].trigger)
            };
            let mut edge = Edge::new(&design, index, &|element| Hazard {
                late: is_late(element),
                tied: false,
            });
            (unit.sample, unit.tear) = (functions.len(), functions.len() + 1);
            for stores in [
                sampling(&design, index, &mut edge),
                edge.tearing(Form::Nested),
            ] {
                functions.push(lower(
                    &design,
                    &edge.graph,
                    &stores,
                    &mut layout,
                    &mut budget,
                )?);
            }
            let mut place = |cell| layout.place(&design, cell);
            unit.crossings
                .extend(edge.tears.iter().map(|tear| Crossing {
                    index: tear.crossing,
                    torn: place(Cell::Torn(tear.crossing)).start,
                    inverted: place(Cell::Inverted(tear.crossing)),
                    sample: place(Cell::Sample(design.crossings[tear.crossing])),
                }));
            let recent = |&source: &usize| (source, place(Cell::Recent(source)).start);
            unit.late_sources
                .extend(edge.late_sources.iter().map(recent));
        }
        connect(&design, &mut units, &mut layout);
        let [wakeful, raised] =
            [Cell::Wakeful, RAISED].map(|cell| layout.place(&design, cell).start);
        (layout.offsets.end <= MOST_BYTES).then(|| Self {
            design,
            layout,
            units,
            wakeful,
            raised,
            readers: OnceLock::new(),
            code: native
                .then(|| assemble(&functions))
                .flatten()
                .unwrap_or(Code::Interpreted(functions)),
        })
    }

    pub fn is_native(&self) -> bool {
        !matches!(self.code, Code::Interpreted(_))
    }

    /// The bytes that must come before the arena.
    pub fn spill_bytes(&self) -> usize {
        match &self.code {
            Code::Interpreted(_) => 0,
            #[cfg(target_arch = "x86_64")]
            Code::Native(executable, _) => executable.spill_bytes(),
        }
    }

    /// `memory` is the spill bytes and then the arena.
    #[inline]
    pub fn run(&self, function: usize, memory: &mut [u8], scratch: &mut Vec<u64>) {
        match &self.code {
            Code::Interpreted(functions) => interpret(&functions[function], memory, scratch),
            #[cfg(target_arch = "x86_64")]
            Code::Native(executable, entries) => executable.run(entries[function], memory),
        }
    }
}

#[cfg(target_arch = "x86_64")]
fn assemble(functions: &[Function]) -> Option<Code> {
    let mut assembly = Assembly::new();
    let entries = functions
        .iter()
        .map(|function| assembly.add_scalar(function))
        .collect();
    Some(Code::Native(assembly.finish()?, entries))
}

#[cfg(not(target_arch = "x86_64"))]
fn assemble(_: &[Function]) -> Option<Code> {
    None
}

/// The stores of an edge that tears nothing. Between edges every next value equals its register, and
/// every flag and enable is clear, so only what differs from that is stored.
fn sampling(design: &ClockedDesign, domain: usize, edge: &mut Edge) -> Vec<Store> {
    let (domain, trees) = (&design.domains[domain], edge.trees(Form::Nested));
    let (graph, mut stores) = (&mut edge.graph, Vec::new());
    let one = graph.constant(1u8, 1);
    for (at, (sample, &value)) in domain.samples.iter().zip(&edge.samples).enumerate() {
        let cell = Cell::Sample(sample.destination);
        match sample.destination {
            Destination::Register(register) => load(graph, &trees, register, value, &mut stores),
            Destination::Write {
                memory,
                port,
                field,
            } => {
                let enabled = graph.any(trees.rebuilt(edge.samples[at - field + 2]));
                let tears = domain.samples[at - field..][..3]
                    .iter()
                    .any(|field| field.crossing.is_some());
                let path = Vec::from_iter((!tears).then_some((enabled, true)));
                stores.push(Store::new(cell, trees.rebuilt(value), &path));
                stores.extend(
                    (field == 0).then(|| Store::new(Cell::Writes(memory, port), one, &path)),
                );
            }
        }
    }
    for (&probe, &set) in domain.probes.iter().zip(&edge.probes) {
        let path = [(trees.rebuilt(set), true)];
        stores.extend([Cell::Probe(probe), RAISED].map(|cell| Store::new(cell, one, &path)));
    }
    stores.push(Store::new(Cell::Wakeful, trees.rebuilt(edge.wakeful), &[]));
    stores
}

/// Turns a register's multiplexers back into the `if`s that they came from: a default, which is
/// nothing if the register can hold, and then a store on each path that overrides it.
fn load(graph: &mut Graph, trees: &Trees, register: usize, next: Id, stores: &mut Vec<Store>) {
    let cell = Cell::Sample(Destination::Register(register));
    let held = graph.stored(Cell::Value(Element::Register(register)), graph.width(next));
    let mut arms = trees.arms(graph, next);
    let is_free = |value| matches!(graph.node(value), Node::Constant(_) | Node::Stored(..));
    let worth = |at: &usize| {
        (
            arms[*at].value == held,
            arms[*at].paths.len(),
            is_free(arms[*at].value),
        )
    };
    let default = (0..arms.len())
        .max_by_key(worth)
        .expect("a tree has an arm");
    if arms[default].value != held && arms.iter().map(|arm| arm.paths.len()).sum::<usize>() <= 2 {
        return stores.push(Store::new(cell, trees.rebuilt(next), &[]));
    }
    if worth(&default) > (false, 1, false) {
        let value = arms.remove(default).value;
        stores.extend((value != held).then(|| Store::new(cell, value, &[])));
    }
    for arm in arms {
        stores.extend(
            arm.paths
                .iter()
                .map(|path| Store::new(cell, arm.value, path)),
        );
    }
}

/// Fills in what is known only once every reader has been compiled.
fn connect(design: &ClockedDesign, units: &mut [Unit], layout: &mut Layout) {
    let exported = design.exported_registers();
    for (index, domain) in design.domains.iter().enumerate() {
        domain
            .sources
            .iter()
            .for_each(|&source| units[source].readers.push(index));
        let unit = &mut units[index];
        for register in domain.registers().filter(|&register| exported[register]) {
            let element = Element::Register(register);
            unit.exports.push((
                layout.word(design, element, 0),
                layout.offsets.find(Cell::Flips(element, 0)),
            ));
        }
        for (memory, port) in domain.write_ports() {
            let flips = layout.find(design, Cell::Flips(Element::Memory(memory), port));
            let field = |field| {
                Cell::Sample(Destination::Write {
                    memory,
                    port,
                    field,
                })
            };
            unit.writes.push(WritePort {
                first_word: layout.word(design, Element::Memory(memory), 0).start,
                fields: [0, 1, 2].map(|at| layout.place(design, field(at))),
                enabled: layout.place(design, Cell::Writes(memory, port)).start,
                log: flips.map(|flips| (layout.place(design, Cell::Written(memory, port)), flips)),
            });
        }
    }
}
