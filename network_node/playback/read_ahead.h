// A stream's clock, and the pieces that it has planned but not yet sent. This
// is the viewer's side of common/model/stream_contract.h.
#pragma once

#include <deque>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "network_node/admission/admission.h"
#include "network_node/fetch/fetcher.h"
#include "network_node/playback/fragment_cursor.h"

namespace segue {

class ReadAhead {
 public:
  struct Step {
    Piece piece;
    // Set on the first piece of a run: the request that asked for it.
    std::optional<uint64_t> begins_request;
    // When it plays, counted from the clock's start.
    absl::Duration play_time;
    // Of its bytes.
    int64_t sent = 0;
    // Its blocks, in order; none until they are wanted.
    std::vector<std::shared_ptr<Fetch>> fetches;
  };

  ReadAhead(Fetcher& fetcher, Format format, bool bypass_cache,
            std::function<void()> on_progress);

  // Drops the reads and stops the clock. The pieces stay, to be wanted again
  // with this urgency.
  void Rewind(Urgency urgency);
  // The same, and drops the pieces too.
  void Clear(Urgency urgency);

  // When a further piece would have to be wanted.
  absl::Time NextNeeded(const StreamContract& contract, absl::Time now) const;
  void Append(Piece piece, std::optional<uint64_t> begins_request);
  // Wants the blocks that are due, and returns when the next will be.
  absl::Time Want(const Reservation& reservation, absl::Time now);

  // Starts the clock if the terms allow. Otherwise returns when they will, as
  // far as that depends on time.
  absl::Time TryStart(const StreamContract& contract, absl::Time now);
  bool started() const { return origin_.has_value(); }
  // The time at which `play_time` falls. Needs started().
  absl::Time When(absl::Duration play_time) const {
    return *origin_ + play_time;
  }
  // The viewer has had to wait this long.
  void Delay(absl::Duration delay) { *origin_ += delay; }
  // Of the last piece planned.
  absl::Duration end() const { return end_; }

  bool empty() const { return steps_.empty(); }
  const Step& head() const { return steps_.front(); }
  // The head's bytes that are here and not yet sent.
  absl::Cord Ready() const;
  // Drops the head once all of it is sent.
  void MarkSent(int64_t bytes);
  // Why some wanted block will never come.
  absl::Status failure() const;

 private:
  absl::Time WantTime(absl::Duration play_time, const StreamContract& contract,
                      absl::Time now) const;
  void WantStep(Step& step, const Reservation& reservation, absl::Time now);

  Fetcher& fetcher_;
  const Format format_;
  const bool bypass_cache_;
  const std::function<void()> on_progress_;
  Urgency opening_urgency_ = Urgency::kStart;
  std::optional<absl::Time> origin_;
  // How far the viewer's clock is behind the policy's.
  absl::Duration lag_;
  std::deque<Step> steps_;
  // The leading steps whose blocks have been wanted.
  size_t wanted_ = 0;
  absl::Duration end_;
  // The blocks of the step wanted last, which the next may lie in too.
  struct {
    ClipPtr clip;
    int64_t first_block = 0;
    std::vector<std::shared_ptr<Fetch>> fetches;
  } latest_;
};

}  // namespace segue
