//! Changes one operator of a datapath at a time, and requires the testbench's vectors to notice.
//!
//! A change may leave the datapath right, so each one that the vectors miss is attacked with many more
//! operands: all of them where they are few. `ANYCLOCK_ATTACKS` sets how many.

use super::candidates::{aim, fresh};
use super::dut::DutPorts;
use super::search::directed;
use super::settled::Settled;
use super::vectors::Vectors;
use crate::base::bits::{power_of_two, truncated};
use crate::base::quantity::parse_number;
use crate::base::random::Random;
use crate::circuits::stimulus::Operands;
use crate::circuits::{Circuit, CircuitOptions, Kind};
use crate::netlist::{Binary, Net, Op, as_index};
use num_bigint::BigUint;
use rustc_hash::FxHashMap;

#[derive(Debug, Clone, Copy)]
enum Mutation {
    /// The operator is cut out, and gives this operand.
    Bypassed(Net),
    Becomes(Binary),
    Stuck {
        bit: usize,
        level: bool,
    },
    /// The carry into this column is lost.
    CarryCut(usize),
    /// One bit of a table's entry is wrong.
    Entry(usize),
}

fn changes(settled: &Settled, net: Net, op: &Op) -> Vec<Mutation> {
    let width = settled.width(net);
    let mut bits = vec![0, width / 3, width / 2, width.saturating_sub(2), width - 1];
    bits.sort_unstable();
    bits.dedup();
    let stuck = bits
        .iter()
        .flat_map(|&bit| [false, true].map(|level| Mutation::Stuck { bit, level }));
    let operands = op
        .operands()
        .into_iter()
        .filter(|&read| settled.width(read) == width);
    let mut changes: Vec<Mutation> = stuck.chain(operands.map(Mutation::Bypassed)).collect();
    match op {
        Op::Binary(Binary::Add, ..) => {
            changes.extend([Binary::Sub, Binary::Or].map(Mutation::Becomes));
            changes.extend(bits.iter().map(|&bit| Mutation::CarryCut(bit)));
        }
        Op::Binary(Binary::Sub, ..) => changes.push(Mutation::Becomes(Binary::Add)),
        Op::Binary(Binary::And | Binary::Xor, ..) => changes.push(Mutation::Becomes(Binary::Or)),
        Op::Lookup { table, .. } => changes.extend((0..table.entries.len()).map(Mutation::Entry)),
        _ => {}
    }
    changes
}

/// Whether the change alters a result, for the operands that `settled` holds.
fn shows(settled: &Settled, (step, change): (usize, Mutation)) -> bool {
    let (net, op) = &settled.steps[step];
    let (width, mut value) = (settled.width(*net), settled.value(*net).clone());
    match (change, op) {
        (Mutation::Bypassed(read), _) => value.clone_from(settled.value(read)),
        (Mutation::Stuck { bit, level }, _) => value.set_bit(bit as u64, level),
        (Mutation::Becomes(other), &Op::Binary(_, left, right)) => {
            let read = |net| (settled.value(net), settled.width(net));
            value = Op::Binary(other, left, right).apply(width, read).unwrap();
        }
        (Mutation::CarryCut(column), &Op::Binary(_, left, right)) => {
            let [left, right] = [left, right].map(|net| settled.value(net));
            let high = ((left >> column) + (right >> column)) << column;
            value = truncated(high + (left + right) % power_of_two(column), width);
        }
        (Mutation::Entry(at), Op::Lookup { address, .. })
            if as_index(settled.value(*address)) == at =>
        {
            value ^= power_of_two(at % width);
        }
        _ => {}
    }
    if value == *settled.value(*net) {
        return false;
    }
    let mut changed = FxHashMap::from_iter([(*net, value)]);
    for (net, op) in &settled.steps[step + 1..] {
        if op.operands().iter().any(|read| changed.contains_key(read)) {
            let read = |net| {
                (
                    changed.get(&net).unwrap_or(settled.value(net)),
                    settled.width(net),
                )
            };
            let value = op.apply(settled.width(*net), read).unwrap();
            changed.extend((value != *settled.value(*net)).then_some((*net, value)));
        }
    }
    settled.results.iter().any(|net| changed.contains_key(net))
}

/// The operands of each vector that goes into the datapath, and whose results are checked.
fn applied(circuit: &Circuit) -> Vec<Vec<BigUint>> {
    let names = DutPorts::of(&circuit.top).inputs;
    let column = |name: &str| {
        names
            .iter()
            .position(|port| port.name == format!("{name}_i"))
    };
    let vectors = Vectors::of(circuit).unwrap().list.into_iter().rev();
    let valid = vectors.filter(|vector| column("valid").is_none_or(|at| vector.inputs[at].bit(0)));
    let operands = &circuit.contract.operands;
    let pick = |inputs: Vec<BigUint>| {
        operands
            .iter()
            .map(|operand| inputs[column(&operand.name).unwrap()].clone())
            .collect()
    };
    valid.map(|vector| pick(vector.inputs)).collect()
}

/// The changes that make the datapath wrong and that `vectors` miss, and how many were made.
fn missed(circuit: &Circuit, vectors: &[Vec<BigUint>]) -> (Vec<String>, usize) {
    let (mut settled, contract) = (Settled::new(circuit).unwrap(), &circuit.contract);
    let steps = settled.steps.iter().enumerate();
    let made = steps.flat_map(|(step, (net, op))| {
        changes(&settled, *net, op)
            .into_iter()
            .map(move |change| (step, change))
    });
    let mut unseen: Vec<(usize, Mutation)> = made.collect();
    let count = unseen.len();
    for values in vectors {
        settled.evaluate(values);
        let results = settled
            .results
            .iter()
            .map(|&net| settled.value(net).clone());
        assert_eq!(results.collect::<Vec<_>>(), contract.expected(values));
        unseen.retain(|&mutant| !shows(&settled, mutant));
    }

    let count_of = |text: String| text.parse().expect("a number");
    let attacks: usize = std::env::var("ANYCLOCK_ATTACKS").map_or(300, count_of);
    let (operands, random) = (
        Operands::new(contract, &[]).unwrap(),
        &mut Random::new(2, 0, 0),
    );
    let searches = (0..attacks / 10_000).flat_map(|seed| {
        directed(
            circuit,
            &operands,
            &[],
            usize::MAX,
            &mut Random::new(3, seed as u64, 0),
        )
    });
    let drawn = (0..attacks).map(|index| match &contract.operands[..] {
        [only] if only.below.is_none() && power_of_two(only.width) <= attacks.into() => {
            vec![truncated(index.into(), only.width)]
        }
        _ if index % 3 == 0 => operands.draw(random),
        _ => {
            let mut values = fresh(contract, random);
            aim(contract, &mut values, None, random);
            values
        }
    });
    let mut missed = Vec::new();
    for values in searches.chain(drawn) {
        settled.evaluate(&values);
        for (step, change) in unseen.extract_if(.., |mutant| shows(&settled, *mutant)) {
            let (net, op) = &settled.steps[step];
            let op: String = format!("{op:?}").chars().take(60).collect();
            missed.push(format!(
                "{change:?} in step {step}, {op} of {} bits",
                settled.width(*net)
            ));
        }
    }
    (missed, count)
}

fn datapath(width: usize, modulus: &str, product: bool, latency: usize) -> Circuit {
    let modulus = parse_number(modulus).unwrap();
    let mut options = CircuitOptions::new(Kind::Mod, width).modulo(modulus.clone());
    options.reduce.below = product.then_some(modulus);
    (options.reduce.product, options.reduce.latency) = (product, latency);
    Circuit::build(&options).unwrap()
}

#[test]
fn the_vectors_notice_any_one_wrong_step_for_ten_moduli() {
    let mut faults = Vec::new();
    for (width, modulus, product, latency) in [
        (8, "7", false, 0),
        (16, "97", false, 2),
        (32, "251", false, 0),
        (12, "3329", true, 3),
        (32, "65521", false, 0),
        (23, "8380417", true, 0),
        (31, "2^31-1", true, 4),
        (128, "2^64-2^32+1", false, 0),
        (130, "2^130-5", true, 0),
        (255, "2^255-19", true, 16),
    ] {
        let circuit = datapath(width, modulus, product, latency);
        let vectors = applied(&circuit);
        let (missed, count) = missed(&circuit, &vectors);
        println!(
            "{modulus}: {} vectors, {count} changes, {} missed",
            vectors.len(),
            missed.len()
        );
        assert!(count > 50);
        faults.extend(
            missed
                .into_iter()
                .map(|fault| format!("{modulus}: {fault}")),
        );
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn the_vectors_notice_any_one_wrong_step_of_a_butterfly() {
    let mut options = CircuitOptions::field(3329u32, "p = a + w*b; q = a - w*b");
    (options.reduce.dsp, options.reduce.latency) = ("9x9".parse().ok(), 4);
    let circuit = Circuit::build(&options).unwrap();
    let (missed, count) = missed(&circuit, &applied(&circuit));
    assert!(count > 50 && missed.is_empty(), "{}", missed.join("\n"));
}

#[test]
fn random_vectors_alone_miss_a_final_correction() {
    let circuit = datapath(61, "2^61-1", true, 0);
    let random = &mut Random::new(1, 0, 0);
    let vectors: Vec<_> = (0..64)
        .map(|_| vec![random.bits(60), random.bits(60)])
        .collect();
    assert!(!missed(&circuit, &vectors).0.is_empty());
}
