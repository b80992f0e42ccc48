// Judges one viewer's stream, on the viewer's own clock. Pure.
#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/cord.h"
#include "absl/time/time.h"
#include "segue/v1/viewer.pb.h"
#include "tools/bench/bench_clips.h"

namespace segue {

// What the viewers of one network node have seen.
struct Tally {
  void Add(const Tally& other);

  int64_t streams = 0;
  int64_t refused = 0;
  // By the cluster, before the benchmark was over.
  int64_t ended = 0;
  int64_t resumed = 0;
  int64_t stalls = 0;
  int64_t blocks = 0;
  int64_t bytes = 0;
  int64_t corrupt_blocks = 0;
  int64_t failed_jumps = 0;
  // From a request to its whole first block. A jump that failed stands here as
  // kJumpTimeout.
  std::vector<absl::Duration> urgent;
  std::vector<absl::Duration> start;
  // Of refusals, failed jumps and endings: the first few, and how often.
  std::map<std::string, int64_t> reasons;
};

inline constexpr absl::Duration kJumpTimeout = absl::Seconds(10);

// Each method counts into the tally of the node that the viewer is on then.
class ViewerMeter {
 public:
  void OnOpenSent(uint64_t request, absl::Time now);
  void OnJumpSent(uint64_t request, absl::Time now, Tally& tally);
  // Returns whether the run was queued, rather than opened or jumped to.
  bool OnStart(const v1::WatchResponse::Started& started, const BenchClip& clip,
               bool resumed, Tally& tally);
  void OnMedia(const v1::WatchResponse::Media& media, const absl::Cord& data,
               absl::Time now, Tally& tally);
  void OnRefused(uint64_t request, const absl::Status& why, Tally& tally);
  // With OK when the benchmark is over.
  void OnEnd(const absl::Status& why, absl::Time now, Tally& tally);

  // An open or a jump has yet to be answered.
  bool waiting() const { return !waits_.empty(); }
  bool ended() const { return ended_; }

 private:
  struct Wait {
    uint64_t request = 0;
    absl::Time since;
    bool jump = false;
  };

  void Time(const v1::WatchResponse::Media& media, absl::Time now,
            Tally& tally);
  void Verify(int64_t offset, const absl::Cord& data, absl::Time now,
              Tally& tally);
  void CountStarvation(absl::Time now, Tally& tally);

  std::deque<Wait> waits_;
  bool admitted_ = false;
  bool ended_ = false;
  // The run that is arriving.
  uint64_t request_ = 0;
  const BenchClip* clip_ = nullptr;
  absl::Duration clip_time_;
  std::optional<int64_t> next_offset_;
  uint32_t checksum_ = 0;
  // When play time 0 was, and until when the viewer has something to show.
  std::optional<absl::Time> origin_;
  absl::Duration last_play_time_;
  absl::Time fed_until_ = absl::InfiniteFuture();
  bool resumed_ = false;
};

}  // namespace segue
