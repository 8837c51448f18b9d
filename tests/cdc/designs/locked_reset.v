// The reset synchronizer waits for a PLL's lock. With BYPASS, a flop takes the pin instead.
module top #(parameter BYPASS = 0) (input clk, rst_n, locked, d, output reg p, q);
  reg [1:0] calm;
  always @(posedge clk or negedge rst_n) if (!rst_n) calm <= 0; else calm <= {calm[0], BYPASS ? 1'b1 : locked};
  always @(posedge clk or negedge calm[1]) if (!calm[1]) p <= 0; else p <= d;
  wire run = BYPASS ? rst_n : calm[1];
  always @(posedge clk or negedge run) if (!run) q <= 0; else q <= p;
endmodule
