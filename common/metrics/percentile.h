#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

namespace segue {

// The least sample that `share` (0 to 1) of them do not exceed; zero for none.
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
