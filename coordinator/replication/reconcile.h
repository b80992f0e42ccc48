// Works out the catalog's records from what the disks hold. It does no I/O;
// recovery.h gathers its input and stores its result.
#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "coordinator/catalog/catalog.h"
#include "coordinator/membership/disk_info.h"

namespace segue {

// One disk's replica of the chunks that use one row of a clip's layout.
struct RowReplica {
  ClipId clip;
  int64_t row = 0;
  DiskId disk;

  auto operator<=>(const RowReplica&) const = default;
};

// What the disks, and a backup if there is one, know of each clip.
struct Inventory {
  struct Clip {
    // The latest record that any disk or backup has.
    v1::Clip record;
    // The sealed chunks on each disk, in ascending order.
    std::map<DiskId, std::vector<int64_t>> chunks;
    // Disks with a reservation for it, or whose seal was never confirmed.
    std::set<DiskId> unconfirmed;
    // Some disk or backup shows that its upload had every chunk sealed.
    bool uploaded = false;
    // Its record changed while the disks were asked, so their lists are old.
    bool changed_meanwhile = false;
  };

  // Each keeps the record if it is the latest so far.
  void AddBackedUp(const v1::Clip& record);
  void AddSealed(const v1::Clip& record, DiskId disk,
                 std::vector<int64_t> chunks);
  void AddReserved(const v1::Clip& record, DiskId disk);

  std::map<ClipId, Clip> clips;
  // The clips that any disk or backup knows to have been removed.
  std::set<ClipId> removed;
  // The disks that have listed what they hold.
  std::set<DiskId> listed;
  // Whether each replica that has been verified was intact.
  std::map<RowReplica, bool> intact;
};

// Returns the replicas of each row that more disks hold than `recorded` has
// copies. Reconcile() frees some of them, and keeps those known to be intact.
std::vector<RowReplica> ReplicasOfSurplusRows(const Inventory::Clip& found,
                                              const Layout& recorded);

struct Reconciled {
  // For Catalog::AdoptRecovered().
  std::vector<RecoveredClip> changes;
  int64_t added_clips = 0;
  int64_t unfinished_puts = 0;
  std::vector<std::string> incomplete_clips;
  std::vector<std::string> discarded_clips;
  // For each disk of which something was learned: whether it still holds chunks
  // that the catalog has no record of.
  std::map<DiskId, bool> unaccounted;
  // Higher than every disk id in the records that were found.
  uint32_t next_disk_id = 0;
};

// What becomes of a clip that the catalog lacks and the disks hold part of.
enum class Incomplete { kKeep, kDiscard };

// A disk that exists but was not listed is taken to hold what the records say.
// If two whole clips claim one name, the older gets its id appended.
//
// An upload is acknowledged only after every disk has confirmed its seal. So a
// clip that the catalog lacks and that no disk has confirmed was never
// acknowledged, whatever the silent disks hold, and is removed.
absl::StatusOr<Reconciled> Reconcile(const Inventory& inventory,
                                     const std::vector<EntryPtr>& catalog,
                                     const DiskInfos& disks,
                                     Incomplete incomplete);

}  // namespace segue
