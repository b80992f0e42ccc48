// How the reads of a clip with two copies would fall after the loss of a node.
#pragma once

#include <utility>

#include "absl/container/flat_hash_map.h"
#include "coordinator/placement/placement.h"

namespace segue {

// With a node out, each block that it held can be read from one disk only. The
// schedule can even out the other reads but not these, so they must be even
// already.
class FailoverLoad {
 public:
  // Counts `rows` more rows that have their two copies on these disks.
  void Add(DiskLocation one, DiskLocation other, int rows) {
    rows_[{one.disk, other.node}] += rows;
    rows_[{other.disk, one.node}] += rows;
  }

  // The rows that each of the two disks must serve alone without the other's
  // node, summed.
  int RowsServedAlone(DiskLocation one, DiskLocation other) const {
    return Rows(one.disk, other.node) + Rows(other.disk, one.node);
  }

 private:
  int Rows(DiskId disk, NodeId lost) const {
    const auto found = rows_.find(std::pair(disk, lost));
    return found == rows_.end() ? 0 : found->second;
  }

  absl::flat_hash_map<std::pair<DiskId, NodeId>, int> rows_;
};

}  // namespace segue
