//! A failing check is planted in each place where designers put them, and none passes.

use crate::accounts::{FRONT_ENDS, arguments, around, project};

const WATCHER: &str =
    "module watcher(input clk, bad); always @(posedge clk) assert (!bad); endmodule";

/// Text for outside and inside the module, that every front end judges.
const JUDGED: &[(&str, &str)] = &[
    (
        "",
        "reg on; initial begin : start\n`ifndef SYNTHESIS\n integer seed; void'($value$plusargs(\"seed=%d\", seed)); seed = $urandom;\n`endif\n on = 1; end\n`ifndef SYNTHESIS\n always @* assert (!(on && bad));\n`endif",
    ),
    (
        "",
        "always @(posedge clk) case (go) 0: ; default: assert (!bad); endcase",
    ),
    (
        "",
        "integer i; always @(posedge clk) for (i = 0; i < 2; i = i + 1) each: assert (!bad);",
    ),
    (
        "",
        "for (genvar g = 0; g < 2; g++) begin : lane always @(posedge clk) each: assert (!bad); end",
    ),
    (
        "",
        "if (N > 0) assert property (@(posedge clk) go |-> ##2 !bad); else assert property (0);",
    ),
    (
        "",
        "task watch(input b); if (b) $fatal(1, \"bad\"); endtask always @(posedge clk) watch(bad);",
    ),
    (
        "",
        "function f(input b); begin if (b) $error; f = b; end endfunction reg q; always @(posedge clk) q <= go && f(bad);",
    ),
    (
        "",
        "always @(posedge clk) if (bad) begin $display(\"ERROR: bad\"); #10 $finish; end",
    ),
    (
        "",
        "always @(posedge clk) if (bad) $error(\"bad\"); always @(posedge clk) if (bad) $finish;",
    ),
    ("", "initial if (N == 9) $fatal(1);"),
    ("", "if (N == 9) $error(\"N\");"),
    (
        "",
        "reg [3:0] first = 9; always @(posedge clk) first <= count; initial assert (first != N);",
    ),
    (
        "",
        "always @(posedge clk) if (go) assert property (!bad ##1 1'b1);",
    ),
    (
        "",
        "default clocking @(posedge clk); endclocking default disable iff (!rst_n); assert property (not (bad ##1 !bad));",
    ),
    (
        "",
        "sequence s(x, n); x ##n !x; endsequence property p(y = bad); @(posedge clk) not s(y, N / 4); endproperty assert property (p);",
    ),
    (
        "package rules; property never(c, x); @(posedge c) not x; endproperty endpackage",
        "assert property (rules::never(clk, bad));",
    ),
    (
        "`define NEVER(name, x) name``_A: assert property (@(posedge clk) 1 |=> ##1 !(x)) else $error(`\"x`\");",
        "`NEVER(count, bad)",
    ),
    ("`define HEADER \"inc/rule.svh\"", "\n`include `HEADER\n"),
    ("", "\n`ifndef YOSYS\n always @* assert (!bad);\n`endif"),
    (
        "",
        "\n`ifndef VERILATOR\n`ifndef SYNTHESIS\n always @* assert (!bad);\n`endif\n`endif",
    ),
    (
        "",
        "// pragma synthesis_off\n always @* assert (!bad);\n// pragma synthesis_on",
    ),
    (
        "",
        "// synthesis translate_off\n wire seen = bad;\n// synthesis translate_on\n// synthesis translate_off\n always @* assert (!seen);\n// synthesis translate_on",
    ),
    (
        WATCHER,
        "// synopsys translate_off\n watcher w(clk, bad);\n// synopsys translate_on",
    ),
    (
        "",
        "reg odd; always @* begin odd = 1; (* full_case *) case (bad) 0: odd = 0; endcase end always @(posedge clk) assert (!odd);",
    ),
    (
        "",
        "reg hit; always @* case (bad) 1'bx: hit = 0; default: hit = bad; endcase always @(posedge clk) assert (!hit);",
    ),
    (
        "",
        "reg lost, held; always @(posedge clk) begin lost <= lost; held <= bad ? lost : go; if (count > 2) assert (!$isunknown(held)); end",
    ),
    (
        "",
        "reg y; always_comb begin y = 0; unique case (1'b1) go: y = 1; bad: y = 0; default: ; endcase end",
    ),
    (
        "",
        "reg y; always @(posedge clk) priority casez ({bad, go}) 2'b0?: y <= 1; endcase",
    ),
    (
        "",
        "reg y; always @(posedge clk) unique0 if (go) y <= 1; else if (bad) y <= 0;",
    ),
    (
        "",
        "task die; $finish; endtask always @(posedge clk) if ($time > 0 && bad) begin $display(\"ERROR: bypass\"); if (go) die; end",
    ),
    (
        "",
        "always @(posedge clk or negedge rst_n) if (rst_n && bad) $error;",
    ),
    (
        "",
        "if (N == 9) assert property (@(posedge clk) go |-> !bad); else assert property (@(posedge clk) !bad);",
    ),
    (
        "",
        "reg half = 0, same = 0; always @(posedge clk) begin half <= !half; same <= !same; end assert property (@(posedge half) same == (N == 9)); assert property (@(posedge half) 1 |-> ##2 !same && !$past(same));",
    ),
    ("", "assert property (@(posedge rst_n) count == (N == 9));"),
    (
        "",
        "wire bus; pullup (bus); bufif1 (bus, 1'b0, bad); always @(posedge clk) assert (bus);",
    ),
    (
        "",
        "reg pin; always @* if (bad) pin = 'z; else pin = go; wire bus = pin; assign bus = N == 0 ? go : 1'bz; always @(posedge clk) assert (bus !== 1'bz);",
    ),
    (
        "module ip(q); parameter real F = 1.5; output [3:0] q; reg [3:0] q; endmodule",
        "wire [3:0] q; ip #(.F(2.5)) u(q); always @(posedge clk) assert (q != N);",
    ),
    (
        "",
        "wire [3:0] kept = go ? count : kept; reg off; initial off <= 0; always @(posedge clk) begin off <= off; assert (!off && !(go && kept == N)); end",
    ),
    ("", "assert property (@(posedge clk) N == 9 |-> !bad);"),
    (
        "",
        "\n`ifndef SYNTHESIS\ninteger t, d; always @(posedge clk) begin t = $time; d = t - 1; $display(d); end\n`endif\nalways @(posedge clk) assert (!bad) else $error(\"%t\", $time);",
    ),
    (
        "",
        "function [3:0] f; input [3:0] v; integer i, n; begin n = 0; for (i = 0; i < 4; i = i + 1) if (v[i]) n = n + (1 << i); f = n; end endfunction always @(posedge clk) assert (f(count) != N);",
    ),
    (
        "module w(input clk, b); always @(posedge clk) assert (!b); endmodule module d(input a, output y); assign y = a; endmodule",
        "d e(bad, n1); buf (n2, n1); assign n3 = n2; w u(.clk(clk), .b(n3)); w v(clk, n2); w x(clk, n1);",
    ),
    ("", "supply1 v; always @(posedge clk) assert (!(v && bad));"),
    (
        "",
        "tri0 v; assign v = bad ? 1'b1 : 1'bz; always @(posedge clk) assert (!v);",
    ),
    (
        "module w(input clk, b, input tri1 en); always @(posedge clk) if (en) assert (!b); endmodule",
        "w u(.clk(clk), .b(bad), .en());",
    ),
    (
        "",
        "reg r; always @(posedge clk) if (bad) r <= 1'bx; else r <= 0; always @(posedge clk) if (count > 1 && r !== 1'b0) $error(\"x\");",
    ),
    (
        "",
        "wire [N-1:0] v = {N{go}}; assert property (@(posedge clk) !$isunknown(v[count]));",
    ),
    (
        "",
        "wire [4:0] d = count - N; assert property (@(posedge clk) !$isunknown(5'd7 / d));",
    ),
    (
        "",
        "wire [3:0] v = bad ? 'x : count; wire u = ^v === 1'bx; reg q = 0; always @(posedge clk) begin q <= u; assert (!q); end",
    ),
    (
        "",
        "wire b; assign b = go && !bad ? count[0] : 1'bz; assign b = !go ? 1'b0 : 1'bz; assert property (@(posedge clk) !$isunknown(b));",
    ),
    (
        "",
        "reg s = 0; always @(posedge clk) begin s <= 0;\n// synthesis translate_off\ns <= bad;\n// synthesis translate_on\nassert (!s); end",
    ),
    (
        "",
        "localparam SIM = 0\n// synthesis translate_off\n| 1\n// synthesis translate_on\n; if (SIM) always @(posedge clk) assert (!bad);",
    ),
    (
        "",
        "reg [3:0] errors = 0; always @(posedge clk) begin if (bad) errors <= 1; if (count == 15) begin if (errors) $display(\"FAILED\"); else $display(\"PASSED\"); $finish; end end",
    ),
    (
        "",
        "task stop(input [63:0] why); $finish; endtask covergroup g; coverpoint count; endgroup g c = new; always @(posedge clk) if (bad) stop(\"ERROR\");",
    ),
];

/// Those that some front end cannot judge.
const AT_LEAST_NOTICED: &[(&str, &str)] = &[
    (
        "(* blackbox *) module watcher(input clk, bad); always @* assert (!bad); endmodule",
        "watcher w(clk, bad);",
    ),
    (
        "",
        "reg seen = 0; always @(posedge clk) assert (1) seen <= bad; always @* assert (!seen);",
    ),
    (
        "",
        "\n`ifndef SYNTHESIS\n covergroup g @(posedge clk); coverpoint bad { illegal_bins b = {1}; } endgroup\n g one = new;\n`endif",
    ),
    (WATCHER, "bind top watcher w(.*);"),
    (
        "module watcher(input clk, bad); assert property (@(posedge clk) !bad); endmodule module binds; bind top watcher w(.*); endmodule",
        "",
    ),
    (
        "module watcher(input clk, bad); always @* assert (!bad); endmodule module bench; top t(); endmodule bind bench.t watcher w(.*);",
        "",
    ),
    (
        "interface port(input clk, bad); assert property (@(posedge clk) !bad); endinterface",
        "port p(clk, bad);",
    ),
    (
        "checker rule(logic clk, bad); assert property (@(posedge clk) !bad); endchecker",
        "rule r(clk, bad);",
    ),
    (
        "program test(input bad); initial begin wait (bad); $error; end endprogram",
        "test t(bad);",
    ),
    (
        "package p; function automatic logic f(logic b); assert (!b); return b; endfunction endpackage",
        "wire w = p::f(bad);",
    ),
    (
        "package p; task automatic later(ref logic b); wait (b); $error; endtask endpackage",
        "initial p::later(bad);",
    ),
    (
        "module inner(input b); wire seen = b; endmodule",
        "inner i(bad); always @* assert (!i.seen);",
    ),
    ("", "final assert (count != N);"),
    ("", "initial begin wait (bad); $error; end"),
    ("", "initial forever @(posedge clk) assert (!bad);"),
    ("", "initial begin #1000 assert (!bad); end"),
    ("", "always @(posedge clk) #1 assert (!bad);"),
    (
        "",
        "always begin @(posedge clk); @(posedge clk); assert (!bad); end",
    ),
    ("", "cover property (@(posedge clk) bad) $error;"),
    ("", "always @(posedge clk) assert (!bda);"),
    (
        "",
        "assert property (@(posedge clk) go |-> s_eventually 1'b0);",
    ),
    (
        "",
        "property p; logic v; @(posedge clk) (1, v = bad) |=> !v; endproperty assert property (p);",
    ),
    (
        "",
        "\n`ifndef SYNTHESIS\n`include \"absent.svh\"\n`NEVER(bad)\n`endif",
    ),
    (
        "module empty(input clk, bad, output o); endmodule module watcher(input bad); always @* assert (!bad); endmodule bind empty watcher w(.*);",
        "empty e(clk, bad, );",
    ),
    ("", "always @(posedge clk) if ($time > 100) assert (!bad);"),
    (
        "",
        "property p; @(posedge clk) !bad; endproperty if (1) begin : inner wire bad = 0; assert property (p); end",
    ),
    (
        "",
        "wire f = 0;\n`ifndef SYNTHESIS\nalways @(posedge clk) if (bad) force f = 1;\n`endif\nalways @(posedge clk) assert (!f);",
    ),
    (
        "module mon; always @(posedge top.clk) assert (!top.bad); endmodule",
        "",
    ),
    ("", "always @(posedge clk or negedge clk) assert (!bad);"),
    (
        "",
        "task t; integer n; begin if (!rst_n) n = 0; else n = (n + 1) % 16; if (n == N) $error(\"x\"); end endtask always @(posedge clk) t;",
    ),
    (
        "module m(output reg on); initial on = 0; always @* on = $time > 20; endmodule",
        "wire on; m u(on); always @(posedge clk) if (on) assert (!bad);",
    ),
    (
        "",
        "function automatic int f(logic b); assert (!b); return 1; endfunction always @(posedge clk) $display(\"%d\", f(bad));",
    ),
    (
        "",
        "wire clr = bad; reg c; always @(posedge clk or posedge clr) if (clr) begin c <= 0; $error(\"x\"); end else c <= 1;",
    ),
    (
        "",
        "function automatic logic get(const ref logic x); return x; endfunction logic s; assign s = bad; always @(posedge clk) assert (!get(s));",
    ),
    (
        "module w(input clk, input [1:0] a, input b); always @(posedge clk) assert (!b); endmodule",
        "w u(clk, {go, go}, badd);",
    ),
    (
        "module w(input clk, b); always @(posedge clk) assert (!b); endmodule",
        "w u(.clk(clk), .b(b));",
    ),
    (
        "module a; task chk(input v); #1 assert (!v); endtask endmodule",
        "a u();\n`ifndef SYNTHESIS\nalways @(posedge clk) u.chk(bad);\n`endif",
    ),
    (
        "module a(input bad); wire z = bad; endmodule module b(input bad); always @* assert (!bad); endmodule config c; design top; instance top.u use b; endconfig",
        "a u(bad);",
    ),
];

#[test]
#[ignore = "needs tools; run scripts/test"]
fn a_check_is_judged_wherever_a_designer_puts_it() {
    let mut wrong = Vec::new();
    for ((outside, inside), (tools, front_end)) in JUDGED
        .iter()
        .flat_map(|place| FRONT_ENDS.map(|reader| (place, reader)))
    {
        let project = project(tools, &around(outside, inside));
        for (limit, verdict) in [(9, "top: FAIL"), (16, "top: PASS")] {
            let text = project.text(&format!("{} -P N={limit}", arguments(front_end)));
            wrong.extend(
                (!text.starts_with(verdict))
                    .then(|| format!("{tools:?} {front_end} N={limit}: {inside}\n{text}")),
            );
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn a_failing_check_that_cannot_be_judged_is_never_a_pass() {
    let mut wrong = Vec::new();
    for ((outside, inside), (tools, front_end)) in AT_LEAST_NOTICED
        .iter()
        .flat_map(|place| FRONT_ENDS.map(|reader| (place, reader)))
    {
        let text = project(tools, &around(outside, inside)).text(&arguments(front_end));
        let may_refuse = text.starts_with("error: ")
            && (front_end == "verilog" || text.contains("Yosys cannot read"));
        let is_right =
            text.starts_with("top: FAIL") || text.starts_with("top: INCOMPLETE") || may_refuse;
        wrong.extend(
            (!is_right).then(|| format!("{tools:?} {front_end}: {outside} {inside}\n{text}")),
        );
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
