// Random values would never write this register: the stimulus must be steered to its address.
module top(input a, b, write, input [23:0] address, input [3:0] d, output reg [3:0] q = 0);
  reg [23:0] at = 0; reg [3:0] mode = 0, meta = 0;
  always @(posedge a) begin at <= address; if (write && at == 24'h40_c0de) mode <= d; end
  always @(posedge b) {q, meta} <= {meta, mode};
`ifdef ASSUME
  always @(posedge a) assume (d != 9);
`endif
endmodule
