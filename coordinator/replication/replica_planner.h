// Decides what repair does for one clip: which of its replicas are missing, bad
// or misplaced, and which disk should get each new one. It does no I/O and
// keeps no state. RepairQueue decides the order across clips.
//
// A row of a clip's layout lists the disks that hold a chunk's replicas, one in
// each column. Several chunks may use the same row, and move together.
#pragma once

#include <cstdint>
#include <set>
#include <utility>
#include <vector>

#include "absl/types/span.h"
#include "coordinator/catalog/catalog.h"
#include "coordinator/membership/disk_info.h"

namespace segue {

// A clip's chunks that have failed a check, each with its disk.
using BadCopies = std::set<std::pair<int64_t, DiskId>>;

// What planning needs to know of the disks, computed once for many clips.
// `disks` must outlive it.
struct DiskSnapshot {
  DiskSnapshot(const DiskInfos& disks, absl::Time out_since);

  const DiskInfos& disks;
  // The vectors are indexed by disk id. Replicas must leave a disk that is
  // draining, removed, or has not been up since `out_since`.
  std::vector<bool> leaving;
  std::vector<int64_t> room_bytes;
  // The part of each clip that the disk should hold, where the mean is 1.
  std::vector<double> shares;
  // Whether the disks have about the same size and speed.
  bool alike = true;
  // The number of nodes with a disk that takes copies.
  size_t writable_nodes = 0;
};

struct ClipHealth {
  int64_t under_replicated_blocks = 0;
  // Copies of blocks that should be made, for any reason.
  int64_t pending_blocks = 0;
  // Those of the pending that have no source, or no disk to go to.
  int64_t blocked_blocks = 0;
  // The clip has a block that no working disk holds.
  bool damaged = false;
};

struct ReplicaPlan {
  static constexpr int kOnlyRebalancing = 1000;

  ClipHealth health;
  // Only the moves of the most urgent priority, and at most one for each row.
  std::vector<ReplicaMove> moves;
  // Lower is more urgent: the number of good replicas that those rows have, or
  // kOnlyRebalancing.
  int priority = kOnlyRebalancing;
  // Whether a rebalancing move was found, even if it is not among `moves`.
  bool unbalanced = false;
  // Roughly how many replicas and disks were examined.
  int64_t effort = 0;
};

// `running` are the clip's moves in progress. A striped clip that is plainly
// unbalanced is always rebalanced, since admission's reserve for a lost node
// assumes an even spread. With `rebalance`, any clip is rebalanced until no
// move would make it more even.
ReplicaPlan PlanReplicas(const Layout& layout, const DiskSnapshot& snapshot,
                         const BadCopies& bad,
                         absl::Span<const ReplicaMove> running, bool rebalance);

// False for a move off a disk that has since come back. That disk keeps its
// replicas, since emptying it would put its share of reads on the others.
bool IsWanted(const ReplicaMove& move, const DiskInfos& disks);

// The number of blocks in all the chunks that use this row of the layout.
int64_t BlocksInRow(const Layout& layout, int64_t row);

}  // namespace segue
