// What one run of the coordinator believes of the disks, as in Membership.
#pragma once

#include <vector>

#include "coordinator/membership/disk_info.h"
#include "tools/sim/faults/books.h"
#include "tools/sim/faults/storage.h"
#include "tools/sim/faults/world.h"

namespace segue::faults {

class Roster {
 public:
  Roster(World& world, const Storage& storage, Books& books,
         absl::Duration read_time);

  // As of the latest heartbeats.
  const DiskInfos& disks() const { return infos_; }
  void SetFailing(DiskId disk, bool failing);
  void Drain(DiskId disk);
  void SetUnaccounted(DiskId disk, bool unaccounted);
  void Retire(DiskId disk);

 private:
  struct Report {
    Nanos heard = 0;
    bool slow = false;
    bool failing = false;
  };

  void Hear();
  void Judge(DiskId disk);

  World& world_;
  const Storage& storage_;
  Books& books_;
  const absl::Duration read_time_;
  std::vector<Report> reports_;
  DiskInfos infos_;
  Lifetime life_{world_};
};

}  // namespace segue::faults
