// One run of the coordinator's process. Destroying it is kill -9.
#pragma once

#include <functional>
#include <map>

#include "coordinator/replication/maintenance.h"
#include "coordinator/scheduling/policy_options.h"
#include "coordinator/scheduling/scheduler.h"
#include "tools/sim/faults/books.h"
#include "tools/sim/faults/roster.h"
#include "tools/sim/faults/simulated_site.h"
#include "tools/sim/faults/storage.h"
#include "tools/sim/faults/world.h"

namespace segue::faults {

class Coordinator {
 public:
  // `send` goes to the one network node.
  Coordinator(World& world, Storage& storage, Books& books, Ledger& ledger,
              const PolicyOptions& options,
              std::function<void(const v1::ScheduleResponse&)> send);

  const DiskInfos& disks() const { return roster_.disks(); }
  Maintenance& maintenance() { return maintenance_; }
  // Whether nothing is being scrubbed, copied or rebalanced.
  bool idle() const;

  void OnRequest(const v1::ScheduleRequest& request);

  // Each of these does what the command does, or nothing where that would be
  // refused.
  void Put(int64_t blocks, int copies, double bytes_per_second);
  void Remove(ClipId clip);
  void SetCopies(ClipId clip, int copies);
  // Returns whether it was accepted.
  bool Drain(DiskId disk);
  // Calls `done` if it succeeds.
  void Recover(const Action& done);

 private:
  // Calls `done` once: at the first failure, or when all disks have answered.
  void ToEachDisk(const EntryPtr& clip,
                  const std::function<void(DiskId, const Storage::Done&)>& call,
                  const Storage::Done& done);
  void Commit(const EntryPtr& clip);
  void Confirm(const EntryPtr& clip);
  void Publish(const EntryPtr& clip, const absl::Status& status);
  EntryPtr FindForSchedule(ClipId clip);
  void Advance();
  void PollMaintenance();

  World& world_;
  Storage& storage_;
  Books& books_;
  Ledger& ledger_;
  const std::function<void(const v1::ScheduleResponse&)> send_;
  Roster roster_;
  SimulatedSite env_;
  Maintenance maintenance_;
  Scheduler scheduler_;
  const LinkId link_ = scheduler_.Connect();
  absl::Time wakeup_ = absl::InfiniteFuture();
  bool recovering_ = false;
  // For Flaw::kStaleLayouts.
  std::map<ClipId, EntryPtr> first_found_;
  Lifetime life_{world_};
};

}  // namespace segue::faults
