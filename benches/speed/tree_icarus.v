// Runs trials of a binary tree named `dut` on Icarus, from the batched steps that tree.cpp planned.
// Every change of clk_i reaches all its readers, so this is much quicker than a process a clock.
module tree_icarus;
  reg [255:0] vectors[0:3071];
  reg [255:0] first_operand, second_operand;
  reg [126:0] clocks = 0, planned;
  integer file, trials, trial, steps, edges, total = 0;

`ifdef MULTIPLY
  wire [127:0] result;
  dut dut (.clk_i(clocks), .a_i(first_operand[63:0]), .b_i(second_operand[63:0]), .product_o(result));
`else
  wire [6:0] result;
  dut dut (.clk_i(clocks), .x_i(first_operand), .residue_o(result));
`endif

  initial begin
    $readmemh("vectors.hex", vectors);
    file = $fopen("steps.txt", "r");
    if (!$value$plusargs("trials=%d", trials)) $fatal(1, "give +trials=N");
    for (trial = 0; trial < trials; trial = trial + 1) begin
      if ($fscanf(file, "%d %d", edges, steps) != 2) $fatal(1, "steps.txt is too short");
      first_operand  = vectors[trial%1024*3];
      second_operand = vectors[trial%1024*3+1];
      repeat (steps) if ($fscanf(file, "%h", planned) == 1) #1 clocks = planned;
      #1 if (result !== vectors[trial%1024*3+2]) $fatal(1, "trial %0d is wrong", trial);
      total = total + edges;
    end
    $display("%0d", total);
    $finish(0);
  end
endmodule
