//! Values that reach a module by its parameters and ports, and nets with no driver or several.

use crate::accounts::{FRONT_ENDS, arguments, around, project};
use crate::project::assert_says;

#[test]
#[ignore = "needs tools; run scripts/test"]
fn a_parameters_value_is_worked_out_in_the_parameters_width() {
    let design = around(
        "module fixed #(parameter [4:0] P = 0, Q = 0, parameter integer I = 0, parameter U = 0) (input clk);
           always @(posedge clk) assert (P == 17 && Q == 18 && I == 17 && U == 1);
         endmodule
         module sized (input clk, input [63:0] wanted);
           parameter BYTES = 1; localparam W = 8 * BYTES; parameter [W-1:0] P = 0;
           always @(posedge clk) assert (P == wanted);
         endmodule",
        "localparam [3:0] A = 9, B = 8; localparam [7:0] C = 200;
         fixed #(A + B, A << 1, A + B, A + B) by_place(clk);
         sized #(.BYTES(8), .P(1 << 40)) shifted(clk, 64'h100_0000_0000);
         sized #(.BYTES(8), .P(~32'd0)) inverted(clk, {64{1'b1}});
         sized #(.BYTES(8), .P(-2)) negative(clk, ~64'd1);
         sized #(.P(2.5 * 4)) rounded(clk, 64'd10);
         for (genvar i = 1; i < 3; i++) begin : g sized #(i, (C + C) >> 1) halved(clk, i == 1 ? 64'd72 : 64'd200); end
         sized later(clk, 64'd400); defparam later.BYTES = 2, later.P = C + C;",
    );
    for (tools, front_end) in FRONT_ENDS {
        project(tools, &design).passes(&arguments(front_end));
    }
    let hidden = around(
        "module typed(input clk); typedef logic [4:0] word; parameter word P = 0; always @(posedge clk) assert (P != 17); endmodule",
        "typed #(4'd9 + 4'd8) u(clk);",
    );
    let project = project(FRONT_ENDS[2].0, &hidden);
    project.refuses(&arguments("verilog"), &["misreads arithmetic"]);
    project.fails("design.sv --top top --trials 2 --cycles 20");
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn a_constant_does_not_hide_another_driver() {
    let design = around(
        "module one(output y); assign y = 1; endmodule
         module inverter(output y, input a); assign y = !a; endmodule
         module tied(input clk, b); assign b = 0; always @(posedge clk) assert (!b); endmodule",
        "wire logic_too = 1; assign logic_too = !bad;
         wire two_levels; assign two_levels = 1; assign two_levels = 0;
         wire [3:0] slices; assign slices[3:0] = 15; assign slices[2] = bad;
         wire instance_too = 1; inverter a(instance_too, bad);
         wire two_instances; one b(two_instances); inverter c(two_instances, bad);
         wire bus; assign bus = 1; assign bus = bad ? 1'b0 : 1'bz;
         tied port(clk, count[0] ^ go);
         always @(posedge clk) assert (&{logic_too, two_levels, slices, instance_too, two_instances, bus});",
    );
    for (tools, front_end) in &FRONT_ENDS[..2] {
        let text = project(*tools, &design).text(&arguments(front_end));
        let clashes = text.matches("more than one driver").count();
        assert_eq!(clashes, 7, "{text}");
        // Only elaboration shows these.
        for inside in [
            "wire w; if (N > 0) assign w = 1; if (N > 1) assign w = !bad;",
            "wire w; if (N > 0) assign w = 1; if (N > 1) assign w = N != 9;",
            "reg r; always @(posedge clk) r <= !bad; assign w = 1; assign w = r;",
        ] {
            let design = around("", &format!("{inside} always @(posedge clk) assert (w);"));
            project(*tools, &design).refuses(&arguments(front_end), &["more than one driver"]);
        }
    }
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn checks_see_contention_open_ports_and_straps_as_a_simulator_does() {
    let design = around(
        "module pulled(input clk, bad, en); wire on = en === 1'bz ? 1'b1 : en;
           always @(posedge clk) if (on) open: assert (!bad);
         endmodule",
        "pulled u(.clk(clk), .bad(bad), .en()); pulled v(.clk(clk), .bad(go), .en(1'b0));
         wire bus; assign bus = bad ? 1'b0 : 1'bz; assign bus = go ? 1'b1 : 1'bz; assign bus = count[0] && go ? 1'b1 : 1'bz;
         always @(posedge clk) if (go) contention: assert (bus === 1'b1);
         wire chosen; assign chosen = N > 0 ? 1'b1 : 1'bz; assign chosen = N > 0 ? 1'bz : go;
         always @(posedge clk) assert (chosen);
         reg mode; always @(posedge clk) if (!rst_n) mode <= pin;
         reg armed = 0; always @(posedge clk) if (!rst_n && arm) armed <= 1; always @(posedge clk) assert (!armed);
         always @(posedge clk) strap: assert (!(mode && bad));",
    )
    .replace("rst_n, go)", "rst_n, go, pin, arm)");
    for (tools, front_end) in FRONT_ENDS {
        let (project, arguments) = (project(tools, &design), arguments(front_end));
        project.passes(&format!("{arguments} -P N=16"));
        let text = project.text(&arguments.replace("--trials 8", "--trials 32"));
        assert_says(
            &text,
            &["open) failed", "(contention) failed", "(strap) failed"],
        );
        assert_says(&text, &["held at random values: pin\n", "are idle: arm;"]);
    }
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn what_would_get_another_value_than_in_a_simulator_is_unread() {
    let design = around(
        "module driving(input y, input a); assign y = a; endmodule
         module reading(input clk, output b); always @(posedge clk) assert (!b); endmodule
         module sound(input a, output y); if (1) begin : g wire a = 1; assign y = a; end endmodule
         interface link; logic v; modport source(output v); endinterface
         module writer(input a, link.source p); assign p.v = a; endmodule",
        "wire s, t, copy = bad; driving d(s, bad); reading r(clk, copy); sound o(go, t); link l(); writer w(go, l);
         always @(posedge clk) assert (!s);
         always @(posedge clk) casez ({bad, 1'bz}) 2'b11: $error; default: ; endcase",
    );
    let (tools, front_end) = FRONT_ENDS[2];
    assert_says(
        &project(tools, &design).text(&arguments(front_end)),
        &[
            "INCOMPLETE, no failure in 8 trials, but 3 checks",
            "`y` is an input of driving",
            "`b` is an output of reading",
            "put the wildcard in the labels",
        ],
    );
}
