// Works out what one clip lacks, and which copies would mend it. Pure.
#pragma once

#include <cstdint>
#include <set>
#include <utility>
#include <vector>

#include "absl/types/span.h"
#include "coordinator/catalog/catalog.h"
#include "coordinator/membership/disk_info.h"

namespace segue {

// A disk that has returned keeps its copies. Emptying it would leave its
// viewers to the others.
bool IsWanted(const ReplicaMove& move, const DiskInfos& disks);

// A clip's chunks that have failed a check, each with its disk.
using BadCopies = std::set<std::pair<int64_t, DiskId>>;

// The disks, as all the surveys of one moment see them.
struct DiskOutlook {
  // Copies are due to leave a disk that has been out of use since `out_since`.
  DiskOutlook(const DiskInfos& disks, absl::Time out_since);

  const DiskInfos& disks;
  // By disk.
  std::vector<bool> leaving;
  std::vector<int64_t> room_bytes;
  // See FairShares().
  std::vector<double> shares;
  bool alike = true;
  // Nodes with a disk that takes copies.
  size_t open_nodes = 0;
};

struct ClipFindings {
  int64_t under_replicated_blocks = 0;
  // Copies that are due to be made, and those of them that cannot be.
  int64_t pending_blocks = 0;
  int64_t homeless_blocks = 0;
  // It has a block that no working disk holds.
  bool damaged = false;
};

struct ReplicaPlan {
  // Moves that only spread a clip more evenly come after all others.
  static constexpr int kOnlySpreading = 1000;

  ClipFindings findings;
  // The most urgent, and at most one for each row.
  std::vector<ReplicaMove> moves;
  // How many good copies their rows have, or kOnlySpreading.
  int protection = kOnlySpreading;
  // Whether any move, of whatever urgency, was found for an even spread.
  bool uneven = false;
  // Roughly how many copies and disks were looked at.
  int64_t effort = 0;
};

// `running` are the moves under way. A striped clip that is plainly lopsided is
// spread in any case, since the reserve for a lost node counts on that. With
// `even_out`, any clip is spread until no move would make it more even.
ReplicaPlan PlanReplicas(const Layout& layout, const DiskOutlook& outlook,
                         const BadCopies& bad,
                         absl::Span<const ReplicaMove> running, bool even_out);

// The blocks of all the chunks that use the row.
int64_t BlocksInRow(const Layout& layout, int64_t row);

}  // namespace segue
