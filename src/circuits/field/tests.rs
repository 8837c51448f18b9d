//! Random expressions under random strategies, against a tree that num-bigint evaluates by itself.

use super::FieldProblem;
use super::compile::{FieldCompiler, Strategy};
use crate::base::bits::power_of_two;
use crate::base::random::Random;
use crate::circuits::datapath::adders::SumOrder;
use crate::circuits::datapath::{Goal, Target};
use crate::circuits::reduce::reducer::Reducer;
use crate::circuits::reduce::tests::{seeded, settled};
use crate::circuits::{Circuit, CircuitOptions};
use num_bigint::{BigInt, BigUint};
use num_integer::Integer;

#[derive(Clone)]
enum RandomTree {
    Input(char),
    Number(BigUint),
    /// The inverse of this power of two.
    Halved(u64),
    Square(Box<Self>),
    Binary(char, Box<[Self; 2]>),
}

fn pick<T: Clone>(random: &mut Random, choices: &[T]) -> T {
    choices[random.below(choices.len() as u64) as usize].clone()
}

impl RandomTree {
    /// Parts made before are in `earlier`, and are sometimes used again.
    fn random(random: &mut Random, depth: usize, m: &BigUint, earlier: &mut Vec<Self>) -> Self {
        let (choice, bits) = (random.below(if depth == 0 { 4 } else { 14 }), m.bits());
        let mut part = |random: &mut Random| Self::random(random, depth - 1, m, earlier);
        let tree = match choice {
            0..=2 => return Self::Input(pick(random, &['a', 'b', 'c'])),
            3 => {
                let width = pick(random, &[2, 5, bits as usize + 1]);
                return Self::Number(random.bits(width));
            }
            4 => Self::Square(part(random).into()),
            5 | 6 if m.bit(0) => Self::Binary(
                '*',
                [part(random), Self::Halved(1 + random.below(bits + 8))].into(),
            ),
            7 if !earlier.is_empty() => return pick(random, earlier),
            _ => {
                let parts = [0, 1].map(|_| Self::random(random, depth - 1, m, earlier));
                Self::Binary(pick(random, &['+', '-', '*', '*']), parts.into())
            }
        };
        earlier.push(tree.clone());
        tree
    }

    fn text(&self) -> String {
        match self {
            Self::Input(name) => name.to_string(),
            Self::Number(value) => value.to_string(),
            Self::Halved(places) => format!("2^-{places}"),
            Self::Square(base) => format!("({})^2", base.text()),
            Self::Binary(symbol, parts) => {
                format!("({} {symbol} {})", parts[0].text(), parts[1].text())
            }
        }
    }

    fn value(&self, input: &dyn Fn(char) -> BigUint, m: &BigUint) -> BigInt {
        match self {
            Self::Input(name) => input(*name).into(),
            Self::Number(value) => value.clone().into(),
            Self::Halved(places) => power_of_two(*places as usize).modinv(m).unwrap().into(),
            Self::Square(base) => base.value(input, m).pow(2),
            Self::Binary(symbol, parts) => {
                match (symbol, parts.each_ref().map(|part| part.value(input, m))) {
                    ('+', [a, b]) => a + b,
                    ('-', [a, b]) => a - b,
                    (_, [a, b]) => a * b,
                }
            }
        }
    }
}

/// A random request, built under a random strategy, so that every way to build is tried.
pub(crate) struct Case {
    pub circuit: Circuit,
    trees: Vec<RandomTree>,
}

impl Case {
    pub fn new(seed: u64) -> Self {
        let random = &mut Random::new(seed, 0, 0);
        let most = pick(random, &[6, 14, 14, 36, 70]);
        let (bits, twos) = (2 + random.below(most) as usize, random.below(12) as usize);
        let dense = random.bits(bits) | power_of_two(bits - 1);
        let near = power_of_two(bits + 3) - random.bits(3) * 2u8 - 1u8;
        let m = pick(
            random,
            &[
                &dense | BigUint::from(1u8),
                (&dense << twos) + 1u8,
                (&dense << (twos + 1)) - 1u8,
                near,
                dense,
            ],
        );
        let mut earlier = Vec::new();
        let mut trees: Vec<RandomTree> = (0..1 + random.below(2))
            .map(|_| RandomTree::random(random, 3, &m, &mut earlier))
            .collect();
        if !trees[0].text().contains(['a', 'b', 'c']) {
            trees[0] = RandomTree::Binary('*', [trees[0].clone(), RandomTree::Input('a')].into());
        }
        let statements = trees
            .iter()
            .enumerate()
            .map(|(index, tree)| format!("y{index} = {};", tree.text()));
        let mut options = CircuitOptions::field(m.clone(), &statements.collect::<String>());
        let reduce = &mut options.reduce;
        reduce.target = pick(
            random,
            &[Target::Lut4, Target::Lut6, Target::Lut6, Target::Asic],
        );
        reduce.dsp = pick(random, &[None, Some("25x18"), Some("18x18"), Some("12x10")])
            .map(|dsp| dsp.parse().unwrap());
        reduce.max_dsps = reduce.dsp.and(pick(random, &[None, None, Some(2)]));
        reduce.latency = pick(random, &[0, 1, 3, 9]);
        reduce.scaled = m.bit(0) && random.one_in(3);
        let problem = FieldProblem::new(&options).unwrap();
        let mut multiplying = options.reduce.multiplying();
        multiplying.longest_chain = pick(random, &[1, 4, 16]);
        multiplying.cascades_only = random.one_in(2);
        multiplying.karatsuba = pick(random, &[0, 0, 1, 2]);
        multiplying.in_rows = bits < 20 && random.one_in(2);
        multiplying.order = pick(
            random,
            &[SumOrder::Smallest, SumOrder::Earliest, SumOrder::CarrySave],
        );
        multiplying.longest_adder = pick(random, &[usize::MAX, usize::MAX, 16]);
        let strategy = Strategy {
            multiplying,
            scale_bits: if options.reduce.scaled {
                problem.width
            } else {
                0
            },
            round: if m.bit(0) {
                pick(random, &[problem.rounds(), vec![0]].concat())
            } else {
                0
            },
            barrett: random.one_in(2),
            tables: random.one_in(2),
            lazy: !random.one_in(4),
            goal: pick(random, &[Goal::Area, Goal::Speed]),
        };
        let reducer = Reducer::new(&m, options.reduce.model());
        let design = FieldCompiler::run(
            &problem.expression,
            &options.reduce,
            &reducer,
            strategy,
            (Goal::Area, 10_000),
        );
        Self {
            circuit: problem.circuit(&options, design),
            trees,
        }
    }

    /// Whether the netlist of `circuit` is right on the largest inputs, on zeros and on random ones.
    pub fn is_computed_by(&self, circuit: &Circuit, samples: usize) -> bool {
        let (random, operands) = (&mut Random::new(1, 0, 0), &circuit.contract.operands);
        let m = operands[0].below.as_ref().unwrap();
        (0..samples).all(|sample| {
            let mut draw = |_| match if sample < 2 {
                sample as u64
            } else {
                random.below(8)
            } {
                0 => m - 1u8,
                1 => BigUint::ZERO,
                _ => random.bits(m.bits() as usize + 8) % m,
            };
            let values: Vec<BigUint> = operands.iter().map(&mut draw).collect();
            let input = |name: char| {
                values[operands
                    .iter()
                    .position(|one| one.name.starts_with(name))
                    .unwrap()]
                .clone()
            };
            let valid = (circuit.latency() > Some(0)).then(|| 1u8.into());
            let got = settled(
                &circuit.top,
                &valid.into_iter().chain(values.clone()).collect::<Vec<_>>(),
            );
            self.trees
                .iter()
                .zip(got)
                .zip(circuit.contract.expected(&values))
                .all(|((tree, got), promised)| {
                    let scaled =
                        tree.value(&input, m) * BigInt::from(circuit.scale().unwrap().clone());
                    got == promised && BigInt::from(got) == scaled.mod_floor(&m.clone().into())
                })
        })
    }
}

/// The seeds of a test. `PROPTEST_CASES` overrides their number.
pub(crate) fn seeds(count: u32) -> std::ops::Range<u64> {
    0..seeded(count).cases.into()
}

#[test]
fn random_expressions_are_right_under_every_strategy() {
    let mut all = String::new();
    for seed in seeds(60) {
        let case = Case::new(seed);
        assert!(
            case.is_computed_by(&case.circuit, 12),
            "seed {seed}: {:?}",
            case.circuit.arguments()
        );
        let (design, options) = (
            case.circuit.datapath().unwrap(),
            case.circuit.options.as_ref().unwrap(),
        );
        assert!(
            design.plan.dsps() <= options.reduce.max_dsps.unwrap_or(usize::MAX),
            "seed {seed}"
        );
        all.extend(
            design
                .plan
                .steps
                .iter()
                .map(|step| format!(" {} ", step.purpose.stem)),
        );
    }
    for stem in [
        "tile",
        "accumulated",
        "row",
        "product",
        "halves",
        "aligned",
        "remainder",
        "part",
        "saved",
    ] {
        assert!(
            all.contains(&format!(" {stem} ")),
            "no case has a {stem} step any more"
        );
    }
}

#[test]
fn terms_are_shared_and_a_square_takes_fewer_blocks() {
    let dsps = |modulus: u64, text: &str| {
        let mut options = CircuitOptions::field(modulus, text);
        (options.reduce.target, options.reduce.dsp) = (Target::Lut6, "25x18".parse().ok());
        let problem = FieldProblem::new(&options).unwrap();
        let reducer = Reducer::new(&modulus.into(), options.reduce.model());
        let strategy = Strategy::plain(&options.reduce, Goal::Area);
        let design = FieldCompiler::run(
            &problem.expression,
            &options.reduce,
            &reducer,
            strategy,
            (Goal::Area, 10_000),
        );
        (design.plan.dsps(), design.witnesses.len())
    };
    assert_eq!(dsps(3329, "p = a + w*b; q = a - b*w"), (1, 1));
    assert_eq!(dsps(3329, "p = a*b + c*d"), (2, 0));
    assert_eq!(dsps(0xffff_ffff_0000_0001, "p = a*b"), (11, 0));
    assert_eq!(dsps(0xffff_ffff_0000_0001, "p = a^2"), (9, 0));
}
