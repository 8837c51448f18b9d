//! Turns a problem into a design: each residue, the quotient, and the pipeline stages.

use super::heap::Heap;
use super::problem::{Edition, Problem};
use super::quotient::{Division, Inverse};
use super::reducer::{BUDGET, split};
use super::relations::Relations;
use super::search::{Aim, AllowedMoves, HeapSearch};
use super::tables::OddModulus;
use crate::base::bits::{abbreviated, power_of_two};
use crate::base::error::{Result, refuse};
use crate::circuits::contract::twos_complement;
use crate::circuits::datapath::adders::SumOrder;
use crate::circuits::datapath::bit::{PlanBit, constant_bits};
use crate::circuits::datapath::cost::CELL;
use crate::circuits::datapath::plan::Plan;
use crate::circuits::datapath::products::Multiplying;
use crate::circuits::datapath::schedule::Pace;
use crate::circuits::datapath::term::{Loose, OffsetNumber};
use crate::circuits::datapath::{Datapath, Goal, MOST_CELLS, Target};
use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::One;

/// A family of datapaths.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Architecture {
    /// The best of everything, and of every mixture.
    Best,
    /// Folds by the period of the modulus, then tables.
    Periods,
    /// Folds by signed digits, then tables.
    Folds,
    /// Tables of chunks, added up.
    Tables,
    /// The paper's tree, in which every node reduces fully.
    Tree,
    /// A conditional subtraction for each bit.
    Division,
    /// Long division by a table for each few bits, where the modulus is narrow enough.
    Recurrence,
}

/// A plan with a residue and perhaps a quotient, by the odd part of one modulus.
struct Candidate {
    plan: Plan,
    residue: Vec<PlanBit>,
    quotient: Vec<PlanBit>,
}

/// A way to a quotient.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum QuotientMethod {
    /// The modulus is 1, and there is nothing to do.
    None,
    Subtractions,
    Tables,
    /// Remainders by a tree, and then every digit at once.
    Prefix,
}

/// The share of a full search that is spent on each way to multiply.
const TRIAL_SHARE: u64 = 12;

/// The best datapath of an architecture.
pub(crate) fn design(problem: &Problem, architecture: Architecture) -> Result<Datapath> {
    let (options, pace) = (&problem.options, problem.options.pace());
    let for_goal = |goal| {
        let attempt = |how, share| attempt(problem, architecture, (goal, share), how);
        let mut how = options.multiplying();
        if problem.operands.len() == 1 || (options.dsp.is_none() && options.period.is_none()) {
            return attempt(how, 1);
        }
        let (changes, first) = (
            how.changes(problem.widest(), options.model(), pace),
            attempt(how, TRIAL_SHARE)?,
        );
        let tried;
        (how, tried) = Datapath::refined((how, first), changes, (goal, pace), |how| {
            attempt(how, TRIAL_SHARE).ok()
        });
        Ok(Datapath::best([attempt(how, 1)?, tried], goal, pace))
    };
    match (problem.edition, architecture) {
        (Edition::Current, Architecture::Best) => Datapath::for_goal(options.goal, pace, for_goal),
        _ => for_goal(options.goal),
    }
}

/// One search, with one part in `share` of the usual effort.
fn attempt(
    problem: &Problem,
    architecture: Architecture,
    (goal, share): (Goal, u64),
    how: Multiplying,
) -> Result<Datapath> {
    let (mut plan, value) = problem.start(how);
    let (mut results, mut quotient) = (Vec::new(), None);
    let mut allowance = MOST_CELLS * CELL;
    for (index, modulus) in problem.moduli.iter().enumerate() {
        let twos = modulus.trailing_zeros().unwrap_or(0) as usize;
        let (mut residue, high) = split(&mut plan, &value, twos);
        if problem.edition == Edition::Current
            && (problem.options.quotient || problem.moduli.len() > 1)
        {
            plan.freeze();
        }
        let odd = OddModulus::new(modulus >> twos, plan.model);
        let part = OddPart {
            problem,
            goal,
            share,
            relations: Relations::new(&odd, high.bits.len().max(odd.width) + 2, plan.model),
            modulus: odd,
            value: high,
            quotient_width: problem.quotient_width().filter(|_| index == 0),
        };
        let Some(left) = allowance.checked_sub(part.least_area()) else {
            refuse!(
                "reducing {} bits modulo {} at once would take over {MOST_CELLS} cells; use \
                     mod-dfa --arithmetic divide, which takes one symbol an edge",
                problem.width(),
                abbreviated(modulus)
            );
        };
        allowance = left;
        let best = part.best(&plan, architecture);
        residue.extend(best.residue);
        results.push(residue);
        quotient = quotient.or(part.quotient_width.map(|_| best.quotient));
        plan = best.plan;
    }
    results.extend(quotient);
    for (bits, (_, width)) in results.iter_mut().zip(problem.contract().results) {
        bits.resize(width, PlanBit::ZERO);
    }
    Datapath::scheduled(plan, results, problem.options.pace()).within_limits()
}

/// The work for the odd part of one modulus.
struct OddPart<'p> {
    problem: &'p Problem,
    goal: Goal,
    share: u64,
    modulus: OddModulus,
    relations: Relations,
    value: OffsetNumber,
    quotient_width: Option<usize>,
}

impl OddPart<'_> {
    fn division_area(&self) -> u64 {
        let steps = (self.value.bits.len() + 1).saturating_sub(self.modulus.width);
        (steps * self.modulus.width) as u64 * CELL
    }

    fn inverse(&self) -> Option<Inverse> {
        let inverse = |width| Inverse::new(&self.modulus.value, self.relations.period, width);
        self.quotient_width.map(inverse)
    }

    fn folded_area(&self) -> u64 {
        let product = self.inverse().map_or(0, |inverse| inverse.columns());
        self.relations.remaining(self.value.bits.len()) + product as u64 * CELL
    }

    fn budget(&self) -> u64 {
        BUDGET * (1 + self.value.bits.len() as u64 / 1024).min(4) / self.share
    }

    /// Whether a table can take a remainder and at least one more bit.
    fn fits_a_table(&self, plan: &Plan) -> bool {
        self.modulus.width < plan.model.table_inputs
    }

    fn least_area(&self) -> u64 {
        self.folded_area().min(self.division_area())
    }

    fn best(&self, plan: &Plan, architecture: Architecture) -> Candidate {
        let only = |rings: bool, folds: bool| {
            let tables = !rings && !folds;
            self.searched(
                plan,
                self.goal,
                AllowedMoves {
                    rings,
                    folds,
                    tables,
                },
                self.budget(),
            )
        };
        let candidates = match architecture {
            _ if self.modulus.value.is_one() => vec![self.divided(plan, QuotientMethod::None)],
            Architecture::Best => self.contenders(plan),
            Architecture::Periods => only(true, false),
            Architecture::Folds => only(false, true),
            Architecture::Tables => only(false, false),
            Architecture::Tree => {
                let (plan, residue) = self.tree(plan.clone(), &self.value.bits, &self.value.offset);
                vec![self.with_quotient(plan, residue)]
            }
            Architecture::Division => vec![self.divided(plan, QuotientMethod::Subtractions)],
            Architecture::Recurrence if self.fits_a_table(plan) => {
                vec![self.divided(plan, QuotientMethod::Tables)]
            }
            Architecture::Recurrence => vec![self.divided(plan, QuotientMethod::Subtractions)],
        };
        let pace = self.problem.options.pace();
        let judged = candidates.into_iter().map(|candidate| {
            let results = vec![candidate.residue.clone(), candidate.quotient.clone()];
            let design = Datapath::scheduled(candidate.plan.clone(), results, pace);
            (design.cost(self.goal, pace), candidate)
        });
        let best = judged.min_by(|a, b| a.0.total_cmp(&b.0));
        best.expect("there is always a candidate").1
    }

    fn contenders(&self, plan: &Plan) -> Vec<Candidate> {
        let (mut candidates, least) = (Vec::new(), self.least_area());
        let small = least < 20_000 * CELL;
        if small || self.folded_area() <= 2 * least {
            let (goal, latency) = (self.goal, self.problem.options.pace().expected_latency());
            let deep = latency > 1 && least < 100_000 * CELL;
            let share = if deep && goal == Goal::Speed { 3 } else { 1 };
            candidates = self.searched(plan, goal, AllowedMoves::ALL, self.budget() / share);
            if deep {
                candidates.extend(self.for_deep_pipelines(plan, small));
            }
        }
        if self.division_area() <= 2 * least {
            candidates.push(self.divided(plan, QuotientMethod::Subtractions));
        }
        if self.quotient_width.is_some() && self.fits_a_table(plan) {
            candidates.push(self.divided(plan, QuotientMethod::Tables));
            if self.problem.edition == Edition::Current {
                candidates.push(self.divided(plan, QuotientMethod::Prefix));
            }
        }
        candidates
    }

    /// With enough stages a small design is as fast as any, and faster still in short adders.
    fn for_deep_pipelines(&self, plan: &Plan, small: bool) -> Vec<Candidate> {
        let mut candidates = Vec::new();
        let (whole, latency) = (
            self.modulus.width + 1,
            self.problem.options.pace().expected_latency(),
        );
        let most = (latency / 3).min(whole / 6).max(1);
        let mut counts = vec![1, most.div_ceil(2), most];
        counts.dedup();
        for pieces in counts {
            let mut plan = plan.clone();
            plan.longest_adder = whole.div_ceil(pieces).max(8).min(plan.longest_adder);
            let goals: &[Goal] = match self.goal {
                Goal::Speed if small => &[Goal::Speed, Goal::Area],
                Goal::Area if pieces == 1 => &[],
                goal => &[goal],
            };
            for &goal in goals {
                candidates.extend(self.searched(
                    &plan,
                    goal,
                    AllowedMoves::ALL,
                    self.budget() / 10,
                ));
            }
        }
        candidates
    }

    fn searched(
        &self,
        plan: &Plan,
        goal: Goal,
        moves: AllowedMoves,
        budget: u64,
    ) -> Vec<Candidate> {
        let aim = Aim {
            goal,
            pace: self.problem.options.pace(),
            moves,
            budget,
        };
        let heap = Heap {
            plan: plan.clone(),
            word: self.value.bits.clone(),
            loose: Vec::new(),
            offset: self.value.offset.clone(),
        };
        let found = HeapSearch::run(&self.modulus, &self.relations, aim, heap).into_iter();
        let affordable = 1 + 400_000 * CELL / self.folded_area();
        let found = found.take(affordable as usize);
        found
            .map(|(plan, residue)| self.with_quotient(plan, residue))
            .collect()
    }

    fn with_quotient(&self, mut plan: Plan, residue: Vec<PlanBit>) -> Candidate {
        let mut quotient = Vec::new();
        if let Some((inverse, width)) = self.inverse().zip(self.quotient_width) {
            let offset = twos_complement(&self.value.offset, width);
            let value = plan.plus(self.value.bits.clone(), &offset, width);
            let order = match self.goal {
                Goal::Area => SumOrder::Smallest,
                Goal::Speed => SumOrder::Earliest,
            };
            quotient = plan.exact_division([value, residue.clone()], &inverse, order);
        }
        Candidate {
            plan,
            residue,
            quotient,
        }
    }

    fn divided(&self, plan: &Plan, divider: QuotientMethod) -> Candidate {
        let (mut plan, modulus) = (plan.clone(), BigInt::from(self.modulus.value.clone()));
        let (mut bits, mut offset) = (self.value.bits.clone(), self.value.offset.clone());
        // A sign bit is worth -1 = -m + (m - 1): it gives the quotient's sign and the first remainder.
        let (mut sign, length) = (None, bits.len().saturating_sub(1));
        if offset == -BigInt::from(power_of_two(length)) {
            sign = bits.pop().map(|top| top.inverted_if(true));
        }
        if let Some(sign) = sign {
            let first = constant_bits(&(&self.modulus.value - 1u8), self.modulus.width);
            bits.extend(
                first
                    .into_iter()
                    .map(|bit| if bit == PlanBit::ONE { sign } else { bit }),
            );
            offset = BigInt::ZERO;
        }
        let (whole, part) = offset.div_mod_floor(&modulus);
        let value = plan.plus(bits, part.magnitude(), usize::MAX);
        let first = plan.steps.len();
        let Division {
            residue,
            mut quotient,
        } = match divider {
            QuotientMethod::None => Division {
                residue: Vec::new(),
                quotient: value,
            },
            QuotientMethod::Subtractions => plan.long_division(&value, &self.modulus, false),
            QuotientMethod::Tables => plan.long_division(&value, &self.modulus, true),
            QuotientMethod::Prefix => plan.prefix_division(&value, &self.modulus),
        };
        // Only Yosys's flow for these devices keeps modules apart.
        let apart =
            self.problem.options.target == Target::Lut6 && self.problem.edition == Edition::Current;
        if apart && matches!(divider, QuotientMethod::Tables | QuotientMethod::Prefix) {
            plan.make_modules(first);
        }
        let width = self.quotient_width.unwrap_or(0);
        if let Some(sign) = sign {
            quotient.resize(length, PlanBit::ZERO);
            quotient.resize(width, sign);
        }
        quotient = plan.plus(quotient, &twos_complement(&whole, width), width);
        Candidate {
            plan,
            residue,
            quotient,
        }
    }

    /// Reduces each half of `bits` fully, and then the two residues together.
    fn tree(&self, plan: Plan, bits: &[PlanBit], offset: &BigInt) -> (Plan, Vec<PlanBit>) {
        // Nodes that fit in one table together are one node to a synthesizer.
        let leaf = (self.modulus.width / 2).max(1);
        let leaf = leaf << (plan.model.table_inputs / leaf).max(1).ilog2();
        let (plan, low, high, shift) =
            match bits.len().div_ceil(leaf).next_power_of_two() / 2 * leaf {
                0 => (plan, bits.to_vec(), Vec::new(), 0),
                shift => {
                    let (plan, low) = self.tree(plan, &bits[..shift], &BigInt::ZERO);
                    let (plan, high) = self.tree(plan, &bits[shift..], &BigInt::ZERO);
                    (plan, low, high, shift)
                }
            };
        let (plan, residue) = join(
            plan,
            &self.modulus,
            &self.relations,
            (high, shift),
            low,
            offset,
        );
        let residue = plan.trimmed(residue);
        (plan, residue)
    }
}

/// The residue of `high * 2^shift + low + offset`, by a quick search.
pub(crate) fn join(
    plan: Plan,
    modulus: &OddModulus,
    relations: &Relations,
    (high, shift): (Vec<PlanBit>, usize),
    low: Vec<PlanBit>,
    offset: &BigInt,
) -> (Plan, Vec<PlanBit>) {
    let loose = (shift..).zip(high).filter(|(_, bit)| *bit != PlanBit::ZERO);
    let mut heap = Heap {
        plan,
        word: low,
        loose: loose.map(|(column, bit)| Loose { column, bit }).collect(),
        offset: offset.clone(),
    };
    heap.gather();
    let aim = Aim {
        goal: Goal::Area,
        pace: Pace::Latency(0),
        moves: AllowedMoves::ALL,
        budget: BUDGET / 20,
    };
    HeapSearch::run(modulus, relations, aim, heap).swap_remove(0)
}
