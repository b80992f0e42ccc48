// Decides which copies to make, and in what order. Pure: the caller does the
// copying.
#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "coordinator/catalog/catalog.h"
#include "coordinator/membership/disk_info.h"
#include "coordinator/replication/replica_planner.h"

namespace segue {

// Moves of one clip to one disk.
struct RepairTask {
  EntryPtr clip;
  DiskId to;
  // The disk to read first. Other copies stand in where it fails.
  DiskId source;
  std::vector<ReplicaMove> moves;

  // Rising.
  std::vector<int64_t> Chunks() const;
  // False if the clip has been removed, or if the rows to move have changed.
  // Other tasks may have moved other rows meanwhile.
  bool AppliesTo(const EntryPtr& current) const;
};

// Looks at a clip when it changes, and at all of them when a disk does. Each
// call does a few milliseconds of that at most, however large the catalog.
class RepairQueue {
 public:
  // Summed over the clips, as each was last surveyed.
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
  explicit RepairQueue(absl::Duration grace) : grace_(grace) {}

  // Tell it of every clip, and of every change. Null when the record is gone.
  void Update(ClipId id, EntryPtr clip);
  // The copy has failed a check. It stays bad until it is replaced.
  void MarkBad(ClipId clip, Copy copy);
  bool IsBad(ClipId clip, Copy copy) const;
  bool HasBad(ClipId clip) const { return bad_.contains(clip); }
  // Also evens each clip out over the disks, until no such move is left.
  void StartRebalancing();
  bool rebalancing() const { return rebalancing_; }

  // Looks at some of the clips that are due for it.
  void Survey(const DiskInfos& disks, absl::Time now);
  int64_t unsurveyed_clips() const { return std::ssize(unsurveyed_); }
  // How many clips findings() is out of date for. That is all of them if the
  // disks have changed since the last Survey().
  int64_t OutdatedClips(const DiskInfos& disks, absl::Time now) const;
  const Findings& findings() const { return findings_; }
  // Whether the disk is draining, and nothing of value is or may yet be on it.
  bool MayRetire(const DiskInfo& disk) const;

  // The tasks to begin now: a few for each disk, least protected blocks first.
  // Report each one's end, after recording its moves if it succeeded.
  std::vector<RepairTask> TakeTasks(const DiskInfos& disks, absl::Time now);
  enum class Outcome { kDone, kFailed, kOvertaken };
  void OnTaskEnd(const RepairTask& task, Outcome outcome, absl::Time now);
  bool IsCopyingTo(ClipId clip, DiskId disk) const {
    return running_.contains({clip, disk});
  }
  // Whether some blocks lack copies, and the disk is helping to make any.
  bool IsNeeded(DiskId disk) const {
    return findings_.under_replicated_blocks > 0 &&
           (reading_.contains(disk) || writing_.contains(disk));
  }

 private:
  struct Tracked {
    // Null unless it is live.
    EntryPtr clip;
    // What `findings_` counts of it.
    EntryPtr counted;
    ClipFindings findings;
    // Its place in `waiting_`, if it has moves to begin.
    std::optional<int> protection;
    bool unsurveyed = false;
    // Once begun, spreading goes on until the clip is even.
    bool spreading = false;
  };

  void LookAgain(ClipId id);
  void LookAgainAtAll();
  std::string Fingerprint(const DiskOutlook& outlook) const;
  DiskOutlook Outlook(const DiskInfos& disks, absl::Time now) const;
  ReplicaPlan Assess(ClipId id, Tracked& tracked, const DiskOutlook& outlook);
  void Record(ClipId id, Tracked& tracked, const ReplicaPlan& survey);
  void CountBlocks(const EntryPtr& clip, int sign);
  std::optional<DiskId> SourceFor(const CatalogEntry& clip, int64_t row,
                                  const DiskInfos& disks) const;
  void Assign(const EntryPtr& clip, const std::vector<ReplicaMove>& moves,
              DiskOutlook& outlook, std::vector<RepairTask>& tasks);

  const absl::Duration grace_;
  bool rebalancing_ = false;
  // Whether TakeTasks() could find more than it last did.
  bool news_ = false;
  std::string fingerprint_;
  Findings findings_;
  std::map<ClipId, Tracked> clips_;
  std::map<ClipId, EntryPtr> uploading_;
  std::deque<ClipId> unsurveyed_;
  std::set<std::pair<int, ClipId>> waiting_;
  std::set<ClipId> damaged_;
  // Room may appear without any event here, so these are tried now and then.
  std::set<ClipId> homeless_;
  absl::Time retry_homeless_at_ = absl::InfinitePast();
  std::map<ClipId, BadCopies> bad_;
  std::map<std::pair<ClipId, DiskId>, std::vector<ReplicaMove>> running_;
  std::multiset<DiskId> writing_;
  std::multiset<DiskId> reading_;
  // A disk that failed to take a copy gets no more for a while.
  std::map<DiskId, absl::Time> shunned_until_;
};

}  // namespace segue
