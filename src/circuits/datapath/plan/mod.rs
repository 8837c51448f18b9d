//! A plan: the steps of a datapath, each a word computed from bits of earlier words.
//!
//! Every bound follows from the bounds of the words that a step reads, and from nothing else. That
//! is what lets each step be proved on its own.

mod mapping;

use super::bit::{PlanBit, runs};
use super::cost::CostModel;
use super::operation::{Multiplier, Operation};
use crate::base::bits::{ones, truncated, width_of};
use mapping::MappedBit;
use num_bigint::BigUint;
use std::borrow::Cow;
use std::sync::Arc;

/// The values from `min` to `max`, both included.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Bounds {
    pub min: BigUint,
    pub max: BigUint,
}

impl Bounds {
    pub fn up_to(max: BigUint) -> Self {
        let min = BigUint::ZERO;
        Self { min, max }
    }

    fn slice(&self, low: usize, width: usize) -> Self {
        let top = low + width;
        if &self.min >> top != &self.max >> top {
            return Self::up_to(ones(width));
        }
        Self {
            min: truncated(&self.min >> low, width),
            max: truncated(&self.max >> low, width),
        }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct PlanStep {
    pub operation: Operation,
    /// What the step is for: the stem of its name, and a sentence for the reader.
    pub purpose: Purpose,
    /// The bits that `range` bounds. A quotient digit above them is not counted.
    pub width: usize,
    pub range: Bounds,
    /// How each bit of the whole word is made.
    pub signals: Vec<MappedBit>,
    /// Without the inverters, which depend on what else reads the same bits.
    pub area: u64,
    /// Its tables are modules of their own, so that Yosys does not restructure across them.
    pub own_module: bool,
}

#[derive(Debug, Clone)]
pub(crate) struct Purpose {
    pub stem: Cow<'static, str>,
    pub note: Arc<str>,
}

impl Purpose {
    pub fn new(stem: &'static str, note: impl Into<Arc<str>>) -> Self {
        let (stem, note) = (stem.into(), note.into());
        Self { stem, note }
    }
}

/// Steps in order. Cloning shares the steps, so a search can branch cheaply.
#[derive(Debug, Clone)]
pub(crate) struct Plan {
    pub model: &'static CostModel,
    pub steps: Vec<Arc<PlanStep>>,
    /// A longer adder is built in pieces, which a pipeline can put in different stages.
    pub longest_adder: usize,
    /// The first so many steps have readers that a search does not see, so it must not alter them.
    pub frozen: usize,
}

impl Plan {
    pub fn new(model: &'static CostModel) -> Self {
        Self {
            model,
            steps: Vec::new(),
            longest_adder: usize::MAX,
            frozen: 0,
        }
    }

    /// Adds a step, and returns the bits of its whole word.
    pub fn push(
        &mut self,
        operation: Operation,
        purpose: &Purpose,
        width: usize,
        range: Bounds,
    ) -> Vec<PlanBit> {
        let (signals, area) = self.realize(&operation, width);
        let step = self.steps.len();
        let bits = (0..signals.len()).map(|index| PlanBit::new(step, index));
        let bits = bits.collect();
        self.steps.push(Arc::new(PlanStep {
            operation,
            purpose: purpose.clone(),
            width,
            range,
            signals,
            area,
            own_module: false,
        }));
        bits
    }

    /// Adds a step whose result is below `modulus`.
    pub fn push_residue(
        &mut self,
        operation: Operation,
        purpose: &Purpose,
        modulus: &BigUint,
    ) -> Vec<PlanBit> {
        let max = modulus - 1u8;
        self.push(operation, purpose, width_of(&max), Bounds::up_to(max))
    }

    /// Keeps a search from altering any step so far.
    pub fn freeze(&mut self) {
        self.frozen = self.steps.len();
    }

    /// Puts the tables of each step from `first` on in modules of their own.
    pub fn make_modules(&mut self, first: usize) {
        for step in &mut self.steps[first..] {
            Arc::make_mut(step).own_module = true;
        }
    }

    /// The DSP blocks in use.
    pub fn dsps(&self) -> usize {
        let is_block = |step: &&Arc<PlanStep>| {
            matches!(
                step.operation,
                Operation::Product {
                    by: Multiplier::Dsp,
                    ..
                }
            )
        };
        self.steps.iter().filter(is_block).count()
    }

    /// Bounds on the number that `bits` spell.
    pub fn range(&self, bits: &[PlanBit]) -> Bounds {
        let (mut total, mut shift) = (Bounds::default(), 0);
        for run in runs(bits) {
            let mut part = match run[0].place() {
                None => Bounds::default(),
                Some((step, low)) if low + run.len() <= self.steps[step].width => {
                    self.steps[step].range.slice(low, run.len())
                }
                Some(_) => Bounds::up_to(ones(run.len())),
            };
            if run[0].inverted {
                let all = ones(run.len());
                (part.min, part.max) = (&all - part.max, all - part.min);
            }
            total.min += part.min << shift;
            total.max += part.max << shift;
            shift += run.len();
        }
        total
    }

    /// `bits` without the high ones that are never set.
    pub fn trimmed(&self, mut bits: Vec<PlanBit>) -> Vec<PlanBit> {
        bits.truncate(self.range(&bits).max.bits() as usize);
        bits
    }

    /// A mask of the values of `address` that the bounds allow. It may hold too many, never too few.
    pub fn reachable(&self, address: &[PlanBit]) -> u64 {
        let addresses = 0..1usize << address.len();
        let mut mask = u64::MAX >> (64 - addresses.len());
        for (first, bit) in address.iter().enumerate() {
            let Some((step, _)) = bit.place() else {
                let wrong = addresses.clone();
                let wrong = wrong.filter(|value| (value >> first & 1 == 1) != bit.inverted);
                wrong.for_each(|value| mask &= !(1 << value));
                continue;
            };
            let index_of = |other: PlanBit| other.place().filter(|at| at.0 == step).map(|at| at.1);
            if address[..first]
                .iter()
                .any(|&other| index_of(other).is_some())
            {
                continue;
            }
            // The top 32 bits of the word decide all that is worth knowing.
            let PlanStep { width, range, .. } = &*self.steps[step];
            let dropped = width.saturating_sub(32);
            let top = |bound: &BigUint| (bound >> dropped).iter_u64_digits().next().unwrap_or(0);
            let (min, max) = (top(&range.min), top(&range.max));
            for value in addresses.clone() {
                let (mut least, mut most) = (0, (1u64 << (width - dropped)) - 1);
                for (position, other) in address.iter().enumerate() {
                    let Some(index) = index_of(*other).filter(|at| (dropped..*width).contains(at))
                    else {
                        continue;
                    };
                    if (value >> position & 1 == 1) != other.inverted {
                        least |= 1 << (index - dropped);
                    } else {
                        most &= !(1 << (index - dropped));
                    }
                }
                if least > max || most < min {
                    mask &= !(1 << value);
                }
            }
        }
        mask
    }

    /// For each step, whether `outputs` depend on it.
    pub fn live(&self, outputs: impl IntoIterator<Item = PlanBit>) -> Vec<bool> {
        let mut live = vec![false; self.steps.len()];
        for (step, _) in outputs.into_iter().filter_map(PlanBit::place) {
            live[step] = true;
        }
        for index in (0..live.len()).rev() {
            if live[index] {
                let reads = self.steps[index]
                    .operation
                    .reads()
                    .filter_map(PlanBit::place);
                reads.for_each(|(step, _)| live[step] = true);
            }
        }
        live
    }
}
