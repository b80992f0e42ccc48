// A pool of aligned buffers for direct I/O, shared by the whole process.
#pragma once

#include <cstdint>
#include <memory>

namespace segue {

// Direct I/O needs memory, offsets and lengths that are multiples of this.
inline constexpr int64_t kSectorBytes = 4096;

constexpr int64_t RoundUp(int64_t value, int64_t unit) {
  return (value + unit - 1) / unit * unit;
}

// Returns at least `bytes`, aligned and not cleared. The buffer goes back to
// the pool with its last reference. Safe on any thread.
std::shared_ptr<char> TakeBuffer(int64_t bytes);

}  // namespace segue
