// Only C code calls the loader, so the array is still a memory. src_count is named for a clock that never reads it.
module top(input src_clk, dst_clk, input [3:0] src_count, at, output logic [3:0] q, p);
  logic [3:0] mem [16];
  export "DPI-C" task load;
  task load; input string file; $readmemh(file, mem); endtask
  export "DPI-C" function poke;
  function int poke(input int index); mem[index] = 0; return 1; endfunction
  always @(posedge dst_clk) begin mem[at] <= src_count; q <= mem[~at]; end
  always @(posedge src_clk) p <= p + 1;
endmodule
