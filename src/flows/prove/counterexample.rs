//! A case that breaks a claim, replayed on words with num-bigint and written as a VCD.

use super::aig::Lit;
use crate::netlist::{Module, Net, Op};
use num_bigint::BigUint;
use std::collections::BTreeMap;
use std::io;
use vcd::{IdCode, TimescaleUnit, Value, VarType, Writer};

/// Nanoseconds shown for a step. The model has only an order of edges, and no times.
const STEP: u64 = 10;

/// A value with this before its name says whether that clock has an edge at the end of the step.
pub(super) const EDGE_OF: &str = "edge of ";

/// The named values of a lemma at each step.
pub(super) struct Counterexample {
    /// By scope and name.
    signals: BTreeMap<(String, String), RecordedNet>,
    steps: usize,
}

struct RecordedNet {
    net: Net,
    width: usize,
    is_clock: bool,
    values: Vec<BigUint>,
}

pub(super) fn value_of(bits: &[Lit], is_set: impl Fn(Lit) -> bool) -> BigUint {
    let mut value = BigUint::ZERO;
    (0..)
        .zip(bits)
        .for_each(|(place, &bit)| value.set_bit(place, is_set(bit)));
    value
}

impl Counterexample {
    pub fn new(module: &Module) -> Self {
        let named = (0..).zip(&module.nets).filter_map(|(index, driver)| {
            let label = &driver.label.as_ref()?.name;
            let name = label
                .trim_start_matches(EDGE_OF)
                .replace('[', "_")
                .replace(']', "");
            let (scope, own) = name.rsplit_once('.').unwrap_or(("", &name));
            let signal = RecordedNet {
                net: Net(index),
                width: driver.width,
                is_clock: label.starts_with(EDGE_OF),
                values: Vec::new(),
            };
            Some(((scope.to_owned(), own.replace(' ', "_")), signal))
        });
        Self {
            signals: named.collect(),
            steps: 0,
        }
    }

    /// Adds a step, given each input and register, and returns the value of every net.
    pub fn step(&mut self, module: &Module, mut free: impl FnMut(Net) -> BigUint) -> Vec<BigUint> {
        let mut values: Vec<BigUint> = Vec::with_capacity(module.nets.len());
        for (index, driver) in (0..).zip(&module.nets) {
            let value = match &driver.op {
                Op::Input(_) | Op::Register(_) => None,
                op => op.apply(driver.width, |net| {
                    (&values[net.index()], module.width(net))
                }),
            };
            values.push(value.unwrap_or_else(|| free(Net(index))));
        }
        for signal in self.signals.values_mut() {
            signal.values.push(values[signal.net.index()].clone());
        }
        self.steps += 1;
        values
    }

    pub fn steps(&self) -> usize {
        self.steps
    }

    pub fn write_vcd(&self, top: &str, out: impl io::Write) -> io::Result<()> {
        let mut vcd = Writer::new(out);
        vcd.timescale(1, TimescaleUnit::NS)?;
        vcd.add_module(top)?;
        let (mut open, mut codes) = ("", Vec::<IdCode>::new());
        for ((scope, name), signal) in &self.signals {
            if scope != open {
                if !open.is_empty() {
                    vcd.upscope()?;
                }
                vcd.add_module(scope)?;
                open = scope;
            }
            codes.push(vcd.add_var(VarType::Wire, signal.width as u32, name, None)?);
        }
        for _ in 0..1 + usize::from(!open.is_empty()) {
            vcd.upscope()?;
        }
        vcd.enddefinitions()?;
        let signals = || self.signals.values().zip(codes.iter().copied());
        for step in 0..self.steps {
            vcd.timestamp(step as u64 * STEP)?;
            for (signal, code) in signals() {
                let before = step.checked_sub(1).map(|before| &signal.values[before]);
                let now = &signal.values[step];
                if signal.is_clock {
                    vcd.change_scalar(code, before.is_some_and(|edge| edge.bit(0)))?;
                } else if before != Some(now) {
                    let bits = (0..signal.width as u64).rev();
                    vcd.change_vector(code, bits.map(|bit| Value::from(now.bit(bit))))?;
                }
            }
            vcd.timestamp(step as u64 * STEP + STEP / 2)?;
            for (_, code) in signals().filter(|signal| signal.0.is_clock) {
                vcd.change_scalar(code, false)?;
            }
        }
        vcd.timestamp(self.steps as u64 * STEP)?;
        vcd.flush()
    }
}
