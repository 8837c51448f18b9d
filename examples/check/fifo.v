// An asynchronous FIFO with Gray-coded pointers, and a checker around it.
//
//   anyclock check fifo.v --top fifo_check                  passes
//   anyclock check fifo.v --top fifo_check -P GRAY=0        fails: binary pointers tear
//   anyclock check fifo.v --top fifo_check -P LATE_FLAGS=1  fails: it overflows and underflows

// One end: a pointer, and the other end's pointer as this clock sees it.
module fifo_end #(
  parameter BITS = 4,
  parameter GRAY = 1
) (
  input  wire            clk,
  input  wire            rst_n,
  input  wire            step,
  input  wire [BITS-1:0] other_code,
  output reg  [BITS-1:0] count,
  output reg  [BITS-1:0] code,
  output wire [BITS-1:0] other_count
);
  reg  [BITS-1:0] sync1, sync2;
  wire [BITS-1:0] next = count + step;

  always @(posedge clk or negedge rst_n)
    if (!rst_n) begin
      count <= 0;
      code  <= 0;
      sync1 <= 0;
      sync2 <= 0;
    end else begin
      count <= next;
      code  <= GRAY ? next ^ (next >> 1) : next;
      sync1 <= other_code;
      sync2 <= sync1;
    end

  assign other_count = GRAY ? sync2 ^ {1'b0, other_count[BITS-1:1]} : sync2;
endmodule

module fifo #(
  parameter WIDTH      = 8,
  parameter ADDR_BITS  = 3,
  parameter GRAY       = 1,
  parameter LATE_FLAGS = 0
) (
  input  wire               wclk,
  input  wire               wrst_n,
  input  wire               write,
  input  wire [WIDTH-1:0]   wdata,
  output wire               full,
  input  wire               rclk,
  input  wire               rrst_n,
  input  wire               read,
  output wire [WIDTH-1:0]   rdata,
  output wire               empty,
  output wire [ADDR_BITS:0] level
);
  wire [ADDR_BITS:0] wcount, wcode, wcount_seen, rcount, rcode, rcount_seen;
  reg  [WIDTH-1:0]   words [0:(1 << ADDR_BITS) - 1];

  fifo_end #(ADDR_BITS + 1, GRAY) writer (wclk, wrst_n, write && !full, rcode, wcount, wcode, rcount_seen);
  fifo_end #(ADDR_BITS + 1, GRAY) reader (rclk, rrst_n, read && !empty, wcode, rcount, rcode, wcount_seen);

  always @(posedge wclk)
    if (write && !full) words[wcount[ADDR_BITS-1:0]] <= wdata;
  assign rdata = words[rcount[ADDR_BITS-1:0]];

  wire [ADDR_BITS:0] used = wcount - rcount_seen;
  assign level = wcount_seen - rcount;

  reg was_full, was_empty;
  always @(posedge wclk) was_full  <= used[ADDR_BITS];
  always @(posedge rclk) was_empty <= level == 0;
  assign full  = LATE_FLAGS ? was_full  : used[ADDR_BITS];
  assign empty = LATE_FLAGS ? was_empty : level == 0;
endmodule

// Writes 0, 1, 2 and so on. The reader must get them in order, and never see more than were written.
module fifo_check #(
  parameter GRAY       = 1,
  parameter LATE_FLAGS = 0
) (
  input  wire       wclk,
  input  wire       wrst_n,
  input  wire       write,
  output wire       full,
  input  wire       rclk,
  input  wire       rrst_n,
  input  wire       read,
  output wire [7:0] rdata,
  output wire       empty
);
  reg  [7:0] sent, received;
  wire [7:0] stored = sent - received;
  wire [3:0] level;

  fifo #(.GRAY(GRAY), .LATE_FLAGS(LATE_FLAGS)) dut (
    .wclk(wclk), .wrst_n(wrst_n), .write(write), .wdata(sent), .full(full),
    .rclk(rclk), .rrst_n(rrst_n), .read(read), .rdata(rdata), .empty(empty), .level(level)
  );

  always @(posedge wclk or negedge wrst_n)
    if (!wrst_n) sent <= 0;
    else if (write && !full) sent <= sent + 1;

  always @(posedge rclk or negedge rrst_n)
    if (!rrst_n) received <= 0;
    else if (read && !empty) received <= received + 1;

  always @(posedge rclk) begin
    if (!empty) assert (rdata == received);
    assert (level <= stored);
  end

  always @(posedge wclk) cover (full);
endmodule
