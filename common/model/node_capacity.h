// What a node's machine can carry, apart from its disks.
#pragma once

#include <cstdint>
#include <limits>

namespace segue {

inline constexpr double kUnlimited = std::numeric_limits<double>::infinity();

// No estimate of processor time is lower, so that an idle node, or one whose
// machine is busy with other work, still admits viewers.
inline constexpr double kProcessorFloorBytesPerSecond = 64e6;

// The video that a node can carry under each limit. The default has no limit.
struct NodeCapacity {
  double processor_bytes_per_second = kUnlimited;
  // Whether that was measured under real load. Otherwise it is a low guess,
  // which rises with the traffic.
  bool processor_binds = false;
  double network_bytes_per_second = kUnlimited;
};

// The memory that a network node sets aside for one viewer: a read that is
// playing and one that is arriving, the read-ahead, and the connection.
inline int64_t ViewerBufferBytes(int64_t read_bytes, double bytes_per_second) {
  // The rate comes from a client, and may be any number.
  constexpr double kFastest = 1e12;
  const double rate = bytes_per_second < kFastest ? bytes_per_second : kFastest;
  return 2 * read_bytes + static_cast<int64_t>(rate > 0 ? 1.5 * rate : 0) +
         (512 << 10);
}

}  // namespace segue
