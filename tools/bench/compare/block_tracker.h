// Reports to a LatencyMeter on behalf of a player whose protocol delivers bare
// bytes, by working out which block they should be and when that is due.
#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "absl/strings/string_view.h"
#include "tools/bench/compare/clips.h"
#include "tools/bench/player.h"

namespace segue::compare {

// For the clips of MakeClips(). A block is playable once it is whole. After a
// clip's last block, the tracker expects the first block of `next_clip`.
class BlockTracker {
 public:
  BlockTracker(const std::vector<BenchClip>& clips, size_t next_clip,
               LatencyMeter& meter)
      : clips_(clips), next_clip_(next_clip), meter_(meter) {}

  // Returns the request's number. The open is number 1.
  uint64_t OnRequest(const ClipPosition& position, absl::Time now);
  // The bytes that follow answer this request.
  void OnStart(uint64_t request);
  void OnBytes(absl::string_view bytes, absl::Time now);

  size_t next_clip() const { return next_clip_; }

 private:
  void MoveTo(const ClipPosition& position);

  const std::vector<BenchClip>& clips_;
  const absl::Duration block_time_ = BlockPlayTime(clips_);
  const size_t next_clip_;
  LatencyMeter& meter_;
  uint64_t requests_ = 0;
  // The requests that have neither started nor been overtaken.
  std::map<uint64_t, ClipPosition> unstarted_;
  // The request whose bytes are arriving, or 0 before the first.
  uint64_t request_ = 0;
  // The block that the next byte belongs to.
  ClipPosition position_;
  int64_t bytes_in_block_ = 0;
  // When that block plays, counted from the request's first block.
  absl::Duration play_time_;
};

}  // namespace segue::compare
