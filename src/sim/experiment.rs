//! What the simulator needs to be told about a design in order to run trials of it.

use super::clocks::{ClockPlan, Schedule, Style};
use crate::base::random::Random;
use crate::netlist::ClockId;
use num_bigint::BigUint;

/// Chooses each trial's inputs, and judges what its probes saw.
pub(crate) trait Experiment: Send + Sync {
    /// Must depend on `trial` alone, so that any trial can be repeated by itself.
    fn setup(&self, trial: &mut Trial) -> Setup;

    fn judge(&self, setup: &Setup, seen: &Observation) -> Judgement;

    /// Whether some trial changes the inputs in mid-run.
    fn changes_inputs(&self) -> bool {
        false
    }

    /// A number in proportion to how long a trial is likely to stay busy, given its clocks' periods.
    /// Trials that need about as many sweeps share a block.
    fn likely_length(&self, periods: &[u64]) -> u64 {
        periods.iter().copied().max().unwrap_or(0)
    }

    /// Whether it reads `restless`. If not, state that no probe depends on need not be simulated.
    fn judges_rest(&self) -> bool {
        true
    }
}

/// Lets the engine be compiled once for all experiments, sized or not.
impl<E: Experiment + ?Sized> Experiment for Box<E> {
    fn setup(&self, trial: &mut Trial) -> Setup {
        E::setup(self, trial)
    }

    fn judge(&self, setup: &Setup, seen: &Observation) -> Judgement {
        E::judge(self, setup, seen)
    }

    fn changes_inputs(&self) -> bool {
        E::changes_inputs(self)
    }

    fn likely_length(&self, periods: &[u64]) -> u64 {
        E::likely_length(self, periods)
    }

    fn judges_rest(&self) -> bool {
        E::judges_rest(self)
    }
}

/// A trial whose clocks have been drawn.
pub(crate) struct Trial<'p> {
    #[cfg_attr(not(test), expect(dead_code, reason = "only tests go by it"))]
    pub index: u64,
    /// The draws for this trial's inputs.
    pub random: Random,
    /// The design's settle bound on these clocks; 0 if it claims none.
    pub bound: u64,
    /// The longest period.
    pub slowest: u64,
    pub(super) plan: &'p ClockPlan,
    pub(super) style: Style,
}

impl Trial<'_> {
    pub fn clock(&self, clock: ClockId) -> Schedule {
        self.plan.schedule(self.style, clock.0)
    }
}

/// Everything about a trial but its clocks and its power-up state.
#[derive(Debug, Clone, Default)]
pub(crate) struct Setup {
    /// The value of each input of the top module, held unless a disturbance changes it.
    pub inputs: Vec<BigUint>,
    /// A memory and its words from address 0, in place of its power-up contents; the rest are 0.
    pub tables: Vec<(usize, Words)>,
    pub disturbance: Option<Box<Disturbance>>,
    /// Changes of state later than this are reported. Not earlier than the disturbance.
    pub quiet_after: u64,
    /// The last time at which an edge happens. Not earlier than `quiet_after`.
    pub end: u64,
}

impl Setup {
    /// Whether it has a table for a memory.
    pub(super) fn fills(&self, memory: usize) -> bool {
        self.tables.iter().any(|table| table.0 == memory)
    }

    /// The time of its disturbance, or 0.
    pub(super) fn disturbed_at(&self) -> u64 {
        self.disturbance.as_ref().map_or(0, |it| it.time)
    }

    /// The inputs after its disturbance.
    pub(super) fn later_inputs(&self) -> &[BigUint] {
        let changed = self.disturbance.as_ref().and_then(|d| d.inputs.as_ref());
        changed.unwrap_or(&self.inputs)
    }
}

/// Numbers of one width, packed, since every lane of a block holds its own.
#[derive(Debug, Clone)]
pub(crate) struct Words {
    word_bytes: usize,
    pub(super) bytes: Vec<u8>,
}

impl Words {
    /// With room for so many words.
    pub fn new(width: usize, room: usize) -> Self {
        let word_bytes = width.div_ceil(8);
        Self {
            word_bytes,
            bytes: Vec::with_capacity(room * word_bytes + size_of::<u64>()),
        }
    }

    #[inline]
    pub fn push(&mut self, word: &BigUint) {
        let (end, mut digits) = (self.bytes.len() + self.word_bytes, word.iter_u64_digits());
        if self.word_bytes == 1 {
            return self.bytes.push(digits.next().unwrap_or(0) as u8);
        }
        while self.bytes.len() < end {
            (self.bytes).extend_from_slice(&digits.next().unwrap_or(0).to_le_bytes());
        }
        self.bytes.truncate(end);
    }

    /// Sets a bit of the last word.
    pub fn mark(&mut self, bit: usize) {
        let at = self.bytes.len() - self.word_bytes + bit / 8;
        self.bytes[at] |= 1 << (bit % 8);
    }

    /// The bytes of each word.
    pub(super) fn each(&self) -> impl Iterator<Item = &[u8]> {
        self.bytes.chunks(self.word_bytes)
    }

    pub fn unpacked(&self) -> Vec<BigUint> {
        self.each().map(BigUint::from_bytes_le).collect()
    }
}

/// What happens to a trial just after the edges at `time`.
#[derive(Debug, Clone, Default)]
pub(crate) struct Disturbance {
    pub time: u64,
    /// New values for all the inputs. Like any change, they can be read torn.
    pub inputs: Option<Vec<BigUint>>,
    /// Registers, and the bit to invert in each.
    pub flips: Vec<(usize, usize)>,
    /// A clock that has no edge until after this later time.
    pub pause: Option<(ClockId, u64)>,
}

/// The times of the first and the last edge at which a probe was set.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Sighting {
    pub first: u64,
    pub last: u64,
}

/// What a trial did.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Observation {
    pub probes: Vec<Option<Sighting>>,
    /// Whether a register or a memory changed later than `quiet_after`.
    pub restless: bool,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Judgement {
    /// What went wrong, if anything, as a number that the experiment chooses.
    pub fault: Option<usize>,
    /// How long the output took to settle, and the bound on that.
    pub settle: Option<(u64, u64)>,
    /// The time at which the trial was judged. Edges are counted up to it. Not after its end.
    pub deadline: u64,
    /// The experiment's own counters that this trial adds one to.
    pub marks: Vec<usize>,
}
