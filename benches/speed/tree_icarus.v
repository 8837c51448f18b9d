// Runs trials of a binary tree named `dut` on Icarus: the same work as tree.cpp, by its own events.
`timescale 1ps / 1ps

module tree_icarus;
  localparam CLOCKS = 127;

  reg  [255:0] vectors[0:3071];
  reg  [255:0] first_operand, second_operand;
  wire [CLOCKS-1:0] clocks;
  integer period[1:CLOCKS], phase[1:CLOCKS], settled[1:2*CLOCKS+1];
  integer trials, trial, node, edges = 0;
  time stop;
  event start;

`ifdef MULTIPLY
  wire [127:0] result;
  dut dut (.clk_i(clocks), .a_i(first_operand[63:0]), .b_i(second_operand[63:0]), .product_o(result));
`else
  wire [6:0] result;
  dut dut (.clk_i(clocks), .x_i(first_operand), .residue_o(result));
`endif

  genvar index;
  for (index = 1; index <= CLOCKS; index = index + 1) begin : driver
    reg level = 1'b0;
    assign clocks[index-1] = level;
    always @(start) begin
      #(phase[index]);
      while ($time <= stop) begin
        level = 1'b1;
        edges = edges + 1;
        #1 level = 1'b0;
        #(period[index] - 1);
      end
    end
  end

  initial begin
    $readmemh("vectors.hex", vectors);
    if (!$value$plusargs("trials=%d", trials)) $fatal(1, "give +trials=N");
    for (node = CLOCKS + 1; node <= 2 * CLOCKS + 1; node = node + 1) settled[node] = 0;
    for (trial = 0; trial < trials; trial = trial + 1) begin
      for (node = CLOCKS; node >= 1; node = node - 1) begin
        period[node]  = $urandom_range(400, 100);
        phase[node]   = $urandom_range(period[node], 1);
        settled[node] = 3 * period[node]
            + (settled[2*node] > settled[2*node+1] ? settled[2*node] : settled[2*node+1]);
      end
      first_operand  = vectors[trial%1024*3];
      second_operand = vectors[trial%1024*3+1];
      #1 stop = $time + settled[1];
      ->start;
      #(settled[1] + 401);
      if (result !== vectors[trial%1024*3+2]) $fatal(1, "trial %0d is wrong", trial);
    end
    $display("%0d", edges);
    $finish(0);
  end
endmodule
