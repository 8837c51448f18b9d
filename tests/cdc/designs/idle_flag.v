// No trial changes `flag`, and `busy` makes it look qualified. Only if it is HELD can it be a handshake's data.
module top #(parameter HELD = 0) (input a, b, output reg q = 0);
  reg [19:0] age = 0; reg busy = 0, flag = 0; reg [1:0] seen = 0;
  always @(posedge a) begin
    age <= age + 1; busy <= age[6];
    if (!HELD || age[6:0] == 96) flag <= age[19];
  end
  always @(posedge b) begin seen <= {seen[0], busy}; if (!seen[1]) q <= flag; end
endmodule
