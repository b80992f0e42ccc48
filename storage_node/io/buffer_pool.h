// Buffers for direct I/O, reused.
#pragma once

#include <cstdint>
#include <memory>

namespace segue {

// Direct I/O needs memory, offsets and lengths that are multiples of this.
inline constexpr int64_t kSectorBytes = 4096;

constexpr int64_t RoundUp(int64_t value, int64_t unit) {
  return (value + unit - 1) / unit * unit;
}

// At least `bytes`, aligned and not cleared. It goes back to the process's pool
// when its last holder, often gRPC, lets go. Any thread.
std::shared_ptr<char> TakeBuffer(int64_t bytes);

}  // namespace segue
