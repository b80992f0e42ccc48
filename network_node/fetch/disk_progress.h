// Tells a disk that is only busy from one that urgent reads may be holding up.
#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/time/time.h"
#include "common/model/ids.h"
#include "common/model/stream_contract.h"

namespace segue {

// It does no I/O, and knows only this network node's reads. The urgent reads of
// other nodes show as a pause in the disk's answers.
class DiskProgress {
 public:
  struct Read {
    DiskId disk;
    Urgency urgency = Urgency::kTimed;
    absl::Time deadline;
    absl::Time sent;
  };

  // Each read must be removed when it ends or is cancelled.
  void Add(const Read& read);
  void Remove(const Read& read);
  // Records that the disk has delivered the read.
  void OnAnswer(const Read& read, absl::Time now);

  // Whether `other` is idle, or much faster than `disk`, which has a read in
  // flight.
  bool CanRelieve(DiskId other, DiskId disk) const;
  // Records that a read in flight on the disk is late, and returns whether the
  // disk is full but working through its queue by deadline. A duplicate read
  // would then make others late, and their duplicates still more, until viewers
  // stall.
  bool ShouldWaitFor(DiskId disk, absl::Time now);

 private:
  struct Disk {
    absl::Duration read_time() const { return std::ranges::min(took); }

    int urgent_reads = 0;
    // Those of its timed reads, in no order.
    std::vector<absl::Time> deadlines;
    absl::Time last_late = absl::InfinitePast();
    absl::Time last_answer = absl::InfinitePast();
    // How long each of its latest reads took. That may include the reads of
    // other nodes, so the least counts as its read time.
    std::array<absl::Duration, 4> took;
  };

  absl::flat_hash_map<DiskId, Disk> disks_;
};

}  // namespace segue
