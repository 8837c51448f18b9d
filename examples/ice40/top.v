// A self-test for the iCEBreaker board (iCE40 UP5K), on three clocks that share no source.
//
// It sends 0, 1, 2, ... through a mod-97 tree and compares each result with a counter. The green
// LED blinks as results arrive. The red one lights, and stays lit, if any is wrong.
`default_nettype none

module top (
  input  wire host_clk_i,  // the board's 12 MHz oscillator
  output wire green_n_o,
  output wire red_n_o
);
  localparam [6:0] MODULUS = 7'd97;

  // The chip's own two oscillators. These nets have the names that the generated PCF uses.
  wire [1:0] clk_i;
  SB_HFOSC #(.CLKHF_DIV("0b01")) fast_24mhz (.CLKHFPU(1'b1), .CLKHFEN(1'b1), .CLKHF(clk_i[0]));
  SB_LFOSC slow_10khz (.CLKLFPU(1'b1), .CLKLFEN(1'b1), .CLKLF(clk_i[1]));

  // Only this side starts from known values. The tree needs none.
  reg [11:0] age_q      = 12'd0;
  reg [15:0] x_q        = 16'd0;
  reg [6:0]  expected_q = 7'd0;
  reg        wrong_q    = 1'b0;

  // Wait a quarter of a millisecond, for the oscillators to start.
  wire       init = !age_q[11] || !age_q[10];
  wire       out_valid;
  wire [6:0] residue;

  mod97 tree (
    .clk_i       (clk_i),
    .host_clk_i  (host_clk_i),
    .init_i      (init),
    .in_valid_i  (!init),
    .in_ready_o  (),
    .x_i         (x_q),
    .out_valid_o (out_valid),
    .out_ready_i (1'b1),
    .residue_o   (residue)
  );

  // The tree takes an operand only after the last result has left, so x_q may move on then.
  always @(posedge host_clk_i) begin
    if (init) age_q <= age_q + 12'd1;
    if (out_valid) begin
      wrong_q    <= wrong_q || residue != expected_q;
      x_q        <= x_q + 16'd1;
      expected_q <= (&x_q || expected_q == MODULUS - 7'd1) ? 7'd0 : expected_q + 7'd1;
    end
  end

  assign green_n_o = !x_q[9];
  assign red_n_o   = !wrong_q;
endmodule

`default_nettype wire
