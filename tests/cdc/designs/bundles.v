// Ports are structs of unrelated signals, which cross apart and share an output.
module top(input a, b, input [1:0] d, output [1:0] q);
  reg one = 0, other = 0; reg [1:0] s = 0, t = 0;
  always @(posedge a) begin one <= one ^ d[0]; other <= other ^ d[1]; end
  always @(posedge b) begin s <= {s[0], one}; t <= {t[0], other}; end
  assign q = {s[1], t[1]};
endmodule
