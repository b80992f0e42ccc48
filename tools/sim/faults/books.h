// What the coordinator keeps on its own disk, and what users have been told.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <set>
#include <utility>
#include <vector>

#include "coordinator/catalog/catalog.h"
#include "tools/sim/faults/world.h"

namespace segue::faults {

// The checks hold the cluster to this. No fault touches it.
struct Ledger {
  // Each clip whose put succeeded and that nobody has begun to remove, as it
  // last stood in the catalog.
  std::map<ClipId, EntryPtr> stored;
  // Their removal succeeded.
  std::set<ClipId> removed;
  // Begun, but not known to have succeeded.
  std::set<ClipId> unfinished_puts;
  uint64_t puts = 0;
};

// Survives a restart of the coordinator.
class Books {
 public:
  struct Disk {
    bool known = false;
    bool draining = false;
    bool retired = false;
    bool unaccounted = false;
  };

  Books(World& world, Ledger& ledger) : world_(world), ledger_(ledger) {}

  // As those of Catalog.
  EntryPtr Find(ClipId clip) const;
  EntryPtr Next(ClipId after) const;
  std::vector<EntryPtr> All() const;
  EntryPtr Write(v1::Clip record);
  void Watch(std::function<void(ClipId)> on_written) {
    on_written_ = std::move(on_written);
  }

  // By id.
  std::vector<Disk>& disks() { return disks_; }

  void Lose();
  // `whole` if every node took part. Otherwise it must be done again.
  void MarkRecovered(bool whole);
  bool usable() const { return usable_; }
  bool whole() const { return whole_; }

 private:
  World& world_;
  Ledger& ledger_;
  std::map<ClipId, EntryPtr> clips_;
  std::vector<Disk> disks_;
  std::function<void(ClipId)> on_written_;
  bool usable_ = true;
  bool whole_ = true;
};

}  // namespace segue::faults
