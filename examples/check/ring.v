// A ring that passes one token round, if it powers up with one.
//
//   anyclock check ring.v                   fails
//   anyclock check ring.v -P INITIALISED=1  passes
module ring #(
  parameter INITIALISED = 0
) (
  input  wire       clk,
  output reg  [3:0] token
);
  generate
    if (INITIALISED) begin : first_token
      initial token = 1;
    end
  endgenerate

  always @(posedge clk) begin
    token <= {token[2:0], token[3]};
    assert (token != 0 && (token & (token - 4'd1)) == 0);
  end
endmodule
