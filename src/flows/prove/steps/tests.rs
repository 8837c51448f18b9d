//! The proof on random requests, and its arithmetic half on plans with faults planted.

use super::results::lemmas;
use crate::base::error::Result;
use crate::base::random::Random;
use crate::circuits::datapath::Datapath;
use crate::circuits::datapath::bit::PlanBit;
use crate::circuits::datapath::operation::Operation;
use crate::circuits::datapath::plan::PlanStep;
use crate::circuits::datapath::stored;
use crate::circuits::field::tests::{Case, seeds};
use crate::circuits::reduce::design::{Architecture, design};
use crate::circuits::reduce::problem::Problem;
use crate::circuits::reduce::tests::{requests, seeded};
use crate::circuits::{Circuit, CircuitOptions, Kind};
use crate::flows::generate::{GenerateOptions, generate};
use crate::flows::prove::{ProveOptions, Verdict, prove};
use crate::toolset::{Toolset, attempt, log};
use proptest::prelude::*;
use std::sync::Arc;

fn checked(problem: &Problem, design: &Datapath) -> Result<()> {
    let contract = problem.contract();
    lemmas(&contract, design)
        .iter()
        .try_for_each(|lemma| (lemma.check)())
}

fn adds_up(circuit: &Circuit) -> Result<()> {
    let lemmas = lemmas(&circuit.contract, circuit.datapath().unwrap());
    lemmas.iter().try_for_each(|lemma| (lemma.check)())
}

/// The circuit that a stored plan gives, for the request that made `circuit`.
fn restored(circuit: &Circuit, text: &str) -> Result<Circuit> {
    let options = circuit.options.as_ref().unwrap();
    circuit.with_plan(
        options,
        stored::read(text, &circuit.contract, options.reduce.model())?,
    )
}

/// `text` with one of its digits, or else of its `swaps`, changed.
fn mutated(text: &str, from: usize, swaps: &[[&str; 2]], random: &mut Random) -> String {
    loop {
        let at = from + random.below((text.len() - from) as u64) as usize;
        let (before, after) = text.split_at(at);
        let digit = after.as_bytes()[0];
        if let Some([old, new]) = swaps.iter().find(|swap| after.starts_with(swap[0])) {
            return before.to_owned() + &after.replacen(old, new, 1);
        }
        if digit.is_ascii_digit() && random.one_in(4) {
            return format!("{before}{}{}", char::from(digit ^ 1), &after[1..]);
        }
    }
}

#[test]
fn every_field_plan_adds_up_and_no_wrong_change_to_its_file_does() {
    let (mut refused, mut gaps) = (0, Vec::new());
    for seed in seeds(30) {
        let (case, random) = (Case::new(seed), &mut Random::new(seed, 1, 0));
        let text = stored::write(case.circuit.datapath().unwrap());
        if let Err(gap) = restored(&case.circuit, &text).and_then(|same| adds_up(&same)) {
            gaps.push(format!(
                "seed {seed}: {gap}: {:?}",
                case.circuit.arguments()
            ));
        }
        for _ in 0..12 {
            let text = mutated(
                &text,
                0,
                &[["~", ""], ["true", "false"], ["false", "true"]],
                random,
            );
            match restored(&case.circuit, &text).and_then(|other| adds_up(&other).map(|()| other)) {
                Ok(other) => assert!(case.is_computed_by(&other, 8), "seed {seed}:\n{text}"),
                Err(_) => refused += 1,
            }
        }
    }
    assert!(gaps.is_empty(), "{}", gaps.join("\n"));
    assert!(refused > 6 * seeds(30).count(), "{refused}");
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn random_fields_pass_in_icarus_and_are_proved_and_no_wrong_mutant_is() {
    let (folder, mut caught) = (tempfile::tempdir().unwrap(), 0);
    let design = folder.path().join("hdl_out/unit.v");
    let passes = || {
        let run = |program, arguments: &[&str]| {
            attempt(
                Toolset::Old
                    .command(program)
                    .current_dir(folder.path())
                    .args(arguments),
            )
        };
        run(
            "iverilog",
            &["-o", "tb", "hdl_out/unit.v", "testbenches/unit_tb.v"],
        )
        .status
        .success()
            && log(&run("vvp", &["tb"])).contains("PASS")
    };
    for seed in seeds(4) {
        let circuit = Case::new(seed).circuit.named("unit").unwrap();
        generate(
            &circuit,
            &GenerateOptions {
                out: folder.path().into(),
                ..GenerateOptions::default()
            },
        )
        .unwrap();
        let options = ProveOptions {
            verilog: Some(design.clone()),
            timeout: std::time::Duration::from_secs(20),
            ..ProveOptions::default()
        };
        let proved =
            || prove(&circuit, &options).is_ok_and(|proof| proof.verdict() == Verdict::Proved);
        assert!(
            passes() && proved(),
            "seed {seed}: {:?}",
            circuit.arguments()
        );
        let verilog = circuit.verilog();
        let code: Vec<&str> = verilog
            .lines()
            .filter(|line| !line.trim().starts_with("//"))
            .collect();
        let (code, random) = (code.join("\n"), &mut Random::new(seed, 2, 0));
        let swaps = [
            [" + ", " - "],
            [" - ", " + "],
            [" * ", " + "],
            ["~", ""],
            [" & ", " | "],
            [" ^ ", " | "],
        ];
        for _ in 0..3 {
            let mutant = mutated(&code, code.find(" = ").unwrap(), &swaps, random);
            std::fs::write(&design, &mutant).unwrap();
            if !passes() {
                assert!(!proved(), "seed {seed}:\n{mutant}");
                caught += 1;
            }
        }
        std::fs::remove_file(&design).unwrap();
    }
    assert!(caught > seeds(4).count(), "{caught}");
}

proptest! {
    #![proptest_config(seeded(28))]
    #[test]
    fn every_plan_adds_up(options in prop_oneof![3 => requests(10), 1 => requests(130)]) {
        let problem = Problem::new(&options).unwrap();
        let design = design(&problem, Architecture::Best).unwrap();
        prop_assert_eq!(checked(&problem, &design), Ok(()), "{:?}", options.arguments());
    }
}

proptest! {
    #![proptest_config(seeded(28))]
    #[test]
    #[ignore = "needs tools; run scripts/test"]
    fn every_request_is_proved(options in requests(40)) {
        let circuit = Circuit::build(&options).unwrap();
        let proof = prove(&circuit, &ProveOptions::default()).unwrap();
        prop_assert_eq!(proof.verdict(), Verdict::Proved, "{:?}\n{}", options.arguments(), proof);
    }
}

/// Changes a step if it is of the right kind, and says whether it did.
type Fault = fn(&mut PlanStep) -> bool;

const FAULTS: [(&str, Fault); 5] = [
    ("a bound that is too low", |step| {
        step.range.max -= 1u8;
        true
    }),
    ("an inverted carry", |step| match &mut step.operation {
        Operation::Add { carry, .. } => {
            *carry = carry.inverted_if(true);
            true
        }
        _ => false,
    }),
    ("crossed wires", |step| match &mut step.operation {
        Operation::Add { left, .. } if left.len() > 1 && left[0] != left[1] => {
            left.swap(0, 1);
            true
        }
        _ => false,
    }),
    ("a wrong table entry", |step| match &mut step.operation {
        Operation::Table { lookup, .. } => {
            Arc::make_mut(&mut lookup.columns)[0] ^= 0b11;
            true
        }
        _ => false,
    }),
    ("a missing address bit", |step| match &mut step.operation {
        Operation::Table { lookup, .. } => {
            lookup.address[0] = PlanBit::ZERO;
            true
        }
        _ => false,
    }),
];

#[test]
fn a_fault_in_any_step_of_a_plan_is_found() {
    let mut options = CircuitOptions::new(Kind::Mod, 30).modulo(3329u32);
    (options.reduce.signed, options.reduce.quotient) = (true, true);
    let problem = Problem::new(&options).unwrap();
    let design = design(&problem, Architecture::Folds).unwrap();
    assert_eq!(checked(&problem, &design), Ok(()));
    for (name, plant) in FAULTS {
        let mut planted = 0;
        for index in 0..design.plan.steps.len() {
            let mut faulty = design.clone();
            if plant(Arc::make_mut(&mut faulty.plan.steps[index])) {
                assert!(checked(&problem, &faulty).is_err(), "{name} in {index}");
                planted += 1;
            }
        }
        assert!(planted > 0, "no step takes {name}");
    }
}
