// `done` and `request` change together. A request that comes while the receiver is busy waits in `queued`, so
// their order does not matter. With DROPS, `flush` forgets it, but not one that comes an edge late.
module top #(parameter DROPS = 0) (input a, b, flush, output reg busy = 1);
  reg [3:0] n = 0; reg done = 0, request = 0, queued = 0; reg [2:0] d = 0, r = 0;
  always @(posedge a) begin n <= n + 1; if (n == 0) begin done <= !done; request <= !request; end end
  wire ends = d[2] ^ d[1], asks = r[2] ^ r[1];
  always @(posedge b) begin
    d <= {d[1:0], done}; r <= {r[1:0], request};
    queued <= busy && (queued || asks);
    busy <= busy ? !ends : asks || queued && !(DROPS && flush);
  end
endmodule
