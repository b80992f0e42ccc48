#include "tools/bench/latency_meter.h"

#include <algorithm>
#include <limits>
#include <utility>

#include "common/runtime/crc32c.h"

namespace segue {
namespace {

void CountReason(ViewerStats& stats, const std::string& reason, int64_t times) {
  constexpr size_t kMaxReasons = 4;
  if (stats.reasons.size() < kMaxReasons || stats.reasons.contains(reason)) {
    stats.reasons[reason] += times;
  }
}

}  // namespace

void ViewerStats::Add(const ViewerStats& other) {
  using S = ViewerStats;
  for (auto count :
       {&S::streams, &S::refused, &S::ended, &S::resumed, &S::stalls,
        &S::blocks, &S::bytes, &S::corrupt_blocks, &S::failed_jumps}) {
    this->*count += other.*count;
  }
  for (auto samples :
       {&S::jump_latency, &S::picture_latency, &S::start_latency}) {
    const std::vector<absl::Duration>& more = other.*samples;
    (this->*samples).insert((this->*samples).end(), more.begin(), more.end());
  }
  for (auto first :
       {&S::first_refusal, &S::first_failed_jump, &S::first_ending}) {
    (this->*first).Update(other.*first);
  }
  first_arrival = std::min(first_arrival, other.first_arrival);
  last_start = std::max(last_start, other.last_start);
  for (const auto& [reason, times] : other.reasons) {
    CountReason(*this, reason, times);
  }
}

void LatencyMeter::OnRequest(uint64_t request, absl::Time now) {
  if (ended_) return FailJump("its stream had ended", absl::ZeroDuration());
  if (!waiting() && now > buffered_until_) ++stats_().stalls;
  if (!opened_) stats_().first_arrival = std::min(stats_().first_arrival, now);
  pending_.push_back(
      {.id = request, .sent = now, .jump = std::exchange(opened_, true)});
}

bool LatencyMeter::OnStart(uint64_t request, const BenchClip& clip,
                           absl::Duration clip_time, bool resumed) {
  if (!std::exchange(admitted_, true)) ++stats_().streams;
  const bool repeated = std::exchange(request_, request) == request;
  clip_ = &clip;
  clip_time_ = start_time_ = clip_time;
  next_offset_.reset();
  const bool awaited =
      std::ranges::count(pending_, request, &PendingRequest::id) > 0;
  if (awaited) {
    origin_.reset();
    buffered_until_ = absl::InfiniteFuture();
  }
  resumed_ = resumed;
  if (resumed) ++stats_().resumed;
  return !awaited && !repeated;
}

void LatencyMeter::OnPlayable(absl::Duration play_time, absl::Duration clip_end,
                              absl::Time now) {
  if (!origin_.has_value()) {
    origin_ = now - play_time;
  } else if (resumed_ || play_time < last_play_time_) {
    // The server's play clock has restarted, but the viewer's has not.
    origin_ = std::min(buffered_until_, now + kJumpTimeout) - play_time;
  }
  resumed_ = false;
  last_play_time_ = play_time;
  if (now > *origin_ + play_time) {
    // Once a viewer has sent a jump, it no longer watches the earlier video.
    if (!waiting() || pending_.back().id <= request_) ++stats_().stalls;
    origin_ = now - play_time;
  }
  buffered_until_ =
      *origin_ + play_time + clip_end - std::exchange(clip_time_, clip_end);
}

void LatencyMeter::OnData(int64_t offset, const absl::Cord& data,
                          absl::Time now) {
  ViewerStats& stats = stats_();
  const auto size = static_cast<int64_t>(data.size());
  stats.bytes += size;
  if (!next_offset_.has_value()) Land(offset);
  // Bytes that were skipped or repeated count as corrupt too.
  const bool in_order = offset == next_offset_.value_or(offset);
  if (!in_order) ++stats.corrupt_blocks;
  const int64_t end = offset + size;
  next_offset_ = end;
  for (int64_t at = offset; at < end;) {
    const int64_t length =
        std::min(end - at, clip_->block_bytes - at % clip_->block_bytes);
    length == size ? Verify(at, data, in_order)
                   : Verify(at, data.Subcord(at - offset, length), in_order);
    at += length;
  }
  if (end >= picture_end_) RecordPicture(now);
  if (end >= answer_end_) RecordAnswers(now);
}

void LatencyMeter::OnMp4(Mp4Part part, int64_t bytes, absl::Time now) {
  stats_().bytes += bytes;
  if (part != Mp4Part::kInitSegment) RecordPicture(now);
  if (part == Mp4Part::kFragment) RecordAnswers(now);
}

void LatencyMeter::Land(int64_t offset) {
  const ClipIndex& index = clip_->index;
  block_checksum_ = 0;
  block_partial_ = offset % clip_->block_bytes != 0;
  block_differs_ = false;
  answer_end_ = std::min(offset + clip_->block_bytes, index.video_bytes());
  // A jump to a block may land inside a group of pictures, and then waits for
  // the next keyframe, which may be in the next clip.
  picture_end_ = std::numeric_limits<int64_t>::max();
  for (int fragment = index.KeyframeAtOrBefore(start_time_);
       fragment < index.fragment_count(); ++fragment) {
    if (index.IsKeyframe(fragment) && index.Offset(fragment) >= offset) {
      picture_end_ = index.Offset(fragment) + index.At(fragment).keyframe_bytes;
      return;
    }
  }
}

void LatencyMeter::Verify(int64_t offset, const absl::Cord& data,
                          bool in_order) {
  const std::optional<uint64_t>& seed = clip_->synthetic_seed;
  if (!block_partial_) {
    block_checksum_ = Crc32c(data, block_checksum_);
  } else if (seed.has_value()) {
    block_differs_ |= offset < 0 || !MatchesSynthetic(*seed, offset, data);
  }
  const int64_t end = offset + static_cast<int64_t>(data.size());
  if (end % clip_->block_bytes != 0 && end != clip_->index.video_bytes())
    return;

  const uint32_t found = std::exchange(block_checksum_, 0);
  const bool partial = std::exchange(block_partial_, false);
  if (partial && !seed.has_value()) return;
  const int64_t block = (end - 1) / clip_->block_bytes;
  const bool wrong = partial ? block_differs_
                             : block < 0 || block >= clip_->blocks() ||
                                   found != clip_->index.proto().block_crc32c(
                                                static_cast<int>(block));
  ViewerStats& stats = stats_();
  ++stats.blocks;
  if (in_order && wrong) ++stats.corrupt_blocks;
}

// A picture counts for its own request, and for every request that it overtook.
void LatencyMeter::RecordPicture(absl::Time now) {
  for (absl::Time sent : awaiting_picture_) {
    stats_().picture_latency.push_back(now - sent);
  }
  awaiting_picture_.clear();
  for (PendingRequest& request : pending_) {
    if (request.id <= request_ && !request.picture.has_value()) {
      request.picture = now - request.sent;
    }
  }
}

// A whole block answers its own request, and every request that it overtook.
void LatencyMeter::RecordAnswers(absl::Time now) {
  for (; waiting() && pending_.front().id <= request_; pending_.pop_front()) {
    const PendingRequest& request = pending_.front();
    const absl::Duration waited = now - request.sent;
    ViewerStats& stats = stats_();
    if (!request.jump) {
      stats.start_latency.push_back(waited);
      stats.last_start = now;
      continue;
    }
    stats.jump_latency.push_back(waited);
    if (request.picture.has_value()) {
      stats.picture_latency.push_back(*request.picture);
    } else {
      awaiting_picture_.push_back(request.sent);
    }
  }
}

void LatencyMeter::OnRefused(uint64_t request, const absl::Status& why,
                             absl::Time now) {
  if (absl::IsAborted(why)) return;
  stats_().first_failed_jump.Update(why);
  const auto found = std::ranges::find(pending_, request, &PendingRequest::id);
  if (found == pending_.end()) return;
  FailJump(why.message(), now - found->sent);
  pending_.erase(found);
}

void LatencyMeter::OnEnd(const absl::Status& why, absl::Time now) {
  if (std::exchange(ended_, true)) return;
  ViewerStats& stats = stats_();
  const std::string reason =
      why.ok() ? "no answer in time" : std::string(why.message());
  if (!admitted_) {
    ++stats.refused;
    stats.first_refusal.Update(why);
    CountReason(stats, reason, 1);
  } else if (!why.ok()) {
    ++stats.ended;
    stats.first_ending.Update(why);
    CountReason(stats, reason, 1);
    // The next block never comes. That is a stall, unless admission control
    // ended the stream and said so.
    if (!absl::IsResourceExhausted(why)) ++stats.stalls;
  } else if (strict_ ? !origin_.has_value() || now > buffered_until_
                     : !waiting() && now > buffered_until_) {
    ++stats.stalls;
  }
  for (const PendingRequest& request : std::exchange(pending_, {})) {
    if (request.jump) {
      FailJump(reason, now - request.sent);
    } else if (admitted_) {
      stats.last_start = now;
    }
  }
  for (absl::Time sent : std::exchange(awaiting_picture_, {})) {
    stats.picture_latency.push_back(FailureLatency(now - sent));
  }
}

absl::Duration LatencyMeter::FailureLatency(absl::Duration waited) const {
  return strict_ ? std::max(kJumpTimeout, waited) : kJumpTimeout;
}

void LatencyMeter::FailJump(absl::string_view why, absl::Duration waited) {
  ViewerStats& stats = stats_();
  ++stats.failed_jumps;
  stats.jump_latency.push_back(FailureLatency(waited));
  stats.picture_latency.push_back(FailureLatency(waited));
  CountReason(stats, std::string(why), 1);
}

}  // namespace segue
