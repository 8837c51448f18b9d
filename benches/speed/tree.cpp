// Runs trials of a binary tree of nodes on Verilator or CXXRTL, as fast as either can be driven.
//
// Each trial has its own periods and phases, and stops at its own settle bound. It starts from
// whatever the trial before left behind, so the peer pays nothing for a random power-up.
//
// usage: tree TRIALS plain|batched|plan, in the folder of vectors.bin
//
// `plan` only prints the batched steps, for Icarus.
#include "model.h"

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstdlib>
#include <string>
#include <vector>

namespace {

constexpr int kClocks = 127;
// Nodes count from 1, and the leaves have children that never tick.
constexpr int kNodeSlots = kClocks + 1;
constexpr int kChildSlots = 2 * kNodeSlots;
constexpr int kShortest = 100;
constexpr int kLongest = 400;
constexpr int kEdgesPerNode = 3;
constexpr int kLatest = 7 * kEdgesPerNode * kLongest;

// Bit i - 1 clocks node i, whose children are nodes 2i and 2i + 1.
using ClockBits = unsigned __int128;

struct Edge {
  uint16_t time;
  uint8_t node;
};

// Draws a trial's clocks, and lists its edges by time; at equal times, parents come first.
void draw_edges(Random& random, std::vector<Edge>& sorted) {
  std::array<int, kNodeSlots> period{}, first{};
  std::array<int, kChildSlots> settled{};
  for (int node = kClocks; node >= 1; node--) {
    period[node] = kShortest + random.below(kLongest - kShortest + 1);
    first[node] = 1 + random.below(period[node]);
    settled[node] = kEdgesPerNode * period[node] + std::max(settled[2 * node], settled[2 * node + 1]);
  }
  const int bound = settled[1];
  static std::vector<uint16_t> place(kLatest + 2);
  std::fill_n(place.begin(), bound + 2, 0);
  for (int node = 1; node <= kClocks; node++) {
    for (int time = first[node]; time <= bound; time += period[node]) place[time + 1]++;
  }
  for (int time = 1; time <= bound + 1; time++) place[time] += place[time - 1];
  sorted.resize(place[bound + 1]);
  for (int node = 1; node <= kClocks; node++) {
    for (int time = first[node]; time <= bound; time += period[node]) {
      sorted[place[time]++] = {static_cast<uint16_t>(time), static_cast<uint8_t>(node)};
    }
  }
}

// One step for each instant. A clock falls at the next step, which costs no evaluation of its own.
void plan_plain(const std::vector<Edge>& edges, std::vector<ClockBits>& steps) {
  steps.assign(1, 0);
  int now = 0;
  for (const Edge& edge : edges) {
    if (edge.time != now) steps.push_back(0);
    now = edge.time;
    const ClockBits bit = ClockBits{1} << (edge.node - 1);
    if (steps[steps.size() - 2] & bit) steps.insert(steps.end() - 1, 0);
    steps.back() |= bit;
  }
}

// Edges that cannot affect each other share a step.
void plan_batched(const std::vector<Edge>& edges, std::vector<ClockBits>& steps) {
  std::array<int, kChildSlots> last;
  last.fill(-1);
  steps.assign(1, 0);
  for (const Edge& edge : edges) {
    const int node = edge.node;
    const int step = std::max({last[node] + 2, last[2 * node] + 1, last[2 * node + 1] + 1, last[node / 2]});
    last[node] = step;
    if (step >= static_cast<int>(steps.size())) steps.resize(step + 1, 0);
    steps[step] |= ClockBits{1} << (node - 1);
  }
}

void print_plan(const std::vector<Edge>& edges, const std::vector<ClockBits>& steps) {
  std::printf("%zu %zu\n", edges.size(), steps.size());
  for (const ClockBits& clocks : steps) {
    const unsigned long long high = clocks >> 64, low = clocks;
    std::printf("%016llx%016llx\n", high, low);
  }
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 3) return 2;
  std::vector<Vector> vectors(1024);
  std::FILE* file = std::fopen("vectors.bin", "rb");
  if (!file) return 2;
  const size_t count = std::fread(vectors.data(), sizeof(Vector), vectors.size(), file);
  std::fclose(file);
  const long trials = std::atol(argv[1]);
  const std::string mode = argv[2];
  const auto plan = mode == "plain" ? plan_plain : plan_batched;
  const bool only_plans = mode == "plan";

  Model model;
  Random random;
  std::vector<Edge> edges;
  std::vector<ClockBits> steps;
  long total_edges = 0;
  for (long trial = 0; trial < trials; trial++) {
    const Vector& vector = vectors[trial % count];
    draw_edges(random, edges);
    plan(edges, steps);
    if (only_plans) {
      print_plan(edges, steps);
      continue;
    }
    model.set_operands(vector);
    for (const ClockBits& clocks : steps) model.step(&clocks);
    if (!model.shows(vector)) {
      std::fprintf(stderr, "trial %ld is wrong\n", trial);
      return 1;
    }
    total_edges += edges.size();
  }
  std::printf("%ld\n", total_edges);
}
