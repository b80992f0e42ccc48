#include "coordinator/membership/disk_health.h"

#include <algorithm>

namespace segue {
namespace {

// On a full disk a read is now and then overtaken without anything being wrong.
constexpr int kFailuresInARow = 3;
constexpr absl::Duration kFirstBackoff = absl::Milliseconds(500);
constexpr absl::Duration kLongestBackoff = absl::Seconds(4);
// A disk that has worked for this long starts with a clean record.
constexpr absl::Duration kResetAfter = absl::Seconds(5);

}  // namespace

void DiskHealth::OnRead(bool failed, absl::Time now) {
  if (failing(now)) return;  // These were granted before it was taken out.
  failures_in_a_row_ = failed ? failures_in_a_row_ + 1 : 0;
  if (failures_in_a_row_ < kFailuresInARow) return;
  backoff_ = now - out_until_ > kResetAfter
                 ? kFirstBackoff
                 : std::min(2 * backoff_, kLongestBackoff);
  out_until_ = now + backoff_;
}

}  // namespace segue
