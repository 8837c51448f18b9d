//! A datapath's plan as a file, so that its Verilog can be proved after the search has changed.
//!
//! Reading checks only that the plan has a shape that can be built. Whether it is right is for the
//! prover to find out.

use super::bit::PlanBit;
use super::compact;
use super::cost::CostModel;
use super::design::{Datapath, LONGEST_LATENCY, NodeWitness};
use super::operation::{Lookup, Multiplier, Operation};
use super::plan::{Bounds, Plan, Purpose};
use super::schedule::StageSchedule;
use super::truth::MOST_INPUTS;
use crate::base::bits::{power_of_two, width_of};
use crate::base::error::{Error, Result, refuse};
use crate::base::files::BANNER;
use crate::base::limits;
use crate::circuits::contract::Contract;
use num_bigint::BigUint;
use serde::{Deserialize, Serialize};

/// Raised only if a field changes its meaning. Every version stays readable.
const FORMAT_VERSION: u32 = 1;
/// The ending of a plan's file, which lies beside the Verilog.
pub(crate) const ENDING: &str = "plan";

#[derive(Serialize, Deserialize)]
struct Stored {
    generator: String,
    version: u32,
    latency: usize,
    #[serde(with = "compact")]
    scale: BigUint,
    #[serde(with = "compact")]
    results: Vec<Vec<PlanBit>>,
    witnesses: Vec<NodeWitness>,
    steps: Vec<StoredStep>,
}

#[derive(Serialize, Deserialize)]
struct StoredStep {
    stem: String,
    stage: Option<usize>,
    width: usize,
    #[serde(with = "compact")]
    range: [BigUint; 2],
    own_module: bool,
    operation: Operation,
}

pub(crate) fn write(design: &Datapath) -> String {
    let steps = design.plan.steps.iter().zip(&design.schedule.stages);
    let steps = steps.map(|(step, &stage)| StoredStep {
        stem: step.purpose.stem.to_string(),
        stage,
        width: step.width,
        range: [step.range.min.clone(), step.range.max.clone()],
        own_module: step.own_module,
        operation: step.operation.clone(),
    });
    let stored = Stored {
        generator: BANNER.into(),
        version: FORMAT_VERSION,
        latency: design.schedule.latency,
        scale: design.scale.clone(),
        results: design.results.clone(),
        witnesses: design.witnesses.clone(),
        steps: steps.collect(),
    };
    let json = serde_json::to_string(&stored).expect("a plan is plain data");
    json.replace(r#"{"stem""#, "\n{\"stem\"") + "\n"
}

/// The datapath in `text`, which must have the operands and results of `contract`.
pub(crate) fn read(text: &str, contract: &Contract, model: &'static CostModel) -> Result<Datapath> {
    let malformed = |cause: serde_json::Error| Error::new(cause.to_string());
    let json: serde_json::Value = serde_json::from_str(text).map_err(malformed)?;
    if json["version"] != FORMAT_VERSION {
        refuse!(
            "its version is {}, and this release reads {FORMAT_VERSION}",
            json["version"]
        );
    }
    let stored = Stored::deserialize(json).map_err(malformed)?;
    let latency = stored.latency;
    if latency > LONGEST_LATENCY || stored.steps.len() < contract.operands.len() {
        refuse!("it is for another circuit");
    }
    // `visible` is `stages` without the adders inside a `Choose`, which nothing later may read.
    let (mut plan, mut stages, mut visible) = (Plan::new(model), Vec::new(), Vec::new());
    for (index, step) in stored.steps.into_iter().enumerate() {
        let StoredStep {
            stem,
            stage,
            width,
            range: [min, max],
            own_module,
            operation,
        } = step;
        let is_operand = match (&operation, contract.operands.get(index)) {
            (&Operation::Operand { index: own, signed }, Some(operand)) => {
                (own, signed, width) == (index, operand.signed, operand.width)
            }
            (Operation::Operand { .. }, None) | (_, Some(_)) => false,
            (_, None) => true,
        };
        let sound = is_operand
            && has_shape(&operation, width, index)
            && exist(&plan, operation.reads().chain(operation.cites()))
            && stage.is_none_or(|stage| {
                stage < latency.max(1) && ready(&visible, operation.reads(), stage)
            })
            && min <= max
            && max.bits() <= width as u64
            && !stem.is_empty()
            && stem.bytes().all(|letter| letter.is_ascii_lowercase());
        if !sound {
            refuse!("step {index} is malformed, or is for another circuit");
        }
        if let Operation::Choose { first, .. } = operation {
            visible[first..].fill(None);
        }
        let purpose = Purpose {
            stem: stem.into(),
            note: "".into(),
        };
        plan.push(operation, &purpose, width, Bounds { min, max });
        if own_module {
            plan.make_modules(index);
        }
        stages.push(stage);
        visible.push(stage);
    }
    let (results, widths) = (
        stored.results.concat(),
        contract.results.iter().map(|result| result.1),
    );
    let witnessed = stored.witnesses.iter().flat_map(|witness| &witness.bits);
    if !(stored.results.iter().map(Vec::len).eq(widths)
        && exist(&plan, results.iter().chain(witnessed).copied())
        && ready(&visible, results.iter().copied(), latency))
    {
        refuse!("its results are malformed, or are for another circuit");
    }
    Ok(Datapath {
        schedule: StageSchedule::of_stages(&plan, &results, latency, stages),
        plan,
        results: stored.results,
        scale: stored.scale,
        witnesses: stored.witnesses,
    })
}

fn exist(plan: &Plan, bits: impl Iterator<Item = PlanBit>) -> bool {
    let width = |step: usize| plan.steps.get(step).map_or(0, |step| step.signals.len());
    bits.filter_map(PlanBit::place)
        .all(|(step, index)| index < width(step))
}

/// Whether every one of `bits` is made in `stage` or before it.
fn ready(stages: &[Option<usize>], bits: impl Iterator<Item = PlanBit>, stage: usize) -> bool {
    let mut sources = bits.filter_map(PlanBit::place);
    sources.all(|(step, _)| stages[step].is_some_and(|made| made <= stage))
}

/// Whether the lengths in step `index` agree with each other and with its `width`.
fn has_shape(operation: &Operation, width: usize, index: usize) -> bool {
    let address = |bits: usize| (1..=MOST_INPUTS).contains(&bits);
    let table = |lookup: &Lookup| {
        address(lookup.address.len())
            && lookup.weights.len() == lookup.address.len()
            && !lookup.columns.is_empty()
    };
    let divisor = |modulus: &BigUint| modulus.bits() > 1;
    let residue = |modulus: &BigUint| divisor(modulus) && width_of(&(modulus - 1u8)) == width;
    (1..=limits::WIDTH).contains(&width)
        && match operation {
            Operation::Operand { .. } => true,
            Operation::Product {
                left,
                right,
                by: Multiplier::Gates,
            } => left.len() == 1 && right.len() == width,
            Operation::Product { left, right, .. } => !left.is_empty() && !right.is_empty(),
            Operation::Accumulate { product, addend } => {
                (1..=width).contains(&product.len()) && addend.len() <= width
            }
            Operation::Add { left, right, .. } => {
                left.len() == right.len() && ((width - 1).max(1)..=width).contains(&left.len())
            }
            Operation::CarrySave { rows } => rows.iter().all(|row| 2 * row.len() == width),
            Operation::Table { lookup, modulus } => {
                table(lookup) && lookup.columns.len() == width && divisor(modulus)
            }
            Operation::Divide {
                value,
                columns,
                modulus,
            } => address(value.len()) && columns.len() >= width && residue(modulus),
            Operation::Subtract { value, modulus, .. } => value.len() >= width && residue(modulus),
            Operation::Choose {
                value,
                lowered,
                first,
                modulus,
            } => {
                value.len() >= width
                    && lowered.len() == value.len() + 1
                    && *first <= index
                    && residue(modulus)
            }
            Operation::AddBack { value, modulus } => {
                value.len() == width + 1 && residue(modulus) && modulus.bit(0)
            }
            Operation::Race {
                value,
                lookup,
                modulus,
            } => {
                value.len() == width
                    && table(lookup)
                    && lookup.columns.len() <= width
                    && residue(modulus)
            }
            Operation::Wrap { high, low, modulus } => {
                !high.is_empty()
                    && low.len() > 1
                    && high.len() + low.len() == width + 1
                    && residue(modulus)
                    && (power_of_two(width) - modulus).bits() <= low.len() as u64
            }
            Operation::High { value, low } => value.len() == low.len() + width,
            Operation::Remainder {
                difference,
                value,
                cut,
                estimate,
                places,
                modulus,
                ..
            } => {
                difference.len() == width
                    && *cut <= value.len()
                    && *places <= estimate.len()
                    && divisor(modulus)
            }
            Operation::Digits {
                value,
                remainder,
                low,
                modulus,
            } => {
                (1..width).contains(low)
                    && !remainder.is_empty()
                    && address(low + remainder.len())
                    && address(value.len().saturating_sub(*low))
                    && divisor(modulus)
                    && modulus.bit(0)
            }
        }
}
