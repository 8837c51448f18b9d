//! Proves `mod` and `field` one step at a time, so that no question grows with the size of the design.
//!
//! The plan serves only as a certificate: it says which wire to look at and what to expect of it.
//! [`gates`] checks that against the Verilog, [`results`] checks that such steps add up to each
//! result, and [`stages`] checks that the registers only delay it. A wrong plan can make a proof
//! fail, but not pass.

mod algebra;
mod bounds;
mod gates;
mod node;
mod origin;
mod results;
mod stages;

pub(super) use node::{residue, scaled_sum};
pub(super) use origin::as_generated;

use super::math::equal;
use super::report::Verdict;
use super::session::ProofSession;
use crate::base::bits::abbreviated;
use crate::base::error::Result;
use crate::base::quantity::counted;
use crate::circuits::contract::Operand;
use crate::circuits::datapath::{Datapath, Reset};
use crate::circuits::{Circuit, Protocol};
use results::Lemma;
use stages::Stages;

/// Whether the proof must read through instances: a divider's tables are modules.
pub(super) fn needs_flattening(circuit: &Circuit) -> bool {
    circuit.datapath().is_some() && !circuit.top.instances.is_empty()
}

pub(super) fn claims(session: &mut ProofSession, design: &Datapath) -> Result<()> {
    let contract = &session.circuit.contract;
    verilog_claims(session, design)?;
    for Lemma {
        name,
        statement,
        check,
    } in results::lemmas(contract, design)
    {
        session.claim(&name, &statement, |_, _| {
            Ok(match check() {
                Ok(()) => (Verdict::Proved, String::new()),
                Err(gap) => (Verdict::Undecided, gap.to_string()),
            })
        })?;
    }
    for below in contract
        .operands
        .iter()
        .filter_map(|operand| operand.below.as_ref())
    {
        session.assume(format!(
            "Each operand's magnitude is below {}.",
            abbreviated(below)
        ));
    }
    if design.schedule.latency > 0 {
        session.assume("Every input belongs to clk_i, and the design meets timing.");
    }
    Ok(())
}

fn verilog_claims(session: &mut ProofSession, design: &Datapath) -> Result<()> {
    let circuit = session.circuit;
    let Protocol::Pipeline { latency, controls } = circuit.protocol else {
        unreachable!("a datapath is a pipeline");
    };
    let unit = session
        .verilog
        .flat
        .clone()
        .map_or_else(|| session.unit(circuit.name()), Ok)?;
    let stages = Stages::new(&unit, &circuit.top, design, controls);
    let edges = counted(latency, "rising edge");
    let statement = match (latency, controls.advance()) {
        (0, _) => "There is no register and no loop.".to_owned(),
        (_, None) => format!("Every path from an input to an output takes {edges} of clk_i."),
        (_, Some(signal)) => format!(
            "Every path from an input to an output takes {edges} of clk_i at which {signal} is \
             high, and every register holds at the others."
        ),
    };
    session.lemma_on("stages", &statement, &unit, |view| stages.require(view))?;
    if controls.ready {
        let statement = "ready_o is low just when valid_o is high and ready_i is low.";
        session.lemma_on("ready", statement, &unit, |view| {
            stages.require_back_pressure(view)
        })?;
    }
    if let Some(reset) = controls.reset {
        let cleared = match reset {
            Reset::Valid => "every stage's valid bit",
            Reset::All => "every register",
        };
        let statement = format!(
            "An edge with reset_i high clears {cleared}. The other claims are about the other edges."
        );
        session.lemma_on("reset", &statement, &unit, |view| {
            stages.require_reset(view, reset)
        })?;
    }

    let count = counted(gates::checked_steps(design).len(), "step");
    let statement = format!(
        "The Verilog has the {count} of the plan: each wire is the sum, table or correction stated, \
         for all values of the wires that it reads, and the outputs are the last ones."
    );
    session.lemma_on("steps", &statement, &unit, |view| {
        let operand = |operand: &Operand| {
            let port = view.wire(&format!("{}_i", operand.name))?;
            Ok(port ^ &results::bias(operand))
        };
        let operands: Result<Vec<_>> = circuit.contract.operands.iter().map(operand).collect();
        let results = gates::require(view, design, &operands?, || stages.see_through(view))?;
        let names = circuit.contract.results.iter().map(|result| &*result.0);
        let mut outputs: Vec<_> = names.zip(results).collect();
        for (name, exists) in [("valid", latency > 0), ("side", controls.side_width > 0)] {
            if exists {
                outputs.push((name, view.wire(&format!("{name}_i"))?));
            }
        }
        for (name, expected) in outputs {
            let port = format!("{name}_o");
            let right = equal(view.wire(&port)?, expected);
            view.require(format!("{port} is the last step"), right);
        }
        Ok(())
    })
}

#[cfg(test)]
mod tests;
