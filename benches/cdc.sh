#!/usr/bin/env bash
# Prints a table of what a structural verdict costs at 10,000 flops and at 100,000.
# It measures $ANYCLOCK, or else the anyclock on the PATH, and needs Yosys and GNU time.
set -euo pipefail

anyclock=${ANYCLOCK:-anyclock}
root=$(dirname "$(realpath "$0")")/..
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT

# A chain of FIFOs on eight clocks, each with arithmetic after it: 100 flops a link.
cat >"$folder/chain.v" <<'VERILOG'
module chain #(parameter LINKS = 1) (input [7:0] clk, rst, input valid, input [7:0] d, input ready, output [7:0] q, output full, empty);
  wire [LINKS:0] offered, blocked;
  wire [7:0] word [0:LINKS];
  assign {offered[0], word[0], blocked[LINKS]} = {valid, d, !ready};
  assign {q, full, empty} = {word[LINKS], blocked[0], !offered[LINKS]};
  genvar i;
  for (i = 0; i < LINKS; i = i + 1) begin : links
    link link(clk[i % 8], rst[i % 8], offered[i], word[i], blocked[i], clk[(i + 1) % 8], rst[(i + 1) % 8], !blocked[i + 1], word[i + 1], offered[i + 1]);
  end
endmodule

module link(input wclk, wrst, winc, input [7:0] d, output full, input rclk, rrst, rinc, output [7:0] q, output offered);
  wire [7:0] word; wire empty; reg [35:0] sum;
  fifo #(.FLOPS(1)) fifo(wclk, wrst, winc, d, full, rclk, rrst, rinc, word, empty);
  always @(posedge rclk) if (rinc && !empty) sum <= sum + word;
  assign {q, offered} = {sum[35:28] ^ sum[7:0], !empty};
endmodule
VERILOG

# Flops, crossings, CPU seconds and peak megabytes, Yosys included, of the quickest of three runs.
measure() {
  for _ in 1 2 3; do
    command time -f '%U %S %M' -o "$folder/cost" "$anyclock" cdc "$@" --trials 0 >"$folder/log" 2>&1 ||
      { cat "$folder/log" >&2 && exit 2; }
    awk '{ print $1 + $2, $3 }' "$folder/cost"
  done >"$folder/costs"
  echo "$(sed -nE 's/^  ([0-9,]+) flops on .* ([0-9,]+) crossings, .*/\1 \2/p' "$folder/log") $(sort -n "$folder/costs" | head -1)" |
    awk '{ printf "%s | %s | %.2f | %.0f", $1, $2, $3, $4 * 1024 / 1e6 }'
}

echo '| Design | Flops | Crossings | CPU s | Peak MB |'
echo '|---|---:|---:|---:|---:|'
for links in 100 1000; do
  echo "| $links FIFOs | $(measure "$folder/chain.v" "$root/tests/cdc/designs/fifo.v" --top chain -P "LINKS=$links" "$@") |"
done
for width in 1280 12800; do
  circuit="mod-tree --width $width --modulus 251 --leaf-bits 8"
  # shellcheck disable=SC2086 # The options are words.
  "$anyclock" generate $circuit --name tree --out "$folder" >/dev/null 2>&1
  echo "| \`$circuit\` | $(measure --config "$folder/constraints/tree.cdc.toml" "$@") |"
done
