//! The two trees of 127 clocks, on every simulator.

use crate::measure::{Rate, Row, best_rate, cpu_timed};
use crate::peers::Peers;
use anyclock::{BigUint, Circuit, CircuitOptions, Clocking, Kind, RunOptions, Simulation, Time};

const VECTORS: usize = 1024;
pub const MODULUS: u8 = 97;

pub fn mod_tree(width: usize) -> CircuitOptions {
    let mut options = CircuitOptions::new(Kind::ModTree, width).modulo(MODULUS);
    options.leaf_bits = Some(4);
    options
}

/// One thread, random clocks, and no tearing, which no peer models.
pub fn conditions() -> RunOptions {
    let mut options = RunOptions::default();
    options.periods = "100ps..400ps".parse().expect("a range");
    options.clocking = Clocking::Random;
    options.window = Some(Time::from_ps(0));
    options.threads = Some(1);
    options
}

pub fn with_tearing(mut options: RunOptions) -> RunOptions {
    options.window = None;
    options
}

/// Simulates, checks that nothing failed, and returns the edges.
pub fn simulate(circuit: &Circuit, conditions: &RunOptions, trials: u64) -> u64 {
    let mut options = conditions.clone();
    options.trials = trials;
    let report = Simulation::new(circuit, &options)
        .and_then(|simulation| simulation.run())
        .expect("a legal run");
    assert_eq!((report.trials(), report.failures()), (trials, 0));
    report.edges()
}

/// Compiling the design is part of every run, and so of this rate.
pub fn our_rate(circuit: &Circuit, conditions: &RunOptions) -> Rate {
    best_rate(1024, |trials| {
        cpu_timed(|| simulate(circuit, conditions, trials))
    })
}

/// Ours first, then ours with tearing, then batched Verilator, then with `all_peers` the rest.
pub fn rows(options: &CircuitOptions, all_peers: bool) -> Vec<Row> {
    let build = || {
        Circuit::build(options)
            .and_then(|circuit| circuit.named("dut"))
            .expect("a legal circuit")
    };
    let (_, build_seconds) = cpu_timed(|| simulate(&build(), &conditions(), 2));
    let circuit = build();
    let ours = [
        ("anyclock", conditions()),
        ("anyclock, tearing", with_tearing(conditions())),
    ];
    let ours = ours.map(|(name, run)| Row {
        simulator: name.into(),
        rate: our_rate(&circuit, &run),
        build_seconds,
    });

    let folder = tempfile::tempdir().expect("a temporary folder");
    let write = |name, contents: &[u8]| {
        std::fs::write(folder.path().join(name), contents).expect("a writable folder")
    };
    let fields = vectors(options.kind);
    let bytes = |field: &BigUint| {
        field
            .to_bytes_le()
            .into_iter()
            .chain(std::iter::repeat(0))
            .take(32)
    };
    write("dut.v", circuit.verilog().as_bytes());
    write(
        "vectors.bin",
        &fields.iter().flat_map(bytes).collect::<Vec<u8>>(),
    );
    write(
        "vectors.hex",
        fields
            .iter()
            .map(|field| format!("{field:064x}\n"))
            .collect::<String>()
            .as_bytes(),
    );
    let peers = Peers {
        folder: folder.path(),
        define: if options.kind == Kind::Multiply {
            "MULTIPLY"
        } else {
            "MODULO"
        },
    };
    let mut rows: Vec<Row> = ours.into_iter().chain(peers.verilator_tree()).collect();
    if all_peers {
        rows.extend([peers.cxxrtl_tree(), peers.icarus_tree()]);
    }
    rows
}

/// Two operands and the result of each vector. Powers of a number modulo a prime look random enough.
fn vectors(kind: Kind) -> Vec<BigUint> {
    let prime = anyclock::parse_number("2^256-189").expect("a number");
    let step = &prime / 7u8 * 5u8 / 11u8 + 3u8;
    let numbers = std::iter::successors(Some(step.clone()), |number| Some(number * &step % &prime));
    let vector = |number: BigUint| match kind {
        Kind::Multiply => {
            let (a, b) = (&number >> 192u8, &number & BigUint::from(u64::MAX));
            [a.clone(), b.clone(), a * b]
        }
        _ => [number.clone(), BigUint::ZERO, number % MODULUS],
    };
    numbers.take(VECTORS).flat_map(vector).collect()
}
