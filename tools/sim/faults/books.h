// What the coordinator keeps on its own disk, and what users have been told.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <set>
#include <utility>
#include <vector>

#include "common/kv/memory_store.h"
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

  Books(World& world, Ledger& ledger) : world_(world), ledger_(ledger) {
    Reset();
  }

  Catalog& catalog() { return *catalog_; }
  EntryPtr Find(ClipId clip) const { return catalog_->Find(clip); }
  std::vector<EntryPtr> All() const { return catalog_->All(); }

  // By id.
  std::vector<Disk>& disks() { return disks_; }

  void Lose();
  // `whole` if every node took part. Otherwise it must be done again.
  void MarkRecovered(bool whole);
  bool usable() const { return usable_; }
  bool whole() const { return whole_; }

 private:
  void Reset();

  World& world_;
  Ledger& ledger_;
  std::unique_ptr<MemoryStore> store_;
  std::unique_ptr<Catalog> catalog_;
  std::vector<Disk> disks_;
  bool usable_ = true;
  bool whole_ = true;
};

}  // namespace segue::faults
