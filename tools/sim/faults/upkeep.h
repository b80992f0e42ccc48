// Drives a RepairPlan as the coordinator's Repairer, Scrubber and Janitor do.
#pragma once

#include <deque>
#include <map>
#include <set>
#include <utility>

#include "coordinator/repair_plan.h"
#include "tools/sim/faults/books.h"
#include "tools/sim/faults/roster.h"
#include "tools/sim/faults/storage.h"
#include "tools/sim/faults/world.h"

namespace segue::faults {

class Upkeep {
 public:
  Upkeep(World& world, Storage& storage, Books& books, Roster& roster);

  RepairPlan& plan() { return plan_; }
  void Suspect(ClipId clip, Copy copy);
  void ScrubAll();
  // Calls `done` once each of its disks has freed it or failed to answer.
  void Remove(const CatalogEntry& clip, const Action& done);
  // Whether nothing is being scrubbed, copied or rebalanced.
  bool idle() const;

 private:
  struct Scrub {
    // Suspects first.
    std::deque<std::pair<ClipId, int64_t>> chunks;
    bool reading = false;
    Nanos no_full_pass_before = 0;
  };

  void Poll();
  void RetireDrained();
  void Begin(const RepairTask& task);
  void End(const RepairTask& task, const absl::Status& status);

  void BeginFullPass(DiskId disk);
  void VerifyNext(DiskId disk);
  bool IsListed(ClipId clip, Copy copy) const;

  void Sweep();
  void Clean(const EntryPtr& clip, const Action& done);

  World& world_;
  Storage& storage_;
  Books& books_;
  Roster& roster_;
  RepairPlan plan_;
  uint64_t surveyed_version_ = 0;
  int tasks_ = 0;
  std::map<DiskId, Scrub> scrubs_;
  // Each clip's revision, and when that was first seen.
  std::map<ClipId, std::pair<uint64_t, Nanos>> first_seen_;
  std::set<ClipId> cleaning_;
  Lifetime life_{world_};
};

}  // namespace segue::faults
