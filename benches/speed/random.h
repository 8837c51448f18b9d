// A random source that costs the peers next to nothing.
#pragma once

#include <cstdint>

class Random {
 public:
  uint64_t word() {
    state_ ^= state_ << 13;
    state_ ^= state_ >> 7;
    state_ ^= state_ << 17;
    return state_;
  }

  int below(int limit) { return static_cast<int>((word() >> 32) * limit >> 32); }

 private:
  uint64_t state_ = 0x9e3779b97f4a7c15;
};
