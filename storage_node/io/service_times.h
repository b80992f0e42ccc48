// How long a disk takes to read a block, from what it has been seen to do.
#pragma once

#include <array>
#include <cstdint>

#include "absl/time/time.h"

namespace segue {

class ServiceTimes {
 public:
  // If `learn`, the usual time is a running average that starts from `usual`;
  // otherwise it stays.
  ServiceTimes(absl::Duration usual, bool learn)
      : usual_(usual), learn_(learn) {}

  void Record(absl::Duration block_read);

  absl::Duration usual() const { return usual_; }
  // Most of the last five reads took over three times as long. One or two are
  // what any disk does now and then.
  bool slow() const;

 private:
  absl::Duration usual_;
  bool learn_;
  int64_t samples_ = 0;
  std::array<absl::Duration, 5> recent_;
};

}  // namespace segue
