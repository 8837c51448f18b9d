//! The circuits that can do a request's job, each designed and estimated.

use super::flow::Measurement;
use super::frame::CandidatePorts;
use super::{TOP, operator};
use crate::base::error::Result;
use crate::circuits::area::AreaEstimate;
use crate::circuits::contract::Function;
use crate::circuits::datapath::Datapath;
use crate::circuits::datapath::cost::CELL;
use crate::circuits::datapath::operation::Operation;
use crate::circuits::reduce::design::{Architecture, design};
use crate::circuits::reduce::problem::Problem;
use crate::circuits::{Arithmetic, Circuit, CircuitOptions, Kind, Protocol, reduce};
use serde::Serialize;

/// Bits of input times bits of modulus, past which only the winner is worth building.
const LARGEST_RIVAL: usize = 300_000;
/// Every node of the paper's tree takes a search of its own.
const WIDEST_TREE: usize = 512;

/// The name and description of each candidate for `mod`. `None` is the `%` operator.
pub(super) const FOR_MOD: [(&str, &str, Option<Architecture>); 8] = [
    ("mod", "what generate mod builds", Some(Architecture::Best)),
    (
        "periods",
        "folds by the period, then tables",
        Some(Architecture::Periods),
    ),
    (
        "folds",
        "signed-digit folds, then tables",
        Some(Architecture::Folds),
    ),
    (
        "tables",
        "tables of chunks, added up",
        Some(Architecture::Tables),
    ),
    (
        "tree",
        "the paper's tree, on one clock",
        Some(Architecture::Tree),
    ),
    (
        "division",
        "a subtraction for each bit",
        Some(Architecture::Division),
    ),
    (
        "radix",
        "long division by tables, several bits at a time",
        Some(Architecture::Recurrence),
    ),
    (
        "operator",
        "plain x % m; an old Yosys builds it far larger",
        None,
    ),
];

#[derive(Debug, Clone, Serialize)]
pub(super) struct Contender {
    pub name: String,
    pub description: &'static str,
    /// LUTs, or for an ASIC the area in full adders.
    pub estimated_area: u64,
    pub estimated_mhz: Option<f64>,
    pub measured: Option<Measurement>,
    #[serde(skip)]
    pub verilog: String,
    #[serde(skip)]
    pub pins: CandidatePorts,
}

/// Takes each candidate as soon as it is ready.
pub(super) type ContenderSink<'s> = &'s mut dyn FnMut(Contender);

/// The architectures for `x mod m` whose names are `wanted`.
pub(super) fn for_mod(
    options: &CircuitOptions,
    problem: &Problem,
    wanted: &dyn Fn(&str) -> bool,
    sink: ContenderSink,
) -> Result<()> {
    for (name, description, architecture) in FOR_MOD {
        let estimate = match architecture {
            _ if !wanted(name) => None,
            Some(architecture) => designed(options, problem, architecture)?,
            None => {
                let options = &problem.options;
                let pins = CandidatePorts::of_datapath(
                    &problem.contract(),
                    options.latency,
                    options.enable,
                );
                Some((
                    operator::area(problem),
                    None,
                    operator::verilog(problem),
                    pins,
                ))
            }
        };
        if let Some((estimated_area, estimated_mhz, verilog, pins)) = estimate {
            sink(Contender {
                name: name.into(),
                description,
                estimated_area,
                estimated_mhz,
                measured: None,
                verilog,
                pins,
            });
        }
    }
    Ok(())
}

/// The names that `for_circuit` may give.
pub(super) fn names_beside(kind: Kind) -> [String; 4] {
    [
        kind.to_string(),
        "fold".into(),
        "mod".into(),
        "operator".into(),
    ]
}

/// A circuit other than `mod`, and those of its rivals that apply: itself with `--arithmetic fold`,
/// `mod`, and the plain operator.
pub(super) fn for_circuit(
    options: &CircuitOptions,
    circuit: Circuit,
    wanted: &dyn Fn(&str) -> bool,
    sink: ContenderSink,
) -> Result<()> {
    let built = |name: String, description, circuit: Circuit| {
        Ok(Contender {
            name,
            description,
            estimated_area: AreaEstimate::of(&circuit).area,
            estimated_mhz: circuit.datapath().map(megahertz),
            measured: None,
            pins: CandidatePorts::of(&circuit.top),
            verilog: circuit.named(TOP)?.verilog(),
        })
    };
    let name = options.kind.to_string();
    if wanted(&name) {
        sink(built(name, "what generate builds", circuit.clone())?);
    }
    let mut folding = options.clone();
    if folding.arithmetic.replace(Arithmetic::Fold).is_none()
        && wanted("fold")
        && let Ok(folded) = Circuit::build(&folding)
        && folded.summary != circuit.summary
    {
        sink(built(
            "fold".into(),
            "the same with --arithmetic fold",
            folded,
        )?);
    }
    let contract = &circuit.contract;
    // A stream has no fixed width, so nothing else does its job.
    if matches!(circuit.protocol, Protocol::Stream { .. }) {
        return Ok(());
    }
    if let Function::Residues { moduli, .. } = &contract.function {
        let single = CircuitOptions::new(Kind::Mod, options.width).modulo(moduli[0].clone());
        if let Ok(problem) = Problem::new(&single) {
            let rival = |name: &str| ["mod", "operator"].contains(&name) && wanted(name);
            for_mod(&single, &problem, &rival, sink)?;
        }
    } else if wanted("operator")
        && let Some((description, estimated_area, verilog)) =
            operator::of_field(contract).or_else(|| operator::of_two_operands(contract))
    {
        sink(Contender {
            name: "operator".into(),
            description,
            estimated_area,
            estimated_mhz: None,
            measured: None,
            verilog,
            pins: CandidatePorts::of_datapath(contract, 0, false),
        });
    }
    Ok(())
}

/// The estimated clock, to a tenth of a megahertz.
fn megahertz(design: &Datapath) -> f64 {
    (1e7 / f64::from(design.period())).round() / 10.0
}

/// A candidate's area, megahertz, Verilog and pins.
type Estimate = (u64, Option<f64>, String, CandidatePorts);

/// The estimate of an architecture, if it applies and can be built.
fn designed(
    options: &CircuitOptions,
    problem: &Problem,
    architecture: Architecture,
) -> Result<Option<Estimate>> {
    let modulus_bits: u64 = problem.moduli.iter().map(|modulus| modulus.bits()).sum();
    let affordable = match architecture {
        Architecture::Best => true,
        Architecture::Tree if problem.width() > WIDEST_TREE => false,
        _ => problem.width() * modulus_bits as usize <= LARGEST_RIVAL,
    };
    if !affordable {
        return Ok(None);
    }
    let design = design(problem, architecture)?;
    let uses = |stem| {
        design
            .plan
            .steps
            .iter()
            .any(|step| step.purpose.stem == stem)
    };
    let applies = match architecture {
        Architecture::Periods => uses("ring"),
        Architecture::Folds => uses("fold"),
        Architecture::Recurrence => {
            let mut steps = design.plan.steps.iter();
            steps.any(|step| matches!(step.operation, Operation::Divide { .. }))
        }
        _ => true,
    };
    let (area, mhz) = ((design.area() + CELL / 2) / CELL, megahertz(&design));
    let circuit = reduce::circuit(options, problem, design).named(TOP)?;
    Ok(applies.then(|| {
        (
            area,
            Some(mhz),
            circuit.verilog(),
            CandidatePorts::of(&circuit.top),
        )
    }))
}
