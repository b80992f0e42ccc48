// One read or write on a disk, and the parts in which a read is answered.
#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <optional>

#include "absl/status/status.h"
#include "absl/time/time.h"
#include "common/model/stream_contract.h"
#include "storage_node/io/device.h"

namespace segue {

// The longest part of a read, after those that a viewer waits for. Each part
// costs a message, and a longer one would leave the processor's cache between
// its checksum and its sending.
inline constexpr int64_t kMaxPartBytes = 512 * 1024;

// Moves consecutive whole pages. Offsets count from the first of them, and each
// is at the end of a page or at `bytes`.
struct DiskJob {
  // Whether it is urgent and has not yet moved the bytes that a viewer waits
  // for. Until then no other job cuts in.
  bool urgent() const;
  int64_t bytes_left() const { return bytes - moved; }
  // The end of the part that begins at `part_begin`.
  int64_t PartEnd() const;
  // The same, or the end of the urgent bytes if that comes first.
  int64_t NextStop() const;

  Urgency urgency = Urgency::kSpare;
  absl::Time deadline;
  int64_t bytes = 0;
  bool writes = false;
  // Where a modelled drive seeks to, from 0 (outer edge) to 1 (inner edge).
  double arm_position = 0;
  // Unless they are 0, a part ends at each of these, in this order. An urgent
  // job is urgent only up to `urgent_bytes`.
  int64_t first_bytes = 0;
  int64_t urgent_bytes = 0;

  // Does the I/O for a range, which lies within the current part.
  std::function<absl::Status(int64_t from, int64_t to)> transfer;
  // Optional: `transfer` in two steps, between which the caller does the read.
  // `locate` returns nothing if the range needs more than one.
  std::function<std::optional<DeviceRead>(int64_t from, int64_t to)> locate;
  std::function<absl::Status(int64_t from, int64_t to)> verify;
  // Runs on a thread of the disk after each part but the last. If it is null,
  // the job is one part.
  std::function<void()> send_part;
  // Runs once: on a thread of the disk, or inside Submit() if the queue is
  // full.
  std::function<void(absl::Status)> done;
  std::atomic<bool> cancelled = false;

  // The rest is set by DiskWorker and DiskQueue.
  absl::Time queued_at;
  int64_t part_begin = 0;
  // The bytes that the drive, real or modelled, has moved.
  int64_t moved = 0;
  // Spare work that was given a turn. Only urgent reads preempt it.
  bool promoted = false;
};

}  // namespace segue
