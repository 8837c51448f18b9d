// The first flop only copies the foreign bit (KIND 0), sticks on it (1) or toggles on it (2). With 3, a read bypasses it.
module top #(parameter KIND = 0) (input a, b, d, clear, output reg q = 0);
  reg sent = 0, meta = 0, seen = 0;
  always @(posedge a) sent <= d;
  always @(posedge b) begin
    meta <= KIND == 1 ? meta && !clear || sent : KIND == 2 ? meta ^ sent : sent;
    seen <= meta;
    q <= KIND == 3 ? seen && sent : seen;
  end
endmodule
