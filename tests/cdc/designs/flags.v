// Two events cross in one word. Each sets a pending flag of its own, or with MEET they are decoded together.
module top #(parameter MEET = 0) (input a, b, clear, input [1:0] d, output reg [1:0] pending = 0, output reg any = 0);
  reg [1:0] events = 0, meta = 0, seen = 0;
  always @(posedge a) events <= d;
  always @(posedge b) begin
    {seen, meta} <= {meta, events};
    pending <= (clear ? 2'b00 : pending) | (MEET ? {seen == 1, seen == 2} : seen);
    any <= |pending;
  end
endmodule
