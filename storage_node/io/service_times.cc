#include "storage_node/io/service_times.h"

#include <algorithm>

namespace segue {
namespace {

constexpr int64_t kAveragedReads = 64;
// The initial estimate has the weight of this many reads.
constexpr int64_t kCalibratedReads = 16;
// Below this a read is fast enough for any viewer, however unusual.
constexpr absl::Duration kNeverSlow = absl::Milliseconds(100);

}  // namespace

void ServiceTimes::Record(absl::Duration block_read) {
  recent_[samples_++ % recent_.size()] = block_read;
  if (!learn_) return;
  // One long pause must not halve a fast disk's capacity.
  block_read = std::min(block_read, 4 * usual_);
  usual_ += (block_read - usual_) /
            std::min(kCalibratedReads + samples_, kAveragedReads);
}

bool ServiceTimes::slow() const {
  const absl::Duration limit = std::max(3 * usual_, kNeverSlow);
  const auto is_slow = [limit](absl::Duration time) { return time > limit; };
  return 2 * std::ranges::count_if(recent_, is_slow) > std::ssize(recent_);
}

}  // namespace segue
