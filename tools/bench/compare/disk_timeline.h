// Computes when a modelled disk serves each read. It reads no clock.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <utility>

#include "absl/time/time.h"
#include "common/model/layout.h"

namespace segue::compare {

// The defaults are those of the `reddy` disk model.
struct DiskTiming {
  absl::Duration BlockTime() const { return position + block_transfer; }

  absl::Duration position = absl::Milliseconds(14);
  // For kDefaultBlockBytes.
  absl::Duration block_transfer = absl::Milliseconds(50);
};

// Serves reads one at a time, in order of arrival.
class DiskTimeline {
 public:
  struct Service {
    absl::Time begins;
    absl::Time ends;
    bool seeks = false;
  };

  explicit DiskTimeline(const DiskTiming& timing) : timing_(timing) {}

  // A read pays to position unless it begins where the one before it ended.
  Service Read(uint64_t file, int64_t offset, int64_t bytes, absl::Time now) {
    const bool seeks = head_ != std::pair(file, offset);
    const absl::Time begins = std::max(seeks ? now : now - late_, free_at_);
    head_ = {file, offset + bytes};
    free_at_ = begins + timing_.block_transfer * bytes / kDefaultBlockBytes;
    if (seeks) free_at_ += timing_.position;
    return {begins, free_at_, seeks};
  }

  // The latest reply was sent this long after its read had ended. That delay is
  // the model's and not the server's, so a read that continues the same file is
  // treated as having arrived that much sooner.
  void SetLateness(absl::Duration late) { late_ = late; }

 private:
  DiskTiming timing_;
  absl::Duration late_;
  std::optional<std::pair<uint64_t, int64_t>> head_;
  absl::Time free_at_ = absl::InfinitePast();
};

}  // namespace segue::compare
