#pragma once

#include <cmath>
#include <cstdint>
#include <random>

namespace segue {

// Seeded random numbers that are the same with every standard library, as those
// of <random>'s distributions are not.
class SeededRandom {
 public:
  explicit SeededRandom(uint64_t seed) : bits_(seed) {}

  uint64_t Bits() { return bits_(); }
  int64_t Below(int64_t count) { return static_cast<int64_t>(bits_() % count); }
  // In [0, 1).
  double Uniform() { return static_cast<double>(bits_() >> 11) * 0x1p-53; }
  // With mean 1.
  double Exponential() { return -std::log1p(-Uniform()); }

 private:
  std::mt19937_64 bits_;
};

}  // namespace segue
