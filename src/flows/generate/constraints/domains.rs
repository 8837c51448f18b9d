//! A design's clocks, the clock of each port, and every crossing between two clocks.

use super::ConstraintOptions;
use crate::base::error::{Result, refuse};
use crate::base::quantity::Time;
use crate::circuits::{Circuit, Protocol};
use crate::netlist::{ClockId, Module, Net, Op, Port, Role};
use std::collections::BTreeMap;

/// The clock of ports that belong to none of the design's own.
const OUTSIDE: &str = "outside_clk";

pub(super) struct TimedClock {
    pub name: String,
    /// `None` for a virtual clock.
    pub port: Option<String>,
    pub period: Time,
}

/// Ports, as patterns, and the index of their clock.
pub(super) struct PortGroup {
    pub patterns: Vec<String>,
    pub clock: usize,
}

pub(super) struct Domains {
    pub clocks: Vec<TimedClock>,
    pub inputs: PortGroup,
    pub outputs: PortGroup,
    pub io_delay: Time,
    /// For each sending and receiving clock, the instances that receive.
    pub crossings: BTreeMap<(usize, usize), Vec<String>>,
    crossing_delay: Option<Time>,
}

impl Domains {
    pub fn of(circuit: &Circuit, options: &ConstraintOptions) -> Result<Self> {
        let top = &*circuit.top;
        let periods = options.periods_of(top)?.into_iter().enumerate();
        let mut clocks: Vec<TimedClock> = periods
            .map(|(index, period)| {
                let port = top.clock_name(ClockId(index));
                TimedClock {
                    name: port.replace("_i", "").replace('[', "_").replace(']', ""),
                    port: Some(port),
                    period,
                }
            })
            .collect();
        let held = circuit.protocol == Protocol::Held;
        if held || clocks.is_empty() {
            clocks.push(TimedClock {
                name: OUTSIDE.into(),
                port: None,
                period: options.period,
            });
        }
        // The last clock is the virtual one, the host's, or the only one.
        let user = clocks.len() - 1;
        let root = circuit.node_clocks.get(circuit.network.root);
        let domains = Self {
            inputs: ports(top, &top.inputs, "_i", user),
            outputs: ports(
                top,
                &top.outputs,
                "_o",
                *root.filter(|_| held).unwrap_or(&user),
            ),
            io_delay: options.io_delay,
            crossings: crossings(top, user),
            crossing_delay: options.crossing_delay,
            clocks,
        };
        let period = domains.clocks[domains.outputs.clock].period;
        if options.io_delay >= period {
            refuse!(
                "--io-delay {} leaves nothing of the period of {period}; lower it, or raise --period",
                options.io_delay
            );
        }
        Ok(domains)
    }

    /// The longest that a crossing into this clock may take.
    pub fn limit(&self, receiver: usize) -> Time {
        let period = self.clocks[receiver].period;
        self.crossing_delay.map_or(period, |most| most.min(period))
    }
}

fn ports(top: &Module, ports: &[Port], suffix: &str, clock: usize) -> PortGroup {
    let pattern = |port: &Port| {
        let bits = if top.width(port.net) > 1 { "[*]" } else { "" };
        top.full_name(&port.name, suffix) + bits
    };
    PortGroup {
        patterns: ports.iter().map(pattern).collect(),
        clock,
    }
}

fn crossings(top: &Module, input_clock: usize) -> BTreeMap<(usize, usize), Vec<String>> {
    let mut crossings: BTreeMap<_, Vec<String>> = BTreeMap::new();
    for instance in &top.instances {
        let module = &instance.module;
        for register in &module.registers {
            if let (Role::Synchronizer { stage: 1 }, &Op::Input(port)) =
                (register.role, module.op(register.next))
            {
                let sender = sender(top, instance.inputs[port]).unwrap_or(input_clock);
                let receiver = instance.clocks[register.trigger.clock.0].0;
                let receivers = crossings.entry((sender, receiver)).or_default();
                if receivers.last() != Some(&instance.name) {
                    receivers.push(instance.name.clone());
                }
            }
        }
    }
    crossings
}

/// The clock of the instance that drives `net`; `None` if a port does. Each instance has one clock.
fn sender(top: &Module, net: Net) -> Option<usize> {
    match top.op(net) {
        Op::InstanceOutput { instance, .. } => Some(top.instances[*instance].clocks[0].0),
        wiring => (wiring.operands().into_iter()).find_map(|net| sender(top, net)),
    }
}
