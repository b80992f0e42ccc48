// Computes a percentile of a list of samples, by the nearest-rank method.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

namespace segue {

// `share` is from 0 to 1. The result is zero if there are no samples.
template <typename Sample>
Sample Percentile(std::vector<Sample> samples, double share) {
  if (samples.empty()) return Sample();
  const auto rank = static_cast<int64_t>(
      std::ceil(share * static_cast<double>(samples.size()) - 1e-9));
  const auto chosen = samples.begin() + std::max<int64_t>(rank, 1) - 1;
  std::nth_element(samples.begin(), chosen, samples.end());
  return *chosen;
}

}  // namespace segue
