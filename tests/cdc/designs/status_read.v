// A bus reads a count of another clock. `busy` makes that look qualified, and only one address takes it.
module top #(parameter LOCKED = 0) (input a, b, input [23:0] address, output reg [3:0] q = 0);
  reg [3:0] count = 0; reg busy = 0; reg [1:0] seen = 0; reg [15:0] age = 0;
  always @(posedge a) {busy, count} <= {busy, count} + 1;
  always @(posedge b) begin
    seen <= {seen[0], busy}; age <= age + 1;
    if (address == 24'h40_c0de && !seen[1] && (!LOCKED || &age)) q <= count;
  end
endmodule
