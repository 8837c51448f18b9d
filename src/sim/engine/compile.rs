//! Lays out a design's state in planes, and compiles each of its domains.

use super::allocate::allocate;
use super::bytes::used_bits;
use super::lanes::SmallTable;
use super::lower::Lowering;
use super::program::*;
use super::ssa::{Known, Ssa, Value};
use crate::bits::bytes_of;
use crate::netlist::{Initial, Op, Table};
use crate::sim::design::{Design, Element};
use crate::sim::noise::Stream;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::DfsPostOrder;
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;
use std::sync::Arc;

/// Past these, compiling costs more time and memory than it saves: bits of logic in one domain and
/// in all of them, and bytes of state in one lane.
const DOMAIN_BITS: usize = 1 << 25;
const DESIGN_BITS: usize = 1 << 27;
const LANE_BYTES: usize = 1 << 24;

/// The domain that changes an element, counting the inputs as one more.
pub(super) fn source_of(design: &Design, element: Element) -> Option<usize> {
    match element {
        Element::Input(_) => Some(design.domains.len()),
        _ => design.domain(design.trigger(element)?),
    }
}

/// Tiles of loops that read each other and fit in the cache together, each in the order of memory.
fn visiting_order(design: &Design) -> Vec<Range<usize>> {
    const TILE: usize = 256;
    let mut reads = DiGraph::<(), ()>::new();
    design.loops.iter().for_each(|_| _ = reads.add_node(()));
    for (reader, members) in design.loops.iter().enumerate() {
        for &source in design.domains[members.clone()]
            .iter()
            .flat_map(|domain| &domain.sources)
        {
            let source = design
                .loops
                .partition_point(|members| members.end <= source);
            reads.add_edge(NodeIndex::new(reader), NodeIndex::new(source), ());
        }
    }
    let (mut walk, mut order) = (DfsPostOrder::empty(&reads), Vec::new());
    for last in reads.node_indices().rev() {
        walk.move_to(last);
        while let Some(next) = walk.next(&reads) {
            order.push(design.loops[next.index()].clone());
        }
    }
    for tile in order.chunks_mut(TILE) {
        tile.sort_unstable_by_key(|members| members.start);
    }
    order
}

impl Program {
    /// `None` if the design is better left to the plain evaluator, which works in whole words.
    pub(in crate::sim) fn compile(
        design: &Design,
        tearing: bool,
        inputs_change: bool,
    ) -> Option<Self> {
        // The kernels shift pairs of lanes as little-endian words.
        if cfg!(target_endian = "big") {
            return None;
        }
        let logic = design.logic();
        let bits = design.domains.iter().map(|domain| {
            domain
                .cone
                .iter()
                .map(|&net| match logic.op(net) {
                    Op::Input(_) | Op::Constant(_) => logic.width(net) / 64,
                    _ => logic.width(net),
                })
                .sum::<usize>()
        });
        if bits.clone().any(|bits| bits > DOMAIN_BITS) || bits.sum::<usize>() > DESIGN_BITS {
            return None;
        }
        let mut watched = FxHashSet::default();
        let (mut watches, first_free) = find_watches(design, tearing, inputs_change, &mut watched);
        let mut program = Self {
            loops: visiting_order(design),
            ..Self::default()
        };
        (program.probes, program.clocks) = (logic.probes.len(), logic.clock_count());
        program.place_state(design, &watched);
        if program.bytes_per_lane() > LANE_BYTES {
            return None;
        }
        for watch in watches.iter_mut().flatten() {
            let slots = watch.recent.iter_mut().chain(&mut watch.tied);
            slots.for_each(|slot| *slot += program.planes as Slot);
        }
        program.planes += first_free as usize;
        program.compile_units(design, watches, inputs_change);
        Some(program)
    }

    fn place_state(&mut self, design: &Design, watched: &FxHashSet<Element>) {
        let logic = design.logic();
        self.planes = CONSTANTS as usize;
        for register in &logic.registers {
            let width = logic.width(register.value);
            let slot = self.reserve(width.div_ceil(8));
            self.registers.push(Place {
                slot,
                width,
                flips: None,
            });
            self.power_up
                .extend(power_up(width, register.initial.as_deref(), width == 1));
        }
        self.power_up_salts = (0..self.power_up.len().div_ceil(2))
            .map(|pair| Stream::Registers.salt(pair))
            .collect();
        for index in
            (0..logic.registers.len()).filter(|&index| watched.contains(&Element::Register(index)))
        {
            self.registers[index].flips =
                Some(self.reserve(self.registers[index].width.div_ceil(8)));
        }
        for (index, port) in logic.inputs.iter().enumerate() {
            let width = logic.width(port.net);
            let slot = self.reserve(width.div_ceil(8));
            let flips = watched
                .contains(&Element::Input(index))
                .then(|| self.reserve(width.div_ceil(8)));
            self.inputs.push(Place { slot, width, flips });
        }
        for (index, memory) in logic.memories.iter().enumerate() {
            let (word_bytes, address_bytes) =
                (memory.width.div_ceil(8), memory.address_width.div_ceil(8));
            let ports = memory
                .writes
                .iter()
                .filter(|_| watched.contains(&Element::Memory(index)));
            let logs = ports
                .map(|_| self.reserve(address_bytes + word_bytes))
                .collect();
            let (first_plane, words) = (self.memory_planes, 1 << memory.address_width);
            self.memory_planes += words * word_bytes;
            self.memories.push(MemoryPlace {
                first_plane,
                words,
                word_bytes,
                address_bytes,
                logs,
            });
        }
    }

    fn reserve(&mut self, planes: usize) -> Slot {
        self.planes += planes;
        (self.planes - planes) as Slot
    }

    fn compile_units(&mut self, design: &Design, watches: Vec<Vec<Watch>>, inputs_change: bool) {
        let held = match (self.inputs.first(), self.inputs.last()) {
            (Some(first), Some(last)) if !inputs_change => {
                first.slot..last.slot + last.width.div_ceil(8) as Slot
            }
            _ => 0..0,
        };
        let (mut tables, scratch) = (Tables::default(), self.planes as Slot);
        for (index, watches) in watches.into_iter().enumerate() {
            let mut compile = |watches: &[Watch]| {
                let (ssa, loads) = Lowering::run(design, self, &mut tables, index, watches);
                let (code, end) = allocate(ssa, loads, scratch, &held);
                self.planes = self.planes.max(end as usize);
                code
            };
            let calm = compile(&[]);
            let careful = if watches.is_empty() {
                Code::default()
            } else {
                compile(&watches)
            };
            self.units.push(Unit {
                trigger: design.domains[index].trigger,
                calm,
                careful,
                watches,
                neighbours: design.domains[index].sources.clone(),
                readers: Vec::new(),
                watched_late: false,
                watched_tied: false,
            });
        }
        for (reader, domain) in design.domains.iter().enumerate() {
            for &source in &domain.sources {
                let unit = &mut self.units[source];
                unit.readers.push(reader);
                if design.domains[source]
                    .sources
                    .binary_search(&reader)
                    .is_err()
                {
                    unit.neighbours.push(reader);
                }
            }
            for watch in self.units[reader].watches.clone() {
                if let Some(source) = self.units.get_mut(watch.source) {
                    source.watched_late |= watch.recent.is_some();
                    source.watched_tied |= watch.tied.is_some();
                }
            }
        }
        (self.small_tables, self.large_tables) = (tables.small, tables.large);
    }
}

/// Each domain's watches, with slots counted from 0, and the number of slots that any needs.
fn find_watches(
    design: &Design,
    tearing: bool,
    inputs_change: bool,
    watched: &mut FxHashSet<Element>,
) -> (Vec<Vec<Watch>>, Slot) {
    let (inputs, mut most_slots) = (design.domains.len(), 0);
    let watches = design.domains.iter().enumerate().map(|(reader, domain)| {
        let mut needs: std::collections::BTreeMap<usize, (bool, bool)> = Default::default();
        for element in domain.cone.iter().filter_map(|&net| design.element(net)) {
            let Some(source) = source_of(design, element) else {
                continue;
            };
            let late = tearing
                && design.can_tear(element, domain.trigger)
                && (source != inputs || inputs_change);
            let tied = source != inputs && source > reader;
            if late || tied {
                watched.insert(element);
                let need = needs.entry(source).or_default();
                *need = (need.0 | late, tied);
            }
        }
        most_slots = most_slots.max(2 * needs.len() as Slot);
        let watch = |(at, (source, (late, tied))): (Slot, (usize, (bool, bool)))| Watch {
            source,
            recent: late.then_some(2 * at),
            tied: tied.then_some(2 * at + 1),
        };
        (0..).zip(needs).map(watch).collect()
    });
    (watches.collect(), most_slots)
}

pub(super) fn power_up(
    width: usize,
    initial: Option<&Initial>,
    as_mask: bool,
) -> impl Iterator<Item = PowerUp> {
    const UNKNOWN: &num_bigint::BigUint = &num_bigint::BigUint::ZERO;
    let (value, known) = initial.map_or((UNKNOWN, UNKNOWN), |initial| {
        (&initial.value, &initial.known)
    });
    (0..width.div_ceil(8))
        .zip(bytes_of(value).zip(bytes_of(known)))
        .map(move |(index, (value, known))| {
            let used = used_bits(width, index);
            PowerUp {
                keep: used & !known,
                set: used & known & value,
                as_mask,
            }
        })
}

/// The ROMs, each stored once however many nodes read it.
#[derive(Default)]
pub(super) struct Tables {
    small: Vec<SmallTable>,
    large: Vec<Vec<u8>>,
    small_numbers: FxHashMap<Vec<u8>, u32>,
    large_numbers: FxHashMap<*const Table, u32>,
}

impl Tables {
    pub fn look_up(&mut self, ssa: &mut Ssa, table: &Arc<Table>, address: &[Value]) -> Vec<Value> {
        let bytes = table.width.div_ceil(8);
        let &[address] = address else {
            let number = *self
                .large_numbers
                .entry(Arc::as_ptr(table))
                .or_insert_with(|| {
                    self.large.push(
                        table
                            .entries
                            .iter()
                            .flat_map(|entry| bytes_of(entry).take(bytes))
                            .collect(),
                    );
                    self.large.len() as u32 - 1
                });
            let known: Vec<Known> = (0..bytes)
                .map(|index| Known::Bits(used_bits(table.width, index)))
                .collect();
            return ssa.list(Kind::Gather { table: number }, address.to_vec(), &known);
        };
        let reachable = table
            .entries
            .iter()
            .take(usize::from(ssa.bits(address)) + 1);
        let mut entries: Vec<_> = reachable.map(bytes_of).collect();
        let (low_bits, top_bit) = (
            ssa.and(address, Value::constant(127)),
            ssa.bit_mask(address, 7),
        );
        let plane = |_| {
            let column: Vec<u8> = entries.iter_mut().filter_map(Iterator::next).collect();
            let halves: Vec<Value> = column
                .chunks(128)
                .map(|half| self.small(ssa, half, low_bits))
                .collect();
            ssa.select(top_bit, halves[halves.len() - 1], halves[0])
        };
        (0..bytes).map(plane).collect()
    }

    fn small(&mut self, ssa: &mut Ssa, entries: &[u8], address: Value) -> Value {
        let table = *self
            .small_numbers
            .entry(entries.to_vec())
            .or_insert_with(|| {
                self.small.push(SmallTable::new(entries));
                self.small.len() as u32 - 1
            });
        ssa.single(
            Kind::Lookup { table },
            &[address],
            Known::Bits(entries.iter().fold(0, |bits, entry| bits | entry)),
        )
    }
}
