//! A netlist word as runs of bits within planes.
//!
//! Slicing and concatenating only rearrange the runs. Shifts are paid for once, when an operation
//! needs the word lined up in whole bytes.

use super::code::Kind;
use super::ssa::{Known, Ssa, Value};

#[derive(Debug, Clone, Copy)]
struct Run {
    value: Value,
    low: u8,
    width: u8,
}

/// Least significant run first.
#[derive(Debug, Clone, Default)]
pub(super) struct Bytes(Vec<Run>);

/// The bits of byte `index` that a word of `width` bits uses.
pub(super) fn used_bits(width: usize, index: usize) -> u8 {
    (0xff_u16 >> (8 - (width - 8 * index).min(8))) as u8
}

impl Bytes {
    /// The low `width` bits of these planes; whatever is above them is ignored.
    pub fn new(planes: impl IntoIterator<Item = Value>, width: usize) -> Self {
        let run = |(low, value): (usize, Value)| Run {
            value,
            low: 0,
            width: (width - low).min(8) as u8,
        };
        Self((0..width).step_by(8).zip(planes).map(run).collect())
    }

    pub fn slice(&self, low: usize, width: usize) -> Self {
        let (mut runs, mut bottom) = (Vec::new(), 0);
        for run in &self.0 {
            let (start, end) = (
                low.max(bottom),
                (low + width).min(bottom + usize::from(run.width)),
            );
            if start < end {
                runs.push(Run {
                    low: run.low + (start - bottom) as u8,
                    width: (end - start) as u8,
                    ..*run
                });
            }
            bottom += usize::from(run.width);
            if bottom >= low + width {
                break;
            }
        }
        Self(runs)
    }

    pub fn push_above(&mut self, higher: &Self) {
        for &run in &higher.0 {
            match self.0.last_mut() {
                Some(top) if top.value == run.value && top.low + top.width == run.low => {
                    top.width += run.width
                }
                _ => self.0.push(run),
            }
        }
    }

    /// The lowest bit, as a mask.
    pub fn mask(&self, ssa: &mut Ssa) -> Value {
        ssa.bit_mask(self.0[0].value, self.0[0].low)
    }

    /// Whole planes, with zeros above the word.
    pub fn exact(&self, ssa: &mut Ssa) -> Vec<Value> {
        self.align(ssa, false)
    }

    /// Whole planes, with anything above the word.
    pub fn loose(&self, ssa: &mut Ssa) -> Vec<Value> {
        self.align(ssa, true)
    }

    /// As a register holds it: a mask if it is one bit, and otherwise exact.
    pub fn storable(&self, ssa: &mut Ssa) -> Vec<Value> {
        match self.0[..] {
            [Run { width: 1, .. }] => vec![self.mask(ssa)],
            _ => self.exact(ssa),
        }
    }

    /// A gate on the whole word is applied last, where the word's reader may absorb it.
    fn align(&self, ssa: &mut Ssa, loose: bool) -> Vec<Value> {
        let values: Vec<Value> = self.0.iter().map(|run| run.value).collect();
        let (gate, values) = ssa.ungated(&values);
        let runs = self
            .0
            .iter()
            .zip(values)
            .map(|(&run, value)| Run { value, ..run });
        let planes = Self(runs.collect()).shift_into_place(ssa, loose);
        planes
            .into_iter()
            .map(|plane| ssa.and(plane, gate))
            .collect()
    }

    fn shift_into_place(&self, ssa: &mut Ssa, loose: bool) -> Vec<Value> {
        let (mut planes, mut parts, mut filled) = (Vec::new(), Vec::new(), 0);
        for mut run in self.0.iter().copied() {
            while run.width > 0 {
                let width = run.width.min(8 - filled);
                parts.push(Run { width, ..run });
                (run.low, run.width, filled) = (run.low + width, run.width - width, filled + width);
                if filled == 8 {
                    planes.push(assemble(ssa, &parts));
                    parts.clear();
                    filled = 0;
                }
            }
        }
        match parts[..] {
            [] => {}
            [Run { value, low: 0, .. }] if loose => planes.push(value),
            _ => planes.push(assemble(ssa, &parts)),
        }
        planes
    }
}

/// One plane from runs that lie side by side from bit 0.
fn assemble(ssa: &mut Ssa, parts: &[Run]) -> Value {
    if let [low, high] = parts
        && (low.low + low.width, high.low, low.width + high.width) == (8, 0, 8)
        && low.value.as_constant().is_none()
        && high.value.as_constant().is_none()
    {
        let bits = ssa.bits(low.value) >> low.low | ssa.bits(high.value) << low.width;
        return ssa.single(
            Kind::Funnel { places: low.low },
            &[low.value, high.value],
            Known::Bits(bits),
        );
    }
    let (mut plane, mut at) = (Value::ZERO, 0);
    for run in parts {
        let keep = used_bits(run.width.into(), 0) << at;
        plane = ssa.merge(plane, run.value, at as i8 - run.low as i8, keep);
        at += run.width;
    }
    plane
}
