//! Operations on planes in single-assignment form, simplified as they are added.

use super::code::{CONSTANTS, Kind, Slot};
use rustc_hash::FxHashMap;

/// A plane's worth of bytes. The first 256 are the constants.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Value(pub u32);

impl Value {
    pub const ZERO: Self = Self(0);
    pub const ONES: Self = Self(255);

    pub fn constant(byte: u8) -> Self {
        Self(byte.into())
    }

    pub fn as_constant(self) -> Option<u8> {
        u8::try_from(self.0).ok()
    }
}

/// What is known of every lane of a value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Known {
    /// No other bit is ever set.
    Bits(u8),
    Mask,
}

#[derive(Debug, Clone, Copy)]
enum Origin {
    Stored(Slot),
    Step(usize),
}

#[derive(Debug, Clone)]
pub(super) struct Step {
    pub kind: Kind,
    pub inputs: Vec<Value>,
    pub outputs: std::ops::Range<u32>,
}

#[derive(Debug, Default)]
pub(super) struct Ssa {
    pub steps: Vec<Step>,
    /// Of each value after the constants.
    values: Vec<(Origin, Known)>,
    stored: FxHashMap<Slot, Value>,
    repeats: FxHashMap<(Kind, Vec<Value>, usize), u32>,
}

impl Ssa {
    pub fn value_count(&self) -> usize {
        CONSTANTS as usize + self.values.len()
    }

    fn facts(&self, value: Value) -> (Origin, Known) {
        match value.as_constant() {
            Some(0 | 255) => (Origin::Stored(value.0), Known::Mask),
            Some(byte) => (Origin::Stored(value.0), Known::Bits(byte)),
            None => self.values[(value.0 - CONSTANTS) as usize],
        }
    }

    /// Each value that is read from a plane, and that plane.
    pub fn stored_values(&self) -> impl Iterator<Item = (Value, Slot)> {
        let stored = |(value, facts): (u32, &(Origin, Known))| match facts.0 {
            Origin::Stored(slot) => Some((Value(value), slot)),
            Origin::Step(_) => None,
        };
        (CONSTANTS..).zip(&self.values).filter_map(stored)
    }

    fn origin(&self, value: Value) -> Origin {
        self.facts(value).0
    }

    pub fn is_mask(&self, value: Value) -> bool {
        self.facts(value).1 == Known::Mask
    }

    /// The bits that may be set, which is also an upper bound.
    pub fn bits(&self, value: Value) -> u8 {
        match self.facts(value).1 {
            Known::Bits(bits) => bits,
            Known::Mask => value.as_constant().unwrap_or(255),
        }
    }

    /// The two inputs of `value`, if an operation of this kind made it.
    pub fn made_by(&self, kind: Kind, value: Value) -> Option<(Value, Value)> {
        let Origin::Step(index) = self.origin(value) else {
            return None;
        };
        let step = &self.steps[index];
        (step.kind == kind).then(|| (step.inputs[0], step.inputs[1]))
    }

    /// If each of the values is 0 or one mask ANDed with something: that mask, and those things.
    fn common_gate(&self, values: &[Value]) -> Option<(Value, Vec<Value>)> {
        let without = |gate: Value| {
            let other = |&value: &Value| match self.made_by(Kind::And, value) {
                Some((same, other) | (other, same)) if same == gate => Some(other),
                _ => Some(value).filter(|&value| value == Value::ZERO),
            };
            let others = values.iter().map(other).collect::<Option<_>>();
            Some((gate, others.filter(|_| self.is_mask(gate))?))
        };
        let first = values.iter().find(|&&value| value != Value::ZERO)?;
        let (one, other) = self.made_by(Kind::And, *first)?;
        without(one).or_else(|| without(other))
    }

    /// `values`, with `common_gate` taken out if there is one.
    pub fn ungated(&self, values: &[Value]) -> (Value, Vec<Value>) {
        self.common_gate(values)
            .unwrap_or_else(|| (Value::ONES, values.to_vec()))
    }

    pub fn stored(&mut self, slot: Slot, known: Known) -> Value {
        if slot < CONSTANTS {
            return Value(slot);
        }
        let fresh = Value(self.value_count() as u32);
        *self.stored.entry(slot).or_insert_with(|| {
            self.values.push((Origin::Stored(slot), known));
            fresh
        })
    }

    /// Adds an operation, unless the same one is there already.
    pub fn list(&mut self, kind: Kind, inputs: Vec<Value>, outputs: &[Known]) -> Vec<Value> {
        let (fresh, count) = (self.value_count() as u32, outputs.len() as u32);
        let first = match kind.has_effect() {
            true => fresh,
            false => *self
                .repeats
                .entry((kind, inputs.clone(), outputs.len()))
                .or_insert(fresh),
        };
        if first == fresh {
            self.values.extend(
                outputs
                    .iter()
                    .map(|&known| (Origin::Step(self.steps.len()), known)),
            );
            self.steps.push(Step {
                kind,
                inputs,
                outputs: first..first + count,
            });
        }
        let folded = |(value, known): (u32, &Known)| {
            if *known == Known::Bits(0) {
                Value::ZERO
            } else {
                Value(value)
            }
        };
        (first..).zip(outputs).map(folded).collect()
    }

    pub fn single(&mut self, kind: Kind, inputs: &[Value], known: Known) -> Value {
        self.list(kind, inputs.to_vec(), &[known])[0]
    }

    fn bitwise(&mut self, kind: Kind, low: Value, high: Value, bits: u8) -> Value {
        let known = if self.is_mask(low) && self.is_mask(high) {
            Known::Mask
        } else {
            Known::Bits(bits)
        };
        self.single(kind, &[low, high], known)
    }

    pub fn and(&mut self, a: Value, b: Value) -> Value {
        let (low, high) = (a.min(b), a.max(b));
        let bits = self.bits(a) & self.bits(b);
        match (low.as_constant(), high.as_constant()) {
            (_, Some(_)) => Value::constant(bits),
            (Some(_), None) if bits == self.bits(high) => high,
            _ if a == b => a,
            _ => self.bitwise(Kind::And, low, high, bits),
        }
    }

    pub fn or(&mut self, a: Value, b: Value) -> Value {
        let (low, high) = (a.min(b), a.max(b));
        let bits = self.bits(a) | self.bits(b);
        match (low, high.as_constant()) {
            (_, Some(_)) | (Value::ONES, _) => Value::constant(bits),
            _ if low == Value::ZERO || a == b => high,
            _ => self.bitwise(Kind::Or, low, high, bits),
        }
    }

    pub fn xor(&mut self, a: Value, b: Value) -> Value {
        let (low, high) = (a.min(b), a.max(b));
        match self.made_by(Kind::Xor, high) {
            _ if high.as_constant().is_some() || a == b => Value(a.0 ^ b.0),
            _ if low == Value::ZERO => high,
            Some((same, other) | (other, same)) if same == low => other,
            _ => self.bitwise(Kind::Xor, low, high, self.bits(a) | self.bits(b)),
        }
    }

    pub fn select(&mut self, mask: Value, when_set: Value, when_clear: Value) -> Value {
        match (mask, when_clear) {
            (Value::ZERO, _) => when_clear,
            _ if mask == Value::ONES || when_set == when_clear => when_set,
            (_, Value::ZERO) => self.and(mask, when_set),
            _ => {
                let masks = self.is_mask(when_set) && self.is_mask(when_clear);
                let bits = Known::Bits(self.bits(when_set) | self.bits(when_clear));
                self.single(
                    Kind::Select,
                    &[mask, when_set, when_clear],
                    if masks { Known::Mask } else { bits },
                )
            }
        }
    }

    /// The mask of lanes in which this bit is set.
    pub fn bit_mask(&mut self, value: Value, bit: u8) -> Value {
        match value.as_constant() {
            _ if self.bits(value) >> bit & 1 == 0 => Value::ZERO,
            Some(_) => Value::ONES,
            None if self.is_mask(value) => value,
            None => self.single(Kind::Has, &[value, Value::constant(1 << bit)], Known::Mask),
        }
    }

    /// `base | (source << places) & keep`, where negative places shift right.
    pub fn merge(&mut self, base: Value, source: Value, places: i8, keep: u8) -> Value {
        let distance = places.unsigned_abs();
        let moved = if places < 0 {
            self.bits(source) >> distance
        } else {
            self.bits(source) << distance
        };
        let known = Known::Bits(self.bits(base) | moved & keep);
        let kind = match places {
            _ if source.as_constant().is_some() || moved & keep == 0 => {
                return self.or(base, Value::constant(moved & keep));
            }
            _ if base == Value::ZERO && (places == 0 || self.is_mask(source)) => {
                return self.and(source, Value::constant(keep));
            }
            ..0 => Kind::MergeRight {
                places: distance,
                keep,
            },
            0.. => Kind::MergeLeft {
                places: distance,
                keep,
            },
        };
        self.single(kind, &[base, source], known)
    }

    /// The sum or difference of two numbers of equal length, modulo that length.
    pub fn add(&mut self, left: &[Value], right: &[Value], subtract: bool) -> Vec<Value> {
        let mut result = Vec::with_capacity(left.len());
        while result.len() < left.len() {
            let start = result.len();
            let most = |at: usize| u32::from(self.bits(left[at])) + u32::from(self.bits(right[at]));
            // A run ends at the first byte that no carry can leave.
            let ends_run = |&at: &usize| match subtract {
                true => at == start && right[at] == Value::ZERO,
                false => most(at) + u32::from(at > start) <= 255,
            };
            let last = (start..left.len()).find(ends_run).unwrap_or(left.len() - 1);
            let top = if subtract {
                255
            } else {
                (most(last) + u32::from(last > start)).min(255)
            };
            let mut known = vec![Known::Bits(255); last - start];
            known.push(Known::Bits(((top + 1).next_power_of_two() - 1) as u8));
            let inputs = (start..=last)
                .flat_map(|at| [left[at], right[at]])
                .collect();
            match (last == start, subtract) {
                (true, _) if right[start] == Value::ZERO => result.push(left[start]),
                (true, false) if left[start] == Value::ZERO => result.push(right[start]),
                (true, false) => result.extend(self.list(Kind::Add, inputs, &known)),
                (true, true) => result.extend(self.list(Kind::Sub, inputs, &known)),
                (false, false) => {
                    let sides = [left, right].map(|side| self.ungated(&side[start..=last]));
                    let gates = [sides[0].0, sides[1].0];
                    result.extend(if gates == [Value::ONES; 2] {
                        self.list(Kind::WideAdd, inputs, &known)
                    } else {
                        let pairs = sides[0]
                            .1
                            .iter()
                            .zip(&sides[1].1)
                            .flat_map(|(&a, &b)| [a, b]);
                        self.list(
                            Kind::GatedAdd,
                            gates.into_iter().chain(pairs).collect(),
                            &known,
                        )
                    });
                }
                (false, true) => result.extend(self.list(Kind::WideSub, inputs, &known)),
            }
        }
        result
    }

    /// The product of two numbers of equal length, modulo that length.
    pub fn multiply(&mut self, left: &[Value], right: &[Value]) -> Vec<Value> {
        let length = left.len();
        let [left, right] = [left, right].map(|bytes| {
            &bytes[..bytes
                .iter()
                .rposition(|&byte| byte != Value::ZERO)
                .map_or(0, |top| top + 1)]
        });
        let mut product = Vec::new();
        if !left.is_empty() && !right.is_empty() {
            let known = vec![Known::Bits(255); length.min(left.len() + right.len())];
            product = self.list(
                Kind::Mul {
                    left: left.len() as u32,
                },
                [left, right].concat(),
                &known,
            );
        }
        product.resize(length, Value::ZERO);
        product
    }

    /// The mask from `AtLeast` or `Equal`.
    pub fn compare(&mut self, kind: Kind, left: &[Value], right: &[Value]) -> Value {
        let differing = left.iter().zip(right).filter(|(left, right)| left != right);
        let inputs: Vec<Value> = differing
            .flat_map(|(&left, &right)| [left, right])
            .collect();
        if inputs.is_empty() {
            Value::ONES
        } else {
            self.single(kind, &inputs, Known::Mask)
        }
    }
}
