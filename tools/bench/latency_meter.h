// Measures one viewer's latency and stalls, and verifies its bytes, by the same
// rules for every protocol. It does no I/O and reads no clock.
#pragma once

#include <algorithm>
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

// What a group of viewers has seen.
struct ViewerStats {
  void Add(const ViewerStats& other);
  // From the first arrival until every admitted viewer was playing.
  absl::Duration TimeUntilAllPlayed() const {
    return std::max(absl::ZeroDuration(), last_start - first_arrival);
  }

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
  // From each jump until the viewer holds a block's length from where it lands,
  // or in MP4 a playable fragment, and until it holds the first keyframe.
  // Failed jumps are included.
  std::vector<absl::Duration> jump_latency;
  std::vector<absl::Duration> picture_latency;
  // From opening each stream to its whole first block.
  std::vector<absl::Duration> start_latency;
  // When the first stream was opened, and when the last one that was admitted
  // had its first block or was given up.
  absl::Time first_arrival = absl::InfiniteFuture();
  absl::Time last_start = absl::InfinitePast();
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
  // Call this before OnData() or OnMp4() for the bytes that complete that part.
  // Do not call it for a still, which is not playable.
  void OnPlayable(absl::Duration play_time, absl::Duration clip_end,
                  absl::Time now);
  // `data` lies at `offset` in the clip. It may begin and end anywhere.
  void OnData(int64_t offset, const absl::Cord& data, absl::Time now);
  // Replaces OnData() for a stream of MP4, whose bytes have no checksums.
  enum class Mp4Part { kInitSegment, kStill, kFragment };
  void OnMp4(Mp4Part part, int64_t bytes, absl::Time now);
  // The stream plays on. Aborted means that a later request overtook this one.
  void OnRefused(uint64_t request, const absl::Status& why, absl::Time now);
  // Nothing more will arrive. OK means that the measurement is over.
  void OnEnd(const absl::Status& why, absl::Time now);

  // Whether an open or a jump has yet to be answered.
  bool waiting() const { return !pending_.empty(); }
  // Whether every request has been answered, and every jump has its picture.
  bool settled() const { return !waiting() && awaiting_picture_.empty(); }
  bool ended() const { return ended_; }
  bool refused() const { return ended_ && !admitted_; }

 private:
  struct PendingRequest {
    uint64_t id = 0;
    absl::Time sent;
    bool jump = false;
    std::optional<absl::Duration> picture;
  };

  void Land(int64_t offset);
  // `data` lies within one block.
  void Verify(int64_t offset, const absl::Cord& data, bool in_order);
  void RecordPicture(absl::Time now);
  void RecordAnswers(absl::Time now);
  absl::Duration FailureLatency(absl::Duration waited) const;
  void FailJump(absl::string_view why, absl::Duration waited);

  const std::function<ViewerStats&()> stats_;
  const bool strict_;
  std::deque<PendingRequest> pending_;
  // When the jumps were sent that have a block, but not yet a whole keyframe.
  std::vector<absl::Time> awaiting_picture_;
  bool opened_ = false;
  bool admitted_ = false;
  bool ended_ = false;

  // The request whose data is arriving, and how far that has got.
  uint64_t request_ = 0;
  const BenchClip* clip_ = nullptr;
  absl::Duration clip_time_;
  absl::Duration start_time_;
  std::optional<int64_t> next_offset_;
  // The offsets at which the viewer holds a block's length, and a keyframe.
  int64_t answer_end_ = 0;
  int64_t picture_end_ = 0;

  // The block that is arriving. A partial one began before the viewer's first
  // byte, so its checksum is of no use.
  uint32_t block_checksum_ = 0;
  bool block_partial_ = false;
  bool block_differs_ = false;

  // When play time 0 was, on the viewer's clock. A stall moves it later.
  std::optional<absl::Time> origin_;
  absl::Duration last_play_time_;
  // When the viewer runs out of video. Infinite until a request's first data.
  absl::Time buffered_until_ = absl::InfiniteFuture();
  bool resumed_ = false;
};

}  // namespace segue
