//! What counts as a failure: assertions, assumptions, covers and `--settles`, with either Yosys.

use crate::project::{Project, assert_says, line_of, list};
use serde_json::Value;

/// A module with a clock, a reset, some inputs and a counter around `body`.
fn around(body: &str) -> String {
    format!(
        "module top(input clk, rst_n, go, input [7:0] d);
           reg [3:0] count;
           always @(posedge clk or negedge rst_n) if (!rst_n) count <= 0; else count <= count + 1;
           {body}
         endmodule\n"
    )
}

fn failing_lines(report: &Value) -> Vec<usize> {
    let broken = list(&report["assertions"])
        .iter()
        .filter(|row| row["trials"] != 0);
    broken
        .map(|row| row["line"].as_u64().unwrap() as usize)
        .collect()
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn each_form_of_assertion_holds_when_it_is_true_and_fails_on_its_line_when_it_is_not() {
    // `N` is 16 for a true claim, and 9 for a false one.
    let forms = [
        "always @(posedge clk) assert (count < N); // here",
        "always @(negedge clk) begin\n if (go)\n named: assert (count < N); // here\n end",
        "always @* assert (count < N); // here",
        "always @(posedge clk) if (count + N == 12) begin $display(\"late at %t\", $time);\n $stop; // here\n end",
        "always @* assert (!$isunknown(d) && $onehot0(4'd1 << d) && count < N); // here",
        "assert property (count < N); // here",
        "always_comb assert final (count < N); // here",
        "always @(posedge clk) assert #0 (count < N); // here",
        "always @(posedge clk) assert (count // here\n < N)\n else $error(\"%d; )\", count);",
        "integer errors; always @(posedge clk) assert (count < N) $display(\"fine\"); // here\n else begin errors = errors + 1; $fatal(1); end",
        "always @(posedge clk) if (count + N == 12) begin\n $error(\"late\"); // here\n $finish; end",
        "reg r; always @(posedge clk or negedge rst_n) if (!rst_n) r <= 0; else begin\n r <= go;\n assert (count < N); // here\n end",
        "always @(posedge clk) if ($past(rst_n) && $past(count) + N == 12) assert (0); // here",
        "next: assert property (@(posedge clk) disable iff (!rst_n) // here\n count == 8 |=> count != N);",
        "assert property (@(posedge clk) (go |-> count < N)) else $error(\"late\"); // here",
        "\n`ifdef FORMAL\n always @* assert (count < N); // here\n`endif",
        "\n`ifndef SYNTHESIS\n always @* assert (count < N); // here\n`endif",
        "`define CHECK(x) assert (x) else $error(\"late\")\n reg r;\n always @(posedge clk) if (go) `CHECK(count < N); else r <= go; // here",
        "\n`ifdef FORMAL\n`ifdef TOP\n`define RULE assume\n`else\n`define RULE assert\n`endif\n always @* `RULE(go);\n always @* assert (go && count < N); // here\n`endif",
        "// synopsys translate_off\n always @* assert (count < N); // here\n// synopsys translate_on",
    ];
    for form in forms {
        let design = around(&format!("parameter N = 16;\n{form}"));
        for project in Project::both(&design) {
            assert_eq!(
                project.report("design.v --trials 16")["verdict"],
                "pass",
                "{form}"
            );
            let report = project.report("design.v --trials 16 -P N=9");
            assert_eq!(
                failing_lines(&report),
                [line_of(&design, "// here")],
                "{:?}: {form}",
                project.tools
            );
        }
    }
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn an_assertion_that_reads_another_clock_is_never_torn_but_a_register_it_reads_is() {
    let design = "
        module top #(parameter PAST = 0) (input a, b);
          reg [3:0] count = 0, inverse = 15, copy = 0, inverse_copy = 15;
          (* anyclock_ideal *) reg [3:0] watched = 0, inverse_watched = 15;
          always @(posedge a) begin count <= count + 1; inverse <= inverse - 1; end
          always @(posedge b) begin
            {copy, inverse_copy, watched, inverse_watched} <= {2{count, inverse}};
            assert (count == ~inverse && watched == ~inverse_watched);
            assert ($past(count) == $past(~inverse));
            assert ($past(copy) == $past(~inverse_copy)); // torn
          end
        endmodule";
    for project in Project::both(design) {
        assert_eq!(
            failing_lines(&project.fails("design.v")),
            [line_of(design, "// torn")]
        );
    }
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn inputs_keep_to_assumptions_without_ending_trials() {
    let body = "
        wire ready = count[1:0] == 3;
        reg [7:0] offered; reg waiting = 0;
        always @(posedge clk) begin
          offered <= d; waiting <= go && !ready;
          if (RULES) assume (d < 100);
          if (RULES && waiting) assume (go && $stable(d));
          if (waiting) assert (d == offered);
          assert (d < 100);
          cover (waiting && ready && d == 99);
          cover (d == 100);
        end";
    for project in Project::both(&around(&format!("parameter RULES = 1; {body}"))) {
        let report = project.passes("design.v --trials 100");
        assert_eq!(report["ended_by_assumptions"], 0);
        assert!(report["covers"][0]["hits"].as_u64() > Some(0));
        assert_eq!(report["covers"][1]["hits"], 0);
        assert_says(
            &project.text("design.v -P RULES=0"),
            &["FAIL", "it reads d, driven at random"],
        );
    }
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn a_broken_assumption_ends_its_trial_and_covers_are_counted_until_then() {
    let body = "always @(posedge clk) begin assume (count != 7); assert (count < 7); cover (count == 2 || count == 3); end";
    for project in Project::both(&around(body)) {
        let report = project.passes("design.v --trials 50");
        assert_eq!(report["ended_by_assumptions"], 50);
        assert_eq!(report["covers"][0]["hits"], 100);
    }
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn formal_choices_and_the_initial_state_are_modelled() {
    let design = "
        module top #(parameter STEADY = 1) (input clk);
          (* anyconst *) reg [1:0] fixed; (* anyseq *) reg [1:0] free;
          reg [1:0] last; reg started = 0;
          wire [1:0] now = STEADY ? fixed : free;
          initial assume (last == 0);
          always @* if ($initstate) assert (!started);
          always @(posedge clk) begin
            started <= 1; last <= now;
            assert (started ? last == now : last == 0);
            cover (fixed == 3);
          end
        endmodule";
    for project in Project::both(design) {
        let report = project.passes("design.v");
        assert!((680..820).contains(&report["ended_by_assumptions"].as_u64().unwrap()));
        assert!((30..100).contains(&report["covers"][0]["trials"].as_u64().unwrap()));
        project.fails("design.v -P STEADY=0");
    }
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn a_run_with_nothing_to_judge_does_not_pass() {
    let cases = [
        ("", "has no assertion"),
        (
            "parameter W = 1; initial if (W == 0) begin $error(\"W\"); $finish; end initial assert (W > 0);",
            "nothing but rules for its parameters",
        ),
        (
            "always @(posedge clk) if (!rst_n) assert (count == 0);",
            "no assertion was reached",
        ),
        (
            "always @(posedge clk) begin assume (count == 9); assert (go); end",
            "an assumption ended every trial",
        ),
    ];
    for (body, reason) in cases {
        for project in Project::both(&around(body)) {
            project.expect("nothing_to_judge", "design.v --trials 8");
            assert_says(
                &project.text("design.v --trials 8"),
                &["NOTHING TO JUDGE", reason],
            );
        }
    }
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn a_parameter_that_the_design_rejects_is_a_failure() {
    let design = around("parameter W = 1;\ninitial if (W == 0) begin $error(\"W\"); $finish; end");
    for project in Project::both(&design) {
        assert_eq!(
            failing_lines(&project.fails("design.v -P W=0")),
            [line_of(&design, "$error")]
        );
    }
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn settling_needs_the_same_steady_outputs_from_every_power_up_state() {
    let cases = [
        ("y <= x + 1;", None),
        ("if (y < x) y <= y + 1; else if (y > x) y <= y - 1;", None),
        ("y <= y | x;", Some("in a twin with the same inputs")),
        ("y <= y + 1;", Some("y is still changing")),
    ];
    for (rule, fault) in cases {
        let project = Project::of(&format!(
            "module top(input a, b, input [3:0] d, output reg [3:0] y);
               reg [3:0] x; always @(posedge a) x <= d; always @(posedge b) {rule}
             endmodule"
        ));
        assert_says(
            &project.text("design.v --settles --trials 64"),
            &[fault.unwrap_or("PASS")],
        );
    }
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn a_warm_up_lets_a_design_flush_itself() {
    let project = Project::of(
        "module top(input clk); reg [7:0] line;
           always @(posedge clk) begin line <= line << 1; assert (!line[7]); end
         endmodule",
    );
    assert_says(&project.text("design.v"), &["FAIL", "--warm-up"]);
    project.fails("design.v --warm-up 3");
    project.passes("design.v --warm-up 8");
}
