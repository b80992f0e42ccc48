// Judges what one viewer is sent, by the same rules for every server. Pure.
#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/time/time.h"
#include "tools/bench/compare/library.h"

namespace segue::compare {

// A keyframe at this bit rate is about so long.
inline constexpr int64_t kFirstFrameBytes = 32 << 10;
// What a jump counts as if it fails or is never answered, at the least.
inline constexpr absl::Duration kFailedJump = absl::Seconds(10);

// What all of a server's viewers have seen.
struct Tally {
  int64_t refused = 0;
  // Streams that began, and were then ended by the server.
  int64_t ended = 0;
  int64_t failed_jumps = 0;
  int64_t stalls = 0;
  int64_t blocks = 0;
  int64_t corrupt_blocks = 0;
  // One of each for every jump.
  std::vector<absl::Duration> first_frame;
  std::vector<absl::Duration> whole_block;
  // Why the first viewer was refused, jump was refused, and stream was ended.
  absl::Status refusal;
  absl::Status jump_failure;
  absl::Status ending;
};

// A viewer plays its first block as soon as that is whole. At a clip's end it
// goes on with the beginning of `next_clip`.
class Meter {
 public:
  Meter(const Library& library, int next_clip, Tally& tally)
      : library_(library), next_clip_(next_clip), tally_(tally) {}

  // Returns the request's number. Number 0 opens, and the rest are jumps.
  int64_t OnRequest(Place place, absl::Time now);
  // The bytes that follow answer this request. Those before it are overtaken,
  // and wait for the same bytes.
  void OnRun(int64_t request);
  void OnBytes(absl::string_view bytes, absl::Time now);
  // The viewer plays on, unless it has yet to open.
  void OnRefused(int64_t request, const absl::Status& why, absl::Time now);
  // No more comes. With OK, because the measurement is over.
  void OnEnd(const absl::Status& why, absl::Time now);

  bool waiting() const { return !waits_.empty(); }
  bool refused() const { return refused_; }
  bool ended() const { return ended_; }

 private:
  struct Wait {
    int64_t request = 0;
    Place place;
    absl::Time since;
    std::optional<absl::Duration> first_frame;
  };

  void OnWholeBlock(absl::Time now);
  void Fail(const Wait& wait, absl::Time now);

  const Library& library_;
  const int next_clip_;
  Tally& tally_;
  int64_t requests_ = 0;
  std::deque<Wait> waits_;
  bool refused_ = false;
  bool ended_ = false;
  // The request being answered, and the block that is arriving.
  int64_t run_ = -1;
  Place place_;
  BlockCheck check_;
  // When that block is to play, unless it is its run's first.
  std::optional<absl::Time> due_;
};

}  // namespace segue::compare
