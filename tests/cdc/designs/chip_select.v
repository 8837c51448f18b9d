// A chip select is both data and the clock of a toggle, which is lost only if transfers follow each other fast.
module top(input sck, clk, select_n, scan_clk, scan_mode, d, output reg q = 0, output ended);
  reg toggle = 0; reg [2:0] s = 0;
  always @(posedge sck) if (!select_n) q <= d ^ toggle;
  wire ends = scan_mode ? scan_clk : select_n;
  always @(posedge ends) toggle <= !toggle;
  always @(posedge clk) s <= {s[1:0], toggle};
  assign ended = s[2] ^ s[1];
endmodule
