//! What both handshakes' hosts have: the user's valid/ready ports, and the operands and result.

use crate::circuits::contract::Contract;
use crate::netlist::{Clock, ModuleBuilder, Word};

/// The inputs that a host's protocol reads.
pub(super) struct UserSide<'b> {
    pub clk: Clock,
    pub init: Word<'b>,
    pub in_valid: Word<'b>,
    pub out_ready: Word<'b>,
    result: Word<'b>,
}

impl<'b> UserSide<'b> {
    /// Declares the inputs, and brings the root's result in through so many `stages`.
    pub fn new(b: &'b ModuleBuilder, root_width: usize, stages: usize) -> Self {
        b.describe(
            "From another clock: the root_* inputs. Keep the delay to each first synchronizer stage \
             under one period of clk_i.",
        );
        let clk = b.clock("clk");
        let [init, in_valid, out_ready] =
            ["init", "in_valid", "out_ready"].map(|name| b.input(name, 1));
        let result = b.synchronizer("result", clk, stages, b.input("root_ans", root_width));
        Self {
            clk,
            init,
            in_valid,
            out_ready,
            result,
        }
    }

    /// Holds each operand from `start` on, and declares the outputs. The `waves` go to the nodes.
    pub fn finish(
        self,
        contract: &Contract,
        waves: [(&str, Word<'b>); 2],
        [start, in_ready, out_valid]: [Word<'b>; 3],
    ) {
        let b = start.builder();
        for operand in &contract.operands {
            let offered = b.input(&operand.name, operand.width);
            let held = b.state(&operand.name, self.clk, operand.width);
            b.output(&operand.name, held.load_when(start, offered));
        }
        for (name, wave) in waves {
            b.output(name, wave);
        }
        b.output("in_ready", in_ready);
        b.output("out_valid", out_valid);
        b.output("result", self.result);
    }
}
