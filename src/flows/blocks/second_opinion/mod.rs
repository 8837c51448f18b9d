//! Our nodes against ones that share no code with them: in simulation, and as Verilog.

mod cells;

use super::port::Port;
use crate::base::random::Random;
use crate::circuits::{Circuit, CircuitOptions, Kind};
use crate::netlist::Module;
use crate::netlist::verilog::{self, MarkedStages};
use crate::sim::{ClockedDesign, Noise, OneTrial};
use crate::toolset::{Toolset, attempt, log};
use cells::*;
use rust_hdl::prelude::{Block, Clock, In, Signal, generate_verilog, simulate};
use std::sync::Arc;

const POWER_UPS: u64 = 200;
const EDGES: usize = 24;

/// A cell's inputs and registers, in the order of our node's.
struct Pins<'c> {
    clock: &'c mut Signal<In, Clock>,
    inputs: Vec<&'c mut dyn Port>,
    registers: Vec<&'c mut dyn Port>,
    output: &'c dyn Port,
}

trait Cell: Block + Default {
    fn pins(&mut self) -> Pins<'_>;
}

macro_rules! cell {
    ($name:ident, [$($input:ident),+], [$($synchronizer:ident),*]) => {
        impl Cell for $name {
            fn pins(&mut self) -> Pins<'_> {
                Pins {
                    clock: &mut self.clk_i,
                    inputs: vec![$(&mut self.$input),+],
                    registers: vec![
                        $(&mut self.$synchronizer.first.q, &mut self.$synchronizer.second.q,)*
                        &mut self.ans.q,
                    ],
                    output: &self.ans_o,
                }
            }
        }
    };
}

cell!(LeafProducts, [high_i, low_i, b_i], [high, low, b]);
cell!(MultiplyJoin, [high_i, low_i], [high, low]);
cell!(Automaton, [valid_i, first_i, symbol_i], []);
cell!(ModuloJoin, [high_i, low_i], [high, low]);

fn node(options: &CircuitOptions, number: usize) -> Arc<Module> {
    let circuit = Circuit::build(options).unwrap();
    circuit.top.instances[number - 1].module.clone()
}

fn modulo_join(modulus: u64) -> Arc<Module> {
    let mut options = CircuitOptions::new(Kind::ModTree, 8).modulo(modulus);
    options.leaf_bits = Some(4);
    node(&options, 1)
}

/// Compares every register after every edge, from random states and with random inputs.
fn simulate_both<C: Cell>(ours: &Arc<Module>) -> Result<(), String> {
    let design = Arc::new(ClockedDesign::new(ours).unwrap());
    let (logic, mut cell) = (design.logic(), C::default());
    assert_eq!(cell.pins().registers.len(), logic.registers.len());
    let one_trial = OneTrial::untorn(design.clone());
    for seed in 0..POWER_UPS {
        let mut random = Random::new(seed, 0, 0);
        let mut state = one_trial.power_up(Noise(random.word() as u32));
        for (index, register) in cell.pins().registers.into_iter().enumerate() {
            register.set(state.register(index));
        }
        for edge in 1..=EDGES {
            let widths = logic.inputs.iter().map(|port| logic.width(port.net));
            let inputs = Vec::from_iter(widths.map(|width| random.bits(width)));
            state.set_inputs(&inputs, None);
            state.tick(edge as u64, &[0], &|_| false);
            let ports = cell.pins().inputs.into_iter();
            ports.zip(&inputs).for_each(|(port, value)| port.set(value));
            for level in [false, true] {
                cell.pins().clock.next = level.into();
                assert!(simulate(&mut cell, 100));
            }
            let pins = cell.pins();
            let theirs = pins.registers.iter().map(|port| port.get());
            let theirs = Vec::from_iter(theirs.chain([pins.output.get()]));
            let nets = logic.registers.iter().map(|register| register.value);
            let nets = nets.chain([logic.outputs[0].net]);
            let ours = Vec::from_iter(nets.map(|net| state.value(net).clone()));
            if ours != theirs {
                return Err(format!(
                    "seed {seed}, edge {edge}: {ours:?} against {theirs:?}"
                ));
            }
        }
    }
    Ok(())
}

/// Has Yosys prove that the two Verilog texts agree for six edges from zeroed registers, which is
/// enough to reach every state that the inputs can.
fn prove_both<C: Cell>(ours: &Module) -> Result<(), String> {
    let mut cell = C::default();
    cell.connect_all();
    let folder = tempfile::tempdir().unwrap();
    let text = generate_verilog(&cell) + &verilog::print(ours, "ours", MarkedStages::All);
    std::fs::write(folder.path().join("both.v"), text).unwrap();
    let script =
        "read_verilog both.v; proc; memory; miter -equiv -flatten -make_assert top ours both;
        sat -verify -prove-asserts -set-init-zero -seq 7 -timeout 60 both";
    let mut yosys = Toolset::Old.command("yosys");
    let output = attempt(yosys.args(["-q", "-p", script]).current_dir(&folder));
    output
        .status
        .success()
        .then_some(())
        .ok_or_else(|| log(&output))
}

#[track_caller]
fn assert_matches<C: Cell>(ours: &Arc<Module>) {
    assert_eq!(simulate_both::<C>(ours), Ok(()));
    assert_eq!(prove_both::<C>(ours), Ok(()));
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn the_multiply_joins_match_rust_hdl_edge_for_edge() {
    let options = CircuitOptions::new(Kind::Multiply, 4);
    assert_matches::<MultiplyJoin>(&node(&options, 1));
    assert_matches::<LeafProducts>(&node(&options, 2));
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn the_automaton_matches_rust_hdl_edge_for_edge() {
    let options = CircuitOptions::new(Kind::ModDfa, 8).modulo(MODULUS);
    assert_matches::<Automaton>(&node(&options, 1));
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn the_modulo_join_matches_rust_hdl_edge_for_edge() {
    assert_matches::<ModuloJoin>(&modulo_join(MODULUS));
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn a_node_for_another_modulus_does_not_match() {
    let other = modulo_join(MODULUS + 2);
    assert!(simulate_both::<ModuloJoin>(&other).is_err());
    let verdict = prove_both::<ModuloJoin>(&other).unwrap_err();
    assert!(verdict.contains("proof did fail"), "{verdict}");
}
