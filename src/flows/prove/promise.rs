//! What the handshake promises, in terms of what a user who watches only the ports knows.

use super::machine::{Abstraction, Machine, Track};
use super::math::{all, equal, implies};
use crate::base::error::Result;
use crate::netlist::Word;

/// The user's record of the transfers so far.
pub(super) struct Transfers<'b> {
    /// Whether this step ends in an edge with `init_i` high.
    pub init: Word<'b>,
    /// Whether this step ends in the transfer of a result.
    pub delivery: Word<'b>,
    /// Whether there has been an edge with `init_i` high.
    pub started: Word<'b>,
    /// Whether operands were accepted whose result has not been taken.
    pub owed: Word<'b>,
    /// Whether a result was on offer at the last edge, and was not taken.
    pub shown: Word<'b>,
    accepted: Vec<Word<'b>>,
}

impl<'b> Transfers<'b> {
    pub fn new(machine: &Machine<'b>) -> Result<Self> {
        let (edge, init) = (machine.edges[machine.host()], machine.bit("init_i")?);
        let (out_valid, out_ready) = (machine.bit("out_valid_o")?, machine.bit("out_ready_i")?);
        let accept = edge & machine.bit("in_valid_i")? & machine.bit("in_ready_o")?;
        let [started, owed, shown] = [(); 3].map(|()| machine.ghost(1).starting_at(0u8));
        let still_owed = owed.value & !(out_valid & out_ready);
        let mut accepted = Vec::new();
        for operand in &machine.circuit.contract.operands {
            let offered = machine.view.wire(&format!("{}_i", operand.name))?;
            let value = machine.ghost(operand.width).load_when(accept, offered);
            accepted.push(machine.b.wire(format!("{}_accepted", operand.name), value));
        }
        Ok(Self {
            init: edge & init,
            delivery: edge & out_valid & out_ready,
            started: started.load(started.value | (edge & init)),
            owed: owed.load_when(edge, !init & (accept | still_owed)),
            shown: shown.load_when(edge, !init & out_valid & !out_ready),
            accepted,
        })
    }

    /// Whether the host gives the nodes the operands that it last accepted.
    pub fn are_held(&self, machine: &Machine<'b>) -> Result<Word<'b>> {
        let operands = machine.circuit.contract.operands.iter();
        let held = operands.zip(&self.accepted).map(|(operand, &accepted)| {
            let sent = machine.view.wire(&format!("host.{}_o", operand.name))?;
            Ok(equal(sent, accepted))
        });
        Ok(all(machine.b, held.collect::<Result<Vec<_>>>()?))
    }

    /// States the promise, for the steps at which `in_force` is set.
    pub fn promise(&self, machine: &Machine<'b>, in_force: Word<'b>) -> Result<()> {
        let (init, in_ready) = (machine.bit("init_i")?, machine.bit("in_ready_o")?);
        let out_valid = machine.bit("out_valid_o")?;
        let (offered, is_right) = (in_force & out_valid, machine.is_right(&self.accepted)?);
        let stays = implies(in_force & self.shown & !init, out_valid);
        let mut promise = vec![
            ("a result is offered unasked", implies(offered, self.owed)),
            ("a wrong result is offered", implies(offered, is_right)),
            ("a result is lost", implies(in_force & in_ready, !self.owed)),
            ("a result is withdrawn", stays),
        ];
        if machine.purpose != Abstraction::Hunt {
            let data = machine.on_track(Track::Data);
            let at_rest = all(machine.b, data.map(|(_, flop)| flop.is_at_rest()));
            let result = format!("{}_o", machine.circuit.contract.results[0].0);
            let root = machine.view.wire("host.root_ans_i")?;
            let from_root = equal(machine.view.wire(&result)?, root);
            let settled = implies(offered, self.are_held(machine)? & at_rest & from_root);
            promise.push(("a result is offered before the nodes are at rest", settled));
        }
        machine.promise(&promise);
        Ok(())
    }
}
