//! Gated, divided and multiplexed clocks, latches, tri-states and black boxes, as users write them.

use crate::project::{Project, assert_says, list};
use crate::support::Toolset;
use serde_json::{Value, json};

const QUICK: &str = "design.v --trials 32 --cycles 100";

fn names(report: &Value, key: &str) -> Value {
    list(&report[key])
        .iter()
        .map(|row| row["name"].clone())
        .collect()
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn a_counter_that_leaves_a_made_clock_is_torn_unless_it_is_gray() {
    let clocks = [
        "reg made = 0; always @(posedge a) made <= !made;",
        "reg open; always @* if (!a) open = on; wire made = a & open;",
        "wire made = on ? c : a;",
        "reg [1:0] on_a = 0, on_c = 0; reg pick = 0; always @(posedge a) if (on && seen == 5) pick <= !pick;
         always @(negedge a) on_a <= {on_a[0], !pick && !on_c}; always @(negedge c) on_c <= {on_c[0], pick && !on_a};
         wire made = a & on_a[1] | c & on_c[1];",
    ];
    for (made, tools) in clocks.into_iter().zip(Toolset::BOTH.into_iter().cycle()) {
        let project = Project::new(tools);
        let design = format!(
            "module top #(parameter GRAY = 0) (input a, b, c, on, output [3:0] seen);
               {made}
               reg [3:0] n = 0, code = 0, s1 = 0, s2 = 0, last = 0;
               always @(posedge made) begin n <= n + 1; code <= GRAY ? n ^ (n >> 1) : n; end
               always @(posedge b) begin s1 <= code; s2 <= s1; last <= seen; end
               assign seen = GRAY ? s2 ^ (s2 >> 1) ^ (s2 >> 2) ^ (s2 >> 3) : s2;
               wire [3:0] jump = seen - last;
               always @(posedge b) begin assert (jump < 8); cover (seen == 9); end
             endmodule"
        );
        project.write("design.v", design);
        let report = project.fails(QUICK);
        assert_eq!(report["first_failure"]["torn_reads"][0]["register"], "s1");
        let report = project.passes(&format!("{QUICK} -P GRAY=1"));
        assert!(report["covers"][0]["trials"].as_u64() > Some(8), "{made}");
    }
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn clocks_from_one_source_are_related() {
    let design = "
        module top(input clk, rst_n, en);
          reg [3:0] n; always @(posedge clk or negedge rst_n) if (!rst_n) n <= 0; else n <= n + 1;
          reg open; always @* if (!clk) open = en && rst_n;
          wire gated = clk & open, slow = n[2];
          // Neither clock ticks during the reset.
          reg [3:0] taken, ticks, expected;
          always @(posedge slow or negedge rst_n) if (!rst_n) taken <= 4; else taken <= n;
          always @(posedge gated or negedge rst_n) if (!rst_n) ticks <= 0; else ticks <= ticks + 1;
          always @(posedge clk or negedge rst_n) if (!rst_n) expected <= 0; else expected <= expected + en;
          always @(posedge clk) assert (taken[2:0] == 4 && ticks == expected);
          always @(negedge slow) assert (n[2:0] == 0);
        endmodule";
    for project in Project::both(design) {
        let report = project.passes(QUICK);
        assert_eq!(
            (names(&report, "clocks"), &report["torn_reads"]),
            (json!(["clk"]), &json!(0))
        );
        assert_eq!(report["crossings"], json!([]));
        assert!(
            list(&report["assertions"])
                .iter()
                .all(|row| row["judged_trials"] == 32)
        );
    }
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn inputs_follow_a_multiplexed_clock_whose_select_is_held() {
    let design = "
        module top(input clk, scan_clk, scan, input [3:0] d);
          wire picked = scan ? scan_clk : clk;
          reg [3:0] one = 0, two = 0;
          always @(posedge picked) begin one <= d; two <= d; assert (one == two); cover (scan && one == 3); end
        endmodule";
    let report = Project::of(design).passes(QUICK);
    assert_says(
        &report["notes"].to_string(),
        &["scan selects a clock (picked)"],
    );
    assert!(report["covers"][0]["trials"].as_u64() > Some(4));
    assert_eq!(
        (&report["torn_reads"], &report["crossings"]),
        (&json!(0), &json!([]))
    );
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn a_test_mode_is_held_off_unless_a_flag_drives_it() {
    let design = "
        module top(input clk, en, test_en_i, output reg [3:0] ticks = 0);
          reg open; always @* if (!clk) open = en | test_en_i;
          wire gated = clk & open;
          always @(posedge gated) begin ticks <= ticks + 1; assert (en); end
        endmodule";
    let project = Project::of(design);
    assert_says(
        &project.passes(QUICK)["notes"].to_string(),
        &["test_en_i looks like a test mode"],
    );
    project.fails(&format!("{QUICK} --random test_en_i"));
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn a_latch_that_an_input_opens_belongs_to_that_inputs_clock() {
    let design = "
        module top(input clk, write, input [3:0] d, output reg [3:0] q);
          reg [3:0] kept; always @* if (write) kept = d;
          always @(posedge clk) q <= kept;
        endmodule";
    let project = Project::of(design);
    let crossings = |flags| project.report(&format!("{QUICK} {flags}"))["crossings"].take();
    assert_eq!(crossings(""), json!([]));
    assert_says(
        &crossings("--async write").to_string(),
        &[r#""from":["kept"],"from_clocks":["async_write"]"#],
    );
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn a_gate_after_a_multiplexer_works_when_both_roots_rise_together() {
    let design = "
        module top(input a, b, pick, far, rst_n, en);
          wire picked = pick ? b : a;
          reg open; always @* if (!picked) open = en && rst_n;
          wire gated = picked & open;
          reg [7:0] ticks, expected; reg [7:0] zeros, seen = 0;
          always @(posedge picked or negedge rst_n) if (!rst_n) expected <= 0; else expected <= expected + en;
          always @(posedge gated or negedge rst_n)
            if (!rst_n) begin ticks <= 0; zeros <= 0; end else begin ticks <= ticks + 1; zeros <= zeros << 1; end
          always @(negedge picked) assert (ticks == expected);
          // What it held at power-up must not come back with its first edge.
          always @(posedge far) begin seen <= zeros; assert (seen == 0); end
        endmodule";
    let project = Project::of(design);
    project.passes(&format!("{QUICK} --clocking equal"));
    project.passes(&format!("{QUICK} --clocking random"));
    // An input that the user holds is no clock.
    let report = project.passes(&format!("{QUICK} --input b=0 --input pick=0"));
    assert_eq!(names(&report, "clocks"), json!(["a", "far"]));
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn a_clock_can_be_read_as_data() {
    let design = "
        module top(input fast, slow);
          reg [1:0] sync = 0; reg [3:0] run = 0;
          always @(posedge fast) begin
            sync <= {sync[0], slow}; run <= sync[0] == sync[1] ? run + 1 : 0; assert (run < 8);
          end
        endmodule";
    let (project, fast) = (Project::of(design), format!("{QUICK} --clock fast=2ns"));
    let report = project.passes(&format!("{fast} --clock slow=9ns..10ns"));
    assert_eq!(report["crossings"][0]["from"], json!(["slow"]));
    project.fails(&format!("{fast} --clock slow=40ns"));
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn loops_through_latches_and_asynchronous_resets_run() {
    let design = "
        module top #(parameter LAST = 9) (input clk);
          reg [3:0] master = 0, slave = 0, count = 0, decade = 0;
          always @* if (!clk) master = slave + 1;
          always @* if (clk) slave = master;
          always @(posedge clk) count <= count + 1;
          wire over = decade == 10;
          always @(posedge clk or posedge over) if (over) decade <= 0; else decade <= decade + 1;
          always @(negedge clk) if (count > 1) assert (decade <= LAST);
          reg [3:0] before_edge = 0;
          always @(negedge clk) begin before_edge <= slave; if (count > 1) assert (slave == before_edge + 4'd1); end
        endmodule";
    let project = Project::of(design);
    project.passes(QUICK);
    project.fails(&format!("{QUICK} -P LAST=8"));
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn a_bus_has_its_drivers_value_and_a_pad_is_free_while_it_floats() {
    let design = "
        module driver(input on, input [3:0] d, inout [3:0] bus); assign bus = on ? d : 4'bz; endmodule
        module top(input clk, pick, oe, input [3:0] a, b, inout [3:0] pad, inout sense);
          wire [3:0] bus;
          driver first(pick, a, bus), second(!pick, b, bus), out(oe, bus, pad);
          always @(posedge clk) begin
            assert (bus == (pick ? a : b));
            if (oe) assert (pad == bus);
            cover (!oe && pad == 9 && bus != 9 && sense);
          end
        endmodule";
    for project in Project::both(design) {
        let report = project.passes(&format!("{QUICK} --top top"));
        assert!(report["covers"][0]["trials"].as_u64() > Some(0));
    }
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn a_black_box_gives_free_inputs_and_new_clocks() {
    let design = "
        (* blackbox *) module pll(input in, output out, output locked); endmodule
        module top(input clk, d);
          wire fast, locked; pll u(clk, fast, locked);
          reg level = 0, meta = 0, q = 0;
          always @(posedge clk) level <= d;
          always @(posedge fast) begin {q, meta} <= {meta, level}; assert (locked || !q); end
        endmodule";
    for project in Project::both(design) {
        let report = project.fails(&format!("{QUICK} --top top"));
        assert_eq!(names(&report, "clocks"), json!(["clk", "u.out"]));
        assert_says(&report["notes"].to_string(), &["black boxes", "u (pll)"]);
        project.passes(&format!("{QUICK} --top top --input u.locked=1"));
    }
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn negative_indices_and_dollars_in_names_are_the_users() {
    let design = "
        module top(input clk, other, input [3:0] u, input signed [2:0] s, input [7:0] d);
          reg [7:0] plain [-1:15], around [-4:7], d_q, src$1, sync$1; reg [3:0] u_q; reg signed [2:0] s_q; reg ready = 0;
          always @(posedge clk) begin
            plain[u] <= d; around[s] <= d; u_q <= u; s_q <= s; d_q <= d; ready <= 1; src$1 <= d;
            if (ready) assert (plain[u_q] == d_q && around[s_q] == d_q);
            if (ready && s_q == -2) assert (around[-2] == d_q);
          end
          always @(posedge other) sync$1 <= src$1;
        endmodule";
    for project in Project::both(design) {
        assert_eq!(
            project.passes(QUICK)["crossings"][0]["from"],
            json!(["src$1"])
        );
    }
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn an_edge_of_a_reset_or_of_data_makes_no_clock_of_it() {
    let design = "module top #(parameter N = 9) (input clk, rst_n, scan_rst_n, scan_mode, strobe, pin);
           wire reset_n = scan_mode ? scan_rst_n : rst_n;
           reg [3:0] count; reg strap, seen;
           always @(posedge clk or negedge reset_n) if (!reset_n) count <= 0; else count <= count + 1;
           always @(posedge clk) seen <= strobe;
           always @(posedge rst_n) strap <= pin;
           assert property (@(posedge scan_rst_n) ##1 !scan_mode);
           assert property (@(posedge clk) !strap);
           assert property (@(posedge strobe) 1 |=> count != N);
         endmodule";
    for project in Project::both(design) {
        let report = project.fails(QUICK);
        assert_eq!(names(&report, "clocks"), json!(["clk"]));
        project.passes(&format!("{QUICK} -P N=16"));
    }
}
