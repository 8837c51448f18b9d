// The register takes a write only if its checksum is right, and then crosses as a binary word.
module top(input a, b, input [15:0] address, check, input [3:0] d, output reg [3:0] q = 0);
  reg [3:0] mode = 0, meta = 0;
  always @(posedge a) if (address == 16'hc0de && check == address + {4{d}}) mode <= d;
  always @(posedge b) {q, meta} <= {meta, mode};
endmodule
