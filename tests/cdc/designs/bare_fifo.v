// Only the user's logic keeps a read from an empty FIFO, so only --stream can say that the address is qualified.
module top(input wclk, winc, input [7:0] wdata, output wfull, input rclk, rinc, output reg [7:0] rdata = 0, output rempty);
  reg [2:0] wbin = 0, wgray = 0, rbin = 0, rgray = 0, w1 = 0, w2 = 0, r1 = 0, r2 = 0;
  reg [7:0] mem [0:3];
  wire [2:0] wnext = wbin + winc, rnext = rbin + rinc;
  assign wfull = wgray == (r2 ^ 3'b110), rempty = rgray == w2;
  always @(posedge wclk) {wbin, wgray, r1, r2} <= {wnext, wnext ^ (wnext >> 1), rgray, r1};
  always @(posedge rclk) {rbin, rgray, w1, w2} <= {rnext, rnext ^ (rnext >> 1), wgray, w1};
  always @(posedge wclk) if (winc) mem[wbin[1:0]] <= wdata;
  always @(posedge rclk) if (rinc) rdata <= mem[rbin[1:0]];
endmodule
