//! The probe that Yosys is given for a concurrent assertion, and the monitor that replaces it.

use super::automaton::{Step, steps};
use super::cursor::{arguments, group_end};
use super::expression::{Assertion, Unreadable};
use super::terms::Lowering;
use crate::yosys::gates::{Gates, binary};
use crate::yosys::import::statement::CONCURRENT;
use crate::yosys::json::{Bit, Cell};
use crate::yosys::source::text::{joined, pieces};
use serde_json::json;

/// A probe is named this, then the number of its check.
pub(in crate::yosys::source) const PROBE: &str = "anyclock_probe_";
const BOUND_BITS: usize = 32;

/// Verilog for a register that samples, from bit 0: `disable iff`, each condition, and each bound.
pub(in crate::yosys::source) fn probe(assertion: &Assertion, clock: &str, number: usize) -> String {
    let (name, mut histories) = (
        format!("{PROBE}{number}"),
        Histories {
            number,
            clock,
            verilog: String::new(),
            count: 0,
        },
    );
    let disable = assertion.disable.as_deref().unwrap_or("1'b0");
    let (mut loads, mut width) = (String::new(), 0);
    for condition in [disable]
        .into_iter()
        .chain(assertion.conditions.iter().map(String::as_str))
    {
        loads += &format!(
            "{name}[{width}] <= |({}); ",
            histories.without_gates(condition)
        );
        width += 1;
    }
    for bound in &assertion.bounds {
        loads += &format!("{name}[{}:{width}] <= ({bound}); ", width + BOUND_BITS - 1);
        width += BOUND_BITS;
    }
    format!(
        "{} reg [{}:0] {name}; always @({clock}) begin {loads} end",
        histories.verilog,
        width - 1
    )
}

pub(in crate::yosys::source) fn has_gated_past(condition: &str) -> bool {
    let mut histories = Histories::default();
    histories.without_gates(condition);
    histories.count > 0
}

/// Registers that stand for `$past(value, n, gate)`, which neither front end reads.
#[derive(Default)]
struct Histories<'c> {
    number: usize,
    clock: &'c str,
    verilog: String,
    count: usize,
}

impl Histories<'_> {
    fn without_gates(&mut self, condition: &str) -> String {
        let mut text = pieces(condition, 0);
        // From the right, so that inner calls come first.
        for at in (0..text.len()).rev() {
            let Some(end) = group_end(&text, at + 1).filter(|_| &*text[at].text == "$past") else {
                continue;
            };
            let given: Vec<String> = arguments(&text[at + 2..end - 1])
                .into_iter()
                .map(joined)
                .collect();
            if let [value, edges, gate] = &given[..] {
                let name = format!("anyclock_past_{}_{}", self.number, self.count);
                let (width, edges) = (
                    format!("$bits({value})"),
                    if edges.is_empty() { "1" } else { edges },
                );
                self.count += 1;
                self.verilog += &format!(
                    "(* anyclock_ideal *) reg [({edges}) * {width} - 1:0] {name} = 0; \
                     always @({}) if ({gate}) {name} <= {{{name}, {value}}}; ",
                    self.clock
                );
                // The arm that is never taken gives the result the value's signedness.
                let oldest = format!(
                    "(1'b1 ? $signed({name}[({edges}) * {width} - 1 -: {width}]) : ({value}))"
                );
                text.splice(at..end, pieces(&oldest, 0));
            }
        }
        joined(&text)
    }
}

/// Builds the monitor, and returns its statement. `sampled` is what the probe was about to load,
/// and `flop` one of its flops.
pub(in crate::yosys::source) fn install(
    gates: &mut Gates,
    assertion: &Assertion,
    flavor: &str,
    sampled: &[Bit],
    flop: &Cell,
) -> Result<Cell, Unreadable> {
    let (disabled, (conditions, bounds)) = (
        sampled[0],
        sampled[1..].split_at(assertion.conditions.len()),
    );
    let value = |bits: &[Bit]| {
        bits.iter()
            .rev()
            .try_fold(0, |high, bit| Some(high << 1 | u32::from(bit.level()?)))
    };
    let bounds: Option<Vec<u32>> = bounds.chunks(BOUND_BITS).map(value).collect();
    let bounds = bounds.ok_or("a delay or a repetition in it is not a constant; make it one")?;
    let steps = steps(
        Lowering(&bounds).property(&assertion.property)?,
        conditions.len(),
        flavor == "cover",
    )?;

    let stored = gates.fresh(steps.len() - 1);
    let mut monitor = Monitor {
        gates,
        conditions,
        next: vec![Bit::Zero; steps.len()],
        fires: Bit::Zero,
        judged: Bit::Zero,
    };
    for (step, &active) in steps.iter().zip([Bit::One].iter().chain(&stored)) {
        monitor.add(step, active);
    }
    let Monitor {
        next,
        fires,
        judged,
        ..
    } = monitor;
    let (clock, rising) = (
        flop.connections["CLK"].clone(),
        flop.parameters["CLK_POLARITY"].clone(),
    );
    if !stored.is_empty() {
        // An attempt is dropped if the condition holds at any moment, between edges too.
        let zeros = "0".repeat(stored.len());
        let mut parameters = json!({"WIDTH": binary(stored.len()), "CLK_POLARITY": rising});
        let mut ports = vec![
            ("CLK", clock.clone()),
            ("D", next[1..].to_vec()),
            ("Q", stored.clone()),
        ];
        if disabled != Bit::Zero {
            (parameters["ARST_POLARITY"], parameters["ARST_VALUE"]) = (json!("1"), json!(zeros));
            ports.push(("ARST", vec![disabled]));
        }
        gates.add(
            if disabled == Bit::Zero {
                "$dff"
            } else {
                "$adff"
            },
            parameters,
            ports,
        );
        gates.name_ideal(stored, &zeros);
    }
    let awake = gates.not(disabled);
    let (enabled, holds) = match flavor {
        "cover" => (awake, fires),
        _ => (gates.and(awake, judged), gates.not(fires)),
    };
    let parameters =
        json!({"FLAVOR": flavor, "TRG_ENABLE": "1", "TRG_POLARITY": rising, CONCURRENT: "1"});
    Ok(gates.cell(
        "$check",
        parameters,
        vec![("TRG", clock), ("EN", vec![enabled]), ("A", vec![holds])],
    ))
}

struct Monitor<'g, 'm> {
    gates: &'g mut Gates<'m>,
    conditions: &'g [Bit],
    /// For each state, whether some attempt goes to it.
    next: Vec<Bit>,
    fires: Bit,
    judged: Bit,
}

impl Monitor<'_, '_> {
    /// `taken` is set while some attempt takes this step.
    fn add(&mut self, step: &Step, taken: Bit) {
        match step {
            Step::Branch(condition, arms) => {
                let holds = self.conditions[*condition];
                for (arm, value) in arms.iter().zip([self.gates.not(holds), holds]) {
                    let taken = self.gates.and(taken, value);
                    self.add(arm, taken);
                }
            }
            Step::Leaf {
                next,
                fires,
                judged,
            } => {
                for &state in next {
                    self.next[state] = self.gates.or(self.next[state], taken);
                }
                for (total, counts) in [(&mut self.fires, *fires), (&mut self.judged, *judged)] {
                    if counts {
                        *total = self.gates.or(*total, taken);
                    }
                }
            }
        }
    }
}
