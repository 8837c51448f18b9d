//! Every check that a simulator would see is judged, or else the run does not pass.

use crate::project::{Project, assert_says, line_of, list};
use crate::support::Toolset;
use serde_json::Value;

pub const FRONT_ENDS: [(Toolset, &str); 3] = [
    (Toolset::Old, "verilog"),
    (Toolset::New, "verilog"),
    (Toolset::New, "slang"),
];

/// A counter, beside an assertion that always holds. `bad` is set when the counter reaches `N`,
/// which it never does if that is 16.
pub fn around(outside: &str, inside: &str) -> String {
    format!(
        "{outside}
         module top #(parameter N = 9) (input clk, rst_n, go);
           reg [3:0] count;
           wire bad = count == N;
           always @(posedge clk or negedge rst_n) if (!rst_n) count <= 0; else count <= count + 1;
           always @(posedge clk) assert (count <= 15);
           {inside}
         endmodule\n"
    )
}

pub fn project(tools: Toolset, design: &str) -> Project {
    let project = Project::new(tools);
    project.write("design.sv", design);
    project.write("inc/rule.svh", "always @(posedge clk) assert (!bad);");
    project
}

pub fn arguments(front_end: &str) -> String {
    format!("design.sv --top top --front-end {front_end} --trials 8 --cycles 60")
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn an_unread_check_costs_only_itself_and_each_check_is_accounted_for() {
    let design = around(
        "module spare(input a); always @* assert (a); endmodule // unused",
        "always @(posedge clk) begin assert (!bad) else $error(\"count is %0d\", 9); assert (cuont); end // both
         always @(posedge clk) if (!rst_n) assert (go); // never_reached
         always @(posedge clk) if (N == 0) $display(\"ERROR: idle\");
         if (N == 0) begin : off final assert (go); end // ruled_out
         `ifndef SYNTHESIS
         reg [31:0] noise; always @(posedge clk) noise <= $urandom;
         always @(posedge clk) assert (noise != 0); // unread
         `endif",
    );
    for (tools, front_end) in FRONT_ENDS {
        let (project, arguments) = (project(tools, &design), arguments(front_end));
        let report = project.fails(&arguments);
        assert_eq!(report["first_failure"]["message"], "count is 9");
        assert_eq!(report["front_end"], format!("read_{front_end}"));
        let statuses = |marker: &str| -> Vec<&Value> {
            let rows = list(&report["checks"]).iter();
            rows.filter(|row| row["line"] == line_of(&design, marker))
                .map(|row| &row["status"])
                .collect()
        };
        assert_eq!(statuses("// both"), ["judged", "unread"]);
        for status in ["unused", "never_reached", "ruled_out", "unread"] {
            assert_eq!(statuses(&format!("// {status}")), [status], "{report:#}");
        }
        project.expect("incomplete", &format!("{arguments} -P N=16"));
        let accepted = project.text(&format!("{arguments} -P N=16 --accept-unread"));
        assert_says(
            &accepted,
            &[
                "PASS",
                "2 checks",
                "cuont",
                "check its spelling",
                "a message fails no trial",
            ],
        );
    }
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn x_is_followed_from_power_up_through_registers_and_memories() {
    let design = around(
        "",
        "reg [3:0] words [0:15]; reg [3:0] stale, word; reg filled = 0;
         always @(posedge clk) begin
           if (rst_n && !bad) words[count] <= count + 1;
           if (rst_n && count == 15) filled <= 1;
           stale <= stale + 1; word <= words[count] | stale & {4{!filled}};
         end
         assert property (@(posedge clk) filled |=> !$isunknown(word));",
    );
    for (tools, front_end) in FRONT_ENDS {
        let project = project(tools, &design);
        project.fails(&arguments(front_end));
        project.passes(&format!("{} -P N=16", arguments(front_end)));
    }
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn an_assertion_about_the_inputs_can_be_made_a_rule_for_them() {
    let design = around(
        "",
        "hold: assert property (@(posedge clk) $rose(go) |=> go [*2]); assert property (@(posedge clk) not (!go ##1 go ##1 !go));",
    );
    let project = project(Toolset::New, &design);
    assert_says(
        &project.text(&arguments("slang")),
        &["FAIL", "--assume hold"],
    );
    let report = project.passes(&format!("{} --assume 'h*'", arguments("slang")));
    assert_eq!(report["ended_by_assumptions"], 0);
    let skipped = project.passes(&format!("{} --skip design.sv:7", arguments("slang")));
    assert_eq!(skipped["checks"][2]["status"], "skipped");
    project.refuses(
        &format!("{} --assume held", arguments("slang")),
        &["held", "hold"],
    );
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn an_interface_on_the_top_needs_no_modport_and_keeps_its_assertions() {
    let design = "interface link(input clk, rst); logic valid, ready; modport sink(input clk, rst, valid, output ready);
           assert property (@(posedge clk) ready |=> !ready);
         endinterface
         module top #(parameter N = 9) (link.sink a, link b);
           always_ff @(posedge a.clk) a.ready <= !a.rst && a.valid && (!a.ready || N == 9);
           always_ff @(posedge b.clk) b.ready <= !b.rst && b.valid && !b.ready;
         endmodule";
    let project = project(Toolset::New, design);
    project.fails(&arguments("slang"));
    project.passes(&format!("{} -P N=16", arguments("slang")));
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn a_checker_can_step_through_an_enum() {
    let design = around(
        "typedef enum logic [2:0] {A = 1, B = 4, C = 6} state_t;",
        "function automatic logic is_defined(state_t s);
           is_defined = 0;
           for (int i = 0, state_t t = t.first(); i < t.num(); i += 1, t = t.next()) is_defined |= s === t;
         endfunction
         always @(posedge clk) assert (is_defined(bad ? state_t'(5) : go ? B : C));",
    );
    let project = project(Toolset::New, &design);
    project.fails(&arguments("slang"));
    project.passes(&format!("{} -P N=16", arguments("slang")));
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn a_pass_says_what_it_leaves_open() {
    let design = around(
        "",
        "always @(posedge clk) if (!rst_n && count != N) $error;
         always @(posedge clk) if (count == 15 && N == 9) $finish;",
    );
    let project = project(Toolset::New, &design);
    assert_says(
        &project.text(&arguments("slang")),
        &[
            "top: PASS, 8 trials; 1 assertion never reached; 8 trials ended early",
            "only --reset-again judges",
            "$finish design.sv:8 was reached",
        ],
    );
    project.fails(&format!(
        "{} -P N=16 --reset-again rst_n",
        arguments("slang")
    ));
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn what_read_verilog_would_misread_is_mended_or_refused() {
    let mended = around(
        "module probe #(parameter W = 5) (input clk, input [W-1:0] given, wanted); always @(posedge clk) assert (given == wanted); endmodule",
        "enum {A, B} state; assign state = A;
         probe carry(clk, count + count, {count, 1'b0});
         for (genvar i = 4; i < 7; i++) begin : g probe #(i) ones(.clk(clk), .given(~count), .wanted({{(i - 4){1'b1}}, ~count})); end
         always @(posedge clk) assert (state - 1 < 0 && $countones(count) - 5 < 0);",
    );
    for (tools, front_end) in FRONT_ENDS {
        project(tools, &mended).passes(&arguments(front_end));
    }
    for (outside, inside) in [
        (
            "",
            "reg [7:0] v; reg o; always @(posedge clk) begin v = 0; {o, v[count[2:0]]} = 3; assert ($countones(v) == 1); end",
        ),
        (
            "",
            "task automatic set(inout x); x = 1; endtask reg s; always @(posedge clk) begin s = 0; set(s); assert (s); end",
        ),
        (
            "typedef logic [3:0] digit;",
            "digit [1:0] two; assign two = {count, 4'd0}; always @(posedge clk) assert (two[1] == count);",
        ),
        (
            "typedef struct packed {logic [0:3] b;} record;",
            "record r; assign r = count; wire [1:0] high = r.b[0:1]; always @(posedge clk) assert (high == count[3:2]);",
        ),
        (
            "module ones #(parameter [7:0] P = 0) (input clk); always @(posedge clk) assert (P == 255); endmodule",
            "ones #(.P('1)) u(clk);",
        ),
    ] {
        let design = around(outside, inside);
        project(Toolset::Old, &design)
            .refuses("design.sv", &["read_verilog misreads", "design.sv:"]);
        project(Toolset::New, &design).passes("design.sv --trials 8");
    }
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn the_report_names_the_flag_that_finds_what_an_assumption_or_a_second_reset_hides() {
    let project = Project::of(
        "module top(input clk, rst, soft_reset, go); reg [5:0] count, all;
           always @(posedge clk) begin
             count <= rst || soft_reset ? 0 : count + go; all <= rst ? 0 : all + go;
             room: assume (all != 60); assert (count == all);
           end
         endmodule",
    );
    let text = project.text("design.v --trials 16");
    assert_says(
        &text,
        &["PASS", "--assert room", "rst, soft_reset share a clock"],
    );
    project.fails("design.v --trials 16 --assert room");
    project.fails("design.v --trials 16 --reset-again soft_reset");
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn what_decided_the_trials_is_listed_before_what_was_never_reached() {
    let design = around(
        "",
        "for (genvar g = 0; g < 50; g++) begin : idle always @(posedge clk) if (bad && count == 0) assert (go); end
         always @(posedge clk) last: assert (!bad);
         always @* if (!rst_n) at_start: assume (!go);",
    );
    let (tools, front_end) = FRONT_ENDS[2];
    assert_says(
        &project(tools, &design).text(&arguments(front_end)),
        &[
            "(last) failed",
            "(at_start) was not applied",
            "more, which --json lists",
        ],
    );
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn flags_that_leave_nothing_or_name_an_unread_check_say_so() {
    let (tools, front_end) = FRONT_ENDS[0];
    let design = around("", "always @(posedge clk) typo: assert (cuont);");
    let (project, arguments) = (project(tools, &design), arguments(front_end));
    project.refuses(
        &format!("{arguments} --assume typo"),
        &["names a check that is unread"],
    );
    let text = project.text(&format!("{arguments} --skip design.sv:*"));
    assert_says(&text, &["NOTHING TO JUDGE, --skip leaves no assertion"]);
}
