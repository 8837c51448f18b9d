// One face for a Verilator model and a CXXRTL model of a tree named `dut`.
#pragma once

#include "random.h"

#include <cstring>

// Two operands and the result, each little-endian.
struct Vector {
  uint8_t fields[3][32];
};

#ifdef CXXRTL
#include "dut.cc"
#define PORT(stem, suffix) storage(top_.p_##stem##__##suffix)
template <size_t Bits>
auto& storage(cxxrtl::value<Bits>& port) { return port.data; }
template <size_t Bits>
auto& storage(cxxrtl::wire<Bits>& port) { return port.curr.data; }
using Top = cxxrtl_design::p_dut;
#else
#include "Vdut.h"
#define PORT(stem, suffix) top_.stem##_##suffix
using Top = Vdut;
#endif

class Model {
 public:
  void set_operands(const Vector& vector) {
#ifdef MULTIPLY
    put(PORT(a, i), vector.fields[0]);
    put(PORT(b, i), vector.fields[1]);
#else
    put(PORT(x, i), vector.fields[0]);
#endif
  }

  void step(const void* clocks) {
    put(PORT(clk, i), clocks);
#ifdef CXXRTL
    // One pass is enough, since every output of a node is a register.
    top_.eval();
    top_.commit();
#else
    top_.eval();
#endif
  }

  bool shows(const Vector& vector) {
#ifdef CXXRTL
    top_.step();
#endif
#ifdef MULTIPLY
    const auto& result = PORT(product, o);
#else
    const auto& result = PORT(residue, o);
#endif
    return std::memcmp(&result, vector.fields[2], sizeof result) == 0;
  }

 private:
  template <typename Port>
  static void put(Port& port, const void* bytes) {
    std::memcpy(static_cast<void*>(&port), bytes, sizeof port);
  }

  Top top_;
};
