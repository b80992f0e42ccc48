// Decides which copies to make, and where. Pure: the caller does the copying.
#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "absl/types/span.h"
#include "coordinator/catalog.h"
#include "coordinator/disk_info.h"

namespace segue {

// A row of a clip's layout gets a copy on `to`, in place of that in `column`.
struct CopyMove {
  int64_t row = 0;
  int column = 0;
  DiskId from;
  DiskId to;
};

// Moves of one clip to one disk.
struct RepairTask {
  EntryPtr clip;
  DiskId to;
  std::vector<CopyMove> moves;

  // Rising.
  std::vector<int64_t> Chunks() const;
  // `current`, with the moves made and the disks that they left stale. Nullopt
  // if it has been removed, or changed so that they no longer apply.
  std::optional<v1::Clip> Apply(const CatalogEntry& current) const;
};

class RepairPlan {
 public:
  // As of the latest Survey().
  struct Findings {
    int64_t under_replicated_blocks = 0;
    // Copies that are due to be made, whether or not there is room for them.
    int64_t pending_blocks = 0;
    int64_t homeless_blocks = 0;
    // Up to 100 clips with a block that no working disk holds.
    std::vector<std::string> damaged_clips;
    // By disk.
    std::vector<int64_t> blocks_on;
  };

  // A disk's copies are made anew once it has been out of use for `grace`, so
  // that a restart copies nothing.
  explicit RepairPlan(absl::Duration grace) : grace_(grace) {}

  // The copy has failed a check. It stays bad until it is replaced.
  void MarkBad(ClipId clip, Copy copy);
  bool IsBad(ClipId clip, Copy copy) const;
  bool HasBad(ClipId clip) const { return bad_.contains(clip); }
  // Also evens each clip out over the disks, until no such move is left.
  void StartRebalancing();
  bool rebalancing() const { return rebalancing_; }

  // Whether a survey could come out otherwise than the last, given that the
  // catalog is as it was then.
  bool Outdated(const DiskInfos& disks, absl::Time now) const;
  // Looks at every live clip, and plans anew, least protected blocks first.
  void Survey(absl::Span<const EntryPtr> clips, const DiskInfos& disks,
              absl::Time now);
  const Findings& findings() const { return findings_; }

  // The tasks to begin now: a few for each disk. Report each one's end, after
  // writing Apply()'s record if it succeeded.
  std::vector<RepairTask> TakeTasks();
  enum class Outcome { kDone, kFailed, kOvertaken };
  void OnTaskEnd(const RepairTask& task, Outcome outcome, absl::Time now);
  bool IsCopyingTo(ClipId clip, DiskId disk) const {
    return running_.contains({clip, disk});
  }

 private:
  class ClipSurvey;
  struct Planned {
    // Good copies that its row has now.
    int protection = 0;
    EntryPtr clip;
    CopyMove move;
  };

  std::string Fingerprint(const DiskInfos& disks, absl::Time now) const;

  const absl::Duration grace_;
  bool rebalancing_ = false;
  bool changed_ = true;
  std::string fingerprint_;
  absl::Time look_again_ = absl::InfiniteFuture();
  Findings findings_;
  std::map<ClipId, std::set<std::pair<int64_t, DiskId>>> bad_;
  // By destination.
  std::map<DiskId, std::deque<Planned>> planned_;
  std::map<std::pair<ClipId, DiskId>, std::vector<CopyMove>> running_;
  // A disk that failed to take a copy gets no more for a while.
  std::map<DiskId, absl::Time> shunned_until_;
};

// The record with `copies` of each chunk. New ones are left to be made.
v1::Clip WithCopies(const CatalogEntry& clip, int copies,
                    const DiskInfos& disks);

}  // namespace segue
