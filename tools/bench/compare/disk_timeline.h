// Computes when a modelled disk serves each read. It reads no clock.
#pragma once

#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "absl/time/time.h"
#include "common/model/disk_model.h"
#include "common/model/read_cost.h"

namespace segue::compare {

// FUSE cuts a longer read into pieces of this length, or up to a page less if
// the reader's buffer is not aligned, and sends each once the last is answered.
inline constexpr int64_t kFusePieceBytes = 1 << 20;

// The defaults are those of the `reddy` disk model.
struct DiskTiming {
  ReadCost MeanCost() const;

  absl::Duration position = absl::Milliseconds(14);
  // For kDefaultBlockBytes.
  absl::Duration block_transfer = absl::Milliseconds(50);
  // If set, it replaces both. Each 4 MiB of a file then lies at a random arm
  // position, and the drive reads ahead for 2 ms after each read.
  std::optional<DiskModel> model;
  // If set, the files consist of units of this length, and every read that FUSE
  // cuts up runs to the end of its unit. The first piece then books the disk
  // for all of them, since a block device would queue them together.
  int64_t unit_bytes = 0;
};

// Serves reads one at a time, in order of arrival.
class DiskTimeline {
 public:
  struct Service {
    absl::Time begins;
    absl::Time ends;
    bool seeks = false;
  };

  explicit DiskTimeline(DiskTiming timing) : timing_(std::move(timing)) {}

  // A read pays to position unless it begins where the one before it ended.
  Service Read(uint64_t file, int64_t offset, int64_t bytes, absl::Time now);

  // The latest reply was sent this long after its read had ended. That delay is
  // the model's and not the server's, so a read that continues the same file is
  // treated as having arrived that much sooner.
  void SetLateness(absl::Duration late) { late_ = late; }

 private:
  // The rest of a read whose next piece has yet to arrive.
  struct Booking {
    uint64_t file = 0;
    int64_t offset = 0;
    int64_t end = 0;
    // When the disk gets to `offset`.
    absl::Time begins;
  };

  std::optional<Service> ReadBooked(uint64_t file, int64_t offset,
                                    int64_t bytes, absl::Time now);
  absl::Duration PositionTime(uint64_t file, int64_t offset) const;
  absl::Duration TransferTime(uint64_t file, int64_t offset,
                              int64_t bytes) const;

  DiskTiming timing_;
  absl::Duration late_;
  std::optional<std::pair<uint64_t, int64_t>> head_;
  absl::Time free_at_ = absl::InfinitePast();
  // In the order in which the disk serves them.
  std::vector<Booking> bookings_;
};

}  // namespace segue::compare
