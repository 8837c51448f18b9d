// A Gray count that wraps after LAST, later than a trial of the default length. Only 2047 makes that one step.
module top #(parameter LAST = 2047) (input a, b, output reg [10:0] q = 0);
  reg [10:0] count = 0, gray = 0, meta = 0;
  always @(posedge a) begin count <= count == LAST ? 0 : count + 1; gray <= count ^ count >> 1; end
  always @(posedge b) begin meta <= gray; q <= meta; end
endmodule
