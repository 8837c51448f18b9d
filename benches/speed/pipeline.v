// Eight 32-bit stages on one clock: a multiplier, adders, rotations, a comparison and an
// accumulator. The assertion keeps every stage alive in both simulators.
module dut (
  input  wire        clk,
  input  wire [31:0] sample,
  output reg  [31:0] total = 0
);
  reg [31:0] taken = 0, product = 0, mixed = 0, rotated = 0, folded = 0, biased = 0, clipped = 0;
  reg [31:0] total_before = 0, added = 0;

  always @(posedge clk) begin
    taken <= sample;
    product <= taken[31:16] * taken[15:0];
    mixed <= product + taken;
    rotated <= {mixed[18:0], mixed[31:19]} ^ product;
    folded <= rotated - (mixed >> 5);
    biased <= folded + 32'h9e3779b9;
    clipped <= biased > rotated ? rotated : biased;
    total <= total + clipped;
    total_before <= total;
    added <= clipped;
    assert (total - total_before == added);
  end
endmodule
