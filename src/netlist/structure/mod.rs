//! The structural level: a user's design with its clock tree, register controls and origins.
//!
//! Logic is a flat [`Module`] with no state, whose inputs are the [`Source`]s: ports, clocks and the
//! outputs of flops. Tables say what drives those. Any design has a structure, even one that cannot
//! be simulated; [`lower`](super::lower) turns it into the module that the engines run.

mod arrays;
mod builder;
mod clock_tree;
mod constants;
mod reading;
#[cfg(test)]
mod tests;
mod text;
mod verify;

pub(crate) use arrays::{memory_reads, split_arrays_of_stages};
pub(crate) use builder::StructureBuilder;
pub(crate) use clock_tree::ClockTree;
pub(crate) use reading::{Account, Fate, Reading, is_promise};

use super::module::{ClockId, Initial, Module, Trigger};
use super::op::{Net, Op};
use crate::base::error::{Error, Place};
use std::collections::BTreeMap;

#[derive(Debug, Clone, Default)]
pub(crate) struct Structure {
    /// It has the design's name, its clock ports and its nets, and nothing else. `Op::Input(k)` is
    /// `sources[k]`, and an `Op::Read` reads one of `memories`.
    pub logic: Module,
    pub sources: Vec<Source>,
    /// The roots, one for each bit of the clock ports, and then the derived clocks.
    pub clocks: Vec<Clock>,
    /// All but the clocks. The lowered module has the same inputs, in the same order.
    pub inputs: Vec<Input>,
    /// All but those that only pass a root clock on.
    pub outputs: Vec<Wire>,
    /// Flip-flops and latches.
    pub flops: Vec<Flop>,
    pub memories: Vec<Memory>,
    pub black_boxes: Vec<BlackBox>,
    pub statements: Vec<Statement>,
    /// Copies that keep their value from before an edge of a root until all that it causes has settled.
    pub sampled: Vec<Net>,
    /// Every name that the user declared, but for the top's ports.
    pub wires: Vec<Wire>,
    /// What the user's constraints say of root clocks.
    pub clock_timings: Vec<ClockTiming>,
    pub held_bits: Vec<HeldBits>,
    /// Why each `Source::Obstacle` cannot be simulated.
    pub obstacles: Vec<Error>,
    /// What the user should know about how the design was read.
    pub notes: Vec<String>,
    pub reading: Reading,
}

/// Declares the index types of a structure's tables, so that `structure[id]` finds the entry.
macro_rules! indices {
    ($($index:ident => $table:ident: $entry:ty),*) => {$(
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub(crate) struct $index(pub usize);

        impl std::ops::Index<$index> for Structure {
            type Output = $entry;

            fn index(&self, index: $index) -> &$entry {
                &self.$table[index.0]
            }
        }
    )*};
}

indices!(
    InputId => inputs: Input,
    FlopId => flops: Flop,
    MemoryId => memories: Memory,
    BlackBoxId => black_boxes: BlackBox,
    ObstacleId => obstacles: Error
);

impl std::ops::Index<ClockId> for Structure {
    type Output = Clock;

    fn index(&self, clock: ClockId) -> &Clock {
        &self.clocks[clock.0]
    }
}

/// What drives a net that logic does not compute.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Source {
    Input(InputId),
    /// The level of a root clock.
    Clock(ClockId),
    /// What the readers of a flop see, with any asynchronous control already applied.
    Flop(FlopId),
    /// One bit, set until the first edge of any clock: `$initstate`.
    PowerUp,
    /// A value drawn once for each trial: `anyconst`.
    AnyConstant,
    /// The unknown part of a combinational loop, or of a wire with several drivers. Logic joins a
    /// loop's with whatever feeds the loop, so that a trace still finds those signals.
    Obstacle(ObstacleId),
}

/// A one-bit signal that reaches a clock pin, or the gate of a latch. Buffers and inverters make no
/// new clock: an inverted clock is the other edge of its source.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Clock {
    pub name: String,
    pub place: Place,
    pub level: Net,
    /// The bits that bring a derived clock its edges, each of a root clock or of a flop that divides
    /// one. Whatever else `level` depends on gates or selects it. A root has none.
    pub carriers: Vec<(Net, usize)>,
}

/// A root clock as a division of a source outside the design. The clocks of one source are related.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct ClockTiming {
    pub clock: ClockId,
    /// Any number that tells the source from the others.
    pub source: usize,
    pub source_ps: u64,
    /// In periods of the source, as is `rise`.
    pub period: u64,
    pub rise: u64,
}

/// The bits of an input that the user's constraints hold.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct HeldBits {
    pub input: InputId,
    pub bits: Initial,
}

/// A name for a net.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Wire {
    /// After the instances above it, each followed by a dot.
    pub name: String,
    pub place: Place,
    pub net: Net,
    /// The indices of its most and least significant bits, as declared: `[0:3]` is `(0, 3)`.
    pub range: (i64, i64),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Input {
    pub wire: Wire,
    pub kind: InputKind,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum InputKind {
    #[default]
    Port,
    /// What the outside puts on an `inout` port while the design does not drive it.
    Pad,
    /// An output of a black box.
    BlackBox(BlackBoxId),
    /// `anyseq`.
    Free,
}

/// Who made a flop.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Origin {
    /// It is a variable of the source, or a part of one.
    User,
    /// Yosys made it, for instance for `$past`.
    FrontEnd,
    /// A pass added it, to watch or to drive the design.
    Model,
}

/// A word of flip-flops, or of latches.
///
/// At an edge it loads the reset's value if that is active, else `data` if it is enabled. Yosys often
/// leaves controls as multiplexers before the flop; the outermost ones are read back as controls,
/// whatever signal drives them, and deeper ones stay in `data`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Flop {
    /// The variable that it is, or is a part of.
    pub name: String,
    /// The same, with a range if it is only a part.
    pub part: String,
    pub place: Place,
    pub origin: Origin,
    /// Those of its variable, such as `async_reg`.
    pub attributes: BTreeMap<String, String>,
    /// It is part of a checker: no read by it or of it is ever torn.
    pub ideal: bool,
    /// It is a latch, which passes `data` on in the phase that ends with `trigger`.
    pub is_latch: bool,
    /// `None` if its clock pin is tied off.
    pub trigger: Option<Trigger>,
    pub output: Net,
    pub data: Net,
    pub enable: Option<Control>,
    pub sync_reset: Option<Load>,
    /// Sets, resets and loads that need no edge. A later one wins.
    pub async_loads: Vec<Load>,
    pub initial: Option<Initial>,
}

/// A signal and the level at which it acts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Control {
    pub net: Net,
    pub active_high: bool,
}

/// A value that overrides a flop's data.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Load {
    /// One bit for the whole flop or, if it is asynchronous, one for each of the flop's bits.
    pub when: Control,
    pub value: Net,
}

/// `Op::Read` reads it with no clock; a clocked read port is that and a [`Flop`].
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Memory {
    pub name: String,
    pub place: Place,
    pub width: usize,
    pub size: usize,
    /// The source's index of the first word. Addresses here count from 0.
    pub first_index: i64,
    /// A later port wins.
    pub writes: Vec<WritePort>,
    /// From address 0; words past its end power up at random.
    pub initial: Vec<Initial>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct WritePort {
    /// `None` if its clock pin is tied off.
    pub trigger: Option<Trigger>,
    pub address: Net,
    pub data: Net,
    /// One for each bit of `data`.
    pub enables: Net,
}

/// An instance with no body. Its outputs are inputs or root clocks, named `INSTANCE.PORT`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct BlackBox {
    pub name: String,
    pub module: String,
    pub place: Place,
    /// What it reads, named in the same way.
    pub inputs: Vec<Wire>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Flavor {
    Assert,
    Assume,
    Cover,
}

/// An `assert`, `assume` or `cover`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Statement {
    pub flavor: Flavor,
    /// The instance that it is in, and its label if it has one.
    pub name: String,
    pub place: Place,
    /// The edge that samples it; `None` if it holds at all times.
    pub trigger: Option<Trigger>,
    /// It is about the power-up state only.
    pub initial: bool,
    pub enabled: Net,
    pub holds: Net,
}

impl Structure {
    pub fn name(&self) -> &str {
        &self.logic.name
    }

    pub fn width(&self, net: Net) -> usize {
        self.logic.width(net)
    }

    /// `None` if logic computes the net, or a memory read does.
    pub fn source(&self, net: Net) -> Option<Source> {
        match *self.logic.op(net) {
            Op::Input(source) => Some(self.sources[source]),
            _ => None,
        }
    }

    pub fn is_root(&self, clock: ClockId) -> bool {
        clock.0 < self.logic.clock_count()
    }
}

impl Flop {
    /// The nets that it samples at an edge.
    pub fn synchronous_inputs(&self) -> impl Iterator<Item = Net> {
        let reset = self.sync_reset.iter().flat_map(Load::nets);
        let enable = self.enable.map(|enable| enable.net);
        [self.data].into_iter().chain(enable).chain(reset)
    }

    /// The nets of its asynchronous sets, resets and loads.
    pub fn asynchronous_inputs(&self) -> impl Iterator<Item = Net> {
        self.async_loads.iter().flat_map(Load::nets)
    }
}

impl Load {
    fn nets(&self) -> [Net; 2] {
        [self.when.net, self.value]
    }
}

impl Memory {
    pub fn address_width(&self) -> usize {
        address_width(self.size)
    }
}

/// The bits of an address in a memory of so many words.
pub(crate) fn address_width(size: usize) -> usize {
    (size.next_power_of_two().ilog2() as usize).max(1)
}

impl WritePort {
    pub fn nets(&self) -> [Net; 3] {
        [self.address, self.data, self.enables]
    }
}
