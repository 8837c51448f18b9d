//! Inputs that the design reads only during a reset, when a random input would be idle.

use super::{Drive, Plan};
use crate::base::bits::ones;
use crate::base::text::name_list;
use crate::flows::check::CheckOptions;
use crate::netlist::Net;
use crate::netlist::analysis::known::Known;
use crate::netlist::analysis::support::{Reach, Tracer};
use crate::netlist::lower::Lowered;
use crate::netlist::structure::Structure;
use wildmatch::WildMatch;

impl Plan {
    /// Holds each strap, whose value a reset loads, at a random value. A control such as a write
    /// enable stays idle, with a note. `released` is what is known once the resets are over.
    pub(super) fn hold_straps(
        &mut self,
        structure: &Structure,
        lowered: &Lowered,
        options: &CheckOptions,
        released: &[Known],
    ) {
        // Inputs move during a reset in mid-run.
        if !self.has_resets() || !self.resets_again.is_empty() {
            return;
        }
        let module = &lowered.module;
        let writes = module.memories.iter().flat_map(|memory| &memory.writes);
        let sinks: Vec<Net> = (module.registers.iter().map(|register| register.next))
            .chain(writes.flat_map(|write| [write.address, write.data, write.enables]))
            .chain(module.outputs.iter().map(|port| port.net))
            .chain((lowered.statements.iter()).flat_map(|check| [check.enabled, check.holds]))
            .collect();
        let support = |tracer: Tracer, nets: &[Net]| {
            let whole = |&net: &Net| (net, Reach::copy(ones(tracer.module.width(net))));
            tracer.trace(nets.iter().map(whole), |_| true)
        };
        let [ever, later] =
            [&[][..], released].map(|known| support(Tracer { module, known }, &sinks));
        let latches = structure.flops.iter().filter(|flop| flop.is_latch);
        let clock_tree = (structure.clocks[self.first_derived..].iter())
            .map(|clock| clock.level)
            .chain(latches.map(|latch| latch.data));
        let clock_tree = support(Tracer::new(&structure.logic), &Vec::from_iter(clock_tree));
        let (mut held, mut idle) = (Vec::new(), Vec::new());
        for ((input, port), own) in
            (self.inputs.iter_mut().zip(&module.inputs)).zip(&structure.inputs)
        {
            let must_move = |pattern: &String| WildMatch::new(pattern).matches(&port.name);
            if input.drive == Drive::Random
                && let Some(reach) = ever.get(&port.net)
                && !later.contains_key(&port.net)
                && !clock_tree.contains_key(&own.wire.net)
            {
                if reach.copied.bits() > 0 && !options.random.iter().any(must_move) {
                    input.drive = Drive::Held;
                    held.push(&port.name);
                } else {
                    idle.push(&port.name);
                }
            }
        }
        if !held.is_empty() {
            self.notes.push(format!(
                "loaded only during a reset, and so held at a random value in each trial: {}; --input fixes a value",
                name_list(held)
            ));
        }
        if !idle.is_empty() {
            self.notes.push(format!(
                "read only during a reset, when random inputs are idle: {}; --input gives another value, and --reset-again random ones",
                name_list(idle)
            ));
        }
    }
}
