//! Estimates a circuit's area with no synthesis.
//!
//! A datapath has the cost that its search minimized. A circuit of nodes is priced operator by
//! operator, at what Yosys's `synth_ice40` spends on each, with tables built from LUTs.

use super::datapath::Target;
use super::datapath::cost::CELL;
use super::{Circuit, Makeup};
use crate::netlist::{Binary, Module, Net, Op, Table};
use num_bigint::BigUint;
use rustc_hash::FxHashMap;
use serde::Serialize;
use std::ops::Range;
use std::sync::Arc;

/// A larger table is taken to set every bit of its result.
const SPANNED_ENTRIES: usize = 64;

#[derive(Debug, Clone, Copy, Serialize)]
pub(crate) struct AreaEstimate {
    pub target: Target,
    /// LUTs, or for an ASIC the area in full adders.
    pub area: u64,
    /// Multiplier blocks, if the circuit was tiled for them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dsps: Option<usize>,
    /// A datapath's shortest clock period, or with no clock its longest path.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub period_ps: Option<u64>,
}

impl AreaEstimate {
    pub fn of(circuit: &Circuit) -> Self {
        let hundredths = match &circuit.structure {
            Makeup::Datapath(datapath) => datapath.area(),
            Makeup::Nodes(_) => hierarchy(&circuit.top),
        };
        let options = circuit.options.as_ref();
        Self {
            target: options.map_or_else(Target::default, |options| options.reduce.target),
            area: (hundredths + CELL / 2) / CELL,
            dsps: options
                .and_then(|options| options.reduce.dsp)
                .and(circuit.datapath())
                .map(|design| design.plan.dsps()),
            period_ps: circuit
                .datapath()
                .map(|design| design.longest_path().into()),
        }
    }
}

/// The area of a module and everything below it, in hundredths of a LUT4.
fn hierarchy(top: &Module) -> u64 {
    let mut areas: FxHashMap<*const Module, u64> = FxHashMap::default();
    let mut tables = FxHashMap::default();
    for module in top.distinct_modules() {
        let mut pricer = Pricer {
            module,
            spans: Vec::new(),
            tables: &mut tables,
        };
        let mut area = 0;
        for (driver, live) in module.nets.iter().zip(module.live_nets()) {
            let span = pricer.span(&driver.op, driver.width);
            area += if live {
                pricer.price(&driver.op, &span)
            } else {
                0
            };
            pricer.spans.push(span);
        }
        let below = module.instances.iter();
        area += below
            .map(|instance| areas[&Arc::as_ptr(&instance.module)])
            .sum::<u64>();
        areas.insert(module, area);
    }
    areas[&std::ptr::from_ref(top)]
}

struct Pricer<'p> {
    module: &'p Module,
    /// For each net so far, the bits that may be set.
    spans: Vec<Range<usize>>,
    tables: &'p mut FxHashMap<*const Table, u64>,
}

impl Pricer<'_> {
    fn span(&self, op: &Op, width: usize) -> Range<usize> {
        let of = |net: &Net| self.spans[net.index()].clone();
        let span = match op {
            Op::Constant(value) => set_bits(value),
            Op::Alias(net) => of(net),
            Op::Lookup { table, .. } if table.entries.len() <= SPANNED_ENTRIES => set_bits(
                &table
                    .entries
                    .iter()
                    .fold(BigUint::ZERO, |any, entry| any | entry),
            ),
            Op::Slice { of: net, low } => {
                of(net).start.saturating_sub(*low)..of(net).end.saturating_sub(*low)
            }
            Op::Concat(parts) => {
                let (mut span, mut low) = (0..0, 0);
                for part in parts.iter().rev() {
                    span = union(span, of(part).start + low..of(part).end + low);
                    low += self.module.width(*part);
                }
                span
            }
            Op::Binary(Binary::Add, left, right) => {
                let both = union(of(left), of(right));
                let overlap = of(left).start.max(of(right).start) < of(left).end.min(of(right).end);
                both.start..both.end + usize::from(overlap)
            }
            // A step of long division whose value cannot reach the modulus yet is never taken.
            Op::Binary(Binary::Sub, left, right)
                if self.constant_ones(*right).is_some() && of(left).end < of(right).end =>
            {
                0..0
            }
            Op::Binary(Binary::Mul, left, right) => {
                of(left).start + of(right).start..of(left).end + of(right).end
            }
            Op::Select {
                when_set,
                when_clear,
                ..
            } => union(of(when_set), of(when_clear)),
            _ => 0..width,
        };
        span.start.min(width)..span.end.min(width)
    }

    /// The operator behind a net's names and slices.
    fn maker(&self, mut net: Net) -> &Op {
        while let Op::Alias(of) | Op::Slice { of, .. } = self.module.op(net) {
            net = *of;
        }
        self.module.op(net)
    }

    /// The set bits of a constant; `None` if the net varies.
    fn constant_ones(&self, net: Net) -> Option<u64> {
        match self.maker(net) {
            Op::Constant(value) => Some(value.count_ones()),
            _ => None,
        }
    }

    fn price(&mut self, op: &Op, span: &Range<usize>) -> u64 {
        let bits = span.len() as u64;
        let of = |net: &Net| self.spans[net.index()].clone();
        match op {
            Op::Lookup { table, .. } => {
                *(self.tables.entry(Arc::as_ptr(table))).or_insert_with(|| table_area(table))
            }
            // Columns below the first that both operands reach are wires.
            Op::Binary(Binary::Add, left, right)
                if of(left).end <= of(right).start || of(right).end <= of(left).start =>
            {
                0
            }
            Op::Binary(Binary::Add, left, right) => {
                CELL * span.end.saturating_sub(of(left).start.max(of(right).start)) as u64
            }
            Op::Binary(Binary::Sub, ..) => CELL * bits,
            Op::Binary(Binary::Mul, left, right) => {
                let rows = |net: &Net| self.constant_ones(*net).unwrap_or(of(net).len() as u64);
                let gated = [left, right]
                    .iter()
                    .all(|net| self.constant_ones(**net).is_none());
                let (cells, most) = (rows(left) * rows(right), rows(left).max(rows(right)));
                // Each partial product is an AND, and all but one row are added in at two LUTs a bit.
                let whole = (of(left).end + of(right).end).max(1) as u64;
                let share = |area: u64| {
                    if 3 * (span.end as u64) < 2 * whole {
                        area / 2
                    } else {
                        area
                    }
                };
                share(
                    u64::from(gated) * cells * CELL * 3 / 4 + 2 * CELL * cells.saturating_sub(most),
                )
            }
            Op::Binary(Binary::Less | Binary::AtLeast, left, _) => CELL * of(left).len() as u64,
            Op::Binary(Binary::Equal, left, _) => CELL * of(left).len() as u64 / 3,
            // A LUT holds two or three such gates.
            Op::Binary(Binary::And | Binary::Or | Binary::Xor, ..) => CELL * bits / 2,
            Op::Select {
                when_set,
                when_clear,
                ..
            } => {
                // Keeping a register's value is its enable. A choice after subtracting a constant
                // shares the subtraction's LUTs.
                let free = |arm: &Net| match self.maker(*arm) {
                    Op::Binary(Binary::Sub, _, right) => self.constant_ones(*right).is_some(),
                    Op::Register(register) => {
                        let next = self.module.registers[*register].next;
                        std::ptr::eq(self.maker(next), op)
                    }
                    _ => false,
                };
                if free(when_set) || free(when_clear) {
                    0
                } else {
                    CELL * bits
                }
            }
            _ => 0,
        }
    }
}

fn set_bits(value: &BigUint) -> Range<usize> {
    value.trailing_zeros().unwrap_or(0) as usize..value.bits() as usize
}

fn union(one: Range<usize>, other: Range<usize>) -> Range<usize> {
    match (one.is_empty(), other.is_empty()) {
        (true, _) => other,
        (_, true) => one,
        _ => one.start.min(other.start)..one.end.max(other.end),
    }
}

/// A LUT for each distinct function of the low four address bits, and a multiplexer for each distinct
/// choice above them.
fn table_area(table: &Table) -> u64 {
    const CONSTANTS_AND_WIRES: [u64; 6] = [0, 0xffff, 0xaaaa, 0xcccc, 0xf0f0, 0xff00];
    const MULTIPLEXER: u64 = CELL * 2 / 3;
    let (mut area, mut built) = (0, FxHashMap::default());
    // Numbers each distinct function, and pays for it the first time.
    let mut build = |function: (usize, u64, u64), price: u64| {
        let number = built.len() as u64;
        *built.entry(function).or_insert_with(|| {
            area += price;
            number
        })
    };
    for bit in 0..table.width as u64 {
        let mut level = Vec::new();
        for chunk in table.entries.chunks(16) {
            let entries = chunk.iter().cycle().take(16).enumerate();
            let column = entries.fold(0, |column, (at, entry)| {
                column | u64::from(entry.bit(bit)) << at
            });
            let price = if CONSTANTS_AND_WIRES.contains(&column) {
                0
            } else {
                CELL
            };
            level.push(build((0, column, 0), price));
        }
        while level.len() > 1 {
            let choose = |pair: &[u64]| match pair[0] == pair[1] {
                true => pair[0],
                false => build((level.len(), pair[0], pair[1]), MULTIPLEXER),
            };
            level = level.chunks(2).map(choose).collect();
        }
    }
    area
}
