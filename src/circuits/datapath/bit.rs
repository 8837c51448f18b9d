//! The bits that a plan's steps read, and their stored form.

use super::compact::Compact;
use crate::base::limits;
use num_bigint::BigUint;

/// One bit of a step's word, its complement, or a constant.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct PlanBit {
    step: u32,
    index: u32,
    pub inverted: bool,
}

impl PlanBit {
    pub const ZERO: Self = Self {
        step: u32::MAX,
        index: 0,
        inverted: false,
    };
    pub const ONE: Self = Self::ZERO.inverted_if(true);

    pub fn new(step: usize, index: usize) -> Self {
        Self {
            step: step as u32,
            index: index as u32,
            inverted: false,
        }
    }

    /// The step and the place in its word, unless this is a constant.
    pub fn place(self) -> Option<(usize, usize)> {
        (self.step != u32::MAX).then_some((self.step as usize, self.index as usize))
    }

    pub const fn inverted_if(self, invert: bool) -> Self {
        Self {
            inverted: self.inverted != invert,
            ..self
        }
    }

    pub fn upright(self) -> Self {
        self.inverted_if(self.inverted)
    }

    /// Whether `next` is the bit above this one in the same word, or the same constant.
    pub fn precedes(self, next: Self) -> bool {
        let stride = u32::from(self.place().is_some());
        (self.step, self.index + stride, self.inverted) == (next.step, next.index, next.inverted)
    }
}

/// Runs of bits, least significant first: `3.0+8` is eight bits of step 3 from bit 0 up, `0+2` is two
/// zeros, and `~` complements a run.
impl Compact for Vec<PlanBit> {
    fn text(&self) -> String {
        let run = |run: &[PlanBit]| {
            let not = if run[0].inverted { "~" } else { "" };
            match run[0].place() {
                Some((step, low)) => format!("{not}{step}.{low}+{}", run.len()),
                None => format!("{not}0+{}", run.len()),
            }
        };
        runs(self).map(run).collect::<Vec<_>>().join(" ")
    }

    fn parse(text: &str) -> Option<Self> {
        let number = |text: &str| text.parse().ok().filter(|&number| number <= limits::WIDTH);
        let mut bits = Vec::new();
        for run in text.split_whitespace() {
            let (start, length) = run.trim_start_matches('~').split_once('+')?;
            let place = match start.split_once('.') {
                Some((step, low)) => Some((number(step)?, number(low)?)),
                None => (start == "0").then_some(None)?,
            };
            let bit = |at| place.map_or(PlanBit::ZERO, |(step, low)| PlanBit::new(step, low + at));
            let length = number(length).filter(|length| bits.len() + length <= limits::WIDTH)?;
            bits.extend((0..length).map(|at| bit(at).inverted_if(run.starts_with('~'))));
        }
        Some(bits)
    }
}

/// `bits` in runs, each of neighbours in one word or of one constant.
pub(crate) fn runs(bits: &[PlanBit]) -> impl DoubleEndedIterator<Item = &[PlanBit]> {
    bits.chunk_by(|low, high| low.precedes(*high))
}

/// The low `width` bits of a constant.
pub(crate) fn constant_bits(value: &BigUint, width: usize) -> Vec<PlanBit> {
    (0..width)
        .map(|index| PlanBit::ZERO.inverted_if(value.bit(index as u64)))
        .collect()
}

pub(crate) fn complement(bits: &[PlanBit]) -> Vec<PlanBit> {
    bits.iter().map(|bit| bit.inverted_if(true)).collect()
}
