//! Builds a circuit of your own from nodes, each on its own clock and with no reset.
//!
//! You give each node's rule and what it reads. Synchronizers, clocks, the handshake and the settle
//! bound are added as for the built-in circuits, and the result is an ordinary [`Circuit`]. A node
//! can read only what was made before it, so there is no cycle, and every such circuit converges.
//!
//! ```
//! use anyclock::{RunOptions, Simulation, custom::Builder};
//!
//! let mut circuit = Builder::new("hypot_squared")?;
//! let (x, y) = (circuit.operand("x", 8)?, circuit.operand("y", 8)?);
//! let xx = circuit.node("square", [("side", x)], |_, [side]| side.widening_mul(side))?;
//! let yy = circuit.node("square", [("side", y)], |_, [side]| side.widening_mul(side))?;
//! let sum = circuit.node("add", [("xx", xx), ("yy", yy)], |_, [xx, yy]| xx.widening_add(yy))?;
//! let circuit = circuit.finish("sum", sum, |sides| sides[0].pow(2) + sides[1].pow(2))?;
//!
//! assert!(circuit.verilog().contains("module hypot_squared_square"));
//! assert_eq!(Simulation::new(&circuit, &RunOptions::default())?.run()?.failures(), 0);
//! # Ok::<(), anyclock::Error>(())
//! ```

pub use crate::netlist::{IntoWord, Word};

#[cfg(all(doctest, feature = "rust-hdl"))]
#[doc = include_str!("../../docs/library.md")]
struct Manual;

use crate::base::bits::{abbreviated, ones};
use crate::base::error::{Result, refuse};
use crate::base::limits;
use crate::base::quantity::counted;
use crate::circuits::contract::{Contract, Function, Operand};
use crate::circuits::network::{Clocks, Network, NetworkNode, Rule, Source};
use crate::circuits::{Circuit, CircuitOptions, Kind, NetworkPlan, Rules};
use crate::netlist::{Module, ModuleBuilder, Table};
use num_bigint::BigUint;
use rustc_hash::FxHashMap;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

/// The ports and registers that a node or the handshake adds.
const RESERVED_NAMES: &str = "ans busy clk flush flushed host_clk in_ready in_valid init out_ready \
    out_valid phase request result root_ans rounds_left tick";
const RESERVED_ENDINGS: [&str; 4] = ["_i", "_o", "_phase", "_flush"];

/// Collects the operands and nodes of one circuit.
#[derive(Debug)]
pub struct Builder {
    /// Tells its signals from another builder's.
    id: u64,
    name: String,
    operands: Vec<Operand>,
    nodes: Vec<NetworkNode>,
    /// Each distinct rule under its whole text, so that equal nodes share one Verilog module.
    rules: FxHashMap<String, Arc<Rule>>,
    /// Only its clocks, synchronizer stages and handshake are used.
    wiring: CircuitOptions,
}

/// Bits of an operand, or of a node's register, for a later node to read.
#[derive(Debug, Clone, Copy)]
pub struct Signal {
    builder: u64,
    source: Source,
    width: usize,
}

/// What a rule needs besides the operators of [`Word`].
#[derive(Debug, Clone, Copy)]
pub struct Logic<'r>(&'r ModuleBuilder);

impl Builder {
    /// Starts a circuit whose top module is `name`.
    ///
    /// # Errors
    /// If the name is not a plain Verilog identifier.
    pub fn new(name: &str) -> Result<Self> {
        static BUILDERS: AtomicU64 = AtomicU64::new(0);
        check_identifier(name)?;
        Ok(Self {
            id: BUILDERS.fetch_add(1, Relaxed),
            name: name.to_owned(),
            operands: Vec::new(),
            nodes: Vec::new(),
            rules: FxHashMap::default(),
            wiring: CircuitOptions::new(Kind::Multiply, 1),
        })
    }

    /// Sets how nodes share clocks. By default each has its own.
    pub fn clocks(&mut self, clocks: Clocks) -> &mut Self {
        self.wiring.clocks = clocks;
        self
    }

    /// Sets the flops in each synchronizer. The default is 2.
    pub fn sync_stages(&mut self, stages: usize) -> &mut Self {
        self.wiring.sync_stages = stages;
        self
    }

    /// Adds a valid/ready interface on a clock of your own, or leaves it out, as by default.
    pub fn handshake(&mut self, handshake: bool) -> &mut Self {
        self.wiring.handshake = handshake;
        self
    }

    /// Makes the handshake recover from any state by itself, so that it needs no `init_i`. See
    /// [`Circuit::recovery_results`].
    pub fn recover(&mut self, recover: bool) -> &mut Self {
        self.wiring.recover = recover;
        self
    }

    /// Adds the input port `{name}_i`.
    ///
    /// # Errors
    /// If the name is illegal, reserved or taken, or the width is 0 or past the limit.
    pub fn operand(&mut self, name: &str, width: usize) -> Result<Signal> {
        check_port(name, self.operands.iter().map(|other| &*other.name))?;
        check_count(&format!("the width of {name}"), width, limits::WIDTH)?;
        self.operands.push(Operand::unsigned(name, width));
        Ok(self.signal(Source::operand(self.operands.len() - 1), width))
    }

    /// Adds a node, and returns its register. Nodes are numbered from 1 as they are added.
    ///
    /// The node reads each of `links` through a port of that name. `rule` is given them in order,
    /// and returns the value that the register loads on every edge. `name` is the rule's: nodes with
    /// the same name, links and logic share one Verilog module.
    ///
    /// A rule's words cannot leave it, so they cannot end up in another node:
    ///
    /// ```compile_fail,E0521
    /// let mut circuit = anyclock::custom::Builder::new("leak")?;
    /// let (x, mut kept) = (circuit.operand("x", 8)?, None);
    /// circuit.node("copy", [("x", x)], |_, [x]| { kept = Some(x); x })?;
    /// # Ok::<(), anyclock::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a name is illegal, reserved or used for two links, there is no link, a link comes from
    /// another builder, or a limit is passed. The builder is then as it was.
    ///
    /// # Panics
    /// If the rule misuses a [`Word`], as by adding two of different widths.
    pub fn node<const N: usize>(
        &mut self,
        name: &str,
        links: [(&str, Signal); N],
        rule: impl for<'r> FnOnce(Logic<'r>, [Word<'r>; N]) -> Word<'r>,
    ) -> Result<Signal> {
        // The module is called after the circuit and the rule together, so a keyword is harmless.
        check_identifier(name)
            .or_else(|error| check_identifier(&format!("{name}_")).or(Err(error)))?;
        if links.is_empty() {
            refuse!("{name} reads nothing; give it a link, or make it a constant in its reader");
        }
        for (index, &(link, signal)) in links.iter().enumerate() {
            check_port(link, links[..index].iter().map(|earlier| earlier.0))?;
            self.check_own(link, signal)?;
        }
        check_count("the number of nodes", self.nodes.len() + 1, limits::NODES)?;

        let b = ModuleBuilder::new(name);
        let ans = rule(
            Logic(&b),
            links.map(|(link, from)| b.input(link, from.width)),
        );
        let width = ans.width();
        check_count(&format!("the width of {name}"), width, 2 * limits::WIDTH)?;
        b.output("ans", ans);
        let logic = b.finish();
        let known = self.rules.entry(format!("{logic:?}"));
        self.nodes.push(NetworkNode {
            rule: known.or_insert_with(|| Rule::new(logic)).clone(),
            sources: links.map(|link| link.1.source).into(),
        });
        Ok(self.signal(Source::register(self.nodes.len() - 1, "ans"), width))
    }

    /// Ends the circuit, with the register `root` as the output port `{name}_o`.
    ///
    /// `formula` gives the right result from the operands, in the order that they were added. It is
    /// what simulations and testbenches check against, so write it independently of the rules. Its
    /// value must always fit in `root`; a later use that finds otherwise panics.
    ///
    /// # Errors
    /// If a name is illegal or reserved, `root` is not a whole register, a node or an operand does
    /// not reach it, the formula overflows it on the largest operands, or an option is out of range.
    pub fn finish(
        self,
        name: &str,
        root: Signal,
        formula: impl Fn(&[BigUint]) -> BigUint + Send + Sync + 'static,
    ) -> Result<Circuit> {
        // Only an input of this name would clash, with a port of the handshake.
        if name != "result" {
            check_port(name, [].into_iter())?;
        }
        self.check_own(name, root)?;
        let whole = |&node: &usize| self.nodes[node].rule.register_width("ans") == root.width;
        let Some(node) = root.source.node().filter(whole) else {
            refuse!("the result {name} is not a whole register; add a node that holds it");
        };
        self.check_all_reach(node)?;
        check_count("sync_stages", self.wiring.sync_stages, limits::SYNC_STAGES)?;
        if self.wiring.clocks == Clocks::AtMost(0) {
            refuse!("the number of clocks must be at least 1, got 0");
        }

        if self.wiring.recover {
            self.check_can_recover()?;
        }

        let port = name.to_owned();
        let fitted = move |operands: &[BigUint]| {
            let value = formula(operands);
            if value.bits() > root.width as u64 {
                refuse!(
                    "the formula gives {}, and {port} has only {}; widen the last node, or make \
                     the formula wrap as it does",
                    abbreviated(&value),
                    counted(root.width, "bit")
                );
            }
            Ok(value)
        };
        fitted(&Vec::from_iter(self.operands.iter().map(|o| ones(o.width))))?;
        let formula =
            move |operands: &[BigUint]| fitted(operands).unwrap_or_else(|e| panic!("{e}"));
        let plan = NetworkPlan {
            summary: format!("Computes {name} in {}.", counted(self.nodes.len(), "node")),
            contract: Contract {
                operands: self.operands,
                results: vec![(name.to_owned(), root.width)],
                function: Function::Custom(Arc::new(formula)),
            },
            network: Network {
                nodes: self.nodes,
                root: node,
            },
        };
        let mut circuit = Circuit::from_plan(plan, Rules::AsWritten, &self.wiring);
        circuit.options = None;
        circuit.named(&self.name)
    }

    fn signal(&self, source: Source, width: usize) -> Signal {
        Signal {
            builder: self.id,
            source,
            width,
        }
    }

    fn check_own(&self, port: &str, signal: Signal) -> Result<()> {
        if signal.builder != self.id {
            refuse!(
                "{port} is given a signal of another builder; use an operand or a node of {}",
                self.name
            );
        }
        Ok(())
    }

    /// The names that only the recovering handshake uses stay free in other circuits.
    fn check_can_recover(&self) -> Result<()> {
        if !self.wiring.handshake {
            refuse!("recover is a kind of handshake; call handshake(true) as well");
        }
        let links = self.nodes.iter().flat_map(|node| node.rule.links());
        let operands = self.operands.iter().map(|operand| &operand.name);
        let is_taken =
            |name: &&String| *name == "round" || name.rsplit('_').next() == Some("epoch");
        match operands.chain(links.map(|link| &link.name)).find(is_taken) {
            Some(name) => {
                refuse!("the name {name:?} is one that recover uses; try \"{name}_value\"")
            }
            None => Ok(()),
        }
    }

    /// The settle bound and the handshake cover only what the root reads.
    fn check_all_reach(&self, root: usize) -> Result<()> {
        let (mut reaches, mut read) = (
            vec![false; self.nodes.len()],
            vec![false; self.operands.len()],
        );
        reaches[root] = true;
        for (index, node) in self.nodes.iter().enumerate().rev() {
            if !reaches[index] {
                refuse!(
                    "node {} ({}) does not reach the result; read it in a later node, or leave it \
                     out",
                    index + 1,
                    node.rule.logic.name
                );
            }
            for source in &node.sources {
                match *source {
                    Source::Operand { index, .. } => read[index] = true,
                    Source::Register { node, .. } => reaches[node] = true,
                }
            }
        }
        if let Some(unread) = read.iter().position(|read| !read) {
            let name = &self.operands[unread].name;
            refuse!("no node reads the operand {name}; link it to one, or leave it out");
        }
        Ok(())
    }
}

impl Signal {
    /// The number of bits.
    pub fn width(self) -> usize {
        self.width
    }

    /// The `width` bits from bit `low` up. Only these get synchronizers in the node that reads them.
    ///
    /// # Errors
    /// If there are no such bits.
    pub fn slice(mut self, low: usize, width: usize) -> Result<Self> {
        if width == 0 || low.saturating_add(width) > self.width {
            refuse!(
                "cannot take {} from bit {low} of a signal; take 1 or more of bits 0 to {}",
                counted(width, "bit"),
                self.width - 1
            );
        }
        let (Source::Operand { low: first, .. } | Source::Register { low: first, .. }) =
            &mut self.source;
        *first += low;
        Ok(Self { width, ..self })
    }
}

impl<'r> Logic<'r> {
    /// Adds a paragraph to the comment above the node's module.
    pub fn describe(self, paragraph: &str) {
        self.0.describe(paragraph);
    }

    /// A constant of `width` bits.
    ///
    /// # Panics
    /// If the value does not fit.
    #[track_caller]
    pub fn constant(self, width: usize, value: impl Into<BigUint>) -> Word<'r> {
        self.0.constant(width, value)
    }

    /// Names a value in the Verilog and in waveforms. A name that is illegal or taken is adjusted.
    pub fn wire(self, name: &str, value: Word<'r>) -> Word<'r> {
        self.0.wire(unlike_an_instance(name), value)
    }

    /// Reads a ROM that holds `entry(address)` at every address, in words of `width` bits.
    ///
    /// # Panics
    /// If the address has more than 16 bits, or an entry does not fit.
    #[track_caller]
    pub fn look_up<T: Into<BigUint>>(
        self,
        name: &str,
        address: Word<'r>,
        width: usize,
        mut entry: impl FnMut(usize) -> T,
    ) -> Word<'r> {
        let (bits, most) = (address.width(), limits::ROM_ADDRESS_BITS);
        assert!(
            bits <= most,
            "{name}: an address has {bits} bits; use at most {most}"
        );
        let name = unlike_an_instance(name);
        address.look_up(&Table::new(name, "", bits, width, |at| entry(at).into()))
    }
}

/// Verilator warns of a signal that has the name of the instance around it.
fn unlike_an_instance(name: &str) -> String {
    let number = name.strip_prefix("node").and_then(|rest| rest.get(1..));
    match number.map(str::parse::<usize>) {
        Some(Ok(_)) => format!("{name}_value"),
        _ => name.to_owned(),
    }
}

fn check_identifier(name: &str) -> Result<()> {
    crate::netlist::verilog::check_name(name, &Module::default())
}

fn check_port<'n>(name: &str, mut siblings: impl Iterator<Item = &'n str>) -> Result<()> {
    check_identifier(name)?;
    if let Some(ending) = RESERVED_ENDINGS.iter().find(|&end| name.ends_with(end)) {
        refuse!("the name {name:?} ends in {ending}, which anyclock adds itself; leave that off");
    }
    if RESERVED_NAMES.split(' ').any(|reserved| reserved == name) {
        refuse!("the name {name:?} is one that anyclock uses itself; try \"{name}_value\"");
    }
    if siblings.any(|sibling| sibling == name) {
        refuse!("the name {name:?} is given to two ports; rename one");
    }
    Ok(())
}

fn check_count(what: &str, count: usize, most: usize) -> Result<()> {
    if !(1..=most).contains(&count) {
        refuse!("{what} must be from 1 to {most}, got {count}");
    }
    Ok(())
}
