// A storage node's records of removed clips. They stop a rebuilt catalog from
// reviving a clip from a disk that missed its removal.
#pragma once

#include <optional>
#include <set>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "common/kv/record_store.h"
#include "common/model/ids.h"

namespace segue {

// The catalog keeps a removed clip's record until each of its disks has freed
// the space or been drained. A tombstone is dated when that record is first
// found to be gone, and is deleted once `retention` has passed since.
//
// Use it from one thread only. Its methods wait for the index.
class Tombstones {
 public:
  struct Page {
    // The tombstones that have no date, or one that is `retention` old.
    std::vector<ClipId> due;
    // Where the next page begins, if there is one.
    std::optional<ClipId> next;
  };

  Tombstones(RecordStore& index, absl::Duration retention)
      : index_(index), retention_(retention) {}

  absl::Status Add(ClipId clip);
  bool Contains(ClipId clip) const;
  absl::StatusOr<std::vector<ClipId>> All() const;

  // Looks at a bounded number of tombstones, from that of `first`. `now` is the
  // calendar time.
  absl::StatusOr<Page> FindDue(ClipId first, absl::Time now) const;
  // Dates or deletes the `due` tombstones, except those of the clips that the
  // catalog still has a record of, which lose their dates.
  absl::Status Collect(const std::vector<ClipId>& due,
                       const std::set<ClipId>& recorded, absl::Time now);

  absl::Duration retention() const { return retention_; }

 private:
  RecordStore& index_;
  const absl::Duration retention_;
};

}  // namespace segue
