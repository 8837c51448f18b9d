// The synchronizer samples at one edge in 16 (or when an input says so), and the pulse lasts 2**LOG_LENGTH cycles.
module top #(parameter LOG_LENGTH = 2, FROM_INPUT = 0) (input a, b, enable, output seen);
  reg [LOG_LENGTH:0] n = 0; reg sent = 0; reg [3:0] tick = 0; reg [1:0] s = 0;
  always @(posedge a) begin n <= n + 1; sent <= n[LOG_LENGTH]; end
  always @(posedge b) begin tick <= tick + 1; if (FROM_INPUT ? enable : tick == 0) s <= {s[0], sent}; end
  assign seen = s[1];
endmodule
