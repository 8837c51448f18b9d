//! The circuits, one file each, and what they all provide.

pub(crate) mod area;
pub(crate) mod contract;
pub mod custom;
pub(crate) mod datapath;
pub(crate) mod expression;
mod family;
pub(crate) mod field;
pub(crate) mod network;
mod options;
mod paper;
pub(crate) mod reduce;
pub(crate) mod stimulus;

pub use family::Kind;
pub(crate) use family::Rules;
pub use options::{Arithmetic, CircuitOptions, Constants};

use crate::base::error::{Result, refuse};
use crate::base::limits;
use crate::netlist::verilog::{self, MarkedStages};
use crate::netlist::{Module, Timing};

use crate::circuits::contract::Contract;
use crate::circuits::datapath::Datapath;
use crate::circuits::datapath::pipeline::{self, Controls};
use crate::circuits::network::{Network, Recovery, Wiring};
use num_bigint::BigUint;
use paper::{karatsuba, mod_chain, mod_dfa, mod_tree, multiply};
use std::sync::Arc;

/// A built circuit: its netlist, and what it promises to compute.
#[derive(Debug, Clone)]
pub struct Circuit {
    /// `None` for a user's own network.
    pub(crate) options: Option<CircuitOptions>,
    pub(crate) name: String,
    /// One or two sentences on what it computes and how, with any choice that was made for the user.
    pub(crate) summary: String,
    pub(crate) top: Arc<Module>,
    pub(crate) contract: Contract,
    pub(crate) protocol: Protocol,
    pub(crate) timing: Timing,
    pub(crate) structure: Makeup,
    /// The nodes and their rules; empty for `mod-dfa` and `mod`.
    pub(crate) network: Network,
    /// The bit of `clk_i` for each node.
    pub(crate) node_clocks: Vec<usize>,
    pub(crate) sync_stages: usize,
    /// Present if the handshake is the one that needs no `init`.
    pub(crate) recovery: Option<Recovery>,
}

/// What a circuit is made of, which decides how it is proved.
#[derive(Debug, Clone)]
pub(crate) enum Makeup {
    Nodes(Rules),
    /// Word-level steps on one clock or none, with the plan that they were built from.
    Datapath(Arc<Datapath>),
}

/// How operands go in and results come out.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Protocol {
    /// The operands are held until the settle bound.
    Held,
    /// Valid/ready on `host_clk`, after `init`.
    Handshake,
    /// The first operand arrives as `symbols` digits of `radix` on `symbol`, marked by `valid` and
    /// `first`; any other operand is held.
    Stream { radix: BigUint, symbols: usize },
    /// Results follow `latency` edges of `clk` behind, with `valid`; there is no clock at 0. Only
    /// edges at which the `controls` let it advance count.
    Pipeline { latency: usize, controls: Controls },
}

/// A circuit of nodes, before its clocks are chosen.
pub(crate) struct NetworkPlan {
    pub summary: String,
    pub contract: Contract,
    pub network: Network,
}

impl Circuit {
    /// Builds a circuit.
    ///
    /// # Errors
    /// If the options contradict each other or pass a limit.
    pub fn build(options: &CircuitOptions) -> Result<Self> {
        options.validate()?;
        let nodes = |plan, rules| Ok(Self::from_plan(plan, rules, options));
        match options.kind {
            Kind::Multiply => nodes(multiply::plan(options)?, Rules::Multiply),
            Kind::Karatsuba => nodes(karatsuba::plan(options)?, Rules::Karatsuba),
            Kind::ModDfa => mod_dfa::build(options),
            Kind::ModChain => nodes(mod_chain::plan(options)?, Rules::ModChain),
            Kind::ModTree => nodes(mod_tree::plan(options)?, Rules::ModTree),
            Kind::Mod => reduce::build(options),
            Kind::Field => field::build(options),
        }
    }

    /// Gives the nodes their clocks, synchronizers and handshake.
    pub(crate) fn from_plan(plan: NetworkPlan, rules: Rules, options: &CircuitOptions) -> Self {
        let NetworkPlan {
            summary,
            contract,
            network,
        } = plan;
        let (sync_stages, handshake) = (options.sync_stages, options.handshake);
        let node_clocks = options.clocks.assign(&network);
        let wiring = Wiring {
            clocks: &node_clocks,
            sync_stages,
            handshake,
            recover: options.recover,
        };
        let (top, timing, recovery) = network::elaborate(&network, &contract, &summary, &wiring);
        let protocol = if handshake {
            Protocol::Handshake
        } else {
            Protocol::Held
        };
        let structure = Makeup::Nodes(rules);
        let single =
            Self::on_one_clock(options, summary, top, contract, protocol, timing, structure);
        Self {
            network,
            node_clocks,
            recovery,
            ..single
        }
    }

    /// The circuit that a datapath describes. `method` follows the summary in the Verilog's header.
    pub(crate) fn from_datapath(
        options: &CircuitOptions,
        [summary, method]: [&str; 2],
        contract: Contract,
        design: Datapath,
    ) -> Self {
        let (latency, controls) = (design.schedule.latency, options.reduce.controls());
        let top = pipeline::module(&design, &contract, controls, [summary, method]);
        let (protocol, structure) = (
            Protocol::Pipeline { latency, controls },
            Makeup::Datapath(Arc::new(design)),
        );
        Self::on_one_clock(
            options,
            summary.to_owned(),
            top,
            contract,
            protocol,
            Timing::default(),
            structure,
        )
    }

    /// The same request, built from another plan.
    pub(crate) fn with_plan(&self, options: &CircuitOptions, design: Datapath) -> Result<Self> {
        let circuit = match options.reduce.expr {
            Some(_) => field::FieldProblem::new(options)?.circuit(options, design),
            None => reduce::circuit(options, &reduce::problem::Problem::new(options)?, design),
        };
        circuit.named(&self.name)
    }

    /// The clock edges from operands to results of `mod` or `field`; `None` for the other circuits.
    pub fn latency(&self) -> Option<usize> {
        self.datapath().map(|design| design.schedule.latency)
    }

    /// The constant that `field` multiplies every result by, which is 1 unless it is `scaled`; `None`
    /// for the other circuits.
    pub fn scale(&self) -> Option<&BigUint> {
        match &self.contract.function {
            contract::Function::Field { scale, .. } => Some(scale),
            _ => None,
        }
    }

    pub(crate) fn datapath(&self) -> Option<&Datapath> {
        match &self.structure {
            Makeup::Nodes(_) => None,
            Makeup::Datapath(design) => Some(design),
        }
    }

    /// A circuit that is one node.
    pub(crate) fn on_one_clock(
        options: &CircuitOptions,
        summary: String,
        top: Module,
        contract: Contract,
        protocol: Protocol,
        timing: Timing,
        structure: Makeup,
    ) -> Self {
        Self {
            options: Some(options.clone()),
            name: options.default_name(),
            summary,
            node_clocks: vec![0; top.clock_count().min(1)],
            top: Arc::new(top),
            contract,
            protocol,
            timing,
            structure,
            network: Network::default(),
            sync_stages: options.sync_stages,
            recovery: None,
        }
    }

    /// Renames the top module, and with it the files and the other modules.
    ///
    /// # Errors
    /// If some tool would not take the name as an identifier.
    pub fn named(mut self, name: &str) -> Result<Self> {
        verilog::check_name(name, &self.top)?;
        self.name = name.to_owned();
        Ok(self)
    }

    /// The top module's name. By default it comes from the options.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// With [`recover`](CircuitOptions::recover), how many results may be wrong, from any state.
    pub fn recovery_results(&self) -> Option<u64> {
        self.recovery.map(Recovery::results)
    }

    /// The command-line words that build it under its name. A user's own network has none.
    pub(crate) fn arguments(&self) -> Option<Vec<String>> {
        let options = self.options.as_ref()?;
        let mut words = options.arguments();
        if self.name != options.default_name() {
            words.extend(["--name".into(), self.name.clone()]);
        }
        Some(words)
    }

    /// Every module of the design, as Verilog-2005.
    pub fn verilog(&self) -> String {
        self.verilog_with(MarkedStages::All)
    }

    pub(crate) fn verilog_with(&self, marked: MarkedStages) -> String {
        let options = self.options.as_ref().map(CircuitOptions::arguments);
        verilog::heading(options) + &verilog::print(&self.top, &self.name, marked)
    }
}

/// Refuses a network before it is built, if it would have too many nodes.
fn check_node_count(count_with: impl Fn(usize) -> u64, flag: &str, bits: usize) -> Result<()> {
    let (count, most) = (count_with(bits), limits::NODES as u64);
    if count > most {
        let doublings = std::iter::successors(Some(bits), |bits| Some(bits * 2));
        let enough = doublings
            .into_iter()
            .find(|&bits| count_with(bits) <= most)
            .unwrap_or(bits);
        refuse!(
            "this circuit would have {count} nodes, and the limit is {most}; use --{flag} {enough} or more"
        );
    }
    Ok(())
}
