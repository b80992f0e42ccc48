#include "storage_node/io/service_times.h"

#include <algorithm>

namespace segue {
namespace {

constexpr int64_t kAveragedReads = 64;
// The initial estimate has the weight of this many reads.
constexpr int64_t kCalibratedReads = 16;
// Below this a read is fast enough for any viewer, however unusual.
constexpr absl::Duration kNeverSlow = absl::Milliseconds(100);
// A read counts by its length, up to this many block reads.
constexpr double kMaxWeight = 4;
// A disk with this share of its queue depth in flight is working at full speed.
constexpr double kFullQueue = 0.75;

}  // namespace

void ServiceTimes::Record(absl::Duration took, int64_t bytes,
                          double in_flight) {
  const double blocks = cost_.InBlockReads(bytes);
  if (blocks <= 0) return;
  const absl::Duration latency = took / blocks;
  recent_[samples_++ % recent_.size()] =
      std::min(took, latency) > kNeverSlow ? latency : absl::ZeroDuration();
  // Reads in a shallow queue do not show how much a disk can do.
  if (!learn_ || in_flight < kFullQueue * queue_depth_) return;
  // One long pause must not halve a fast disk's capacity.
  const absl::Duration sample = std::min(latency / in_flight, 4 * usual());
  cost_.block_time += (sample - usual()) * std::min(blocks, kMaxWeight) /
                      std::min(kCalibratedReads + ++learned_, kAveragedReads);
}

bool ServiceTimes::slow() const {
  const absl::Duration limit = 3 * usual();
  const auto is_slow = [limit](absl::Duration time) { return time > limit; };
  return 2 * std::ranges::count_if(recent_, is_slow) > std::ssize(recent_);
}

}  // namespace segue
