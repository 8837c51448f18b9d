//! Two modulo trees inside a RustHDL design, on three unrelated clocks.
//!
//! `cargo run --example rust_hdl > congruent.v` simulates the design and prints its Verilog.

#[cfg(feature = "rust-hdl")]
pub mod design {
    //! The design and its testbench.

    use anyclock::blocks::Modulo;
    use anyclock::{Circuit, CircuitOptions, Clocks, Kind};
    use rust_hdl::prelude::*;

    const HALF_PERIODS_PS: [u64; 3] = [2_500, 3_701, 6_113];
    /// The header of the tree's Verilog promises 9 periods of the slowest clock.
    const SETTLE_PS: u64 = 9 * 2 * HALF_PERIODS_PS[2];

    /// Tells whether two numbers are the same modulo 97.
    #[derive(LogicBlock)]
    pub struct Congruent {
        clocks: [Signal<In, Clock>; 3],
        a: Signal<In, Bits<16>>,
        b: Signal<In, Bits<16>>,
        same: Signal<Out, Bit>,
        left: Modulo<16, 7, 3>,
        right: Modulo<16, 7, 3>,
    }

    impl Logic for Congruent {
        #[hdl_gen]
        fn update(&mut self) {
            for i in 0..3 {
                self.left.clk_i[i].next = self.clocks[i].val();
                self.right.clk_i[i].next = self.clocks[i].val();
            }
            self.left.x_i.next = self.a.val();
            self.right.x_i.next = self.b.val();
            self.same.next = self.left.residue_o.val() == self.right.residue_o.val();
        }
    }

    fn congruent() -> anyclock::Result<Congruent> {
        let mut options = CircuitOptions::new(Kind::ModTree, 16).modulo(97u8);
        options.leaf_bits = Some(4);
        options.clocks = Clocks::PerLevel;
        let tree = Circuit::build(&options)?;
        let mut design = Congruent {
            clocks: Default::default(),
            a: Signal::default(),
            b: Signal::default(),
            same: Signal::default(),
            left: Modulo::new(&tree)?,
            right: Modulo::new(&tree)?.powered_up(2),
        };
        design.connect_all();
        Ok(design)
    }

    /// Simulates the design, and returns its Verilog.
    pub fn run() -> Result<String, Box<dyn std::error::Error>> {
        let mut simulation = Simulation::new();
        for (i, half_period) in HALF_PERIODS_PS.into_iter().enumerate() {
            simulation.add_clock(half_period, move |x: &mut Box<Congruent>| {
                x.clocks[i].next = !x.clocks[i].val();
            });
        }
        simulation.add_testbench(|mut sim: Sim<Congruent>| {
            let mut x = sim.init()?;
            for (a, b) in [(54_321, 1), (54_321, 2), (970, 0), (65_535, 65_534)] {
                (x.a.next, x.b.next) = (a.into(), b.into());
                x = sim.wait(SETTLE_PS, x)?;
                eprintln!("{a} and {b} are congruent modulo 97: {}", x.same.val());
                sim_assert_eq!(sim, x.same.val(), a % 97 == b % 97, x);
            }
            sim.done(x)
        });
        let outcome = simulation.run(Box::new(congruent()?), sim_time::ONE_MICROSECOND);
        outcome.map_err(|error| format!("the simulation failed: {error:?}"))?;
        Ok(generate_verilog(&congruent()?))
    }
}

#[cfg(feature = "rust-hdl")]
fn main() -> Result<(), Box<dyn std::error::Error>> {
    print!("{}", design::run()?);
    Ok(())
}

#[cfg(not(feature = "rust-hdl"))]
fn main() -> Result<(), &'static str> {
    Err("this example needs the feature rust-hdl; leave out --no-default-features")
}
