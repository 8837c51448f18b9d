//! The RustHDL blocks, in RustHDL's simulator and through `generate_verilog`.
#![cfg(feature = "rust-hdl")]

#[allow(dead_code)]
#[path = "../examples/rust_hdl.rs"]
mod example;
mod support;

use anyclock::blocks::*;
use anyclock::{BigUint, Circuit, CircuitOptions, Clocks, Kind};
use rust_hdl::prelude::*;
use std::path::Path;
use std::sync::{Arc, Mutex};
use support::{Toolset, attempt, log, scratch, succeed};

fn circuit(kind: Kind, width: usize, adjust: impl FnOnce(&mut CircuitOptions)) -> Circuit {
    let mut options = CircuitOptions::new(kind, width);
    adjust(&mut options);
    Circuit::build(&options).unwrap()
}

fn fixed(modulus: u32) -> impl FnOnce(&mut CircuitOptions) {
    move |options| options.modulus = Some(modulus.into())
}

fn compile(folder: &Path, verilog: &str, tools: Toolset) -> Result<(), String> {
    std::fs::write(folder.join("design.v"), verilog).unwrap();
    let mut icarus = tools.command("iverilog");
    let output = attempt(
        icarus
            .args(["-Wall", "-o", "design.vvp", "design.v"])
            .current_dir(folder),
    );
    let silent = output.status.success() && log(&output).is_empty();
    silent.then_some(()).ok_or_else(|| log(&output))
}

/// Icarus warns of a port that is left open or has the wrong width.
#[track_caller]
fn assert_compiles(block: &mut impl Block) {
    block.connect_all();
    let verilog = generate_verilog(block);
    assert_eq!(compile(scratch().path(), &verilog, Toolset::Old), Ok(()));
}

/// One period of one clock, with the inputs as they were last set.
macro_rules! cycle {
    ($block:ident.$($clock:tt)+) => {
        for level in [false, true] {
            $block.$($clock)+.next = level.into();
            assert!(simulate(&mut $block, 10));
        }
    };
}

/// Periods of each node's clock in turn.
macro_rules! rounds {
    ($block:ident, $count:expr) => {
        let clocks = $block.clk_i.len();
        for turn in 0..$count * clocks {
            cycle!($block.clk_i[turn % clocks]);
        }
    };
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn blocks_with_held_operands_converge_from_any_power_up() {
    let multiply = circuit(Kind::Multiply, 4, |o| o.b_width = Some(100));
    let karatsuba = circuit(Kind::Karatsuba, 4, |_| {});
    let chain = circuit(Kind::ModChain, 40, fixed(97));
    let runtime = circuit(Kind::ModTree, 8, |o| o.modulus_width = Some(4));
    let mut wide = Multiplier::<4, 100, 104, 7>::new(&multiply).unwrap();
    let mut ternary = Multiplier::<4, 4, 8, 13>::new(&karatsuba).unwrap();
    let mut long = Modulo::<40, 7, 40>::new(&chain).unwrap();
    let mut any = RuntimeModulo::<8, 4, 7>::new(&runtime).unwrap();
    let b = BigUint::from(3u8).pow(63);
    for seed in 1..4 {
        (wide, ternary) = (wide.powered_up(seed), ternary.powered_up(seed));
        (long, any) = (long.powered_up(seed), any.powered_up(seed));
        let (small, large) = (16 - seed, 0xAB_CDEF_0123 * seed / 3);
        (wide.a_i.next, wide.b_i.next) = (small.into(), b.clone().into());
        (ternary.a_i.next, ternary.b_i.next) = (small.into(), 11.into());
        long.x_i.next = large.into();
        (any.x_i.next, any.modulus_i.next) = (251.into(), small.into());
        rounds!(wide, 9);
        rounds!(ternary, 16);
        rounds!(long, 120);
        rounds!(any, 9);
        assert_eq!(BigUint::from(wide.product_o.val()), &b * small);
        assert_eq!(ternary.product_o.val(), small * 11);
        assert_eq!(long.residue_o.val(), large % 97);
        assert_eq!(any.residue_o.val(), 251 % small);
    }
    assert_compiles(&mut wide);
    assert_compiles(&mut long);
    assert_compiles(&mut any);
}

#[test]
fn a_seed_decides_the_power_up_state_and_clock_zero_is_the_roots() {
    let multiply = circuit(Kind::Multiply, 2, |o| o.b_width = Some(30));
    let mut block = Multiplier::<2, 30, 32, 3>::new(&multiply).unwrap();
    let mut outputs = Vec::new();
    for seed in [1, 2, 1] {
        block = block.powered_up(seed);
        assert!(simulate(&mut block, 10));
        outputs.push(block.product_o.val());
    }
    assert!(outputs[0] != outputs[1] && outputs[0] == outputs[2]);
    cycle!(block.clk_i[1]);
    cycle!(block.clk_i[2]);
    assert_eq!(block.product_o.val(), outputs[2]);
    cycle!(block.clk_i[0]);
    assert_ne!(block.product_o.val(), outputs[2]);
    block.connect_all();
    assert!(generate_verilog(&block).contains(".clk_i({clk_i$2, clk_i$1, clk_i$0})"));
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn stream_blocks_take_a_symbol_an_edge() {
    let decimal =
        |o: &mut CircuitOptions| (o.modulus, o.radix) = (Some(97u8.into()), Some(10u8.into()));
    let nibbles = |o: &mut CircuitOptions| (o.modulus_width, o.symbol_bits) = (Some(7), Some(4));
    let mut iban = StreamModulo::<4, 7>::new(&circuit(Kind::ModDfa, 8, decimal)).unwrap();
    let mut any = RuntimeStreamModulo::<4, 7>::new(&circuit(Kind::ModDfa, 8, nibbles)).unwrap();
    (iban.valid_i.next, any.valid_i.next, any.modulus_i.next) = (true, true, 101.into());
    for (place, digit) in [9, 0, 2, 1, 7].into_iter().enumerate() {
        (iban.first_i.next, iban.symbol_i.next) = (place == 0, digit.into());
        (any.first_i.next, any.symbol_i.next) = (place == 0, digit.into());
        cycle!(iban.clk_i);
        cycle!(any.clk_i);
    }
    assert_eq!(iban.residue_o.val(), 90217 % 97);
    assert_eq!(any.residue_o.val(), 0x90217 % 101);
    assert_compiles(&mut iban);
    assert_compiles(&mut any);
}

/// Raises `init_i`, offers the operands that are set, and waits for the result.
macro_rules! transact {
    ($block:ident) => {
        $block.init_i.next = true;
        cycle!($block.host_clk_i);
        ($block.init_i.next, $block.in_valid_i.next) = (false, true);
        let mut patience = 0..2000;
        while !$block.out_valid_o.val() {
            patience.next().expect("a result in time");
            rounds!($block, 1);
            cycle!($block.host_clk_i);
        }
        assert_compiles(&mut $block);
    };
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn handshake_blocks_hand_out_right_results() {
    let shaken = |kind, modulus: Option<u8>, modulus_width| {
        circuit(kind, 8, |o| {
            (o.modulus, o.modulus_width) = (modulus.map(Into::into), modulus_width);
            (o.handshake, o.leaf_bits, o.clocks) = (true, Some(2), Clocks::AtMost(2));
        })
    };
    let mut product =
        HandshakeMultiplier::<8, 8, 16, 2>::new(&shaken(Kind::Multiply, None, None)).unwrap();
    (product.a_i.next, product.b_i.next) = (201.into(), 57.into());
    transact!(product);
    assert_eq!(product.product_o.val(), 201 * 57);

    let mut residue =
        HandshakeModulo::<8, 4, 2>::new(&shaken(Kind::ModTree, Some(11), None)).unwrap();
    residue.x_i.next = 201.into();
    transact!(residue);
    assert_eq!(residue.residue_o.val(), 201 % 11);

    let mut any =
        HandshakeRuntimeModulo::<8, 5, 2>::new(&shaken(Kind::ModTree, None, Some(5))).unwrap();
    (any.x_i.next, any.modulus_i.next) = (201.into(), 23.into());
    transact!(any);
    assert_eq!(any.residue_o.val(), 201 % 23);
}

fn field_of_3329(expression: &str, latency: usize) -> Circuit {
    let mut options = CircuitOptions::field(3329u16, expression);
    options.reduce.latency = latency;
    Circuit::build(&options).unwrap()
}

#[test]
fn field_blocks_give_each_result_after_their_latency_and_keep_the_gaps() {
    const Q: u64 = 3329;
    let mut product = FieldMultiplier::<12>::new(&field_of_3329("p = a*b", 2)).unwrap();
    let butterfly = field_of_3329("p = a + w*b; q = a - w*b", 2);
    let mut butterfly = Butterfly::<12>::new(&butterfly).unwrap();
    let offers = [
        (true, [Q - 1, Q - 1, Q - 2]),
        (true, [0, 1729, 17]),
        (false, [1, 2, 3]),
        (true, [3000, 1234, 2580]),
        (false, [0, 0, 0]),
    ];
    for (edge, &(valid, [a, b, w])) in offers.iter().enumerate() {
        (product.valid_i.next, butterfly.valid_i.next) = (valid, valid);
        (product.a_i.next, product.b_i.next) = (a.into(), b.into());
        (butterfly.a_i.next, butterfly.b_i.next) = (a.into(), b.into());
        butterfly.w_i.next = w.into();
        cycle!(product.clk_i);
        cycle!(butterfly.clk_i);
        let Some((valid, [a, b, w])) = edge.checked_sub(1).map(|taken| offers[taken]) else {
            continue;
        };
        assert_eq!([product.valid_o.val(), butterfly.valid_o.val()], [valid; 2]);
        if valid {
            assert_eq!(product.p_o.val(), a * b % Q);
            assert_eq!(butterfly.p_o.val(), (a + w * b) % Q);
            assert_eq!(butterfly.q_o.val(), (a + Q - w * b % Q) % Q);
        }
    }
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn field_blocks_compile_and_refuse_another_expressions_ports() {
    let (product, butterfly) = (field_of_3329("p=a*b", 1), field_of_3329("p=a+w;q=b", 1));
    assert_compiles(&mut FieldMultiplier::<12>::new(&product).unwrap());
    assert_compiles(&mut Butterfly::<12>::new(&butterfly).unwrap());
    assert!(FieldMultiplier::<12>::new(&butterfly).is_err());
    assert!(Butterfly::<12>::new(&product).is_err());
}

anyclock::rust_hdl_block! {
    struct EveryOption<const W: usize> {
        clk_i: Signal<In, Clock>,
        enable_i: Signal<In, Bit>,
        valid_i: Signal<In, Bit>,
        a_i: Signal<In, Bits<W>>,
        b_i: Signal<In, Bits<W>>,
        valid_o: Signal<Out, Bit>,
        residue_o: Signal<Out, Bits<4>>,
        residue_1_o: Signal<Out, Bits<3>>,
        quotient_o: Signal<Out, Bits<9>>,
    }
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn mod_is_a_block_with_any_of_its_options() {
    let mut plain = CombinationalModulo::<12, 4>::new(&circuit(Kind::Mod, 12, fixed(11))).unwrap();
    plain.x_i.next = 4000.into();
    assert!(simulate(&mut plain, 10));
    assert_eq!(plain.residue_o.val(), 4000 % 11);

    let pipelined = |o: &mut CircuitOptions| (o.modulus, o.reduce.latency) = (Some(11u8.into()), 2);
    let mut piped = PipelinedModulo::<12, 4>::new(&circuit(Kind::Mod, 12, pipelined)).unwrap();
    for x in [4000, 17] {
        (piped.valid_i.next, piped.x_i.next) = (true, x.into());
        cycle!(piped.clk_i);
    }
    assert!(piped.valid_o.val() && piped.residue_o.val() == 4000 % 11);

    let everything = circuit(Kind::Mod, 6, |o| {
        pipelined(o);
        (o.reduce.enable, o.reduce.product, o.reduce.quotient) = (true, true, true);
        o.reduce.more_moduli.push(7u8.into());
    });
    let mut all = EveryOption::<6>::new(&everything).unwrap();
    for (enable, a) in [(true, 61), (false, 1), (true, 2)] {
        (all.enable_i.next, all.valid_i.next) = (enable, true);
        (all.a_i.next, all.b_i.next) = (a.into(), 59.into());
        cycle!(all.clk_i);
    }
    assert!(all.valid_o.val() && all.quotient_o.val() == 61 * 59 / 11);
    assert!(all.residue_o.val() == 61 * 59 % 11 && all.residue_1_o.val() == 61 * 59 % 7);
    assert_compiles(&mut plain);
    assert_compiles(&mut piped);
    assert_compiles(&mut all);
}

#[test]
fn a_block_with_the_wrong_ports_is_refused_with_the_right_ones() {
    let chain = circuit(Kind::ModChain, 8, fixed(11));
    for (error, fault) in [
        (
            Modulo::<8, 5, 8>::new(&chain).err(),
            "the block has residue_o (5 output bits);",
        ),
        (
            Modulo::<8, 4, 1>::new(&chain).err(),
            "the block has clk_i (1 clock);",
        ),
        (
            RuntimeModulo::<8, 4, 8>::new(&chain).err(),
            "the circuit has no port modulus_i;",
        ),
        (
            CombinationalModulo::<8, 4>::new(&chain).err(),
            "the block has no port clk_i;",
        ),
    ] {
        let ports = "clk_i (8 clocks), x_i (8 input bits), residue_o (4 output bits)";
        let error = error.unwrap().to_string();
        assert!(
            error.starts_with(fault) && error.ends_with(ports),
            "{error}"
        );
    }
}

/// The edges that a change takes to pass through a chain of three nodes on equal clocks.
fn edges_through_a_chain(clocks_of_each_call: &'static [&'static [usize]]) -> u64 {
    type Chain = Modulo<3, 3, 3>;
    let mut simulation = Simulation::new();
    for &clocks in clocks_of_each_call {
        simulation.add_clock(5, move |x: &mut Box<Chain>| {
            clocks
                .iter()
                .for_each(|&i| x.clk_i[i].next = !x.clk_i[i].val());
        });
    }
    let edges = Arc::new(Mutex::new(0));
    let counted = edges.clone();
    simulation.add_testbench(move |mut sim: Sim<Chain>| {
        let mut x = sim.wait(101, sim.init()?)?;
        x.x_i.next = 0b100.into();
        x = sim.watch(|x| x.residue_o.val() == 0b100, x)?;
        *counted.lock().unwrap() = (sim.time() - 95) / 10;
        sim.done(x)
    });
    let chain = Chain::new(&circuit(Kind::ModChain, 3, fixed(7))).unwrap();
    simulation.run(Box::new(chain), 1000).unwrap();
    *edges.lock().unwrap()
}

#[test]
fn coincident_edges_read_the_old_values_only_within_one_add_clock() {
    assert_eq!(edges_through_a_chain(&[&[0, 1, 2]]), 9);
    assert_eq!(edges_through_a_chain(&[&[0], &[1], &[2]]), 7);
}

const TESTBENCH: &str = "
module bench;
  reg [2:0] clocks = 0;
  reg [15:0] a, b;
  wire same;
  top dut (.clocks$0(clocks[0]), .clocks$1(clocks[1]), .clocks$2(clocks[2]), .a(a), .b(b), .same(same));
  always #3 clocks[0] = !clocks[0];
  always #5 clocks[1] = !clocks[1];
  always #7 clocks[2] = !clocks[2];
  initial begin
    #1 a = 54321; b = 1;
    #130 $write(\"%b\", same); b = 2;
    #130 $display(\"%b\", same); $finish(0);
  end
endmodule";

#[test]
#[ignore = "needs tools; run scripts/test"]
fn the_example_simulates_and_its_two_instances_work_in_icarus_and_yosys() {
    let (verilog, folder) = (example::design::run().unwrap(), scratch());
    assert!(!verilog.contains("initial"));
    for tools in Toolset::BOTH {
        let run = |program, arguments: &[&str]| {
            succeed(tools.command(program).args(arguments).current_dir(&folder))
        };
        assert_eq!(
            compile(folder.path(), &(verilog.clone() + TESTBENCH), tools),
            Ok(())
        );
        assert_eq!(run("vvp", &["design.vvp"]).trim(), "10");
        std::fs::write(folder.path().join("top.v"), &verilog).unwrap();
        let script = "read_verilog top.v; hierarchy -check -top top; proc; flatten; check -assert";
        run("yosys", &["-q", "-p", script]);
    }
    let unguarded = verilog.replace("`define ", "`define NOT_");
    let error = compile(folder.path(), &unguarded, Toolset::Old).unwrap_err();
    assert!(error.contains("already"), "{error}");
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn two_different_circuits_of_one_name_do_not_stand_in_for_each_other() {
    #[derive(LogicBlock)]
    struct Pair {
        both: [CombinationalModulo<8, 4>; 2],
    }
    impl Logic for Pair {
        fn update(&mut self) {}
    }
    let verilog = |names: [&str; 2]| {
        let both = [(11, names[0]), (13, names[1])].map(|(modulus, name)| {
            let circuit = circuit(Kind::Mod, 8, fixed(modulus)).named(name).unwrap();
            CombinationalModulo::new(&circuit).unwrap()
        });
        generate_verilog_unchecked(&Pair { both })
    };
    let folder = scratch();
    assert_eq!(
        compile(folder.path(), &verilog(["one", "other"]), Toolset::Old),
        Ok(())
    );
    let error = compile(folder.path(), &verilog(["one", "one"]), Toolset::Old).unwrap_err();
    assert!(error.contains("already"), "{error}");
}

/// Two expressions that mean one thing to Rust and another in the Verilog that RustHDL prints.
#[derive(LogicBlock, Default)]
struct Traps {
    a: Signal<In, Bits<4>>,
    b: Signal<In, Bits<4>>,
    sum: Signal<Out, Bits<5>>,
    masked: Signal<Out, Bit>,
}

impl Logic for Traps {
    #[hdl_gen]
    fn update(&mut self) {
        self.sum.next = bit_cast::<5, 4>(self.a.val() + self.b.val());
        self.masked.next = self.a.val() & self.b.val() == self.b.val();
    }
}

/// If RustHDL mends one of these, docs/library.md should stop warning of it.
#[test]
#[ignore = "needs tools; run scripts/test"]
fn the_traps_of_rust_hdl_are_as_the_manual_says() {
    let mut traps = Traps::default();
    traps.connect_all();
    (traps.a.next, traps.b.next) = (12.into(), 8.into());
    assert!(simulate(&mut traps, 10));
    assert!(traps.sum.val() == 4 && traps.masked.val());

    let bench = "module bench; wire [4:0] sum; wire masked; reg [3:0] a, b;
        top dut (.a(a), .b(b), .sum(sum), .masked(masked));
        initial begin #1 a = 12; b = 8; #1 $display(\"%0d %0d\", sum, masked); end endmodule";
    let folder = scratch();
    compile(
        folder.path(),
        &(generate_verilog(&traps) + bench),
        Toolset::Old,
    )
    .unwrap();
    let printed = succeed(
        Toolset::Old
            .command("vvp")
            .arg("design.vvp")
            .current_dir(&folder),
    );
    assert_eq!(printed.trim(), "20 0");

    assert!(generate_verilog_unchecked(&DFF::<Bit>::default()).contains("initial"));
}
