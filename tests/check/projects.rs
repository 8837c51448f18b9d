//! Projects as they come: file lists, libraries, vendors' cells and parameters of every kind.

use crate::project::{Project, assert_says, line_of};
use crate::support::Toolset;

#[test]
#[ignore = "needs tools; run scripts/test"]
fn lists_libraries_and_data_files_are_found_and_the_replay_finds_them_again() {
    for project in Toolset::BOTH.map(Project::new) {
        project.write(
            "ip/files.f",
            "+incdir+inc +libext+.vlib\n-y lib\n-v cells.v\n-quiet\nrtl/top.sv",
        );
        project.write("ip/inc/sizes.vh", "\u{feff}`define WORD 8\r");
        project.write("ip/cells.v", "module stage(input clk, input [7:0] d, output reg [7:0] q = 'ha1); always @(posedge clk) q <= d; endmodule module spare; endmodule");
        project.write(
            "ip/lib/sizes.sv",
            "package sizes; localparam BITS = 2; endpackage",
        );
        project.write("ip/lib/rom.vlib", "module rom #(parameter NAME = \"\") (input [1:0] at, output [7:0] word); reg [7:0] words [0:3];
            initial $readmemh({\"../data/\", NAME}, words); assign word = words[at]; endmodule");
        project.write("ip/data/table.hex", "a1\r\na2\r\na3\r\na4\r\n");
        project.write(
            "ip/rtl/top.sv",
            "`include \"sizes.vh\"
            module top(input clk, input [sizes::BITS-1:0] at); wire [`WORD-1:0] word, held;
              rom #(\"table.hex\") rom(at, word); stage stage(clk, word, held);
              always @(posedge clk) assert (held > 'ha0 && held < `LIMIT);
            endmodule",
        );
        let text = project.text("-F ip/files.f +define+LIMIT=165 --trials 4");
        assert_says(&text, &["PASS", "ignored: -quiet"]);
        let report = project.fails("-F ip/files.f +define+LIMIT=164 --trials 4");
        let replay = report["first_failure"]["replay"].as_str().unwrap();
        project.fails(replay.strip_prefix("anyclock check ").unwrap());
        project.refuses("-f ip/files.f", &["cannot read rtl/top.sv"]);
        project.refuses("-F ip/files.f -I inc", &["inc is not a folder"]);
        project.write("stale.f", "-y gone");
        let text = project.text("-F ip/files.f -f stale.f -D LIMIT=165 --trials 4");
        assert_says(&text, &["PASS", "gone (no such folder)"]);
    }
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn the_cells_of_three_fpga_families_need_no_file() {
    let flops = [
        "wire e; LUT4 #(.INIT(16'haaaa)) l(.I0(d), .I1(1'b0), .I2(1'b0), .I3(1'b0), .O(e)); wire c; BUFG b(.I(clk), .O(c)); FDRE f(.C(c), .CE(1'b1), .R(1'b0), .D(e), .Q(q));",
        "SB_DFF f(.C(clk), .D(d), .Q(q));",
        "wire e; LUT4 #(.INIT(16'haaaa)) l(.A(d), .B(1'b0), .C(1'b0), .D(1'b0), .Z(e)); FD1S3AX f(.CK(clk), .D(e), .Q(q));",
    ];
    for flop in flops {
        let design = format!(
            "module top #(parameter BAD = 0) (input clk, d); wire q; {flop}
               reg last = 0; always @(posedge clk) begin last <= d; assert (q == (BAD ? d : last)); end
             endmodule"
        );
        for project in Project::both(&design) {
            project.passes("design.v --trials 4 --cycles 40");
            project.fails("design.v --trials 4 --cycles 40 -P BAD=1");
        }
    }
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn a_parameter_is_applied_or_refused() {
    let [_, project] = Project::both(
        "package modes; typedef enum {SLOW, FAST} mode_e; endpackage
         module top #(parameter type word_t = logic, parameter modes::mode_e MODE = modes::SLOW, int W = 1, localparam L = 2) (input clk);
           always @(posedge clk) assert ($bits(word_t) == 8 && MODE == modes::FAST && W == 4);
         endmodule",
    );
    project.fails("design.v --trials 1");
    project.passes("design.v --trials 1 -P 'word_t=logic [7:0]' -P MODE=modes::FAST -P 'W=1<<2'");
    project.refuses(
        "design.v -P L=3 -P W=FSAT -P 'word_t=bit); $stop'",
        &[
            "no parameter \"L\"",
            "\"FSAT\" is no constant",
            "takes a type",
        ],
    );
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn a_design_means_the_same_to_both_front_ends() {
    let design = "
        module top(input logic clk, en, d); bit [1:0] stuck; logic open; (* anyconst *) logic [1:0] fixed; (* anyseq *) logic free;
          wire bus = en ? d : 1'bz; assign bus = en ? 1'bz : !d;
          always @(posedge clk) begin
            stuck <= stuck;
            assert (bus == (en == d));
            cover (stuck == 3); cover (fixed == 3); cover ($rose(free)); cover (open);
          end
        endmodule";
    let [_, project] = Project::both(design);
    for front_end in ["slang", "verilog"] {
        let report = project.passes(&format!(
            "design.v --trials 64 --cycles 40 --front-end {front_end}"
        ));
        let trials = [0, 1, 2].map(|cover| report["covers"][cover]["trials"].as_u64().unwrap());
        assert!(
            matches!(trials, [6..28, 6..28, 40..=64]),
            "{front_end}: {trials:?}"
        );
        assert_says(&report["notes"].to_string(), &["never driven", "open"]);
    }
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn vhdl_is_read_through_ghdl_with_its_assertions_and_its_signed_operators() {
    let design = "library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all;
        entity Unit is generic (LIMIT: natural := 16);
          port (clk, rst: in std_logic; a, b: in signed(7 downto 0); pick: in std_logic_vector(1 downto 0);
                half, ratio, rest, size, most, picked: out signed(7 downto 0); wide: out std_logic_vector(39 downto 0));
        end;
        architecture rtl of Unit is
          signal count: unsigned(3 downto 0);
        begin
          process (clk) begin
            if rising_edge(clk) then
              if rst = '1' then count <= x\"0\"; else count <= count + 1;
                assert to_integer(count) /= LIMIT report \"too far\" severity error;
                assert count /= 3 report \"three\" severity note;
              end if;
            end if;
          end process;
          half <= shift_right(a, to_integer(unsigned(pick))); ratio <= a / b; rest <= a mod b; size <= abs a; most <= maximum(a, b);
          with pick select picked <= a when \"00\", x\"07\" when \"01\", b when others;
          wide <= x\"123456789A\" when pick = \"00\" else (others => '0');
        end;";
    let project = Project::of(
        "module top(input clk, rst, input signed [7:0] a, b, input [1:0] pick);
           wire signed [7:0] half, ratio, rest, size, most, picked; wire [39:0] wide; Unit unit(.*);
           always @(posedge clk) begin
             assert (half == a >>> pick && most == (a > b ? a : b) && (a == -128 || size == (a < 0 ? -a : a)));
             if (b != 0 && a != -128) assert (ratio == a / b && rest == (a % b + b) % b + 0);
             assert (picked == (pick == 0 ? a : pick == 1 ? 8'sd7 : b) && wide == (pick == 0 ? 40'h123456789a : 0));
           end
         endmodule",
    );
    project.write("unit.vhd", design);
    project.passes("unit.vhd design.v --trials 8 --cycles 100");
    let report = project.fails("unit.vhd --top unit -P LIMIT=9 --trials 2 --cycles 40");
    assert!(report["notes"].to_string().contains("out of its range"));
    let failure = &report["first_failure"];
    assert_eq!(
        [&failure["file"], &failure["message"]],
        ["unit.vhd", "too far"]
    );
    assert_eq!(failure["line"], line_of(design, "too far"));
    let with_procedure = design
        .replace(
            "signal count",
            "procedure check(v: bit) is begin assert v = '0'; end; signal count",
        )
        .replace("half <=", "check(to_bit(pick(0))); half <=");
    project.write("unit.vhd", with_procedure);
    project.expect(
        "incomplete",
        "unit.vhd --top unit -P LIMIT=99 --trials 2 --cycles 40",
    );
    project.write("unit.vhd", design.replace("abs a", "abs c"));
    project.refuses("unit.vhd", &["GHDL cannot read", "unit.vhd:"]);
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn a_wide_casez_that_finds_the_lowest_set_bit_is_read() {
    let arm = |bit: usize| {
        format!(
            "32'b{}1{}: at = {bit};\n",
            "?".repeat(31 - bit),
            "0".repeat(bit)
        )
    };
    let design = format!(
        "module top(input clk, input [31:0] word, input [4:0] by); reg [5:0] at; wire [31:0] moved = word << by;
           always @* casez (moved) {} default: at = 32; endcase
           always @(posedge clk) assert ((moved & -moved) == 32'd1 << at);
         endmodule",
        (0..32).rev().map(arm).collect::<String>()
    );
    for project in Project::both(&design) {
        project.passes("design.v --trials 2 --cycles 100");
    }
}
