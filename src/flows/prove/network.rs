//! The claims about a whole network: its function, and its convergence or its handshake.

use super::composition::Composition;
use super::induction::{Runs, induct};
use super::math::equal;
use super::reach::SizeLimit;
use super::recovery::Since;
use super::reference::{TABULATED_BITS, is_concrete, operand_bits, reference};
use super::report::Verdict;
use super::session::ProofSession;
use super::{flush, progress, recovery};
use crate::base::error::Result;
use crate::circuits::network::{Recovery, flush_rounds};
use crate::circuits::{Protocol, Rules};

pub(super) fn claims(session: &mut ProofSession, rules: Rules) -> Result<()> {
    let circuit = session.circuit;
    if circuit.network.nodes.is_empty() {
        session.assume("Each number starts with first_i, and every input belongs to clk_i.");
        return Ok(());
    }
    function(session, rules)?;
    session.assume(
        "Any clocks may tick together or in any order. A bit that changed since its receiver's last \
         edge reads as anything, and is clean from the edge after: each crossing takes under one \
         period of its receiver (see the constraints), and no metastability outlasts a synchronizer.",
    );
    let outcome = if is_concrete(&circuit.contract) {
        "right"
    } else {
        "the one at rest"
    };
    let timing = &circuit.timing;
    if circuit.protocol == Protocol::Handshake {
        return handshake(session, outcome);
    }
    session.assume("The operands are held.");
    let torn_bound = timing.longest_path(|_, stages| stages as u64 + 1 + u64::from(stages > 0));
    for (name, reads, bound, tearing) in [
        ("convergence", "with torn reads", torn_bound, true),
        (
            "settle-edges",
            "with instant crossings",
            timing.settle_edges(),
            false,
        ),
    ] {
        let statement = format!(
            "From any power-up state and {reads}, after {bound} periods of the slowest clock the \
             output is {outcome} and no register changes again."
        );
        let runs = Runs {
            steps: 4 * bound,
            tearing,
            init: false,
        };
        induct(session, name, &statement, runs, |machine| {
            progress::convergence(machine, bound)
        })?;
    }
    Ok(())
}

/// `outcome` says what each result is promised to be.
fn handshake(session: &mut ProofSession, outcome: &str) -> Result<()> {
    let circuit = session.circuit;
    let (timing, recovery) = (&circuit.timing, circuit.recovery);
    session.assume(match recovery {
        None => "init_i is high at some edge of host_clk_i, and no register is upset after that.",
        Some(_) => "After an upset, the count of results starts again, as at power-up.",
    });
    let (rounds, waits) = match recovery {
        Some(Recovery { rounds }) => (rounds, rounds),
        None => {
            let rounds = flush_rounds(timing.depth(), circuit.sync_stages);
            (rounds, rounds + 1)
        }
    };
    // The slower wave's flops, an edge that may tear, and the register that takes it.
    let hop = |stages: usize| {
        let flops = recovery.map_or(stages + 2, |_| Recovery::flops_on_edge(stages));
        flops as u64 + u64::from(stages > 0) + 1
    };
    let wait = timing.longest_path(|_, stages| hop(stages)) + hop(circuit.sync_stages);
    let runs = Runs {
        steps: (rounds + 8) * wait,
        tearing: true,
        init: true,
    };
    let promise = format!(
        "is {outcome} for the operands accepted, is handed out once, and stays on offer until it \
         is taken."
    );
    let statement = format!("From any power-up state and after init_i, each result {promise}");
    induct(
        session,
        "handshake",
        &statement,
        runs,
        |machine| match recovery {
            Some(recovery) => recovery::state(machine, recovery, Since::Init),
            None => flush::state(machine, rounds),
        },
    )?;
    if let Some(recovery) = recovery {
        let results = recovery.results();
        let statement = format!(
            "From any state and with no need of init_i, each result after the first {results} \
             {promise}"
        );
        let runs = Runs {
            steps: 2 * (results + 8) * wait,
            init: false,
            ..runs
        };
        induct(session, "recovery", &statement, runs, |machine| {
            recovery::state(machine, recovery, Since::Recovery)
        })?;
    }
    let statement = format!(
        "Each of the {waits} waits of the flush, and each wait for a result, ends within {wait} \
         periods of the slowest clock."
    );
    induct(session, "liveness", &statement, runs, |machine| {
        progress::liveness(machine, rounds, wait)
    })
}

/// At rest every register holds what it is about to load, so the network is plain logic.
fn function(session: &mut ProofSession, rules: Rules) -> Result<()> {
    let contract = &session.circuit.contract;
    let result = format!("{}_o", contract.results[0].0);
    let statement = format!("At rest, {result} is what num-bigint gives, for every operand.");
    let Some(flat) = session
        .verilog
        .flat
        .clone()
        .filter(|_| operand_bits(contract) <= TABULATED_BITS)
    else {
        if let Some(composition) = Composition::of(rules) {
            return composition.claim(session);
        }
        session.assume("Your rules add up to your function.");
        let reason = match operand_bits(contract) {
            ..=TABULATED_BITS => SizeLimit::of(&session.only).excuse(),
            _ => format!("it is tried up to {TABULATED_BITS} operand bits"),
        };
        return session.claim("function", &statement, |_, _| {
            Ok((Verdict::NotTried, reason))
        });
    };
    let hosted = session.circuit.protocol == Protocol::Handshake;
    session.lemma_on("function", &statement, &flat, |view| {
        for register in flat.wires.iter().filter(|wire| wire.flop.is_some()) {
            view.see_through(&register.name)?;
        }
        let operands = contract.operands.iter().map(|operand| {
            let name = &operand.name;
            let value = view.b.input(name, operand.width);
            view.bind(
                &if hosted {
                    format!("host.{name}_q")
                } else {
                    format!("{name}_i")
                },
                value,
            )?;
            Ok(value)
        });
        let expected = reference(contract, &operands.collect::<Result<Vec<_>>>()?);
        let expected = view.b.wire("expected", expected.expect("it is tabulated"));
        view.require(
            format!("{result} is right"),
            equal(view.wire(&result)?, expected),
        );
        Ok(())
    })
}
