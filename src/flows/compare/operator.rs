//! The rival that a user would otherwise write: `%`, `/` or `*`, with the same ports as a datapath.

use super::TOP;
use crate::circuits::contract::{Contract, Function};
use crate::circuits::datapath::Target;
use crate::circuits::expression::Subexpression;
use crate::circuits::reduce::problem::Problem;
use crate::netlist::verilog::literal;
use num_bigint::BigUint;

/// About what Yosys makes of it: long division, one bit wider than the modulus.
pub(super) fn area(problem: &Problem) -> u64 {
    let divider = |modulus: &BigUint| match modulus.count_ones() {
        1 => 0,
        _ => (problem.width() as u64 + 1).saturating_sub(modulus.bits()) * (modulus.bits() + 1),
    };
    let product = match &problem.operands[..] {
        [a, b] => 2 * (a.width * b.width) as u64,
        _ => 0,
    };
    // In gates, a column that subtracts a constant is smaller than a full adder.
    let fifths = if problem.options.target == Target::Asic {
        3
    } else {
        5
    };
    problem.moduli.iter().map(divider).sum::<u64>() * fifths / 5 + product
}

pub(super) fn verilog(problem: &Problem) -> String {
    let (options, results) = (&problem.options, problem.contract().results);
    let sign = if options.signed { "signed " } else { "" };
    let mut ports = Vec::new();
    if options.latency > 0 {
        ports.extend(["input clk_i", "input valid_i", "output valid_o"].map(String::from));
        ports.extend(options.enable.then(|| "input enable_i".to_owned()));
    }
    let mut factors = Vec::new();
    for operand in &problem.operands {
        ports.push(format!(
            "input {sign}[{}:0] {}_i",
            operand.width - 1,
            operand.name
        ));
        factors.push(format!("{}_i", operand.name));
    }
    let mut body = format!(
        "  wire {sign}[{}:0] value = {};\n",
        problem.width() - 1,
        factors.join(" * ")
    );
    let mut values = Vec::new();
    for (index, modulus) in problem.moduli.iter().enumerate() {
        let top = modulus.bits() as usize + usize::from(options.signed) - 1;
        body += &format!(
            "  localparam {sign}[{top}:0] M{index} = {};\n",
            literal(modulus, top + 1)
        );
        body += &format!("  wire {sign}[{top}:0] r{index} = value % M{index};\n");
        // Verilog rounds toward zero.
        values.push(match options.signed {
            true => format!("r{index} < 0 ? r{index} + M{index} : r{index}"),
            false => format!("r{index}"),
        });
    }
    values.push(format!(
        "value / M0{}",
        if options.signed {
            " - (r0 < 0 ? 1 : 0)"
        } else {
            ""
        }
    ));
    let mut outputs: Vec<_> = results.into_iter().zip(values).collect();
    for ((name, width), _) in &outputs {
        ports.push(format!("output [{}:0] {name}_o", width - 1));
    }
    outputs.extend((options.latency > 0).then(|| (("valid".to_owned(), 1), "valid_i".to_owned())));
    let condition = if options.enable { "if (enable_i) " } else { "" };
    for ((name, width), mut value) in outputs {
        for stage in 1..=options.latency {
            body += &format!("  reg [{}:0] {name}_{stage}_q;\n", width - 1);
            body += &format!("  always @(posedge clk_i) {condition}{name}_{stage}_q <= {value};\n");
            value = format!("{name}_{stage}_q");
        }
        body += &format!("  assign {name}_o = {value};\n");
    }
    format!("module {TOP} ({});\n{body}endmodule\n", ports.join(", "))
}

/// The description, estimated LUT4s and Verilog of the rival for a job that `mod` cannot do.
pub(super) fn of_two_operands(contract: &Contract) -> Option<(&'static str, u64, String)> {
    let ([left, right], [(result, width)]) = (&contract.operands[..], &contract.results[..]) else {
        return None;
    };
    let cells = (left.width * right.width) as u64;
    let (description, symbol, area) = match contract.function {
        Function::Product => ("plain a * b, with no clock", '*', cells * 5 / 2),
        Function::RuntimeResidue => ("plain x % m, with no clock", '%', cells * 3),
        _ => return None,
    };
    let [left, right] = [left, right].map(|operand| (&operand.name, operand.width - 1));
    let verilog = format!(
        "module {TOP} (input [{}:0] {}_i, input [{}:0] {}_i, output [{}:0] {result}_o);\n  \
         assign {result}_o = {1}_i {symbol} {3}_i;\nendmodule\n",
        left.1,
        left.0,
        right.1,
        right.0,
        width - 1
    );
    Some((description, area, verilog))
}

/// The same of `field`: every operation followed by `%`, and no scale.
pub(super) fn of_field(contract: &Contract) -> Option<(&'static str, u64, String)> {
    let Function::Field { expression, .. } = &contract.function else {
        return None;
    };
    let width = contract.results[0].1;
    let (top, wide, mut area) = (width - 1, 2 * width + 1, 0);
    let inputs = expression
        .inputs
        .iter()
        .map(|name| format!("input [{top}:0] {name}_i"));
    let outputs = expression
        .outputs
        .iter()
        .map(|(name, _)| format!("output [{top}:0] {name}_o"));
    let mut verilog = format!(
        "module {TOP} ({});\n",
        inputs.chain(outputs).collect::<Vec<_>>().join(", ")
    );
    let [near, far] = [width + 2, wide].map(|bits| literal(&expression.modulus, bits));
    for (index, node) in expression.nodes.iter().enumerate() {
        let (value, cells) = match node {
            Subexpression::Input(input) => (format!("{}_i", expression.inputs[*input]), 0),
            Subexpression::Constant(value) => (literal(value, width), 0),
            Subexpression::Sum([a, b]) => (format!("(n{a} + n{b}) % {near}"), 3 * width),
            Subexpression::Difference([a, b]) => {
                (format!("(n{a} + {near} - n{b}) % {near}"), 4 * width)
            }
            Subexpression::Product([a, b]) => {
                (format!("(n{a} * n{b}) % {far}"), 7 * width * width / 2)
            }
        };
        verilog += &format!("  wire [{top}:0] n{index} = {value};\n");
        area += cells as u64;
    }
    for (name, node) in &expression.outputs {
        verilog += &format!("  assign {name}_o = n{node};\n");
    }
    Some((
        "plain % after each operation, with no clock",
        area,
        verilog + "endmodule\n",
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::circuits::{Circuit, CircuitOptions, Kind};
    use crate::toolset::{Toolset, succeed};

    /// A rival that computed less would make the comparison unfair.
    #[test]
    #[ignore = "needs tools; run scripts/test"]
    fn the_operator_computes_what_mod_does() {
        let folder = tempfile::tempdir().unwrap();
        for (signed, b_width) in [(false, None), (true, None), (true, Some(3))] {
            let mut options = CircuitOptions::new(Kind::Mod, 6).modulo(10u8);
            (options.reduce.signed, options.b_width) = (signed, b_width);
            options.reduce.quotient = true;
            options.reduce.more_moduli = vec![7u8.into()];
            let own = Circuit::build(&options).unwrap().named("own").unwrap();
            let both = verilog(&Problem::new(&options).unwrap()) + &own.verilog();
            std::fs::write(folder.path().join("both.v"), both).unwrap();
            let script = format!(
                "read_verilog both.v; proc; memory; miter -equiv -flatten own {TOP} same; \
                 sat -verify -prove trigger 0 same"
            );
            let mut yosys = Toolset::Old.command("yosys");
            succeed(yosys.current_dir(folder.path()).args(["-q", "-p", &script]));
        }
    }
}
