// Runs the FIFO or the pipeline on Verilator, with random inputs at every edge.
//
// usage: stream EDGES
#include "Vdut.h"
#include "random.h"

#include <cstdio>
#include <cstdlib>

int main(int argc, char** argv) {
  if (argc < 2) return 2;
  const long edges = std::atol(argv[1]);
  Vdut top;
  Random random;
  top.eval();
#ifdef FIFO
  // A clock falls along with the other's rise where it can, which saves that evaluation.
  long write_at = 0, read_at = 0, write_period = 0, read_period = 0;
  for (long edge = 0, redraw = 0; edge < edges; edge += top.write_clk + top.read_clk) {
    if (edge >= redraw) {
      write_period = 100 + random.below(301);
      read_period = 100 + random.below(301);
      redraw += 2000;
    }
    const bool writes = write_at <= read_at, reads = read_at <= write_at;
    if ((writes && top.write_clk) || (reads && top.read_clk)) {
      top.write_clk = top.read_clk = 0;
      top.eval();
    }
    const uint64_t bits = random.word();
    if (writes) top.push = bits & 1, write_at += write_period;
    if (reads) top.pop = bits >> 1 & 1, read_at += read_period;
    top.write_clk = writes;
    top.read_clk = reads;
    top.eval();
  }
#else
  for (long edge = 0; edge < edges; edge++) {
    top.clk = 0;
    top.eval();
    top.sample = static_cast<uint32_t>(random.word());
    top.clk = 1;
    top.eval();
  }
#endif
  std::printf("%ld\n", edges);
}
