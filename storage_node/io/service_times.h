// Estimates a disk's time to read one block, and detects a disk that is slow.
#pragma once

#include <array>
#include <cstdint>

#include "absl/time/time.h"

namespace segue {

class ServiceTimes {
 public:
  // If `learn`, usual() is a running average that starts from `usual`.
  ServiceTimes(absl::Duration usual, bool learn)
      : usual_(usual), learn_(learn) {}

  void Record(absl::Duration block_read);

  absl::Duration usual() const { return usual_; }
  // Whether most of the last five reads took over three times usual(), and over
  // 100 ms. Any disk has one or two such reads now and then.
  bool slow() const;

 private:
  absl::Duration usual_;
  bool learn_;
  int64_t samples_ = 0;
  std::array<absl::Duration, 5> recent_;
};

}  // namespace segue
