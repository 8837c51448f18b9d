// One bit of a Gray count passes a flop more than the others.
module top(input a, b, step, output reg [2:0] q = 0);
  reg [2:0] count = 0, gray = 0, meta = 0, seen = 0; reg late = 0;
  always @(posedge a) begin count <= count + step; gray <= count ^ (count >> 1); end
  always @(posedge b) begin {late, seen, meta} <= {seen[0], meta, gray}; q <= q + {seen[2:1], late}; end
endmodule
