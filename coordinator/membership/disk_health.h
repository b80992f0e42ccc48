// Takes a disk out of use when its reads keep failing, and tries it again
// later.
#pragma once

#include "absl/time/time.h"

namespace segue {

// The time out of use doubles if the disk fails again soon after a retry.
class DiskHealth {
 public:
  void OnRead(bool failed, absl::Time now);
  bool failing(absl::Time now) const { return now < out_until_; }

 private:
  int failures_in_a_row_ = 0;
  absl::Duration backoff_;
  absl::Time out_until_ = absl::InfinitePast();
};

}  // namespace segue
