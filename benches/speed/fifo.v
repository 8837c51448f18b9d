// A 16-word asynchronous FIFO of 16-bit words with Gray pointers. It carries a count, and checks
// that the count comes out in order.
module dut (
  input  wire write_clk,
  input  wire push,
  input  wire read_clk,
  input  wire pop,
  output wire full,
  output wire empty
);
  reg [15:0] words[0:15];
  reg [15:0] sent = 0, received = 0;
  reg [4:0] write_gray = 0, write_gray_1 = 0, write_gray_2 = 0;
  reg [4:0] read_gray = 0, read_gray_1 = 0, read_gray_2 = 0;

  wire [15:0] sent_next = sent + 16'd1;
  wire [15:0] received_next = received + 16'd1;
  assign full  = write_gray == (read_gray_2 ^ 5'b11000);
  assign empty = read_gray == write_gray_2;

  always @(posedge write_clk) begin
    read_gray_1 <= read_gray;
    read_gray_2 <= read_gray_1;
    if (push && !full) begin
      words[sent[3:0]] <= sent;
      sent <= sent_next;
      write_gray <= sent_next[4:0] ^ (sent_next[4:0] >> 1);
    end
  end

  always @(posedge read_clk) begin
    write_gray_1 <= write_gray;
    write_gray_2 <= write_gray_1;
    if (pop && !empty) begin
      assert (words[received[3:0]] == received);
      received <= received_next;
      read_gray <= received_next[4:0] ^ (received_next[4:0] >> 1);
    end
  end
endmodule
