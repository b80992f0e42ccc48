// Works out the catalog's records from what the disks hold. Pure.
#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "coordinator/catalog.h"
#include "coordinator/disk_info.h"

namespace segue {

struct Inventory {
  struct Clip {
    // The latest record that any disk or backup has.
    v1::Clip record;
    // Rising.
    std::map<DiskId, std::vector<int64_t>> chunks;
  };

  // Keeps the record if it is the latest so far.
  Clip& Add(const v1::Clip& record);

  std::map<ClipId, Clip> clips;
  std::set<ClipId> removed;
  // The disks that have told what they hold.
  std::set<DiskId> heard;
};

struct Reconciled {
  std::vector<v1::Clip> changes;
  int64_t added_clips = 0;
  std::vector<std::string> incomplete_clips;
};

// `catalog` is as it was before the inventory was taken. A disk that exists but
// was not heard is taken to hold what the records say. If two whole clips claim
// one name, the older gets its id appended.
absl::StatusOr<Reconciled> Reconcile(const Inventory& inventory,
                                     const std::vector<EntryPtr>& catalog,
                                     const DiskInfos& disks);

}  // namespace segue
