//! The places through which an edge's code talks to its engine, and where they lie.

use crate::sim::design::{ClockedDesign, Destination, Element};
use rustc_hash::FxHashMap;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::sim) enum Cell {
    /// A register or an input.
    Value(Element),
    /// The bits that the last change flipped. A memory has them for each write port.
    Flips(Element, usize),
    /// The address that a memory's write port last wrote.
    Written(usize, usize),
    /// Whether it may write at this edge.
    Writes(usize, usize),
    /// Whether a source's last change may be late.
    Recent(usize),
    /// Whether a source's last change is no earlier than this edge, and so must be undone.
    Tied(usize),
    /// What the edge samples if nothing is torn.
    Sample(Destination),
    /// Whether a crossing is torn, and the bits that this inverts.
    Torn(usize),
    Inverted(usize),
    Probe(usize),
    /// Whether the next edge matters even if nothing changes.
    Wakeful,
    /// One bit for an engine's own use.
    Private(usize),
}

impl Cell {
    /// For a memory, the width of one word.
    pub fn width(self, design: &ClockedDesign) -> usize {
        let logic = design.logic();
        match self {
            Self::Value(element) | Self::Flips(element, _) => match element {
                Element::Input(at) => logic.width(logic.inputs[at].net),
                Element::Register(at) => logic.width(logic.registers[at].value),
                Element::Memory(at) => logic.memories[at].width,
            },
            Self::Written(memory, _)
            | Self::Sample(Destination::Write {
                memory, field: 0, ..
            }) => logic.memories[memory].address_width,
            Self::Sample(Destination::Write { memory, .. }) => logic.memories[memory].width,
            Self::Sample(Destination::Register(at)) => logic.width(logic.registers[at].value),
            Self::Inverted(crossing) => Self::Sample(design.crossings[crossing]).width(design),
            _ => 1,
        }
    }
}

/// Gives each cell an offset when it is first named, in a unit of the engine's choice.
#[derive(Default)]
pub(in crate::sim) struct Offsets {
    cells: FxHashMap<Cell, usize>,
    pub end: usize,
}

impl Offsets {
    /// Room that belongs to no cell.
    pub fn reserve(&mut self, size: usize, alignment: usize) -> usize {
        self.end = self.end.next_multiple_of(alignment) + size;
        self.end - size
    }

    pub fn place(&mut self, cell: Cell, size: usize, alignment: usize) -> usize {
        self.find(cell).unwrap_or_else(|| {
            let offset = self.reserve(size, alignment);
            self.put(cell, offset);
            offset
        })
    }

    pub fn put(&mut self, cell: Cell, offset: usize) {
        self.cells.insert(cell, offset);
    }

    pub fn find(&self, cell: Cell) -> Option<usize> {
        self.cells.get(&cell).copied()
    }
}
