// Has the storage nodes read their copies back, to find rot before viewers do.
// Pure but for its MaintenanceEnv.
#pragma once

#include <deque>
#include <map>
#include <random>
#include <vector>

#include "coordinator/replication/maintenance_env.h"
#include "coordinator/replication/repair_queue.h"

namespace segue {

// Each disk is walked for ever, slowly. A pass at full speed, in spare disk
// time, begins on request, or when the disk turns out to have a bad copy. Bad
// copies are reported to the repair plan.
class Scrubber {
 public:
  // `share` of each disk's time goes to the slow walk; 0 turns it off. `seed`
  // picks where each walk begins.
  Scrubber(const Catalog& catalog, MaintenanceEnv& env, RepairQueue& repairs,
           double share, uint64_t seed);

  // Call about ten times a second.
  void Poll();
  void ScrubAll();
  // Checks this copy next.
  void Suspect(ClipId clip, Copy copy);

  // Disks that answer and are in a full-speed pass.
  int64_t scrubbing_disks() const;
  int64_t scrubbed_chunks() const { return scrubbed_chunks_; }
  int64_t bad_chunks_found() const { return bad_chunks_found_; }

 private:
  struct Walk {
    bool full_speed = false;
    // The clip that it is in, and that clip's chunks still to check.
    ClipId clip;
    std::deque<int64_t> chunks;
    std::deque<std::pair<ClipId, int64_t>> suspects;
    absl::Time rest_until;
    absl::Time last_full_pass = absl::InfinitePast();
    bool verifying = false;
    // Rises when the walk starts over.
    int pass = 0;
  };

  Walk& WalkOf(DiskId disk);
  void Step(const DiskInfo& disk);
  bool EnterNextClip(DiskId disk, Walk& walk) const;
  void Verify(const DiskInfo& disk, const EntryPtr& clip,
              const std::vector<int64_t>& chunks, bool from_walk);
  void OnBadChunks(DiskId disk, ClipId clip,
                   const v1::VerifyResponse& response);
  static void BeginFullPass(Walk& walk);

  const Catalog& catalog_;
  MaintenanceEnv& env_;
  RepairQueue& repairs_;
  const double share_;
  std::mt19937_64 random_;
  std::map<DiskId, Walk> walks_;
  int64_t scrubbed_chunks_ = 0;
  int64_t bad_chunks_found_ = 0;
};

}  // namespace segue
