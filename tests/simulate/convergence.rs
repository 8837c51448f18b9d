//! Every circuit and variant converges, at random sizes and at the awkward ones.

use anyclock::*;
use proptest::prelude::*;
use proptest::sample::select;

fn assert_converges(options: &CircuitOptions, run: &RunOptions) {
    let circuit = Circuit::build(options).unwrap_or_else(|error| panic!("{options:?}: {error}"));
    let report = Simulation::new(&circuit, run).unwrap().run().unwrap();
    let outcome = (report.trials(), report.failures());
    assert_eq!(outcome, (run.trials, 0), "{report}");
}

fn trials(count: u64) -> RunOptions {
    let mut run = RunOptions::default();
    (run.trials, run.threads) = (count, Some(1));
    run
}

fn width(most: usize) -> impl Strategy<Value = usize> {
    prop_oneof![4 => 1..=most, 1 => select(vec![1, 63, 64, 65])]
}

fn modulus() -> impl Strategy<Value = BigUint> {
    let bytes = prop::collection::vec(any::<u8>(), 1..12);
    prop_oneof![
        3 => (1..130u32).prop_map(BigUint::from),
        1 => (0..70usize, 0..3u8).prop_map(|(bits, by)| (BigUint::from(2u8) << bits) + by - 1u8),
        1 => bytes.prop_map(|bytes| BigUint::from_bytes_le(&bytes) + 1u8),
    ]
}

prop_compose! {
    /// Clocks, synchronizers and protocol, and the conditions to run them under.
    fn surroundings(kind: Kind, most: usize)(
        width in width(most),
        clocks in prop_oneof![
            Just(Clocks::PerNode), Just(Clocks::PerLevel), (1..6usize).prop_map(Clocks::AtMost)
        ],
        sync_stages in 1..4usize,
        handshake in prop::bool::weighted(0.2),
        disturbed: bool,
        seed: u64,
    ) -> (CircuitOptions, RunOptions) {
        let (mut options, mut run) = (CircuitOptions::new(kind, width), trials(32));
        (options.clocks, options.sync_stages, run.seed) = (clocks, sync_stages, seed);
        // A flush grows with the square of the depth.
        options.handshake = handshake && kind != Kind::ModDfa && width <= 24;
        if disturbed && !options.handshake && kind != Kind::ModDfa {
            (run.change_operands, run.flip) = (true, 3);
            run.pause = Some(Time::from_ps(70_000));
        }
        (options, run)
    }
}

fn constants() -> impl Strategy<Value = Constants> {
    select(vec![Constants::Wired, Constants::Stored])
}

/// A fixed modulus, or one time in four an input as wide.
fn set_modulus(options: &mut CircuitOptions, modulus: BigUint, choice: u8) {
    match choice % 4 {
        0 => options.modulus_width = Some(modulus.bits().min(20) as usize),
        _ => options.modulus = Some(modulus),
    }
}

fn is_small(options: &CircuitOptions) -> bool {
    options.modulus.as_ref().is_some_and(|m| m.bits() <= 6)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: std::env::var("PROPTEST_CASES").map_or(48, |cases| cases.parse().unwrap()),
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..ProptestConfig::default()
    })]

    #[test]
    fn multipliers_converge(
        (mut options, run) in prop_oneof![
            surroundings(Kind::Multiply, 80), surroundings(Kind::Karatsuba, 24)
        ],
        b_width in prop::option::of(width(40)),
        leaf_bits in 1..10usize,
        constants in constants(),
    ) {
        (options.b_width, options.constants) = (b_width, constants);
        let longer = options.width.max(b_width.unwrap_or(0));
        options.leaf_bits = Some(leaf_bits.max(longer / 16));
        assert_converges(&options, &run);
    }

    #[test]
    fn modulo_trees_converge(
        (mut options, run) in surroundings(Kind::ModTree, 100),
        modulus in modulus(),
        choice: u8,
        leaf_bits in prop::option::of(2..14usize),
        tabled in select(vec![Arithmetic::Table, Arithmetic::TwoTables, Arithmetic::Dfa]),
        constants in constants(),
    ) {
        set_modulus(&mut options, modulus, choice);
        (options.leaf_bits, options.constants) = (leaf_bits, constants);
        options.arithmetic = match choice / 4 % 4 {
            0 => Some(Arithmetic::Divide),
            1 => None,
            _ => Some(tabled).filter(|_| is_small(&options)),
        };
        assert_converges(&options, &run);
    }

    #[test]
    fn automata_converge(
        (mut options, run) in prop_oneof![
            surroundings(Kind::ModChain, 40), surroundings(Kind::ModDfa, 100)
        ],
        modulus in modulus(),
        choice: u8,
        symbol_bits in 1..6usize,
        radix in prop::option::of(2..40u8),
    ) {
        set_modulus(&mut options, modulus, choice);
        options.radix = radix.filter(|_| options.kind == Kind::ModDfa).map(BigUint::from);
        options.symbol_bits = options.radix.is_none().then_some(symbol_bits);
        options.arithmetic = (choice / 4 % 3 == 0).then_some(Arithmetic::Divide);
        assert_converges(&options, &run);
    }
}

#[test]
fn the_smallest_sizes_converge() {
    for width in [1, 2, 3, 9] {
        for kind in [Kind::Multiply, Kind::Karatsuba] {
            for (b_width, leaf_bits) in [(1, 1), (2, 8), (5, 1)] {
                let mut options = CircuitOptions::new(kind, width);
                (options.b_width, options.leaf_bits) = (Some(b_width), Some(leaf_bits));
                assert_converges(&options, &trials(64));
            }
        }
        for kind in [Kind::ModDfa, Kind::ModChain, Kind::ModTree] {
            for modulus in [1u32, 2, 3, 64, 1000] {
                let options = CircuitOptions::new(kind, width).modulo(modulus);
                assert_converges(&options, &trials(64));
            }
        }
    }
}

#[test]
fn operands_of_65536_bits_and_a_modulus_of_4096_converge() {
    let modulus = parse_number("2^4096-2549").unwrap();
    let mut tree = CircuitOptions::new(Kind::ModTree, 65_536).modulo(modulus);
    tree.leaf_bits = Some(4096);
    assert_converges(&tree, &trials(2));
    let mut product = CircuitOptions::new(Kind::Multiply, 65_536);
    (product.b_width, product.leaf_bits) = (Some(256), Some(4096));
    assert_converges(&product, &trials(2));
}
