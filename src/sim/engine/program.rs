//! A compiled design: where its state lies, and the code for each domain.

use super::lanes::SmallTable;
use crate::netlist::Trigger;
use std::ops::Range;

/// The index of a plane.
pub(super) type Slot = u32;

/// Slots 0 to 255 hold their own number in every lane.
pub(super) const CONSTANTS: Slot = 256;

/// An operation on planes. Its inputs are `a`, `b`, `c`; multi-byte values are low byte first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    And,
    Or,
    Xor,
    Add,
    Sub,
    /// `a`, a mask, picks `b` or `c`.
    Select,
    /// The mask of lanes in which `a` has all the bits of `b`.
    Has,
    /// `a | (b << places) & keep`.
    MergeLeft {
        places: u8,
        keep: u8,
    },
    /// `a | (b >> places) & keep`.
    MergeRight {
        places: u8,
        keep: u8,
    },
    /// The low byte of `(b, a) >> places`.
    Funnel {
        places: u8,
    },
    Lookup {
        table: u32,
    },
    /// Everything from here on takes lists. This one has two outputs and no input.
    Noise {
        salt: u32,
    },
    /// The inputs are the two operands' bytes in turn.
    WideAdd,
    WideSub,
    /// `WideAdd`, after two more inputs: what to AND each operand's bytes with.
    GatedAdd,
    /// Like `WideAdd`, giving one mask.
    AtLeast,
    Equal,
    /// The inputs are `left` bytes of one factor, then the other's.
    Mul {
        left: u32,
    },
    /// The inputs are an address; the table's entries are as many bytes as there are outputs.
    Gather {
        table: u32,
    },
    Read {
        memory: u32,
    },
    /// The inputs are a gate, then for each output its ideal value, doubtful bits and noise.
    Tear {
        crossing: u32,
    },
    Probe {
        probe: u32,
    },
    /// Keeps the domain awake while its input is set in any lane.
    Wakeful,
    /// The inputs are the address, the data and the enables. A log gets the address and the flips.
    Write {
        memory: u32,
        log: Option<std::num::NonZeroU32>,
    },
}

impl Kind {
    pub fn takes_lists(self) -> bool {
        use Kind::*;
        let simple = matches!(
            self,
            And | Or | Xor | Add | Sub | Select | Has | Lookup { .. }
        );
        !simple && !matches!(self, MergeLeft { .. } | MergeRight { .. } | Funnel { .. })
    }

    /// Whether it matters even if nothing reads its outputs.
    pub fn has_effect(self) -> bool {
        matches!(
            self,
            Self::Tear { .. } | Self::Probe { .. } | Self::Wakeful | Self::Write { .. }
        )
    }
}

/// The output and three inputs; or, in `lists`, where the inputs start, where the outputs start and
/// where they end.
pub(super) type Operands = [Slot; 4];

/// One edge of a domain.
#[derive(Debug, Clone, Default)]
pub(super) struct Code {
    /// Each operation, and how many times in a row it is done.
    pub runs: Vec<(Kind, u32)>,
    pub operands: Vec<Operands>,
    pub lists: Vec<Slot>,
    /// Register planes whose flipped bits a reader may have to undo, and where to record those.
    pub logs: Vec<(Commit, Slot)>,
    /// In an order that reads each plane before it is overwritten.
    pub commits: Vec<Commit>,
    /// Committed last: a plane, the one that it copies, and that one's next value, which is no
    /// register of this domain. Synchronizers are most of the state, and this reads them once.
    pub shifts: Vec<[Slot; 3]>,
    /// So many of the first `shifts` read inputs that never change.
    pub held_shifts: usize,
    pub uses_noise: bool,
    /// Above every slot that it names.
    pub slots_end: Slot,
}

/// A register plane and its next value.
#[derive(Debug, Clone, Copy)]
pub(super) struct Commit {
    pub state: Slot,
    pub next: Slot,
}

/// A source whose last change a reader may have to undo.
#[derive(Debug, Clone, Copy)]
pub(super) struct Watch {
    /// A domain, or the number of domains for the inputs.
    pub source: usize,
    /// Receives the mask of lanes in which the change may be late.
    pub recent: Option<Slot>,
    /// Receives the mask of lanes in which the source has already had an edge at this very time.
    pub tied: Option<Slot>,
}

#[derive(Debug, Clone)]
pub(super) struct Unit {
    pub trigger: Trigger,
    /// The code for when no watched change matters in any lane, and for when one does.
    pub calm: Code,
    pub careful: Code,
    pub watches: Vec<Watch>,
    /// The domains that it reads or is read by. At equal times the higher-numbered goes first.
    pub neighbours: Vec<usize>,
    pub readers: Vec<usize>,
    /// Whether some reader watches it for late changes, and for ties.
    pub watched_late: bool,
    pub watched_tied: bool,
}

/// Where a register or an input lies. One of a single bit is stored as a mask.
#[derive(Debug, Clone, Copy)]
pub(super) struct Place {
    pub slot: Slot,
    pub width: usize,
    /// The bits that its last edge flipped.
    pub flips: Option<Slot>,
}

/// How random bits become a register plane's power-up value.
#[derive(Debug, Clone, Copy)]
pub(super) struct PowerUp {
    pub keep: u8,
    pub set: u8,
    pub as_mask: bool,
}

#[derive(Debug, Clone)]
pub(super) struct MemoryPlace {
    /// Word `w` has its planes from `first_plane + w * word_bytes` on, among the memories' planes.
    pub first_plane: usize,
    pub words: usize,
    pub word_bytes: usize,
    pub address_bytes: usize,
    /// For each write port, the address and the flipped bits of its last edge; empty if unwatched.
    pub logs: Vec<Slot>,
}

#[derive(Debug, Clone, Default)]
pub(in crate::sim) struct Program {
    pub(super) units: Vec<Unit>,
    /// In the order in which they are visited.
    pub(super) loops: Vec<Range<usize>>,
    /// Laid end to end from slot `CONSTANTS`, as in the power-up noise.
    pub(super) registers: Vec<Place>,
    pub(super) power_up: Vec<PowerUp>,
    pub(super) power_up_salts: Vec<u32>,
    pub(super) inputs: Vec<Place>,
    pub(super) memories: Vec<MemoryPlace>,
    pub(super) small_tables: Vec<SmallTable>,
    pub(super) large_tables: Vec<Vec<u8>>,
    pub(super) planes: usize,
    pub(super) memory_planes: usize,
    pub(super) probes: usize,
    pub(super) clocks: usize,
}

impl Program {
    /// Roughly the memory that one lane needs.
    pub(super) fn bytes_per_lane(&self) -> usize {
        // A memory may be held twice, in its planes and in its trial's set-up.
        self.planes + 2 * self.memory_planes + 40 * self.clocks.max(self.units.len())
    }
}
