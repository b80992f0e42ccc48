// Has the storage nodes verify their replicas, to find corruption before a
// viewer does.
#pragma once

#include <deque>
#include <map>
#include <random>
#include <vector>

#include "coordinator/replication/maintenance_env.h"
#include "coordinator/replication/repair_queue.h"

namespace segue {

// Each disk is scrubbed continuously and slowly. A pass at full speed, in spare
// disk time, begins on request, or when the disk turns out to have a bad copy.
// Bad copies are reported to the repair queue.
class Scrubber {
 public:
  // `share` of each disk's time goes to the slow scrub; 0 turns it off. `seed`
  // picks the clip at which each disk begins.
  Scrubber(const Catalog& catalog, MaintenanceEnv& env, RepairQueue& repairs,
           double share, uint64_t seed);

  // Call about ten times a second.
  void Poll();
  // Begins a full-speed pass on every disk.
  void ScrubAll();
  // Verifies this copy before the others on its disk.
  void Suspect(ClipId clip, Copy copy);

  // The number of disks that answer and are in a full-speed pass.
  int64_t scrubbing_disks() const;
  int64_t scrubbed_chunks() const { return scrubbed_chunks_; }
  int64_t bad_chunks_found() const { return bad_chunks_found_; }

 private:
  // How far the scrub of one disk has come.
  struct Cursor {
    bool full_speed = false;
    // The clip that it is in, and that clip's chunks still to check.
    ClipId clip;
    std::deque<int64_t> chunks;
    std::deque<std::pair<ClipId, int64_t>> suspects;
    absl::Time paused_until;
    absl::Time last_full_pass = absl::InfinitePast();
    bool verifying = false;
    // Rises when a full pass begins, so that an older reply moves nothing.
    int pass = 0;
  };

  Cursor& CursorOf(DiskId disk);
  void Step(const DiskInfo& disk);
  bool EnterNextClip(DiskId disk, Cursor& cursor) const;
  void Verify(const DiskInfo& disk, const EntryPtr& clip,
              const std::vector<int64_t>& chunks, bool from_cursor);
  // `seen` is the clip as it was when the request was sent.
  void OnVerified(DiskId disk, const CatalogEntry& seen,
                  const std::vector<int64_t>& chunks,
                  const v1::VerifyResponse& response);
  static void BeginFullPass(Cursor& cursor);

  const Catalog& catalog_;
  MaintenanceEnv& env_;
  RepairQueue& repairs_;
  const double share_;
  std::mt19937_64 random_;
  std::map<DiskId, Cursor> cursors_;
  int64_t scrubbed_chunks_ = 0;
  int64_t bad_chunks_found_ = 0;
};

}  // namespace segue
