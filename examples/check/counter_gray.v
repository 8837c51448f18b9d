// counter.v, mended: the count crosses in Gray code, straight from a register.
module counter (
  input  wire       src_clk,
  input  wire       hit,
  input  wire       dst_clk,
  output wire [3:0] seen
);
  reg [3:0] count = 0, gray = 0;
  always @(posedge src_clk) count <= count + hit;
  always @(posedge src_clk) gray <= count ^ (count >> 1);

  reg [3:0] sync1 = 0, sync2 = 0;
  always @(posedge dst_clk) begin
    sync1 <= gray;
    sync2 <= sync1;
  end
  assign seen = sync2 ^ (sync2 >> 1) ^ (sync2 >> 2) ^ (sync2 >> 3);

  // The count may be late, but it never runs backwards.
  reg  [3:0] last = 0;
  wire [3:0] step = seen - last;
  always @(posedge dst_clk) begin
    last <= seen;
    assert (step < 8);
  end
endmodule
