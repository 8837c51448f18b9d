//! Shows that a pipeline's registers only delay its results, so that the rest of the proof can read
//! through them.
//!
//! Each input, register and step belongs to a stage. A step reads only its own stage, and a register
//! only the stage before, so all that a stage holds comes from one set of operands.

use super::gates::checked_steps;
use crate::base::error::Result;
use crate::circuits::datapath::emit::wire_name;
use crate::circuits::datapath::pipeline::Controls;
use crate::circuits::datapath::{Datapath, Reset};
use crate::flows::prove::math::{equal, implies};
use crate::flows::prove::view::ModuleView;
use crate::netlist::Module;
use crate::yosys::rtlil::{Unit, WireId, wires_of};
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;

/// The wire that stalls a pipeline with back-pressure.
const ADVANCE: &str = "advance";

/// A stage, and the order within it: 0 for an input or a register, and then the steps.
type StagePosition = (usize, usize);

pub(super) struct Stages<'u> {
    unit: &'u Unit,
    latency: usize,
    controls: Controls,
    /// The wires that registers of every stage may read: those that stall and reset them.
    steering: Vec<WireId>,
    outputs: Vec<WireId>,
    places: BTreeMap<WireId, StagePosition>,
    /// By stage. One whose name gives no stage is under 0, where no register may be.
    registers: BTreeMap<usize, Vec<WireId>>,
}

impl<'u> Stages<'u> {
    pub fn new(unit: &'u Unit, top: &Module, design: &Datapath, controls: Controls) -> Self {
        let steering = [advance(controls), controls.reset.map(|_| "reset_i")];
        let steering: Vec<WireId> = steering
            .into_iter()
            .filter_map(|name| unit.find(name?))
            .collect();
        let port = |name: &str, suffix| unit.find(&format!("{name}{suffix}"));
        let inputs = top
            .inputs
            .iter()
            .filter_map(|input| port(&input.name, "_i"));
        let inputs = inputs.filter(|input| !steering.contains(input));
        let mut places: BTreeMap<_, _> = inputs.map(|input| (input, (0, 0))).collect();
        let mut registers: BTreeMap<usize, Vec<WireId>> = BTreeMap::new();
        for (id, wire) in unit.wires.iter().enumerate() {
            if wire.flop.is_some() {
                let stage = stage_in(&wire.name).unwrap_or(0);
                places.insert(id, (stage, 0));
                registers.entry(stage).or_default().push(id);
            }
        }
        for step in checked_steps(design) {
            let wire = unit.find(&wire_name(&design.plan, step));
            let place = design.schedule.stages[step].map(|stage| (stage, step));
            places.extend(wire.zip(place));
        }
        // `require_back_pressure` covers ready_o, which belongs to no stage.
        let outputs = top
            .outputs
            .iter()
            .filter(|out| !(controls.ready && out.name == "ready"));
        Self {
            unit,
            latency: design.schedule.latency,
            controls,
            steering,
            outputs: outputs.filter_map(|out| port(&out.name, "_o")).collect(),
            places,
            registers,
        }
    }

    fn name(&self, wire: WireId) -> &'u str {
        &self.unit.wires[wire].name
    }

    /// The inputs, registers and steps that logic reaches first, going back from `start`.
    fn sources(&self, start: impl Iterator<Item = WireId>) -> Vec<WireId> {
        let (mut pending, mut seen): (Vec<_>, _) = (start.collect(), FxHashSet::default());
        let mut sources = Vec::new();
        while let Some(wire) = pending.pop() {
            if !seen.insert(wire) {
                continue;
            }
            let is_source = self.places.contains_key(&wire) || self.steering.contains(&wire);
            match is_source || self.unit.wires[wire].is_input {
                true => sources.push(wire),
                false => pending.extend(self.unit.operands(wire)),
            }
        }
        sources
    }

    pub fn require(&self, view: &ModuleView) -> Result<()> {
        let stage_of = |wire: &WireId| self.places.get(wire).map(|place| place.0);
        for (&wire, &(stage, order)) in &self.places {
            let name = self.name(wire);
            let in_order = match &self.unit.wires[wire].flop {
                Some(flop) => {
                    let mut sources = self.sources(wires_of(&flop.next));
                    sources.retain(|source| *source != wire && !self.steering.contains(source));
                    let before = |source| stage_of(source).is_some_and(|own| own + 1 == stage);
                    let staged = order == 0 && (1..=self.latency).contains(&stage);
                    staged && sources.iter().all(before)
                }
                None => self.sources(self.unit.operands(wire)).iter().all(|source| {
                    let place = self.places.get(source);
                    place.is_some_and(|place| place.0 == stage && place.1 < order)
                }),
            };
            view.require_fact(format!("{name} reads only what it may"), in_order);
        }
        for &output in &self.outputs {
            let sources = self.sources([output].into_iter());
            let last = |source| stage_of(source) == Some(self.latency);
            let what = format!("{} reads only the last stage", self.name(output));
            view.require_fact(what, sources.iter().all(last));
        }
        if self.latency > 0 {
            self.require_clocking(view)?;
        }
        Ok(())
    }

    fn register_names(&self) -> impl Iterator<Item = &'u str> {
        self.registers.values().flatten().map(|&id| self.name(id))
    }

    /// Fixes whether the pipeline advances, with no reset.
    fn steer(&self, view: &ModuleView, advances: bool) -> Result<()> {
        if let Some(name) = advance(self.controls) {
            view.bind(name, view.b.constant(1, advances))?;
        }
        if self.controls.reset.is_some() {
            view.bind("reset_i", view.b.constant(1, 0u8))?;
        }
        Ok(())
    }

    fn require_clocking(&self, view: &ModuleView) -> Result<()> {
        self.steer(view, false)?;
        for name in self.register_names() {
            view.require_on_clock(name)?;
            if let Some(signal) = self.controls.advance() {
                let holds = equal(view.definition(name)?, view.wire(name)?);
                view.require(format!("{name} holds while {signal} is low"), holds);
            }
        }
        Ok(())
    }

    /// Makes each register read as what an enabled edge loads. Its own earlier value stays free.
    pub fn see_through(&self, view: &ModuleView) -> Result<()> {
        self.steer(view, true)?;
        self.register_names()
            .try_for_each(|name| view.advance(name))
    }

    pub fn require_back_pressure(&self, view: &ModuleView) -> Result<()> {
        let room = view.wire("ready_i")? | !view.wire("valid_o")?;
        for name in [ADVANCE, "ready_o"] {
            let what = format!("{name} is low just when a valid result waits");
            view.require(what, equal(view.wire(name)?, room));
        }
        Ok(())
    }

    /// The valid chain must be plain, since clearing a register that held a complement would set it.
    pub fn require_reset(&self, view: &ModuleView, reset: Reset) -> Result<()> {
        let (resets, zero) = (view.wire("reset_i")?, view.b.constant(1, 0u8));
        let advances = advance(self.controls)
            .map_or(Ok(!zero), |name| view.wire(name))?
            .truncate(1);
        let mut before = view.wire("valid_i")?;
        for name in (1..=self.latency).map(|stage| format!("valid_s{stage}_q")) {
            view.require_on_clock(&name)?;
            view.require_fact(format!("{name} has one bit"), view.width(&name)? == 1);
            let own = view.wire(&name)?.truncate(1);
            let expected = resets.select(zero, advances.select(before, own));
            view.require(
                format!("{name} is cleared, or passes valid on"),
                equal(view.definition(&name)?, expected),
            );
            before = own;
        }
        view.require(
            "valid_o ends the chain",
            equal(view.wire("valid_o")?, before),
        );
        for name in self.register_names().filter(|_| reset == Reset::All) {
            let cleared = implies(resets, equal(view.definition(name)?, zero));
            view.require(format!("{name} is cleared"), cleared);
        }
        Ok(())
    }
}

/// The wire that lets the registers load, if they ever hold.
fn advance(controls: Controls) -> Option<&'static str> {
    (controls.enable.then_some("enable_i")).or(controls.ready.then_some(ADVANCE))
}

/// The 3 of `sum_7_s3_q`.
fn stage_in(register: &str) -> Option<usize> {
    let (_, stage) = register.strip_suffix("_q")?.rsplit_once("_s")?;
    stage.parse().ok()
}
