// What the coordinator knows of a disk at one moment.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "absl/time/time.h"
#include "common/model/ids.h"
#include "common/model/node_capacity.h"

namespace segue {

//   condition  how it arises                     is read        takes copies
//   kUp                                          yes            unless draining
//   kSlow      its node says so                  as last resort no
//   kFailing   three reads in a row failed       as last resort no
//   kFailed    its node cannot open it           no             no
//   kDown      its node has stopped reporting    no             no
//   kRemoved   drained, replaced or retired      no             no
enum class Condition { kUp, kSlow, kFailing, kFailed, kDown, kRemoved };

struct DiskInfo {
  // Whether reads can be sent to it.
  bool answers() const { return condition <= Condition::kFailing; }
  bool takes_copies() const { return condition == Condition::kUp && !draining; }

  DiskId id;
  NodeId node;
  std::string address;
  Condition condition = Condition::kRemoved;
  // When it was last kUp.
  absl::Time last_up = absl::InfinitePast();
  bool draining = false;
  // The time that it takes to read one block.
  absl::Duration read_time = absl::InfiniteDuration();
  // The part of that which goes to positioning; see ReadCost.
  double seek_share = 0;
  int64_t free_bytes = 0;
  // 0 until it has reported.
  int64_t capacity_bytes = 0;
  // It may hold clips that the catalog lacks.
  bool unaccounted = false;
  // The node that has its node's name does not report it. It is then kFailed.
  bool missing = false;
  std::string node_name;
  // What its node can carry, for all its disks together.
  NodeCapacity node_capacity;
};

// Every disk of the cluster, indexed by its id.
using DiskInfos = std::vector<DiskInfo>;

// A disk that the cluster does not know counts as removed.
inline const DiskInfo& InfoOf(const DiskInfos& disks, DiskId id) {
  static const DiskInfo& unknown = *new DiskInfo;
  return id.value() < disks.size() ? disks[id.value()] : unknown;
}

}  // namespace segue
