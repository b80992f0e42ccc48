// Keeps the admitted streams within the storage nodes' processor time and
// network bandwidth.
#pragma once

#include <string>

#include "absl/container/flat_hash_map.h"
#include "absl/status/status.h"
#include "common/model/node_capacity.h"
#include "coordinator/membership/disk_info.h"

namespace segue {

// Clips are striped, so each node carries a part of every stream, in proportion
// to its share of the available disks.
class StorageBudget {
 public:
  struct Limit {
    // The total rate of streams at which the first node is full.
    double bytes_per_second = kUnlimited;
    // Such as "storage-0's network bandwidth".
    std::string name;
  };

  // Takes the nodes' capacities from the disks that are up.
  void SetDisks(const DiskInfos& disks);

  // ResourceExhausted unless the stream may go on at that rate. A viewer who is
  // `jumping`, as that of a known stream is, is not refused for processor time.
  absl::Status Check(StreamId stream, double bytes_per_second,
                     bool jumping) const;
  void Charge(StreamId stream, double bytes_per_second);
  void Release(StreamId stream);

  const Limit& nearest_limit() const;
  double bytes_per_second() const { return bytes_per_second_; }

 private:
  Limit processor_;
  Limit network_;
  absl::flat_hash_map<StreamId, double> rates_;
  double bytes_per_second_ = 0;
};

}  // namespace segue
