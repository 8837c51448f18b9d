// One bit through two synchronizers, which can settle a cycle apart.
//
//   anyclock check twice.v             fails: both sides drive the bus
//   anyclock check twice.v --window 0  passes, as it does in any ordinary simulator
module twice (
  input  wire src_clk,
  input  wire swap,
  input  wire dst_clk,
  output wire left_drives,
  output wire right_drives
);
  reg owner = 0;
  always @(posedge src_clk) owner <= owner ^ swap;

  reg [1:0] left = 0, right = 0;
  always @(posedge dst_clk) left <= {left[0], owner};
  always @(posedge dst_clk) right <= {right[0], owner};

  assign left_drives  = left[1];
  assign right_drives = !right[1];
  always @(posedge dst_clk) assert (!(left_drives && right_drives));
endmodule
