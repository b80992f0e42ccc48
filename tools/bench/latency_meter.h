// Measures one viewer's latency and stalls, and verifies its bytes, by the same
// rules for every protocol. It does no I/O and reads no clock.
#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/cord.h"
#include "absl/time/time.h"
#include "tools/bench/bench_clips.h"

namespace segue {

// The latency that is recorded for a jump that fails or is never answered.
inline constexpr absl::Duration kJumpTimeout = absl::Seconds(10);
// About the size of a keyframe at 200 KiB/s.
inline constexpr int64_t kFirstFrameBytes = 32 << 10;

// What a group of viewers has seen.
struct ViewerStats {
  void Add(const ViewerStats& other);

  int64_t streams = 0;
  int64_t refused = 0;
  // Streams that began, and were ended by the server.
  int64_t ended = 0;
  // Times that a stream continued on another network node.
  int64_t resumed = 0;
  int64_t stalls = 0;
  int64_t blocks = 0;
  int64_t bytes = 0;
  int64_t corrupt_blocks = 0;
  int64_t failed_jumps = 0;
  // From each jump to its whole first block, and to its first kFirstFrameBytes.
  // Failed jumps are included.
  std::vector<absl::Duration> jump_latency;
  std::vector<absl::Duration> first_frame_latency;
  // From opening each stream to its whole first block.
  std::vector<absl::Duration> start_latency;
  // The first few reasons for refusals, failed jumps and endings, with counts.
  std::map<std::string, int64_t> reasons;
  // Why the first viewer was refused, jump was refused and stream was ended.
  absl::Status first_refusal;
  absl::Status first_failed_jump;
  absl::Status first_ending;
};

// A player reports to it all that it sends and receives. Requests are numbered
// from 1, in increasing order.
class LatencyMeter {
 public:
  // `stats` returns where to count at that moment, since a viewer can move to
  // another node. If `strict`, a failed jump counts its whole wait where that
  // exceeds kJumpTimeout, and a viewer can stall at the end of the measurement
  // even though it is waiting for a jump.
  LatencyMeter(std::function<ViewerStats&()> stats, bool strict)
      : stats_(std::move(stats)), strict_(strict) {}

  // The first request opens the stream, and the others are jumps.
  void OnRequest(uint64_t request, absl::Time now);
  // The data that follows answers `request`, from `clip_time` in `clip`, which
  // must outlive the meter. Earlier requests wait for the same data. Returns
  // true if this begins a request that queued a clip.
  bool OnStart(uint64_t request, const BenchClip& clip,
               absl::Duration clip_time, bool resumed);
  // The viewer now has the clip up to `clip_end`. The new part is due to play
  // at `play_time` on the stream's clock, and is a stall if that has passed.
  // Call this before OnData() for the bytes that complete that part.
  void OnPlayable(absl::Duration play_time, absl::Duration clip_end,
                  absl::Time now);
  // `data` lies at `offset` in the clip, and within one block.
  void OnData(int64_t offset, const absl::Cord& data, absl::Time now);
  // The stream plays on. Aborted means that a later request overtook this one.
  void OnRefused(uint64_t request, const absl::Status& why, absl::Time now);
  // Nothing more will arrive. OK means that the measurement is over.
  void OnEnd(const absl::Status& why, absl::Time now);

  // Whether an open or a jump has yet to be answered.
  bool waiting() const { return !pending_.empty(); }
  bool ended() const { return ended_; }
  bool refused() const { return ended_ && !admitted_; }

 private:
  struct PendingRequest {
    uint64_t id = 0;
    absl::Time sent;
    bool jump = false;
    std::optional<absl::Duration> first_frame;
  };

  void RecordAnswers(absl::Time now);
  void FailJump(absl::string_view why, absl::Duration waited);

  const std::function<ViewerStats&()> stats_;
  const bool strict_;
  std::deque<PendingRequest> pending_;
  bool opened_ = false;
  bool admitted_ = false;
  bool ended_ = false;

  // The request whose data is arriving, and how far that has got.
  uint64_t request_ = 0;
  const BenchClip* clip_ = nullptr;
  absl::Duration clip_time_;
  std::optional<int64_t> next_offset_;
  int64_t bytes_since_start_ = 0;
  uint32_t block_checksum_ = 0;

  // When play time 0 was, on the viewer's clock. A stall moves it later.
  std::optional<absl::Time> origin_;
  absl::Duration last_play_time_;
  // When the viewer runs out of video. Infinite until a request's first data.
  absl::Time buffered_until_ = absl::InfiniteFuture();
  bool resumed_ = false;
};

}  // namespace segue
