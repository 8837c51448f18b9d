//! The registers and pins that stand around a candidate while it is placed and timed.

use super::TOP;
use crate::circuits::contract::Contract;
use crate::netlist::{Module, Port};

/// The stem and width of each port of a candidate.
#[derive(Debug, Clone)]
pub(super) struct CandidatePorts {
    clocks: Vec<(String, usize)>,
    inputs: Vec<(String, usize)>,
    outputs: Vec<(String, usize)>,
}

impl CandidatePorts {
    pub fn of(top: &Module) -> Self {
        let sized = |port: &Port| (port.name.clone(), top.width(port.net));
        Self {
            clocks: top
                .clocks
                .iter()
                .map(|port| (port.name.clone(), port.width))
                .collect(),
            inputs: top.inputs.iter().map(sized).collect(),
            outputs: top.outputs.iter().map(sized).collect(),
        }
    }

    /// The ports of a datapath: its operands and results, and with a latency its clock and controls.
    pub fn of_datapath(contract: &Contract, latency: usize, enable: bool) -> Self {
        let control =
            |name: &str, exists: bool| (exists && latency > 0).then(|| (name.to_owned(), 1));
        let operands = contract
            .operands
            .iter()
            .map(|operand| (operand.name.clone(), operand.width));
        Self {
            clocks: control("clk", true).into_iter().collect(),
            inputs: operands
                .chain(control("valid", true))
                .chain(control("enable", enable))
                .collect(),
            outputs: contract
                .results
                .iter()
                .cloned()
                .chain(control("valid", true))
                .collect(),
        }
    }

    /// The design between an input and an output register. With too few pins, the inputs are shifted in
    /// and the outputs stay inside. One clock drives all of the design's, so every crossing is timed
    /// against a period, as its constraints ask.
    pub fn frame(&self, free_pins: usize) -> String {
        let clock = |(name, width): &(String, usize)| format!(".{name}_i({{{width}{{clk}}}})");
        let mut connections: Vec<String> = self.clocks.iter().map(clock).collect();
        let sides = [(&self.inputs, "i", "held"), (&self.outputs, "o", "next")];
        let [input, output] = sides.map(|(ports, suffix, bus)| {
            ports.iter().fold(0, |low, (name, width)| {
                connections.push(format!(".{name}_{suffix}({bus}[{low} +: {width}])"));
                low + width
            })
        });
        let (pins_in, pins_out, load) = match input + output <= free_pins {
            true => (input, output, "x"),
            false => (1, 1, "{held, x}"),
        };
        format!(
            "module frame(input clk, input [{pins_in}-1:0] x, output [{pins_out}-1:0] y);
           wire [{input}-1:0] held, load = {load};
           wire [{output}-1:0] next, result;
           genvar i;
           for (i = 0; i < {input}; i = i + 1) SB_DFF first(.C(clk), .D(load[i]), .Q(held[i]));
           for (i = 0; i < {output}; i = i + 1)
             (* keep *) SB_DFF last(.C(clk), .D(next[i]), .Q(result[i]));
           {TOP} inner({});
           assign y = result;
         endmodule\n",
            connections.join(", ")
        )
    }
}
